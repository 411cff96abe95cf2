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
    Setup,
    Subject,
    Table,
    duration,
    figure,
    race,
    require_same,
)
from forebear import schemes
from forebear.arrays import Nodes

_SHAPES: dict[str, Callable[[int], Nodes]] = {
    "a path": shapes.path,
    "a star": shapes.star,
    "a random tree": shapes.random,
}
_NAMES = [f"`{scheme}`" for scheme in schemes.NAMES]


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
    rows, notes = [], []
    for subject in _subjects(setup):
        contestants: list[Callable[[], Any]] = [
            *(partial(label, subject.parents, scheme) for scheme in schemes.NAMES),
            partial(np.argsort, subject.parents, kind="stable"),
            partial(_breadth_first, subject.parents),
        ]
        timings = race(*contestants, rounds=7 if subject is setup.taxonomy else 3)
        require_same("the nodes that SciPy reaches", len(timings[-1].answer), len(subject.parents))
        ours = dict(zip(schemes.NAMES, timings, strict=False))
        for scheme, timing in ours.items():
            answers.check(f"{scheme} on {subject.name}", subject.parents, timing.answer)
        rows.append([subject.name, *(duration(timing.seconds) for timing in timings)])
        if subject is setup.taxonomy:
            compact = ours["compact"]
            seconds = _networkx_seconds(subject.parents, compact.answer)
            notes.append(
                f"On {subject.name}, `compact` takes {compact.seconds / timings[-2].seconds:.2f} "
                f"of the sort's time. Nested sets through networkx take {duration(seconds)}, "
                f"{figure(seconds / compact.seconds)}× as long as `compact`."
            )
    caption = f"`Tree.from_parents` and `label`, on {len(setup.taxonomy.parents):,} nodes:"
    table = Table(caption, ["Tree", *_NAMES, "`argsort`", "`csgraph`"], rows)
    return [table, *(Table(note, [], []) for note in notes)]


def _networkx_seconds(parents: Nodes, labeling: forebear.Labeling) -> float:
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
    return peer.seconds


def memory(setup: Setup) -> list[Table]:
    rows = [
        [subject.name, *(figure(_peak(subject.parents, scheme)) for scheme in schemes.NAMES)]
        for subject in _subjects(setup)
    ]
    caption = "Peak bytes a node above the input, for `Tree.from_parents` and `label`:"
    return [Table(caption, ["Tree", *_NAMES], rows)]


def _peak(parents: Nodes, scheme: str) -> float:
    """NumPy reports its arrays to tracemalloc, and the compiled loops cannot allocate."""
    label(shapes.taxonomy(20_000), scheme)  # Leave the compiler's memory out.
    tracemalloc.start()
    try:
        label(parents, scheme)
        return tracemalloc.get_traced_memory()[1] / len(parents)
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
        small, large = (_seconds_a_node(name, shape(size)) for size in (count, 10 * count))
        rows.append([name, duration(small), duration(large), f"{figure(large / small)}×"])
    sizes = [f"{size:,} nodes" for size in (count, 10 * count)]
    return [Table("Time a node, under `compact`:", ["Tree", *sizes, "Ratio"], rows)]


def _seconds_a_node(name: str, parents: Nodes) -> float:
    # The smaller tree goes first, so the code is warm for the larger one's single round.
    [timing] = race(partial(label, parents, "compact"), rounds=1 if len(parents) > 10**7 else 3)
    answers.check(f"compact on {name}", parents, timing.answer)
    return timing.seconds / len(parents)
