"""Which pairs of a tree's nodes to ask about."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from forebear_fuzz import shapes
from forebear_fuzz.oracle import Numbers, Oracle

Pairs: TypeAlias = tuple[Numbers, Numbers]
Chooser: TypeAlias = Callable[[Oracle], Pairs]

_ALL_UP_TO = 40
_MOST_SAMPLED = 1 << 16
_THOROUGH_ALL_UP_TO = 600


def every(oracle: Oracle) -> Pairs:
    return oracle.pairs(len(oracle.parents) ** 2)


def sampled(oracle: Oracle) -> Pairs:
    return oracle.pairs(max(_ALL_UP_TO**2, 8 * len(oracle.parents)))


def searching(oracle: Oracle) -> Pairs:
    """A limit may spoil one node alone. So each node is asked about beside its parent, and the
    extreme ones beside each other, as well as a sample."""
    count = len(oracle.parents)
    if count <= _ALL_UP_TO:
        return every(oracle)
    children = np.flatnonzero(oracle.parents >= 0)
    places = [0, 1, 2, count // 2, *(size - 1 for size in shapes.boundary_weights(count)[-3:])]
    places += [-1 - place for place in places[:3]]
    marked = np.unique([np.arange(count)[places], np.argsort(oracle.depths, kind="stable")[places]])
    return _joined(
        (oracle.parents[children], children),
        (np.repeat(marked, len(marked)), np.tile(marked, len(marked))),
        oracle.pairs(min(max(_ALL_UP_TO**2, 4 * count), _MOST_SAMPLED)),
    )


def thorough(oracle: Oracle) -> Pairs:
    return every(oracle) if len(oracle.parents) <= _THOROUGH_ALL_UP_TO else searching(oracle)


def rechecking(pair: tuple[int, int] | None) -> Chooser:
    """For a second look, which must include the pair that failed."""
    if pair is None:
        return thorough
    return lambda oracle: _joined((np.array(pair[:1]), np.array(pair[1:])), thorough(oracle))


def _joined(*groups: Pairs) -> Pairs:
    upper, lower = (np.concatenate(side) for side in zip(*groups, strict=True))
    return upper, lower
