"""Show that the enumerations miss no tree, with arithmetic that shares nothing with theirs."""

import math
from dataclasses import replace

import numpy as np

from forebear.arrays import Nodes
from forebear_fuzz.failure import Failure
from forebear_proofs.checks.exhaustive.trees import TreeRange, advance, range_parts
from forebear_proofs.checks.exhaustive.walk import compiled
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.claims import Claim, Outcome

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
    """There are catalan(n − 1) ordered trees of n nodes."""
    return math.comb(2 * index, index) // (index + 1)


def _shape(parents: list[int], ordered: bool) -> str:
    """Equal for just the isomorphic trees (Aho, Hopcroft and Ullman)."""
    below: list[list[str]] = [[] for _ in parents]
    for node in reversed(range(len(parents))):
        shape = f"({''.join(below[node] if ordered else sorted(below[node]))})"
        below[parents[node]].append(shape)
    return shape


def _steps(parents: Nodes, ordered: bool, most: int) -> int:
    for step in range(most):
        if advance(parents, ordered) == 0:
            return step
    return most


def _fault(trees: TreeRange) -> Failure | None:
    nodes, ordered = trees.nodes, trees.ordered
    whole, shapes = TreeRange.whole(nodes, ordered=ordered), set()
    expected = catalan(nodes - 1) if ordered else a000081(nodes)
    kind = f"{expected:,} {'' if ordered else 'un'}ordered trees of {nodes} nodes"
    if whole.size != expected:
        return Failure(f"there are {kind}, but {whole.size:,} are ranked")
    for tree in whole if trees.start == 0 and nodes <= _COMPARED_NODES[ordered] else ():
        if tree[0] != -1 or not all(0 <= tree[v] < v for v in range(1, nodes)):
            return Failure(f"among the {kind} is {tree}, which is not a tree")
        if (shape := _shape(tree, ordered)) in shapes:
            return Failure(f"two of the {kind} are isomorphic to this one", tree)
        shapes.add(shape)
    # Walking a range must take just its length, and lead to the first tree of the next.
    parents, is_last = np.array(trees.first(), np.int32), trees.stop == whole.stop
    steps = compiled(_steps)(parents, ordered, trees.size)
    arrived = is_last or parents.tolist() == replace(whole, start=trees.stop).first()
    if steps + is_last != trees.size or not arrived:
        where = f"among the {trees.size:,} that start with this one"
        return Failure(
            f"of the {kind}, the enumeration skips or repeats one {where}", trees.first()
        )
    return None


def check_range(trees: TreeRange) -> Outcome:
    return outcome_of(0, fault) if (fault := _fault(trees)) else Outcome("checked", trees.size)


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
        parts=lambda: [
            *range_parts(check_range, nodes, ordered=False, trees_each=1 << 26),
            *range_parts(check_range, ordered_nodes, ordered=True, trees_each=1 << 26),
        ],
    )
