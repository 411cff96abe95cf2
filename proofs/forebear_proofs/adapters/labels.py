"""Claims about a user's `mark` and `is_ancestor`: on every small tree, sampled and large ones."""

import bisect
import contextlib
import itertools
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from forebear_fuzz.failure import Failure
from forebear_fuzz.shapes import Fixed, boundary_weights
from forebear_proofs.adapters import trees
from forebear_proofs.adapters.label_judge import THOROUGH, Judge, is_hang
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.checks.exhaustive.trees import ordered_trees
from forebear_proofs.checks.fuzzing import SizeRange, files_in_words, fuzz_claim, seed_of
from forebear_proofs.claims import Claim, Hierarchy, Outcome, Part, Profile, Settings

_SIZE_RANGES: dict[Profile, tuple[SizeRange, ...]] = {
    "quick": (SizeRange(1, 60, 200), SizeRange(61, 600, 40)),
    "full": (SizeRange(1, 60, 1000), SizeRange(61, 600, 300), SizeRange(601, 3000, 30)),
    "deep": (SizeRange(1, 60, 10_000), SizeRange(61, 600, 3000), SizeRange(601, 10_000, 300)),
}
# For a class that declares `max_nodes`. Under `deep` there is no other limit.
_LARGE_NODES: dict[Profile, int] = {"quick": 2**17 + 1, "full": 2**21 + 1}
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
# The lock holds `bits(n)` for every n up to this, and for the sizes of `Name.large`.
_EVERY_WIDTH_UP_TO = 17
_PROBED_NODES = 4


def claims_for(subject: Subject, sandbox: Sandbox, settings: Settings) -> list[Claim]:
    """`sandbox` has marked no tree."""
    labels = "labels are distinct" + " and within bits(n)" * ("bits" in subject.methods)
    every = f"Every pair decodes right; {labels}."
    sampled = f"Sampled pairs decode right; {labels}."
    locked = trees.as_locked(subject, settings)
    capacity = locked.limits.capacity
    bands = [x for x in _SIZE_RANGES[settings.profile] if x.min_nodes <= capacity]
    bands = [x._replace(max_nodes=min(x.max_nodes, capacity)) for x in bands]
    exhaustive = partial(trees.exhaustive_claim, locked, every, _check_batches, settings)
    run = partial(_check_band, locked)
    claims = [
        exhaustive("exhaustive", ordered=False),
        exhaustive("exhaustive.ordered", ordered=True),
        fuzz_claim(subject.name, sampled, "trees", bands, run, seed_of(settings), locked.limits),
        _large_claim(subject, sampled, settings),
    ]
    if "bits" in subject.methods:
        tops = [claim.bounds["nodes"] for claim in claims]
        sizes = {*range(1, min(max(tops), _EVERY_WIDTH_UP_TO) + 1), *boundary_weights(max(tops))}
        bits = trees.bits_at(subject, sandbox, sorted({*sizes, *tops}))
        for place, top in enumerate(tops):
            claims[place] = replace(claims[place], bits={n: bits[n] for n in bits if n <= top})
    # The smallest trees show any behaviour that is allowed, but worth a notice.
    with Judge(subject, sandbox) as judge, contextlib.suppress(Failure):
        judge.hurried, smallest = True, map(ordered_trees, range(1, _PROBED_NODES + 1))
        for parents in itertools.filterfalse(subject.limits.excess, itertools.chain(*smallest)):
            judge.check([parents])
    for notice in judge.notices.values():
        logging.getLogger("forebear").info("%s.%s", subject.name, notice)
    return claims


def _check_batches(subject: Subject, batches: trees.Batches) -> Outcome:
    cases = 0
    with Judge(subject) as judge:
        for batch, new in batches:
            try:
                judge.check(batch)
            except Failure as failure:
                return judge.refuted(cases, failure)
            cases += new
        return judge.passed("checked", cases)


def _check_band(subject: Subject, band: SizeRange, seed: int) -> Outcome:
    # Hypothesis is slow to load, and only the parts that search need it.
    from forebear_fuzz import search, strategies

    drawn = strategies.trees(min_nodes=band.min_nodes, max_nodes=band.max_nodes)
    cases = drawn.map(lambda tree: (subject.limits.fitted(tree),))
    with Judge(subject) as judge:
        judge.sampled = 8
        count, failure = search.sample(partial(_try, subject, judge), cases, band.examples, seed)
        return judge.refuted(count, failure) if failure else judge.passed("tested", count)


def _check_hierarchy(subject: Subject, hierarchy: Hierarchy) -> Outcome:
    from forebear_fuzz import search

    tree, file = trees.rooted(hierarchy), hierarchy.file
    with Judge(subject) as judge:
        judge.all_up_to = THOROUGH
        if not (failure := search.shrunk(partial(_try, subject, judge), tree)):
            return judge.passed("tested", 1)
        failure = judge.confirmed(failure)
        whole = f"the tree in {file}{', renumbered' * (failure.parents != tree)}"
        failure.shape = f"shrunk from {file}" if len(failure.parents) < len(tree) else whole
        return judge.refuted(1, failure)


def _try(subject: Subject, judge: Judge, parents: list[int]) -> None:
    # Shrinking may give a node more children.
    if not subject.limits.excess(parents):
        judge.check([parents])


def _large_claim(subject: Subject, statement: str, settings: Settings) -> Claim:
    limits, most = subject.limits, _SIZE_RANGES[settings.profile][-1].max_nodes
    if limits.nodes is not None:
        most = _LARGE_NODES.get(settings.profile, limits.nodes)
    nodes = min(most, limits.capacity)
    short = f" of the {limits.nodes:,} declared" if nodes < limits.capacity and limits.nodes else ""
    # Counters wrap at these sizes. Each comes with the one before it, from which to bisect.
    steps = itertools.pairwise(sorted({0, *boundary_weights(nodes), nodes}))
    groups = itertools.groupby(steps, lambda step: (max(step[1], _SMALL) + 1).bit_length())
    parts: list[Part] = [partial(_check_large, subject, list(group)) for _, group in groups]
    parts += [partial(_check_hierarchy, subject, each) for each in settings.trees]
    scope = "paths, stars and other fixed trees of 2^k and 2^k ± 1 nodes, "
    scope += f"up to and at {nodes:,}{short}{limits.in_words}{files_in_words(settings)}"
    bounds = {"nodes": nodes} | ({"files": len(settings.trees)} if settings.trees else {})
    claim_id = f"{subject.name}.large"
    return Claim(claim_id, "fuzz", statement, scope, bounds, parts.copy, limits=limits.of_shape)


def _check_large(subject: Subject, steps: Sequence[tuple[int, int]]) -> Outcome:
    cases, too_large, most = 0, [], dict(_SHAPES)
    failures: list[Failure] = []  # each on a smaller tree than the last

    def tree(shape: Fixed, size: int) -> list[int]:
        return subject.limits.fitted(shape._replace(size=size).parents().tolist())

    def fails(shape: Fixed, size: int) -> bool:
        try:
            judge.check([tree(shape, size)])
        except Failure as failure:
            failures.append(failure)
            return True
        return False

    with Judge(subject) as judge:
        for shape in (each for each, size in _SHAPES.items() if size > _SMALL < steps[-1][1]):
            room = _room_for(judge, partial(tree, shape))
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
                    blamed, key = shape, partial(fails, shape)
                    top = bisect.bisect(range(top), False, passed + 1, key=key) - 1
            if failures:
                failure = judge.confirmed(failures[-1])
                if is_hang(failure) and size > _GAUGED_NODES:
                    failure.reason += " or lower max_nodes"
                failure.shape = blamed.description_of(failure.parents)
                return judge.refuted(cases, failure)
            cases += len(shapes)
        if too_large:
            return Outcome("unknown", cases, detail="\n".join(too_large))
        return judge.passed("tested", cases)


def _room_for(judge: Judge, tree: Callable[[int], list[int]]) -> float:
    """The most nodes whose labels fit in memory, judging by how they grow on small trees."""
    with contextlib.suppress(Failure):
        half, whole = (judge.mark([tree(n * _GAUGED_NODES)])[0].size for n in (1, 2))
        for nodes in ((1 << power) + 1 for power in range(13, 40)):
            size = whole * (nodes / _GAUGED_NODES / 2) ** min(2, math.log2(whole / half))
            if size > max(_MOST_BYTES, nodes * _BYTES_PER_NODE):
                return nodes // 2 + 1
    return math.inf
