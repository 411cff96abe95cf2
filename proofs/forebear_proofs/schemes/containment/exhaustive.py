"""What the exhaustive claims try and demand of `containment`, beyond right answers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from forebear.schemes.containment import kernel
from forebear_proofs.checks.exhaustive.variants import (
    WRONG_RANGE,
    SchemeChecks,
    Variant,
    range_conditions,
    variant_of,
)
from forebear_proofs.checks.exhaustive.walk import FINE, WalkBuffers, WalkOptions

_OVERHANGS = WRONG_RANGE + 1
# For each m, one leaf to a slot and several. Each has slots for any tree of MAX_NODES.
_COARSE = (18, 4, 0), (16, 4, 0), (14, 4, 0), (20, 5, 1), (19, 5, 1), (22, 6, 2), (21, 6, 2)
_ranges_are_exact = range_conditions(kernel.descendant_range)


def _intervals_nest(layout: Any, options: WalkOptions, buffers: WalkBuffers) -> tuple[int, int]:
    """With right answers, this makes ancestry containment, and other intervals disjoint."""
    for node in range(len(buffers.parents)):
        _, buffers.hi[node] = kernel.descendant_range(layout, buffers.labels[node])
    for node in range(1, len(buffers.parents)):
        if buffers.hi[node] > buffers.hi[buffers.parents[node]]:
            return _OVERHANGS, node
    return _ranges_are_exact(layout, options, buffers) if options.ranges else (FINE, 0)


def _coarse(name: str, nodes: int) -> Iterator[Variant]:
    for parameters in _COARSE:
        yield variant_of(name, parameters, WalkOptions(bits=parameters[0], ranges=True))


CHECKS = SchemeChecks(
    conditions=_intervals_nest,
    conditions_text="; intervals are nested or disjoint",
    reasons={_OVERHANGS: "the interval of node {node} overhangs its parent's"},
    extras=(("coarse", "m = 0, 1, 2, with one leaf to a slot and several", _coarse),),
)
