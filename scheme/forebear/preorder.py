"""Answer questions about a tree's nodes by their numbers. These loops are tested, not proved."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forebear.arrays import Nodes, unsigned
from forebear.backends.jit import compiled
from forebear.backends.threads import in_parts
from forebear.errors import ForebearError
from forebear.topology import Topology

_PAIRS_PER_THREAD = 1 << 16


class Preorder:
    """A depth-first numbering, in which a subtree is `size` positions from its `start`.

    A child with most of its parent's subtree is *heavy*, and comes first. So a path of heavy
    children is a run of positions, and a climb from any node meets at most lg n such paths.
    """

    def __init__(self, shape: Topology) -> None:
        count = len(shape.parents)
        self.size = add_up(shape, np.ones(count, np.int32))
        self.start, free = np.zeros(count, np.int32), self.size.copy()
        # For each position: that of the top of its heavy path, and that of the top's parent.
        self._paths = np.zeros((count, 2), np.int32)
        compiled(_number)(shape.parents, shape.order, self.size, self.start, free, self._paths)
        self._nodes = free
        self._nodes[self.start] = np.arange(count, dtype=np.int32)

    def is_ancestor(self, a: Any, b: Any) -> Any:
        distance = self.start[b] - self.start[a]
        return (distance > 0) & (distance < self.size[a])

    def descendants(self, node: int, with_self: bool) -> Nodes:
        start = self.start[node]
        return np.sort(self._nodes[start + (not with_self) : start + self.size[node]])

    def lowest_common_ancestors(self, a: Nodes, b: Nodes) -> Nodes:
        """Of flat arrays. Nodes of different trees give a forest's unseen root."""
        u, v = self.start.take(a), self.start.take(b)
        meet = functools.partial(compiled(_meet, turns=len(u)), self._paths, u, v)
        in_parts(meet, len(u), _PAIRS_PER_THREAD)
        return self._nodes.take(u)


def subtree_sums(
    shape: Topology, count: int, values: ArrayLike, nodes: Nodes | None
) -> NDArray[Any]:
    """`values` belong to `nodes`, or else to the tree's `count` nodes in turn."""
    numbers = _summable(values)
    if numbers.shape != ((count,) if nodes is None else nodes.shape):
        other = f"the tree has {count:,} nodes" if nodes is None else f"ids has {nodes.size:,}"
        raise ForebearError(f"values has {numbers.size:,} entries, but {other}")
    sums = np.zeros(len(shape.parents), numbers.dtype)
    if nodes is None:
        sums[:count] = numbers
    else:
        np.add.at(sums, nodes, numbers)
    return add_up(shape, sums)[:count]


def _summable(values: ArrayLike) -> NDArray[Any]:
    try:
        numbers = np.asarray(values)
    except ValueError:
        raise ForebearError("values must be one column of numbers") from None
    if numbers.ndim != 1 or numbers.dtype.kind not in "biuf":
        raise ForebearError(
            "values must be one column of integers, floats or booleans with none missing, "
            f"not {numbers.dtype} of shape {numbers.shape}"
        )
    if (missing := np.isnan(numbers) | np.ma.getmask(values)).any():
        raise ForebearError(f"values[{missing.argmax()}] is missing; drop such rows, or fill in 0")
    if numbers.dtype.kind == "f":
        return numbers.astype(np.float64, copy=False)
    largest = max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))
    if largest * len(numbers) >> 63 and sum(map(abs, numbers.tolist())) >> 63:
        raise ForebearError("values are too large to be summed in 64 bits; pass them as floats")
    return numbers.astype(np.int64, copy=False)


def add_up(shape: Topology, values: NDArray[Any]) -> NDArray[Any]:
    """Turn each node's value into its subtree's sum, in place."""
    compiled(_add_up)(unsigned(shape.parents), unsigned(shape.order), values)
    return values


def _add_up(parents: Nodes, order: Nodes, sums: NDArray[Any]) -> None:
    for place in range(len(order) - 1, 0, -1):
        sums[parents[order[place]]] += sums[order[place]]


def _number(
    parents: Nodes, order: Nodes, size: Nodes, start: Nodes, free: Nodes, paths: Nodes
) -> None:
    """Light children fill their parent's range from its end. `free` is where they have reached."""
    for place in range(1, len(order)):
        node = order[place]
        parent = parents[node]
        above = start[parent]
        if size[node] > size[parent] >> 1:
            here = above + 1
            paths[here, 0], paths[here, 1] = paths[above, 0], paths[above, 1]
        else:
            free[parent] -= size[node]
            here = free[parent]
            paths[here, 0], paths[here, 1] = here, above
        start[node], free[node] = here, here + size[node]


def _meet(paths: Nodes, first: Nodes, second: Nodes, start: int, stop: int) -> None:
    """The later of two positions climbs until both are on one path. `first` gets the answers."""
    for pair in range(start, stop):
        low, high = min(first[pair], second[pair]), max(first[pair], second[pair])
        while paths[high, 0] > low:
            low, high = min(low, paths[high, 1]), max(low, paths[high, 1])
        first[pair] = low
