"""Which trees and codecs a claim is about, and the proof that its premises hold of them all.

A premise can therefore leave nothing out. It may speak only of the codec, and of the tree's size
and depth.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear.topology import MAX_NODES
from forebear_proofs.claims import Counterexample
from forebear_proofs.kernel.facts import Fact
from forebear_proofs.kernel.logic import all_of, between, implies
from forebear_proofs.kernel.obligation import Evaluate, Obligation
from forebear_proofs.kernel.symbols import Symbol, interpreted
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.theory.tree import depth, root, weight

LEVELS = range(1, 32)
MOST_NODES = MAX_NODES + 1  # all that a Tree can hold, and a forest's unseen root


class Parameter(Symbol[Integer]):
    """A number that the codec fixes. `of(layout)` is its value."""

    def __init__(self, name: str, of: Callable[[Any], int]) -> None:
        super().__init__(name, Integer, 0)
        self.of = of


@functools.cache
def field(name: str) -> Parameter:
    return Parameter(name, operator.attrgetter(name))


# L. Not every layout has this field.
levels = field("levels")


def layout_type(scheme: Scheme[Any]) -> Any:
    return type(_narrowest(scheme.layout, scheme.for_capacity))


@functools.cache
def _narrowest(layout: Callable[..., Any], for_capacity: Callable[[int, int], Any]) -> Any:
    return layout(*for_capacity(1, 0))


def layout_of(scheme: Scheme[Any]) -> Any:
    """The codec's layout, for a kernel that takes it whole."""
    kind = layout_type(scheme)
    return kind(*(field(name)() for name in kind._fields))


class Trees(NamedTuple):
    """Every tree of up to 2^L nodes and at most this depth, under one codec."""

    layout: Any
    levels: int
    depth: int

    @property
    def nodes(self) -> int:
        return MOST_NODES if self.levels == LEVELS[-1] else 1 << self.levels


def capacities(
    scheme: Scheme[Any], each_level: Iterable[int], depths: Sequence[int] = ()
) -> list[Trees]:
    """What `label` chooses for each L, at each of the `depths` that is possible, or at any."""
    return [
        Trees(scheme.layout(*scheme.for_capacity(level, most)), level, most)
        for level in each_level
        for most in depths or [(1 << level) - 1]
        if most < 1 << level
    ]


def fitted(layouts: Iterable[Any]) -> list[Trees]:
    return [Trees(layout, LEVELS[-1], MOST_NODES) for layout in layouts]


class _Meanings(dict[Symbol[Any], Callable[..., Any]]):
    """Node 0 is the root, and node 1 any other."""

    def __init__(self, trees: Trees, nodes: Integer, deep: Integer) -> None:
        self._layout = trees.layout
        self[root], self[levels] = lambda: 0, lambda: getattr(trees.layout, "levels", trees.levels)
        self[weight] = lambda v: nodes if v == 0 else self.__missing__(weight)
        self[depth] = lambda v: deep if v else 0

    def __missing__(self, symbol: Symbol[Any]) -> Any:
        if not isinstance(symbol, Parameter):
            raise LookupError(symbol.name)
        return lambda: symbol.of(self._layout)


def premises_hold(
    premises: Iterable[Fact], scope: Sequence[Trees], of: str
) -> Iterator[Obligation]:
    nodes, deep = Integer.fresh("nodes"), Integer.fresh("depth")
    meanings = [_Meanings(trees, nodes, deep) for trees in scope]

    def holds(premise: Fact) -> Obligation:
        # Many codecs give one formula.
        goals: dict[object, tuple[Truth, Trees]] = {}
        for trees, meaning in zip(scope, meanings, strict=True):
            chosen: Any = itertools.product([0, 1], repeat=len(premise.variables))
            try:
                with interpreted(meaning):
                    met = all_of(itertools.starmap(premise, chosen))
            except LookupError as error:
                return _needs_a_proof(premise, f"speaks of {error}")
            if met is not True:
                within = between(1, nodes, trees.nodes) & between(0, deep, trees.depth)
                goal = Condition.of(implies(within, met))
                goals.setdefault(goal.key, (goal, trees))

        def explain(value: Evaluate) -> Counterexample:
            layout = next(trees.layout for goal, trees in goals.values() if not value(goal))
            tree = f"a tree of {value(nodes):,} nodes and depth {value(deep):,}"
            return {"reason": f"the premise {premise.name} leaves out {tree}, under {layout}"}

        name, goal = f"{premise.name} holds {of}", all_of(each for each, _ in goals.values())
        return Obligation(name, [], goal, explain=explain, source=premise.body)

    for premise in premises:
        relates_nodes = len(premise.variables) > 1
        yield _needs_a_proof(premise, "relates nodes") if relates_nodes else holds(premise)


def _needs_a_proof(premise: Fact, fault: str) -> Obligation:
    reason = f"the premise {premise.name} {fault}, so it must be a lemma"
    name = f"{premise.name} only states a scope"
    return Obligation(name, [], False, explain=lambda _: {"reason": reason}, source=premise.body)
