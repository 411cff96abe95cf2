"""Repair a server's table: in place, or by an SQL script made from the table or from its export.

The script commits only if each of its checks held, even under a shell that carries on after errors.
"""

import contextlib
import dataclasses
import hashlib
import os
from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Rows
from forebear.errors import ForebearError
from forebear.storage import cells, opening
from forebear.storage.container import Container, Save, not_kept, nulled, path_to_write, saving
from forebear.storage.context import Context
from forebear.storage.options import Options
from forebear.storage.plan import Plan
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.repairing import Transaction
from forebear.storage.relational.snapshot import Column, Kind, Name, Relation, Snapshot
from forebear.storage.servers.session import SERVER_OPTIONS, Session, connect
from forebear.storage.servers.syntax import MySql, Postgres, Syntax
from forebear.storage.servers.urls import Url, is_url
from forebear.storage.source import database_path
from forebear.storage.table import Choose

SYNTAXES: dict[str, Syntax] = {"postgres": Postgres(), "mysql": MySql()}
# MySQL would cut a complaint at a comma.
_CHANGED = "forebear: the table has changed since it was read; nothing was written"
_WRONG = "forebear: the table does not read back as planned; nothing was written"
_SIDE_EFFECTS = (
    "forebear: a trigger or a foreign key would change other tables; nothing was written. "
    "To allow that make the script with --side-effects"
)
_KEPT = "forebear: a trigger could keep temporary values; nothing was written"
_VERSIONED = "forebear: a versioned table would keep temporary values; nothing was written"
_DIGITS = 15


@contextlib.contextmanager
def opened(
    source: str,
    output: str | None,
    options: Options,
    choose: Choose,
    *,
    side_effects: bool,
    dialect: str | None,
    table: str | None,
) -> Iterator[Container]:
    """`table` is what --table gave. A dry run may have no `output`, and is not published."""
    path = None
    if output is not None and is_url(output):
        Url(output).check()
        if not Url(source).is_same_database(Url(output)):
            raise ForebearError(
                f"cannot write {Url(output)}: a table is repaired only in the database that "
                "it was read from; give the same URL twice, or write a script with -o fix.sql"
            )
    elif path := path_to_write(output or "-"):
        if path.suffix.lower() != ".sql":
            advice = "; to repair in place, give the same URL again" * is_url(source)
            raise ForebearError(f"cannot write {path}: a script's name ends in .sql{advice}")
        if os.path.exists(source) and path.exists() and path.samefile(source):
            raise ForebearError(f"cannot write {path}: it is the input")
    with saving(path, [source], "") as save:
        if is_url(source):
            (url := Url(source)).check()
            if dialect not in (None, url.engine):
                raise ForebearError(f"--dialect is {dialect}, but {url} is not of that kind")
            context = Context(url, options, rewriting=True)
            context.allow_only(SERVER_OPTIONS, "a database server")
            with connect(url, context, writing=not path and output != "-") as session:
                if session.writing:
                    yield Transaction(session, session.chosen(), side_effects)
                else:
                    yield Script(session, save, side_effects)
            return
        if dialect is None or (title := table or options.sheet) is None:
            raise ForebearError(
                "a script from a file needs --table, the table's name on the server, and "
                f"--dialect, which is {' or '.join(SYNTAXES)}"
            )
        if options.sheet == table and database_path(source) is None:
            options = dataclasses.replace(options, sheet=None)
        with opening.opened(source, None, options, choose) as export:
            yield ExportScript(export, SYNTAXES[dialect], Name.parse(title), save, side_effects)


class Script(Transaction):
    """Its table is on a server, which is only read."""

    _text = "-- forebear found nothing to repair.\n"

    def __init__(self, session: Session, save: Save, side_effects: bool) -> None:
        super().__init__(session, session.chosen(), side_effects)
        self._session, self._save = session, save
        session.run("ROLLBACK")  # Planning may take long, and need hold no snapshot.

    def write(self, plan: Plan) -> None:
        self._session.triggers(edits := self._edits_for(plan))
        # How a time is printed depends on the session.
        columns = enumerate(self._before.columns)
        plain = {place for place, x in columns if x.kind != "time" and x.extent == "whole"}
        self._text = _script(plan, edits, plain | {*edits.involved})

    def read_back(self, plan: Plan) -> None:
        """The script does that itself, before it commits."""

    def publish(self) -> None:
        self._save(self._text.encode())


class ExportScript(Script):
    """An export tells nothing of types, keys or indexes. `name` is its table's."""

    def __init__(
        self, export: Container, syntax: Syntax, name: Name, save: Save, side_effects: bool
    ) -> None:
        self._export, self._syntax, self._name = export, syntax, name
        self.table, self._save, self._side_effects = export.table, save, side_effects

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
            keys, guarded = [(plan.id_column,)], guarded | {plan.id_column}
        if any(table.names[column] == str(column + 1) for column in guarded):
            raise not_kept(table, "a script needs the columns' names, and there are no headings")
        stored = [pa.nulls(len(table), arrow.TEXT)] * len(table.names)
        for column in guarded:
            texts = _without_null_words(self.old_cells(column, np.arange(len(table))))
            # pandas makes floats of a column of integers that has a NULL.
            is_whole = cells.integers(filled := arrow.as_text(texts))[1] | ~cells.filled(filled)
            stored[column] = cells.without_point_zero(texts) if is_whole.all() else texts
        columns = list(map(Column, table.names, map(self._kind, stored)))
        named = [[table.names[part] for part in key] for key in keys]
        relation = Relation(self._name, columns, named, unique=[[None]])
        self._before = Snapshot(self._syntax, relation, columns, stored, table.context)
        edits = self._edits_for(plan)
        changed = {column: _without_null_words(new) for column, new in edits.changed.items()}
        self._text = _script(plan, dataclasses.replace(edits, changed=changed), guarded)

    def _kind(self, texts: pa.Array) -> Kind:
        """Parquet and JSON hold an array as a list."""
        known = texts.drop_null()
        is_typed = self.table.format in ("parquet", "json") and isinstance(self._syntax, Postgres)
        is_list = is_typed and len(known) and arrow.matching(known, r'^\[(".*")?\]$').all()
        return "list" if is_list else "text"


def _without_null_words(texts: pa.Array) -> pa.Array:
    """As the servers' own programs export NULL."""
    return nulled(texts, arrow.among(texts, ("NULL", "\\N")))


def _script(plan: Plan, edits: Edits, guarded: Collection[int]) -> str:
    before, syntax, added = edits.before, edits.before.dialect, plan.added_count
    assert isinstance(syntax, Syntax)
    is_free = edits.side_effects and not edits.has_temporary_values
    old = {place: before.stored[place] for place in sorted(guarded)}
    new = {
        place: edits.result(place)
        for place in old
        if place in edits.changed or not before.columns[place].is_generated
        if place in edits.involved or not is_free
        if place in edits.added or not edits.added
    }
    steps = [x for step in edits.steps() for x in syntax.statements(before.relation, step)]
    complaint = "" if is_free else _KEPT if edits.side_effects else _SIDE_EFFECTS
    command, compose = "psql -v ON_ERROR_STOP=1 -f FILE", _for_postgres
    if isinstance(syntax, MySql):
        command, compose = "mysql DATABASE < FILE", _for_mysql
    states = (_holds(syntax, before, each) for each in (old, new))
    # No name or cell goes in a comment, where it could not be quoted.
    return (
        f"-- A repair by forebear, for {syntax.title}. Of {len(plan.table):,} rows it changes "
        f"{len(plan.changed_rows):,} and removes {len(plan.dropped):,}; it adds {added:,}.\n"
        "-- It is one transaction. It writes nothing unless the table is as it was read, and\n"
        "-- then reads back as planned. A row whose old value another row is to take, under\n"
        "-- an index that may be unique, first gets a temporary value.\n"
        f"-- Run it with: {command}\n"
    ) + "".join(f"{each};\n" for each in compose(edits, steps, complaint, *states))


def _holds(syntax: Syntax, before: Snapshot, stored: dict[int, pa.Array]) -> str:
    """A condition that the table has just those rows: the sum of a SHA-256 digest of each."""
    lines = cells.joined(*map(arrow.as_text, stored.values()), separator="|").to_pylist()
    total = sum(int(hashlib.sha256(x.encode()).hexdigest()[:_DIGITS], 16) for x in lines)
    texts = ", ".join(f"coalesce({syntax.text(before.columns[place])}, '')" for place in stored)
    line, table = f"concat_ws('|', {texts})", syntax.table(before.relation.name)
    if isinstance(syntax, Postgres):
        digits = f"left(encode(sha256(convert_to({line}, 'UTF8')), 'hex'), {_DIGITS})"
        digest = f"('x' || {digits})::bit({4 * _DIGITS})::bigint"
    else:
        digest = f"CAST(CONV(LEFT(SHA2({line}, 256), {_DIGITS}), 16, 10) AS UNSIGNED)"
    return f"(SELECT coalesce(sum({digest}), 0)\n  FROM {table} AS t) = {total}"


def _for_postgres(
    edits: Edits, steps: list[str], complaint: str, old: str, new: str
) -> Iterator[str]:
    syntax, name = Postgres(), edits.before.relation.name
    tables = f"({syntax.about(syntax.WRITTEN, name)}) AS w"
    tables += " WHERE by_trigger" * (complaint == _KEPT)
    written = f"(SELECT coalesce(string_agg(w::text, '' ORDER BY name), '') FROM {tables})"
    check = "IF NOT {}\n  THEN RAISE EXCEPTION '{}'; END IF;".format
    note = "PERFORM set_config('forebear.{}', {}, true);".format
    watch = [note("written", written)] * bool(complaint)
    compare = [check(f"{written} = current_setting('forebear.written')", complaint)] * len(watch)
    yield from (*syntax.begin("write"), syntax.lock(name))
    yield syntax.block(check(old, _CHANGED), *watch, note("as_read", "'1'"))
    yield from (*steps, syntax.SETTLE)
    yield syntax.block(check(new, _WRONG), *compare, note("as_planned", "'1'"))
    yield (
        "-- COMMIT runs this query, and so fails if a shell has carried on past a check.\n"
        "DECLARE forebear_checks CURSOR WITH HOLD FOR SELECT\n"
        "  current_setting('forebear.as_read')::int + current_setting('forebear.as_planned')::int"
    )
    yield from ("COMMIT", "CLOSE forebear_checks")


def _for_mysql(edits: Edits, steps: list[str], complaint: str, old: str, new: str) -> Iterator[str]:
    syntax, name, may = MySql(), edits.before.relation.name, MySql.MAY

    def check(condition: str, complaint: str) -> Iterator[str]:
        yield f"SET @forebear_passed = {may}, {may} = 0"
        yield f"SET {may} = @forebear_passed AND {condition}"
        # SIGNAL cannot be made conditional outside a stored program. This error quotes it.
        yield f"SET SESSION sql_mode = IF({may}, @@sql_mode, '{complaint}')"

    safe = syntax.about(f"{syntax.ENGINES} WHERE TRANSACTIONS = 'YES' AND {syntax.IS_OWN}", name)
    yield from (f"SET {may} = 0", *syntax.begin("write"), syntax.lock(name))
    yield from check(f"EXISTS ({safe})", "forebear: the engine of the table cannot roll back")
    if edits.has_temporary_values:
        yield from check(f"NOT EXISTS ({syntax.histories(edits)})", _VERSIONED)
    if complaint:
        yield from check(f"NOT EXISTS ({syntax.firing(edits)})", complaint)
    if complaint == _SIDE_EFFECTS:
        yield from check(f"NOT EXISTS ({syntax.followers(edits)})", complaint)
    yield from (*check(old, _CHANGED), *steps, *check(new, _WRONG))
    yield f"SET @forebear_end = IF({may}, 'COMMIT', 'DO 0')"
    yield from ("PREPARE forebear_end FROM @forebear_end", "EXECUTE forebear_end", "ROLLBACK")
