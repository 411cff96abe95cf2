"""A transaction in an SQLite database."""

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
from forebear.storage.relational.database import Catalog, Database
from forebear.storage.relational.edits import Edits, Effect, Step
from forebear.storage.relational.snapshot import Column, Name, Relation
from forebear.storage.sqlite import dependents, stored_forms
from forebear.storage.sqlite.files import code_of

_BATCH = 1 << 12
_SEPARATOR = "\x1f"
# SQLite's steps that a view may take for each node allowed, and for each byte of the database.
_STEPS_A_NODE, _STEPS_A_BYTE, _STEPS_A_TICK = 50, 100, 100_000
# Definitions that say nothing of a user's: ours, and the sqlite3 shell's for an imported CSV.
_PLAIN = re.compile(
    r'\((\s*"?\w+"? TEXT,?)+\s*\)$|\((?=.*NOT NULL)(`?\w+`? (TEXT|INTEGER)( NOT NULL)?(, )?)+\)$'
)
_OWN = "SELECT name, sql FROM sqlite_master WHERE tbl_name = {table} COLLATE NOCASE AND type ="
_CATALOG = Catalog(
    names="""SELECT '', name, 1, type = 'view' FROM sqlite_master
        WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY 4, 2""",
    # A primary key with no index of its own is the rowid.
    columns="""SELECT name, CASE WHEN type LIKE '%INT%' THEN 'integer'
            WHEN type LIKE '%CHAR%' OR type LIKE '%CLOB%' OR type LIKE '%TEXT%' THEN 'text'
            WHEN type LIKE '%BLOB%' OR upper(type) IN ('', 'ANY') THEN 'other'
            WHEN type LIKE '%REAL%' OR type LIKE '%FLOA%' OR type LIKE '%DOUB%' THEN 'number'
            ELSE 'integer' END,
        '', NOT "notnull", hidden,
        pk AND 'pk' NOT IN (SELECT origin FROM pragma_index_list({table}))
        FROM pragma_table_xinfo({table}) WHERE hidden <> 1""",
    indexes="""SELECT i.name, part.name, "unique", NOT partial
        FROM pragma_index_list({table}) i, pragma_index_info(i.name) part ORDER BY seq, seqno""",
    triggers=f"{_OWN} 'trigger'",
    referring="""SELECT DISTINCT name, 0 FROM sqlite_master, pragma_foreign_key_list(name)
        WHERE type = 'table' AND "table" = {table} COLLATE NOCASE""",
)


class Sqlite(Database):
    """`connection` is in a transaction, and has the whole database locked if it is `writing`."""

    engine, catalog = "sqlite", _CATALOG
    dialect: stored_forms.Cells = stored_forms.Cells()

    def __init__(self, connection: sqlite3.Connection, context: Context, writing: bool) -> None:
        super().__init__(context, writing)
        self._connection = connection

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        return self._connection.execute(statement).fetchall()

    def tables(self, views: bool = False) -> list[Name]:
        return [name for name in super().tables(views) if self._is_readable(name, "1")]

    def _is_readable(self, name: Name, cell: str) -> bool:
        """It is not, if it needs a function or a module of the application's."""
        try:
            return bool(self.run(f"EXPLAIN SELECT {cell} FROM {self.table(name)}"))
        except sqlite3.OperationalError as error:
            if code_of(error) != sqlite3.SQLITE_ERROR:
                raise
            return False

    def tables_behind(self, view: Name) -> set[str | None]:
        names = set()

        def note(action: int, name: str | None, *rest: str | None) -> int:
            names.add(name if action == sqlite3.SQLITE_READ else None)
            return sqlite3.SQLITE_OK

        self._connection.set_authorizer(note)
        self._is_readable(view, "*")
        self._connection.set_authorizer(None)
        return names

    def _describe(self, name: Name) -> Relation:
        """Rows are found by their rowid, if they have one."""
        found, quote = super()._describe(name), self.dialect.identifier
        generated = (x for x in found.columns if x.is_generated)
        unusable = {x for x in generated if not self._is_readable(name, quote(x.name))}
        usable = [column for column in found.columns if column not in unusable]
        # Only a table WITHOUT ROWID can be asked about as an index.
        key = [part for (part,) in self.ask("SELECT name FROM pragma_index_info({table})", name)]
        key, rowid = key or [column.name for column in usable if column.is_serial], None
        free = sorted({"rowid", "oid", "_rowid_"} - set(map(str.lower, found.names)))
        if not key and free and not name.is_view:
            key, rowid = free[-1:], Column(free[-1], "integer")
        indexed = {*found.indexed, *key[:1]}
        return found._replace(columns=usable, keys=[key] * bool(key), indexed=indexed, rowid=rowid)

    def has_dependents(self, name: Name) -> bool:
        """A foreign key does not count: it acts only in a repair."""
        return self.describe(name).may_have_triggers

    def among(self, name: Name, column: str, texts: Sequence[str]) -> str:
        """A column with no type tells 7 from '7', so both are tried."""
        quoted = self.dialect.literals(Column(column), arrow.from_strings(texts)).to_pylist()
        numerals = [text for text in texts if re.fullmatch("0|-?[1-9][0-9]*", text)]
        return f"{self.dialect.identifier(column)} IN ({', '.join(quoted + numerals)})"

    def fetch(
        self, relation: Relation, columns: Sequence[Column], context: Context, rest: str = ""
    ) -> list[pa.Array]:
        table, names = self.table(relation.name), self.dialect.listed(columns)
        # An index would supply the rows in its own order.
        source = f"(SELECT {names} FROM {table}{rest})" if rest else f"{table} NOT INDEXED"
        selected, options = list(map(self.dialect.selected, columns)), context.options
        size = self.run("PRAGMA page_count")[0][0] * self.run("PRAGMA page_size")[0][0]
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
            return list(map(stored_forms.fetched, found))
        except sqlite3.OperationalError as error:
            if code_of(error) == sqlite3.SQLITE_INTERRUPT:
                raise context.too_many_nodes() if next(ticks) > 0 else KeyboardInterrupt from None
            raise
        finally:
            self._connection.text_factory = str
            if relation.is_view:
                self._connection.set_progress_handler(None, 0)

    def _joined(self, selected: Sequence[str], source: str) -> list[pa.Array] | None:
        """SQLite joins each column into one text, since a Python object a cell costs far more.

        None if there is no row, a text would be too long, or a cell holds the separator.
        """
        joined = ", ".join(f"group_concat({cell}, '{_SEPARATOR}')" for cell in selected)
        try:
            [(count, *texts)] = self.run(f"SELECT count(*), {joined} FROM {source}")
        except (sqlite3.DataError, sqlite3.OperationalError):
            return None
        found = [_split(text or b"") for text in texts]
        return found if all(len(column) == count for column in found) else None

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

    def _referring(self, name: Name) -> list[str]:
        return [table for table, _ in self.ask(_CATALOG.referring, name) if table != name.table]

    def apply(self, edits: Edits) -> list[Effect]:
        connection, name = self._connection, edits.before.relation.name
        others, watch = self._referring(name), dependents.watching(connection, name.table)
        may_act = others or edits.before.relation.may_have_triggers
        with watch if may_act else contextlib.nullcontext(list[Effect]()) as effects:
            # A reference to a value that moves would afterwards be to another row.
            with dependents.keeping_references(connection, others * edits.has_temporary_values):
                self._execute(name, [*edits.deletes(), *edits.making_room()])
            self._execute(name, itertools.chain(edits.updates(), edits.inserts()))
        return effects

    def _execute(self, name: Name, steps: Iterable[Step]) -> None:
        # A table's own ON CONFLICT could drop rows. OR ABORT outranks it, but its triggers' too.
        [(_, definition)] = self.ask(f"{_OWN} 'table'", name)
        table, or_abort = self.table(name), "OR ABORT" * ("CONFLICT" in definition.upper())
        for action, key, written, stored, _ in steps:
            columns = [*key, *written]
            equations = [f"{self.dialect.listed([x])} = ?{at}" for at, x in enumerate(columns, 1)]
            # Twice, since a column's own collation may be what its index has, yet join two ids.
            where = " AND ".join(f"{x} AND {x} COLLATE BINARY" for x in equations[: len(key)])
            settings, names = ", ".join(equations[len(key) :]), self.dialect.listed(columns)
            for start in range(0, len(stored[0]), _BATCH):
                batch = (each[start : start + _BATCH] for each in stored)
                values = list(map(stored_forms.values, columns, batch))
                # Many rows to one INSERT take half the time.
                count = math.gcd(len(values[0]), 16) if action == "insert" else 1
                marks = ", ".join([f"({', '.join('?' * len(columns))})"] * count)
                statement = {
                    "delete": f"DELETE FROM {table} WHERE {where}",
                    "update": f"UPDATE {or_abort} {table} SET {settings} WHERE {where}",
                    "insert": f"INSERT {or_abort} INTO {table} ({names}) VALUES {marks}",
                }[action]
                rows = zip(*(x[at::count] for at in range(count) for x in values), strict=True)
                try:
                    self._connection.executemany(statement, rows)
                except sqlite3.IntegrityError as error:
                    rule = f"the change breaks a rule of its table {shown(name.table)}"
                    raise sqlite3.DataError(f"{rule}: {error}") from None

    @contextlib.contextmanager
    def keeping_dependents(
        self, name: Name, changing: Collection[str] | None = None
    ) -> Iterator[None]:
        with (
            dependents.keeping_references(self._connection, [name.table, *self._referring(name)]),
            dependents.keeping_text_indexes(self._connection, name.table, changing),
        ):
            yield

    def _new_type(self, field: pa.Field, is_key: bool) -> str:
        return "INTEGER" if pa.types.is_integer(field.type) else "TEXT"

    def add_index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> None:
        index, cell = map(self.dialect.identifier, (f"forebear_{name.table}_{column}", column))
        self.run(f"CREATE {'UNIQUE ' * is_key}INDEX {index} ON {self.table(name)} ({cell})")

    @contextlib.contextmanager
    def emptied(self, name: Name, schema: pa.Schema) -> Iterator[None]:
        """Indexes are made sooner than they are kept up. A user's own definition stays."""
        lost = {*self.describe(name).names} - {*schema.names}
        gone = {f"forebear_{name.table}_{column}".lower() for column in lost}
        indexes = self.ask(f"{_OWN} 'index' AND sql IS NOT NULL", name)
        for index, _ in indexes:
            self.run(f"DROP INDEX {self.dialect.identifier(index)}")
        if _PLAIN.search(self.ask(f"{_OWN} 'table'", name)[0][1]):
            self.run(f"DROP TABLE {self.table(name)}")
            self.create(name, schema, None)
        with super().emptied(name, schema):
            yield
        for index, statement in indexes:
            if index.lower() not in gone:
                self.run(statement)
        self._described.clear()


def _split(text: bytes) -> pa.Array:
    """Quicker than Arrow's own splitting."""
    marks = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(_SEPARATOR))
    ends = np.concatenate([[0], marks - np.arange(len(marks)), [len(text) - len(marks)]])
    return arrow.from_offsets(ends, text.replace(_SEPARATOR.encode(), b""))
