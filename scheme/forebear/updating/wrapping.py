"""Draw a new interval around fixed ones, out of the spare room on either side of them."""

from __future__ import annotations

from forebear.arrays import Nodes, Records
from forebear.updating.nodes import NONE, Space, join, release, room_between
from forebear.updating.spreading import latest_end
from forebear.updating.squeezing import squeeze


def around(mantissa: int, head: int, tail: int, parts: int, nodes: Records) -> tuple[int, int]:
    """An interval over the neighbours from `head` to `tail`, with one of that many parts of the
    room beside them. If no end in that room has a code, it falls short of the tail's."""
    first, last = nodes[head], nodes[tail]
    low, high = room_between(first["before"], last["after"], first["frame"], nodes)
    start = first["start"] - (first["start"] - low + parts - 1) // parts
    end = latest_end(mantissa, start, last["end"] + (high - last["end"]) // parts)
    return start, end if end >= last["end"] else latest_end(mantissa, start, high)


def _best_run(node: int, parents: Nodes, nodes: Records) -> tuple[int, int]:
    """The ends of the run of its children, side by side, that keeps the most labels."""
    head, tail, most = NONE, NONE, -1
    child = nodes[node]["child"]
    while child != NONE:
        before = nodes[child]["before"]
        if nodes[child]["fixed"] and (before == NONE or parents[before] != node):
            last, labels = child, nodes[child]["labels"]
            while nodes[last]["after"] != NONE and parents[nodes[last]["after"]] == node:
                last = nodes[last]["after"]
                labels += nodes[last]["labels"]
            if labels > most:
                head, tail, most = child, last, labels
        child = nodes[child]["sibling"]
    return head, tail


def wrap(space: Space, node: int, parents: Nodes, nodes: Records, scratch: Nodes) -> None:
    """Fix a node that is new, or has moved, around as many of its fixed children as an interval
    can hold without holding a stranger. The others are released."""
    head, tail = _best_run(node, parents, nodes)
    if head == NONE:
        return
    here, frame = nodes[node], nodes[node]["frame"]
    low, high = nodes[head]["start"], nodes[tail]["end"]
    child = here["child"]
    while child != NONE:
        if nodes[child]["fixed"] and not low <= nodes[child]["start"] < high:
            release(child, frame, nodes)
        child = nodes[child]["sibling"]
    while True:
        low, _ = room_between(nodes[head]["before"], head, frame, nodes)
        if low == nodes[head]["start"]:
            squeeze(space, head, low, here["steps"], nodes[head]["labels"], nodes, scratch)
        # Each new ancestor up to the frame will want its part too.
        start, end = around(space.mantissa, head, tail, here["steps"] + 1, nodes)
        if start < nodes[head]["start"] and nodes[tail]["end"] <= end:
            break
        dropped = tail if start < nodes[head]["start"] else head
        release(dropped, frame, nodes)
        if head == tail:
            return
        if dropped == head:
            head = nodes[head]["after"]
        else:
            tail = nodes[tail]["before"]
    here["start"], here["end"], here["fixed"] = start, end, True
    join(nodes[head]["before"], node, frame, nodes)
    join(node, nodes[tail]["after"], frame, nodes)
    join(NONE, head, node, nodes)
    nodes[tail]["after"] = NONE
