"""True ancestry, by climbing parent pointers: no preorder, and no intervals."""

import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forebear.arrays import Nodes
from forebear.backends import jit, plain

Numbers: TypeAlias = NDArray[np.signedinteger[Any]]
# Smaller trees never load numba, even in a process that compiles every loop.
_COMPILED_NODES = 2000


class Oracle:
    """Answers ancestry for a tree or forest, in linear space.

    Each node has one long jump upwards, in skew binary (Myers, 1983): any climb takes O(lg n).
    A root jumps to itself. Each node's `siblings` entry is the one before it, in a ring.
    """

    def __init__(self, parents: Sequence[int] | Numbers) -> None:
        count = len(parents)
        self.parents = np.array(parents, np.int32)
        self.nodes = np.arange(count, dtype=np.int32)
        self.depths, self.weights = np.zeros(count, np.int32), np.ones(count, np.int32)
        self.jumps, self.siblings = self.nodes.copy(), self.nodes.copy()
        found = self.depths, self.weights, self.jumps, self.siblings
        arrays = self.parents, tuple(np.zeros((2, count + 1), np.int32)), found
        if count < _COMPILED_NODES and "numba" not in sys.modules:
            plain.run(_survey, arrays)
        else:
            jit.compiled(_survey)(*arrays)

    def climb(self, nodes: Numbers, goals: Numbers) -> Numbers:
        """Each node's ancestor at the depth `goals`; itself, if it is no deeper. Both are flat."""
        reached = nodes.astype(np.intp)
        climbing = np.flatnonzero(self.depths.take(reached) > goals)
        while len(climbing):
            at, goal = reached.take(climbing), goals.take(climbing)
            far = self.jumps.take(at)
            at = np.where(self.depths.take(far) >= goal, far, self.parents.take(at))
            reached[climbing] = at
            climbing = climbing[self.depths.take(at) > goal]
        return reached

    def is_ancestor(self, u: ArrayLike, v: ArrayLike) -> NDArray[np.bool_]:
        """Whether node `u` is a strict ancestor of node `v`. Arrays broadcast."""
        upper, lower = np.broadcast_arrays(u, v)
        reached = self.climb(lower.ravel(), self.depths.take(upper.ravel())).reshape(upper.shape)
        answers: NDArray[np.bool_] = (reached == upper) & (upper != lower)
        return answers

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
        # For an only child, the node before it stands in.
        uncle = (self.siblings[ancestor] - (self.siblings[ancestor] == ancestor)) % count
        stranger = random.integers(count, size=len(v))
        upper = np.concatenate([parent, ancestor, uncle, stranger, v, v, uncle, v])
        return upper, np.concatenate([v, v, v, v, ancestor, uncle, ancestor, v])


def by_depth(parents: Sequence[int] | Numbers) -> Numbers:
    return np.argsort(Oracle(parents).depths, kind="stable")


def _survey(parents: Nodes, scratch: tuple[Nodes, ...], found: tuple[Nodes, ...]) -> None:
    """The scratch arrays have a place for -1. Nodes on a cycle are left out."""
    (waiting, order), (depths, weights, jumps, siblings) = scratch, found
    for node in range(len(parents)):
        waiting[parents[node] + 1] += 1
        order[parents[node] + 1] = node
    for node in range(len(parents)):
        siblings[node], order[parents[node] + 1] = order[parents[node] + 1], node
    # Upwards: a node is listed once all of its children are.
    listed = 0
    for start in range(len(parents)):
        node = start
        while node >= 0 and waiting[node + 1] == 0:
            waiting[node + 1], order[listed] = -1, node
            waiting[parents[node] + 1] -= 1
            if parents[node] >= 0:
                weights[parents[node]] += weights[node]
            node, listed = parents[node], listed + 1
    for place in range(listed - 1, -1, -1):
        child, up = order[place], parents[order[place]]
        if up >= 0:
            depths[child], far = depths[up] + 1, jumps[up]
            is_even = depths[up] - depths[far] == depths[far] - depths[jumps[far]]
            jumps[child] = jumps[far] if is_even else up
