"""What else in a database depends on a table: triggers, foreign keys and text indexes."""

from __future__ import annotations

import contextlib
import re
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from forebear import atomic
from forebear.storage.context import shown
from forebear.storage.sqlite.database import columns_of, connected, quote, tables_of

_WRITES = (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE)
_OVERWRITES = re.compile(r"\b(OR\s+REPLACE|REPLACE\s+INTO|OR\s+IGNORE|ON\s+CONFLICT)\b", re.I)
_TEXT_INDEX = re.compile(
    r"""\bUSING\s+["'`]?fts([45])\b.*\bcontent\s*=\s*("[^"]+"|'[^']+'|`[^`]+`|\[[^]]+]|[^\s,)'"]+)""",
    re.I | re.DOTALL,
)


@contextlib.contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """Hold the write lock, and commit if the block succeeds."""
    with atomic.unwinding(), connected(path, f"cannot write {path}", "mode=rwc") as database:
        begin(database)
        yield database
        database.execute("COMMIT")


def begin(database: sqlite3.Connection) -> None:
    # Some builds enforce them by default, and emptying a table would then cascade.
    database.execute("PRAGMA foreign_keys = OFF")
    database.execute("BEGIN IMMEDIATE")


class Write(NamedTuple):
    action: int
    table: str
    trigger: str | None


@contextlib.contextmanager
def watching(database: sqlite3.Connection) -> Iterator[set[Write]]:
    """What the statements of the block may write to, as SQLite itself tells it."""
    writes: set[Write] = set()

    def note(action: int, table: str | None, _: object, schema: str | None, by: str | None) -> int:
        if action in _WRITES and table and schema == "main" and not table.startswith("sqlite_"):
            writes.add(Write(action, table, by))
        return sqlite3.SQLITE_OK

    database.set_authorizer(note)
    try:
        yield writes
    finally:
        database.set_authorizer(None)


def virtual_tables(database: sqlite3.Connection) -> dict[str, str]:
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND NOT rootpage"
    return dict(database.execute(query).fetchall())


class Triggers:
    """Those of one table, by name, in the order in which they were made."""

    def __init__(self, database: sqlite3.Connection, table: str) -> None:
        self._database, self._table = database, table
        query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        self.statements = dict(database.execute(f"{query} COLLATE NOCASE", [table]).fetchall())
        self._writes = {}
        for name in self.statements:
            with self.only([name]):
                self._writes[name] = self._writes_of(name)

    def _writes_of(self, name: str) -> set[Write]:
        database, table = self._database, quote(self._table)
        columns = map(quote, columns_of(database, self._table, generated=False))
        every = ", ".join(f"{column} = {column}" for column in columns)
        try:
            with watching(database) as writes:
                database.execute(f"EXPLAIN UPDATE {table} SET {every}")
                database.execute(f"EXPLAIN INSERT INTO {table} DEFAULT VALUES")
                database.execute(f"EXPLAIN DELETE FROM {table}")
        except sqlite3.OperationalError:
            # It needs a function of the application's. It may write to any index that it names.
            text = self.statements[name].lower()
            named = (each for each in virtual_tables(database) if each.lower() in text)
            writes |= {Write(sqlite3.SQLITE_UPDATE, each, name) for each in named}
        return {write for write in writes if write.trigger}

    def writing_to(self, tables: Collection[str]) -> list[str]:
        wanted = set(map(str.lower, tables))
        return [
            name
            for name, writes in self._writes.items()
            if any(write.table.lower() in wanted for write in writes)
        ]

    def keeping_copies(self) -> list[str]:
        """Those that keep another table in step. One that is only added to is a log, not a copy."""
        copies = {
            write.table.lower()
            for name, writes in self._writes.items()
            for write in writes
            if write.action != sqlite3.SQLITE_INSERT or _OVERWRITES.search(self.statements[name])
        }
        return self.writing_to({*copies, *virtual_tables(self._database)} - {self._table.lower()})

    @contextlib.contextmanager
    def only(self, firing: Collection[str]) -> Iterator[None]:
        """The others are set aside. All are made again, since they fire in the order of making."""
        if len(firing) == len(self.statements):
            yield
            return
        for name in self.statements.keys() - firing:
            self._database.execute(f"DROP TRIGGER {quote(name)}")
        yield
        for name, statement in self.statements.items():
            self._database.execute(f"DROP TRIGGER IF EXISTS {quote(name)}")
            self._database.execute(statement)


@contextlib.contextmanager
def keeping_text_indexes(
    database: sqlite3.Connection, table: str, columns: Collection[str] | None = None
) -> Iterator[list[str]]:
    """Rebuild each full-text index of `table` that held before the block, and does not after it.

    `columns` are those that change, if no row comes or goes. Yields the names of those rebuilt.
    """
    sources = {name.lower() for name in tables_of(database, "view")}
    held, rebuilt = [], list[str]()
    for name, statement in virtual_tables(database).items():
        if found := _TEXT_INDEX.search(statement):
            source = found[2].strip("\"'`[]").lower()
            if source == table.lower() and columns is not None:
                indexed = {column.lower() for column in columns_of(database, name)}
                if indexed.isdisjoint(map(str.lower, columns)):
                    continue
            if source in (table.lower(), *sources) and _holds(database, name, found[1]):
                held.append((name, found[1]))
    yield rebuilt
    for name, version in held:
        if not _holds(database, name, version):
            database.execute(f"INSERT INTO {quote(name)} ({quote(name)}) VALUES ('rebuild')")
            rebuilt.append(name)


def _holds(database: sqlite3.Connection, index: str, version: str) -> bool:
    # Only with a rank does FTS5 compare the index with its content.
    name, (rank, one) = quote(index), (", rank", ", 1") if version == "5" else ("", "")
    try:
        database.execute(f"INSERT INTO {name} ({name}{rank}) VALUES ('integrity-check'{one})")
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_CORRUPT or "no such table" in str(error):
            return False
        raise sqlite3.DataError(f"its text index {shown(index)} cannot be kept: {error}") from None
    return True


class Reference(NamedTuple):
    """A foreign key of `child`: each of its `columns` refers to one of the `targets`."""

    child: str
    columns: list[str]
    targets: list[str]
    cascades: bool


def references_to(database: sqlite3.Connection, table: str) -> list[Reference]:
    query = "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk"
    primary = [name for (name,) in database.execute(query, [table])]
    query = (
        "SELECT id, `from`, `to`, on_update FROM pragma_foreign_key_list(?) "
        "WHERE `table` = ? COLLATE NOCASE ORDER BY id, seq"
    )
    found: dict[tuple[str, int], Reference] = {}
    for child in tables_of(database):
        for number, column, target, action in database.execute(query, [child, table]).fetchall():
            key = found.setdefault((child, number), Reference(child, [], [], action == "CASCADE"))
            key.targets.extend([target] if target else primary[len(key.columns) :][:1])
            key.columns.append(column)
    return [key for key in found.values() if len(key.columns) == len(key.targets)]


@contextlib.contextmanager
def keeping_references(database: sqlite3.Connection, table: str) -> Iterator[None]:
    """Refuse a change that breaks a foreign key to or from `table` that held before."""
    before = _dangling(database, table)
    yield
    for child, parent, _ in _dangling(database, table) - before:
        raise dangling(child, parent)


def dangling(child: str, parent: str) -> sqlite3.Error:
    return sqlite3.DataError(
        f"rows of its table {shown(child)} would refer to rows that {shown(parent)} does not "
        "have, or to others than now, against a foreign key; update or delete them first"
    )


def _dangling(database: sqlite3.Connection, table: str) -> Counter[tuple[str, str, int | None]]:
    found: Counter[tuple[str, str, int | None]] = Counter()
    children = {reference.child for reference in references_to(database, table)}
    for child in tables_of(database):
        own = child.lower() == table.lower()
        if not own and child not in children:
            continue
        try:
            faults = database.execute(f"PRAGMA foreign_key_check({quote(child)})").fetchall()
        except sqlite3.OperationalError as error:
            if "foreign key mismatch" not in str(error):
                raise
            continue  # SQLite could not enforce this key either.
        found.update((child, parent, None if own else row) for _, row, parent, _ in faults)
    return found
