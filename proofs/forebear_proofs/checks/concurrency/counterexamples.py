"""From a schedule that failed to a small counterexample, with the rows that it should have left."""

from collections.abc import Sequence

from forebear_proofs.checks.concurrency.runner import Runner, in_words, maybe_made
from forebear_proofs.checks.concurrency.scenarios import Scenario, is_allowed, serial_results
from forebear_proofs.checks.concurrency.scheduler import NAMES, Execution, following
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.checks.stores.counterexamples import edges_of
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.shrinking import without_nodes
from forebear_proofs.claims import Counterexample, Expected, Race


def shrink(runner: Runner, failing: Execution) -> Execution:
    """Drop sessions and nodes for as long as some schedule of up to two preemptions fails."""
    while True:
        start, edits = failing.scenario
        smaller = [Scenario(start, edits[:i] + edits[i + 1 :]) for i in range(3) if len(edits) > 2]
        for add in reversed(start):
            kept = without_nodes(runner.contract, [*start], {add.node or 0})
            smaller.append(Scenario(tuple(kept), edits))
        tries = (runner.explore(each, 2) for each in smaller if is_allowed(runner.contract, each))
        if (found := next(filter(None, tries), None)) is None:
            return runner.explore(failing.scenario, 1) or failing
        failing = found


def of_schedule(runner: Runner, failing: Execution) -> Counterexample:
    """It is run again, as `--replay` would run it."""
    scenario, contract = failing.scenario, runner.contract
    again = runner.run(scenario, following(failing.schedule, strictly=False), truncate=True)
    if not (reason := runner.fault(again)):
        runner.database.restore(failing.rows)
        again, reason = failing, f"{runner.fault(failing)}; it passed when it was run again"
    made = maybe_made(again)
    orders = [each for sessions in made for each in serial_results(contract, scenario, sessions)]
    # If the edits make a cycle in any order, one of them should have failed.
    for session in range(0 if orders else len(scenario.edits)):
        orders += serial_results(contract, scenario, [session])
    race = Race(
        sessions={name: str(edit) for name, edit in zip(NAMES, scenario.edits, strict=False)},
        steps=again.steps,
        holds=[],
        expected=[],
        schedule=f"{scenario} | {again.schedule}",
    )
    expected = [
        (in_words(order) + " alone" * (len(order) == 1), [scenario.edits[i] for i in order], forest)
        for order, forest in orders or serial_results(contract, scenario, [])
    ]
    return with_rows(runner, scenario.start, reason, race, expected)


def with_rows(
    runner: Runner,
    start: tuple[Call, ...],
    reason: str,
    race: Race,
    expected: Sequence[tuple[str, Sequence[Call], Forest]],
) -> Counterexample:
    """Add the rows that the database holds now, and those that the store gives for each expected
    forest when it makes these calls one at a time."""
    database = runner.database
    versions = runner.empty, runner.built(start), database.snapshot()
    race["holds"] = database.changed_tables(*versions)
    for title, calls, forest in expected:
        if edges_of(forest) not in [each["forest"] for each in race["expected"]]:
            database.restore(runner.built(start))
            for call in calls:
                runner.copies.client([call])
            is_right = not runner.difference(forest, database.snapshot())
            tables = database.changed_tables(*versions) if is_right else []
            race["expected"].append(Expected(after=title, forest=edges_of(forest), tables=tables))
    edits, before = [f"store.{call}" for call in start], edges_of(Forest(runner.contract, start))
    return Counterexample(reason=reason, edits=edits, before=before, race=race)
