"""A part of a claim that covers a range of trees, so that shards can share it evenly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from forebear_proofs.checks.exhaustive.trees import TreeRange, ranges
from forebear_proofs.claims import Outcome, Part


@dataclass(frozen=True)
class RangePart:
    check: Callable[[TreeRange], Outcome]
    trees: TreeRange

    def __call__(self) -> Outcome:
        return self.check(self.trees)

    def split(self, pieces: int) -> list[Part]:
        return [RangePart(self.check, piece) for piece in self.trees.split(pieces)]


def range_parts(
    check: Callable[[TreeRange], Outcome], max_nodes: int, *, ordered: bool, trees_each: int
) -> list[Part]:
    """`check` on every tree of up to `max_nodes` nodes, smallest first."""
    return [
        RangePart(check, trees)
        for trees in ranges(max_nodes, ordered=ordered, trees_each=trees_each)
    ]
