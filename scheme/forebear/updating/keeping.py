"""Choose the old labels to keep: those of nodes that nest alike in both trees."""

from __future__ import annotations

from forebear.arrays import Nodes, Records
from forebear.updating.nodes import NONE, join

_UNKNOWN = -2


def keep_stable(
    old_parents: Nodes, by_label: Nodes, new_of: Nodes, parents: Nodes, nodes: Records,
    nearest: Nodes,
) -> None:  # fmt: skip
    """Fix each survivor that has the same surviving ancestors, in the same order, as before.

    `new_of` gives an old node's new number or NONE, and `by_label` lists the old nodes in preorder.
    """
    for here in nodes:
        here["frame"] = NONE
    for old in by_label:
        above = 0 if old_parents[old] < 0 else nearest[old_parents[old]]
        nearest[old] = above if new_of[old] == NONE else new_of[old]
        if new_of[old] != NONE:
            nodes[new_of[old]]["frame"] = above
    nodes[0]["frame"], nodes[0]["fixed"] = 0, True
    for node in range(1, len(nodes)):
        # For now, `frame` marks a survivor, and `before` is the nearest one at or above a node.
        here, above = nodes[node], nodes[parents[node]]["before"]
        here["before"] = above if here["frame"] == NONE else node
        here["fixed"] = here["frame"] == above and nodes[above]["fixed"]


def keep_more(
    old_parents: Nodes, old_of: Nodes, parents: Nodes, nodes: Records, nearest: Nodes
) -> None:
    """Fix also each survivor whose nearest fixed ancestor is the same in both trees: one whose
    parent moved away without it, for example. Find every node's frame."""
    for old in range(len(nearest)):
        nearest[old] = _UNKNOWN
    for node in range(1, len(nodes)):
        if nodes[node]["fixed"]:
            nearest[old_of[node]] = node
    for node in range(1, len(nodes)):
        here, above, old = nodes[node], nodes[parents[node]], old_of[node]
        here["frame"] = parents[node] if above["fixed"] else above["frame"]
        here["steps"] = 1 if above["fixed"] else above["steps"] + 1
        undecided = old != NONE and nearest[old] == _UNKNOWN
        if undecided and _old_frame(old, old_parents, nearest) == here["frame"]:
            here["fixed"], nearest[old] = True, node


def _old_frame(old: int, old_parents: Nodes, nearest: Nodes) -> int:
    """The nearest fixed node above it in the old tree. Those in between can now never be fixed."""
    top = old_parents[old]
    while top >= 0 and nearest[top] == _UNKNOWN:
        top = old_parents[top]
    frame = 0 if top < 0 else int(nearest[top])
    passed = old_parents[old]
    while passed != top:
        nearest[passed] = frame
        passed = old_parents[passed]
    return frame


def line_up(by_label: Nodes, new_of: Nodes, nodes: Records) -> None:
    """List the fixed nodes of each frame."""
    for old in by_label[::-1]:
        node = new_of[old]
        if node != NONE and nodes[node]["fixed"]:
            frame = nodes[node]["frame"]
            join(node, nodes[frame]["first"], frame, nodes)
            join(NONE, node, frame, nodes)
            nodes[node]["labels"] = 1
