"""A transaction in an SQLite database."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.storage.context import Context, shown
from forebear.storage.relational.catalog import Column, Kind, Name, Relation
from forebear.storage.relational.database import Database, Effect
from forebear.storage.relational.edits import Edits, Step
from forebear.storage.sqlite import dependents, stored_forms
from forebear.storage.sqlite.files import code_of

_BATCH = 1 << 12
_SEPARATOR = "\x1f"
# SQLite's steps that a view may take for each node allowed, and for each byte of the database.
_STEPS_A_NODE, _STEPS_A_BYTE, _STEPS_A_TICK = 50, 100, 100_000
_AFFINITIES: dict[str, Kind] = {
    "INT": "integer",
    "CHAR|CLOB|TEXT": "text",
    "BLOB|^(ANY)?$": "other",
    "REAL|FLOA|DOUB": "number",
    "": "integer",
}
# Definitions that say nothing of a user's: ours, and the sqlite3 shell's for an imported CSV.
_PLAIN = re.compile(
    r'\((\s*"?\w+"? TEXT,?)+\s*\)$|\((?=.*NOT NULL)(`?\w+`? (TEXT|INTEGER)( NOT NULL)?(, )?)+\)$'
)
_ATTACHED = "SELECT name, sql FROM sqlite_master WHERE type = ? AND tbl_name = ? COLLATE NOCASE"


class Sqlite(Database):
    """`connection` is in a transaction, and holds the write lock if it is `writing`."""

    engine = "sqlite"
    spelling: stored_forms.Cells = stored_forms.Cells()

    def __init__(self, connection: sqlite3.Connection, context: Context, writing: bool) -> None:
        self._connection, self.context, self.writing = connection, context, writing

    def run(self, statement: str, *values: object) -> list[tuple[Any, ...]]:
        return self._connection.execute(statement, values).fetchall()

    def commit(self) -> None:
        self.run("COMMIT")

    def lock(self, name: Name, exists: bool = True) -> None:
        """The whole database is locked already."""

    def names(self) -> list[Name]:
        query = "SELECT name, type = 'view' FROM sqlite_master WHERE type IN ('table', 'view')"
        found = self.run(f"{query} AND name NOT GLOB 'sqlite_*' ORDER BY 2, 1")
        return [Name("", name, is_view=bool(is_view)) for name, is_view in found]

    def tables(self, views: bool = False) -> list[Name]:
        return [name for name in super().tables(views) if self._is_readable(name, "1")]

    def _is_readable(self, name: Name, cell: str) -> bool:
        """It is not, if it needs a function or a module of the application's."""
        try:
            self.run(f"EXPLAIN SELECT {cell} FROM {self.table(name)}")
        except sqlite3.OperationalError as error:
            if code_of(error) != sqlite3.SQLITE_ERROR:
                raise
            return False
        return True

    def tables_behind(self, view: Name) -> set[str | None]:
        tables = set()

        def note(action: int, table: str | None, *rest: str | None) -> int:
            if action == sqlite3.SQLITE_READ:
                tables.add(table)
            return sqlite3.SQLITE_OK

        self._connection.set_authorizer(note)
        self._is_readable(view, "*")
        self._connection.set_authorizer(None)
        return tables

    def _parts(self, index: str) -> list[Any]:
        return [name for (name,) in self.run("SELECT name FROM pragma_index_info(?)", index)]

    def describe(self, name: Name) -> Relation:
        query = 'SELECT name, upper(type), "notnull", hidden, pk FROM pragma_table_xinfo(?)'
        found = self.run(f"{query} WHERE hidden <> 1", name.table)
        indexes = self.run(
            'SELECT name, origin FROM pragma_index_list(?) WHERE "unique"', name.table
        )
        # A primary key with no index of its own is the rowid.
        has_alias = not any(origin == "pk" for _, origin in indexes)
        columns = [
            Column(
                title,
                next(kind for types, kind in _AFFINITIES.items() if re.search(types, declared)),
                is_nullable=not required,
                is_generated=bool(generated),
                is_serial=bool(primary and has_alias),
            )
            for title, declared, required, generated, primary in found
            if not generated or self._is_readable(name, self.spelling.identifier(title))
        ]
        if name.is_view:
            return Relation(name, columns, unwritable="it is a view")
        # Only a table WITHOUT ROWID can be asked about as an index.
        key = self._parts(name.table) or [column.name for column in columns if column.is_serial]
        taken = {title.lower() for title, *_ in found}
        aliases = [] if key else [x for x in ("rowid", "_rowid_", "oid") if x not in taken]
        return Relation(
            name,
            columns,
            keys=[key or aliases[:1]] if key or aliases else [],
            unique=[self._parts(index) for index, _ in indexes],
            may_have_triggers=self.has_dependents(name),
            rowid=Column(aliases[0], "integer") if aliases else None,
        )

    def has_dependents(self, name: Name) -> bool:
        """A foreign key does not count: it acts only in a repair."""
        return bool(self.run(_ATTACHED, "trigger", name.table))

    def is_indexed(self, name: Name, column: str) -> bool:
        query = f"SELECT 1 FROM {self.table(name)} ORDER BY {self.spelling.identifier(column)}"
        return not any(
            "TEMP B-TREE" in step[-1] for step in self.run(f"EXPLAIN QUERY PLAN {query}")
        )

    def among(self, name: Name, column: str, texts: Sequence[str]) -> str:
        """A column with no type tells 7 from '7', so both are tried."""
        quoted = self.spelling.literals(Column(column), arrow.from_strings(texts)).to_pylist()
        numerals = [text for text in texts if re.fullmatch("0|-?[1-9][0-9]*", text)]
        return f"{self.spelling.identifier(column)} IN ({', '.join(quoted + numerals)})"

    def _columns_to_fetch(self, relation: Relation, context: Context) -> list[Column]:
        return [*relation.columns, *([relation.rowid] if relation.rowid and self.writing else [])]

    def fetch(
        self, relation: Relation, columns: Sequence[Column], context: Context, rest: str = ""
    ) -> list[pa.Array]:
        quote, source = self.spelling.identifier, self.table(relation.name)
        names = ", ".join(quote(column.name) for column in columns)
        if not rest:
            source += " NOT INDEXED"  # An index would supply the rows in its own order.
        elif relation.keys:  # By the condition's index, and then in the table's order.
            key = ", ".join(map(quote, relation.keys[0]))
            chosen = f"SELECT {key} FROM {source}{rest}"
            source = f"(SELECT {names} FROM {source} WHERE ({key}) IN ({chosen}) ORDER BY {key})"
        else:
            source = f"(SELECT {names} FROM {source}{rest})"
        selected, options = list(map(self.spelling.selected, columns)), context.options
        [(size,)] = self.run(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        )
        is_small = not relation.is_view and size <= min(options.max_bytes, 10 * options.max_nodes)
        if relation.is_view:  # It may never end, and never give a row.
            steps = _STEPS_A_NODE * options.max_nodes + _STEPS_A_BYTE * size
            ticks = itertools.count(-steps // _STEPS_A_TICK)
            self._connection.set_progress_handler(lambda: next(ticks) > 0, _STEPS_A_TICK)
        # As bytes, so that text that is not UTF-8 spoils only its own column.
        self._connection.text_factory = bytes
        try:
            found = self._joined(selected, source) if is_small else None
            found = found or self._streamed(selected, source, context)
        except sqlite3.OperationalError as error:
            if code_of(error) == sqlite3.SQLITE_INTERRUPT:
                raise context.too_many_nodes() if next(ticks) > 0 else KeyboardInterrupt from None
            raise
        finally:
            self._connection.text_factory = str
            if relation.is_view:
                self._connection.set_progress_handler(None, 0)
        return list(map(stored_forms.fetched, found))

    def _joined(self, selected: Sequence[str], source: str) -> list[pa.Array] | None:
        """SQLite joins each column into one text, since a Python object a cell costs far more.

        None if a text would be too long, or a cell holds the separator.
        """
        joined = ", ".join(f"group_concat({cell}, '{_SEPARATOR}')" for cell in selected)
        try:
            [(count, *texts)] = self.run(f"SELECT count(*), {joined} FROM {source}")
        except (sqlite3.DataError, sqlite3.OperationalError):
            return None
        columns = [_split(text or b"") if count else arrow.from_bytes([]) for text in texts]
        return columns if all(len(column) == count for column in columns) else None

    def _streamed(self, selected: Sequence[str], source: str, context: Context) -> list[pa.Array]:
        chunks = [[arrow.from_bytes([])] for _ in selected]
        count, room = 0, context.options.max_bytes
        listed = ", ".join(f"CAST({cell} AS TEXT)" for cell in selected)
        cursor = self._connection.execute(f"SELECT {listed} FROM {source}")
        while rows := cursor.fetchmany(_BATCH):
            for chunk, texts in zip(chunks, zip(*rows, strict=True), strict=True):
                chunk.append(arrow.from_bytes(texts))
                room -= chunk[-1].buffers()[2].size
            context.check_nodes(count := count + len(rows))
            if room < 0:
                raise context.too_large()
        return list(map(pa.concat_arrays, chunks))

    def apply(self, edits: Edits) -> list[Effect]:
        connection, name = self._connection, edits.before.relation.name
        others = dependents.referring(connection, name.table)
        effects: list[Effect] = []
        with contextlib.ExitStack() as held:
            if others or edits.before.relation.may_have_triggers:
                effects = held.enter_context(dependents.watching(connection, name.table))
            # A reference to a value that moves would afterwards be to another row.
            with dependents.keeping_references(connection, others * edits.has_temporary_values):
                self._execute(name, edits.making_room())
            self._execute(name, edits.writing())
        return effects

    def _execute(self, name: Name, steps: Iterable[Step]) -> None:
        # A table's own ON CONFLICT could drop rows. OR ABORT outranks it, but its triggers' too.
        [(_, definition)] = self.run(_ATTACHED, "table", name.table)
        table, or_abort = self.table(name), "OR ABORT" * ("CONFLICT" in definition.upper())
        for step in steps:
            columns = [*step.key, *step.columns]
            names = [self.spelling.identifier(column.name) for column in columns]
            equations = [f"{name} = ?{place}" for place, name in enumerate(names, 1)]
            key, settings = equations[: len(step.key)], equations[len(step.key) :]
            # Twice, since a column's own collation may be what its index has, yet join two ids.
            where = " AND ".join(f"{each} AND {each} COLLATE BINARY" for each in key)
            statement = {
                "delete": f"DELETE FROM {table} WHERE {where}",
                "update": f"UPDATE {or_abort} {table} SET {', '.join(settings)} WHERE {where}",
                "insert": f"INSERT {or_abort} INTO {table} ({', '.join(names)}) VALUES ",
            }[step.action]
            for start in range(0, len(step.cells[0]), _BATCH):
                batch = (each[start : start + _BATCH] for each in step.cells)
                values = list(map(stored_forms.values, columns, batch))
                # Many rows to one INSERT take half the time.
                count = math.gcd(len(values[0]), 16) if step.action == "insert" else 1
                marks = [f"({', '.join('?' * len(names))})"] * count * (step.action == "insert")
                rows = zip(
                    *(each[at::count] for at in range(count) for each in values), strict=True
                )
                try:
                    self._connection.executemany(statement + ", ".join(marks), rows)
                except sqlite3.IntegrityError as error:
                    rule = f"the change breaks a rule of its table {shown(name.table)}"
                    raise sqlite3.DataError(f"{rule}: {error}") from None

    @contextlib.contextmanager
    def keeping_dependents(
        self, name: Name, changing: Collection[str] | None = None
    ) -> Iterator[None]:
        tables = [name.table, *dependents.referring(self._connection, name.table)]
        with (
            dependents.keeping_references(self._connection, tables),
            dependents.keeping_text_indexes(self._connection, name.table, changing),
        ):
            yield

    def declaration(self, field: pa.Field, is_key: bool = False) -> str:
        kind = "INTEGER" if pa.types.is_integer(field.type) else "TEXT"
        return f"{self.spelling.identifier(field.name)} {kind}"

    def index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> str:
        index, cell = map(self.spelling.identifier, (f"forebear_{name.table}_{column}", column))
        return f"CREATE {'UNIQUE ' * is_key}INDEX {index} ON {self.table(name)} ({cell})"

    def empty(self, relation: Relation, schema: pa.Schema) -> list[str]:
        """Indexes are made sooner than they are kept up. A user's own definition stays."""
        name = relation.name
        indexes = self.run(f"{_ATTACHED} AND sql IS NOT NULL", "index", name.table)
        for index, _ in indexes:
            self.run(f"DROP INDEX {self.spelling.identifier(index)}")
        if _PLAIN.search(self.run(_ATTACHED, "table", name.table)[0][1]):
            self.run(f"DROP TABLE {self.table(name)}")
            self.create(name, schema, None)
        else:
            super().empty(relation, schema)
        gone = {f"forebear_{name.table}_{x}".lower() for x in {*relation.names} - {*schema.names}}
        return [statement for index, statement in indexes if index.lower() not in gone]


def _split(text: bytes) -> pa.Array:
    marks = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(_SEPARATOR))
    ends = np.concatenate([[0], marks - np.arange(len(marks)), [len(text) - len(marks)]])
    return arrow.from_offsets(ends, text.replace(_SEPARATOR.encode(), b""))
