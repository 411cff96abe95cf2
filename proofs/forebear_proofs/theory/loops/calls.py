"""The NumPy between the loops is not proved. Check that it gives each what its proof requires."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray

import forebear
from forebear.backends import jit
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Outcome
from forebear_proofs.vcgen.contracts import Contract, arity
from forebear_proofs.vcgen.memory import limits

# No codec, a narrow one, and one whose labels take an int64.
_CAPACITIES = (None, 16, 2**26)


class _UnprovedCallError(Exception):
    pass


class _Entries:
    """A real array as a statement reads it. What lies outside is never relied on."""

    def __init__(self, values: NDArray[Any]) -> None:
        self.values, self.size = values, len(values)
        self.most = None if values.dtype.names else limits(values.dtype)[1]

    def __getitem__(self, index: int) -> int:
        return int(self.values[index]) if 0 <= index < self.size else 0


def faults(contract: Contract, arguments: Sequence[Any]) -> Iterator[str]:
    given = dict(zip(contract.parameters, arguments, strict=True))
    arrays = {name: each for name, each in given.items() if isinstance(each, np.ndarray)}
    for name, kind in contract.parameters.items():
        value = given[name]
        if not (value.ndim == 1 and value.dtype in kind if name in arrays else type(value) is kind):
            yield f"{name} has another type than in the proof"
    for (one, x), (other, y) in itertools.combinations(arrays.items(), 2):
        if np.shares_memory(x, y) and (x.flags.writeable or y.flags.writeable):
            yield f"{one} and {other} overlap"
    state = SimpleNamespace(**given | {name: _Entries(each) for name, each in arrays.items()})
    for name, find in contract.given.items():
        setattr(state, name, _Entries(np.array(find(state))).__getitem__)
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
    run = jit.Loop.run

    def checked(loop: jit.Loop, arguments: Sequence[Any], turns: int | None) -> object:
        name = loop.function.__name__
        if loop.function in proved:
            for fault in faults(proved[loop.function], arguments):
                raise _UnprovedCallError(f"in a call of {name}, {fault}")
        elif loop.function in jit.unchecked_loops():
            raise _UnprovedCallError(f"{name} has neither bounds checks nor a proof")
        return run(loop, arguments, turns)

    cases = 0
    with mock.patch.object(jit.Loop, "run", checked):
        for parents in _forests(most_nodes):
            try:
                for capacity in _CAPACITIES:
                    tree = forebear.Tree.from_parents(parents)
                    labeling = forebear.label(tree, scheme, capacity=capacity)
                    labeling.codec.is_ancestor(labeling.labels, labeling.labels[:1])
            except (_UnprovedCallError, forebear.ForebearError) as error:
                return Outcome("refuted", cases, {"reason": str(error), "parents": parents})
            cases += 1
    return Outcome("checked", cases)
