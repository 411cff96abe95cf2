"""Shrink a failing tree node by node, which Hypothesis cannot do to one grown from a seed."""

from collections.abc import Callable, Iterator

import numpy as np

from forebear_fuzz import shapes
from forebear_fuzz.oracle import Numbers, Oracle

# Runs of one length to try, so that a large tree gets to the short runs within its budget.
_TRIES = 6
_SMALL = 200


def by_depth(parents: list[int]) -> Numbers:
    return np.argsort(Oracle(parents).depths, kind="stable")


def parents_first(parents: list[int]) -> list[int]:
    result: list[int] = shapes.renumbered(np.array(parents), by_depth(parents)).tolist()
    return result


def is_parents_first(parents: list[int]) -> bool:
    return all(parent < node for node, parent in enumerate(parents))


def _without(parents: list[int], start: int, stop: int) -> list[int]:
    """Drop a run of nodes. An orphan goes to its nearest ancestor that stays."""
    above = np.array(parents)
    for _ in range(len(parents).bit_length()):
        above = np.where((start <= above) & (above < stop), above[above], above)
    result: list[int] = shapes.renumbered(above, np.r_[:start, stop : len(parents)]).tolist()
    return result


def _smaller(parents: list[int], run: int) -> Iterator[list[int]]:
    starts = range(len(parents) - run, -1, -run)
    if len(parents) > _SMALL:
        starts = starts[:: max(1, len(starts) // _TRIES)]
    for start in starts:
        candidate = _without(parents, start, start + run)
        # A tree must not become a forest: the property may not take one.
        if 1 <= candidate.count(-1) <= parents.count(-1):
            yield candidate


def prune(parents: list[int], fails: Callable[[list[int]], bool]) -> list[int]:
    """A tree on which `fails` still holds, and from which no tried run of nodes can go."""
    while True:
        before = parents
        if not is_parents_first(parents) and fails(tidy := parents_first(parents)):
            parents = tidy
        for power in reversed(range(len(parents).bit_length())):
            while found := next(filter(fails, _smaller(parents, 1 << power)), None):
                parents = found
        if parents is before:
            return parents
