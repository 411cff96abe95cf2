"""Count trees, and find the tree at any place in an enumeration without walking there.

A tree's depths in preorder are its *level sequence*. Both enumerations run through these in
falling lexicographic order, from the path to the star. An unordered tree is represented by its
greatest level sequence, the *canonical* one, in which sibling subtrees never rise.
"""

import functools
from collections.abc import Sequence
from typing import TypeAlias

Levels: TypeAlias = tuple[int, ...]
# Entry s counts things of s nodes.
Series: TypeAlias = tuple[int, ...]


def tree_count(nodes: int, *, ordered: bool) -> int:
    if ordered:
        return _completions(nodes)[nodes - 1][0]
    return _trees_below(tuple(range(nodes)), nodes)[nodes] + 1


@functools.lru_cache(maxsize=4096)
def unrank(nodes: int, rank: int, *, ordered: bool) -> tuple[int, ...]:
    """The parents of the enumeration's tree number `rank`, from 0."""
    levels = _ordered_levels(nodes, rank) if ordered else _canonical_levels(nodes, rank)
    latest = {-1: -1}
    parents = []
    for node, level in enumerate(levels):
        parents.append(latest[level - 1])
        latest[level] = node
    return tuple(parents)


@functools.cache
def _completions(nodes: int) -> list[list[int]]:
    """[k][level]: the ways to add k nodes after one at that level."""
    table = [[1] * (nodes + 1)]
    while len(table) < nodes:
        table.append([sum(table[-1][1 : level + 2]) for level in range(nodes + 1)])
    return table


def _ordered_levels(nodes: int, rank: int) -> Levels:
    levels = [0]
    for ways in reversed(_completions(nodes)[: nodes - 1]):
        level = levels[-1] + 1
        while rank >= ways[level]:
            rank -= ways[level]
            level -= 1
        levels.append(level)
    return tuple(levels)


def _canonical_levels(nodes: int, rank: int) -> Levels:
    """Each level is the greatest whose least completion does not pass the wanted tree."""
    below = tree_count(nodes, ordered=False) - 1 - rank
    levels: Levels = (0,)
    while len(levels) < nodes:
        level = 1
        while level <= levels[-1]:
            least = (*levels, level + 1) + (1,) * (nodes - len(levels) - 1)
            if not _is_canonical(least) or _trees_below(least, nodes)[nodes] > below:
                break
            level += 1
        levels += (level,)
    return levels


def _children(levels: Levels) -> list[Levels]:
    starts = [node for node, level in enumerate(levels) if level == 1]
    return [
        tuple(level - 1 for level in levels[start:stop])
        for start, stop in zip(starts, [*starts[1:], len(levels)], strict=False)
    ]


def _is_canonical(levels: Levels) -> bool:
    subtrees = [levels]
    for subtree in subtrees:
        children = _children(subtree)
        if children != sorted(children, reverse=True):
            return False
        subtrees += children
    return True


def _trees_below(levels: Levels, nodes: int) -> Series:
    """The canonical trees that precede this one lexicographically, by size up to `nodes`.

    Such a tree shares some first children with it, then has any forest of trees below the next.
    """
    known = _known_below(nodes)
    subtrees = [levels]
    for subtree in subtrees:
        if subtree not in known:
            subtrees += _children(subtree)
    for subtree in reversed(subtrees):
        if subtree not in known:
            total, shared = [0] * (nodes + 1), 1
            for child in _children(subtree):
                for size, forests in enumerate(_forests(known[child])[: nodes + 1 - shared]):
                    total[shared + size] += forests
                shared += len(child)
            known[subtree] = tuple(total)
    return known[levels]


@functools.cache
def _known_below(nodes: int) -> dict[Levels, Series]:
    return {}


@functools.cache
def _forests(trees: Series) -> Sequence[int]:
    """The multisets of these trees, by total size."""
    forests = [1] + [0] * (len(trees) - 1)
    for size, kinds in enumerate(trees):
        for total in range(len(trees) - 1, size - 1, -1) if kinds else ():
            ways = 1
            for copies in range(1, total // size + 1):
                ways = ways * (kinds + copies - 1) // copies
                forests[total] += ways * forests[total - copies * size]
    return forests
