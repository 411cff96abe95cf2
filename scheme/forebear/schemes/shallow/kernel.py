"""All the arithmetic of `shallow`.

A node's interval is [a 2^i, (a + b) 2^i), where the grain 2^i is at most 2^-(D + 2) of its
length. Aligning both ends to the grain wastes little enough that 2^D levels only double the
room. The label is b − 1 below (2a + 1) 2^i, whose lowest set bit tells the grain.
"""

from __future__ import annotations

from typing import NamedTuple

from forebear.backends.words import Truth, W, bit_length, low_bits, maximum, select, shift_up
from forebear.schemes.base import require_between


class ShallowLayout(NamedTuple):
    bits: int
    levels: int
    depth_bits: int  # D: the tree's depth is below 2^D
    length_bits: int  # the width of b − 1
    universe: int  # every interval ends at or before this


def layout(levels: int, depth_bits: int) -> ShallowLayout:
    require_between("L", levels, 1, 31)
    require_between("D", depth_bits, 0, levels)
    length_bits = depth_bits + 3
    return ShallowLayout(levels + 2 + length_bits, levels, depth_bits, length_bits, 2 << levels)


def for_capacity(levels: W, depth: W) -> tuple[W, W]:
    """L and D. No tree within capacity is 2^L deep, whatever depth was allowed for."""
    depth_bits = bit_length(depth)
    return levels, select(depth_bits < levels, depth_bits, levels)


def grain(length_bits: int, total: W) -> W:
    """i, for a node whose children take `total` points. The node takes one more for itself."""
    return maximum(bit_length(total + 1) - length_bits, 0)


def length(total: W, i: W) -> W:
    """b."""
    return shift_up(total + 1, i)


def room(i: W, b: W) -> W:
    """Enough points to hold the interval, wherever they start."""
    return ((b + 1) << i) - 1


def fits(universe: int, points: W) -> Truth:
    return points <= universe


def place(start: W, i: W) -> W:
    """a, for a node whose room begins at `start`."""
    return shift_up(start, i)


def interval(i: W, a: W, b: W) -> tuple[W, W]:
    return a << i, (a + b) << i


def child_start(parent_lo: W, offset: W) -> W:
    return parent_lo + 1 + offset


def pack(layout: ShallowLayout, i: W, a: W, b: W) -> W:
    return (2 * a + 1) << i << layout.length_bits | (b - 1)


def _lowest_bit(value: W) -> W:
    return value & (0 - value)


def unpack(layout: ShallowLayout, label: W) -> tuple[W, W]:
    position = label >> layout.length_bits
    unit = _lowest_bit(position)
    lo = (position - unit) >> 1
    return lo, lo + (low_bits(label, layout.length_bits) + 1) * unit


def contains(u_lo: W, u_hi: W, v_lo: W, v_hi: W) -> Truth:
    """A node keeps its interval's first point to itself, so containment is strict there."""
    return (u_lo < v_lo) & (v_hi <= u_hi)


def is_ancestor(layout: ShallowLayout, u: W, v: W) -> Truth:
    u_lo, u_hi = unpack(layout, u)
    v_lo, v_hi = unpack(layout, v)
    return contains(u_lo, u_hi, v_lo, v_hi)


def region(layout: ShallowLayout, label: W) -> tuple[W, W, W]:
    lo, hi = unpack(layout, label)
    return lo + 1, hi, hi + 1


def well_formed(layout: ShallowLayout, label: W) -> Truth:
    """The label names a grain."""
    return label >> layout.length_bits > 0
