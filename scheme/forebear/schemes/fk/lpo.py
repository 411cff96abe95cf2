"""Check the premises of Claim 2 in linear time, which certifies all n² answers."""

from __future__ import annotations

from forebear.arrays import Nodes, Records, Words

HOLDS, EMPTY_INTERVAL, LPO1, LPO2, NOT_DISTINCT = range(5)


def first_violation(
    parents: Nodes, work: Records, lo: Words, hi: Words, scratch: Words
) -> tuple[int, int]:
    """What fails and at which node, or (HOLDS, -1).

    `work` is the tree's decomposition, I(v) is [lo[v], hi[v]], and `scratch` has 2n entries.

    The local quasi-ancestors of u are the earlier nodes, in DFS order, that share
    sup(parent(u)). As ≺ is transitive on non-empty intervals, comparing each with the latest
    is enough. Once LPO1 and LPO2 hold, two equal intervals imply a node whose interval equals
    that of sup(parent(u)), so that is the only pair to compare.
    """
    count = len(parents)
    by_dfs, latest = scratch[:count], scratch[count:]
    for node in range(count):
        if lo[node] > hi[node]:
            return EMPTY_INTERVAL, node
        by_dfs[work[node]["dfs"]] = node
        latest[node] = -1
    for position in range(1, count):
        node = by_dfs[position]
        # sup(u) is u or sup(parent(u)), so this one containment is all of LPO1.
        top = work[parents[node]]["supervisor"]
        if lo[node] < lo[top] or hi[node] > hi[top]:
            return LPO1, node
        if latest[top] >= 0 and hi[latest[top]] >= lo[node]:
            return LPO2, node
        if lo[node] == lo[top] and hi[node] == hi[top]:
            return NOT_DISTINCT, node
        latest[top] = node
    return HOLDS, -1
