"""Check every assumed fact on real trees, as the shipped marker leaves them.

An axiom that says too much would make the proofs about fewer trees than they claim, and a
definition that differs from the marker's loops would make them about another program.
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar, cast

from forebear.arrays import Records
from forebear_proofs.claims import Counterexample, Outcome
from forebear_proofs.kernel.facts import Equation, Fact, Witness
from forebear_proofs.kernel.logic import negate
from forebear_proofs.kernel.symbols import Meanings, Symbol, interpreted, steadily
from forebear_proofs.kernel.terms import Node

# Small trees hardly round. These do, below the root too: a binary tree, a broom, an uneven one.
LARGER_TREES = (
    [(node - 1) // 2 for node in range(31)],
    [min(node - 1, 4) for node in range(24)],
    [-1, *(max(0, node - 1 - node * node % 7) for node in range(1, 36))],
)

T = TypeVar("T")
# For each fact that held: the symbols that it read, and how to list a symbol's values there.
_Held: TypeAlias = dict[Fact, tuple[Iterable[Symbol[Any]], Callable[[Symbol[Any]], list[object]]]]

_reads: defaultdict[object, set[int]] = defaultdict(set)
# A symbol, since only a meaning may keep what it has read.
_kept: Any = Symbol("kept", Node)


class RefusedError(Exception):
    """The marker refused a tree under a codec that should hold it."""


@dataclass(frozen=True, eq=False)
class Model:
    """The meaning of each symbol on one tree under one codec."""

    codec: str
    meanings: Meanings
    # Symbols that the marker keeps no record of, in the order in which they depend on each other.
    derived: Sequence[Equation] = ()
    # The nodes in an order in which `derived` can be computed.
    schedule: Sequence[int] = ()
    # Premises that this codec is not meant to meet.
    exempt: Sequence[Fact] = ()


def column(work: Records, field: str) -> Callable[[int], int]:
    values: list[int] = work[field].tolist()
    return values.__getitem__


def _complete(model: Model, count: int) -> Meanings:
    values = {equation.symbol: [0] * count for equation in model.derived}
    meanings = dict(model.meanings)
    meanings.update((symbol, row.__getitem__) for symbol, row in values.items())
    if any(isinstance(symbol, Witness) for symbol in meanings):
        raise ValueError("a witness has its meaning from its lemma: nothing may be assumed of it")
    node: Any
    with interpreted(meanings):
        for node in model.schedule:
            for equation in model.derived:
                values[equation.symbol][node] = steadily(equation.value, _reads[equation], node)
    return meanings


def once(helper: Callable[[Node], T], v: Node) -> T:
    """`helper(v)`, in a fact about pairs. On a real tree it is run once a node, not once a pair."""
    return cast(T, _kept(helper, v)) if isinstance(cast(object, v), int) else helper(v)


class _Consulted(dict[Symbol[Any], Callable[..., Any]]):
    """The meanings that one fact has asked for so far."""

    def __init__(self, meanings: Meanings) -> None:
        self._meanings = meanings
        self[_kept] = functools.cache(lambda helper, v: steadily(helper, _reads[helper], v))

    def __missing__(self, symbol: Symbol[Any]) -> Callable[..., Any]:
        return self.setdefault(symbol, self._meanings[symbol])


def first_failure(
    facts: Sequence[Fact], model: Model, parents: Sequence[int], held: _Held | None = None
) -> Counterexample | None:
    """The models of one tree may share `held`. A fact that held in one of them holds in another
    where every symbol that it read has the same values, so there it is not run again."""
    held = {} if held is None else held
    nodes: Any = range(len(parents))
    completed = _complete(model, len(parents))
    meanings = {symbol: functools.cache(meaning) for symbol, meaning in completed.items()}

    @functools.cache
    def table(symbol: Symbol[Any]) -> list[object]:
        chosen = itertools.product(nodes, repeat=symbol.declaration.arity())
        with interpreted(meanings):
            return list(itertools.starmap(meanings[symbol], chosen))

    for fact in facts:
        if fact in model.exempt:
            continue
        if fact in held:
            read, earlier = held[fact]
            if all(table(symbol) == earlier(symbol) for symbol in read if symbol is not _kept):
                continue
        with interpreted(consulted := _Consulted(meanings)):
            for chosen in itertools.product(nodes, repeat=len(fact.variables)):
                if negate(fact(*chosen)):
                    return {
                        "reason": f"the {fact.kind} '{fact.name}' is false at nodes {list(chosen)}",
                        "parents": list(parents),
                        "codec": model.codec,
                    }
        held[fact] = consulted, table
    return None


def check_models(
    facts: Sequence[Fact],
    models_of: Callable[[Sequence[int]], Iterable[Model]],
    trees: Iterable[Sequence[int]],
) -> Outcome:
    checked = 0
    for parents in trees:
        try:
            models = list(models_of(parents))
        except RefusedError as error:
            return Outcome("refuted", checked, {"reason": str(error), "parents": list(parents)})
        held: _Held = {}
        for model in models:
            if failure := first_failure(facts, model, parents, held):
                return Outcome("refuted", checked, failure)
        checked += 1
    return Outcome("checked", checked)
