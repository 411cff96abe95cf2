"""Hypothesis strategies for trees.

Each yields a list whose entry v is the parent of node v, or -1 for a root, and shrinks to small
trees. Sizes spread evenly over the orders of magnitude from `min_nodes` to `max_nodes`. Parents
come before their children, except from `shuffled`, `trees` and `forests`.
"""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from hypothesis import strategies as st

from forebear.errors import ForebearError
from forebear_fuzz import shapes
from forebear_fuzz.shapes import Parents

Trees: TypeAlias = st.SearchStrategy[list[int]]
_Builder: TypeAlias = Callable[[st.DrawFn, int, int], Parents]

_MAX_NODES = 1000
# Hypothesis has no room for a choice per node, so a random tree grows from a drawn seed.
_SEEDS = st.integers(0, 2**32 - 1)


class Family(Protocol):
    def __call__(self, *, min_nodes: int = 1, max_nodes: int = _MAX_NODES) -> Trees: ...


_BUILDERS: list[_Builder] = []


def _family(build: _Builder) -> Family:
    # Once: making a composite reads and parses its source.
    composite = st.composite(build)

    def strategy(*, min_nodes: int = 1, max_nodes: int = _MAX_NODES) -> Trees:
        for name, value in ("min_nodes", min_nodes), ("max_nodes", max_nodes):
            if type(value) is not int or value < 1:
                raise ForebearError(f"{name} is {value!r}, but must be a positive integer")
        if min_nodes > max_nodes:
            raise ForebearError(f"min_nodes is {min_nodes}, above max_nodes, {max_nodes}")
        return composite(min_nodes, max_nodes).map(np.ndarray.tolist)

    _BUILDERS.append(build)
    strategy.__name__ = strategy.__qualname__ = build.__name__
    strategy.__doc__ = build.__doc__
    return strategy


def _size(draw: st.DrawFn, least: int, most: int) -> int:
    # Sizes below 16 count as one order of magnitude: there are so few such trees.
    fewest = min(max(least.bit_length(), 4), most.bit_length())
    digits = draw(st.integers(fewest, most.bit_length()))
    low, high = least if digits == fewest else 1 << (digits - 1), min(most, (1 << digits) - 1)
    return low + draw(st.integers(0, high - low))


def _size_among(draw: st.DrawFn, sizes: list[int], least: int, most: int) -> int:
    wanted = _size(draw, least, most)
    within = [size for size in sizes if least <= size <= most]
    # Counted from the nearest, so that 2^k is not always passed over for a neighbour.
    nearest = sorted(within, key=lambda size: abs(size - wanted))[:3]
    return draw(st.sampled_from(nearest)) if nearest else wanted


@_family
def grown_trees(draw: st.DrawFn, least: int, most: int) -> Parents:
    """Each node hangs from a random earlier one: one of the latest, or one of the first few."""
    size = _size(draw, least, most)
    if draw(st.booleans()):
        return shapes.hubs(size, _size(draw, 2, max(2, size // 16)), draw(_SEEDS))
    return shapes.grown(size, _size(draw, 2, max(2, size)), draw(_SEEDS))


@_family
def paths(draw: st.DrawFn, least: int, most: int) -> Parents:
    """Each node has at most one child."""
    return shapes.path(_size(draw, least, most))


@_family
def stars(draw: st.DrawFn, least: int, most: int) -> Parents:
    """A root and its leaves."""
    return shapes.star(_size(draw, least, most))


@_family
def caterpillars(draw: st.DrawFn, least: int, most: int) -> Parents:
    """A path with the same number of leaves on each node but the last."""
    size = _size(draw, least, most)
    return shapes.caterpillar(size, _size(draw, 1, max(1, size // 4)))


@_family
def complete_trees(draw: st.DrawFn, least: int, most: int) -> Parents:
    """Complete k-ary trees, with a full last level if the range of sizes allows."""
    arity = _size(draw, 2, 17)
    full = [(arity**levels - 1) // (arity - 1) for levels in range(1, most.bit_length() + 1)]
    return shapes.complete(_size_among(draw, full, least, most), arity)


@_family
def equal_paths(draw: st.DrawFn, least: int, most: int) -> Parents:
    """Paths of one length that hang from the root: the family of the lower bound."""
    size = _size(draw, least, most)
    lengths = np.arange(1, max(2, size))
    length = draw(st.sampled_from(lengths[(size - 1) % lengths == 0].tolist()))
    return shapes.equal_paths(size, length)


@_family
def boundary_trees(draw: st.DrawFn, least: int, most: int) -> Parents:
    """Subtrees weigh 2^k or 2^k ± 1; so does the whole, if the range of sizes allows."""
    size = _size_among(draw, shapes.boundary_weights(most), least, most)
    return shapes.boundary(size, draw(_SEEDS))


@_family
def uniform_trees(draw: st.DrawFn, least: int, most: int) -> Parents:
    """The shapes of uniformly random labelled trees."""
    return shapes.uniform(_size(draw, least, most), draw(_SEEDS))


# Those above. It shrinks to the first.
_ANY_FAMILY = st.sampled_from(tuple(_BUILDERS))


def _pieces(draw: st.DrawFn, size: int) -> list[Parents]:
    """Trees of any family, with `size` nodes in all."""
    pieces = []
    for later in reversed(range(min(size, draw(st.integers(2, 5))))):
        taken = _size(draw, 1, size - later) if later else size
        pieces.append(draw(_ANY_FAMILY)(draw, taken, taken))
        size -= taken
    return pieces


def _shuffle(parents: Parents, seed: int) -> Parents:
    return shapes.renumbered(parents, np.random.default_rng(seed).permutation(len(parents)))


def _in_any_order(draw: st.DrawFn, parents: Parents) -> Parents:
    return _shuffle(parents, draw(_SEEDS)) if draw(st.booleans()) else parents


def shuffled(strategy: Trees) -> Trees:
    """The trees of `strategy`, with their nodes numbered at random."""
    return st.builds(lambda tree, seed: _shuffle(np.array(tree), seed).tolist(), strategy, _SEEDS)


@_family
def trees(draw: st.DrawFn, least: int, most: int) -> Parents:
    """Every family, alone or grafted onto others, in any node order. There is one root."""
    if draw(st.integers(0, 3)) < 3:
        return _in_any_order(draw, draw(_ANY_FAMILY)(draw, least, most))
    pieces = _pieces(draw, _size(draw, least, most))
    starts = np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int).tolist()
    hooks = [-1, *(draw(st.integers(0, start - 1)) for start in starts)]
    return _in_any_order(draw, shapes.side_by_side(pieces, hooks))


@_family
def forests(draw: st.DrawFn, least: int, most: int) -> Parents:
    """Trees side by side, or a tree with its root cut off, in any node order."""
    size = _size(draw, least, most)
    if draw(st.booleans()):
        return _in_any_order(draw, draw(_ANY_FAMILY)(draw, size + 1, size + 1)[1:] - 1)
    pieces = _pieces(draw, size)
    return _in_any_order(draw, shapes.side_by_side(pieces, [-1] * len(pieces)))
