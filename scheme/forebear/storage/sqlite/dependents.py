"""What depends on a table in SQLite: foreign keys, text indexes, and tables that triggers write."""

import contextlib
import itertools
import re
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator

from forebear.storage.context import shown
from forebear.storage.relational.edits import Effect
from forebear.storage.sqlite.files import code_of
from forebear.storage.sqlite.stored_forms import Cells

_quote = Cells().identifier
_EVENTS = ("INSERT", "UPDATE", "DELETE")
_WRITES = (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE)
_TEXT_INDEX = re.compile(
    r"""\bUSING\s+["'`]?fts([45])\b.*\bcontent\s*=\s*("[^"]+"|'[^']+'|`[^`]+`|\[[^]]+]|[^\s,)'"]+)""",
    re.I | re.DOTALL,
)
_VIEWS = "SELECT lower(name) FROM sqlite_master WHERE type = 'view'"
_TABLES = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"


@contextlib.contextmanager
def watching(connection: sqlite3.Connection, table: str) -> Iterator[list[Effect]]:
    """Afterwards the list has each other table that the block wrote.

    Triggers of our own count the rows. A virtual table can have none, so there it is enough that
    the authorizer saw a trigger name it. Its data is in "shadow" tables, which are not watched.
    """
    kinds = {row[1]: row[2] for row in connection.execute("PRAGMA main.table_list")}
    virtual = dict(connection.execute(f"{_TABLES} AND NOT rootpage"))
    others = [name for name, _ in connection.execute(f"{_TABLES} AND rootpage") if name != table]
    watched = list(itertools.product((x for x in others if kinds.get(x) != "shadow"), _EVENTS))
    counts, by_trigger, effects = Counter[tuple[str, str]](), set[str](), list[Effect]()

    def note(action: int, name: str | None, *rest: str | None) -> int:
        if action in _WRITES and name and rest[-1]:
            by_trigger.add(name)
        return sqlite3.SQLITE_OK

    connection.create_function("forebear_count", 1, lambda at: counts.update([watched[at]]))
    for at, (name, event) in enumerate(watched):
        body = f"AFTER {event} ON main.{_quote(name)} BEGIN SELECT forebear_count({at}); END"
        connection.execute(f"CREATE TEMP TRIGGER forebear_{at} {body}")
    connection.set_authorizer(note)
    yield effects
    connection.set_authorizer(None)
    for at in range(len(watched)):
        connection.execute(f"DROP TRIGGER temp.forebear_{at}")
    for name in sorted({name for name, _ in counts} | (by_trigger & virtual.keys())):
        effects.append(Effect.on(name, (counts[name, x] for x in _EVENTS), name in by_trigger))


@contextlib.contextmanager
def keeping_references(connection: sqlite3.Connection, tables: Collection[str]) -> Iterator[None]:
    """Refuse a change that breaks a foreign key of those tables."""

    def dangling() -> Iterator[tuple[str, str]]:
        for table in tables:
            try:
                faults = connection.execute(f"PRAGMA foreign_key_check({_quote(table)})")
                yield from ((table, parent) for _, _, parent, _ in faults)
            except sqlite3.OperationalError as error:
                if "foreign key mismatch" not in str(error):  # SQLite could not enforce that one.
                    raise

    before = Counter(dangling())
    yield
    for child, parent in Counter(dangling()) - before:
        raise sqlite3.DataError(
            f"rows of its table {shown(child)} would refer to rows that {shown(parent)} does not "
            "have, or to others than now, against a foreign key; update or delete them first"
        )


@contextlib.contextmanager
def keeping_text_indexes(
    connection: sqlite3.Connection, table: str, changing: Collection[str] | None
) -> Iterator[None]:
    """Rebuild each full-text index of `table` that held before the block, and does not after it."""
    views, held = [*connection.execute(_VIEWS)], []
    for name, statement in connection.execute(f"{_TABLES} AND NOT rootpage").fetchall():
        if found := _TEXT_INDEX.search(statement):
            source = found[2].strip("\"'`[]").lower()
            is_named = changing is None or any(x.lower() in statement.lower() for x in changing)
            is_concerned = is_named if source == table.lower() else (source,) in views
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
