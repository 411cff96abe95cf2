"""The marker of `interval`. Siblings keep the order of their node numbers."""

from __future__ import annotations

import numpy as np

from forebear.arrays import Labels, Nodes, Records
from forebear.backends.jit import proved_in_range
from forebear.schemes.interval import kernel
from forebear.schemes.interval.kernel import IntervalLayout

RECORD = np.dtype([(field, np.int32) for field in ("weight", "total", "offset", "start")])


@proved_in_range
def mark(
    parents: Nodes, order: Nodes, layout: IntervalLayout, work: Records, labels: Labels
) -> bool:
    count = len(parents)
    for node in range(count):
        work[node]["weight"] = 1
        work[node]["total"] = 0
    for position in range(count - 1, 0, -1):
        node = order[position]
        work[parents[node]]["weight"] += work[node]["weight"]
    for node in range(count):
        if parents[node] >= 0:
            here, above = work[node], work[parents[node]]
            here["offset"] = above["total"]
            above["total"] += here["weight"]
    for position in range(count):
        node = order[position]
        here = work[node]
        start = 0
        if position > 0:
            start = kernel.child_start(int(work[parents[node]]["start"]), int(here["offset"]))
        here["start"] = start
        labels[node] = kernel.pack(layout, start, kernel.last_descendant(start, here["weight"]))
    return count <= 1 << layout.levels
