"""Write the differences that an update or a repair made, so that they appear only if it does."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator

import pyarrow as pa

from forebear import atomic
from forebear.label_tables.writing import Destination, write_file
from forebear.storage.context import shown
from forebear.storage.sqlite.comparing import stored_texts
from forebear.storage.sqlite.database import columns_of, quote
from forebear.storage.sqlite.editing import Editor
from forebear.storage.sqlite.guards import transaction
from forebear.storage.whole import first_difference

TABLE = "label_changes"


@contextlib.contextmanager
def staged(changes: pa.Table, to: Destination, *, raw: bool, table: str = TABLE) -> Iterator[None]:
    """Write them now, and publish them if the block succeeds. Standard output cannot wait."""
    if to.path is None:
        write_file(changes, to, None, raw=raw)
        yield
    elif to.container == "sqlite" and to.path.exists():
        with transaction(to.path) as database:
            replace(database, changes, table)
            yield
    else:
        with atomic.replacing(to.path) as scratch:
            if to.container == "sqlite":
                with transaction(scratch) as database:
                    replace(database, changes, table)
            else:
                write_file(changes, to, scratch, raw=raw)
            yield


def replace(database: sqlite3.Connection, changes: pa.Table, table: str = TABLE) -> None:
    """Within a transaction."""
    present, names = columns_of(database, table), changes.column_names
    if not present:
        kind = "INTEGER" if pa.types.is_integer(changes["id"].type) else "TEXT"
        columns = f"id {kind} NOT NULL PRIMARY KEY, old_label INTEGER UNIQUE, new_label INTEGER"
        if table != TABLE:
            columns = ", ".join(f"{quote(name)} TEXT" for name in names)
        database.execute(f"CREATE TABLE {quote(table)} ({columns})")
    elif present != names:
        raise sqlite3.DataError(
            f"its table {shown(table)} holds something other than changes, and replacing it would "
            "lose that; rename it, or write the changes to another file"
        )
    database.execute(f"DELETE FROM {quote(table)}")
    Editor(database, table).fill(changes.to_batches())
    if found := first_difference(stored_texts(database, table, names), changes):
        raise sqlite3.DataError(
            f"the column {found.column} of its table {shown(table)} would hold {found}"
        )
