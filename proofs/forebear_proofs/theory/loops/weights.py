"""Weights, when children are added to their parents in one order and `counted` takes another.

`added(v)` is the part of `counted(v)` that has been added so far. A loop that only counts its turns
then shows that the root weighs n: the nodes that are left always weigh n together.
"""

from __future__ import annotations

from forebear.arrays import Nodes
from forebear.backends.words import Truth, select
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import counted, first, last_child, leaf, previous, turn
from forebear_proofs.theory.loops import folding, interpretations
from forebear_proofs.theory.loops.ordering import PLACE, is_top_down
from forebear_proofs.theory.loops.permutation import ANY_NODES, count, is_node, sized
from forebear_proofs.theory.tree import parent, root, siblings, weight
from forebear_proofs.vcgen import contracts
from forebear_proofs.vcgen.contracts import Contract, Ghosts, Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value

HINTS = folding.upwards(
    folds.counted_is,
    folds.weight_is,
    folds.root_is_the_heaviest,
    folds.siblings_take_different_turns.at(lambda x, v: x, lambda x, v: v),
    folds.siblings_take_different_turns.at(lambda x, v: x, lambda x, v: previous(v)),
    also=lambda x: [last_child(parent(x))],
)


def weight_so_far(s: State, v: Value) -> Value:
    return 1 + select(leaf(v), 0, s.added(last_child(v)))


def adding(s: State) -> Statements:
    left = count(s) - s.turn

    def sums(v: Value) -> Truth:
        own = select(s.place(v) >= left, weight(v), 0)
        before = select(first(v), 0, s.added(previous(v)))
        return implies(is_node(s, v) & (v != root()), s.added(v) == before + own)

    def catches_up(v: Value) -> Truth:
        is_whole = implies(s.place(parent(v)) >= left - 1, s.added(v) == counted(v))
        return implies(is_node(s, v) & (v != root()), between(0, s.added(v), counted(v)) & is_whole)

    return {
        "`added` sums the siblings that are done": sums,
        "it is `counted` by the parent's turn": contracts.ByInduction(turn, catches_up),
    }


def nothing_added(s: State) -> Ghosts:
    return {"added": lambda v: 0}


def add(s: State, _: State) -> Ghosts:
    x = s.order[count(s) - 1 - s.turn]
    return {
        "added": lambda v: s.added(v) + select(siblings(x, v) & (turn(x) <= turn(v)), weight(x), 0)
    }


def _take_turns(parents: Nodes, order: Nodes) -> None:
    for _ in range(len(parents) - 1):
        pass


def _conserved(s: State) -> Statements:
    """`mass(j)` is the weight so far of the first j nodes of the order."""

    def sums(j: Value) -> Truth:
        return implies(is_node(s, j), s.mass(j + 1) == s.mass(j) + weight_so_far(s, s.order[j]))

    return {
        **adding(s),
        "`mass` sums the weights so far": sums,
        "the nodes that are left weigh n": (s.mass(0) == 0)
        & (s.mass(count(s) - s.turn) == count(s)),
    }


def _move_up(s: State, end: State) -> Ghosts:
    x = s.order[count(s) - 1 - s.turn]
    gained = s.place(parent(x))
    return {**add(s, end), "mass": lambda j: s.mass(j) + select(j > gained, weight(x), 0)}


def _at_places(s: State, x: Value, v: Value) -> list[Value]:
    return [*HINTS.terms(s, x, v), s.order[v], last_child(s.order[v])]


ROOT_WEIGHS_N = Contract(
    function=_take_turns,
    parameters={"parents": ANY_NODES, "order": ANY_NODES},
    size=count,
    given=PLACE,
    requires=lambda s: {"sizes": sized(s, s.order), "ordered": lambda v: is_top_down(s, v)},
    interpretation=lambda s: interpretations.in_any_order(s, s.order[0]),
    changes="",
    ensures=lambda s, _: {"the root weighs n": weight(root()) == count(s)},
    loops=[
        Loop(
            _conserved,
            Hints(using=HINTS.using, node=HINTS.node, terms=_at_places),
            start=lambda s: {**nothing_added(s), "mass": lambda j: j},
            step=_move_up,
        )
    ],
    hints=Hints(
        using=[*folds.NEIGHBOURS, folds.weight_is],
        terms=lambda s, x, v: [0, root(), last_child(root())],
    ),
)

# This is a theorem about the tree, so its function need not be run.
WEIGHED = contracts.Follows(
    [ROOT_WEIGHS_N], lambda s: {"the root weighs n": weight(root()) == count(s)}
)
