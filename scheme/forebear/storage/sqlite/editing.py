"""Delete, update and insert rows by key, within a transaction."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from forebear.storage.context import shown
from forebear.storage.sqlite.database import quote

Row = Sequence[object]


class Edits(NamedTuple):
    """One statement, and its values for each row. The first value is of the column `first`."""

    statement: str
    first: str
    rows: Sequence[Row]
    # A statement that moves such a row out of the others' way, and how many values it takes.
    aside: tuple[str, int] | None = None


class Editor:
    """`key` has the columns that find a row, whose values come first in each row given."""

    def __init__(self, database: sqlite3.Connection, table: str, key: Sequence[str] = ()) -> None:
        self._database, self._title, self._table, self._key = database, table, quote(table), key
        # A table's own ON CONFLICT could drop rows. OR ABORT outranks it, but its triggers' too.
        query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE "
        has_own = database.execute(f"{query} AND sql LIKE '%CONFLICT%'", [table]).fetchall()
        self._or_abort = "OR ABORT" if has_own else ""
        # Twice, since a column's own collation may be what its index has, yet join two ids.
        self.the_row = " AND ".join(
            f"{name} = ?{at} AND {name} = ?{at} COLLATE BINARY"
            for at, name in enumerate(map(quote, key), 1)
        )

    def deletes(self, rows: Sequence[Row]) -> Edits:
        return Edits(f"DELETE FROM {self._table} WHERE {self.the_row}", self._key[0], rows)

    def updates(self, names: Sequence[str], rows: Sequence[Row], spare: Mapping[str, str]) -> Edits:
        """`spare` has, for columns whose values may be swapped, SQL for one that no row has."""

        def statement(values: Mapping[str, str]) -> str:
            assigned = ", ".join(f"{quote(name)} = {value}" for name, value in values.items())
            return f"UPDATE {self._or_abort} {self._table} SET {assigned} WHERE {self.the_row}"

        final = statement({name: f"?{at}" for at, name in enumerate(names, len(self._key) + 1)})
        spare = {name: spare[name] for name in names if name in spare}
        return Edits(
            final, self._key[0], rows, (statement(spare), len(self._key)) if spare else None
        )

    def inserts(self, names: Sequence[str], rows: Sequence[Row]) -> Edits:
        columns, marks = ", ".join(map(quote, names)), ", ".join("?" * len(names))
        statement = f"INSERT {self._or_abort} INTO {self._table} ({columns}) VALUES ({marks})"
        return Edits(statement, names[0], rows)

    def fill(self, batches: Iterable[pa.RecordBatch]) -> None:
        for batch in batches:
            statement = self.inserts(batch.schema.names, ()).statement
            self._database.executemany(statement, rows_of(batch))

    def apply(self, edits: Sequence[Edits]) -> None:
        """SQLite checks a rule after each row, so one edit may have to wait for another."""
        if self._all_at_once(edits):
            return
        waiting = [(each, row) for each in edits for row in each.rows]
        stepped_aside = False
        while refused := self._one_by_one(waiting):
            if stepped_aside and len(refused) == len(waiting):
                each, row, error = refused[0]
                raise sqlite3.DataError(
                    f"the change to {_named(each, row)} breaks a rule of its table "
                    f"{shown(self._title)}: {error}"
                )
            is_slow = 4 * len(refused) > 3 * len(waiting)
            waiting = [(each, row) for each, row, _ in reversed(refused)]
            if is_slow and not stepped_aside:
                self._step_aside(waiting)
                stepped_aside = True

    def _all_at_once(self, edits: Sequence[Edits]) -> bool:
        database = self._database
        database.execute("SAVEPOINT at_once")
        with self._refusals():
            if all(
                database.executemany(each.statement, each.rows).rowcount == len(each.rows)
                for each in edits
                if each.rows
            ):
                database.execute("RELEASE at_once")
                return True
        database.execute("ROLLBACK TO at_once")
        database.execute("RELEASE at_once")
        return False

    def _one_by_one(self, waiting: list[tuple[Edits, Row]]) -> list[tuple[Edits, Row, str]]:
        refused = []
        for each, row in waiting:
            try:
                count = self._database.execute(each.statement, row).rowcount
            except sqlite3.IntegrityError as error:
                if not self._database.in_transaction:
                    raise
                refused.append((each, row, str(error)))
                continue
            if count != 1:
                raise sqlite3.DataError(
                    f"the row of {_named(each, row)} was not written: a trigger skipped it, or "
                    "the table holds that key as another type"
                )
        return refused

    def _step_aside(self, waiting: list[tuple[Edits, Row]]) -> None:
        """Rows that swap unique values wait for each other."""
        self._database.execute("PRAGMA ignore_check_constraints = ON")
        try:
            for each, row in waiting:
                if each.aside:
                    # If even this is refused, the edit itself will be, and says why.
                    with self._refusals():
                        self._database.execute(each.aside[0], row[: each.aside[1]])
        finally:
            self._database.execute("PRAGMA ignore_check_constraints = OFF")

    @contextlib.contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.IntegrityError:
            if not self._database.in_transaction:
                raise  # A trigger has rolled everything back.

    @contextlib.contextmanager
    def indexed(self) -> Iterator[None]:
        """Without an index on the key, each edit would read the whole table."""
        query = f"EXPLAIN QUERY PLAN SELECT 1 FROM {self._table} WHERE {self.the_row}"
        steps = self._database.execute(query, [0] * len(self._key)).fetchall()
        if not any(step.startswith("SCAN") for *_, step in steps):
            yield
            return
        key = ", ".join(map(quote, self._key))
        self._database.execute(f"CREATE INDEX forebear_while_editing ON {self._table} ({key})")
        yield
        self._database.execute("DROP INDEX forebear_while_editing")


def _named(edits: Edits, row: Row) -> str:
    return f"{edits.first.strip('_')} {shown(str(row[0]))}"


def rows_of(table: pa.Table | pa.RecordBatch) -> Iterator[tuple[object, ...]]:
    # NumPy is quicker, but would turn integers with a null among them into floats.
    columns = (
        column.to_pylist() if column.null_count else column.to_numpy(zero_copy_only=False).tolist()
        for column in table.columns
    )
    return zip(*columns, strict=True)
