"""The local rules of `interval`. Its intervals are closed."""

from __future__ import annotations

from forebear.backends.words import Truth, W, low_bits
from forebear.schemes.interval.kernel import IntervalLayout
from forebear.schemes.rules import Interval, Rules


def unpack(layout: IntervalLayout, label: W, witness: W) -> Interval[W]:
    return Interval(label >> layout.levels, low_bits(label, layout.levels))


def root(r: Interval[W]) -> Truth:
    return r.lo <= r.hi


def child(p: Interval[W], c: Interval[W]) -> Truth:
    return (p.lo < c.lo) & (c.lo <= c.hi) & (c.hi <= p.hi)


def follows(a: Interval[W], b: Interval[W]) -> Truth:
    return a.hi < b.lo


def decode(u: Interval[W], v: Interval[W]) -> Truth:
    return (u.lo < v.lo) & (v.lo <= u.hi)


RULES = Rules(Interval, unpack, root, child, follows, decode)
