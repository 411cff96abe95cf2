"""Each pass of the marker of `interval` computes what the proofs define."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.interval import SCHEME, kernel
from forebear.schemes.interval.kernel import IntervalLayout
from forebear_proofs.kernel.logic import implies
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.schemes.interval import marker
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import counted, last_child, previous, turn
from forebear_proofs.theory.labels import layout_of, levels, packing
from forebear_proofs.theory.loops import folding, weights
from forebear_proofs.theory.loops.certificate_inputs import Hint
from forebear_proofs.theory.loops.folding import at_this_node
from forebear_proofs.theory.loops.ordering import PLACE
from forebear_proofs.theory.loops.permutation import NODES, count, is_node
from forebear_proofs.theory.loops.schemes import around
from forebear_proofs.theory.ranges import end, position
from forebear_proofs.theory.tree import parent, root, weight
from forebear_proofs.vcgen.contracts import Contract, Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value

# When a node's children start taking their turns. Deeper rows go first.
_row = Symbol("row", Integer)


def _turns_by_number(s: State) -> Statements:
    def takes_its_turn(v: Value) -> Truth:
        return (turn(v) >= 0) & implies(v != root(), turn(v) == _row(parent(v)) + v)

    return {"turns": lambda v: implies(is_node(s, v), takes_its_turn(v))}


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
            *at_this_node(folds.counted_is, folds.root_is_the_heaviest, folds.counted_is_bounded),
        ],
        node=lambda s: s.turn,
        terms=lambda s, x, v: [
            x,
            0,
            parent(x),
            previous(x),
            parent(v),
            previous(v),
            last_child(v),
            root(),
        ],
    ),
)

_PACKED = packing(
    lambda v: kernel.pack(layout_of(IntervalLayout), position(v), end(v) - 1), marker.packable
)

_PLACING = Loop(
    lambda s: folding.placed(s, "start"),
    folding.downwards(
        *at_this_node(marker.position_is, marker.end_is, marker.numbers_fit_l_bits, *_PACKED),
        *at_this_node(folds.counted_is_bounded),
        *folding.at_its_parent(marker.numbers_fit_l_bits),
        skipped=0,
    ),
)

_MARK = Contract(
    function=SCHEME.mark,
    parameters={**folding.parameters(SCHEME, IntervalLayout), "parents": NODES},
    size=count,
    given=PLACE,
    requires=lambda s: {
        **folding.can_be_marked(s),
        "records": (s.work.size == count(s)) & (s.parents[s.order[0]] == -1),
    },
    reading=lambda s: {
        **folding.the_tree(s),
        **_turns_by_number(s),
        **folding.the_codec(s),
        "L": levels() == s.layout.levels,
    },
    changes="work labels",
    ensures=lambda s, result: {"the tree is accepted": result, **folding.labelled(s)},
    loops=[Loop(lambda s: folding.cleared(s, weight=1, total=0)), _WEIGHING, _OFFSETTING, _PLACING],
    hints=Hints(using=[folds.tree_is_within_capacity]),
    opaque=[kernel.pack],
)

CONTRACTS = [_MARK, *around(SCHEME, IntervalLayout, Hint(reading=_turns_by_number))]
