"""A plain forest that says what a store's calls should do."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from forebear_proofs.checks.stores.contract import ADDS, BESIDE, MOVES, RESET, Call, Contract

_OF_ALL = (Call("children"), Call("nodes"), Call("check"))


class Forest:
    """Parents and lists of children, and nothing derived: no path, interval or count."""

    def __init__(self, contract: Contract, calls: Iterable[Call] = ()) -> None:
        self.contract = contract
        self._clear()
        for call in calls:
            self.apply(call)

    def _clear(self) -> None:
        self.parents: dict[int, int | None] = {}
        self.children: dict[int | None, list[int]] = {None: []}  # None's are the roots
        self._keys: dict[int, int] = {}

    def copy(self) -> Forest:
        twin = Forest(self.contract)
        twin.parents, twin._keys = dict(self.parents), dict(self._keys)
        twin.children = {node: list(below) for node, below in self.children.items()}
        return twin

    def key(self, node: int) -> int:
        return self._keys.get(node, node)

    def ancestors(self, node: int) -> Iterator[int]:
        """The nearest first."""
        while (above := self.parents[node]) is not None:
            yield (node := above)

    def top_down(self, below: int | None = None) -> list[int]:
        reached = list(self.children[below])
        for node in reached:
            reached += self.children[node]
        return reached

    def answer(self, query: Call) -> list[int] | int | None:
        """Sorted, where any order will do. Siblings whose keys tie come in one of their orders."""
        method, node = query.method, query.node
        if method == "nodes":
            return sorted(self.parents)
        if method == "children":
            below = list(self.children[node])
            return below if self.contract.in_insertion_order else sorted(below, key=self.key)
        if node is None:
            return None
        if method == "descendants":
            return sorted(self.top_down(node))
        if method == "parent":
            return self.parents[node]
        above = list(self.ancestors(node))
        return len(above) if method == "depth" else above[::-1]

    def apply(self, call: Call) -> None:
        method, node = call.method, call.node
        if method in ("reset", "load"):
            self._clear()
            self.children |= {each: [] for each in range(len(call.parents))}
            for each, parent in enumerate(call.parents):
                self._attach(Call("add", each, None if parent < 0 else parent), each)
        elif node is None or self.is_cycle(call):
            return
        elif method in ADDS:
            self.children[node] = []
            self._attach(call, node)
        elif method in MOVES:
            self.children[self.parents[node]].remove(node)
            self._attach(call, node)
        elif method == "remove":
            self.children[self.parents[node]].remove(node)
            self._forget([node, *self.top_down(node)])
        elif method == "dissolve":
            siblings = self.children[self.parents[node]]
            place = siblings.index(node)
            siblings[place : place + 1] = self.children[node]
            self.parents |= dict.fromkeys(self.children[node], self.parents[node])
            self._forget([node])
        elif method == "rekey":
            self._keys[node] = call.key

    def _attach(self, call: Call, node: int) -> None:
        self.parents[node] = parent = self._new_parent(call)
        siblings = self.children[parent]
        if call.method in BESIDE and call.other is not None:
            siblings.insert(siblings.index(call.other) + call.after, node)
        else:
            siblings.append(node)

    def _forget(self, nodes: list[int]) -> None:
        for node in nodes:
            del self.parents[node], self.children[node]
            self._keys.pop(node, None)

    def _new_parent(self, call: Call) -> int | None:
        if call.method in BESIDE and call.other is not None:
            return self.parents[call.other]
        return call.other

    def is_cycle(self, call: Call) -> bool:
        """Whether it moves a node below itself, which must be refused."""
        if call.method not in MOVES or (parent := self._new_parent(call)) is None:
            return False
        return call.node in (parent, *self.ancestors(parent))

    def is_no_op(self, call: Call) -> bool:
        """Whether it is a move that would change nothing, which may be refused."""
        if call.method not in MOVES or self._new_parent(call) != self.parents[call.node or 0]:
            return False
        (after := self.copy()).apply(call)
        return after.children == self.children or not self.contract.in_insertion_order

    def allows(self, call: Call) -> bool:
        """Whether the gate may make this call. Roots are no node's children."""
        method, node, contract = call.method, call.node, self.contract
        if method not in contract.methods:
            return method == "reset"
        if method == "load":
            roots = call.parents.count(-1)
            if contract.single_root and roots != 1:
                return False
            return not (roots and contract.limits.excess(call.parents))
        if node is None:
            return True
        if (node in self.parents) == (method in ADDS):
            return False
        if method == "dissolve":
            return self._has_room(self.parents[node], len(self.children[node]) - 1)
        return method not in ADDS + MOVES or self._may_place(call, node)

    def _may_place(self, call: Call, node: int) -> bool:
        contract, most, moves = self.contract, self.contract.limits, call.method in MOVES
        if call.method in BESIDE and call.other in (None, node):
            return False
        if call.other is not None and call.other not in self.parents:
            return False
        if self.is_cycle(call):
            return contract.refuses
        if not moves and most.nodes is not None and len(self.parents) >= most.nodes:
            return False
        if contract.keyed and call.method in BESIDE and not self._agrees_with_keys(call, node):
            return False
        if (parent := self._new_parent(call)) is None:
            return not (contract.single_root and self.parents)
        if not self._has_room(parent, not moves or self.parents[node] != parent):
            return False
        if most.depth is None:
            return True
        lowest = [node, *self.top_down(node)][-1] if moves else node
        height = list(self.ancestors(lowest)).index(node) + 1 if lowest != node else 0
        return len(list(self.ancestors(parent))) + 1 + height <= most.depth

    def _has_room(self, parent: int | None, more: int) -> bool:
        most = self.contract.limits.children
        if parent is None:
            most = 1 if self.contract.single_root else None
        return most is None or len(self.children[parent]) + more <= most

    def _agrees_with_keys(self, call: Call, node: int) -> bool:
        """Whether the place beside the sibling is also the one that the node's key gives it."""
        assert call.other is not None
        low, high = sorted([self.key(node), self.key(call.other)])
        others = {*self.children[self.parents[call.other]]} - {node, call.other}
        if low == high or any(low <= self.key(each) <= high for each in others):
            return False
        return call.after == (self.key(node) == high)

    def additions(self) -> list[Call]:
        """Calls that build this forest in an empty store."""
        calls = [Call("add", node, self.parents[node]) for node in self.top_down()]
        return calls + [Call("rekey", node, key=key) for node, key in self._keys.items()]

    def edges(self) -> list[list[int]]:
        """[node, parent] for each node. Siblings come in their order, if they have one."""
        by_key = sorted(self.parents, key=self.key)
        nodes = self.top_down() if self.contract.in_insertion_order else by_key
        return [[node, -1 if (above := self.parents[node]) is None else above] for node in nodes]

    def queries(self, nodes: Iterable[int] | None = None) -> list[Call]:
        """Those about `nodes`, by default all of them, and then those about the whole forest."""
        asked = sorted(self.parents if nodes is None else self.parents.keys() & nodes)
        methods = [each for each in self.contract.queries if each not in ("nodes", "check")]
        calls = [Call(method, node) for method in methods for node in asked]
        return calls + [call for call in _OF_ALL if call.method in self.contract.methods]

    def edits(self, new: int) -> list[Call]:
        """Every edit that is allowed, and three of the loads. An added node is numbered `new`."""
        nodes = sorted(self.parents)
        calls = [Call("add", new, parent) for parent in [None, *nodes]]
        calls += [Call("move", node, parent) for node in nodes for parent in [None, *nodes]]
        calls += [Call("remove", node) for node in nodes]
        for node, sibling, after in itertools.product([new, *nodes], nodes, (False, True)):
            calls.append(Call(BESIDE[node != new], node, sibling, after))
        calls += [Call("dissolve", node) for node in nodes]
        keys = range(max(nodes, default=0) + 2)
        calls += [Call("rekey", node, key=key) for node in nodes for key in keys]
        calls += [Call("load", parents=parents) for parents in ((), (1, -1), (-1, 0, 0))]
        return list(filter(self.allows, calls))


def additions(parents: Sequence[int]) -> list[Call]:
    """Calls that build what `load(parents)` would, in an empty store."""
    return Forest(Contract(), [Call("load", parents=tuple(parents))]).additions()


class CallSequence:
    """A sequence of calls as it is written, from a reset, and the forest that they leave."""

    def __init__(self, contract: Contract, calls: Iterable[Call] = ()) -> None:
        self.forest, self.calls = Forest(contract), [RESET]
        self.extend(calls)

    def extend(self, calls: Iterable[Call]) -> bool:
        """Append those calls that the gate may make, and say whether there was any."""
        before = len(self.calls)
        for call in filter(self.forest.allows, calls):
            self.forest.apply(call)
            self.calls.append(call)
        return len(self.calls) > before

    def ask(self, nodes: Iterable[int] | None = None) -> list[Call]:
        """Append the queries about these nodes, and return the sequence."""
        self.calls += self.forest.queries(nodes)
        return self.calls


def renumbered(calls: list[Call], numbers: Mapping[int, int]) -> list[Call]:
    def new(node: int | None) -> int | None:
        return None if node is None else numbers.get(node, node)

    return [call._replace(node=new(call.node), other=new(call.other)) for call in calls]
