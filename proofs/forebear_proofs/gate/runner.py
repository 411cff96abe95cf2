"""Run a plan's parts on a pool: each claim's smallest first, and no more once it is refuted."""

import logging
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import replace
from typing import NamedTuple

import cloudpickle

from forebear.errors import ForebearError
from forebear.progress import progress
from forebear_proofs.claims import Outcome, Part
from forebear_proofs.gate import shards
from forebear_proofs.gate.pass_cache import PassCache
from forebear_proofs.gate.plan import Plan, failing
from forebear_proofs.gate.pools import Pool, Reply
from forebear_proofs.report.results import Entry, Heading, Judge, Report

_POLL_SECONDS, _NOTICE_SECONDS = 2, 60


class _Job(NamedTuple):
    claim_id: str
    place: int
    slot: int


def run(
    plan: Plan,
    pool: Pool,
    passes: PassCache | None = None,
    show: Callable[[Entry], None] = lambda entry: None,
) -> Report:
    """`show` gets each claim's entry as soon as it is final."""
    started = noticed = time.monotonic()
    outline = shards.narrowed(plan) if plan.shard else plan.outline
    judge, methods = Judge(outline, show), {x["id"]: x["method"] for x in outline.claims}
    results = {claim_id: passes.reusable(claim_id) if passes else {} for claim_id in methods}
    pending = {
        claim_id: deque(place for place in plan.parts[claim_id] if place not in results[claim_id])
        for claim_id in _in_running_order(outline.claims)
    }
    # By claim, the parts that are pending or running.
    left = Counter({claim_id: len(places) for claim_id, places in pending.items()})
    total = sum(map(len, plan.parts.values()))
    with progress("checking claims", total) as advance:
        advance(total - left.total())
        for claim_id in (each for each in methods if not left[each]):
            judge.add(claim_id, results[claim_id])
        for (claim_id, place, _), (outcome, reads) in _replies(plan, pending, pool):
            if passes:
                passes.record(claim_id, place, outcome, reads)
            results[claim_id][place], done = _with_replay(outcome, plan.replays[claim_id]), 1
            # After a crash, larger trees would only crash too; obligations are independent.
            crashed = outcome.status == "error" and methods[claim_id] != "smt"
            if outcome.status == "refuted" or crashed:
                done += len(pending[claim_id])
                pending[claim_id].clear()
            advance(done)
            left[claim_id] -= done
            if not left[claim_id]:
                judge.add(claim_id, results[claim_id])
            if time.monotonic() > noticed + _NOTICE_SECONDS and not sys.stderr.isatty():
                noticed, done = time.monotonic(), total - left.total()
                logging.getLogger("forebear").info("%d of %d parts are done", done, total)
    report = judge.report(time.monotonic() - started)
    if plan.shard:
        report["shard"], report["for_merge"] = str(plan.shard), shards.record(plan, results)
    return report


def _scheme(claim_id: str) -> str:
    return claim_id.partition(".")[0]


def _in_running_order(claims: Sequence[Heading]) -> list[str]:
    """Proofs, and the claims that they use, come last. Their parts are short, so the workers finish
    together. And the other claims run before the proofs are loaded, so do not depend on them."""
    ids = [each["id"] for each in claims]
    proofs = {name for x in claims if x["method"] == "smt" for name in (x["id"], *x["uses"])}
    # Larger schemes start first, so that little is left for the end.
    sizes = Counter(map(_scheme, ids))
    return sorted(ids, key=lambda each: (each in proofs, -sizes[_scheme(each)]))


def _replies(
    plan: Plan, pending: dict[str, deque[int]], pool: Pool
) -> Iterator[tuple[_Job, Reply]]:
    """Keep the pool's slots full until no part is pending. The caller may drop some."""
    running: dict[Future[Reply], _Job] = {}
    serving: dict[int, str] = {}
    while running or any(pending.values()):
        free = set(range(pool.slots())) - {job.slot for job in running.values()}
        while free and (ready := [each for each in pending if pending[each]]):
            slot, busy = free.pop(), Counter(_scheme(job.claim_id) for job in running.values())
            # A worker stays with its scheme, then joins the one that has the fewest workers.
            claim_id = min(ready, key=lambda x: (_scheme(x) != serving.get(slot), busy[_scheme(x)]))
            job = _Job(claim_id, pending[claim_id].popleft(), slot)
            serving[slot], part = _scheme(claim_id), plan.parts[claim_id][job.place]
            running[pool.submit(slot, serving[slot], _pickled(part))] = job
        for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
            try:
                reply = future.result()
            except CancelledError:
                raise ForebearError("lost the Dask scheduler before the run was finished") from None
            except Exception as error:
                reply = failing("running the part", error)(), {}
            yield running.pop(future), reply


def _pickled(part: Part) -> bytes:
    try:
        return bytes(cloudpickle.dumps(part))
    except Exception as error:
        return bytes(cloudpickle.dumps(failing("pickling the part", error)))


def _with_replay(outcome: Outcome, command: str | None) -> Outcome:
    if outcome.status != "refuted" or command is None:
        return outcome
    found = outcome.counterexample or {"reason": outcome.detail}
    if "race" in found and "schedule" in found["race"]:
        command += f" --replay '{found['race']['schedule']}'"
    return replace(outcome, counterexample=found | {"replay": command})
