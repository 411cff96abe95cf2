"""The local rules of `shallow`. Its intervals are half open."""

from __future__ import annotations

from forebear.backends.words import Truth, W
from forebear.schemes.nesting import child, follows, root
from forebear.schemes.rules import Interval, Rules
from forebear.schemes.shallow import kernel
from forebear.schemes.shallow.kernel import ShallowLayout


def unpack(layout: ShallowLayout, label: W, witness: W) -> Interval[W]:
    lo, hi = kernel.unpack(layout, label)
    return Interval(lo, hi)


def decode(u: Interval[W], v: Interval[W]) -> Truth:
    return kernel.contains(u.lo, u.hi, v.lo, v.hi)


RULES = Rules(Interval, unpack, root, child, follows, decode)
