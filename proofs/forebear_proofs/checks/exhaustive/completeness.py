"""Show that the enumerations miss no tree, with arithmetic that shares nothing with theirs."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from forebear.arrays import Nodes
from forebear_proofs.checks.exhaustive.compile_once import compiled, one_compiler
from forebear_proofs.checks.exhaustive.parts import range_parts
from forebear_proofs.checks.exhaustive.trees import TreeRange, advance
from forebear_proofs.claims import Claim, Counterexample, Outcome, Part

# Up to these sizes, trees are also compared with each other in Python.
_COMPARED_NODES = {False: 12, True: 10}


def a000081(nodes: int) -> int:
    """Euler's recurrence for the number of unordered rooted trees."""
    counts = [0, 1]
    for n in range(1, nodes):
        weights = [sum(d * counts[d] for d in range(1, k + 1) if k % d == 0) for k in range(n + 1)]
        counts.append(sum(weights[k] * counts[n - k + 1] for k in range(1, n + 1)) // n)
    return counts[nodes]


def catalan(index: int) -> int:
    """Segner's recurrence. There are catalan(n − 1) ordered trees of n nodes."""
    counts = [1]
    while len(counts) <= index:
        counts.append(sum(a * b for a, b in zip(counts, reversed(counts), strict=True)))
    return counts[index]


def _expected(nodes: int, ordered: bool) -> int:
    return catalan(nodes - 1) if ordered else a000081(nodes)


def _refuted(reason: str, parents: list[int] | None = None) -> Outcome:
    found = Counterexample(reason=reason)
    if parents is not None:
        found["parents"] = parents
    return Outcome("refuted", 0, found)


def _kind(trees: TreeRange) -> str:
    return f"{'ordered' if trees.ordered else 'unordered'} trees of {trees.nodes} nodes"


def _shape(parents: list[int], ordered: bool) -> str:
    """Equal for just the isomorphic trees (Aho, Hopcroft and Ullman)."""
    below: list[list[str]] = [[] for _ in parents]
    for node in reversed(range(len(parents))):
        shape = f"({''.join(below[node] if ordered else sorted(below[node]))})"
        below[parents[node]].append(shape)
    return shape


def _compare(trees: TreeRange) -> Outcome | None:
    shapes = set()
    for parents in trees:
        if parents[0] != -1 or not all(0 <= parents[v] < v for v in range(1, trees.nodes)):
            return _refuted(f"among the {_kind(trees)} is {parents}, which is not a tree")
        shape = _shape(parents, trees.ordered)
        if shape in shapes:
            return _refuted(f"two of the {_kind(trees)} are isomorphic to this one", parents)
        shapes.add(shape)
    return None


def _steps(parents: Nodes, ordered: bool, most: int) -> int:
    for step in range(most):
        if advance(parents, ordered) == 0:
            return step
    return most


def check_range(trees: TreeRange) -> Outcome:
    """Walking a range must take just its length, and lead to the first tree of the next."""
    whole = TreeRange.whole(trees.nodes, ordered=trees.ordered)
    expected = _expected(trees.nodes, trees.ordered)
    if whole.size != expected:
        return _refuted(f"there are {expected:,} {_kind(trees)}, but {whole.size:,} are ranked")
    compared = trees.start == 0 and trees.nodes <= _COMPARED_NODES[trees.ordered]
    if compared and (repeated := _compare(whole)):
        return repeated
    parents = np.array(trees.first(), np.int32)
    with one_compiler("enumeration"):
        compiled(_steps)(parents, trees.ordered, 0)
    steps = compiled(_steps)(parents, trees.ordered, trees.size)
    if trees.stop == whole.stop:
        arrived = steps == trees.size - 1
    else:
        arrived = (
            steps == trees.size and parents.tolist() == replace(whole, start=trees.stop).first()
        )
    if not arrived:
        return _refuted(
            f"of the {expected:,} {_kind(trees)}, the enumeration skips or repeats one among the "
            f"{trees.size:,} that start with this one",
            trees.first(),
        )
    return Outcome("checked", trees.size)


def _parts(nodes: int, ordered_nodes: int) -> list[Part]:
    return [
        *range_parts(check_range, nodes, ordered=False, trees_each=1 << 26),
        *range_parts(check_range, ordered_nodes, ordered=True, trees_each=1 << 26),
    ]


def enumeration_claim(name: str, nodes: int, ordered_nodes: int) -> Claim:
    """The lemma under the exhaustive claims of the scheme called `name`."""
    return Claim(
        id=f"{name}.enumeration",
        method="exhaustive",
        statement="The enumerations have the A000081 and Catalan counts, and repeat no tree.",
        scope=(
            f"counts up to {nodes} nodes unordered and {ordered_nodes} ordered; no two isomorphic "
            f"up to {min(nodes, _COMPARED_NODES[False])} and "
            f"{min(ordered_nodes, _COMPARED_NODES[True])}"
        ),
        bounds={"nodes": nodes, "ordered_nodes": ordered_nodes},
        parts=functools.partial(_parts, nodes, ordered_nodes),
    )
