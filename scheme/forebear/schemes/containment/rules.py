"""The local rules of `containment`: those of nested intervals, which are half open."""

from __future__ import annotations

from forebear.backends.words import Truth, W
from forebear.schemes.compact.layout import CompactLayout
from forebear.schemes.containment import kernel
from forebear.schemes.nesting import child, follows, root
from forebear.schemes.rules import Interval, Rules


def unpack(layout: CompactLayout, label: W, witness: W) -> Interval[W]:
    _, high = kernel.descendant_range(layout, label)
    return Interval(label, high)


def decode(u: Interval[W], v: Interval[W]) -> Truth:
    return (u.lo < v.lo) & (v.lo < u.hi)


RULES = Rules(Interval, unpack, root, child, follows, decode)
