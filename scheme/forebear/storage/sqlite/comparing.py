"""Read back what a table stores, and compare it with a copy that was made before the write."""

from __future__ import annotations

import itertools
import secrets
import sqlite3
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from forebear import arrow
from forebear.storage.context import shown
from forebear.storage.sqlite.database import quote

_BATCH = 1 << 12
_MARK = "\x1f"


def gathered(database: sqlite3.Connection, cells: Sequence[str], source: str) -> list[pa.Array]:
    """Each expression's text, which is never NULL, for every row FROM `source`.

    SQLite joins each column into one text, since a Python object for each cell costs far more.
    If a cell holds the mark that joins them, there are too many pieces, and rows are fetched.
    """
    joined = ", ".join(f"group_concat({cell}, '{_MARK}')" for cell in cells)
    database.text_factory = bytes
    try:
        try:
            count, *texts = database.execute(f"SELECT count(*), {joined} FROM {source}").fetchone()
        except sqlite3.DataError:  # Longer than one text may be.
            pass
        else:
            columns = [_split(text or b"") if count else arrow.from_bytes([]) for text in texts]
            if all(len(column) == count for column in columns):
                return columns
        chunks = [[arrow.from_bytes([])] for _ in cells]
        listed = ", ".join(f"CAST({cell} AS TEXT)" for cell in cells)
        cursor = database.execute(f"SELECT {listed} FROM {source}")
        while rows := cursor.fetchmany(_BATCH):
            for chunk, values in zip(chunks, zip(*rows, strict=True), strict=True):
                chunk.append(arrow.from_bytes(values))
        return list(map(pa.concat_arrays, chunks))
    finally:
        database.text_factory = str


def _split(text: bytes) -> pa.Array:
    marks = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(_MARK))
    ends = np.concatenate([[0], marks - np.arange(len(marks)), [len(text) - len(marks)]])
    return arrow.from_offsets(ends, text.replace(_MARK.encode(), b""))


def stored_texts(database: sqlite3.Connection, table: str, names: Sequence[str]) -> pa.Table:
    """As the readers give them, but with fewer calls: only a blob sorts after every text."""
    cells = [
        f"CASE WHEN {c} >= x'' THEN hex({c}) ELSE ifnull({c}, '') END" for c in map(quote, names)
    ]
    return pa.Table.from_arrays(gathered(database, cells, f"{quote(table)} NOT INDEXED"), names)


def key_of(database: sqlite3.Connection, table: str) -> list[str]:
    """What picks out one row: the rowid, or the primary key of a table that has none."""
    query = "SELECT lower(name) FROM pragma_table_xinfo(?)"
    taken = {name for (name,) in database.execute(query, [table])}
    # Only a table WITHOUT ROWID can be asked about as an index.
    if not database.execute("SELECT 1 FROM pragma_index_info(?)", [table]).fetchall():
        for alias in "rowid", "_rowid_", "oid":
            if alias not in taken:
                return [alias]
    query = "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk"
    if key := [name for (name,) in database.execute(query, [table])]:
        return key
    raise sqlite3.DataError(f"its table {shown(table)} has no key by which to find a row")


def temporary(database: sqlite3.Connection, columns: Sequence[str], rows: str) -> str:
    """A table of what a query gives. Its columns have no type, so they convert nothing."""
    name = f"forebear_{secrets.token_hex(8)}"
    database.execute(f"CREATE TEMP TABLE {name} ({', '.join(columns)})")
    database.execute(f"INSERT INTO {name} {rows}")
    return name


class Copy:
    """A table's cells with their rows' keys, as stored. Row r of it has the rowid r + 1.

    In `joined`, `was` is a row of the copy, with columns k0, k1, ... and c0, c1, ..., and `now` is
    the table's row that has its key.
    """

    def __init__(
        self,
        database: sqlite3.Connection,
        table: str,
        key: Sequence[str],
        names: Sequence[str],
        most: int = -1,
    ) -> None:
        self._database, self.key, self.names = database, key, names
        self.keys = [f"k{at}" for at in range(len(key))]
        self.columns = [f"c{at}" for at in range(len(names))]
        listed = ", ".join(map(quote, [*key, *names]))
        rows = f"SELECT {listed} FROM {quote(table)} NOT INDEXED LIMIT {most}"
        self.name = temporary(database, [*self.keys, *self.columns], rows)
        self.same_key = " AND ".join(
            f"now.{quote(name)} = was.{own} AND was.{own} = +now.{quote(name)}"
            for name, own in zip(key, self.keys, strict=True)
        )
        self.joined = f"{self.name} was LEFT JOIN {quote(table)} now ON {self.same_key}"
        self.is_gone = f"now.{quote(key[0])} IS NULL"

    def now(self, column: int) -> str:
        return f"now.{quote(self.names[column])}"

    def is_same(self, column: int) -> str:
        """With no conversion and no collation, and where 1 is not 1.0."""
        was, now = f"was.c{column}", self.now(column)
        return f"({was} IS +{now} AND typeof({was}) = typeof({now}))"

    def first_altered(self, columns: Sequence[int]) -> str:
        """SQL for the first of those columns that differs in a row; or else -1."""
        cases = "".join(f"WHEN NOT {self.is_same(column)} THEN {column} " for column in columns)
        return f"CASE WHEN {self.is_gone} THEN -1 {cases}ELSE -1 END"

    def values(self, column: str) -> NDArray[np.object_]:
        found = self._database.execute(f"SELECT {column} FROM {self.name} ORDER BY rowid")
        return np.fromiter(itertools.chain.from_iterable(found), object)
