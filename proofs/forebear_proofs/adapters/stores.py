"""Connect a user's store, in its sandbox, to the claims about edits."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from forebear_proofs.adapters.sandbox import HURRY, Fault, Sandbox, Subject
from forebear_proofs.adapters.trees import rooted
from forebear_proofs.checks import stores
from forebear_proofs.checks.stores.contract import Call, contract_of
from forebear_proofs.checks.stores.counterexamples import python_script, shell_script
from forebear_proofs.checks.stores.replay import LOST, CallError, CheckedStore, Client
from forebear_proofs.claims import Claim, Settings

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


def claims_for(
    name: str, subject: Subject, attributes: Mapping[str, Any], settings: Settings
) -> list[Claim]:
    contract = contract_of(subject.methods, subject.limits, attributes)
    if contract.single_root:
        own = [each._replace(parents=np.array(rooted(each), np.int32)) for each in settings.trees]
        settings = replace(settings, trees=tuple(own))
    script = partial(python_script, f"{subject.source.name}()")
    if subject.source.kind == "command":
        script = partial(shell_script, subject.source.where)
    if settings.postgres is None:
        store = CheckedStore(contract, partial(client_of, subject), script)
        return stores.claims_for(name, store, settings)
    from forebear_proofs.adapters.postgres_store import connect
    from forebear_proofs.checks import concurrency

    copies = partial(connect, subject, settings.postgres, client_of)
    return concurrency.claims_for(name, contract, copies, script, "adapter", settings)
