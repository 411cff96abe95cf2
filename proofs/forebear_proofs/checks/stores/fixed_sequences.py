"""Fixed sequences of edits that keep to one spot, which is where gaps and precision run out."""

import itertools
from collections.abc import Iterator

from forebear_proofs.checks.stores.contract import Call, Contract
from forebear_proofs.checks.stores.model import CallSequence, Forest, additions

# The edits that wear out one gap, and how often the nodes are asked.
_REPEATS, _ASK_EVERY = 300, 25
_START = additions([-1, 0, 0, 1, 2])


def sequences(contract: Contract, nodes: int, basic: bool) -> Iterator[list[Call]]:
    for edits in _basic(nodes) if basic else _others(contract, nodes):
        tops = {edit for edit in edits if edit.method in ("add", "move") and edit.other is None}
        if contract.single_root and not tops.isdisjoint(edits[1:]):
            # They would make a second root, so a further node holds them all.
            root = max(nodes, 7)
            edits = [
                Call("add", root),
                *(e._replace(other=root) if e in tops else e for e in edits),
            ]
        edits = CallSequence(contract, edits).calls[1:]
        sequence, every = CallSequence(contract), max(_ASK_EVERY, len(edits) // 8)
        for count, edit in enumerate(edits, 1):
            sequence.extend([edit])
            if count % every == 0 and count < len(edits):
                sequence.calls += _telling_queries(sequence.forest, edit)
        yield sequence.ask()


def _telling_queries(forest: Forest, edit: Call) -> list[Call]:
    """Of many nodes, only those that can show an order gone wrong are asked everything."""
    inner = [node for node, below in forest.children.items() if len(below) > 1]
    few = forest.parents if len(forest.parents) <= len(_START) + 2 else [edit.node, *inner[:2]]
    return [q for q in forest.queries() if q.method == "descendants" or q.node in (None, *few)]


def deep_path(contract: Contract, depth: int) -> Iterator[list[Call]]:
    sequence, parents = CallSequence(contract), tuple(range(-1, depth))
    # The first is a cycle.
    edits = [Call("move", 1, depth), Call("move", 2, 0), Call("dissolve", 2), Call("remove", 3)]
    for step in additions(parents), *([edit] for edit in [*edits, Call("load", parents=parents)]):
        if sequence.extend(step):
            sequence.ask([0, 1, 3, depth // 2, depth])
    yield sequence.calls


def _repeated(*cycle: Call) -> list[Call]:
    return [*_START, *itertools.islice(itertools.cycle(cycle), _REPEATS)]


def _subtrees(nodes: int) -> Iterator[list[Call]]:
    """Node 1 holds all but the root: as a path, a binary tree and a star."""
    for arity in 1, 2, nodes:
        yield additions([-1, 0, *(1 + node // arity for node in range(nodes - 2))])


def _basic(nodes: int) -> Iterator[list[Call]]:
    rising = list(range(nodes))
    inward = [node for pair in zip(rising, rising[::-1], strict=True) for node in pair][:nodes]
    for order in rising, rising[::-1], inward:
        yield [Call("add", node) for node in order]
        yield [Call("add", order[0]), *(Call("add", node, order[0]) for node in order[1:])]
    yield [Call("add", node, node - 1 if node else None) for node in rising]
    yield [call for v in rising for call in (Call("add", v), Call("move", max(0, v - 1), v))]
    yield [*(Call("add", node) for node in rising), *(Call("move", node, 0) for node in rising[1:])]
    for below in _subtrees(nodes):
        yield [*below, Call("remove", 1)]
        yield [*below, Call("move", 1, None)]
        yield [*below, Call("move", 2, None), Call("move", 0, nodes // 2)]
    yield _repeated(Call("move", 3, 2), Call("move", 3, 1))
    yield _repeated(Call("move", 1, 0), Call("move", 2, 0))
    yield _repeated(Call("move", 1, None), Call("move", 1, 4))
    yield _repeated(Call("move", 4, 3), Call("remove", 4), Call("add", 4, 2))
    yield _repeated(Call("add", 5, 1), Call("remove", 3), Call("add", 3, 1), Call("remove", 5))


def _others(contract: Contract, nodes: int) -> Iterator[list[Call]]:
    """For the edits beyond add, move and remove."""
    methods, later = contract.methods, range(3, nodes)
    for after in (False, True) if "add_beside" in methods else ():
        for beside in [1] * nodes, [2] * nodes, range(-1, nodes):
            yield _START[:3] + [Call("add_beside", v, beside[v], after) for v in later]
    if "add_beside" in methods:
        yield _START[:3] + [Call("add_beside", v, v - 1, v % 2 == 0) for v in later]
        for sibling, after in (1, True), (2, False):
            one, other = (Call("add_beside", node, sibling, after) for node in (5, 6))
            yield _repeated(one, Call("remove", 6), other, Call("remove", 5))
    for after in (False, True) if "move_beside" in methods else ():
        yield _repeated(Call("move_beside", 1, 2, after), Call("move_beside", 2, 1, after))
        yield _repeated(Call("move_beside", 3, 1, after), Call("move_beside", 4, 1, after))
        yield _repeated(Call("move_beside", 1, 4, after), Call("move_beside", 1, 0, after))
    if "dissolve" in methods:
        for below in _subtrees(nodes):
            yield [*below, Call("move", nodes - 1, 0), *(Call("dissolve", v) for v in (1, 0, 2))]
        yield _repeated(Call("add", 5, 1), Call("move", 3, 5), Call("dissolve", 5))
    if "rekey" in methods:
        star = additions([-1, *[0] * (nodes - 1)])
        for keys in [0] * nodes, range(nodes, 0, -1), [nodes // 2] * nodes:
            yield star + [Call("rekey", node, key=keys[node]) for node in range(1, nodes)]
        yield _START + [Call("rekey", 1 + key % 2, key=key) for key in range(_REPEATS)]
    if contract.refuses:
        path = next(_subtrees(min(nodes, 1 + (contract.limits.depth or nodes))))
        lowest = len(path) - 1
        for method in "move", "move_beside":
            yield path + [Call(method, node, lowest) for node in range(lowest)]
