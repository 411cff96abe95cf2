"""Make calls on a user's store, in its sandbox."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from forebear_proofs.adapters.sandbox import HURRY, Fault, Sandbox, Subject
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.checks.stores.replay import LOST, CallError, Client

# A load may well add its nodes one by one, and a check visit each.
_LOADED_PER_TIMEOUT = 100


@contextlib.contextmanager
def client_of(subject: Subject, sandbox: Sandbox | None = None) -> Iterator[Client]:
    loaded = 0

    def client(calls: Sequence[Call], *, short_timeout: bool = False) -> list[Any]:
        nonlocal loaded
        loaded = max(loaded * (calls[0].method != "reset"), *(len(each.parents) for each in calls))
        seconds = subject.timeout * max(1, loaded // _LOADED_PER_TIMEOUT) / HURRY**short_timeout
        try:
            return own.call("call", [(c.method, *c.arguments) for c in calls], seconds).results
        except Fault as fault:
            lost = [LOST] * (fault.job - len(fault.results))
            return [*fault.results, *lost, CallError(fault.what, fault.traceback, fault.hung)]

    with sandbox or Sandbox(subject.source) as own:
        yield client
