"""Connect a user's store, in its sandbox, to the claims about edits."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forebear_proofs.adapters.protocol import Description
from forebear_proofs.adapters.sandbox import HURRY, Fault, Sandbox, Subject
from forebear_proofs.adapters.trees import rooted
from forebear_proofs.checks import stores
from forebear_proofs.checks.stores.contract import EDITS, MAX_ID, QUERIES, Call, Contract
from forebear_proofs.checks.stores.replay import Stop, Target
from forebear_proofs.claims import Claim, Settings

# A load may well add its nodes one by one, and a check visit each.
_LOADED_PER_TIMEOUT = 100


class _Sandboxed:
    def __init__(self, subject: Subject, sandbox: Sandbox | None = None) -> None:
        self._sandbox, self._timeout = sandbox or Sandbox(subject.source), subject.timeout
        self._loaded = 0

    def play(self, calls: Sequence[Call], *, hurried: bool) -> tuple[list[Any], Stop | None]:
        earlier = 0 if calls[0].method == "reset" else self._loaded
        self._loaded = max(earlier, *(len(call.parents) for call in calls))
        seconds = self._timeout * max(1, self._loaded // _LOADED_PER_TIMEOUT) / HURRY**hurried
        jobs = [(call.method in QUERIES, call.method, *call.arguments) for call in calls]
        try:
            return self._sandbox.call("call", jobs, seconds).results, None
        except Fault as fault:
            return list(fault.results), Stop(fault.job, fault.what, fault.traceback, fault.hung)

    def close(self) -> None:
        self._sandbox.close()


def claims_for(name: str, described: Description, settings: Settings) -> list[Claim]:
    subject, attributes = described.subject, described.members.attributes
    contract = Contract(
        tuple(method for method in (*EDITS, *QUERIES) if method in subject.methods),
        subject.limits,
        ordered=bool(attributes.get("ordered")),
        single_root=bool(attributes.get("single_root")),
        refuses=bool(attributes.get("refusals")),
        max_id=min(attributes.get("max_id") or MAX_ID, MAX_ID),
    )
    if contract.single_root:
        own = [each._replace(parents=np.array(rooted(each), np.int32)) for each in settings.trees]
        settings = replace(settings, trees=tuple(own))
    source, player = subject.source, functools.partial(_Sandboxed, subject)
    is_command = source.kind == "command"
    made_by = source.where if is_command else f"{source.name}()"
    target = Target(made_by, player, contract, is_command)
    if settings.postgres is None:
        return stores.claims_for(name, target, settings)
    from forebear_proofs.adapters import postgres_store

    return postgres_store.claims_for(name, subject, target, _Sandboxed, settings)
