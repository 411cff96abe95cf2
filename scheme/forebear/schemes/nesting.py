"""The local rules of nested intervals that are half open."""

from __future__ import annotations

from forebear.backends.words import Truth, W
from forebear.schemes.rules import Interval


def root(r: Interval[W]) -> Truth:
    return r.lo < r.hi


def child(p: Interval[W], c: Interval[W]) -> Truth:
    return (p.lo < c.lo) & (c.lo < c.hi) & (c.hi <= p.hi)


def follows(a: Interval[W], b: Interval[W]) -> Truth:
    return a.hi <= b.lo
