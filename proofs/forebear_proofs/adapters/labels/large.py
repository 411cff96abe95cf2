"""`Name.large`: fixed shapes at the sizes where counters wrap and widths step up."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Sequence

from forebear_fuzz.failure import Failure
from forebear_fuzz.shapes import Fixed, boundary_weights
from forebear_proofs.adapters.labels import pairs
from forebear_proofs.adapters.labels.judge import Hang, Judge
from forebear_proofs.adapters.sandbox import Subject
from forebear_proofs.claims import Outcome, Part

# Each shape, with the largest size at which it is tried. Sizes of 0 stand for any.
_SHAPES: dict[Fixed, float] = {
    Fixed("path", 0): math.inf,
    Fixed("star", 0): math.inf,
    Fixed("caterpillar", 0): math.inf,
    Fixed("binary tree", 0, "children first"): math.inf,
    Fixed("wide broom", 0, "children first"): 2**17 + 1,
    Fixed("random tree", 0, "shuffled"): 2**17 + 1,
    Fixed("path", 0, "children first"): 1025,
    Fixed("long broom", 0): 1025,
    Fixed("spider", 0): 1025,
    Fixed("binary tree", 0): 1025,
    Fixed("lopsided pair of paths", 0): 1025,
    Fixed("lopsided pair of stars", 0, "shuffled"): 1025,
}
# One part takes all sizes up to this.
_SMALL = 4097
# Labels that grow with the tree, as paths do, must not fill the machine's memory.
_MOST_BYTES, _BYTES_PER_NODE, _GAUGED_NODES = 5 << 28, 1 << 10, 1000


def sizes_up_to(most: int) -> list[int]:
    return sorted({*boundary_weights(most), most})


def parts(subject: Subject, most: int) -> list[Part]:
    """Each gets the size before its first too, from which to bisect."""
    steps = itertools.pairwise([0, *sizes_up_to(most)])
    groups = itertools.groupby(steps, lambda step: (max(step[1], _SMALL) + 1).bit_length())
    return [functools.partial(_check, subject, list(group)) for _, group in groups]


def _check(subject: Subject, steps: Sequence[tuple[int, int]]) -> Outcome:
    cases, too_large = 0, []
    with Judge(subject) as judge:
        trial = _Trial(subject, judge)
        most = dict(_SHAPES)
        for shape in (each for each, size in _SHAPES.items() if size > _SMALL < steps[-1][1]):
            room = trial.room_for(shape)
            # Only the part in which a shape stops says so.
            if steps[0][0] <= room < min(most[shape], steps[-1][1]):
                too_large.append(
                    f"a {shape.shape} was not tried above {room:,} nodes, as its labels would "
                    "take over 1 GB; declare max_depth or max_children, or lower max_nodes"
                )
            most[shape] = min(most[shape], room)
        for passed, size in steps:
            shapes = [shape for shape in most if size <= most[shape]]
            if smallest := trial.smallest(shapes, passed, size):
                tree, failure = smallest
                if isinstance(failure, Hang) and size > _GAUGED_NODES:
                    failure.reason += " or lower max_nodes"
                failure.shape = trial.name(tree)
                return judge.refuted(cases, failure)
            cases += len(shapes)
        if too_large:
            return Outcome("unknown", cases, detail="\n".join(too_large))
        return judge.passed("tested", cases)


class _Trial:
    def __init__(self, subject: Subject, judge: Judge) -> None:
        self._limits, self._judge = subject.limits, judge

    def name(self, tree: Fixed) -> str:
        bent = ", bent to fit the limits" * bool(self._limits.excess(tree.parents().tolist()))
        return f"a {tree.shape}, {tree.numbering}{bent}"

    def room_for(self, shape: Fixed) -> float:
        """The most nodes whose labels fit in memory, judging by how they grow on small trees."""
        with contextlib.suppress(Failure):
            half, whole = (
                self._judge.size_of_labels(self._parents(shape._replace(size=size)))
                for size in (_GAUGED_NODES, 2 * _GAUGED_NODES)
            )
            for nodes in ((1 << power) + 1 for power in range(13, 40)):
                size = whole * (nodes / _GAUGED_NODES / 2) ** min(2, math.log2(whole / half))
                if size > max(_MOST_BYTES, nodes * _BYTES_PER_NODE):
                    return nodes // 2 + 1
        return math.inf

    def smallest(
        self, shapes: Sequence[Fixed], passed: int, size: int
    ) -> tuple[Fixed, Failure] | None:
        """The least failing tree that bisection finds, above `passed` nodes and up to `size`."""
        found = None
        for shape in shapes:
            if size > passed and (failure := self._failure(tree := shape._replace(size=size))):
                found = self._bisected(tree, failure, passed)
                if isinstance(failure, Hang):
                    break
                size = found[0].size - 1
        return found

    def _bisected(self, tree: Fixed, failure: Failure, passed: int) -> tuple[Fixed, Failure]:
        self._judge.hurried = isinstance(failure, Hang)
        found = tree, failure
        while passed + 1 < found[0].size:
            middle = tree._replace(size=(passed + found[0].size) // 2)
            if smaller := self._failure(middle):
                found = middle, smaller
            else:
                passed = middle.size
        if self._judge.hurried and found[0] != tree:
            self._judge.hurried = False
            certain = self._failure(found[0])
            return (found[0], certain) if certain else (tree, failure)
        return found

    def _parents(self, tree: Fixed) -> list[int]:
        return self._limits.fitted(tree.parents().tolist())

    def _failure(self, tree: Fixed) -> Failure | None:
        try:
            self._judge.check([self._parents(tree)], pairs.searching)
        except Failure as failure:
            return failure
        return None
