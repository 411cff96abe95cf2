"""The rows of a table as a forest, even if some are orphans or lie on cycles."""

import functools

import numpy as np

from forebear.arrays import Mask, Nodes, Words
from forebear.backends.jit import compiled
from forebear.errors import CycleError
from forebear.preorder import add_up
from forebear.tree import Tree, topology

ROOT, LOST = -1, -2


class Forest:
    """Each row's parent is a row, ROOT or LOST.

    A lost row or one on a cycle is cut loose, so `parents` holds ROOT for it. It and all that is
    below it are not `attached`: where they belong is unknown, so nothing is judged of them.
    """

    def __init__(self, parents: Words) -> None:
        self.cyclic: Mask = np.zeros(len(parents), np.bool_)
        try:
            self.tree = Tree(np.maximum(parents, ROOT))
        except CycleError:
            self.cyclic = _on_cycles(parents)
            self.tree = Tree(np.where(self.cyclic, ROOT, np.maximum(parents, ROOT)))
        self.parents: Words = self.tree.parents.astype(np.int64)
        order = topology(self.tree).order
        self.order: Nodes = order[len(order) - len(parents) :]  # Without a forest's unseen root.
        loose = self.cyclic | (parents == LOST)
        self.attached: Mask = self.summed_down(loose) == 0 if loose.any() else ~loose
        self.is_root: Mask = self.attached & (self.parents < 0)
        self.is_child: Mask = self.attached & (self.parents >= 0)

    def __len__(self) -> int:
        return len(self.parents)

    def summed_down(self, values: Words | Mask) -> Words:
        """Each row's value plus its ancestors'."""
        sums = values.astype(np.int64)
        compiled(_add_down)(self.parents, self.order, sums)
        return sums

    @functools.cached_property
    def depths(self) -> Words:
        return self.summed_down(self.parents >= 0)

    @functools.cached_property
    def tops(self) -> Words:
        """The root above each row."""
        return self.summed_down(np.where(self.parents < 0, np.arange(len(self)), 0))

    @functools.cached_property
    def children(self) -> Words:
        return np.bincount(self.parents + 1, minlength=len(self) + 1)[1:]

    @functools.cached_property
    def sizes(self) -> Words:
        """Of each row's subtree, with itself."""
        shape = topology(self.tree)
        return add_up(shape, np.ones(len(shape.parents), np.int64))[: len(self)]


def sums_before(groups: Words, values: Words) -> Words:
    """For each place, the sum of the earlier values of its group. Groups are runs."""
    before: Words = np.cumsum(values) - values
    starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1])[: len(groups)])
    before -= np.repeat(before[starts], np.diff(np.append(starts, len(groups))))
    return before


def _on_cycles(parents: Words) -> Mask:
    """After more steps upward than there are rows, a walk has ended or is going round."""
    above = np.append(np.maximum(parents, ROOT), ROOT)
    for _ in range(len(parents).bit_length()):
        above = above[above]
    cyclic = np.zeros(len(above), np.bool_)
    cyclic[above] = True
    return cyclic[:-1]


def _add_down(parents: Words, order: Nodes, sums: Words) -> None:
    for position in range(len(order)):
        node = order[position]
        if parents[node] >= 0:
            sums[node] += sums[parents[node]]
