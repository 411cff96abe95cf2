"""Claims about a store in PostgreSQL: edits that race, are cut off, or come two at once."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from random import Random
from typing import Literal, TypeAlias

import psycopg

from forebear.errors import ForebearError
from forebear_proofs.checks import stores
from forebear_proofs.checks.concurrency import batches, counterexamples, scenarios
from forebear_proofs.checks.concurrency.runner import Copies, Runner
from forebear_proofs.checks.concurrency.scenarios import Scenario
from forebear_proofs.checks.concurrency.scheduler import following
from forebear_proofs.checks.fuzzing import seed_of
from forebear_proofs.checks.stores.contract import Call, Contract
from forebear_proofs.checks.stores.replay import CheckedStore, Client, Failure
from forebear_proofs.checks.stores.small_forests import forests
from forebear_proofs.claims import Claim, Counterexample, Outcome, Part, Profile, Settings, Status

# Given the number of sessions, it makes a scratch database. It pickles.
Connect: TypeAlias = Callable[[int], contextlib.AbstractContextManager[Copies]]
Kind: TypeAlias = Literal["adapter", "blocks", "plain table"]
Check: TypeAlias = Callable[[Runner], Counterexample | None]

# For pairs of edits, the nodes and the preemptions; for three, the samples and their nodes.
_SQL: dict[Profile, tuple[int, int, int, int]] = {
    "quick": (3, 2, 600, 6),
    "full": (4, 2, 4000, 10),
    "deep": (5, 3, 40_000, 16),
}
# An ORM sends several times as many statements, and takes longer over each.
_ADAPTER: dict[Profile, tuple[int, int, int, int]] = {
    "quick": (2, 1, 120, 6),
    "full": (3, 2, 1000, 10),
    "deep": (4, 2, 10_000, 16),
}
_SAMPLES_TO_A_FOREST = 10


def claims_for(
    name: str,
    contract: Contract,
    connect: Connect,
    script: Callable[[Contract, Failure], str],
    kind: Kind,
    settings: Settings,
) -> list[Claim]:
    """The claims about one call at a time run on the server too."""
    assert settings.postgres is not None
    isolation, seed = settings.postgres.isolation, seed_of(settings)
    nodes, bound, samples, larger = (_ADAPTER if kind == "adapter" else _SQL)[settings.profile]
    nodes = stores.capped(nodes, contract, settings)
    small = f"{'tree' if contract.single_root else 'forest'} of up to {nodes} nodes"
    if "nodes" not in contract.methods:
        notice = "%s: with no nodes query, a stray row that a race leaves may go unseen"
        logging.getLogger("forebear").info(notice, name)
    replayed = scenarios.parse(settings.replay, contract) if settings.replay else None
    alone = CheckedStore(contract, partial(_alone, connect), script)
    claims = stores.claims_for(name, alone, settings)

    def claim(
        suffix: str, statement: str, scope: str, groups: Sequence[Sequence[Check]], **bounds: int
    ) -> None:
        sessions = {"interrupted": 1, "concurrent": 2, "concurrent.fuzz": 3}.get(suffix, 0)
        passing: Status = "tested" if sessions == 3 else "checked"
        if replayed and sessions:
            scope, sessions = f"only {settings.replay}", len(replayed[0].edits)
            groups = [[partial(_replay, *replayed, bound)]]
        part = partial(_part, contract, connect, sessions, passing)
        parts: list[Part] = [partial(part, each) for each in groups]
        claim_id, scope = f"{name}.edits.{suffix}", f"{scope}; {isolation.upper()}"
        bounds[isolation] = 1
        claims.append(stores.store_claim(claim_id, contract, scope, bounds, parts.copy, statement))

    def starts(most: int, *, by_shape: bool) -> list[tuple[Call, ...]]:
        every = (each for size in range(most + 1) for each in forests(size, by_shape=by_shape))
        adds = map(scenarios.adds_of, every)
        return [each for each in adds if scenarios.is_allowed(contract, Scenario(each, ()))]

    serial = "the result is that of some serial order of those that returned"
    pairs = [partial(_every_schedule, start, 2, bound) for start in starts(nodes, by_shape=True)]
    claim(
        "concurrent",
        f"When two edits race, {serial}.",
        f"every pair of edits of every {small}, in every interleaving of their statements "
        f"with up to {bound} preemption{'s' * (bound > 1)}",
        [pairs[:3], *_in_groups(pairs[3:], 1)],
        nodes=nodes,
        preemptions=bound,
    )
    seeds = [f"{seed} {index}" for index in range(samples // _SAMPLES_TO_A_FOREST)]
    claim(
        "concurrent.fuzz",
        f"When three edits race, {serial}.",
        f"{samples:,} sampled schedules on up to {larger} nodes, with any number of "
        f"preemptions, seed {seed}",
        _in_groups([partial(_samples, each, larger) for each in seeds], 100),
        examples=samples,
        nodes=larger,
    )
    cuts = [partial(_every_schedule, start, 1, 0) for start in starts(nodes, by_shape=True)]
    claim(
        "interrupted",
        "An edit whose connection is cut is made whole, or not at all.",
        f"every edit of every {small}, cut before each of its statements",
        _in_groups(cuts, 3 if kind == "adapter" else 20),
        nodes=nodes,
    )
    if kind == "plain table":
        # Rows are met in the order of their ids, so here each numbering is another case.
        numbered = starts(nodes := min(nodes, 4), by_shape=False)
        methods = [each for each in ("move", "remove", "add") if each in contract.methods]
        checks = [partial(batches.check, each, start) for each in methods for start in numbered]
        claim(
            "batches",
            "One statement that adds, moves or removes two rows is right, or refused whole.",
            f"every such statement on up to {nodes} nodes, under every numbering",
            _in_groups(checks, 75),
            nodes=nodes,
        )
    return claims


def _in_groups(checks: Sequence[Check], size: int) -> list[Sequence[Check]]:
    return [checks[start : start + size] for start in range(0, len(checks), size)]


@contextlib.contextmanager
def _alone(connect: Connect) -> Iterator[Client]:
    with connect(0) as copies:
        yield copies.client


def _part(
    contract: Contract, connect: Connect, sessions: int, passing: Status, checks: Sequence[Check]
) -> Outcome:
    try:
        with connect(sessions) as copies:
            runner = Runner(contract, copies)
            if found := next(filter(None, (check(runner) for check in checks)), None):
                return Outcome("refuted", runner.schedules, found)
    except (ForebearError, psycopg.Error) as error:
        return Outcome("error", detail=str(error))
    return Outcome(passing, runner.schedules, findings={"counts": {"raised": runner.raised}})


def _every_schedule(
    start: tuple[Call, ...], sessions: int, preemptions: int, runner: Runner
) -> Counterexample | None:
    """Smaller forests come first, so a failure needs no shrinking."""
    for scenario in scenarios.every(runner.contract, start, sessions):
        if failing := runner.explore(scenario, preemptions):
            return counterexamples.of_schedule(runner, failing)
    return None


def _samples(seed: str, nodes: int, runner: Runner) -> Counterexample | None:
    draw = Random(seed)
    drawn = scenarios.sampled(runner.contract, draw, draw.randint(3, nodes))
    for scenario in itertools.islice(drawn, _SAMPLES_TO_A_FOREST):
        # Its own generator, so that the length of one schedule does not alter the next scenario.
        choose = partial(_at_random, Random(draw.random()), draw.choice([0.2, 0.5, 1]))
        if runner.fault(execution := runner.run(scenario, choose)):
            return counterexamples.of_schedule(runner, counterexamples.shrink(runner, execution))
    return None


def _at_random(draw: Random, chance: float, place: int, options: str, running: str) -> str:
    return running if running and draw.random() > chance else draw.choice(options)


def _replay(scenario: Scenario, schedule: str, bound: int, runner: Runner) -> Counterexample | None:
    if not schedule:
        failing = runner.explore(scenario, bound)
        return counterexamples.of_schedule(runner, failing) if failing else None
    # A first call may send statements that later ones do not.
    runner.run(scenario, following(""))
    runner.schedules = runner.raised = 0
    execution = runner.run(scenario, following(schedule, strictly=False), truncate=True)
    return counterexamples.of_schedule(runner, execution) if runner.fault(execution) else None
