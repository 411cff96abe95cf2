"""Open an SQLite database as its own programs do, and read its tables as text."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence

import pyarrow as pa

from forebear import arrow
from forebear.sql.dialects import DIALECTS
from forebear.storage.context import Context
from forebear.storage.sqlite.files import code_of, connected, has_log, is_database, snapshot
from forebear.storage.table import Table, counted_row

_BATCH = 1 << 12
__all__ = ["connected", "has_log", "is_database", "snapshot"]


def quote(name: str) -> str:
    """A name may be empty, as pandas leaves that of an index."""
    return DIALECTS["sqlite"].identifier(name) if name else "``"


def columns_of(database: sqlite3.Connection, table: str, *, generated: bool = True) -> list[str]:
    """A generated column is left out if it needs a function of the application's."""
    query = "SELECT name, hidden FROM pragma_table_xinfo(?) WHERE hidden <> 1"
    return [
        name
        for name, is_generated in database.execute(query, [table]).fetchall()
        if not is_generated or (generated and _is_readable(database, table, quote(name)))
    ]


def tables_of(database: sqlite3.Connection, kind: str = "table") -> list[str]:
    """Or views. Left out are those that need a function or a module of the application's."""
    query = "SELECT name FROM sqlite_master WHERE type = ? AND name NOT GLOB 'sqlite_*'"
    names = sorted(name for (name,) in database.execute(query, [kind]))
    return [name for name in names if _is_readable(database, name)]


def _is_readable(database: sqlite3.Connection, table: str, cell: str = "1") -> bool:
    try:
        database.execute(f"SELECT {cell} FROM {quote(table)} LIMIT 0")
    except sqlite3.OperationalError as error:
        if code_of(error) != sqlite3.SQLITE_ERROR:
            raise
        return False
    return True


def read_table(database: sqlite3.Connection, table: str, context: Context) -> Table:
    names = columns_of(database, table)
    # An index would supply the rows in its own order.
    cells = select(database, names, f"{quote(table)} NOT INDEXED", context)
    return Table(names, len(cells), cells.column, counted_row, context)


def select(
    database: sqlite3.Connection,
    names: Sequence[str],
    source: str,
    context: Context,
    values: Sequence[object] = (),
) -> pa.Table:
    """Those columns as text, FROM `source`. In one query, since a view has no order of its own."""
    chunks: list[list[pa.Array]] = [[] for _ in names]
    count, room = 0, context.options.max_bytes
    # As bytes, so that text that is not UTF-8 spoils only its own column.
    database.text_factory = bytes
    try:
        listed = ", ".join(as_text(quote(name)) for name in names)
        cursor = database.execute(f"SELECT {listed} FROM {source}", values)
        while rows := cursor.fetchmany(_BATCH):
            for column, cells in zip(chunks, zip(*rows, strict=True), strict=True):
                column.append(arrow.from_bytes(cells))
                room -= column[-1].buffers()[2].size
            context.check_nodes(count := count + len(rows))
            if room < 0:
                raise context.too_large()
    finally:
        database.text_factory = str
    columns = [pa.concat_arrays(each) if each else arrow.from_bytes([]) for each in chunks]
    return pa.Table.from_arrays(columns, list(names))


def as_text(cell: str) -> str:
    """SQL for a cell's text. A column may mix types, and a blob need not be text at all."""
    text = f"coalesce(CAST({cell} AS TEXT), '')"
    return f"CASE typeof({cell}) WHEN 'blob' THEN hex({cell}) ELSE {text} END"
