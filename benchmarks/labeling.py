"""The cost of labelling: time against peers, peak memory, and growth with size."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import forebear
from benchmarks.support import answers, shapes
from benchmarks.support.harness import (
    COMPARISON,
    Setup,
    Subject,
    Table,
    comparison,
    duration,
    figure,
    race,
    require_same,
    verdict,
)
from forebear import schemes
from forebear.arrays import Nodes

_SHAPES: dict[str, Callable[[int], Nodes]] = {
    "a path": shapes.path,
    "a star": shapes.star,
    "a random tree": shapes.random,
}
_TIMES_ARGSORT = {"compact": 0.7, "fk": 2, "containment": 2}
_RANDOM_TIMES_ARGSORT = 3
_BYTES_A_NODE = 64
_DEFAULT_BYTES_A_NODE = 40
_GROWTH = {"compact": 2.5, "fk": 3}


def label(parents: Nodes, scheme: str) -> forebear.Labeling:
    return forebear.label(forebear.Tree.from_parents(parents), scheme)


def _breadth_first(parents: Nodes) -> Nodes:
    """One traversal by SciPy, from a node above the roots."""
    count = len(parents)
    edges = np.where(parents < 0, np.int32(count), parents), np.arange(count, dtype=np.int32)
    matrix = sparse.csr_array((np.ones(count), edges), shape=(count + 1, count + 1))
    order: Nodes = csgraph.breadth_first_order(matrix, count, return_predecessors=False)
    return order[1:]


def _subjects(setup: Setup) -> Iterator[Subject]:
    yield setup.taxonomy
    for name, shape in _SHAPES.items():
        yield Subject(name, shape(len(setup.taxonomy.parents)))


def speed(setup: Setup) -> list[Table]:
    rows, others = [], []
    for subject in _subjects(setup):
        contestants: list[Callable[[], Any]] = [
            partial(np.argsort, subject.parents, kind="stable"),
            partial(_breadth_first, subject.parents),
            *(partial(label, subject.parents, scheme) for scheme in schemes.NAMES),
        ]
        main = subject is setup.taxonomy
        argsort, scipy, *timings = race(*contestants, rounds=7 if main else 3)
        require_same("the nodes that SciPy reaches", len(scipy.answer), len(subject.parents))
        ours = dict(zip(schemes.NAMES, timings, strict=True))
        for scheme, timing in ours.items():
            answers.check(f"{scheme} on {subject.name}", subject.parents, timing.answer)
        peer, fitted = '`numpy.argsort(parents, kind="stable")`', ours["compact"]
        if subject.name == "a random tree":
            work = f"`compact`, on {subject.name}"
            rows.append(
                comparison(
                    work, fitted.seconds, peer, argsort.seconds, at_most=_RANDOM_TIMES_ARGSORT
                )
            )
        if not main:
            others.append(
                [subject.name, *(duration(t.seconds) for t in [*timings, argsort, scipy])]
            )
            continue
        for scheme, timing in ours.items():
            target = _TIMES_ARGSORT.get(scheme)
            rows.append(
                comparison(f"`{scheme}`", timing.seconds, peer, argsort.seconds, at_most=target)
            )
        peer = "SciPy's `csgraph`: a matrix, and one breadth-first order"
        rows.append(comparison("`compact`", fitted.seconds, peer, scipy.seconds))
        rows.append(_against_networkx(subject.parents, fitted.answer, fitted.seconds))
    size = f"{len(setup.taxonomy.parents):,} nodes"
    return [
        Table(
            f"`Tree.from_parents` and `label` on {setup.taxonomy.name}, {size}:", COMPARISON, rows
        ),
        Table(
            "The same on generated shapes of that size:",
            ["Tree", *(f"`{scheme}`" for scheme in schemes.NAMES), "`argsort`", "`csgraph`"],
            others,
        ),
    ]


def _against_networkx(parents: Nodes, labeling: forebear.Labeling, seconds: float) -> list[str]:
    def number(parents: Nodes) -> tuple[Nodes, Nodes, object]:
        # -1 is a node above the roots. The graph is returned, so that freeing it is not timed.
        graph = nx.DiGraph()
        graph.add_edges_from(zip(parents.tolist(), range(len(parents)), strict=True))
        return *answers.nested_sets(parents, list(nx.dfs_preorder_nodes(graph, -1))[1:]), graph

    number(shapes.path(10))
    [peer] = race(partial(number, parents), rounds=1)
    left, right, _ = peer.answer
    u, v = answers.pairs(parents, 100_000)
    require_same(
        "compact and networkx",
        labeling.codec.is_ancestor(labeling.labels[u], labeling.labels[v]),
        (left[u] < left[v]) & (left[v] <= right[u]),
    )
    return comparison("`compact`", seconds, "nested sets through networkx", peer.seconds, faster=30)


def memory(setup: Setup) -> list[Table]:
    rows = []
    for subject in _subjects(setup):
        peaks = [_peak(subject.parents, scheme) / len(subject.parents) for scheme in schemes.NAMES]
        met, target = round(max(peaks), 1) <= _BYTES_A_NODE, f"≤ {_BYTES_A_NODE}"
        if subject is setup.taxonomy:
            met &= peaks[schemes.NAMES.index("compact")] <= _DEFAULT_BYTES_A_NODE
            target += f"; `compact` ≤ {_DEFAULT_BYTES_A_NODE}"
        rows.append([subject.name, *map(figure, peaks), target, verdict(met)])
    return [
        Table(
            "Peak bytes a node above the input, for `Tree.from_parents` and `label`:",
            ["Tree", *(f"`{scheme}`" for scheme in schemes.NAMES), "Target", "Result"],
            rows,
        )
    ]


def _peak(parents: Nodes, scheme: str) -> int:
    """NumPy reports its arrays to tracemalloc, and the compiled loops cannot allocate."""
    label(shapes.taxonomy(20_000), scheme)  # Leave the compiler's memory out.
    tracemalloc.start()
    try:
        label(parents, scheme)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def scaling(setup: Setup) -> list[Table]:
    base = setup.taxonomy.parents
    count = len(base)
    families = {
        f"{setup.taxonomy.name}, and ten copies": lambda size: shapes.copies(base, size // count),
        **_SHAPES,
    }
    rows = []
    for name, shape in families.items():
        trees = shape(count), shape(10 * count)
        for scheme, most in _GROWTH.items():
            small, large = (_seconds_a_node(name, parents, scheme) for parents in trees)
            growth = large / small
            cells = [duration(small), duration(large), f"{figure(growth)}×", f"≤ {most}×"]
            rows.append([name, f"`{scheme}`", *cells, verdict(growth <= most)])
    sizes = [f"{size:,} nodes" for size in (count, 10 * count)]
    return [Table("Time a node:", ["Tree", "Scheme", *sizes, "Ratio", "Target", "Result"], rows)]


def _seconds_a_node(name: str, parents: Nodes, scheme: str) -> float:
    # The smaller tree goes first, so the code is warm for the larger one's single round.
    [timing] = race(partial(label, parents, scheme), rounds=1 if len(parents) > 10**7 else 3)
    answers.check(f"{scheme} on {name}", parents, timing.answer)
    return timing.seconds / len(parents)
