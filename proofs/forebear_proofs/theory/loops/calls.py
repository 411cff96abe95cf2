"""The NumPy between the loops is not proved. Check that it gives each what its proof requires."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias
from unittest import mock

import numpy as np
from numpy.typing import NDArray

import forebear
from forebear.backends import jit
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Outcome
from forebear_proofs.theory.folds import turn
from forebear_proofs.theory.loops.weights import WEIGHED
from forebear_proofs.theory.tree import parent, root
from forebear_proofs.vcgen.contracts import Contract, State, arity
from forebear_proofs.vcgen.memory import limits

# No codec, a narrow one, and one whose labels take an int64.
_CAPACITIES = (None, 16, 2**26)
# The calls that have succeeded, each with its `work` and the tree that it read.
_Done: TypeAlias = Sequence[tuple[Contract, object, object]]


class _UnprovedFault(Exception):
    pass


class _Entries:
    """A real array as a statement reads it. What lies outside is never relied on."""

    def __init__(self, values: NDArray[Any]) -> None:
        self.values, self.size = values, len(values)
        self.most = None if values.dtype.names else limits(values.dtype)[1]

    def __getitem__(self, index: int) -> int:
        return int(self.values[index]) if 0 <= index < self.size else 0


def _state(contract: Contract, given: dict[str, Any]) -> State:
    arrays = {name: _Entries(x) for name, x in given.items() if isinstance(x, np.ndarray)}
    state = SimpleNamespace(**given | arrays)
    for name, find in contract.given.items():
        setattr(state, name, _Entries(np.array(find(state))).__getitem__)
    return state


def _tree_read(contract: Contract, given: dict[str, Any]) -> object:
    """The tree and the turns that the contract's proof takes this call to be about."""
    state = _state(contract, given)
    if not (read := contract.interpretation(state)):
        return None
    values = [read[symbol](v) for symbol in (parent, turn) for v in range(contract.size(state))]
    return read[root](), [getattr(each, "key", each) for each in values]


def _out_of_turn(contract: Contract, given: dict[str, Any], done: _Done) -> Iterator[str]:
    for follows in contract.follows:
        earlier = [tree for it, work, tree in done if it in follows.after and work is given["work"]]
        if not earlier and follows is not WEIGHED:
            yield f"no call of {follows.after[0].function.__name__} has filled in the records"
        elif earlier and earlier[-1] != _tree_read(contract, given):
            yield "the tree is not the one that the records are of"


def faults(contract: Contract, arguments: Sequence[Any], done: _Done = ()) -> Iterator[str]:
    given = dict(zip(contract.parameters, arguments, strict=True))
    yield from _out_of_turn(contract, given, done)
    arrays = {name: each for name, each in given.items() if isinstance(each, np.ndarray)}
    for name, kind in contract.parameters.items():
        value = given[name]
        if not (value.ndim == 1 and value.dtype in kind if name in arrays else type(value) is kind):
            yield f"{name} has another type than in the proof"
    for (one, x), (other, y) in itertools.combinations(arrays.items(), 2):
        if np.shares_memory(x, y) and (x.flags.writeable or y.flags.writeable):
            yield f"{one} and {other} overlap"
    state = _state(contract, given)
    integers = range(-2, contract.size(state) + 2)
    for name, statement in contract.requires(state).items():
        holds: Callable[..., Any] = statement if callable(statement) else statement.__bool__
        count = arity(statement) if callable(statement) else 0
        if not all(itertools.starmap(holds, itertools.product(integers, repeat=count))):
            yield f"the requirement '{name}' is not met"


def _forests(most_nodes: int) -> Iterator[list[int]]:
    for nodes in range(1, most_nodes + 1):
        for tree in map(list, ordered_trees(nodes)):
            yield tree
            yield [-1 if up < 0 else nodes - 1 - up for up in reversed(tree)]
            if nodes > 1:
                yield [up - 1 for up in tree[1:]]


def check_calls(scheme: str, contracts: Sequence[Contract], most_nodes: int) -> Outcome:
    proved = {contract.function: contract for contract in contracts}
    run, done = jit.Loop.run, list[tuple[Contract, object, object]]()

    def checked(loop: jit.Loop, arguments: Sequence[Any], turns: int | None) -> object:
        name, contract = loop.function.__name__, proved.get(loop.function)
        if contract is None and loop.function in jit.unchecked_loops():
            raise _UnprovedFault(f"{name} has neither bounds checks nor a proof")
        for fault in faults(contract, arguments, done) if contract else ():
            raise _UnprovedFault(f"in a call of {name}, {fault}")
        result = run(loop, arguments, turns)
        if contract and result is not False:
            given = dict(zip(contract.parameters, arguments, strict=True))
            done.append((contract, given.get("work"), _tree_read(contract, given)))
        return result

    cases = 0
    with mock.patch.object(jit.Loop, "run", checked):
        for parents in _forests(most_nodes):
            try:
                for capacity in _CAPACITIES:
                    done.clear()
                    tree = forebear.Tree.from_parents(parents)
                    labeling = forebear.label(tree, scheme, capacity=capacity)
                    labeling.codec.is_ancestor(labeling.labels, labeling.labels[:1])
            except (_UnprovedFault, forebear.ForebearError) as error:
                return Outcome("refuted", cases, {"reason": str(error), "parents": parents})
            cases += 1
    return Outcome("checked", cases)
