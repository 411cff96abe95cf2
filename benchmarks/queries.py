"""The cost of asking: arrays of pairs, and one pair at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import tskit

import forebear
from benchmarks.support import answers
from benchmarks.support.harness import (
    COMPARISON,
    SARS_FILE,
    Setup,
    Subject,
    Table,
    comparison,
    race,
    require_same,
)
from forebear import schemes
from forebear.arrays import Nodes

_NUMPY = "NumPy's `(l_u < l_v) & (l_v <= r_u)` on int32"


def run(setup: Setup) -> list[Table]:
    subjects = [setup.taxonomy]
    if (path := setup.file(SARS_FILE)) and not setup.small:
        subjects.append(Subject("the SARS-CoV-2 phylogeny", forebear.read(path).parents))
    tables = []
    for subject in subjects:
        left, right = answers.nested_sets(subject.parents, answers.preorder_of(subject.parents))
        main = subject is setup.taxonomy
        if main:
            tables.append(_arrays(subject, left, right, setup.size(20_000_000)))
        tables.append(_one_at_a_time(subject, left, right, at_most=5 if main else None))
    return tables


def _arrays(subject: Subject, left: Nodes, right: Nodes, count: int) -> Table:
    tree = forebear.Tree.from_parents(subject.parents)
    u, v = answers.pairs(subject.parents, count)
    l_u, r_u, l_v = left[u], right[u], left[v]
    rows = []
    for scheme in schemes.NAMES:
        labeling = forebear.label(tree, scheme)
        ask = partial(labeling.codec.is_ancestor, labeling.labels[u], labeling.labels[v])
        ours, peer = race(ask, lambda: (l_u < l_v) & (l_v <= r_u), rounds=9)
        require_same(f"{scheme} and NumPy", ours.answer, peer.answer)
        work, target = f"`{scheme}`, {labeling.labels.dtype}", 1.5 if scheme == "compact" else None
        rows.append(comparison(work, ours.seconds, _NUMPY, peer.seconds, faster=target))
    return Table(f"{count:,} pairs on {subject.name}, arrays in hand:", COMPARISON, rows)


def _one_at_a_time(subject: Subject, left: Nodes, right: Nodes, *, at_most: float | None) -> Table:
    """Few enough pairs that every contestant's arguments stay in the cache."""
    u, v = answers.pairs(subject.parents, 4_000)
    tree, above = forebear.Tree.from_parents(subject.parents), subject.parents.tolist()

    def compare(a: tuple[int, int], b: tuple[int, int]) -> bool:
        return a[0] < b[0] <= a[1]

    def walk(a: int, b: int) -> bool:
        while (b := above[b]) >= 0:
            if b == a:
                return True
        return False

    def spans(nodes: Nodes) -> list[tuple[int, int]]:
        return list(zip(left[nodes].tolist(), right[nodes].tolist(), strict=True))

    def decoder(scheme: str) -> Callable[[], list[bool]]:
        labeling = forebear.label(tree, scheme)
        a, b = labeling.labels[u].tolist(), labeling.labels[v].tolist()
        return _each(labeling.codec.is_ancestor, a, b)

    tuples = "a Python function on two (left, right) pairs"
    contestants = {
        tuples: _each(compare, spans(u), spans(v)),
        "tskit's `is_descendant`": _each(
            tskit_tree(subject.parents, left).is_descendant, v.tolist(), u.tolist()
        ),
        "a walk up a Python list of parents": _each(walk, u.tolist(), v.tolist()),
    }
    peers = list(contestants)
    others = [scheme for scheme in schemes.NAMES if scheme != "compact" and at_most]
    contestants |= {scheme: decoder(scheme) for scheme in ["compact", *others]}
    timings = dict(zip(contestants, race(*contestants.values(), rounds=25), strict=True))
    for name, timing in timings.items():
        require_same(f"{name}, one pair at a time", timing.answer, timings[tuples].answer)
    rows = [
        comparison(
            f"`{scheme}`",
            timings[scheme].seconds / len(u),
            peer,
            timings[peer].seconds / len(u),
            at_most=at_most if (scheme, peer) == ("compact", tuples) else None,
        )
        for scheme, peer in [*(("compact", p) for p in peers), *((s, tuples) for s in others)]
    ]
    return Table(f"One pair of Python ints, on {subject.name}:", COMPARISON, rows)


def _each(
    ask: Callable[[Any, Any], bool], a: Sequence[Any], b: Sequence[Any]
) -> Callable[[], list[bool]]:
    # `map`, since the cost of a Python loop would pull every ratio toward 1.
    return lambda: list(map(ask, a, b))


def tskit_tree(parents: Nodes, left: Nodes) -> Any:
    """tskit needs parents older than their children, which reversed preorder gives."""
    tables = tskit.TableCollection(sequence_length=1)
    tables.nodes.set_columns(flags=np.zeros(len(parents), np.uint32), time=len(parents) - left)
    children = np.flatnonzero(parents >= 0).astype(np.int32)
    tables.edges.set_columns(
        left=np.zeros(len(children)),
        right=np.ones(len(children)),
        parent=parents[children],
        child=children,
    )
    tables.sort()
    return tables.tree_sequence().first()
