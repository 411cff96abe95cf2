"""What the exhaustive claims try and demand of `containment`, beyond right answers."""

from __future__ import annotations

from typing import Any

from forebear.schemes.containment import kernel
from forebear_proofs.checks.exhaustive.variants import WRONG_RANGE, SchemeChecks, range_conditions
from forebear_proofs.checks.exhaustive.walk import FINE, WalkBuffers, WalkOptions
from forebear_proofs.schemes.compact.exhaustive import coarse

_OVERHANGS = WRONG_RANGE + 1
_COARSE = coarse((18, 4, 0), (16, 4, 0), (14, 4, 0), (20, 5, 1), (19, 5, 1), (22, 6, 2), (21, 6, 2))
_ranges_are_exact = range_conditions(kernel.descendant_range)


def _intervals_nest(layout: Any, options: WalkOptions, buffers: WalkBuffers) -> tuple[int, int]:
    """With right answers, this makes ancestry containment, and other intervals disjoint."""
    for node in range(len(buffers.parents)):
        _, buffers.hi[node] = kernel.descendant_range(layout, buffers.labels[node])
    for node in range(1, len(buffers.parents)):
        if buffers.hi[node] > buffers.hi[buffers.parents[node]]:
            return _OVERHANGS, node
    return _ranges_are_exact(layout, options, buffers) if options.ranges else (FINE, 0)


CHECKS = SchemeChecks(
    conditions=_intervals_nest,
    conditions_text="; intervals are nested or disjoint",
    reasons={_OVERHANGS: "the interval of node {node} overhangs its parent's"},
    extras=(_COARSE,),
)
