"""One run of the gate, from a plan to its report."""

from __future__ import annotations

import contextlib
import logging
import sys
import time
from collections.abc import Callable

from forebear.progress import progress
from forebear_proofs.gate import shards
from forebear_proofs.gate.pass_cache import PassCache
from forebear_proofs.gate.plan import Plan
from forebear_proofs.gate.pools.workers import Pool
from forebear_proofs.gate.request import Shard
from forebear_proofs.gate.schedule import run_parts
from forebear_proofs.report.results import Entry, Judge, Report, assemble

_NOTICE_SECONDS = 60
_logger = logging.getLogger("forebear")


def run(
    plan: Plan,
    pool: Pool,
    *,
    shard: Shard | None = None,
    passes: PassCache | None = None,
    show: Callable[[Entry], None] = lambda entry: None,
) -> Report:
    """`show` gets each claim's entry as soon as it is final. The pool is closed at the end."""
    started = noticed = time.monotonic()
    outline = plan.outline if shard is None else shards.narrowed(plan, shard)
    judge = Judge(outline["claims"])
    kept = passes.reusable() if passes else {}
    results = {claim_id: kept.get(claim_id, {}) for claim_id in plan.parts}
    total, done = sum(map(len, plan.parts.values())), sum(map(len, results.values()))

    def conclude(claim_id: str) -> None:
        for entry in judge.add(claim_id, results[claim_id]):
            show(entry)

    with contextlib.ExitStack() as stack:
        stack.callback(pool.close)
        if passes:
            stack.callback(passes.close)
        advance = stack.enter_context(progress("checking claims", total))
        advance(done)
        for heading in outline["claims"]:
            if len(results[heading["id"]]) == heading["parts"]:
                conclude(heading["id"])
        for claim_id, place, result, dropped, last in run_parts(plan, results, pool):
            results[claim_id][place], reads = result, result.pop("reads", None)
            if passes:
                passes.record(claim_id, place, result, reads)
            if last:
                conclude(claim_id)
            done += 1 + dropped
            advance(1 + dropped)
            if time.monotonic() > noticed + _NOTICE_SECONDS and not sys.stderr.isatty():
                noticed = time.monotonic()
                _logger.info("%d of %d parts are done", done, total)
    report = assemble(outline, judge.entries(), time.monotonic() - started)
    if shard is not None:
        report["shard"] = str(shard)
        report["for_merge"] = shards.record(shard, plan.outline, results)
    return report
