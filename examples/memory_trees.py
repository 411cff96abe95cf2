"""Libraries of trees in memory, as stores. `examples/check-libraries` runs them.

    pip install anytree bigtree littletree treelib
    forebear verify --profile quick --scheme examples/memory_trees.py:Anytree

A class imports only its own library.
"""

from collections.abc import Iterable
from typing import Any

import forebear_proofs


def numbers(nodes: Iterable[Any]) -> list[int]:
    return [node.number for node in nodes]


class _Linked(forebear_proofs.Store):
    """Nodes that hold a parent and children. They know no forest, so a further node holds it."""

    ordered = True
    kind: Any

    def _new(self, node: int | None) -> Any:
        self.held[node] = made = self.kind(str(node))
        made.number = node
        return made

    def reset(self) -> None:
        self.held: dict[int | None, Any] = {}
        self._new(None)

    def add(self, node: int, parent: int | None) -> None:
        self._new(node).parent = self.held[parent]

    def move(self, node: int, parent: int | None) -> None:
        if self.held[node].parent is self.held[parent]:
            self.remove(node)  # To be given the parent that it has would not put it last.
        self.held[node].parent = self.held[parent]

    def remove(self, node: int) -> None:
        self.held[node].parent = None

    def parent(self, node: int) -> int | None:
        return numbers([self.held[node].parent])[0]

    def children(self, node: int | None) -> list[int]:
        return numbers(self.held[node].children)

    def descendants(self, node: int | None) -> list[int]:
        return numbers(self.held[node].descendants)

    def nodes(self) -> list[int]:
        return self.descendants(None)


class _Listed(_Linked):
    """A node's children can be set all at once."""

    def add_beside(self, node: int, sibling: int, after: bool) -> None:
        self._new(node)
        self.move_beside(node, sibling, after)

    def move_beside(self, node: int, sibling: int, after: bool) -> None:
        parent = self.held[sibling].parent
        children = [each for each in parent.children if each.number != node]
        children.insert(numbers(children).index(sibling) + after, self.held[node])
        parent.children = children

    def dissolve(self, node: int) -> None:
        own, parent = self.held[node], self.held[node].parent
        parent.children = [v for c in parent.children for v in (own.children if c is own else [c])]

    def load(self, parents: list[int]) -> None:
        self.reset()
        children: dict[int | None, list[Any]] = {}
        for node, parent in enumerate(parents):
            children.setdefault(None if parent < 0 else parent, []).append(self._new(node))
        for above, below in children.items():
            self.held[above].children = below


class Anytree(_Listed):
    def __init__(self) -> None:
        import anytree

        self.kind, self.refusals = anytree.Node, (anytree.LoopError,)

    def ancestors(self, node: int) -> list[int]:
        return numbers(self.held[node].ancestors)[1:]

    def depth(self, node: int) -> int:
        return int(self.held[node].depth - 1)


class Bigtree(_Listed):
    def __init__(self) -> None:
        from bigtree import Node
        from bigtree.utils.exceptions import LoopError

        self.kind, self.refusals = Node, (LoopError,)

    def ancestors(self, node: int) -> list[int]:
        return numbers(self.held[node].ancestors)[-2::-1]

    def depth(self, node: int) -> int:
        return int(self.held[node].depth - 2)


class Littletree(_Linked):
    def __init__(self) -> None:
        from littletree import BaseNode
        from littletree.exceptions import LoopError

        self.kind, self.refusals = type("Numbered", (BaseNode,), {}), (LoopError,)


class LittletreeLegal(Littletree):
    """With no refusals it gets no cycle, so the gate looks past that fault."""

    single_root = True

    def __init__(self) -> None:
        super().__init__()
        self.refusals = ()


class Treelib(forebear_proofs.Store):
    """Its `link_past_node` is no `dissolve`: it puts the children last."""

    ordered = single_root = True

    def __init__(self) -> None:
        import treelib

        self.kind, self.refusals = treelib.Tree, (treelib.exceptions.LoopError,)

    def reset(self) -> None:
        self.tree = self.kind()

    def add(self, node: int, parent: int | None) -> None:
        self.tree.create_node(identifier=str(node), parent=None if parent is None else str(parent))

    def move(self, node: int, parent: int) -> None:
        self.tree.move_node(str(node), str(parent))

    def remove(self, node: int) -> None:
        self.tree.remove_node(str(node))

    def load(self, parents: list[int]) -> None:
        edges = {str(node): None if up < 0 else str(up) for node, up in enumerate(parents)}
        self.tree = self.kind.from_map(edges)

    def parent(self, node: int) -> int | None:
        above = self.tree.parent(str(node))
        return above and int(above.identifier)

    def children(self, node: int | None) -> list[int]:
        if node is None:
            return [] if self.tree.root is None else [int(self.tree.root)]
        return [int(child.identifier) for child in self.tree.children(str(node))]

    def ancestors(self, node: int) -> list[int]:
        return list(map(int, self.tree.rsearch(str(node))))[:0:-1]

    def descendants(self, node: int) -> list[int]:
        return list(map(int, self.tree.expand_tree(str(node))))[1:]

    def depth(self, node: int) -> int:
        return int(self.tree.depth(str(node)))

    def nodes(self) -> list[int]:
        return list(map(int, self.tree.nodes))


class TreelibGuarded(Treelib):
    """It refuses a move of a node under itself, so that the gate looks past that fault."""

    def move(self, node: int, parent: int) -> None:
        if node == parent:
            raise self.refusals[0]
        super().move(node, parent)
