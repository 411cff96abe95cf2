"""A user's class or program that keeps its state in PostgreSQL: one copy for each session."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TypeAlias
from urllib.parse import quote, urlencode

from forebear.errors import ForebearError
from forebear_proofs.adapters import postgres
from forebear_proofs.adapters.proxy import Proxy
from forebear_proofs.adapters.sandbox import Fault, Sandbox, Subject
from forebear_proofs.checks import concurrency, stores
from forebear_proofs.checks.concurrency.runner import Clients, SharedStore
from forebear_proofs.checks.concurrency.snapshots import Database
from forebear_proofs.checks.stores.contract import RESET, Call
from forebear_proofs.checks.stores.replay import Player, ReopeningPlayer, Target
from forebear_proofs.claims import Claim, Postgres, Settings

_VARIABLES = {"host": "PGHOST", "port": "PGPORT", "user": "PGUSER", "password": "PGPASSWORD"}
# A session may be held for as long as the others run. The scheduler says when it has hung.
_HELD_SECONDS = 24 * 3600
_SET_UP_SECONDS = 60
# In a race, a statement gets this many times a call's limit: load must never look like a hang.
_PATIENCE = 6

PlayerOf: TypeAlias = Callable[[Subject, Sandbox], Player]


def claims_for(
    name: str, subject: Subject, target: Target, player: PlayerOf, settings: Settings
) -> list[Claim]:
    """The claims about one call at a time run on the server too."""
    server = settings.postgres
    assert server is not None
    alone = partial(ReopeningPlayer, partial(_player, subject, server, player))
    shared = SharedStore(
        target.contract, partial(_clients, subject, server, player), _PATIENCE * subject.timeout
    )
    claims = stores.claims_for(name, replace(target, player=alone), settings)
    return claims + concurrency.claims_for(name, shared, settings)


def environment(server: Postgres, database: str, proxy: str = "") -> dict[str, str | None]:
    """None unsets a variable: one such as PGSERVICE would lead the store to another database."""
    given = {key: server.parameters.get(key, "") for key in _VARIABLES}
    given |= {"host": proxy, "port": "5432"} if proxy else {}
    account = ":".join(quote(given[key], safe="") for key in ("user", "password") if given[key])
    host = given["host"]
    if host.startswith("/"):
        # Of the ways to name a socket in a URL, the most drivers read this one.
        query = urlencode({key: value for key, value in given.items() if value}, quote_via=quote)
        url = f"postgresql:///{database}?{query}"
    else:
        url = f"postgresql://{account}@{f'[{host}]' if ':' in host else host}:{given['port']}"
        url += f"/{database}"
    inherited = dict.fromkeys(name for name in os.environ if name.startswith("PG"))
    own = {variable: given[key] or None for key, variable in _VARIABLES.items()}
    return inherited | own | {"PGDATABASE": database, "DATABASE_URL": url}


def _call(sandbox: Sandbox, method: str) -> None:
    try:
        sandbox.call("call", [(False, method)], _SET_UP_SECONDS)
    except Fault as fault:
        raise ForebearError(f"{method} {fault.what}\n{fault.traceback}".strip()) from None


@contextlib.contextmanager
def _set_up(subject: Subject, server: Postgres) -> Iterator[tuple[Sandbox, str]]:
    """A copy that has set up a scratch database, and that database's name."""
    with (
        postgres.scratch_database(server) as name,
        Sandbox(subject.source, environment(server, name)) as sandbox,
    ):
        if "setup" in subject.methods:
            _call(sandbox, "setup")
        yield sandbox, name
        if "close" in subject.methods:
            _call(sandbox, "close")


@contextlib.contextmanager
def _player(subject: Subject, server: Postgres, player: PlayerOf) -> Iterator[Player]:
    with _set_up(subject, server) as (sandbox, _):
        yield player(subject, sandbox)


@contextlib.contextmanager
def _clients(subject: Subject, server: Postgres, player: PlayerOf, count: int) -> Iterator[Clients]:
    with contextlib.ExitStack() as stack:
        sandbox, name = stack.enter_context(_set_up(subject, server))
        # A store with no setup may make its tables now.
        _call(sandbox, "reset")
        connection = stack.enter_context(postgres.connect(server, name))
        sessions = []
        for _ in range(count):
            folder = stack.enter_context(tempfile.TemporaryDirectory(dir=server.folder))
            sessions.append(ProxiedSession(subject, server, name, folder))
            stack.callback(sessions[-1].close)
        database = Database(connection, _PATIENCE * subject.timeout)
        yield Clients(database, player(subject, sandbox), sessions)


class ProxiedSession:
    """A copy whose connections lead through a proxy, which holds each statement back."""

    def __init__(self, subject: Subject, server: Postgres, database: str, folder: str) -> None:
        self._subject, self._proxy = subject, Proxy(folder, server.parameters)
        self._sandbox = Sandbox(subject.source, environment(server, database, folder))
        self._thread = ThreadPoolExecutor(1)
        self._call: Future[str] | None = None
        # False at first, and once its connections have been cut.
        self._is_ready = False
        self.statement: str | None = None
        self.raised = self.error = ""
        self.pid = 0

    def pids(self) -> set[int]:
        return self._proxy.pids()

    def prepare(self) -> None:
        """Some drivers connect again only after a call has failed, and others never do."""
        for attempt in range(3 * (not self._is_ready)):
            if attempt == 2:
                self._sandbox.close()
            if not (failed := self._alone(RESET.method)):
                self._is_ready = True
                return
        if not self._is_ready:
            raise ForebearError(f"through the proxy, reset {failed}")

    def _alone(self, method: str) -> str:
        self._submit(method, (), _SET_UP_SECONDS)
        while True:
            if self.wait(1):
                if self.statement is None:
                    return self.raised
                self.release()

    def start(self, edit: Call) -> None:
        self._submit(edit.method, edit.arguments, _HELD_SECONDS)

    def _submit(self, method: str, arguments: tuple[object, ...], seconds: float) -> None:
        def call() -> str:
            try:
                reply = self._sandbox.call("call", [(False, method, *arguments)], seconds)
            except Fault as fault:
                return fault.what
            return reply.results[0] or ""

        self._proxy.begin()
        self._call = self._thread.submit(call)
        self._call.add_done_callback(lambda _: self._proxy.wake())

    def release(self) -> None:
        self.pid = self._proxy.release()

    def wait(self, seconds: float) -> bool:
        proxy, call = self._proxy, self._call
        assert call is not None
        while True:
            has_returned = call.done()
            is_settled = not proxy.busy and (has_returned or proxy.statement is not None)
            # What the client sent before it returned must be read first.
            if not proxy.relay(0 if is_settled else seconds):
                break
        if is_settled:
            self.statement, self.error = proxy.statement, proxy.error
            self.raised = call.result() if has_returned else ""
        return is_settled

    def expect_deadlock(self) -> None:
        self._proxy.deadlocked = True

    def cut(self) -> None:
        self._proxy.cut()
        self._is_ready = False

    def finish(self) -> None:
        if self._proxy.in_transaction:
            self.cut()
            self.wait(_PATIENCE * self._subject.timeout)
        # With no connection left, it may have crashed.
        self._is_ready &= not (self.raised and not self.pids())

    def close(self) -> None:
        has_ended = self._call is not None and self._call.done() and self.statement is None
        if has_ended and self._is_ready and "close" in self._subject.methods:
            self._alone("close")
        self._proxy.close()
        self._sandbox.close()
        self._thread.shutdown(wait=False)
