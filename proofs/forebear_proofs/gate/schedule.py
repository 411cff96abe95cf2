"""Feed parts to a pool: each claim's smallest first, and no more of them once it is refuted."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import NamedTuple

import cloudpickle

from forebear.errors import ForebearError
from forebear_proofs.claims import Part
from forebear_proofs.gate.plan import Plan
from forebear_proofs.gate.pools.workers import Pool
from forebear_proofs.report.results import Heading, Result, Results, failure

_POLL_SECONDS = 2


class Finished(NamedTuple):
    claim_id: str
    place: int
    result: Result
    dropped: int  # parts of the claim that now need not run
    last: bool  # nothing more will come for this claim


def _submit(pool: Pool, part: Part, group: str) -> Future[Result]:
    try:
        return pool.submit(cloudpickle.dumps(part), group)
    except Exception as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _result_of(future: Future[Result]) -> Result:
    try:
        return future.result()
    except CancelledError:
        raise ForebearError("lost the Dask scheduler before the run was finished") from None
    except Exception as error:
        return failure(f"the part could not be run: {type(error).__name__}: {error}")


def _groups(headings: Sequence[Heading]) -> dict[str, str]:
    """Map each claim to its scheme, in the order in which they should run.

    Proofs, and the claims that they use, come last. Their parts are short, so the workers finish
    together. And the other claims run before the proofs are loaded, so do not depend on them.
    """
    proofs = {
        name for each in headings if each["method"] == "smt" for name in (each["id"], *each["uses"])
    }
    groups = {each["id"]: each["id"].partition(".")[0] for each in headings}
    sizes = Counter(groups.values())
    # Larger schemes start first, so that little is left for the end.
    ids = sorted(groups, key=lambda each: (each in proofs, -sizes[groups[each]]))
    return {each: groups[each] for each in ids}


def run_parts(plan: Plan, done: Results, pool: Pool) -> Iterator[Finished]:
    methods = {heading["id"]: heading["method"] for heading in plan.outline["claims"]}
    groups = _groups(plan.outline["claims"])
    pending = {
        claim_id: deque(place for place in plan.parts[claim_id] if place not in done[claim_id])
        for claim_id in groups
    }
    running: dict[Future[Result], tuple[str, int]] = {}
    # By scheme: how many parts are running, and how many workers have just become free.
    busy: Counter[str] = Counter()
    freed: Counter[str] = Counter()
    slots, counted = pool.slots(), time.monotonic()
    while running or any(pending.values()):
        if time.monotonic() > counted + _POLL_SECONDS:
            slots, counted = pool.slots(), time.monotonic()
        while len(running) < slots and any(pending.values()):
            # A worker stays with its scheme, then joins the one that has the fewest workers.
            claim_id = min(
                filter(pending.get, pending),
                key=lambda each: (freed[groups[each]] <= 0, busy[groups[each]]),
            )
            place, group = pending[claim_id].popleft(), groups[claim_id]
            running[_submit(pool, plan.parts[claim_id][place], group)] = claim_id, place
            busy[group] += 1
            freed[group] -= 1
        freed.clear()
        for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
            claim_id, place = running.pop(future)
            busy[groups[claim_id]] -= 1
            freed[groups[claim_id]] += 1
            result, dropped = _result_of(future), 0
            # After a crash, larger trees would only crash too; obligations are independent.
            crashed = result["status"] == "error" and methods[claim_id] != "smt"
            if result["status"] == "refuted" or crashed:
                dropped = len(pending[claim_id])
                pending[claim_id].clear()
            last = not pending[claim_id] and all(claim_id != each for each, _ in running.values())
            yield Finished(claim_id, place, result, dropped, last)
