"""Try a user's scheme on every small tree, on sampled ones, on large ones and on the user's own."""

import bisect
import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

from forebear_fuzz.failure import Failure
from forebear_fuzz.shapes import Fixed, boundary_weights
from forebear_proofs.adapters.labels import judging
from forebear_proofs.adapters.labels.judging import Chooser, Hang, Judge
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.trees import batches, rooted
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.checks.fuzzing import SizeRange
from forebear_proofs.claims import Hierarchy, Outcome, Part

# Each shape of `Name.large`, with the largest size at which it is tried. Sizes of 0 stand for any.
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
_PROBED_NODES = 4


def notices(subject: Subject, decoder: Sandbox) -> list[str]:
    """Try the smallest trees, for behaviour that is allowed but worth a notice."""
    smallest = (TreeRange.whole(n, ordered=True) for n in range(1, _PROBED_NODES + 1))
    with Judge(subject, decoder) as judge, contextlib.suppress(Failure):
        judge.hurried = True
        for parents in itertools.filterfalse(subject.limits.excess, itertools.chain(*smallest)):
            judge.check([parents], judging.every_pair)
    return list(judge.notices.values())


def check_ranges(subject: Subject, numbered: int, *ranges: TreeRange) -> Outcome:
    cases = 0
    with Judge(subject) as judge:
        for batch, new in batches(subject.limits, numbered, ranges):
            try:
                judge.check(batch, judging.every_pair)
            except Failure as failure:
                return judge.refuted(cases, failure)
            cases += new
        return judge.passed("checked", cases)


def check_band(subject: Subject, band: SizeRange, seed: int) -> Outcome:
    # Hypothesis is slow to load, and only the parts that search need it.
    from hypothesis import strategies as st

    from forebear_fuzz import trees

    shapes = trees(min_nodes=band.min_nodes, max_nodes=band.max_nodes).map(subject.limits.fitted)
    cases, options = st.tuples(shapes, st.none()), {"examples": band.examples, "seed": seed}
    return _searched(subject, judging.sampled_pairs, lambda search: search.run(cases, **options))


def check_hierarchy(subject: Subject, hierarchy: Hierarchy) -> Outcome:
    tree, file = rooted(hierarchy), hierarchy.file
    outcome = _searched(subject, judging.thorough_pairs, lambda search: search.run_on(tree, None))
    if found := outcome.counterexample:
        whole = f"the tree in {file}{', renumbered' * (found['parents'] != tree)}"
        found["shape"] = f"shrunk from {file}" if len(found["parents"]) < len(tree) else whole
    return outcome


def _searched(subject: Subject, choose: Chooser, start: Callable[[Any], None]) -> Outcome:
    from forebear_fuzz.search import Search

    def check(parents: list[int], options: None) -> None:
        # Shrinking may give a node more children.
        if not subject.limits.excess(parents):
            judge.check([parents], choose)

    with Judge(subject) as judge:
        start(search := Search(check))
        if search.failure is None:
            return judge.passed("tested", search.cases)
        return judge.refuted(search.cases, judge.confirmed(search.failure))


def large_sizes(most: int) -> list[int]:
    """Where counters wrap and widths step up."""
    return sorted({*boundary_weights(most), most})


def large_parts(subject: Subject, most: int) -> list[Part]:
    """Each gets the size before its first too, from which to bisect."""
    steps = itertools.pairwise([0, *large_sizes(most)])
    groups = itertools.groupby(steps, lambda step: (max(step[1], _SMALL) + 1).bit_length())
    return [functools.partial(_check_large, subject, list(group)) for _, group in groups]


def _check_large(subject: Subject, steps: Sequence[tuple[int, int]]) -> Outcome:
    cases, too_large, most = 0, [], dict(_SHAPES)
    failures: list[tuple[Fixed, Failure]] = []  # each on a smaller tree than the last

    def tree(shape: Fixed, size: int) -> list[int]:
        return subject.limits.fitted(shape._replace(size=size).parents().tolist())

    def fails(shape: Fixed, size: int) -> bool:
        try:
            judge.check([tree(shape, size)], judging.telling_pairs)
        except Failure as failure:
            failures.append((shape, failure))
            return True
        return False

    with Judge(subject) as judge:
        for shape in (each for each, size in _SHAPES.items() if size > _SMALL < steps[-1][1]):
            room = _room_for(judge, functools.partial(tree, shape))
            # Only the part in which a shape stops says so.
            if steps[0][0] <= room < min(most[shape], steps[-1][1]):
                too_large.append(
                    f"a {shape.shape} was not tried above {room:,} nodes, as its labels would "
                    "take over 1 GB; declare max_depth or max_children, or lower max_nodes"
                )
            most[shape] = min(most[shape], room)
        for passed, size in steps:
            shapes, top = [shape for shape in most if size <= most[shape]], size
            for shape in shapes:
                if top > passed and not judge.hurried and fails(shape, top):
                    key = functools.partial(fails, shape)
                    top = bisect.bisect(range(top), False, passed + 1, key=key) - 1
            if failures:
                shape, failure = failures[-1][0], judge.confirmed(failures[-1][1])
                if isinstance(failure, Hang) and size > _GAUGED_NODES:
                    failure.reason += " or lower max_nodes"
                straight = shape._replace(size=len(failure.parents)).parents().tolist()
                bent = ", bent to fit the limits" * (straight != failure.parents)
                failure.shape = f"a {shape.shape}, {shape.numbering}{bent}"
                return judge.refuted(cases, failure)
            cases += len(shapes)
        if too_large:
            return Outcome("unknown", cases, detail="\n".join(too_large))
        return judge.passed("tested", cases)


def _room_for(judge: Judge, tree: Callable[[int], list[int]]) -> float:
    """The most nodes whose labels fit in memory, judging by how they grow on small trees."""
    with contextlib.suppress(Failure):
        half, whole = (judge.size_of_labels(tree(n * _GAUGED_NODES)) for n in (1, 2))
        for nodes in ((1 << power) + 1 for power in range(13, 40)):
            size = whole * (nodes / _GAUGED_NODES / 2) ** min(2, math.log2(whole / half))
            if size > max(_MOST_BYTES, nodes * _BYTES_PER_NODE):
                return nodes // 2 + 1
    return math.inf
