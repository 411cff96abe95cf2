"""From a schedule that failed to a small counterexample, with the rows that it should have left."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from forebear_proofs.checks.concurrency.runner import Failure, Runner, outcomes
from forebear_proofs.checks.concurrency.scenarios import Scenario, is_allowed, serial_results
from forebear_proofs.checks.concurrency.scheduler import NAMES, following
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.checks.stores.counterexamples import edges_of
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.claims import Counterexample, Expected, Race

_PREEMPTIONS = 2


def shrunk(runner: Runner, failure: Failure) -> Failure:
    """Drop sessions and nodes for as long as some schedule still fails."""
    while True:
        smaller = (each for each in _smaller(failure.scenario) if is_allowed(runner.contract, each))
        found = next(filter(None, (runner.explore(each, _PREEMPTIONS) for each in smaller)), None)
        if found is None:
            return runner.explore(failure.scenario, 1) or failure
        failure = found


def _smaller(scenario: Scenario) -> Iterator[Scenario]:
    start, edits = scenario
    for place in range(len(edits) if len(edits) > 2 else 0):
        yield Scenario(start, edits[:place] + edits[place + 1 :])
    named = {node for edit in edits for node in (edit.node, edit.other)}
    for gone in (add for add in reversed(start) if add.node not in named):
        kept = [add for add in start if add != gone]
        raised = (add._replace(other=gone.other) if add.other == gone.node else add for add in kept)
        yield Scenario(tuple(raised), edits)


def of_schedule(runner: Runner, failure: Failure) -> Counterexample:
    """It is run again, as `--replay` would run it."""
    scenario, schedule = failure.scenario, failure.trace.schedule
    trace = runner.run(scenario, following(schedule, strictly=False), truncate=True)
    again = runner.failure(scenario, trace)
    reason = again.reason if again else f"{failure.reason}; it passed when it was run again"
    trace = trace if again else failure.trace
    expected = [
        (", then ".join(NAMES[each] for each in order), [scenario.edits[i] for i in order], forest)
        for sessions in outcomes(trace)
        for order, forest in serial_results(runner.contract, scenario, sessions)
    ]
    # If the edits make a cycle in any order, one of them should have failed.
    for place, edit in enumerate(scenario.edits if not expected else ()):
        for _, forest in serial_results(runner.contract, scenario, [place]):
            expected.append((f"{NAMES[place]} alone", [edit], forest))
    race = Race(
        sessions={name: str(edit) for name, edit in zip(NAMES, scenario.edits, strict=False)},
        steps=trace.steps,
        holds=[],
        expected=[],
        schedule=f"{scenario} | {trace.schedule}",
    )
    return described(runner, scenario, reason, race, expected)


def described(
    runner: Runner,
    scenario: Scenario,
    reason: str,
    race: Race,
    expected: Sequence[tuple[str, Sequence[Call], Forest]],
) -> Counterexample:
    """Add the rows that the database holds now, and those that the store gives for each expected
    forest when it makes these edits one at a time."""
    database, start = runner.database, runner.built(scenario.start)
    tables = database.changed(runner.empty, start, database.snapshot())
    race["holds"] = database.tables(tables)
    for title, edits, forest in expected or [("", [], Forest(runner.contract, scenario.start))]:
        if edges_of(forest) in [each["forest"] for each in race["expected"]]:
            continue
        database.restore(start)
        for edit in edits:
            runner.clients.player.play([edit], hurried=False)
        rows = [] if runner.difference(forest, database.rows()) else database.tables(tables)
        race["expected"].append(Expected(after=title, forest=edges_of(forest), tables=rows))
    return Counterexample(
        reason=reason,
        edits=[f"store.{call}" for call in scenario.start],
        before=edges_of(Forest(runner.contract, scenario.start)),
        race=race,
    )
