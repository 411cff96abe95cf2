"""One statement that adds, moves or removes two rows of a plain table."""

import itertools

from forebear_proofs.checks.concurrency.counterexamples import with_rows
from forebear_proofs.checks.concurrency.runner import Runner
from forebear_proofs.checks.concurrency.scenarios import adds_of
from forebear_proofs.checks.stores.contract import Call, Contract, Method
from forebear_proofs.checks.stores.model import CallSequence, Forest
from forebear_proofs.claims import Counterexample, Race, Step


def _batches(nodes: list[int], method: Method) -> list[list[Call]]:
    # A new row may be the parent of the other, and come before it or after it.
    new = [len(nodes) + 1, len(nodes) + 2] * (method == "add")
    places = [None] if method == "remove" else [None, *nodes, *new]
    return [
        [Call(method, one, first), Call(method, two, second)]
        for one, two in itertools.combinations(new or nodes, 2)
        for first, second in itertools.product(places, repeat=2)
        if not (new and (first == one or second == two))
    ]


def _adds_after(before: Forest, batch: list[Call]) -> list[Call] | None:
    """Those that build the forest that the statement should leave. None if it makes a cycle."""
    if batch[0].method == "remove":
        return CallSequence(Contract(), before.additions() + batch).forest.additions()
    parents = before.parents | {call.node or 0: call.other for call in batch}
    adds = adds_of([(parents[node] or 0) - 1 for node in sorted(parents)])
    # The nodes of a cycle are reached from no root.
    return list(adds) if len(adds) == len(parents) else None


def check(method: Method, start: tuple[Call, ...], runner: Runner) -> Counterexample | None:
    contract, before = runner.contract, Forest(runner.contract, start)
    assert runner.copies.batch is not None
    for batch in _batches(sorted(before.parents), method):
        adds = _adds_after(before, batch)
        after = CallSequence(contract, adds or ())
        if not (contract.refuses if adds is None else after.calls[1:] == adds):
            continue
        runner.database.restore(runner.built(start))
        statement, error = runner.copies.batch(batch)
        runner.schedules, runner.raised = runner.schedules + 1, runner.raised + bool(error)
        after = CallSequence(contract, start) if error or adds is None else after
        both = f"one statement for {batch[0]} and {batch[1]}"
        if adds is None and not error:
            reason = f"{both} makes a cycle, but was not refused"
        elif fault := runner.difference(after.forest, runner.database.snapshot()):
            reason = f"after {both}, {fault}"
        else:
            continue
        sent = [Step(session="A", statement=statement)]
        race = Race(sessions={"A": "two rows at once"}, steps=sent, holds=[], expected=[])
        return with_rows(runner, start, reason, race, [("", after.calls, after.forest)])
    return None
