"""Every tree and forest under every numbering of its nodes."""

import itertools
from collections.abc import Iterator, Sequence


def _decoded(code: Sequence[int]) -> list[int]:
    """Prüfer's: entry i is the parent of the least leaf that is left after i have gone."""
    parents = [-1] * (len(code) + 1)
    left = list(range(len(parents)))
    for place, parent in enumerate(code):
        leaf = next(node for node in left if node not in code[place:])
        parents[leaf] = parent
        left.remove(leaf)
    return parents


def numbered_trees(n: int) -> Iterator[list[int]]:
    """All n^(n − 1) of them."""
    return map(_decoded, itertools.product(range(n), repeat=n - 1))


def increasing_trees(n: int) -> Iterator[list[int]]:
    """The (n − 1)! trees in which every parent comes before its children."""
    return map(list, itertools.product([-1], *map(range, range(1, n))))


def numbered_forests(n: int) -> Iterator[list[int]]:
    """All (n + 1)^(n − 1) of them: the trees whose root is node n, without it."""
    for code in itertools.product([n, *range(n)], repeat=max(0, n - 1)):
        yield [-1 if parent == n else parent for parent in _decoded([*code, n])[:n]]
