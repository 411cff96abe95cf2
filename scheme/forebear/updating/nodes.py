"""The updater's record of each node, and the linked lists of siblings within those records.

Nodes are numbered parents first. Node 0 is an unseen root, whose interval is every slot, so that
a root is placed like any other child. Intervals are in slots, and every node has a branch's code.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from forebear.arrays import Nodes, Records
from forebear.schemes.containment import kernel

NONE = -1
# Spare slots are shared by weight: so much inside each node, and so much before each child.
BODY, GAP = 2.0, 1.0
# After a light child comes this much of its weight, so that a new parent's end can be rounded.
PADDING = 0.25
# Giving up k labels must win k times this many slots a node. A larger part is then left with
# more room than the parts within it ask for, so it is seldom moved again.
_SLOTS_PER_LABEL = 64

RECORD = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("need", np.int64),  # the fewest slots for the subtree
        ("extent", np.int64),  # enough to hold it and its rounding, wherever they start
        ("weight", np.float64),
        ("size", np.int32),
        ("child", np.int32),  # the first of all its children
        ("sibling", np.int32),
        # A fixed node has its interval. Any other will be laid out afresh, with its subtree.
        ("fixed", np.bool_),
        # The nearest ancestor that keeps its label, and how many steps up that is.
        ("frame", np.int32),
        ("steps", np.int32),
        # The fixed nodes directly inside an interval, from left to right.
        ("first", np.int32),
        ("before", np.int32),
        ("after", np.int32),
        # Of a fixed subtree, the old labels that it keeps; of another, those given up for room.
        ("labels", np.int32),
    ],
    align=True,
)


class Space(NamedTuple):
    mantissa: int
    # The most spare slots that relabelling asks for each node. The whole tree can have so many.
    plenty: int


def spare_each(space: Space, given_up: int) -> int:
    """The spare slots that each moved node must get, for it to be worth changing so many labels."""
    return min(_SLOTS_PER_LABEL * given_up, space.plenty)


def measure(parents: Nodes, mantissa: int, slots: int, nodes: Records) -> None:
    """Link children, and size each subtree. A need beyond `slots` is cut to one more."""
    for here in nodes:
        here["child"] = here["first"] = NONE
    for node in range(len(nodes) - 1, -1, -1):
        here = nodes[node]
        size, total, slack, weight, heaviest = 1, 0, 0, BODY, 0.0
        child = here["child"]
        while child != NONE:
            below = nodes[child]
            size += below["size"]
            total = min(total + below["extent"], 2 * slots)
            slack = max(slack, below["extent"] - below["need"])
            weight += GAP + below["weight"] * (1 + PADDING)
            heaviest = max(heaviest, below["weight"])
            child = below["sibling"]
        need = min(1 + total - slack, slots + 1)
        here["size"], here["need"], here["weight"] = size, need, weight - PADDING * heaviest
        here["extent"] = kernel.longest_span(need, kernel.grain_for(mantissa, need)) + 1
        if node > 0:
            here["sibling"] = nodes[parents[node]]["child"]
            nodes[parents[node]]["child"] = node


def join(before: int, after: int, frame: int, nodes: Records) -> None:
    """Make them neighbours among the fixed nodes inside `frame`. Either may be NONE."""
    if before == NONE:
        nodes[frame]["first"] = after
    else:
        nodes[before]["after"] = after
    if after != NONE:
        nodes[after]["before"] = before


def release(node: int, frame: int, nodes: Records) -> None:
    """The node gives up its interval, and so does its subtree."""
    join(nodes[node]["before"], nodes[node]["after"], frame, nodes)
    nodes[node]["fixed"] = False
    nodes[node]["labels"] = 0


def room_between(before: int, after: int, frame: int, nodes: Records) -> tuple[int, int]:
    """From the end of one fixed node to the start of another, or to the edges of `frame`."""
    low = nodes[frame]["start"] + 1 if before == NONE else nodes[before]["end"]
    high = nodes[frame]["end"] if after == NONE else nodes[after]["start"]
    return low, high
