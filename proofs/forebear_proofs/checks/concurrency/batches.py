"""One statement that adds, moves or removes two rows of a plain table."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from forebear_proofs.checks.concurrency.counterexamples import described
from forebear_proofs.checks.concurrency.runner import Runner
from forebear_proofs.checks.concurrency.scenarios import Scenario, can_be_built
from forebear_proofs.checks.stores.contract import Call, Method
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.claims import Counterexample, Race, Step


def _batches(forest: Forest, method: Method) -> Iterator[tuple[Call, Call]]:
    places = [None, *forest.parents]
    if method == "add":
        # A new row may be the parent of the other, and come before it or after it.
        one, two = len(places), len(places) + 1
        for first, second in itertools.product([*places, two], [*places, one]):
            yield Call(method, one, first), Call(method, two, second)
        return
    for one, two in itertools.combinations(sorted(forest.parents), 2):
        for first, second in itertools.product(places if method == "move" else [None], repeat=2):
            yield Call(method, one, first), Call(method, two, second)


def _steps_to(forest: Forest, batch: tuple[Call, Call]) -> list[Call] | None:
    """Single edits that do what the statement says. None if it makes a cycle."""
    made_a_root = [batch[0]._replace(other=None)] * (batch[0].method == "move")
    for edits in [*batch], [*reversed(batch)], [*made_a_root, *reversed(batch)]:
        after, steps = forest.copy(), []
        for edit in edits:
            if edit.other not in (None, *after.parents) or after.is_cycle(edit):
                break
            if edit.method != "remove" or edit.node in after.parents:
                after.apply(edit)
                steps.append(edit)
        else:
            return steps
    return None


def check(method: Method, start: tuple[Call, ...], runner: Runner) -> Counterexample | None:
    contract, before = runner.contract, Forest(runner.contract, start)
    assert runner.clients.batch is not None
    for batch in _batches(before, method):
        steps = _steps_to(before, batch)
        after = Forest(contract, [*start, *(steps or ())])
        if not (contract.refuses if steps is None else can_be_built(contract, after.additions())):
            continue
        runner.database.restore(runner.built(start))
        statement, error = runner.clients.batch(batch)
        runner.schedules, runner.raised = runner.schedules + 1, runner.raised + bool(error)
        both = f"one statement for {batch[0]} and {batch[1]}"
        if error or steps is None:
            steps, after = [], before
        if not error and not steps:
            reason = f"{both} makes a cycle, but was not refused"
        elif fault := runner.difference(after, runner.database.rows()):
            reason = f"after {both}, {fault}"
        else:
            continue
        sent = [Step(session="A", statement=statement)]
        race = Race(sessions={"A": "two rows at once"}, steps=sent, holds=[], expected=[])
        return described(runner, Scenario(start, batch), reason, race, [("", steps, after)])
    return None
