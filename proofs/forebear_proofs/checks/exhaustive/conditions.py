"""The walk's default marker, and its optional check of descendant ranges."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from forebear_proofs.checks.exhaustive.walk import (
    FINE,
    OWN_FAULTS,
    Conditions,
    Marker,
    Trial,
    WalkBuffers,
)

WRONG_RANGE = OWN_FAULTS
REASONS = {WRONG_RANGE: "the descendant range of node {node} does not hold exactly its descendants"}


@functools.cache
def plain_marker(shipped: Callable[..., bool]) -> Marker:
    def mark(layout: Any, trial: Trial, buffers: WalkBuffers) -> bool:
        return shipped(buffers.parents, buffers.order, layout, buffers.work, buffers.labels)

    return mark


def no_conditions(layout: Any, trial: Trial, buffers: WalkBuffers) -> tuple[int, int]:
    return FINE, 0


@functools.cache
def range_conditions(descendant_range: Callable[[Any, Any], tuple[Any, Any]]) -> Conditions:
    def conditions(layout: Any, trial: Trial, buffers: WalkBuffers) -> tuple[int, int]:
        count = len(buffers.parents)
        for u in range(count if trial.ranges else 0):
            low, high = descendant_range(layout, buffers.labels[u])
            wrong = False
            for v in range(count):
                inside = (low <= buffers.labels[v]) & (buffers.labels[v] < high)
                wrong |= inside != (buffers.ancestors[v] >> u & 1 != 0)
            if wrong:
                return WRONG_RANGE, u
        return FINE, 0

    return conditions
