"""Write label tables into SQLite databases, which may hold anything else besides."""

from __future__ import annotations

import contextlib
import os
import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from forebear import arrow, atomic
from forebear.storage import label_columns
from forebear.storage.context import shown
from forebear.storage.label_columns import VERSION
from forebear.storage.sqlite import guards
from forebear.storage.sqlite.comparing import stored_texts
from forebear.storage.sqlite.database import (
    columns_of,
    connected,
    has_log,
    is_database,
    quote,
    snapshot,
)
from forebear.storage.sqlite.editing import Editor
from forebear.storage.whole import first_difference

DEFAULT_TABLE = "labels"

Batches = Callable[[pa.Table], Iterable[pa.RecordBatch]]
_OPTIONAL = ("parent", "name")
_INDEXES = {"id": "UNIQUE INDEX", "label": "INDEX", "name": "INDEX"}
# The definitions that say nothing of a user's: ours, and the sqlite3 shell's for an imported CSV.
_OUR_COLUMNS = re.compile(
    r"\(id (TEXT|INTEGER) NOT NULL, parent \1, label INTEGER NOT NULL, codec TEXT NOT NULL"
    rf"(, name TEXT)?(, {VERSION} INTEGER NOT NULL)?\)$"
    r'|\((\s*"?\w+"? TEXT,?)+\s*\)$'
)


def write(path: Path, table: str, rows: pa.Table, batches: Batches) -> None:
    """A new database appears whole; if another writer's appears first, the table goes into that."""
    # A log that outlived its database would be played into ours, unless SQLite makes the file.
    if not os.path.exists(path) and not has_log(path):
        with (
            contextlib.suppress(atomic.NotCreatedError),
            atomic.creating(path) as scratch,
            connected(scratch, f"cannot write {path}") as database,
        ):
            # A failure discards the whole scratch file, so a journal would be litter.
            database.execute("PRAGMA journal_mode = OFF")
            database.execute("BEGIN IMMEDIATE")
            replace(database, table, rows, batches)
            database.execute("COMMIT")
            return
    with guards.transaction(path) as database:
        replace(database, table, rows, batches)


def has_integer_ids(path: Path, table: str) -> bool:
    if not is_database(path):
        return False
    with snapshot(path, f"cannot write {path}") as database:
        return _format_of(database, table) == label_columns.INTEGER_IDS


def _format_of(database: sqlite3.Connection, table: str) -> str:
    if VERSION in columns_of(database, table):
        for (version,) in database.execute(f"SELECT {VERSION} FROM {quote(table)} LIMIT 1"):
            return str(version)
    return label_columns.TEXT_IDS


def replace(database: sqlite3.Connection, table: str, rows: pa.Table, batches: Batches) -> None:
    """Within a transaction, replace a table's rows, and keep all that a user declared about it."""
    definition = _definition(database, table)
    # Most rows are not really deleted, so no trigger fires but those that keep an index.
    triggers = guards.Triggers(database, table)
    firing = triggers.writing_to(guards.virtual_tables(database))
    with (
        guards.keeping_references(database, table),
        guards.keeping_text_indexes(database, table),
        triggers.only(firing),
        _detached(database, table, rows.column_names),
    ):
        if definition is None or (_OUR_COLUMNS.search(definition) and not firing):
            database.execute(f"DROP TABLE IF EXISTS {quote(table)}")
            declared = ", ".join(
                f"{field.name} {_type(field)}{'' if field.name in _OPTIONAL else ' NOT NULL'}"
                for field in rows.schema
            )
            database.execute(f"CREATE TABLE {quote(table)} ({declared})")
            Editor(database, table).fill(batches(rows))
        else:
            _refill(database, table, rows, batches)
        check_stored(database, table, rows)


def _type(field: pa.Field) -> str:
    return "INTEGER" if pa.types.is_integer(field.type) else "TEXT"


def _definition(database: sqlite3.Connection, table: str) -> str | None:
    """That of the table to be replaced, if there is one and nothing would be lost with it."""
    query = (
        "SELECT type, sql FROM sqlite_master WHERE name = ? COLLATE NOCASE AND type <> 'trigger'"
    )
    for kind, definition in database.execute(query, [table]).fetchall():
        old = columns_of(database, table, generated=False)
        if kind != "table" or not label_columns.holds_only_labels(old):
            raise sqlite3.DataError(
                f"its {kind} {shown(table)} holds more than labels, and replacing it would lose "
                "that; choose another name with --table"
            )
        version = _format_of(database, table)
        if version not in (label_columns.TEXT_IDS, label_columns.INTEGER_IDS):
            raise sqlite3.DataError(
                f"its table {shown(table)} is in format {shown(version)}; upgrade forebear"
            )
        return str(definition)
    return None


def _refill(database: sqlite3.Connection, table: str, rows: pa.Table, batches: Batches) -> None:
    """The table is of a user's own making, and its definition stays."""
    old = columns_of(database, table)
    database.execute(f"DELETE FROM {quote(table)}")
    for field in rows.schema:
        if field.name not in old:
            database.execute(f"ALTER TABLE {quote(table)} ADD {field.name} {_type(field)}")
    if VERSION in old and VERSION not in rows.column_names:
        version = arrow.from_strings([label_columns.TEXT_IDS])[0]
        rows = rows.append_column(VERSION, pa.repeat(version, len(rows)))
    try:
        Editor(database, table).fill(batches(rows))
    except sqlite3.IntegrityError as error:
        raise sqlite3.DataError(
            f"the new rows break a rule of its table {shown(table)}: {error}"
        ) from None


def check_stored(database: sqlite3.Connection, table: str, rows: pa.Table) -> None:
    """A column's declared type converts what is put in it: INTEGER turns the id 007 into 7."""
    integers = [name for name in rows.column_names if _type(rows.field(name)) == "INTEGER"]
    others = " ".join(
        f"WHEN typeof({name}) NOT IN ('integer', 'null') THEN '{name}'"
        for name in integers
        if name != VERSION
    )
    query = f"SELECT CASE {others} END AS name FROM {quote(table)}"
    if others and (
        found := database.execute(f"SELECT * FROM ({query}) WHERE name NOTNULL").fetchone()
    ):
        column, fault = found[0], "is not declared to hold integers"
    elif difference := first_difference(stored_texts(database, table, rows.column_names), rows):
        column, fault = difference.column, f"would alter {shown(difference.wanted)}"
    else:
        return
    raise sqlite3.DataError(
        f"the column {column} of its table {shown(table)} {fault}; "
        "change its type, or choose another name with --table"
    )


@contextlib.contextmanager
def _detached(database: sqlite3.Connection, table: str, names: list[str]) -> Iterator[None]:
    """Set indexes aside: they are made sooner than they are kept up."""
    attached = database.execute(
        "SELECT name, sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE "
        "AND type = 'index' AND sql IS NOT NULL",
        [table],
    ).fetchall()
    for name, _ in attached:
        database.execute(f"DROP INDEX {quote(name)}")
    yield
    ours = [f"forebear_{table}_{name}" for name in _INDEXES]
    for name in _INDEXES:
        if name in names:
            create_index(database, table, name)
    for name, statement in attached:
        if name.lower() not in map(str.lower, ours):
            database.execute(statement)


def create_index(database: sqlite3.Connection, table: str, column: str) -> None:
    index = quote(f"forebear_{table}_{column}")
    database.execute(f"CREATE {_INDEXES[column]} {index} ON {quote(table)} ({column})")
