"""Open an SQLite database as its own programs do."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from forebear.errors import ForebearError
from forebear.storage.context import reason

_MAGIC = b"SQLite format 3\0"
WAIT_SECONDS = 5.0


def _open(path: Path, parameters: str) -> sqlite3.Connection:
    # An empty authority, so that a Windows share is part of the path.
    address = path.resolve().as_uri().removeprefix("file://")
    address = f"file://{'' if address.startswith('/') else '//'}{address}?{parameters}"
    return sqlite3.connect(address, timeout=WAIT_SECONDS, uri=True, isolation_level=None)


def code_of(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def has_log(path: Path) -> bool:
    """Whether part of the content, or the means to undo a write, may lie beside the file."""
    logs = (f"{os.path.realpath(path)}-{kind}" for kind in ("journal", "wal"))
    return any(os.path.isfile(log) and os.path.getsize(log) for log in logs)


def is_database(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    # SQLite looks first: closing a handle of ours would drop every lock that this process holds.
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(_open(path, "mode=ro&immutable=1")) as database,
    ):
        database.execute("PRAGMA writable_schema = ON")  # A half-written file still counts.
        database.execute("PRAGMA schema_version")
        return path.stat().st_size >= len(_MAGIC)
    try:
        with path.open("rb") as file:
            head = file.read(len(_MAGIC))
    except OSError:
        return False
    # A first transaction writes the header last.
    return head == _MAGIC or (not any(head) and has_log(path))


@contextlib.contextmanager
def connected(
    source: Path | bytes | None, failure: str, parameters: str = "mode=rw"
) -> Iterator[sqlite3.Connection]:
    """Closing rolls back whatever was not committed. `failure` starts an error's message.

    Even a reader asks for mode=rw, without which it could not recover from a killed writer.
    With no source, the database is a new one that vanishes when it is closed.
    """
    try:
        if isinstance(source, Path):
            database = _open(source, parameters)
        else:
            database = sqlite3.connect("" if source is None else ":memory:", isolation_level=None)
        with contextlib.closing(database):
            if isinstance(source, bytes):
                database.deserialize(source)
            yield database
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise ForebearError(f"{failure}: {_cause(error)}") from None


def _cause(error: sqlite3.Error | UnicodeDecodeError) -> str:
    if isinstance(error, UnicodeDecodeError):
        return "the SQLite file is damaged: its schema is not text"
    if code_of(error) == sqlite3.SQLITE_BUSY:
        return f"another program has kept the database locked for {WAIT_SECONDS:g} s; try again"
    if code_of(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return f"the SQLite file is truncated or damaged ({reason(error)})"
    if getattr(error, "sqlite_errorname", "") == "SQLITE_READONLY_ROLLBACK":
        return "a write was interrupted, and undoing it needs permission to write the database"
    return reason(error)


@contextlib.contextmanager
def snapshot(source: Path | bytes, name: str) -> Iterator[sqlite3.Connection]:
    """A connection that sees one committed state, whatever others write meanwhile."""
    with connected(source, name) as database:
        try:
            database.execute("BEGIN")
            database.execute("PRAGMA schema_version")
        except sqlite3.Error as error:
            unwritable = code_of(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
            if isinstance(source, bytes) or not unwritable or has_log(source):
                raise
        else:
            yield database
            return
    # WAL mode wants files of its own in a folder that is read-only. With no log, the file is whole.
    with connected(source, name, "mode=ro&immutable=1") as database:
        yield database
