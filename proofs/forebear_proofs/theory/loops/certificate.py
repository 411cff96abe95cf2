"""The certificate's two loops. Whatever a marker gave them, they pass just if every root, every
child and every next sibling meets its rule."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from forebear import certificate
from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear.schemes.rules import kernels_for
from forebear_proofs.kernel.logic import between, implies, negate
from forebear_proofs.theory.loops import permutation
from forebear_proofs.theory.loops.permutation import LABELS, NODES, count, is_node, sized
from forebear_proofs.vcgen.contracts import Contract, Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value

_UNLISTED = -2


def _has_a_parent_or_none(s: State, v: Value) -> Truth:
    return between(-1, s.parents[v], count(s) - 1)


def _is_a_child_after(s: State, u: Value, parent: Value, place: Value) -> Truth:
    return is_node(s, u) & (s.parents[u] == parent) & (s.place(u) > place)


def _position(s: State, turn: Value) -> Value:
    return count(s) - 1 - turn


def _siblings_are_linked(s: State, position: Value) -> Statements:
    def is_listed(v: Value) -> Truth:
        return is_node(s, v) & (s.place(v) > position)

    def later(v: Value) -> Truth:
        after = s.after[v]
        linked = (after == -1) | _is_a_child_after(s, after, s.parents[v], s.place(v))
        return implies(is_listed(v), _has_a_parent_or_none(s, v) & linked)

    def nearest(u: Value, v: Value) -> Truth:
        return implies(
            is_listed(v) & _is_a_child_after(s, u, s.parents[v], s.place(v)),
            (s.after[v] >= 0) & (s.place(u) >= s.place(s.after[v])),
        )

    return {"`after` is a later sibling": later, "it is the nearest": nearest}


def _linking(s: State) -> Statements:
    position = _position(s, s.turn)

    def listed(v: Value) -> Truth:
        marked = implies(is_node(s, v), (s.after[v] == _UNLISTED) == (s.place(v) <= position))
        in_order = implies(between(position + 1, v, count(s) - 1), s.order[v] == s.holder(v))
        return permutation.is_a_permutation(s, v) & marked & in_order

    def latest(v: Value) -> Truth:
        child, sibling = s.latest[v + 1], s.latest[s.parents[v] + 1]
        is_a_child = (child == -1) | _is_a_child_after(s, child, v, position)
        is_latest = (sibling >= 0) & (s.place(v) >= s.place(sibling))
        return implies(between(-1, v, count(s) - 1), is_a_child) & implies(
            is_node(s, v) & (s.place(v) > position), is_latest
        )

    return {
        "the turns are counted": s.turns() == s.turn,
        "the listed nodes are those of `order`": listed,
        "`latest` is each parent's last listed child": latest,
        **_siblings_are_linked(s, position),
    }


def _linked(s: State, result: Truth) -> Statements:
    position = _position(s, s.turns())
    node = s.order[position]
    is_repeated = between(position + 1, s.place(node), count(s) - 1) & (
        s.order[s.place(node)] == node
    )
    is_faulty = negate(is_node(s, node) & _has_a_parent_or_none(s, node)) | is_repeated
    later, nearest = _siblings_are_linked(s, -1).values()
    return {
        "each node is listed once": lambda v: implies(
            result, permutation.lists_each_node_once(s, v)
        ),
        "`after` is a later sibling": lambda v: implies(result, later(v)),
        "it is the nearest": lambda u, v: implies(result, nearest(u, v)),
        "a refusal has a cause": result | (is_node(s, position) & is_faulty),
    }


LINK_SIBLINGS = Contract(
    function=certificate._link_siblings,
    parameters={"parents": NODES, "order": LABELS, "after": NODES, "latest": NODES},
    size=count,
    requires=lambda s: {
        "sizes": sized(s, s.order, s.after) & (s.latest.size == count(s) + 1),
        "blank": lambda v: (
            implies(is_node(s, v), s.after[v] == _UNLISTED)
            & implies(between(-1, v, count(s) - 1), s.latest[v + 1] == -1)
        ),
    },
    changes="after latest",
    ensures=_linked,
    loops=[
        Loop(
            _linking,
            Hints(
                node=lambda s: s.order[_position(s, s.turn)],
                terms=lambda s, x, v: [
                    *(x, _position(s, s.turn), s.holder(_position(s, s.turn)), s.parents[x]),
                    *(s.parents[v], s.holder(v), s.place(v)),
                ],
            ),
            start=lambda s: {**permutation.unshuffled(), "turns": lambda: 0},
            step=lambda s, end: {
                **permutation.swapped(s, end.node, end.position, True),
                "turns": lambda: s.turn + 1,
            },
        )
    ],
    hints=Hints(
        node=lambda s: s.order[_position(s, s.turns())],
        terms=lambda s, x, v: [s.place(v), _position(s, s.turns())],
    ),
)


def checking(scheme: Scheme[Any], layout: type) -> Contract:
    """`<scheme>.certificate` says what the kernels give, on any words."""
    kernels = kernels_for(scheme.rules, scheme.well_formed)

    def meets_its_rules(s: State, v: Value) -> Truth:
        def of(*nodes: Value) -> list[Value]:
            return [s.layout, *(word for u in nodes for word in (s.labels[u], s.witnesses[u]))]

        return (
            implies(s.parents[v] < 0, s.kernel(kernels.root)(*of(v)))
            & implies(s.parents[v] >= 0, s.kernel(kernels.child)(*of(s.parents[v], v)))
            & implies(s.after[v] >= 0, s.kernel(kernels.follows)(*of(v, s.after[v])))
        )

    def judged(s: State, found: Value, stop: Value) -> Statements:
        return {
            "a node that is named breaks a rule": (found == -1)
            | (between(s.start, found, stop - 1) & negate(meets_its_rules(s, found))),
            "if none is named, none does": lambda v: implies(
                (found < 0) & between(s.start, v, stop - 1), meets_its_rules(s, v)
            ),
        }

    return Contract(
        function=inspect.unwrap(certificate._checker(kernels)),
        parameters={
            "layout": layout,
            "parents": NODES,
            "after": NODES,
            "labels": LABELS,
            "witnesses": (np.int64,),
            "start": int,
            "stop": int,
        },
        size=count,
        requires=lambda s: {
            "sizes": sized(s, s.after, s.labels) & (s.witnesses.size >= count(s)),
            "a part": between(0, s.start, s.stop) & (s.stop <= count(s)),
            "linked": lambda v: implies(
                is_node(s, v), (s.parents[v] < count(s)) & (s.after[v] < count(s))
            ),
        },
        changes="",
        ensures=lambda s, result: judged(s, result, s.stop),
        loops=[Loop(lambda s: judged(s, s.found, s.start + s.turn))],
        total=kernels[1:],
    )
