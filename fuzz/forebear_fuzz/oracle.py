"""True ancestry, from parent pointers alone: no traversal order, no intervals."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Numbers: TypeAlias = NDArray[np.signedinteger[Any]]


class Oracle:
    """Answers ancestry for a tree or forest by climbing, 2^k parents at a time."""

    def __init__(self, parents: Sequence[int]) -> None:
        # One more entry, so that -1 is its own parent.
        above = np.array([*parents, -1], np.int64)
        self.parents: Numbers = above[:-1]
        self._jumps: list[Numbers] = []
        depths = (above >= 0).astype(np.int64)
        for _ in range(len(parents).bit_length()):
            if above.max() < 0:
                break
            self._jumps.append(above)
            depths += depths[above]
            above = above[above]
        self.depths: Numbers = depths[:-1]

    def climb(self, nodes: Numbers, steps: Numbers) -> Numbers:
        for power, above in enumerate(self._jumps):
            nodes = np.where(steps >> power & 1, above[nodes], nodes)
        return nodes

    def is_ancestor(self, u: ArrayLike, v: ArrayLike) -> NDArray[np.bool_]:
        """Whether node `u` is a strict ancestor of node `v`. Arrays broadcast."""
        upper, lower = np.asarray(u), np.asarray(v)
        steps = self.depths[lower] - self.depths[upper]
        answers: NDArray[np.bool_] = (steps > 0) & (self.climb(lower, steps) == upper)
        return answers

    @functools.cached_property
    def siblings(self) -> Numbers:
        """For each node, its neighbour when they are sorted by parent: mostly a sibling."""
        by_parent = np.argsort(self.parents, kind="stable")
        siblings = np.empty_like(by_parent)
        siblings[by_parent] = np.roll(by_parent, 1)
        return siblings

    def pairs(self, most: int) -> tuple[Numbers, Numbers]:
        """All n² pairs if they are at most `most`. Otherwise a sample of that many, mostly of
        close relatives: two random nodes are seldom related, and seldom a near miss."""
        count = len(self.parents)
        if count * count <= most:
            return np.divmod(np.arange(count * count), count)
        random = np.random.default_rng(count)
        v = np.resize(random.choice(count, min(count, most // 8), replace=False), most // 8)
        parent = np.where(self.parents[v] < 0, v, self.parents[v])
        ancestor = self.climb(v, random.integers(self.depths[v] + 1))
        uncle, stranger = self.siblings[ancestor], random.integers(count, size=len(v))
        return (
            np.concatenate([parent, ancestor, uncle, stranger, v, v, uncle, v]),
            np.concatenate([v, v, v, v, ancestor, uncle, ancestor, v]),
        )
