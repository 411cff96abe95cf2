"""Run a `.sql` file: its schema once, and then its blocks, alone or as a racing session."""

import contextlib
import re
import select
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import psycopg
from psycopg import pq, sql
from psycopg.pq.abc import PGresult

from forebear.errors import ForebearError
from forebear_proofs.adapters import postgres
from forebear_proofs.adapters.postgres import Connection
from forebear_proofs.adapters.protocol import OF_A_STORE
from forebear_proofs.adapters.sql_file import SqlFile, Template
from forebear_proofs.checks.concurrency.database import Database, cells_of, rows_of
from forebear_proofs.checks.concurrency.scheduler import RUNAWAY, Session, Statement
from forebear_proofs.checks.stores.contract import EDITS, QUERIES, Call
from forebear_proofs.checks.stores.replay import HURRY
from forebear_proofs.claims import Postgres, Rows
from forebear_proofs.faults import Fault

CANCELLED, _UNDEFINED_OBJECT = "57014", "42704"
_INTEGER = psycopg.postgres.types["int4"].oid
_MOST_PREPARED, _HAS_PIPELINES = 500, psycopg.Pipeline.is_supported()
# Many schemas take an id of 0 for no parent, so node 0 has another, and so has that one's node.
_TABLE_IDS = {0: 10_000, 10_000: 12_345}
_TABLE_NODES = {each: node for node, each in _TABLE_IDS.items()}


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

    def at(self, path: str) -> str:
        context = f" (in {self.context})" * bool(self.context)
        return f"{path}{f':{self.line}' * bool(self.line)}: {self.message}{context}"


def _raise_if_failed(result: PGresult, line: int, sent: str) -> None:
    if result.status in (pq.ExecStatus.COPY_IN, pq.ExecStatus.COPY_OUT):
        raise SqlError("COPY is not run; use INSERT, or pg_dump --schema-only", line)
    if result.status == pq.ExecStatus.FATAL_ERROR:
        error = psycopg.errors.error_from_result(result)
        said, message = error.diag, postgres.message_of(error)
        line += line and sent.count("\n", 0, int(said.statement_position or 0))
        context = (said.context or "").rpartition("\n")[2]
        raise SqlError(message, line, said.sqlstate or "", said.column_name or "", context)


class SqlStore(NamedTuple):
    file: SqlFile
    server: Postgres
    # If the edits are forebear's: the plain table, and the format that writes a number as its id.
    table: str = ""
    id_format: str = ""
    # Given the rows that `check` selects, it returns the fault in them, or "".
    audit: Callable[[Rows], str] | None = None
    # Statements that add the rows of other tables that the plain table must refer to.
    referred_rows: Sequence[str] = ()

    @property
    def emptying(self) -> str:
        """A schema may come with sample rows."""
        return "; ".join([f"TRUNCATE {self.table} CASCADE", *self.referred_rows])

    def literal(self, node: int | None) -> str:
        if not self.table:
            return "NULL::integer" if node is None else str(node)
        return "NULL" if node is None else self.id_format.format(_TABLE_IDS.get(node, node))

    def node(self, cell: str) -> int:
        number = int(cell.rpartition("-")[2] if self.table else cell)
        return _TABLE_NODES.get(number, number) if self.table else number

    @contextlib.contextmanager
    def database(self) -> Iterator[str]:
        """The name of a scratch database in which the schema has been run."""
        file, server = self.file, self.server
        with postgres.scratch_database(server) as name:
            # On its own connection: a dump changes the search path and the time limit.
            with postgres.connect(server, name) as connection:
                run = connection.pgconn.exec_
                connection.execute(f"SET statement_timeout = {1000 * file.timeout}")
                for text, line in file.schema:
                    said = psycopg.errors.error_from_result(result := run(text.encode())).diag
                    if said.sqlstate == _UNDEFINED_OBJECT and (place := said.statement_position):
                        # A schema often leaves out the extension of a type such as ltree.
                        kind = re.split(r"[^\w.]", text[int(place) - 1 :])[0].rpartition(".")[2]
                        if not run(f"CREATE EXTENSION {kind}".encode()).error_message:
                            result = run(text.encode())
                    try:
                        _raise_if_failed(result, line, text)
                    except SqlError as error:
                        raise ForebearError(error.at(file.path)) from None
                run(b"COMMIT")
                if connection.execute("SELECT current_schema()").fetchall() != [(None,)]:
                    connection.execute(f"ALTER DATABASE {name} SET search_path FROM CURRENT")
            yield name


class SqlSession(Session):
    """One connection, on which a block runs as one transaction, a statement at a time."""

    def __init__(self, store: SqlStore, connection: Connection) -> None:
        self.store, self.connection, self._libpq = store, connection, connection.pgconn
        self.pid, self._is_running = self._libpq.backend_pid, False
        types = connection.execute("SELECT oid, format_type(oid, -1) FROM pg_type")
        self._types: dict[int, str] = dict(types.fetchall())
        # Races send the same few statements over and over. Each has the name of its plan, if any.
        self._prepared: dict[str, bytes | None] = {}
        self.sent: list[str] = []

    def prepare(self) -> None:
        """Plan what the last edit sent. SQL's own EXECUTE would take a snapshot before a wait."""
        if len(self._prepared) > _MOST_PREPARED:
            self._prepared.clear()
            self.connection.execute("DEALLOCATE ALL")
        for text in {*self.sent} - self._prepared.keys() if _HAS_PIPELINES else ():
            name = f"s{len(self._prepared)}".encode()
            failed = self._libpq.prepare(name, text.removeprefix("BEGIN; ").encode()).error_message
            self._prepared[text] = None if failed else name

    def start(self, edit: Call, block: Sequence[Template] = ()) -> None:
        self._left = list(block or self.store.file.blocks[edit.method])
        self._method, self.sent, self.raised, self.error = edit.method, [], "", ""
        # `number` fills other columns, which may be narrower than the id's.
        self._values = {"number": str((edit.node or 0) % 9973)}
        for name, value in zip(OF_A_STORE[edit.method].split(", "), edit.arguments, strict=False):
            self._values[name] = str(value).lower()
            if name == "parents":
                self._values[name] = f"(ARRAY{value}::integer[])"
            elif name in ("node", "parent", "sibling"):
                self._values[name] = self.store.literal(edit.node if name == "node" else edit.other)
        begins = edit.method not in QUERIES or len(self._left) > 1
        self.statement = Statement("BEGIN; " * begins + self._left[0].bound(self._values), begins)
        self._left += [Template("COMMIT", self._left[-1].line)] * begins

    def advance(self, result: PGresult) -> None:
        """Take the result of the held statement, and hold the next. Raises SqlError."""
        assert self.statement is not None
        text, line, self.statement = self.statement.text, self._left.pop(0).line, None
        self.sent.append(text)
        self.is_serializable |= "serializable" in text.lower()
        _raise_if_failed(result, line, text)
        is_empty = result.status == pq.ExecStatus.TUPLES_OK and result.command_status == b"SELECT 0"
        if is_empty and self._method in EDITS:
            raise SqlError("a SELECT found no row", line)
        for column in range(result.nfields if len(self._left) > 1 else 0):
            name = (result.fname(column) or b"").decode().lower()
            cell = result.get_value(0, column) if result.ntuples else None
            self._values[name] = self._literal(cell, result.ftype(column))
        if self._left:
            self.statement = Statement(self._left[0].bound(self._values), self._in_transaction)

    def _literal(self, cell: bytes | None, oid: int) -> str:
        if cell and cell.isdigit() and oid == _INTEGER:
            return cell.decode()
        text = "NULL" if cell is None else sql.quote(cell.decode(), self.connection)
        return f"({text}::{self._types.get(oid, 'text')})"

    @property
    def _in_transaction(self) -> bool:
        return self._libpq.transaction_status != pq.TransactionStatus.IDLE

    def release(self) -> None:
        assert self.statement is not None
        self._is_running = True
        if name := self._prepared.get(self.statement.text):
            # A pipeline, so that BEGIN takes no round trip of its own.
            self._libpq.enter_pipeline_mode()
            if self.statement.text.startswith("BEGIN; "):
                self._libpq.send_query_params(b"BEGIN", None)
            self._libpq.send_query_prepared(name, None)
            self._libpq.pipeline_sync()
        else:
            self._libpq.send_query(self.statement.text.encode())

    def wait(self, seconds: float) -> bool:
        while self._is_running:
            if self._libpq.is_busy():
                if not select.select([self._libpq.socket], [], [], seconds)[0]:
                    return False
                self._libpq.consume_input()
            elif (result := self._libpq.get_result()) is not None:
                if result.status == pq.ExecStatus.PIPELINE_SYNC:
                    self._libpq.exit_pipeline_mode()
                else:
                    self._last = result
            elif not self._libpq.pipeline_status:
                try:
                    self.advance(self._last)
                except SqlError as error:
                    self.raised = "deadlock detected" if self.is_victim else error.message
                    self.error = self.raised
                    self.finish()
                self._is_running = self.is_victim = False
        return True

    def cut(self) -> None:
        """The server rolls back when a connection is lost, and nothing here would try again."""
        self.statement, self.raised = None, "the connection was cut"
        self.finish()

    def finish(self) -> None:
        if self._in_transaction:
            self._libpq.exec_(b"ROLLBACK")


class SqlClient(SqlSession):
    """Makes one call at a time."""

    def __init__(self, store: SqlStore, connection: Connection, database: Database) -> None:
        super().__init__(store, connection)
        self.database, self.empty, self._seconds = database, database.snapshot(), 0.0
        self([])  # This sets the time limit.

    def run(self, call: Call, block: Sequence[Template] = ()) -> PGresult:
        """The result of the block's last statement. Raises SqlError."""
        if call.method == "reset" and not block and "reset" not in self.store.file.blocks:
            self.database.restore(self.empty)
            return self._libpq.make_empty_result(pq.ExecStatus.COMMAND_OK)
        self.start(call, block)
        results = []
        try:
            while self.statement:
                results.append(self._libpq.exec_(self.statement.text.encode()))
                self.advance(results[-1])
        finally:
            self.finish()
        return results[-2] if len(results) > 1 else results[0]  # Several end with a COMMIT.

    def answer(self, call: Call) -> Any:
        """Raises SqlError."""
        result, method = self.run(call), call.method
        if method not in QUERIES:
            return None
        line = self.store.file.blocks[method][-1].line
        cells = [row[0] or "NULL" for row in cells_of(result) if row]
        if method == "check":
            fault = "it gave false" * ("f" in cells)
            if self.store.audit and not line:
                fault = self.store.audit(rows_of("", result))
            if fault:
                raise SqlError(fault, line)
            return None
        try:
            if method not in ("parent", "depth"):
                return list(map(self.store.node, cells))
            [cell] = cells or ["NULL"]
            if method == "depth":
                return int(cell)
            return None if cell == "NULL" else self.store.node(cell)
        except ValueError:
            shown = ", ".join(cells[:12]) or "no row"
            raise SqlError(f"{method} cannot answer with {shown}", line) from None

    def __call__(self, calls: Sequence[Call], *, hurried: bool = False) -> list[Any]:
        file, results = self.store.file, []
        if self._seconds != (seconds := file.timeout / HURRY**hurried):
            self._seconds = seconds
            self.connection.execute(f"SET statement_timeout = {round(1000 * seconds)}")
        for call in calls:
            try:
                results.append(self.answer(call))
            except SqlError as error:
                if error.code == CANCELLED:
                    what = f"hung: it did not return within {file.timeout} s"
                    return [*results, Fault(what, hung=True)]
                said = error.at(file.path) if error.line else error.message
                if call.method not in EDITS or RUNAWAY in said:
                    return [*results, Fault(f"failed: {said}")]
                results.append(said)
        return results
