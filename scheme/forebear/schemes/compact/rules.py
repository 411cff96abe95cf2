"""The local rules of `compact`. A child's span may overhang its parent's, so labels alone would
not do: a witness says how far the whole subtree's labels and spans reach."""

from __future__ import annotations

from typing import Generic, NamedTuple

from forebear.backends.words import Truth, W, low_bits
from forebear.schemes.compact import kernel
from forebear.schemes.compact.layout import CompactLayout
from forebear.schemes.rules import Rules

_HALF = 31


class Span(NamedTuple, Generic[W]):
    """Each is a value of a label."""

    lo: W  # the node's own
    hi: W  # the last in its range
    last: W  # no label in its subtree is past this
    far: W  # no range in its subtree reaches past this


def witness_of(need: int, span: int, extent: int) -> int:
    """The slots by which a span overshoots its need, and falls short of its extent.

    Each is less than one rounding, and an exponent has five bits, so both fit one word.
    """
    return (extent - span - 1) << _HALF | (span + 1 - need)


def unpack(layout: CompactLayout, label: W, witness: W) -> Span[W]:
    _, high = kernel.descendant_range(layout, label)
    unused = low_bits(witness, _HALF) << layout.code_bits
    overhang = low_bits(witness >> _HALF, _HALF) << layout.code_bits
    return Span(label, high - 1, high - 1 - unused, high - 1 + overhang)


def root(r: Span[W]) -> Truth:
    return (r.lo <= r.last) & (r.last <= r.hi) & (r.hi <= r.far)


def child(p: Span[W], c: Span[W]) -> Truth:
    return root(c) & (p.lo < c.lo) & (c.last <= p.last) & (c.far <= p.far)


def follows(a: Span[W], b: Span[W]) -> Truth:
    return a.far < b.lo


def decode(u: Span[W], v: Span[W]) -> Truth:
    return (u.lo < v.lo) & (v.lo <= u.hi)


RULES = Rules(Span, unpack, root, child, follows, decode, witnessed=True)
