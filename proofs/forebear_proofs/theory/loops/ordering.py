"""Ordering the nodes by peeling leaves, and then the single passes along that order.

A parent's waiting children are kept in a ghost row: `member(p, r)` is the child whose `rank` is r.
The row is as long as `waiting[p]`, so the count is 0 just when no child waits.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from forebear import topology
from forebear.backends.words import Truth, select
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.theory.loops import permutation
from forebear_proofs.theory.loops.permutation import ANY_NODES, NODES, count, is_node, sized
from forebear_proofs.vcgen.contracts import Contract, Ghosts, Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value

PLACE = {"place": lambda s: np.argsort(s.order.values).tolist()}


def is_top_down(s: State, v: Value) -> Truth:
    """What every marker needs: `order` has the root, then each other node after its parent."""
    up = s.parents[v]
    after_its_parent = is_node(s, up) & (s.place(up) < s.place(v))
    is_a_root = (up == -1) | (up == v)
    return permutation.lists_each_node_once(s, v) & implies(
        is_node(s, v),
        implies(s.place(v) > 0, after_its_parent) & implies(s.place(v) == 0, is_a_root),
    )


def parents_stand_before(s: State, branches: Value, v: Value) -> Truth:
    return implies(is_node(s, v) & (s.place(v) > 0), s.place(s.parents[v]) < branches)


def _rows(s: State, waits: Callable[[Value], Truth]) -> Statements:
    def ranked(v: Value) -> Truth:
        up, rank = s.parents[v], s.rank(v)
        in_row = between(0, rank, s.waiting[up] - 1) & (s.member(up, rank) == v)
        return implies(is_node(s, v), (s.waiting[v] >= 0) & implies(waits(v) & (up >= 0), in_row))

    def filled(p: Value, r: Value) -> Truth:
        child = s.member(p, r)
        belongs = is_node(s, child) & waits(child) & (s.parents[child] == p) & (s.rank(child) == r)
        return implies(is_node(s, p) & between(0, r, s.waiting[p] - 1), belongs)

    return {"a waiting child is in its parent's row": ranked, "a row has no other": filled}


def _put(s: State, child: Value, up: Value, rank: Value) -> Ghosts:
    return {
        "rank": lambda v: select((up >= 0) & (v == child), rank, s.rank(v)),
        "member": lambda p, r: select((p == up) & (r == rank), child, s.member(p, r)),
    }


def _listed(s: State, is_due: Callable[[Value], Truth]) -> Statements:
    def listed(v: Value) -> Truth:
        just_those = implies(is_node(s, v), (s.place(v) >= s.free) == is_due(v))
        in_order = implies(between(s.free, v, count(s) - 1), s.order[v] == s.holder(v))
        return permutation.is_a_permutation(s, v) & just_those & in_order

    return {"`order` ends with the nodes for which none waits": listed}


_COUNTING = Loop(
    lambda s: {
        **_rows(s, lambda v: v < s.turn),
        "counts are small": lambda v: implies(is_node(s, v), s.waiting[v] <= s.turn),
    },
    Hints(node=lambda s: s.turn, terms=lambda s, x, v: [x, s.parents[x], s.parents[v]]),
    start=lambda s: {"rank": lambda v: 0, "member": lambda p, r: 0},
    step=lambda s, end: _put(s, s.turn, s.parents[s.turn], s.waiting[s.parents[s.turn]]),
)

_LISTING_LEAVES = Loop(
    lambda s: {
        "there is room": between(count(s) - s.turn, s.free, count(s)),
        **_listed(s, lambda v: (v >= count(s) - s.turn) & (s.waiting[v] == 0)),
    },
    Hints(node=lambda s: count(s) - 1 - s.turn, terms=lambda s, x, v: [x, s.free, s.free - 1]),
    start=lambda s: permutation.unshuffled(),
    step=lambda s, end: permutation.swapped(s, end.node, s.free - 1, end.free < s.free),
)


def _has_a_child(s: State, v: Value) -> Truth:
    return is_node(s, s.child(v)) & (s.parents[s.child(v)] == v)


def _peeling(s: State) -> Statements:
    def in_order(v: Value) -> Truth:
        up = s.parents[v]
        is_later = implies(s.place(up) >= s.free, s.place(up) < s.place(v))
        return implies(
            is_node(s, v),
            implies(up >= 0, is_later & (s.place(up) < s.branches))
            & implies(s.place(v) < s.branches, _has_a_child(s, v)),
        )

    return {
        "the ends are in order": (s.position == count(s) - s.turn)
        & between(0, s.free, s.position)
        & between(s.free, s.branches, count(s)),
        **_rows(s, lambda v: s.place(v) < s.position),
        **_listed(s, lambda v: s.waiting[v] == 0),
        "a parent is listed before its children, and branches before leaves": in_order,
    }


def _peel(s: State, end: State) -> Ghosts:
    """The last of the row takes the peeled child's rank."""
    last = s.member(end.parent, s.waiting[end.parent] - 1)
    return {
        **_put(s, last, end.parent, s.rank(s.order[end.position])),
        **permutation.swapped(s, end.parent, s.free - 1, end.free < s.free),
        "child": s.child,
    }


def _peeling_terms(s: State, x: Value, v: Value) -> list[Value]:
    """Rows are instantiated at every pair of these, so there are as few as will do."""
    if not hasattr(s, "parent"):  # before the first turn
        return [0, s.parents[v]]
    up = s.parents[x]
    return [x, s.position, s.free, s.parents[v], up, s.waiting[up], s.member(up, s.waiting[up])]


_PEELING = Loop(
    _peeling,
    Hints(
        node=lambda s: s.order[s.position],
        terms=_peeling_terms,
        of_pair=lambda s, p, r: [s.member(p, r)],
    ),
    start=lambda s: {
        **{name: getattr(s, name) for name in ("rank", "member", "place", "holder")},
        "child": lambda p: s.member(p, 0),
    },
    step=_peel,
)


def _ordered(s: State, result: Value) -> Statements:
    def waits(v: Value) -> Truth:
        return is_node(s, v) & (s.waiting[v] > 0)

    def on_a_cycle(v: Value) -> Truth:
        child = s.member(v, 0)
        goes_on = implies(waits(v), waits(child) & (s.parents[child] == v))
        return implies(result < 0, waits(s.holder(0)) & goes_on)

    def branches_first(v: Value) -> Truth:
        just_branches = implies(is_node(s, v) & (s.place(v) < result), _has_a_child(s, v))
        return (result <= count(s)) & parents_stand_before(s, result, v) & just_branches

    return {
        "the order is top down": lambda v: implies(result >= 0, is_top_down(s, v)),
        "the branches come first": lambda v: implies(result >= 0, branches_first(v)),
        "or else some node waits, and each that does has a child that does": on_a_cycle,
    }


ORDER_TOP_DOWN = Contract(
    function=topology.order_top_down,
    parameters={"parents": NODES, "waiting": NODES, "order": ANY_NODES},
    size=count,
    given={"only_root": lambda s: [int(np.argmin(s.parents.values))]},
    requires=lambda s: {
        "sizes": sized(s, s.waiting, s.order),
        "parents": lambda v: implies(
            is_node(s, v),
            (is_node(s, s.parents[v]) | ((s.parents[v] == -1) & (v == s.only_root(0))))
            & (s.waiting[v] == 0),
        ),
    },
    changes="waiting order",
    ensures=_ordered,
    loops=[_COUNTING, _LISTING_LEAVES, _PEELING],
    hints=Hints(
        terms=lambda s, x, v: [
            *(0, s.holder(0), s.parents[s.holder(0)]),
            *(s.place(v), s.parents[v], s.member(v, 0)),
        ]
    ),
)


# The depths, and the same tree numbered by its order.

_AND_PARENTS = Hints(terms=lambda s, x, v: [*s.touched, s.parents[v]])


def _deepened(s: State, last: Value) -> Statements:
    def has_its_depth(v: Value) -> Truth:
        below = implies(between(1, s.place(v), last), s.depths[v] == s.depths[s.parents[v]] + 1)
        return implies(is_node(s, v), between(0, s.depths[v], s.place(v)) & below)

    return {"each node is one deeper than its parent": has_its_depth}


FILL_DEPTHS = Contract(
    function=topology._fill_depths,
    parameters={"parents": NODES, "order": NODES, "depths": NODES},
    size=count,
    given=PLACE,
    requires=lambda s: {
        "sizes": sized(s, s.order, s.depths),
        "ordered": lambda v: is_top_down(s, v) & implies(is_node(s, v), s.depths[v] == 0),
    },
    changes="depths",
    ensures=lambda s, _: _deepened(s, count(s)),
    loops=[Loop(lambda s: _deepened(s, s.turn), _AND_PARENTS)],
)


def _numbered(s: State, branches: Value) -> Statements:
    def has_its_place(j: Value) -> Truth:
        return implies(between(0, j, branches - 1), s.places[s.order[j]] == j)

    return {"each branch has its place": has_its_place}


NUMBER_BRANCHES = Contract(
    function=topology._number_branches,
    parameters={"order": ANY_NODES, "branches": int, "places": NODES},
    size=lambda s: s.order.size,
    given=PLACE,
    requires=lambda s: {
        "sizes": between(0, s.branches, s.order.size) & (s.order.size < 2**31),
        "distinct": lambda j: implies(
            between(0, j, s.order.size - 1),
            between(0, s.order[j], s.places.size - 1) & (s.place(s.order[j]) == j),
        ),
    },
    changes="places",
    ensures=lambda s, _: _numbered(s, s.branches),
    loops=[Loop(lambda s: _numbered(s, s.turn))],
)


def _renumbered(s: State, stop: Value) -> Statements:
    def has_its_parent(j: Value) -> Truth:
        up, is_done = s.parent_places[j], between(s.start, j, stop - 1)
        is_right = between(0, up, j - 1) & (s.order[up] == s.parents[s.order[j]])
        return implies(is_done & (j > 0), is_right) & (is_done | (up == s.was(j)))

    return {"each place of the part has its parent's, and no other changes": has_its_parent}


RENUMBER = Contract(
    function=topology._renumber,
    parameters={
        "parents": NODES,
        "order": ANY_NODES,
        "places": NODES,
        "parent_places": NODES,
        "start": int,
        "stop": int,
    },
    size=count,
    given=PLACE,
    requires=lambda s: {
        "sizes": sized(s, s.order, s.places, s.parent_places),
        "a part": between(0, s.start, s.stop) & (s.stop <= count(s)),
        "ordered": lambda v: is_top_down(s, v),
        "numbered": lambda v: implies(
            is_node(s, v) & (s.place(v) > 0), s.places[s.parents[v]] == s.place(s.parents[v])
        ),
    },
    changes="parent_places",
    ensures=lambda s, _: _renumbered(s, s.stop),
    loops=[
        Loop(
            lambda s: _renumbered(s, s.start + s.turn),
            start=lambda s: {"was": s.parent_places.__getitem__},
            step=lambda s, _: {"was": s.was},
        )
    ],
)
