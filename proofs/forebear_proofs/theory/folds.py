"""A marker that visits children one after another, keeping running values for their parent.

`turn` says when a node is folded into its parent: in any order, so long as children go first.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from forebear.backends.words import Truth, select
from forebear_proofs.kernel import facts
from forebear_proofs.kernel.facts import Definition, Fact, Induction, axiom, define, lemma
from forebear_proofs.kernel.logic import between, for_value, implies, negate
from forebear_proofs.kernel.symbols import Meanings, Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node
from forebear_proofs.theory import tree
from forebear_proofs.theory.scope import LEVELS, MOST_NODES, levels
from forebear_proofs.theory.tree import parent, root, siblings, weight

turn = Symbol("turn", Integer)
first, leaf = Symbol("first", Condition), Symbol("leaf", Condition)
previous, last_child = Symbol("previous", Node), Symbol("last_child", Node)
IN_TURN = Induction(lambda u, v: turn(u) < turn(v))


def earlier_sibling(u: Node, v: Node) -> Truth:
    return siblings(u, v) & (turn(u) < turn(v))


def neighbours(v: Node) -> list[Node]:
    """The nodes whose running values v reads."""
    return [previous(v), last_child(v)]


@axiom
def siblings_take_different_turns(u: Node, v: Node) -> Truth:
    return implies(siblings(u, v) & (u != v), turn(u) != turn(v))


@axiom
def previous_is_an_earlier_sibling(v: Node) -> Truth:
    return implies(negate(first(v)), earlier_sibling(previous(v), v))


@axiom
def previous_is_the_latest(u: Node, v: Node) -> Truth:
    return implies(earlier_sibling(u, v), negate(first(v)) & (turn(u) <= turn(previous(v))))


@axiom
def last_child_is_a_child(v: Node) -> Truth:
    child = last_child(v)
    return implies(
        negate(leaf(v)), (child != root()) & (parent(child) == v) & (turn(child) < turn(v))
    )


@axiom
def last_child_is_the_latest(v: Node) -> Truth:
    return implies(v != root(), negate(leaf(parent(v))) & (turn(v) <= turn(last_child(parent(v)))))


NEIGHBOURS = (previous_is_an_earlier_sibling, last_child_is_a_child)
FOLD = (
    *NEIGHBOURS,
    siblings_take_different_turns,
    previous_is_the_latest,
    last_child_is_the_latest,
)


def bottom_up(
    *using: Fact, nearby: Sequence[Fact] = (), **how: Any
) -> Callable[[facts.Body], Fact]:
    """A lemma by induction on turns, from facts of its node, and `nearby` of its neighbours."""
    own = (fact.at(*[tree.itself] * len(fact.variables)) for fact in using)
    return lemma(*NEIGHBOURS, *own, *nearby, terms=neighbours, induction=IN_TURN, **how)


class Running(Symbol[Integer]):
    """A value that starts at 0 for each parent. Called on a child, it is the value after it."""

    def __init__(self, name: str) -> None:
        super().__init__(name, Integer)

    def before(self, v: Node) -> Integer:
        return select(first(v), 0, self(previous(v)))

    def final(self, v: Node) -> Integer:
        """After all of v's children."""
        return select(leaf(v), 0, self(last_child(v)))

    def summing(self, amount: Callable[[Node], Integer]) -> Definition:
        return define(self, lambda v: self.before(v) + amount(v), IN_TURN)

    def never_falls(self, *because: Fact) -> tuple[Fact, Fact]:
        """From 0 ≤ before(v) ≤ after(v): children take disjoint stretches of the final value."""

        using, name = (*FOLD, *because), f"{self.name}_grows_along_siblings"

        @lemma(*using, terms=lambda u, v: [previous(v)], induction=IN_TURN, name=name)
        def in_order(u: Node, v: Node) -> Truth:
            return implies(earlier_sibling(u, v), self(u) <= self.before(v))

        name = f"{self.name}_stays_below_its_final_value"

        @lemma(*using, in_order, terms=lambda v: [parent(v), last_child(parent(v))], name=name)
        def bounded(v: Node) -> Truth:
            grows = between(0, self.before(v), self(v))
            return implies(v != root(), grows & (self(v) <= self.final(parent(v))))

        return in_order, bounded


counted = Running("counted")
counted_is = counted.summing(weight)
weight_is = define(weight, lambda v: 1 + counted.final(v))


@facts.premise
def tree_is_within_capacity() -> Truth:
    fits = for_value(levels(), LEVELS, lambda each: weight(root()) <= 2**each)
    return between(LEVELS[0], levels(), LEVELS[-1]) & fits & (weight(root()) <= MOST_NODES)


@bottom_up(counted_is, weight_is)
def weights_are_positive(v: Node) -> Truth:
    has_children = implies(negate(leaf(v)), weight(v) >= 2)
    return (weight(v) >= 1) & has_children & between(0, counted.before(v), counted(v) - 1)


counted_in_order, counted_is_bounded = counted.never_falls(weights_are_positive)


@tree.top_down(counted_is_bounded, weights_are_positive, counted_is, weight_is)
def root_is_the_heaviest(v: Node) -> Truth:
    return between(1, weight(v), weight(root())) & implies(v != root(), counted(v) < weight(root()))


def fold_meanings(parents: Sequence[int], schedule: Sequence[int]) -> Meanings:
    """A concrete tree whose nodes are folded in the order of `schedule`."""
    children: list[list[int]] = [[] for _ in parents]
    earlier: dict[int, int] = {}
    for node in schedule:
        if parents[node] >= 0:
            if row := children[parents[node]]:
                earlier[node] = row[-1]
            row.append(node)
    return {
        **tree.tree_meanings(parents),
        turn: schedule.index,
        first: lambda v: v not in earlier,
        previous: lambda v: earlier.get(v, v),
        leaf: lambda v: not children[v],
        last_child: lambda v: children[v][-1] if children[v] else v,
    }
