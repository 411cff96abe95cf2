"""What depends on a table in SQLite: foreign keys, text indexes, and tables that triggers write."""

from __future__ import annotations

import contextlib
import re
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator

from forebear.storage.context import shown
from forebear.storage.relational.database import Effect
from forebear.storage.sqlite.files import code_of
from forebear.storage.sqlite.stored_forms import Cells

_quote = Cells().identifier
_EVENTS = ("INSERT", "UPDATE", "DELETE")
_WRITES = (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE)
_TEXT_INDEX = re.compile(
    r"""\bUSING\s+["'`]?fts([45])\b.*\bcontent\s*=\s*("[^"]+"|'[^']+'|`[^`]+`|\[[^]]+]|[^\s,)'"]+)""",
    re.I | re.DOTALL,
)
_TABLES = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
_REFERRING = f"""
SELECT DISTINCT t.name FROM ({_TABLES}) t, pragma_foreign_key_list(t.name) k
WHERE k.`table` = ? COLLATE NOCASE"""


def referring(connection: sqlite3.Connection, table: str) -> list[str]:
    """The other tables that have a foreign key to it."""
    return [name for (name,) in connection.execute(_REFERRING, [table]) if name != table]


@contextlib.contextmanager
def watching(connection: sqlite3.Connection, table: str) -> Iterator[list[Effect]]:
    """Afterwards the list has each other table that the block wrote.

    Triggers of our own count the rows. A virtual table can have none, so there it is enough that
    the authorizer saw a trigger name it.
    """
    virtual = dict(connection.execute(f"{_TABLES} AND NOT rootpage"))
    # A virtual table keeps its data in tables that are named after it.
    shadows = tuple(f"{name}_" for name in virtual)
    others = [name for name, _ in connection.execute(f"{_TABLES} AND rootpage") if name != table]
    counts: Counter[tuple[int, int]] = Counter()
    by_trigger: set[str] = set()
    effects: list[Effect] = []

    def note(action: int, name: str | None, *rest: str | None) -> int:
        if action in _WRITES and name and rest[-1]:
            by_trigger.add(name)
        return sqlite3.SQLITE_OK

    connection.create_function("forebear_count", 2, lambda *which: counts.update([which]))
    watchers = [
        (f"forebear_{place}_{kind}", f"{event} ON main.{_quote(name)}", (place, kind))
        for place, name in enumerate(others)
        for kind, event in enumerate(_EVENTS)
        if not (name.startswith(shadows) and _is_shadow(connection, name))
    ]
    for name, event, which in watchers:
        body = f"BEGIN SELECT forebear_count{which}; END"
        connection.execute(f"CREATE TEMP TRIGGER {name} AFTER {event} {body}")
    connection.set_authorizer(note)
    yield effects
    connection.set_authorizer(None)
    for name, _, _ in watchers:
        connection.execute(f"DROP TRIGGER temp.{name}")
    for place, name in enumerate(others):
        if any(own := [counts[place, kind] for kind in range(len(_EVENTS))]):
            effects.append(Effect.on(name, own, name in by_trigger))
    effects += [Effect.on(name, (), True) for name in virtual if name in by_trigger]


def _is_shadow(connection: sqlite3.Connection, name: str) -> bool:
    return any(
        row[2] == "shadow" for row in connection.execute(f"PRAGMA table_list({_quote(name)})")
    )


def dangling(connection: sqlite3.Connection, tables: Collection[str]) -> Counter[tuple[str, str]]:
    """How many rows of each of those tables refer to nothing, by the table that they refer to."""
    found: Counter[tuple[str, str]] = Counter()
    for table in tables:
        try:
            faults = connection.execute(f"PRAGMA foreign_key_check({_quote(table)})").fetchall()
        except sqlite3.OperationalError as error:
            if "foreign key mismatch" not in str(error):
                raise
            continue  # SQLite could not enforce this key either.
        found.update((table, parent) for _, _, parent, _ in faults)
    return found


@contextlib.contextmanager
def keeping_references(connection: sqlite3.Connection, tables: Collection[str]) -> Iterator[None]:
    """Refuse a change that breaks a foreign key of those tables."""
    before = dangling(connection, tables)
    yield
    for child, parent in dangling(connection, tables) - before:
        raise sqlite3.DataError(
            f"rows of its table {shown(child)} would refer to rows that {shown(parent)} does not "
            "have, or to others than now, against a foreign key; update or delete them first"
        )


@contextlib.contextmanager
def keeping_text_indexes(
    connection: sqlite3.Connection, table: str, changing: Collection[str] | None
) -> Iterator[None]:
    """Rebuild each full-text index of `table` that held before the block, and does not after it."""
    views = connection.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'view'")
    sources, held = {table.lower(), *(name for (name,) in views)}, []
    for name, statement in connection.execute(f"{_TABLES} AND NOT rootpage").fetchall():
        if found := _TEXT_INDEX.search(statement):
            source = found[2].strip("\"'`[]").lower()
            is_named = changing is None or any(x.lower() in statement.lower() for x in changing)
            is_concerned = is_named if source == table.lower() else source in sources
            if is_concerned and _holds(connection, name, found[1]):
                held.append((name, found[1]))
    yield
    for name, version in held:
        if not _holds(connection, name, version):
            connection.execute(f"INSERT INTO {_quote(name)} ({_quote(name)}) VALUES ('rebuild')")


def _holds(connection: sqlite3.Connection, index: str, version: str) -> bool:
    # Only with a rank does FTS5 compare the index with its content.
    name, (rank, one) = _quote(index), (", rank", ", 1") if version == "5" else ("", "")
    try:
        connection.execute(f"INSERT INTO {name} ({name}{rank}) VALUES ('integrity-check'{one})")
    except sqlite3.DatabaseError as error:
        if code_of(error) == sqlite3.SQLITE_CORRUPT or "no such table" in str(error):
            return False
        raise sqlite3.DataError(f"its text index {shown(index)} cannot be kept: {error}") from None
    return True
