"""What the certificate is given: labels and witnesses by the caller's numbers, and siblings' order.

The marker's node v is the caller's `nodes[v]`. A forest's unseen root is the one beyond the end.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forebear.backends.words import Truth, select
from forebear.schemes import marking
from forebear.schemes.base import Scheme
from forebear_proofs.kernel.facts import Citation, Fact
from forebear_proofs.kernel.logic import between, implies, negate
from forebear_proofs.theory.certified import lined_up
from forebear_proofs.theory.folds import turn
from forebear_proofs.theory.loops.permutation import ANY_NODES, LABELS, NODES, count, is_node, sized
from forebear_proofs.theory.tree import parent, root, siblings, weight
from forebear_proofs.vcgen.contracts import (
    Contract,
    Ghosts,
    Hints,
    Loop,
    State,
    Statements,
)
from forebear_proofs.vcgen.memory import Value

_OWN = {"own_of": lambda s: np.argsort(s.nodes.values).tolist()}


def _is_renumbered(s: State, v: Value) -> Truth:
    def is_one(each: Value) -> Truth:
        return between(0, each, s.nodes.size - 1)

    there_and_back = (s.own_of(s.nodes[v]) == v) & (s.nodes[s.own_of(v)] == v)
    return implies(is_one(v), is_one(s.nodes[v]) & is_one(s.own_of(v)) & there_and_back)


def _handed(s: State, done: Value) -> Statements:
    return {
        "the caller's nodes have their labels": lambda v: implies(
            between(0, v, done - 1) & (s.nodes[v] < s.labels.size),
            s.labels[s.nodes[v]] == s.packed[v],
        )
    }


HAND_OVER = Contract(
    function=marking._hand_over,
    parameters={"nodes": ANY_NODES, "packed": LABELS, "labels": LABELS},
    size=lambda s: s.nodes.size,
    given=_OWN,
    requires=lambda s: {
        "sizes": (s.packed.size == s.nodes.size) & (s.packed.most == s.labels.most),
        "renumbered": lambda v: _is_renumbered(s, v),
    },
    changes="labels",
    ensures=lambda s, _: _handed(s, s.nodes.size),
    loops=[Loop(lambda s: _handed(s, s.turn))],
)


def counts_down(s: State) -> Statements:
    """A marker that is given the tree by its places folds the nodes from the last number."""
    return {"turns": lambda v: implies(is_node(s, v), turn(v) == count(s) - 1 - v)}


_AT_THE_UNSEEN_ROOT = Hints(terms=lambda s, x, v: [s.order.size])


@dataclass(frozen=True, kw_only=True)
class Hint:
    """What a scheme's `hint` gives, of records that are `marked` as its marker leaves them."""

    goes_last: Callable[[Value], Truth] = lambda v: False
    # What is to hold of siblings as they are listed, if more than `lined_up`; and what that takes.
    comes_before: Callable[[Value, Value], Truth] = lambda u, v: True
    requires: Callable[[State], Statements] = lambda s: {}
    given: Mapping[str, Callable[[State], Sequence[int]]] = field(default_factory=dict)
    at_the_end: Hints = _AT_THE_UNSEEN_ROOT
    witness: Callable[[Value], Value] = lambda v: 0
    marked: Callable[[State, Value], Truth] = lambda s, v: True
    reading: Callable[[State], Statements] = counts_down
    using: Sequence[Fact | Citation] = ()
    near: Callable[[Value], list[Value]] = lambda x: []
    opaque: Sequence[Callable[..., Any]] = ()


def lining_up(scheme: Scheme[Any], layout: type, hint: Hint) -> Contract:
    """`at(v)` is where the marker's node v is listed, and `holder(j)` is the one listed at j."""
    reverse = scheme.siblings == "reversed"

    def step_of(s: State, v: Value) -> Value:
        return count(s) - 1 - v if reverse else v

    def is_listed(s: State, v: Value, steps: Value) -> Truth:
        return is_node(s, v) & (step_of(s, v) < steps) & (s.nodes[v] < s.order.size)

    def listed(s: State, steps: Value, is_filled: Callable[[Value], Truth]) -> Statements:
        def has_a_slot(v: Value) -> Truth:
            in_order = is_filled(s.at(v)) & (s.order[s.at(v)] == s.nodes[v])
            witnessed = implies(s.witnesses.size > 0, s.witnesses[s.nodes[v]] == hint.witness(v))
            return implies(is_listed(s, v, steps), in_order & witnessed)

        def has_a_node(j: Value) -> Truth:
            return implies(
                is_filled(j), is_listed(s, s.holder(j), steps) & (s.at(s.holder(j)) == j)
            )

        return {"each node is listed, with its witness": has_a_slot, "and only once": has_a_node}

    def invariant(s: State) -> Statements:
        unseen = s.own_of(s.order.size)
        skipped: Value = select((s.order.size < count(s)) & (step_of(s, unseen) < s.turn), 1, 0)

        def is_filled(j: Value) -> Truth:
            return between(0, j, s.front - 1) | between(s.back, j, s.order.size - 1)

        def at_its_end(v: Value) -> Truth:
            is_right = (s.at(v) >= s.back) == hint.goes_last(v)
            return implies(is_listed(s, v, s.turn) & (v != root()), is_right)

        def in_step(u: Value, v: Value) -> Truth:
            both = is_listed(s, u, s.turn) & is_listed(s, v, s.turn) & (s.at(v) < s.front)
            return implies(both & (s.at(u) < s.at(v)), step_of(s, u) < step_of(s, v))

        return {
            "each turn fills a slot": between(0, s.front, s.back)
            & (s.back <= s.order.size)
            & (s.front + s.order.size - s.back == s.turn - skipped),
            **listed(s, s.turn, is_filled),
            "those that go last are at the back": at_its_end,
            "the front keeps the order of the steps": in_step,
        }

    def step(s: State, end: State) -> Ghosts:
        x, slot = step_of(s, s.turn), select(end.back < s.back, end.back, s.front)
        is_seen = s.nodes[x] < s.order.size
        return {
            "at": lambda v: select(v == x, slot, s.at(v)),
            "holder": lambda j: select(is_seen & (j == slot), x, s.holder(j)),
        }

    def ensures(s: State, _: None) -> Statements:
        def in_turn(u: Value, v: Value) -> Truth:
            both = is_listed(s, u, count(s)) & is_listed(s, v, count(s)) & siblings(u, v)
            return implies(
                both & (s.at(u) < s.at(v)),
                lined_up(scheme, hint.goes_last, u, v) & hint.comes_before(u, v),
            )

        return {
            **listed(s, count(s), lambda j: between(0, j, s.order.size - 1)),
            "siblings are lined up as their labels lie": in_turn,
        }

    def is_its_root(s: State, v: Value) -> Truth:
        is_a_root = (s.parents[v] == -1) | (s.parents[v] == v)
        has_a_parent = implies(negate(is_a_root), parent(v) == s.parents[v])
        return implies(is_node(s, v), ((v == root()) == is_a_root) & has_a_parent)

    return Contract(
        function=inspect.unwrap(marking._line_up(scheme.hint, reverse)),
        parameters={
            "layout": layout,
            "parents": ANY_NODES,
            "nodes": ANY_NODES,
            "work": (scheme.record,),
            "order": NODES,
            "witnesses": (np.int64,),
        },
        size=count,
        given={**_OWN, **hint.given},
        requires=lambda s: {
            "sizes": sized(s, s.nodes, *[s.work] * (not scheme.leaves_need_no_record))
            & between(count(s) - 1, s.order.size, count(s))
            & (s.witnesses.size == s.order.size * int(scheme.rules.witnessed)),
            "renumbered": lambda v: _is_renumbered(s, v),
            **hint.requires(s),
        },
        reading=lambda s: {
            "the tree": lambda v: is_its_root(s, v),
            "its weight": weight(root()) == count(s),
            **hint.reading(s),
        },
        follows=lambda s: {"marked": lambda v: hint.marked(s, v)},
        changes="order witnesses",
        ensures=ensures,
        loops=[
            Loop(
                invariant,
                Hints(
                    using=hint.using,
                    node=lambda s: step_of(s, s.turn),
                    terms=lambda s, x, v: [x, s.order.size, parent(x), *hint.near(x)],
                ),
                start=lambda s: {"at": lambda v: 0, "holder": lambda j: 0},
                step=step,
            )
        ],
        hints=hint.at_the_end,
        opaque=hint.opaque,
    )
