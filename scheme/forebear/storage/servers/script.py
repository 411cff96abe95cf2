"""A repair as an SQL script, for a table that was read from a server or from an export of it.

The script commits only if each of its checks held, even under a shell that carries on after errors.
"""

from __future__ import annotations

import dataclasses
import hashlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from forebear import arrow, atomic
from forebear.comparing.findings import Rows
from forebear.storage import cells
from forebear.storage.container import Container, not_kept, nulled
from forebear.storage.plan import Plan
from forebear.storage.relational.catalog import Column, Kind, Name, Relation
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.repairing import Keyed
from forebear.storage.relational.snapshot import Snapshot
from forebear.storage.servers.session import Session
from forebear.storage.servers.syntax import MySql, Postgres, Syntax
from forebear.storage.table import Table

SYNTAXES: dict[str, Syntax] = {"postgres": Postgres(), "mysql": MySql()}
# MySQL would cut a complaint at a comma.
_CHANGED = "forebear: the table has changed since it was read; nothing was written"
_WRONG = "forebear: the table does not read back as planned; nothing was written"
_SIDE_EFFECTS = (
    "forebear: a trigger or a foreign key would change other tables; nothing was written. "
    "To allow that make the script with --side-effects"
)
_KEPT = "forebear: a trigger could keep temporary values; nothing was written"
_DIGITS = 15
# As the servers' own programs export it.
_NULLS = ("NULL", "\\N")


@dataclasses.dataclass(frozen=True)
class Output:
    """`path` is "-" for standard output, and None for a dry run."""

    path: str | None
    source: str
    side_effects: bool


class Script(Keyed):
    """Nothing is read back here: the script does that itself, before it commits."""

    _text: Iterable[str] = ("-- forebear found nothing to repair.\n",)

    def __init__(self, session: Session, output: Output) -> None:
        session.writable(name := session.chosen())
        super().__init__(session.snapshot(name, session.context_of(name)), output.side_effects)
        self._session, self._output = session, output
        session.run("ROLLBACK")  # Planning may take long, and need hold no snapshot.

    def write(self, plan: Plan) -> None:
        self._session.triggers(edits := self._edits_for(plan))
        # How a time is printed depends on the session.
        guarded = [
            place
            for place, column in enumerate(self._before.columns)
            if place in edits.involved or (column.kind != "time" and column.extent == "whole")
        ]
        self._compose(plan, edits, guarded)

    def _compose(self, plan: Plan, edits: Edits, guarded: Sequence[int]) -> None:
        before, syntax = edits.before, edits.before.spelling
        assert isinstance(syntax, Postgres | MySql)
        is_free = self._side_effects and not edits.has_temporary_values
        final = {
            place: pa.concat_arrays([arrow.take(edits.final[place], edits.kept), *added])
            for place in guarded
            if place in edits.changes or not before.columns[place].is_generated
            if place in edits.involved or not is_free
            if (added := [edits.added[place]] if place in edits.added else []) or not edits.added
        }
        states = [_holds(before, x) for x in ({c: before.stored[c] for c in guarded}, final)]
        steps = (x for step in edits.steps() for x in syntax.statements(before.relation, step))
        complaint = None if is_free else _KEPT if self._side_effects else _SIDE_EFFECTS
        if isinstance(syntax, Postgres):
            command, compose = "psql -v ON_ERROR_STOP=1 -f FILE", _for_postgres
        else:
            command, compose = "mysql DATABASE < FILE", _for_mysql
        # No name or cell goes in a comment, where it could not be quoted.
        self._text = [
            f"-- A repair by forebear, for {syntax.title}. Of {len(plan.table):,} rows it "
            f"changes {len(plan.changed_rows):,} and removes {len(plan.dropped):,}; it adds "
            f"{plan.added_count:,}.\n"
            "-- It is one transaction. It writes nothing unless the table is as it was read, and\n"
            "-- then reads back as planned. A row whose old value another row is to take, under\n"
            "-- an index that may be unique, first gets a temporary value.\n"
            f"-- Run it with: {command}\n",
            *(f"{each};\n" for each in compose(edits, states, steps, complaint)),
        ]

    def read_back(self, plan: Plan) -> Table:
        return plan.result

    def publish(self) -> None:
        path, source = self._output.path, self._output.source
        if path == "-":
            sys.stdout.buffer.writelines(map(str.encode, self._text))
        elif path is not None:
            with atomic.replacing(Path(path), [source]) as scratch, scratch.open("wb") as file:
                file.writelines(map(str.encode, self._text))


class ExportScript(Script):
    """An export tells nothing of types, keys or indexes. `title` is its table's name."""

    def __init__(self, export: Container, syntax: Syntax, title: str, output: Output) -> None:
        self._export, self._syntax, self._title, self._output = export, syntax, title, output
        self.table, self._side_effects = export.table, output.side_effects

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return self._export.old_cells(column, rows)

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return self._export.new_blank(plan, column)

    def write(self, plan: Plan) -> None:
        """Only the hierarchy's columns are guarded: the export may spell others in its own way."""
        table, guarded = plan.table, {*plan.involved, *plan.written_columns}
        if plan.depths is None:
            keys = [plan.reference, tuple(sorted(guarded))]
        elif plan.id_column is None:
            raise not_kept(table, "a script finds each row by its id, and there is none; give --id")
        else:
            keys = [(plan.id_column,)]
            guarded.add(plan.id_column)
        if any(table.names[column] == str(column + 1) for column in guarded):
            raise not_kept(table, "a script needs the columns' names, and there are no headings")
        stored = [
            _as_exported(self.old_cells(column, np.arange(len(table))))
            if column in guarded
            else pa.nulls(len(table), arrow.TEXT)
            for column in range(len(table.names))
        ]
        columns = list(map(Column, table.names, map(self._kind, stored)))
        named = [[table.names[part] for part in key] for key in keys]
        relation = Relation(Name.parse(self._title), columns, named, unique=[[None]])
        self._before = Snapshot(self._syntax, relation, columns, stored, table.context)
        edits = self._edits_for(plan)
        changes = {c: (rows, _without_null_words(x)) for c, (rows, x) in edits.changes.items()}
        self._compose(plan, dataclasses.replace(edits, changes=changes), sorted(guarded))

    def _kind(self, texts: pa.Array) -> Kind:
        """Parquet and JSON hold an array as a list."""
        known = texts.drop_null()
        is_typed = self.table.format in ("parquet", "json") and isinstance(self._syntax, Postgres)
        is_list = is_typed and len(known) and arrow.matching(known, r'^\[(".*")?\]$').all()
        return "list" if is_list else "text"


def _without_null_words(texts: pa.Array) -> pa.Array:
    return nulled(texts, arrow.among(texts, _NULLS))


def _as_exported(texts: pa.Array) -> pa.Array:
    """Undo what exports do to NULL, and pandas to a column of integers that has one."""
    texts = _without_null_words(texts)
    filled = arrow.as_text(texts)
    is_whole = cells.integers(filled)[1] | ~cells.filled(filled)
    return cells.without_point_zero(texts) if is_whole.all() else texts


def _holds(before: Snapshot, stored: dict[int, pa.Array]) -> str:
    """A condition that the table has just those rows: the sum of a SHA-256 digest of each."""
    syntax = before.spelling
    assert isinstance(syntax, Syntax)
    lines = cells.joined(*map(arrow.as_text, stored.values()), separator="|").to_pylist()
    total = sum(int(hashlib.sha256(x.encode()).hexdigest()[:_DIGITS], 16) for x in lines)
    texts = ", ".join(f"coalesce({syntax.text(before.columns[place])}, '')" for place in stored)
    line = f"concat_ws('|', {texts})"
    if isinstance(syntax, Postgres):
        digits = f"left(encode(sha256(convert_to({line}, 'UTF8')), 'hex'), {_DIGITS})"
        digest = f"('x' || {digits})::bit({4 * _DIGITS})::bigint"
    else:
        digest = f"CAST(CONV(LEFT(SHA2({line}, 256), {_DIGITS}), 16, 10) AS UNSIGNED)"
    table = syntax.table(before.relation.name)
    return f"(SELECT coalesce(sum({digest}), 0)\n  FROM {table} AS t) = {total}"


def _for_postgres(
    edits: Edits, states: Sequence[str], steps: Iterable[str], complaint: str | None
) -> Iterator[str]:
    syntax, name, passed = Postgres(), edits.before.relation.name, list[str]()

    def check(condition: str, complaint: str) -> str:
        passed.append(f"'forebear.check{len(passed)}'")
        return syntax.block(
            f"  IF NOT {condition}\n  THEN RAISE EXCEPTION '{complaint}'; END IF;\n"
            f"  PERFORM set_config({passed[-1]}, '1', true);"
        )

    written = (
        f"(SELECT coalesce(string_agg(w::text, '' ORDER BY name), '') FROM ({syntax.written(name)}"
        f") AS w{' WHERE by_trigger' * (complaint == _KEPT)})"
    )
    yield from (*syntax.begin("write"), syntax.lock(name), check(states[0], _CHANGED))
    if complaint:
        yield syntax.block(f"  PERFORM set_config('forebear.written', {written}, true);")
    yield from (*steps, syntax.SETTLE, check(states[1], _WRONG))
    if complaint:
        yield check(f"{written} = current_setting('forebear.written')", complaint)
    yield (
        "-- COMMIT runs this query, and so fails if a shell has carried on past a check.\n"
        "DECLARE forebear_checks CURSOR WITH HOLD FOR SELECT\n  "
        + " + ".join(f"current_setting({each})::int" for each in passed)
    )
    yield from ("COMMIT", "CLOSE forebear_checks")


def _for_mysql(
    edits: Edits, states: Sequence[str], steps: Iterable[str], complaint: str | None
) -> Iterator[str]:
    syntax, name, may = MySql(), edits.before.relation.name, MySql.MAY

    def check(condition: str, complaint: str) -> Iterator[str]:
        yield f"SET @forebear_passed = {may}, {may} = 0"
        yield f"SET {may} = @forebear_passed AND {condition}"
        # SIGNAL cannot be made conditional outside a stored program. This error quotes it.
        yield f"SET SESSION sql_mode = IF({may}, @@sql_mode, '{complaint}')"

    rolls_back = (
        "EXISTS (SELECT 1 FROM information_schema.TABLES JOIN information_schema.ENGINES USING "
        f"(ENGINE)\n  WHERE {syntax.is_of(name, 'TABLE_SCHEMA', 'TABLE_NAME')} "
        "AND TRANSACTIONS = 'YES')"
    )
    yield from (f"SET {may} = 0", *syntax.begin("write"), syntax.lock(name))
    yield from check(rolls_back, "forebear: the engine of the table cannot roll back")
    if complaint:
        yield from check(f"NOT EXISTS ({syntax.triggers(name, edits.actions)})", complaint)
    if complaint == _SIDE_EFFECTS:
        yield from check(f"NOT EXISTS ({syntax.followers(edits)})", complaint)
    yield from (*check(states[0], _CHANGED), *steps, *check(states[1], _WRONG))
    yield f"SET @forebear_end = IF({may}, 'COMMIT', 'DO 0')"
    yield from ("PREPARE forebear_end FROM @forebear_end", "EXECUTE forebear_end", "ROLLBACK")
