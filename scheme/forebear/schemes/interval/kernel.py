"""All the arithmetic of `interval`. A label is a preorder number, then its last descendant's."""

from __future__ import annotations

from typing import NamedTuple

from forebear.backends.words import Truth, W, low_bits
from forebear.schemes.base import require_between


class IntervalLayout(NamedTuple):
    bits: int
    levels: int


def layout(levels: int) -> IntervalLayout:
    require_between("L", levels, 1, 31)
    return IntervalLayout(2 * levels, levels)


def child_start(parent_start: W, offset: W) -> W:
    """`offset` is the number of nodes below the child's earlier siblings, they included."""
    return parent_start + 1 + offset


def last_descendant(start: W, weight: W) -> W:
    return start + weight - 1


def pack(layout: IntervalLayout, start: W, last: W) -> W:
    return start << layout.levels | last


def is_ancestor(layout: IntervalLayout, u: W, v: W) -> Truth:
    v_start = v >> layout.levels
    return (u >> layout.levels < v_start) & (v_start <= low_bits(u, layout.levels))


def descendant_range(layout: IntervalLayout, label: W) -> tuple[W, W]:
    start, last = label >> layout.levels, low_bits(label, layout.levels)
    return (start + 1) << layout.levels, (last + 1) << layout.levels
