"""What the certificate is given: labels and witnesses by the caller's numbers, and siblings' order.

The marker's node v is the caller's `nodes[v]`. A forest's unseen root is the one beyond the end.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forebear.backends.words import Truth, select
from forebear.schemes import marking
from forebear.schemes.base import Scheme
from forebear_proofs.kernel.facts import Citation, Fact
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.kernel.symbols import Meanings
from forebear_proofs.theory.labels import lined_up, witness
from forebear_proofs.theory.loops import interpretations
from forebear_proofs.theory.loops.permutation import ANY_NODES, LABELS, NODES, count, is_node, sized
from forebear_proofs.theory.loops.weights import WEIGHED
from forebear_proofs.theory.scope import layout_type
from forebear_proofs.theory.tree import parent, root, siblings
from forebear_proofs.vcgen import contracts
from forebear_proofs.vcgen.contracts import Contract, Ghosts, Hints, Loop, State, Statements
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


def _a_child_of_each(s: State) -> list[int]:
    children = {s.parents[v]: v for v in range(1, count(s))}
    return [children.get(v, -1) for v in range(count(s))]


def _branches_come_first(s: State) -> Statements:
    def is_a_branch(v: Value) -> Truth:
        child = s.child(v)
        has_a_child = is_node(s, child) & (child != v) & (s.parents[child] == v)
        return (s.parents[0] == 0) & implies(between(1, v, s.work.size - 1), has_a_child)

    return {"only branches have records": is_a_branch}


def _the_root(s: State) -> list[int]:
    return [v for v in range(count(s)) if s.parents[v] in (-1, v)]


_AT_THE_UNSEEN_ROOT = Hints(terms=lambda s, x, v: [s.order.size])


@dataclass(frozen=True, kw_only=True)
class SiblingOrder:
    """The order in which a scheme's `hint` lists siblings, and the proof that it does."""

    goes_last: Callable[[Value], Truth] = lambda v: False
    # What else holds of two siblings as they are listed.
    comes_before: Callable[[Value, Value], Truth] = lambda u, v: True
    at_the_end: Hints = _AT_THE_UNSEEN_ROOT
    using: Sequence[Fact | Citation] = ()
    opaque: Sequence[Callable[..., Any]] = ()

    def order(self, scheme: Scheme[Any], u: Value, v: Value) -> Truth:
        return lined_up(scheme, self.goes_last, u, v) & self.comes_before(u, v)


def lining_up(scheme: Scheme[Any], hint: SiblingOrder, marked: contracts.Follows) -> Contract:
    """`at(v)` is where the marker's node v is listed, and `holder(j)` is the one listed at j."""
    reverse = scheme.siblings == "reversed"

    def step_of(s: State, v: Value) -> Value:
        return count(s) - 1 - v if reverse else v

    def is_listed(s: State, v: Value, steps: Value) -> Truth:
        return is_node(s, v) & (step_of(s, v) < steps) & (s.nodes[v] < s.order.size)

    def listed(s: State, steps: Value, is_filled: Callable[[Value], Truth]) -> Statements:
        def has_a_slot(v: Value) -> Truth:
            in_order = is_filled(s.at(v)) & (s.order[s.at(v)] == s.nodes[v])
            witnessed = implies(s.witnesses.size > 0, s.witnesses[s.nodes[v]] == witness(v))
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
            return implies(both & (s.at(u) < s.at(v)), hint.order(scheme, u, v))

        return {
            **listed(s, count(s), lambda j: between(0, j, s.order.size - 1)),
            "siblings are lined up as their labels lie": in_turn,
        }

    def is_its_root(s: State, v: Value) -> Truth:
        is_a_root = (s.parents[v] == -1) | (s.parents[v] == v)
        is_below = implies(is_node(s, v), is_a_root | is_node(s, s.parents[v]))
        return (
            is_node(s, s.top(0)) & is_below & implies(is_node(s, v), (v == s.top(0)) == is_a_root)
        )

    def interpretation(s: State) -> Meanings:
        if scheme.siblings == "by number":
            return interpretations.by_number(s, s.top(0))
        # The marker was given the tree numbered by its order.
        return interpretations.against_the_order(s, s.top(0), lambda v: v)

    return Contract(
        function=inspect.unwrap(marking._line_up(scheme.hint, reverse)),
        parameters={
            "layout": layout_type(scheme),
            "parents": ANY_NODES,
            "nodes": ANY_NODES,
            "work": (scheme.record,),
            "order": NODES,
            "witnesses": (np.int64,),
        },
        size=count,
        given={**_OWN, "top": _the_root, "child": _a_child_of_each},
        requires=lambda s: {
            "sizes": sized(s, s.nodes, *[s.work] * (not scheme.leaves_need_no_record))
            & between(count(s) - 1, s.order.size, count(s))
            & (s.witnesses.size == s.order.size * int(scheme.rules.witnessed)),
            "renumbered": lambda v: _is_renumbered(s, v),
            "one root": lambda v: is_its_root(s, v),
            **(_branches_come_first(s) if scheme.leaves_need_no_record else {}),
        },
        interpretation=interpretation,
        follows=[WEIGHED, marked],
        changes="order witnesses",
        ensures=ensures,
        loops=[
            Loop(
                invariant,
                Hints(
                    using=hint.using,
                    node=lambda s: step_of(s, s.turn),
                    terms=lambda s, x, v: [x, s.order.size, parent(x)],
                ),
                start=lambda s: {"at": lambda v: 0, "holder": lambda j: 0},
                step=step,
            )
        ],
        hints=hint.at_the_end,
        opaque=hint.opaque,
    )
