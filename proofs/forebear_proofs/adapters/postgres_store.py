"""A user's class or program that keeps its state in PostgreSQL: one copy for each session."""

import contextlib
import re
import select
import socket
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from forebear.errors import ForebearError
from forebear_proofs.adapters import postgres
from forebear_proofs.adapters.proxy import Link, send
from forebear_proofs.adapters.sandbox import Sandbox, StoreClient, Subject
from forebear_proofs.checks.concurrency.database import Database
from forebear_proofs.checks.concurrency.runner import Copies
from forebear_proofs.checks.concurrency.scheduler import Session, Statement
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.claims import Postgres
from forebear_proofs.faults import Fault

# A session may be held for as long as the others run. The scheduler says when it has hung.
_HELD_SECONDS, _SET_UP_SECONDS = 24 * 3600, 60
# In a race, a statement gets this many times a call's limit: load must never look like a hang.
_PATIENCE = 6
# What no other session can notice is sent at once, and shown with the next statement.
_UNNOTICED = re.compile(
    r"\s*((BEGIN|START TRANSACTION|SET(?! CONSTRAINTS)|SHOW|SAVEPOINT|RELEASE|DEALLOCATE)\b"
    r"[^;]*(;\s*|$))*;?\s*",
    re.IGNORECASE,
)


@contextlib.contextmanager
def connect(subject: Subject, server: Postgres, sessions: int) -> Iterator[Copies]:
    def call(method: str) -> None:
        try:
            if method in subject.methods:
                client.call("call", [(method,)], _SET_UP_SECONDS)
        except Fault as fault:
            raise ForebearError(f"{method} {fault.what}\n{fault.traceback}".strip()) from None

    with contextlib.ExitStack() as stack:
        name = stack.enter_context(postgres.scratch_database(server))
        client = stack.enter_context(StoreClient(subject, postgres.environment(server, name)))
        # A store with no setup may make its tables in its first reset.
        for method in ["setup", "reset"] if sessions else ["setup"]:
            call(method)
        connection, proxied = stack.enter_context(postgres.connect(server, name)), []
        for _ in range(sessions):
            folder = stack.enter_context(tempfile.TemporaryDirectory(dir=server.folder))
            session = _ProxiedSession(subject, server, name, folder)
            proxied.append(stack.enter_context(contextlib.closing(session)))
        yield Copies(Database(connection, _PATIENCE * subject.timeout), client, proxied)
        call("close")


class _ProxiedSession(Session):
    """A copy whose statements a proxy holds back. Its calls are made from a thread."""

    _call: Future[str]
    _held: Link | None = None
    # False at first, and once its connections have been cut.
    _is_ready = False

    def __init__(self, subject: Subject, server: Postgres, database: str, folder: str) -> None:
        self._subject, self._thread = subject, ThreadPoolExecutor(1)
        self._sandbox = Sandbox(subject.source, postgres.environment(server, database, folder))
        self._server, self._links = server.parameters, list[Link]()
        self._listener = socket.create_server(f"{folder}/.s.PGSQL.5432", family=socket.AF_UNIX)
        self._alarm, self._woken = socket.socketpair()

    def pids(self) -> set[int]:
        return {link.pid for link in self._links}

    def prepare(self) -> None:
        """Some drivers connect again only after a call has failed, and others never do."""
        for attempt in range(3):
            if attempt == 2 and not self._is_ready:
                self._sandbox.close()
            self._is_ready = self._is_ready or not self._alone("reset")
        if not self._is_ready:
            raise ForebearError(f"through the proxy, reset {self.raised}")

    def _alone(self, method: str) -> str:
        self._submit((method,), _SET_UP_SECONDS)
        while not (is_settled := self.wait(1)) or self.statement:
            if is_settled:
                self.release()
        return self.raised

    def start(self, edit: Call) -> None:
        self._submit((edit.method, *edit.arguments), _HELD_SECONDS)

    def _submit(self, job: tuple[object, ...], seconds: float) -> None:
        def call() -> str:
            try:
                return self._sandbox.call("call", [job], seconds)[0] or ""
            except Fault as fault:
                return fault.what

        self._unnoticed, self.error = list[str](), ""
        for link in self._links:
            link.is_open = False
        self._call = self._thread.submit(call)
        self._call.add_done_callback(lambda _: send(self._alarm, b"!"))  # This ends a `_relay`.

    def release(self) -> None:
        link, self._held, self.error = self._held, None, ""
        assert link is not None
        link.is_open, self.pid = True, link.pid
        self._forward(link)

    def wait(self, seconds: float) -> bool:
        while True:
            has_returned, is_holding = self._call.done(), bool(self._held and self._held.requests)
            is_busy = any(link.is_busy for link in self._links)
            is_settled = not is_busy and (has_returned or is_holding)
            # What the client sent before it returned must be read first.
            if not self._relay(0 if is_settled else seconds):
                break
        if is_settled:
            self.statement = self.statement if is_holding else None
            self.raised = self._call.result() if has_returned else ""
        return is_settled

    def cut(self) -> None:
        self.error, self._is_ready = "", False
        for link in self._links:
            link.hang_up()

    def finish(self) -> None:
        if any(link.in_transaction for link in self._links):
            self.cut()
            self.wait(_PATIENCE * self._subject.timeout)
        # With no connection left, it may have crashed.
        self._is_ready &= not (self.raised and not self._links)

    def close(self) -> None:
        is_idle = self._is_ready and self._call.done() and not self.statement
        if is_idle and "close" in self._subject.methods:
            self._alone("close")
        for each in self._alarm, *self._sockets():
            each.close()
        self._sandbox.close()
        self._thread.shutdown(wait=False)

    def _sockets(self) -> list[socket.socket]:
        ends = (end for link in self._links for end in (link.client, link.server))
        return [self._listener, self._woken, *(end for end in ends if end.fileno() >= 0)]

    def _relay(self, seconds: float) -> bool:
        """Handle what comes within this time, and say whether anything did."""
        ready, _, _ = select.select(self._sockets(), [], [], seconds)
        if self._woken in ready:
            self._woken.recv(64)
        if self._listener in ready:
            self._links.append(Link(self._listener.accept()[0], self._server))
        for link in self._links:
            if link.client in ready:
                link.read_client(self)
            if link.server in ready:
                link.read_server(self)
            self._forward(link)
        self._links = [link for link in self._links if link.server.fileno() >= 0]
        return bool(ready)

    def _forward(self, link: Link) -> None:
        while link.requests and not link.is_busy:
            *_, sql = link.requests[0]
            if not link.is_open and _UNNOTICED.fullmatch(sql):
                self._unnoticed += [sql.strip().rstrip(";")] * bool(sql.strip())
            elif not link.is_open:
                if not (self._held and self._held.requests):
                    text = ";\n".join([*self._unnoticed, sql])
                    self.statement = Statement(text, link.in_transaction)
                    self._held, self._unnoticed = link, []
                return
            link.forward()
