"""A scheme's declared limits on size, depth and children, and reshaping a tree to fit them."""

import sys
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from forebear_fuzz.oracle import Oracle, by_depth


class Limits(NamedTuple):
    """None is no limit. The root has depth 0."""

    nodes: int | None = None
    depth: int | None = None
    children: int | None = None

    @classmethod
    def declared(cls, attributes: Mapping[str, int]) -> Self:
        return cls(*(attributes.get(f"max_{name}") for name in cls._fields))

    @property
    def of_shape(self) -> dict[str, int]:
        named = {"depth": self.depth, "children": self.children}
        return {name: most for name, most in named.items() if most is not None}

    @property
    def in_words(self) -> str:
        """What follows "up to n nodes" in a scope."""
        said = []
        if self.depth is not None:
            said.append(f"depth at most {self.depth:,}")
        if self.children is not None:
            said.append(f"at most {self.children:,} child{'ren' * (self.children != 1)} a node")
        return f" with {' and '.join(said)}" if said else ""

    @property
    def capacity(self) -> int:
        """The most nodes that one tree can have."""
        most = self.nodes or sys.maxsize
        if self.depth == 0 or self.children == 0:
            return 1
        if self.depth is None or self.children is None:
            return most
        if self.children == 1:
            return min(most, self.depth + 1)
        return min(most, sum(self.children**level for level in range(min(self.depth + 1, 64))))

    def excess(self, parents: Sequence[int]) -> str | None:
        """The first limit that the tree or forest passes, in words."""
        if self.nodes is not None and len(parents) > self.nodes:
            return f"{len(parents):,} nodes, but max_nodes is {self.nodes:,}"
        if self.depth is not None and (depth := Oracle(parents).depths.max()) > self.depth:
            return f"depth {depth:,}, but max_depth is {self.depth:,}"
        if self.children is not None:
            widest = np.bincount(np.array(parents) + 1)[1:].max(initial=0)
            if widest > self.children:
                return f"a node with {widest:,} children, but max_children is {self.children:,}"
        return None

    def fitted(self, parents: list[int]) -> list[int]:
        """A tree of the same nodes, at most `capacity` of them, within the limits.

        A node that would lie too deep goes as deep as there is room, and one child too many goes
        as high. So a path becomes a broom, and a star a complete tree.
        """
        if self.excess(parents) is None:
            return parents
        count = len(parents)
        deepest, widest = (count if most is None else most for most in (self.depth, self.children))
        root, *order = by_depth(parents).tolist()
        result, depths, children = list(parents), [0] * count, [0] * count
        with_room = deque([root])
        for node in order:
            parent = parents[node]
            too_deep = depths[parent] >= deepest
            if too_deep or children[parent] >= widest:
                while children[parent := with_room[-1 if too_deep else 0]] >= widest:
                    (with_room.pop if too_deep else with_room.popleft)()
            result[node], depths[node] = parent, depths[parent] + 1
            children[parent] += 1
            if depths[node] < deepest:
                with_room.append(node)
        return result
