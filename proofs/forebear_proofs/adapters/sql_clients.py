"""Run a `.sql` file: its schema once, and then its blocks, as a player or as a racing session."""

from __future__ import annotations

import contextlib
import re
import select
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import psycopg
from psycopg import pq, sql
from psycopg.pq.abc import PGresult

from forebear.errors import ForebearError
from forebear_proofs.adapters import postgres
from forebear_proofs.adapters.members import OF_A_STORE
from forebear_proofs.adapters.sandbox import HURRY
from forebear_proofs.adapters.sql_file import SqlFile, Statement
from forebear_proofs.checks.concurrency.scheduler import RUNAWAY
from forebear_proofs.checks.concurrency.snapshots import Database, rows_of
from forebear_proofs.checks.stores.contract import EDITS, QUERIES, Call
from forebear_proofs.checks.stores.replay import Stop
from forebear_proofs.claims import Postgres, Rows

# These would reach beyond the scratch database, or need roles that it lacks.
ABOUT_THE_SERVER = re.compile(
    r"(CREATE|ALTER|DROP)\s+(ROLE|USER|GROUP|DATABASE|TABLESPACE|SYSTEM|SUBSCRIPTION)\b"
    r"|GRANT\b|REVOKE\b(?!.*\bFUNCTION\b.*\bFROM\s+PUBLIC$)|ALTER\s+DEFAULT\s+PRIVILEGES\b|ALTER\b[^;]*\bOWNER\s+TO\s+\S+$",
    re.IGNORECASE,
)
# The seconds after which a statement has hung.
_TIMEOUT = 30
_CANCELLED, _UNDEFINED_OBJECT = "57014", "42704"
_INTEGER = psycopg.postgres.types["int4"].oid

# Yields each statement, is sent its result, and returns the last result.
Run: TypeAlias = Generator[str, PGresult, PGresult]


@dataclass
class SqlError(Exception):
    """The server refused a statement, or a SELECT in an edit found no row."""

    message: str
    # The line of the file; 0 if forebear wrote the statement.
    line: int
    code: str = ""
    # The column that it is about, or the function and line that raised it.
    column: str = ""
    context: str = ""

    @property
    def timed_out(self) -> bool:
        return self.code == _CANCELLED

    def at(self, path: str) -> str:
        context = f" (in {self.context})" * bool(self.context)
        return f"{path}{f':{self.line}' * bool(self.line)}: {self.message}{context}"


def _raise_if_failed(result: PGresult, statement: Statement, sent: str) -> None:
    if result.status in (pq.ExecStatus.COPY_IN, pq.ExecStatus.COPY_OUT):
        raise SqlError("COPY is not run; use INSERT, or pg_dump --schema-only", statement.line)
    if result.status == pq.ExecStatus.FATAL_ERROR:
        error = psycopg.errors.error_from_result(result)
        below = sent.count("\n", 0, int(error.diag.statement_position or 0))
        raise SqlError(
            postgres.message_of(error),
            statement.line and statement.line + below,
            error.sqlstate or "",
            error.diag.column_name or "",
            (error.diag.context or "").rpartition("\n")[2],
        )


@contextlib.contextmanager
def database_with(file: SqlFile, server: Postgres, seconds: float) -> Iterator[str]:
    """The name of a scratch database in which the schema has been run."""
    with postgres.scratch_database(server) as name:
        # On its own connection: a dump changes the search path and the time limit.
        with postgres.connect(server, name) as connection:
            connection.execute(f"SET statement_timeout = {round(1000 * seconds)}".encode())
            try:
                for statement in file.schema:
                    if not ABOUT_THE_SERVER.match(statement.text):
                        _define(connection, statement)
            except SqlError as error:
                raise ForebearError(error.at(file.path)) from None
            connection.pgconn.exec_(b"COMMIT")
            if connection.execute("SELECT current_schema()").fetchall() != [(None,)]:
                connection.execute(f"ALTER DATABASE {name} SET search_path FROM CURRENT".encode())
        yield name


def _define(connection: postgres.Connection, statement: Statement) -> None:
    run, text = connection.pgconn.exec_, statement.text
    result = run(text.encode())
    error = psycopg.errors.error_from_result(result)
    if error.sqlstate == _UNDEFINED_OBJECT and (position := error.diag.statement_position):
        # A schema often leaves out the extension of a type such as ltree, which its database has.
        name = re.split(r"[^\w.]", text[int(position) - 1 :])[0].rpartition(".")[2]
        if not run(f"CREATE EXTENSION {name}".encode()).error_message:
            result = run(text.encode())
    _raise_if_failed(result, statement, text)


class Ids:
    """How nodes are written in SQL. These are plain integers."""

    def literal(self, node: int | None) -> str:
        return "NULL::integer" if node is None else str(node)

    def node(self, cell: str) -> int:
        return int(cell)


@dataclass(frozen=True)
class SqlStore:
    file: SqlFile
    server: Postgres
    ids: Ids
    # The plain table, if the edits are forebear's.
    table: str = ""
    # Given the rows that `check` selects, it returns the fault in them, or "".
    audit: Callable[[Rows], str] | None = None

    @property
    def timeout(self) -> float:
        return self.file.attributes.get("timeout", _TIMEOUT)


class Client:
    """One connection, on which a block runs as one transaction."""

    def __init__(self, store: SqlStore, database: str) -> None:
        self.store, self.connection = store, postgres.connect(store.server, database)
        types = self.connection.execute("SELECT oid, format_type(oid, -1) FROM pg_type")
        self._types: dict[int, str] = dict(types.fetchall())

    def statements(self, call: Call, block: Sequence[Statement] | None = None) -> Run:
        block = block or self.store.file.blocks[call.method]
        values = dict(map(self._argument, OF_A_STORE[call.method], call.arguments))
        # It fills other columns, which may be narrower than the id's.
        values["number"] = str((call.node or 0) % 9973)
        in_transaction = call.method not in QUERIES or len(block) > 1
        for place, statement in enumerate(block):
            text = "BEGIN; " * (in_transaction and place == 0) + statement.bound(values)
            result = yield text
            _raise_if_failed(result, statement, text)
            selected = result.status == pq.ExecStatus.TUPLES_OK
            if call.method in EDITS and selected and result.command_status == b"SELECT 0":
                raise SqlError("a SELECT found no row", statement.line)
            if place + 1 < len(block):
                values |= self._columns(result)
        if in_transaction:
            _raise_if_failed((yield "COMMIT"), block[-1], "")
        return result

    def _argument(self, name: str, value: Any) -> tuple[str, str]:
        if name == "parents":
            return name, f"(ARRAY{value}::integer[])"
        is_node = name in ("node", "parent", "sibling")
        return name, self.store.ids.literal(value) if is_node else str(value).lower()

    def _columns(self, result: PGresult) -> dict[str, str]:
        values = {}
        for column in range(result.nfields):
            cell, oid = (
                result.get_value(0, column) if result.ntuples else None,
                result.ftype(column),
            )
            if cell is not None and oid == _INTEGER and cell.isdigit():
                value = cell.decode()
            else:
                text = "NULL" if cell is None else sql.quote(cell.decode(), self.connection)
                value = f"({text}::{self._types.get(oid, 'text')})"
            values[(result.fname(column) or b"").decode().lower()] = value
        return values

    def roll_back(self) -> None:
        if self.connection.pgconn.transaction_status != pq.TransactionStatus.IDLE:
            self.connection.pgconn.exec_(b"ROLLBACK")


class SqlPlayer(Client):
    """Makes one call at a time."""

    def __init__(self, store: SqlStore, name: str, database: Database) -> None:
        super().__init__(store, name)
        self._database, self._empty = database, database.snapshot()
        self._seconds = 0.0
        self._allow(store.timeout)
        # Set to a list, it receives each statement that is sent.
        self.log: list[str] | None = None

    def _allow(self, seconds: float) -> None:
        if seconds != self._seconds:
            self._seconds = seconds
            self.connection.execute(f"SET statement_timeout = {round(1000 * seconds)}".encode())

    def run(self, call: Call, block: Sequence[Statement] | None = None) -> PGresult:
        statements = self.statements(call, block)
        try:
            text = next(statements)
            while True:
                if self.log is not None:
                    self.log.append(text)
                text = statements.send(self.connection.pgconn.exec_(text.encode()))
        except StopIteration as done:
            result: PGresult = done.value
            return result
        finally:
            self.roll_back()

    def call(self, call: Call) -> Any:
        """A query's answer. Raises SqlError."""
        if call.method == "reset" and "reset" not in self.store.file.blocks:
            return self._database.restore(self._empty)
        result, line = self.run(call), self.store.file.blocks[call.method][-1].line
        if call.method not in QUERIES:
            return None
        if call.method == "check" and self.store.audit and not line:
            if fault := self.store.audit(rows_of("", result)):
                raise SqlError(fault, line)
            return None
        cells = [result.get_value(row, 0) for row in range(result.nfields and result.ntuples)]
        if call.method == "check":
            if b"f" in cells:
                raise SqlError("it gave false", line)
            return None
        convert = int if call.method == "depth" else self.store.ids.node
        try:
            if call.method not in ("parent", "depth"):
                return [convert((cell or b"NULL").decode()) for cell in cells]
            [cell] = cells or [None]
            if cell is None and call.method == "parent":
                return None
            return convert((cell or b"NULL").decode())
        except ValueError:
            shown = ", ".join((cell or b"NULL").decode() for cell in cells[:12]) or "no row"
            raise SqlError(f"{call.method} cannot answer with {shown}", line) from None

    def play(self, calls: Sequence[Call], *, hurried: bool) -> tuple[list[Any], Stop | None]:
        results: list[Any] = []
        self._allow(self.store.timeout / HURRY**hurried)
        for call in calls:
            try:
                results.append(self.call(call))
            except SqlError as error:
                if error.timed_out:
                    what = f"hung: it did not return within {self.store.timeout:g} s"
                    return results, Stop(len(results), what, hung=True)
                said = error.at(self.store.file.path) if error.line else error.message
                if call.method in (*QUERIES, "reset") or RUNAWAY in said:
                    return results, Stop(len(results), f"failed: {said}")
                results.append(said)
        return results, None

    def changed_tables(self) -> list[Rows]:
        return self._database.tables(self._database.changed(self._empty, self._database.snapshot()))

    def close(self) -> None:
        """The next reset leaves nothing of this store."""


class SqlSession(Client):
    """Makes one edit a statement at a time, as the scheduler releases them."""

    statement: str | None = None
    raised = error = ""
    pid = 0

    def pids(self) -> set[int]:
        return {self.pid}

    def prepare(self) -> None:
        """Its connection is never lost."""

    def start(self, edit: Call) -> None:
        self._statements = self.statements(edit)
        self.statement, self.raised, self.error = next(self._statements), "", ""
        self.pid, self._sent, self._deadlocked = self.connection.pgconn.backend_pid, False, False

    def release(self) -> None:
        self._sent = True
        self.connection.pgconn.send_query((self.statement or "").encode())

    def wait(self, seconds: float) -> bool:
        libpq = self.connection.pgconn
        while self._sent:
            if libpq.is_busy():
                if not select.select([libpq.socket], [], [], seconds)[0]:
                    return False
                libpq.consume_input()
            elif (result := libpq.get_result()) is not None:
                self._result = result
            else:
                self._sent = False
                self._advance()
        return True

    def _advance(self) -> None:
        try:
            self.statement = self._statements.send(self._result)
        except StopIteration:
            self.statement = None
        except SqlError as error:
            self.statement = None
            self.raised = self.error = "deadlock detected" if self._deadlocked else error.message
            self.roll_back()

    def expect_deadlock(self) -> None:
        self._deadlocked = True

    def cut(self) -> None:
        """The server rolls back when a connection is lost, and nothing here would try again."""
        self.statement, self.raised = None, "the connection was cut"
        self.roll_back()

    def finish(self) -> None:
        self.roll_back()
