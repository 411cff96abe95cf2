"""What the walk runs and demands for one scheme, beyond right answers."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from forebear_proofs.checks.exhaustive.walk import FINE, OWN_FAULTS, Conditions, Desk, Marker, Trial

WRONG_RANGE = OWN_FAULTS
REASONS = {WRONG_RANGE: "the descendant range of node {node} does not hold exactly its descendants"}


@functools.cache
def plain_marker(shipped: Callable[..., bool]) -> Marker:
    def mark(layout: Any, trial: Trial, desk: Desk) -> bool:
        return shipped(desk.parents, desk.order, layout, desk.work, desk.labels)

    return mark


def no_conditions(layout: Any, trial: Trial, desk: Desk) -> tuple[int, int]:
    return FINE, 0


@functools.cache
def range_conditions(descendant_range: Callable[[Any, Any], tuple[Any, Any]]) -> Conditions:
    def conditions(layout: Any, trial: Trial, desk: Desk) -> tuple[int, int]:
        count = len(desk.parents)
        for u in range(count if trial.ranges else 0):
            low, high = descendant_range(layout, desk.labels[u])
            wrong = False
            for v in range(count):
                inside = (low <= desk.labels[v]) & (desk.labels[v] < high)
                wrong |= inside != (desk.ancestors[v] >> u & 1 != 0)
            if wrong:
                return WRONG_RANGE, u
        return FINE, 0

    return conditions
