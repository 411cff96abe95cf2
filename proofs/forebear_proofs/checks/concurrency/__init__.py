"""Claims about a store in PostgreSQL: edits that race, are cut off, or come two at once."""

from __future__ import annotations

import contextlib
import itertools
import logging
import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import psycopg

from forebear.errors import ForebearError
from forebear_fuzz.numberings import numbered_forests
from forebear_proofs.checks.concurrency import batches, counterexamples, scenarios
from forebear_proofs.checks.concurrency.runner import Runner, SharedStore
from forebear_proofs.checks.concurrency.scenarios import Scenario
from forebear_proofs.checks.concurrency.scheduler import DivergenceError, HangError, following
from forebear_proofs.checks.fuzzing import seed_of
from forebear_proofs.checks.stores import store_claim
from forebear_proofs.checks.stores.contract import Call, Contract
from forebear_proofs.claims import (
    PASSING,
    Claim,
    Counterexample,
    Findings,
    Method,
    Outcome,
    Part,
    Profile,
    Settings,
)

Check: TypeAlias = Callable[[Runner], Counterexample | None]


class Scope(NamedTuple):
    nodes: int
    preemptions: int
    # Of three sessions: how many schedules are sampled, and on how many nodes.
    samples: int
    sampled_nodes: int


_SQL: dict[Profile, Scope] = {
    "quick": Scope(3, 2, 600, 6),
    "full": Scope(4, 2, 4000, 10),
    "deep": Scope(5, 3, 40_000, 16),
}
# An ORM sends several times as many statements, and takes longer over each.
_ADAPTER: dict[Profile, Scope] = {
    "quick": Scope(2, 1, 120, 6),
    "full": Scope(3, 2, 1000, 10),
    "deep": Scope(4, 2, 10_000, 16),
}
_SAMPLES_TO_A_FOREST, _SAMPLES_TO_A_PART = 10, 1000


def claims_for(name: str, store: SharedStore, settings: Settings) -> list[Claim]:
    assert settings.postgres is not None
    contract, isolation, seed = store.contract, settings.postgres.isolation, seed_of(settings)
    scope = (_SQL if store.is_sql else _ADAPTER)[settings.profile]
    caps = [cap for cap in (settings.max_nodes, contract.limits.nodes) if cap]
    # The one root is as a forest's unseen one, so it comes on top.
    nodes = min([scope.nodes + contract.single_root, *caps])
    forests = f"{'tree' if contract.single_root else 'forest'} of up to {nodes} nodes"
    if "nodes" not in contract.methods:
        notice = "%s: with no nodes query, a stray row that a race leaves may go unseen"
        logging.getLogger("forebear").info(notice, name)
    replayed = scenarios.parse(settings.replay, contract) if settings.replay else None

    def claim(
        suffix: str, statement: str, words: str, bounds: dict[str, int], parts: list[Part]
    ) -> Claim:
        method: Method = "fuzz" if suffix.endswith("fuzz") else "exhaustive"
        if replayed and suffix != "batches":
            words, check = f"only {settings.replay}", partial(_replay, *replayed, scope.preemptions)
            parts = [partial(_part, store, len(replayed[0].edits), method, [check])]
        words, bounds = f"{words}; {isolation.upper()}", bounds | {isolation: 1}
        return store_claim(
            f"{name}.edits.{suffix}", method, contract, words, bounds, parts.copy, statement
        )

    def on_each(groups: Sequence[Sequence[Check]], sessions: int) -> list[Part]:
        return [partial(_part, store, sessions, "exhaustive", group) for group in groups if group]

    def legal(starts: Sequence[tuple[Call, ...]]) -> list[tuple[Call, ...]]:
        return [start for start in starts if scenarios.can_be_built(contract, start)]

    starts = legal([start for size in range(nodes + 1) for start in scenarios.shapes(size)])
    pairs, singles = (
        [partial(_every_schedule, partial(kind, start=each), scope.preemptions) for each in starts]
        for kind in (scenarios.pairs, scenarios.singles)
    )
    samples = [
        partial(_samples, f"{seed} {index}", scope.sampled_nodes)
        for index in range(scope.samples // _SAMPLES_TO_A_FOREST)
    ]
    sampled_parts = _in_groups(samples, _SAMPLES_TO_A_PART // _SAMPLES_TO_A_FOREST)
    serial = "the result is that of some serial order of those that returned"
    claims = [
        claim(
            "concurrent",
            f"When two edits race, {serial}.",
            f"every pair of edits of every {forests}, in every interleaving of their statements "
            f"with up to {scope.preemptions} preemption{'s' * (scope.preemptions > 1)}",
            {"nodes": nodes, "preemptions": scope.preemptions},
            on_each([pairs[:3], *_in_groups(pairs[3:], 1)], 2),
        ),
        claim(
            "concurrent.fuzz",
            f"When three edits race, {serial}.",
            f"{scope.samples:,} sampled schedules on up to {scope.sampled_nodes} nodes, with any "
            f"number of preemptions, seed {seed}",
            {"examples": scope.samples, "nodes": scope.sampled_nodes},
            [partial(_part, store, 3, "fuzz", group) for group in sampled_parts],
        ),
        claim(
            "interrupted",
            "An edit whose connection is cut is made whole, or not at all.",
            f"every edit of every {forests}, cut before each of its statements",
            {"nodes": nodes},
            on_each(_in_groups(singles, 20 if store.is_sql else 3), 1),
        ),
    ]
    if store.has_batches:
        # Rows are met in the order of their ids, so here each numbering is another case.
        numbered = [list(numbered_forests(size)) for size in range(min(nodes, 4) + 1)]
        starts = legal([scenarios.adds_of(parents) for each in numbered for parents in each])
        methods = [each for each in ("move", "remove", "add") if each in contract.methods]
        checks = [partial(batches.check, method, start) for method in methods for start in starts]
        claims.append(
            claim(
                "batches",
                "One statement that adds, moves or removes two rows is right, or refused whole.",
                f"every such statement on up to {min(nodes, 4)} nodes, under every numbering",
                {"nodes": min(nodes, 4)},
                on_each(_in_groups(checks, 75), 0),
            )
        )
    return claims


def _in_groups(checks: Sequence[Check], size: int) -> list[Sequence[Check]]:
    return [checks[start : start + size] for start in range(0, len(checks), size)]


def _part(store: SharedStore, sessions: int, method: Method, checks: Sequence[Check]) -> Outcome:
    try:
        with store.clients(sessions) as clients:
            runner = Runner(store, clients)
            if found := next(filter(None, (check(runner) for check in checks)), None):
                return Outcome("refuted", runner.schedules, found)
    except (ForebearError, psycopg.Error) as error:
        return Outcome("error", detail=str(error))
    findings = Findings(counts={"raised": runner.raised})
    return Outcome(PASSING[method], runner.schedules, findings=findings)


@contextlib.contextmanager
def _errors_naming(scenario: Scenario) -> Iterator[None]:
    try:
        yield
    except HangError as hang:
        replay = f"--replay '{scenario} | {hang.trace.schedule}'"
        raise ForebearError(f"a schedule hangs: {hang.what}\nto run it alone: {replay}") from None
    except DivergenceError:
        raise ForebearError(
            f"the sessions cannot follow a schedule of {scenario}; an edit must send the same "
            "statements each time, one after another"
        ) from None


def _every_schedule(
    listed: Callable[[Contract], list[Scenario]], preemptions: int, runner: Runner
) -> Counterexample | None:
    """Smaller forests come first, so a failure needs no shrinking."""
    for scenario in listed(runner.contract):
        with _errors_naming(scenario):
            if failure := runner.explore(scenario, preemptions):
                return counterexamples.of_schedule(runner, failure)
    return None


def _samples(seed: str, nodes: int, runner: Runner) -> Counterexample | None:
    draw = random.Random(seed)
    drawn = scenarios.sampled(runner.contract, draw, draw.randint(3, nodes))
    for scenario in itertools.islice(drawn, _SAMPLES_TO_A_FOREST):
        # Its own generator, so that the length of one schedule does not alter the next scenario.
        choose = partial(_at_random, random.Random(draw.random()), draw.choice([0.2, 0.5, 1]))
        with _errors_naming(scenario):
            if failure := runner.failure(scenario, runner.run(scenario, choose)):
                return counterexamples.of_schedule(runner, counterexamples.shrunk(runner, failure))
    return None


def _at_random(draw: random.Random, chance: float, place: int, options: str, running: str) -> str:
    return running if running and draw.random() > chance else draw.choice(options)


def _replay(
    scenario: Scenario, schedule: str, preemptions: int, runner: Runner
) -> Counterexample | None:
    if not schedule:
        return _every_schedule(lambda _: [scenario], preemptions, runner)
    with _errors_naming(scenario):
        # A first call may send statements that later ones do not.
        runner.run(scenario, following(""))
        runner.schedules = runner.raised = 0
        trace = runner.run(scenario, following(schedule, strictly=False), truncate=True)
        failure = runner.failure(scenario, trace)
        return failure and counterexamples.of_schedule(runner, failure)
