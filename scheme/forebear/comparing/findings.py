"""What an audit of stored labels finds: bad rows, and pairs that get the wrong answer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forebear.arrays import Mask, Rows, Words
from forebear.comparing.dominance import Geometry, misjudging
from forebear.preorder import Preorder
from forebear.topology import Topology


class Fault(NamedTuple):
    """Rows that are wrong in one column in one way, and how to say why for one of them."""

    column: int
    rows: Rows
    reason: Callable[[int], str]


def flagged(column: int, mask: Mask, reason: Callable[[int], str]) -> list[Fault]:
    return [Fault(column, np.flatnonzero(mask), reason)] if mask.any() else []


class WrongPair(NamedTuple):
    u: int
    v: int
    # What the table answers to "is u an ancestor of v?". The parent column says the opposite.
    stored: bool


class Findings(NamedTuple):
    # Rows that are wrong whatever the tree is.
    bad: list[Fault]
    # How many nodes u have a wrong answer, and the first wrong pairs by u's row, then v's.
    misjudging: int
    pairs: list[WrongPair]


def earlier_holders(values: Words, usable: Mask) -> Rows:
    """For each place, the first usable one with the same value if that is earlier; else -1."""
    earlier = np.full(len(values), -1)
    places = np.flatnonzero(usable)
    ordered = np.sort(values[places])
    if (ordered[1:] == ordered[:-1]).any():
        _, first, group = np.unique(values[places], return_index=True, return_inverse=True)
        holders = places[first[group]]
        earlier[places] = np.where(holders < places, holders, -1)
    return earlier


def wrong_pairs(
    shape: Topology,
    geometry: Geometry,
    usable: Mask,
    answers: Callable[[int, Rows], Mask],
    limit: int,
) -> tuple[int, list[WrongPair]]:
    """The geometry only says where to look: each pair comes from `answers`, the real decoder."""
    suspects = misjudging(shape, geometry, usable)
    if not len(suspects):
        return 0, []
    truth, others = Preorder(shape), np.flatnonzero(usable)
    pairs: list[WrongPair] = []
    for u in map(int, suspects[:limit]):
        stored = answers(u, others)
        wrong = np.flatnonzero(stored != truth.is_ancestor(u, others))
        if not len(wrong):
            raise AssertionError(f"the decoder and its geometry disagree on row {u}")
        pairs += [
            WrongPair(u, int(others[v]), bool(stored[v])) for v in wrong[: limit - len(pairs)]
        ]
        if len(pairs) == limit:
            break
    return len(suspects), pairs
