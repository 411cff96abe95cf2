"""Open an SQLite database as its own programs do, and read its tables as text."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from forebear import arrow
from forebear.errors import ForebearError
from forebear.sql.dialects import DIALECTS
from forebear.storage.context import Context, reason
from forebear.storage.table import Table, counted_row

_MAGIC = b"SQLite format 3\0"
_BATCH = 1 << 12
WAIT_SECONDS = 5.0


def quote(name: str) -> str:
    """A name may be empty, as pandas leaves that of an index."""
    return DIALECTS["sqlite"].identifier(name) if name else "``"


def _open(path: Path, parameters: str) -> sqlite3.Connection:
    # An empty authority, so that a Windows share is part of the path.
    address = path.resolve().as_uri().removeprefix("file://")
    address = f"file://{'' if address.startswith('/') else '//'}{address}?{parameters}"
    return sqlite3.connect(address, timeout=WAIT_SECONDS, uri=True, isolation_level=None)


def _code(error: sqlite3.Error) -> int:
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
    if _code(error) == sqlite3.SQLITE_BUSY:
        return f"another program has kept the database locked for {WAIT_SECONDS:g} s; try again"
    if _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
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
            unwritable = _code(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
            if isinstance(source, bytes) or not unwritable or has_log(source):
                raise
        else:
            yield database
            return
    # WAL mode wants files of its own in a folder that is read-only. With no log, the file is whole.
    with connected(source, name, "mode=ro&immutable=1") as database:
        yield database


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
        if _code(error) != sqlite3.SQLITE_ERROR:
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
