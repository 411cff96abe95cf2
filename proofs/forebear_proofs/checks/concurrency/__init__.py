"""Claims about a store in PostgreSQL: edits that race, are cut off, or come two at once."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias

import psycopg

from forebear.errors import ForebearError
from forebear_proofs.checks import stores
from forebear_proofs.checks.concurrency import races, scenarios
from forebear_proofs.checks.concurrency.runner import Copies, Runner
from forebear_proofs.checks.fuzzing import seed_of
from forebear_proofs.checks.stores.contract import Contract
from forebear_proofs.checks.stores.replay import CheckedStore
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
_SERIAL = "the result is that of some serial order of those that returned"
# Each claim's sessions, and what it says.
_CLAIMS = {
    "concurrent": (2, f"When two edits race, {_SERIAL}."),
    "concurrent.fuzz": (3, f"When three edits race, {_SERIAL}."),
    "interrupted": (1, "An edit whose connection is cut is made whole, or not at all."),
    "batches": (
        0,
        "One statement that adds, moves or removes two rows is right, or refused whole.",
    ),
}


def claims_for(
    name: str, store: CheckedStore, connect: Connect, kind: Kind, settings: Settings
) -> list[Claim]:
    """The claims about one call at a time run on the server too."""
    assert settings.postgres is not None
    contract, isolation, seed = store.contract, settings.postgres.isolation, seed_of(settings)
    nodes, bound, samples, larger = (_ADAPTER if kind == "adapter" else _SQL)[settings.profile]
    nodes = stores.capped(nodes, contract, settings)
    small = f"{'tree' if contract.single_root else 'forest'} of up to {nodes} nodes"
    if "nodes" not in contract.methods:
        notice = "%s: with no nodes query, a stray row that a race leaves may go unseen"
        logging.getLogger("forebear").info(notice, name)
    replayed = scenarios.parse(settings.replay, contract) if settings.replay else None
    claims = stores.claims_for(name, store, settings)

    def claim(suffix: str, scope: str, groups: Sequence[Sequence[Check]], **bounds: int) -> None:
        sessions, statement = _CLAIMS[suffix]
        passing: Status = "tested" if sessions == 3 else "checked"
        if replayed and sessions:
            scope, sessions = f"only {settings.replay}", len(replayed[0].edits)
            groups = [[partial(races.replay, *replayed, bound)]]
        run = partial(_part, contract, connect, sessions, passing)
        parts: list[Part] = [partial(run, each) for each in groups]
        scope, bounds[isolation] = f"{scope}; {isolation.upper()}", 1
        found = stores.store_claim(f"{name}.edits.{suffix}", contract, scope, bounds, parts.copy)
        claims.append(replace(found, statement=statement))

    starts = scenarios.starts(contract, nodes, by_shape=True)
    pairs = [partial(races.every_schedule, start, 2, bound) for start in starts]
    scope = f"every pair of edits of every {small}, in every interleaving of their statements "
    scope += f"with up to {bound} preemption{'s' * (bound > 1)}"
    groups: list[Sequence[Check]] = [pairs[:3], *_in_groups(pairs[3:], 1)]
    claim("concurrent", scope, groups, nodes=nodes, preemptions=bound)

    drawn = [partial(races.sampled, f"{seed} {i}", larger) for i in range(samples // races.SAMPLES)]
    scope = f"{samples:,} sampled schedules on up to {larger} nodes, "
    scope += f"with any number of preemptions, seed {seed}"
    claim("concurrent.fuzz", scope, _in_groups(drawn, 100), examples=samples, nodes=larger)

    cuts = [partial(races.every_schedule, start, 1, 0) for start in starts]
    scope = f"every edit of every {small}, cut before each of its statements"
    claim("interrupted", scope, _in_groups(cuts, 3 if kind == "adapter" else 20), nodes=nodes)

    if kind == "plain table":
        # Rows are met in the order of their ids, so here each numbering is another case.
        starts = scenarios.starts(contract, nodes := min(nodes, 4), by_shape=False)
        methods = [each for each in ("move", "remove", "add") if each in contract.methods]
        checks = [partial(races.batches, each, start) for each in methods for start in starts]
        scope = f"every such statement on up to {nodes} nodes, under every numbering"
        claim("batches", scope, _in_groups(checks, 75), nodes=nodes)
    return claims


def _in_groups(checks: Sequence[Check], size: int) -> list[Sequence[Check]]:
    return [checks[start : start + size] for start in range(0, len(checks), size)]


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
