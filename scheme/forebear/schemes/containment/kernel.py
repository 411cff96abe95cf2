"""The arithmetic in which `containment` differs from `compact`, whose rows of slots it shares.

`compact` rounds a branch's span up, so a child may overhang its parent. Here the *end* is rounded
up, to a multiple of a *grain* 2^e that is about 2^−m of the need. A child needs less than its
parent, so its grain is no coarser; and grids of powers of two nest, so the ends nest too.

A code is a tiny float, as in `compact`, but it rounds the length down. It leaves 2^e lengths open,
and just one of them ends on the grid.
"""

from __future__ import annotations

from forebear.backends.words import Truth, W, bit_length, low_bits, select, shift_up
from forebear.schemes.base import MAX_BITS
from forebear.schemes.compact.kernel import slot_of, span_of
from forebear.schemes.compact.layout import CompactLayout


def exponent_of(mantissa: int, length: W) -> W:
    """An interval of `length` slots has a code if it ends on a multiple of 2 to this power."""
    return bit_length(length - 1 + (1 << mantissa)) - (mantissa + 1)


def grain_for(mantissa: int, need: W) -> W:
    """The exponent of the finest grain that serves wherever the branch starts. Rounding to the
    grain of the need itself may give a length that calls for the next one."""
    return exponent_of(mantissa, need + (1 << exponent_of(mantissa, need)) - 1)


def longest_span(need: W, grain: W) -> W:
    """The slots after its first that a branch takes, when its end is rounded furthest."""
    return need + (1 << grain) - 2


def end_for(slot: W | int, need: W, grain: W) -> W:
    """The first slot after the branch's interval."""
    return shift_up(need + slot, grain) << grain


def fits(slots: int, need: W, grain: W) -> Truth:
    return (need <= slots) & (end_for(0, need, grain) <= slots)


def code_for(mantissa: int, length: W) -> W:
    exponent = exponent_of(mantissa, length)
    digits = (length - 1 + (1 << mantissa)) >> exponent
    return (exponent << mantissa) + digits - (1 << mantissa)


def end_of(mantissa: int, slot: W, code: W) -> W:
    """The first multiple of the code's grain past its span."""
    exponent = code >> mantissa
    return (((slot + span_of(mantissa, code)) >> exponent) + 1) << exponent


def is_branch(layout: CompactLayout, label: W) -> Truth:
    return low_bits(label, layout.code_bits) < layout.first_leaf


def end_slot(layout: CompactLayout, label: W) -> W:
    """The first slot after a label's interval. A leaf's code, read as a span, could overflow."""
    code = select(is_branch(layout, label), low_bits(label, layout.code_bits), 0)
    return end_of(layout.mantissa, slot_of(layout, label), code)


def is_ancestor(layout: CompactLayout, u: W, v: W) -> Truth:
    """Intervals are nested or disjoint, so u's holds v's as soon as it holds v's start."""
    return (u < v) & (is_branch(layout, u) & (slot_of(layout, v) < end_slot(layout, u)))


def descendant_range(layout: CompactLayout, label: W) -> tuple[W, W]:
    branch_end = end_slot(layout, label) << layout.code_bits
    return label + 1, select(is_branch(layout, label), branch_end, label + 1)


def well_formed(layout: CompactLayout, label: W) -> Truth:
    """The interval's end is a signed 64-bit word too. Only the widest codecs have other labels."""
    return end_slot(layout, label) < 1 << (MAX_BITS - layout.code_bits)
