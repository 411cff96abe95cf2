"""Invariants and hints that the proofs of the markers' loops share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from forebear.backends.words import Truth, select
from forebear_proofs.kernel.facts import Citation, Fact
from forebear_proofs.kernel.logic import between, equal, implies
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.folds import Running, first, last_child, leaf, previous
from forebear_proofs.theory.labels import label
from forebear_proofs.theory.loops.permutation import count, is_node
from forebear_proofs.theory.tree import first_node, parent, root, second_node
from forebear_proofs.vcgen.contracts import Hints, State, Statements
from forebear_proofs.vcgen.memory import Value


class SoFar(NamedTuple):
    """A parent's latest folded child, unless there is none."""

    none: Truth
    child: Value

    def of(self, running: Running) -> Value:
        return select(self.none, 0, running(self.child))


def every_child(v: Value) -> SoFar:
    return SoFar(leaf(v), last_child(v))


def folded(
    s: State, is_done: Callable[[Value], Truth], holds: Callable[[Value, SoFar], Truth]
) -> Callable[[Value], Truth]:
    """Each parent `holds` the running values of its latest child that is done."""

    def invariant(v: Value) -> Truth:
        is_next = (v != root()) & ~is_done(v) & (first(v) | is_done(previous(v)))
        return implies(
            is_node(s, v),
            implies(is_next, holds(parent(v), SoFar(first(v), previous(v))))
            & implies(leaf(v) | is_done(last_child(v)), holds(v, every_child(v))),
        )

    return invariant


def labelled(s: State, is_done: Callable[[Value], Truth] = lambda v: True) -> Statements:
    return {
        "nodes have their labels": lambda v: implies(
            is_node(s, v) & is_done(v), s.labels[v] == label(v)
        )
    }


def placed(s: State, start: str) -> Statements:
    """The invariant of a pass that gives each node its label, and its position in that field."""
    return {
        "nodes have their starts": lambda v: implies(
            is_node(s, v) & (s.place(v) < s.turn), s.work[v][start] == ranges.position(v)
        ),
        **labelled(s, lambda v: s.place(v) < s.turn),
    }


def cleared(s: State, **fields: int) -> Statements:
    """The invariant of a pass that gives each record its first values."""
    return {
        "records are blank": lambda v: implies(
            between(0, v, s.turn - 1),
            equal([s.work[v][name] for name in fields], [*fields.values()]),
        )
    }


def at(node: Callable[[Value, Value], Value], facts: Sequence[Fact]) -> list[Citation]:
    return [fact.at(*[node] * len(fact.variables)) for fact in facts]


def at_this_node(*facts: Fact) -> list[Citation]:
    return at(first_node, facts)


def at_its_parent(*facts: Fact) -> list[Citation]:
    return at(lambda x, v: parent(x), facts)


def at_the_root(*facts: Fact) -> list[Citation]:
    return at(lambda x, v: root(), facts)


SIBLINGS = (
    *folds.NEIGHBOURS,
    folds.last_child_is_the_latest,
    folds.previous_is_the_latest.at(first_node, second_node),
    folds.previous_is_the_latest.at(second_node, first_node),
)


def upwards(
    *using: Fact | Citation,
    position: Callable[[State], Value] = lambda s: count(s) - 1 - s.turn,
    also: Callable[[Value], list[Value]] = lambda x: [],
) -> Hints:
    """For a pass that folds each node into its parent, from the end of `order`."""

    def terms(s: State, x: Value, v: Value) -> list[Value]:
        near = [each(node) for node in (x, v) for each in (parent, previous, last_child)]
        return [x, position(s), 0, *near, *also(x)]

    return Hints(using=[*SIBLINGS, *using], node=lambda s: s.order[position(s)], terms=terms)


def downwards(
    *using: Fact | Citation,
    skipped: int = 1,
    also: Callable[[State, Value, Value], list[Value]] = lambda s, x, v: [],
) -> Hints:
    """For a pass along `order`, which starts after `skipped` nodes."""
    return Hints(
        using=using,
        node=lambda s: s.order[s.turn + skipped],
        terms=lambda s, x, v: [x, s.turn + skipped, 0, root(), parent(x), *also(s, x, v)],
    )
