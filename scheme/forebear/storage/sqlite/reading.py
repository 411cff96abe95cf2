"""A table or a view in an SQLite database."""

from __future__ import annotations

import sqlite3
from pathlib import Path

from forebear.storage.context import Context
from forebear.storage.label_columns import is_label_table
from forebear.storage.sheets import Sheets
from forebear.storage.sqlite.database import columns_of, quote, read_table, snapshot, tables_of
from forebear.storage.table import Table

_JOURNAL_MODE = slice(18, 20)


def read_sqlite(data: bytes | Path, context: Context) -> Table | Sheets:
    if isinstance(data, bytes) and data[_JOURNAL_MODE] == b"\2\2":
        # SQLite opens no copy in memory that is marked as having a write-ahead log.
        data = data[: _JOURNAL_MODE.start] + b"\1\1" + data[_JOURNAL_MODE.stop :]
        context.notices.append("changes that are still in a -wal file beside it are not seen")

    def read(title: str, inner: Context) -> Table:
        with snapshot(data, context.source) as database:
            table = read_table(database, title, inner)
        table.format = "sqlite"
        return table

    with snapshot(data, context.source) as database:
        tables, views = tables_of(database), tables_of(database, "view")
        if (given := context.options.sheet) is None:
            labels = {title for title in tables if is_label_table(columns_of(database, title))}
            views = [view for view in views if labels.isdisjoint(_tables_behind(database, view))]
        elif given not in tables + views and columns_of(database, given):
            tables.append(given)  # It cannot be read, but is tried so that SQLite says why.
    return Sheets("table", tables + views, read, context, views).narrowed()


def _tables_behind(database: sqlite3.Connection, view: str) -> set[str | None]:
    tables = set()

    def note(action: int, table: str | None, *rest: str | None) -> int:
        if action == sqlite3.SQLITE_READ:
            tables.add(table)
        return sqlite3.SQLITE_OK

    database.set_authorizer(note)
    database.execute(f"SELECT * FROM {quote(view)} LIMIT 0")
    database.set_authorizer(None)
    return tables
