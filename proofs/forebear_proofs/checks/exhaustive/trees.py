"""Enumerate trees as parent arrays in preorder. The same steps run in Python and compiled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

from forebear.arrays import Nodes
from forebear.errors import ForebearError
from forebear_proofs.checks.exhaustive.ranking import tree_count, unrank
from forebear_proofs.claims import Outcome, Part

Parents: TypeAlias = list[int] | Nodes


def advance(parents: Parents, ordered: bool) -> int:
    """Step to the next tree. Return the first node whose parent changed, or 0 after the last.

    The last node that is not a child of the root moves up a level. In an ordered tree the nodes
    after it become a path; in an unordered one they repeat the subtree that it has just left
    (Beyer and Hedetniemi).
    """
    count = len(parents)
    moved = count - 1
    while moved > 0 and parents[moved] == 0:
        moved -= 1
    if moved == 0:
        return 0
    left = parents[moved]
    parents[moved] = parents[left]
    period = moved - left
    for node in range(moved + 1, count):
        if ordered:
            parents[node] = node - 1
        else:
            copied = parents[node - period]
            parents[node] = copied + period if copied >= left else copied
    return moved


@dataclass(frozen=True)
class TreeRange:
    """The trees of `nodes` nodes whose places in the enumeration are from `start` up to `stop`."""

    nodes: int
    ordered: bool
    start: int
    stop: int

    @classmethod
    def whole(cls, nodes: int, *, ordered: bool) -> TreeRange:
        if isinstance(nodes, bool) or not isinstance(nodes, int) or nodes < 1:
            raise ForebearError(f"n is {nodes!r}, but must be an integer from 1 up")
        return cls(nodes, ordered, 0, tree_count(nodes, ordered=ordered))

    @property
    def size(self) -> int:
        return self.stop - self.start

    def split(self, pieces: int) -> list[TreeRange]:
        """Consecutive ranges, none empty, whose sizes differ by at most one."""
        cuts = [self.start + self.size * piece // pieces for piece in range(pieces + 1)]
        return [replace(self, start=low, stop=high) for low, high in pairwise(cuts) if low < high]

    def first(self) -> list[int]:
        if self.start == 0:
            return list(range(-1, self.nodes - 1))
        return list(unrank(self.nodes, self.start, ordered=self.ordered))

    def __iter__(self) -> Iterator[list[int]]:
        parents = self.first()
        for _ in range(self.size):
            yield list(parents)
            if not advance(parents, self.ordered):
                return


def ranges(max_nodes: int, *, ordered: bool, trees_each: int) -> list[TreeRange]:
    """Every tree of up to `max_nodes` nodes, smallest first, about `trees_each` to a range."""
    wholes = [TreeRange.whole(nodes, ordered=ordered) for nodes in range(1, max_nodes + 1)]
    # The cap keeps the list short at sizes that only a cluster could finish.
    return [
        piece for whole in wholes for piece in whole.split(min(-(-whole.size // trees_each), 4096))
    ]


@dataclass(frozen=True)
class RangePart:
    """A part of a claim that covers a range of trees, so that shards can share it evenly."""

    check: Callable[[TreeRange], Outcome]
    trees: TreeRange

    def __call__(self) -> Outcome:
        return self.check(self.trees)

    def split(self, pieces: int) -> list[Part]:
        return [RangePart(self.check, piece) for piece in self.trees.split(pieces)]


def range_parts(
    check: Callable[[TreeRange], Outcome], max_nodes: int, *, ordered: bool, trees_each: int
) -> list[Part]:
    return [RangePart(check, x) for x in ranges(max_nodes, ordered=ordered, trees_each=trees_each)]


def unordered_trees(n: int) -> Iterator[list[int]]:
    """Every rooted tree of exactly `n` nodes, once up to isomorphism (OEIS A000081).

    Each is a fresh list of parents in preorder: node 0 is the root, with parent -1.
    """
    return iter(TreeRange.whole(n, ordered=False))


def ordered_trees(n: int) -> Iterator[list[int]]:
    """Every rooted tree of exactly `n` nodes in every order of children (Catalan(n − 1) trees).

    Each is a fresh list of parents in preorder: node 0 is the root, with parent -1.
    """
    return iter(TreeRange.whole(n, ordered=True))
