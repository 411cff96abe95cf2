"""A user's class or program that keeps its state in PostgreSQL: one copy for each session."""

import contextlib
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from forebear.errors import ForebearError
from forebear_proofs.adapters import postgres
from forebear_proofs.adapters.proxy import Proxy
from forebear_proofs.adapters.sandbox import Sandbox, StoreClient, Subject
from forebear_proofs.checks.concurrency.database import Database
from forebear_proofs.checks.concurrency.runner import Copies
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.claims import Postgres
from forebear_proofs.faults import Fault

# A session may be held for as long as the others run. The scheduler says when it has hung.
_HELD_SECONDS, _SET_UP_SECONDS = 24 * 3600, 60
# In a race, a statement gets this many times a call's limit: load must never look like a hang.
_PATIENCE = 6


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


class _ProxiedSession(Proxy):
    """A copy whose connections lead through the proxy. Its calls are made from a thread."""

    _call: Future[str]

    def __init__(self, subject: Subject, server: Postgres, database: str, folder: str) -> None:
        super().__init__(folder, server.parameters)
        self._subject, self._thread = subject, ThreadPoolExecutor(1)
        self._sandbox = Sandbox(subject.source, postgres.environment(server, database, folder))
        # False at first, and once its connections have been cut.
        self._is_ready = False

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

        self.begin()
        self._call = self._thread.submit(call)
        self._call.add_done_callback(lambda _: self.wake())

    def wait(self, seconds: float) -> bool:
        while True:
            has_returned = self._call.done()
            is_settled = not self.is_busy and (has_returned or self.is_holding)
            # What the client sent before it returned must be read first.
            if not self.relay(0 if is_settled else seconds):
                break
        if is_settled:
            self.statement = self.statement if self.is_holding else None
            self.raised = self._call.result() if has_returned else ""
        return is_settled

    def cut(self) -> None:
        super().cut()
        self._is_ready = False

    def finish(self) -> None:
        if self.in_transaction:
            self.cut()
            self.wait(_PATIENCE * self._subject.timeout)
        # With no connection left, it may have crashed.
        self._is_ready &= not (self.raised and not self.pids())

    def close(self) -> None:
        is_idle = self._is_ready and self._call.done() and not self.statement
        if is_idle and "close" in self._subject.methods:
            self._alone("close")
        super().close()
        self._sandbox.close()
        self._thread.shutdown(wait=False)
