"""Single passes over an ordered tree: its depths, and the same tree numbered by its order."""

from __future__ import annotations

from forebear import topology
from forebear.backends.words import Truth
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.theory.loops.ordering import PLACE, is_top_down
from forebear_proofs.theory.loops.permutation import ANY_NODES, NODES, count, is_node, sized
from forebear_proofs.vcgen.contracts import Contract, Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value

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
