"""Build trees as parent arrays. Unless it says otherwise, a builder puts parents first."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Parents: TypeAlias = NDArray[np.int64]
Numbering: TypeAlias = Literal["parents first", "children first", "shuffled"]


def path(size: int) -> Parents:
    return np.arange(-1, size - 1)


def star(size: int) -> Parents:
    return np.minimum(path(size), 0)


def broom(size: int, handle: int) -> Parents:
    """A path of `handle` nodes, from whose last one the rest hang."""
    return np.minimum(path(size), handle - 1)


def lopsided(size: int, limb: Callable[[int], Parents]) -> Parents:
    """Two limbs on a root. At a size `just_past` a power of two the heavy one is past it too,
    and the light one has more nodes than are left of it if its weight wraps."""
    light = (size - 1) // 20
    return side_by_side([path(1), limb(size - 1 - light), limb(light)], [-1, 0, 0])


def caterpillar(size: int, legs: int) -> Parents:
    """A path with `legs` leaves on each node; the last may have fewer."""
    parents = path(size)
    parents[1:] -= parents[1:] % (legs + 1)
    return parents


def complete(size: int, arity: int) -> Parents:
    """Filled level by level, as a heap is."""
    return path(size) // arity


def equal_paths(size: int, length: int) -> Parents:
    """Paths of `length` nodes that hang from the root."""
    parents = path(size)
    parents[1::length] = 0
    return parents


def uniform(size: int, seed: int) -> Parents:
    """The shape of a uniformly random labelled tree, whose child counts are multinomial."""
    picks = np.random.default_rng(seed).integers(size, size=size - 1)
    children = np.bincount(picks, minlength=size)
    # The cycle lemma: just one rotation of the counts is a tree in breadth-first order.
    children = np.roll(children, -1 - int(np.argmin(np.cumsum(children - 1))))
    return np.concatenate([[-1], np.repeat(np.arange(size), children)])


def grown(size: int, reach: int, seed: int) -> Parents:
    """Each node hangs from one of the `reach` nodes before it: deep if few, bushy if many."""
    parents = path(size)
    parents[1:] -= np.random.default_rng(seed).integers(np.minimum(np.arange(1, size), reach))
    return parents


def hubs(size: int, count: int, seed: int) -> Parents:
    """Each node hangs from one of the first `count`: shallow, with large and uneven subtrees."""
    picks = np.random.default_rng(seed).integers(np.minimum(np.arange(1, size), count))
    return np.concatenate([[-1], picks])


def boundary_weights(most: int) -> list[int]:
    """2^k and 2^k ± 1, from 1 to `most`."""
    near = {(1 << k) + step for k in range(most.bit_length() + 1) for step in (-1, 0, 1)}
    return sorted(weight for weight in near if 1 <= weight <= most)


def boundary(size: int, seed: int) -> Parents:
    """Every subtree below the root has a boundary weight, and siblings often tie."""
    random = np.random.default_rng(seed)
    built: dict[int, Parents] = {}
    for weight in [*boundary_weights(size - 1), size]:
        pieces, left = [], weight - 1
        while left:
            piece = built[int(random.choice([each for each in built if each <= left][-6:]))]
            copies = int(random.integers(left // len(piece))) + 1
            pieces += [piece] * copies
            left -= len(piece) * copies
        built[weight] = side_by_side([path(1), *pieces], [-1] + [0] * len(pieces))
    return built[size]


def side_by_side(pieces: Sequence[Parents], hooks: Sequence[int]) -> Parents:
    """Number the pieces in a row, and make each one's hook the parent of its roots."""
    joined, start = [], 0
    for piece, hook in zip(pieces, hooks, strict=True):
        joined.append(np.where(piece < 0, hook, piece + start))
        start += len(piece)
    return np.concatenate(joined)


def renumbered(parents: NDArray[np.signedinteger[Any]], order: NDArray[Any]) -> Parents:
    """The tree whose node i is `order[i]`. A node may be left out if no listed one is its child."""
    listed = parents[order]
    numbers = np.full(len(parents) + 1, -1, parents.dtype)
    numbers[order] = np.arange(len(listed), dtype=parents.dtype)
    result: Parents = numbers[listed].astype(np.int64, copy=False)
    return result


# Each takes a number of nodes. Those of the last three have several roots.
FIXED: dict[str, Callable[[int], Parents]] = {
    "path": path,
    "star": star,
    "wide broom": lambda size: broom(size, 1 + size // 20),
    "long broom": lambda size: broom(size, size - size // 20),
    "caterpillar": lambda size: caterpillar(size, 1),
    "bristly caterpillar": lambda size: caterpillar(size, 257),
    "binary tree": lambda size: complete(size, 2),
    "257-ary tree": lambda size: complete(size, 257),
    "spider": lambda size: equal_paths(size, 2),
    "lopsided pair of stars": lambda size: lopsided(size, star),
    "lopsided pair of paths": lambda size: lopsided(size, path),
    "lopsided pair of binary trees": lambda size: lopsided(size, lambda each: complete(each, 2)),
    "random tree": lambda size: grown(size, size, 0),
    "forest of single nodes": lambda size: _without_root(star(size + 1)),
    "forest of short paths": lambda size: _without_root(equal_paths(size + 1, 3)),
    "forest of two paths": lambda size: _without_root(lopsided(size + 1, path)),
}


def _without_root(parents: Parents) -> Parents:
    return parents[1:] - 1


def just_past(power: int) -> int:
    """An odd size at which the fixed shapes' longest paths, widest fans and heavy limbs are a
    little over 2^power, though they are only nineteen twentieths of the tree."""
    return (17 << power) // 16 + 3


class Fixed(NamedTuple):
    """One of the `FIXED` shapes, which a refutation can name however large it is."""

    shape: str
    size: int
    numbering: Numbering = "parents first"

    @property
    def description(self) -> str:
        return f"a {self.shape}, {self.numbering}"

    def description_of(self, parents: Sequence[int]) -> str:
        """Of a tree that was built in this shape, at any size, and then fitted to some limits."""
        is_bent = self._replace(size=len(parents)).parents().tolist() != parents
        return f"{self.description}, bent to fit the limits" if is_bent else self.description

    def order(self) -> NDArray[np.int64]:
        """For each node, its number in the shape as built, with parents first."""
        if self.numbering == "shuffled":
            return np.random.default_rng(self.size).permutation(self.size)
        return np.arange(self.size)[:: 1 if self.numbering == "parents first" else -1]

    def parents(self) -> Parents:
        built = FIXED[self.shape](self.size)
        return built if self.numbering == "parents first" else renumbered(built, self.order())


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
    """All n^(n − 1) trees, under every numbering."""
    return map(_decoded, itertools.product(range(n), repeat=n - 1))


def increasing_trees(n: int) -> Iterator[list[int]]:
    """The (n − 1)! trees in which every parent comes before its children."""
    return map(list, itertools.product([-1], *map(range, range(1, n))))


def numbered_forests(n: int) -> Iterator[list[int]]:
    """All (n + 1)^(n − 1) forests: the trees whose root is node n, without it."""
    for code in itertools.product([n, *range(n)], repeat=max(0, n - 1)):
        yield [-1 if parent == n else parent for parent in _decoded([*code, n])[:n]]
