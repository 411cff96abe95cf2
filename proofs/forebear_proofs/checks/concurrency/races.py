"""What each claim tries on one forest. Each check gives a counterexample, or None."""

import itertools
from collections.abc import Sequence
from functools import partial
from random import Random
from typing import TypeAlias

from forebear_proofs.checks.concurrency import scenarios
from forebear_proofs.checks.concurrency.runner import Runner, in_words
from forebear_proofs.checks.concurrency.scenarios import Scenario, Start, serial_results
from forebear_proofs.checks.concurrency.scheduler import NAMES, Execution, following
from forebear_proofs.checks.stores.contract import Call, Contract, Method
from forebear_proofs.checks.stores.counterexamples import without_nodes
from forebear_proofs.checks.stores.model import CallSequence, Forest
from forebear_proofs.claims import Counterexample, Expected, Race, Step

# Each forest that would be right, with a title and the calls that lead to it.
_Right: TypeAlias = Sequence[tuple[str, Sequence[Call], Forest]]

SAMPLES = 10  # of one forest


def every_schedule(
    start: Start, sessions: int, bound: int, runner: Runner
) -> Counterexample | None:
    """Smaller forests come first, so a failure needs no shrinking."""
    tries = (runner.explore(x, bound) for x in scenarios.every(runner.contract, start, sessions))
    return next((_describe(runner, failing) for failing in tries if failing), None)


def sampled(seed: str, nodes: int, runner: Runner) -> Counterexample | None:
    def at_random(own: Random, chance: float, place: int, options: str, running: str) -> str:
        return running if running and own.random() > chance else own.choice(options)

    draw = Random(seed)
    drawn = scenarios.sampled(runner.contract, draw, draw.randint(3, nodes))
    for scenario in itertools.islice(drawn, SAMPLES):
        # Its own generator, so that the length of one schedule does not alter the next scenario.
        choose = partial(at_random, Random(draw.random()), draw.choice([0.2, 0.5, 1]))
        if runner.fault(execution := runner.run(scenario, choose)):
            return _describe(runner, _shrunk(runner, execution))
    return None


def replay(scenario: Scenario, schedule: str, bound: int, runner: Runner) -> Counterexample | None:
    if not schedule:
        failing = runner.explore(scenario, bound)
        return _describe(runner, failing) if failing else None
    # A first call may send statements that later ones do not.
    runner.run(scenario, following(""))
    runner.schedules = runner.raised = 0
    execution = runner.run(scenario, following(schedule, strictly=False), truncate=True)
    return _describe(runner, execution) if runner.fault(execution) else None


def batches(method: Method, start: Start, runner: Runner) -> Counterexample | None:
    """One statement that adds, moves or removes two rows of a plain table."""
    contract, before = runner.contract, Forest(runner.contract, start)
    assert runner.copies.batch is not None
    # A new row may be the parent of the other, and come before it or after it.
    nodes, new = sorted(before.parents), [len(start) + 1, len(start) + 2] * (method == "add")
    places = [None] if method == "remove" else [None, *nodes, *new]
    pairs = itertools.combinations(new or nodes, 2)
    for (one, two), first, second in itertools.product(pairs, places, places):
        adds = _adds_after(before, batch := [Call(method, one, first), Call(method, two, second)])
        after = CallSequence(contract, adds or ())
        is_allowed = contract.refuses if adds is None else after.calls[1:] == adds
        if not is_allowed or (new and (first == one or second == two)):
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
        return _with_rows(runner, start, reason, race, [("", after.calls, after.forest)])
    return None


def _adds_after(before: Forest, batch: list[Call]) -> list[Call] | None:
    """Those that build the forest that the statement should leave. None if it makes a cycle."""
    if batch[0].method == "remove":
        return CallSequence(Contract(), before.additions() + batch).forest.additions()
    parents = before.parents | {call.node or 0: call.other for call in batch}
    adds = scenarios.adds_of([(parents[node] or 0) - 1 for node in sorted(parents)])
    # The nodes of a cycle are reached from no root.
    return list(adds) if len(adds) == len(parents) else None


def _shrunk(runner: Runner, failing: Execution) -> Execution:
    """Drop sessions and nodes for as long as some schedule of up to two preemptions fails."""
    while True:
        contract, (start, edits) = runner.contract, failing.scenario
        smaller = [Scenario(start, edits[:i] + edits[i + 1 :]) for i in range(3) if len(edits) > 2]
        for add in reversed(start):
            smaller.append(Scenario((*without_nodes(contract, [*start], {add.node or 0}),), edits))
        tries = (runner.explore(x, 2) for x in smaller if scenarios.is_allowed(contract, x))
        if (found := next(filter(None, tries), None)) is None:
            return runner.explore(failing.scenario, 1) or failing
        failing = found


def _describe(runner: Runner, failing: Execution) -> Counterexample:
    """It is run again, as `--replay` would run it."""
    start, edits = scenario = failing.scenario
    again = runner.run(scenario, following(failing.schedule, strictly=False), truncate=True)
    if not (reason := runner.fault(again)):
        runner.database.restore(failing.rows)
        again, reason = failing, f"{runner.fault(failing)}; it passed when it was run again"
    results = partial(serial_results, runner.contract, scenario)
    # If the edits make a cycle in any order, one of them should have failed.
    alone = [(session,) for session in range(len(edits))]
    orders = results(again.made) or results(alone) or results([()])
    sessions = {name: str(edit) for name, edit in zip(NAMES, edits, strict=False)}
    race = Race(sessions=sessions, steps=again.steps, holds=[], expected=[])
    race["schedule"] = f"{scenario} | {again.schedule}"
    right = [
        (in_words(order) + " alone" * (len(order) == 1), [edits[i] for i in order], forest)
        for order, forest in orders
    ]
    return _with_rows(runner, start, reason, race, right)


def _with_rows(runner: Runner, start: Start, why: str, race: Race, right: _Right) -> Counterexample:
    """Add the rows that the database holds now, and those that the store gives for each right
    forest when it makes the calls one at a time."""
    database = runner.database
    versions = runner.empty, runner.built(start), database.snapshot()
    race["holds"] = database.changed_tables(*versions)
    for title, calls, forest in right:
        if forest.edges() not in [each["forest"] for each in race["expected"]]:
            database.restore(runner.built(start))
            for call in calls:
                runner.copies([call])
            is_right = not runner.difference(forest, database.snapshot())
            tables = database.changed_tables(*versions) if is_right else []
            race["expected"].append(Expected(after=title, forest=forest.edges(), tables=tables))
    edits, before = [f"store.{call}" for call in start], Forest(runner.contract, start).edges()
    return Counterexample(reason=why, edits=edits, before=before, race=race)
