"""Win room before a large subtree by squeezing only the first part of it to the right.

Along its heavy path each node starts later and keeps its end, for which a shorter interval still
has a code. The subtrees that hang to the left of that path are laid out afresh. The rest stands.
"""

from __future__ import annotations

from forebear.arrays import Nodes, Records
from forebear.updating.nodes import NONE, Space, release, spare_each
from forebear.updating.spreading import loose_children, spread


def heaviest_inside(frame: int, nodes: Records) -> int:
    """The fixed node directly inside it that keeps the most labels, or NONE."""
    found = child = int(nodes[frame]["first"])
    while child != NONE:
        found = child if nodes[child]["labels"] > nodes[found]["labels"] else found
        child = nodes[child]["after"]
    return found


def squeeze(
    space: Space, head: int, low: int, wanted: int, budget: int, nodes: Records, scratch: Nodes
) -> bool:
    """Free `wanted` slots between `low` and a placed node, for fewer labels than `budget`."""
    size = need = given_up = 0
    stop = heavy = head
    while True:
        if stop == heavy:
            size, need, given_up = size + 1, need + 1, given_up + 1
            for child in scratch[: loose_children(stop, nodes, scratch)]:
                size, need = size + nodes[child]["size"], need + nodes[child]["extent"]
            stop, heavy = nodes[stop]["first"], heaviest_inside(stop, nodes)
        else:
            passed = nodes[stop]
            size, need = size + passed["size"], need + passed["extent"]
            stop, given_up = passed["after"], given_up + passed["labels"]
        if stop == NONE or given_up >= budget:
            return False
        # Half of the spare room goes to what moves, and half is left before it.
        half = (nodes[stop]["start"] - low - wanted - need) // 2
        if half >= size * spare_each(space, given_up):
            _shift(space.mantissa, head, stop, low + wanted + half, half // size, nodes, scratch)
            return True


def _shift(
    mantissa: int, node: int, stop: int, start: int, share: int, nodes: Records, scratch: Nodes
) -> None:
    """Lay out from `start` all that comes before `stop`, with `share` spare slots a node."""
    while node != stop and nodes[node]["start"] < start:
        heavy = heaviest_inside(node, nodes)
        while nodes[node]["first"] != heavy and nodes[node]["first"] != stop:
            release(nodes[node]["first"], node, nodes)
        row, end = scratch[: loose_children(node, nodes, scratch)], start + 1 + share
        for child in row:
            end += nodes[child]["extent"] + nodes[child]["size"] * share
        if len(row) > 0:
            spread(mantissa, row, start + 1, end, False, 0.0, nodes)
        nodes[node]["start"] = start
        node, start = nodes[node]["first"], end
