"""The local rules of `fk`: the premises of Claim 2, between a node and its neighbours alone."""

from __future__ import annotations

from typing import Generic, NamedTuple

from forebear.backends.words import Truth, W
from forebear.schemes.fk import kernel
from forebear.schemes.fk.layout import FkLayout
from forebear.schemes.rules import Rules


class Intervals(NamedTuple, Generic[W]):
    """I(u) and I(sup(u))."""

    lo: W
    hi: W
    sup_lo: W
    sup_hi: W


def unpack(layout: FkLayout, label: W, witness: W) -> Intervals[W]:
    lo, hi, sup_lo, sup_hi = kernel.unpack(layout, label)
    return Intervals(lo, hi, sup_lo, sup_hi)


def light(u: Intervals[W]) -> Truth:
    return (u.lo == u.sup_lo) & (u.hi == u.sup_hi)


def root(r: Intervals[W]) -> Truth:
    """It need not be light: a forest's last root is the unseen root's heavy child."""
    return r.lo <= r.hi


def child(p: Intervals[W], c: Intervals[W]) -> Truth:
    supervised = light(c) | ((c.sup_lo == p.sup_lo) & (c.sup_hi == p.sup_hi))
    inside = kernel.d1(p.sup_lo, p.sup_hi, c.lo, c.hi)
    return (c.lo <= c.hi) & supervised & inside & (light(p) | (p.hi < c.lo))


def follows(a: Intervals[W], b: Intervals[W]) -> Truth:
    return light(a) & (a.hi < b.lo)


def decode(u: Intervals[W], v: Intervals[W]) -> Truth:
    return kernel.decide(u.lo, u.hi, u.sup_lo, u.sup_hi, v.lo, v.hi)


RULES = Rules(Intervals, unpack, root, child, follows, decode)
