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
    Setup,
    Subject,
    Table,
    comparison,
    duration,
    race,
    ratio,
    require_same,
)
from forebear import schemes
from forebear.arrays import Nodes

_NUMPY = "NumPy's `(l_u < l_v) & (l_v <= r_u)` on int32"


def run(setup: Setup) -> list[Table]:
    subject = setup.taxonomy
    left, right = answers.nested_sets(subject.parents, answers.preorder_of(subject.parents))
    return [
        _arrays(subject, left, right, setup.size(20_000_000)),
        _one_at_a_time(subject, left, right),
    ]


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
        work = f"`{scheme}`, {labeling.labels.dtype}"
        rows.append(comparison(work, ours.seconds, "NumPy", peer.seconds))
    caption = f"`codec.is_ancestor` on {count:,} pairs of {subject.name}, beside {_NUMPY}:"
    return Table(caption, COMPARISON, rows)


def _one_at_a_time(subject: Subject, left: Nodes, right: Nodes) -> Table:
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

    contestants = {
        "a Python function on two (left, right) pairs": _each(compare, spans(u), spans(v)),
        "tskit's `is_descendant`": _each(
            tskit_tree(subject.parents, left).is_descendant, v.tolist(), u.tolist()
        ),
        "a walk up a Python list of parents": _each(walk, u.tolist(), v.tolist()),
    }
    labeling = forebear.label(tree)
    a, b = labeling.labels[u].tolist(), labeling.labels[v].tolist()
    ours, *peers = race(_each(labeling.codec.is_ancestor, a, b), *contestants.values(), rounds=25)
    rows = []
    for name, peer in zip(contestants, peers, strict=True):
        require_same(f"{name}, one pair at a time", ours.answer, peer.answer)
        rows.append([name, duration(peer.seconds / len(u)), ratio(ours.seconds, peer.seconds)])
    caption = f"One pair of Python ints takes {duration(ours.seconds / len(u))} under `compact`:"
    return Table(caption, ["Peer", "Peer's time", "forebear"], rows)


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
