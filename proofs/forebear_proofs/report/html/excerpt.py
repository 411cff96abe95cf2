"""Choose what to draw of a counterexample's tree, however large it is."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from forebear.explain.drawing import Node
from forebear_fuzz.oracle import Oracle

# A tree is drawn whole if it has no more nodes and levels than these.
_WHOLE, _LEVELS = 48, 8


class Excerpt(NamedTuple):
    nodes: list[Node]
    shown: list[int]  # the tree's own numbers for the nodes that are drawn


def excerpt(
    parents: Sequence[int], pair: Sequence[int], names: Sequence[int] | None = None
) -> Excerpt | None:
    """A small tree whole; of a large or tall one, the paths to the pair, or to the deepest node,
    with long chains folded. None if it is no forest.

    Every node is either drawn or counted in one ghost. `names` replace the nodes' numbers.
    """
    count = len(parents)
    if not count or not all(-1 <= parent < count for parent in parents):
        return None
    # Node `count`, which an index of -1 also finds, stands above the roots.
    children: list[list[int]] = [[] for _ in range(count + 1)]
    for node, parent in enumerate(parents):
        children[parent].append(node)
    oracle, roots = Oracle(parents), children[count]
    weights = [*oracle.weights.tolist(), count + 1]
    if sum(weights[root] for root in roots) < count:
        return None
    deepest = _path_to(int(oracle.depths.argmax()), parents)
    paths = [_path_to(node, parents) for node in pair if 0 <= node < count] or [deepest]
    kept = set(range(count)) if count <= _WHOLE and len(deepest) <= _LEVELS else _landmarks(paths)
    # For the first node of each stretch of a path that is left out: the node where it resumes.
    resumes: dict[int, int] = {}
    for path in paths:
        stops = [depth for depth, node in enumerate(path) if node in kept]
        resumes |= {path[a + 1]: path[b] for a, b in pairwise(stops) if b > a + 1}

    nodes: list[Node] = []
    shown: list[int] = []
    waiting = [(roots[0] if len(roots) == 1 else count, -1)]
    for node, above in waiting:
        here = len(nodes)
        if node == count:
            nodes.append(Node(above, "unseen root", "ghost"))
        elif node in resumes:
            between = weights[node] - weights[resumes[node]]
            nodes.append(Node(above, f"{between:,} between", "ghost"))
            waiting.append((resumes[node], here))
            continue
        else:
            marks = "".join(mark for mark, end in zip("uv", pair, strict=False) if end == node)
            nodes.append(Node(above, str(names[node] if names else node), marks=marks))
            shown.append(node)
        followed = [child for child in children[node] if child in kept or child in resumes]
        waiting += [(child, here) for child in followed]
        if rest := weights[node] - 1 - sum(weights[child] for child in followed):
            nodes.append(Node(here, f"+{rest:,}", "ghost"))
    return Excerpt(nodes, sorted(shown))


def _path_to(node: int, parents: Sequence[int]) -> list[int]:
    path = [node]
    while parents[path[-1]] >= 0:
        path.append(parents[path[-1]])
    return path[::-1]


def _landmarks(paths: Sequence[Sequence[int]]) -> set[int]:
    """The ends of the paths, and the place where they part."""
    shared = sum(len(set(level)) == 1 for level in zip(*paths, strict=False))
    kept: set[int] = set()
    for path in paths:
        if max(map(len, paths)) <= _LEVELS:
            kept.update(path)
        kept.update(path[:1], path[max(0, shared - 1) : shared + 1], path[-2:])
    return kept
