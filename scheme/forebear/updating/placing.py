"""From the leaves up, find room in each fixed node for its children that are not fixed.

Where there is none, the cheapest remedy is tried first: widen the node; move a few neighbouring
children, or squeeze the largest; move the node with its subtree, which passes the question to its
parent.
"""

from __future__ import annotations

from forebear.arrays import Nodes, Records
from forebear.updating.nodes import NONE, Space, release, room_between, spare_each
from forebear.updating.spreading import loose_children, row_need, spread
from forebear.updating.squeezing import heaviest_inside, squeeze
from forebear.updating.wrapping import around, wrap

# A row that is put among older nodes leaves this much of its weight free on either side.
_MARGIN = 0.5


def _wanted(space: Space, node: int, given_up: int, nodes: Records) -> int:
    """The spare slots for a subtree that is not fixed."""
    return int(nodes[node]["size"]) * spare_each(space, given_up + nodes[node]["labels"])


def _put(
    space: Space, row: Nodes, parent: int, low: int, high: int, given_up: int, nodes: Records
) -> bool:
    if len(row) == 0:
        return True
    flush = high == nodes[parent]["end"]
    wanted = row_need(row, flush, nodes)
    for node in row:
        wanted += _wanted(space, node, given_up, nodes)
    if wanted <= high - low:
        spread(space.mantissa, row, low, high, flush, _MARGIN, nodes)
    return wanted <= high - low


def _fixed_children(parent: int, nodes: Records, scratch: Nodes) -> int:
    """Start `scratch` with them, in order and between two NONEs, and count all of those.
    Each two neighbours then have a gap between them."""
    scratch[0], count, child = NONE, 1, nodes[parent]["first"]
    while child != NONE:
        scratch[count], count, child = child, count + 1, nodes[child]["after"]
    scratch[count] = NONE
    return count + 1


def _use_gaps(
    space: Space, row: Nodes, parent: int, fixed: Nodes, given_up: int, nodes: Records
) -> bool:
    """Deal the row out by weight, over the gaps that are worth using; or else pack it."""
    weight, heaviest, widest = 0.0, 0.0, 0
    for node in row:
        weight, heaviest = weight + nodes[node]["weight"], max(heaviest, nodes[node]["weight"])
    for gap in range(len(fixed) - 1):
        low, high = room_between(fixed[gap], fixed[gap + 1], parent, nodes)
        widest = max(widest, high - low)
    narrowest, room = widest * heaviest / (2 * weight), 0
    for gap in range(len(fixed) - 1):
        low, high = room_between(fixed[gap], fixed[gap + 1], parent, nodes)
        room += (high - low) * (float(high - low) >= narrowest)
    done, dealt, passed = 0, 0.0, 0
    for gap in range(len(fixed) - 1):
        low, high = room_between(fixed[gap], fixed[gap + 1], parent, nodes)
        if float(high - low) < narrowest:
            continue
        first, passed = done, passed + high - low
        while (
            done < len(row) and (dealt + nodes[row[done]]["weight"] / 2) * room <= passed * weight
        ):
            dealt += nodes[row[done]]["weight"]
            done += 1
        if not _put(space, row[first:done], parent, low, high, given_up, nodes):
            return _pack_gaps(space, row, parent, fixed, given_up, nodes)
    return done == len(row) or _pack_gaps(space, row, parent, fixed, given_up, nodes)


def _pack_gaps(
    space: Space, row: Nodes, parent: int, fixed: Nodes, given_up: int, nodes: Records
) -> bool:
    """Fill each gap in turn."""
    done = 0
    for gap in range(len(fixed) - 1):
        low, high = room_between(fixed[gap], fixed[gap + 1], parent, nodes)
        first, left = done, high - low
        while done < len(row):
            left -= nodes[row[done]]["extent"] + _wanted(space, row[done], given_up, nodes)
            if left < 0 and gap < len(fixed) - 2:
                break
            done += 1
        if not _put(space, row[first:done], parent, low, high, given_up, nodes):
            return False
    return True


def _widen(space: Space, row: Nodes, parent: int, fixed: Nodes, nodes: Records) -> bool:
    """Change the parent's label alone."""
    here = nodes[parent]
    old_start, old_end = here["start"], here["end"]
    here["start"], here["end"] = around(space.mantissa, parent, parent, 2, nodes)
    if here["end"] >= old_end and _use_gaps(space, row, parent, fixed, 1, nodes):
        return True
    here["start"], here["end"] = old_start, old_end
    return False


def _cheapest_run(
    space: Space, row: Nodes, parent: int, fixed: Nodes, nodes: Records
) -> tuple[int, int]:
    """A run of `fixed` that leaves room for itself and the row if it is moved, and has at most
    twice the fewest labels that would. If there is none, an empty one."""
    row_size = row_extent = row_labels = all_labels = 0
    for node in row:
        row_size, row_labels = row_size + nodes[node]["size"], row_labels + nodes[node]["labels"]
        row_extent += nodes[node]["extent"]
    for node in fixed[1:-1]:
        all_labels += nodes[node]["labels"]
    budget = 1
    while budget < 2 * max(all_labels, 1):
        first, size, extent, labels = 1, row_size, row_extent, 0
        for last in range(1, len(fixed) - 1):
            added = nodes[fixed[last]]
            size, extent = size + added["size"], extent + added["extent"]
            labels += added["labels"]
            while labels > budget:
                left = nodes[fixed[first]]
                size, extent = size - left["size"], extent - left["extent"]
                first, labels = first + 1, labels - left["labels"]
            low, high = room_between(fixed[first - 1], fixed[last + 1], parent, nodes)
            wanted = extent + size * spare_each(space, labels + row_labels)
            if first <= last and wanted <= high - low:
                return first, last + 1
        budget *= 2
    return 0, 0


def _push_aside(
    space: Space, row: Nodes, parent: int, budget: int, nodes: Records, scratch: Nodes
) -> bool:
    """Put the row before the largest fixed child, if fewer labels than `budget` win the room."""
    head, wanted = heaviest_inside(parent, nodes), row_need(row, False, nodes)
    if head == NONE:
        return False
    for node in row:
        wanted += _wanted(space, node, 1, nodes)
    low, _ = room_between(nodes[head]["before"], head, parent, nodes)
    return squeeze(space, head, low, wanted, budget, nodes, scratch) and _put(
        space, row, parent, low, nodes[head]["start"], 0, nodes
    )


def _make_room(space: Space, parent: int, nodes: Records, scratch: Nodes, others: Nodes) -> bool:
    row = scratch[: loose_children(parent, nodes, scratch)]
    if len(row) == 0:
        return True
    fixed = others[: _fixed_children(parent, nodes, others)]
    if _use_gaps(space, row, parent, fixed, 0, nodes):
        return True
    # With nothing fixed inside, the parent may as well move to the best gap beside it.
    if parent > 0 and len(fixed) > 2 and _widen(space, row, parent, fixed, nodes):
        return True
    first, stop = _cheapest_run(space, row, parent, fixed, nodes)
    budget = 0
    for node in fixed[first:stop] if first < stop else fixed[1:-1]:
        budget += nodes[node]["labels"]
    if _push_aside(space, row, parent, budget, nodes, scratch[len(row) :]):
        return True
    if first == stop:
        if parent > 0:
            return False
        first, stop = 1, len(fixed) - 1
    for node in fixed[first:stop]:
        release(node, parent, nodes)
    low, high = room_between(fixed[first - 1], fixed[stop], parent, nodes)
    row = scratch[: loose_children(parent, nodes, scratch)]
    return _put(Space(space.mantissa, 0), row, parent, low, high, 0, nodes)


def _labels_below(parent: int, fixed: bool, nodes: Records) -> int:
    total, child = 0, nodes[parent]["child"]
    while child != NONE:
        total += nodes[child]["labels"] * (nodes[child]["fixed"] == fixed)
        child = nodes[child]["sibling"]
    return total


def place_all(space: Space, parents: Nodes, nodes: Records, scratch: Nodes, others: Nodes) -> bool:
    """Whether the tree fits at all. If so, every child of a fixed node has its interval."""
    for node in range(len(nodes) - 1, 0, -1):
        here = nodes[node]
        if here["child"] == NONE:
            continue
        kept = here["fixed"]
        if not kept:
            wrap(space, node, parents, nodes, scratch)
        if here["fixed"] and _make_room(space, node, nodes, scratch, others):
            here["labels"] += _labels_below(node, True, nodes)
            continue
        given_up = _labels_below(node, False, nodes)
        if kept:
            given_up += 1 + _labels_below(node, True, nodes)
        if here["fixed"]:
            release(node, here["frame"], nodes)
        here["labels"] = given_up
    return _make_room(space, 0, nodes, scratch, others)


def place_afresh(space: Space, nodes: Records, scratch: Nodes) -> bool:
    """What `place_all` comes to when no label is kept, with a small part of the code to compile."""
    low, high = room_between(NONE, NONE, 0, nodes)
    return _put(space, scratch[: loose_children(0, nodes, scratch)], 0, low, high, 0, nodes)
