"""Each pass of the marker of `interval` computes what the proofs define."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.interval import kernel
from forebear_proofs.kernel.logic import implies
from forebear_proofs.schemes.interval import marker
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import counted, neighbours, previous
from forebear_proofs.theory.loops import folding, weights
from forebear_proofs.theory.loops.folding import at_this_node
from forebear_proofs.theory.loops.marking import Marker
from forebear_proofs.theory.loops.permutation import is_node
from forebear_proofs.theory.tree import parent, root, weight
from forebear_proofs.vcgen.contracts import Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value

_WEIGHING = Loop(
    lambda s: {
        **weights.adding(s),
        "a parent has the weight of its children so far": lambda v: implies(
            is_node(s, v), s.work[v]["weight"] == weights.weight_so_far(s, v)
        ),
    },
    weights.HINTS,
    start=weights.nothing_added,
    step=weights.add,
)


def _offsetting(s: State) -> Statements:
    def has_its_offset(v: Value) -> Truth:
        offset = implies((v < s.turn) & (v != root()), s.work[v]["offset"] == counted.before(v))
        return implies(is_node(s, v), (s.work[v]["weight"] == weight(v)) & offset)

    return {
        "nodes have their weights and offsets": has_its_offset,
        "a parent has the total of its children so far": folding.folded(
            s, lambda v: v < s.turn, lambda v, so_far: s.work[v]["total"] == so_far.of(counted)
        ),
    }


_OFFSETTING = Loop(
    _offsetting,
    Hints(
        using=[
            *(*folding.SIBLINGS, folds.weight_is),
            *at_this_node(folds.counted_is, folds.root_is_the_heaviest),
        ],
        node=lambda s: s.turn,
        terms=lambda s, x, v: [x, 0, parent(x), previous(x), parent(v), *neighbours(v), root()],
    ),
)

_PLACING = Loop(
    lambda s: folding.placed(s, "start"),
    folding.downwards(
        *at_this_node(marker.position_is, marker.end_is, marker.numbers_are_small),
        *at_this_node(marker.label_is_stored),
        *folding.at_its_parent(marker.numbers_are_small),
        skipped=0,
    ),
)

MARKER = Marker(
    loops=[Loop(lambda s: folding.cleared(s, weight=1, total=0)), _WEIGHING, _OFFSETTING, _PLACING],
    hints=Hints(using=[folds.tree_is_within_capacity]),
    opaque=[kernel.pack],
)
