"""Choose the shortest `containment` codec: for every tree of a capacity, or for one tree."""

from __future__ import annotations

import functools
from fractions import Fraction

from forebear.backends.words import levels_for
from forebear.schemes.base import Fit, Parameters, require_between
from forebear.schemes.compact.sizing import first_to_hold, parameters_of
from forebear.schemes.containment import marker
from forebear.schemes.containment.layout import all_layouts, layout
from forebear.topology import Topology


def growth(mantissa: int, level: int) -> Fraction:
    """Slots per edge, as in `compact`. Rounding adds less than 1 / (2^m − ½) of a need."""
    return (1 + Fraction(2, (2 << mantissa) - 1)) ** max(0, level - mantissa)


@functools.cache
def for_capacity(levels: int) -> Parameters:
    require_between("L", levels, 1, 31)
    edges = (1 << levels) - 1
    return next(
        parameters_of(candidate)
        for candidate in all_layouts()
        if candidate.slots >= edges
        and marker.holds(candidate, int(edges * growth(candidate.mantissa, levels - 1)))
    )


def fit(tree: Topology) -> Fit:
    fallback = layout(*for_capacity(levels_for(len(tree.parents))))
    return first_to_hold(tree, all_layouts, fallback, marker.PASSES)
