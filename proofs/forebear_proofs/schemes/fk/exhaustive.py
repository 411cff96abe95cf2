"""What the exhaustive claims try and demand of `fk`, beyond right answers."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator

from forebear.backends.words import Truth, levels_for
from forebear.schemes.fk import kernel, lpo, marker
from forebear.schemes.fk.layout import FkLayout
from forebear_proofs.checks.exhaustive.variants import (
    SchemeChecks,
    Variant,
    for_capacity,
    least_levels,
)
from forebear_proofs.checks.exhaustive.walk import (
    FINE,
    OWN_FAULTS,
    Marker,
    WalkBuffers,
    WalkOptions,
)

ILLEGAL, OUTSIDE_J, BAD_DECOMPOSITION, LPO_FAULTS = range(OWN_FAULTS + 1, OWN_FAULTS + 5)

_REASONS = {
    ILLEGAL: "the interval of node {node} is not in the legal set",
    OUTSIDE_J: "the interval of node {node} does not lie in J",
    BAD_DECOMPOSITION: "node {node} has no DFS number of its own, or a supervisor not above it",
    LPO_FAULTS + lpo.EMPTY_INTERVAL: "the interval of node {node} is empty",
    LPO_FAULTS + lpo.LPO1: "LPO1 fails at node {node}",
    LPO_FAULTS + lpo.LPO2: "LPO2 fails at node {node}",
    LPO_FAULTS + lpo.NOT_DISTINCT: "node {node} has the same interval as its parent's supervisor",
}


@functools.cache
def _marker(shipped: Callable[..., bool]) -> Marker:
    def mark(layout: FkLayout, options: WalkOptions, buffers: WalkBuffers) -> bool:
        fits = shipped(buffers.parents, buffers.order, layout, buffers.work, buffers.labels)
        if options.alpha != 1:
            marker.assign(buffers.parents, buffers.order, options.alpha, buffers.work)
            marker.pack_labels(layout, buffers.work, buffers.labels)
        return fits

    return mark


def _legal(layout: FkLayout, k: int, label: int) -> Truth:
    i, a, b = kernel.own_fields(layout, label)
    most_b = 4 * layout.levels
    most_a = most_b << layout.levels >> i
    return (i >= 1) & (i <= k) & (a >= 1) & (a <= most_a) & (b >= 1) & (b <= most_b)


def _conditions(layout: FkLayout, options: WalkOptions, buffers: WalkBuffers) -> tuple[int, int]:
    """Lemma 1, on the intervals that the packed labels name: a legal mapping into I_k(J)."""
    count = len(buffers.parents)
    k = levels_for(count)
    first, last = options.alpha, options.alpha + 4 * k * count - 1
    # No early exit, so that this is vectorised; only a bad tree is searched for the node.
    good = True
    for node in range(len(buffers.padded)):
        label = buffers.padded[node]
        lo, hi = kernel.own_interval(layout, label)
        good &= _legal(layout, k, label) & (first <= lo) & (hi <= last)
        buffers.lo[node], buffers.hi[node] = lo, hi
    for node in range(0 if good else count):
        if not _legal(layout, k, buffers.labels[node]):
            return ILLEGAL, node
        if buffers.lo[node] < first or buffers.hi[node] > last:
            return OUTSIDE_J, node
    # The LPO checker indexes by these two.
    numbered = 0
    for node in range(count):
        dfs, supervisor = buffers.work[node]["dfs"], buffers.work[node]["supervisor"]
        if not (0 <= dfs < count and 0 <= supervisor <= node) or numbered >> dfs & 1:
            return BAD_DECOMPOSITION, node
        numbered |= 1 << dfs
    fault, node = lpo.first_violation(
        buffers.parents, buffers.work, buffers.lo, buffers.hi, buffers.scratch
    )
    return (FINE if fault == lpo.HOLDS else LPO_FAULTS + fault), node


def _alignments(name: str, nodes: int) -> Iterator[Variant]:
    """Every start of J modulo 2^k, at the bottom of a larger universe and at its top."""
    k = least_levels(nodes)
    levels = k + 1
    last = 4 * levels * 2**levels - 4 * k * nodes + 1
    for alpha in *range(1, 2**k + 1), *range(last - 2**k + 1, last + 1):
        variant = for_capacity(name, levels, nodes - 1, alpha=alpha)
        yield variant._replace(codec=f"{variant.codec}, with J starting at {alpha}")


CHECKS = SchemeChecks(
    marker=_marker,
    conditions=_conditions,
    conditions_text="; intervals are legal, lie in J and meet LPO1 and LPO2",
    reasons=_REASONS,
    extras=(("alignments", "J at every alignment, at both ends of the universe", _alignments),),
)
