"""Each pass of the marker of `compact` computes what the proofs define, however it rounds.

`work` may stop where only leaves are left. Fitting a codec runs the passes one by one, and may
measure a tree that does not fit, so `rank_leaves` and `measure` assume nothing of that.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear.schemes.compact import SCHEME, kernel, marker, rules
from forebear_proofs.kernel.facts import Citation, Fact
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.schemes.compact import measuring, placing, theorem
from forebear_proofs.schemes.compact.measuring import branch, chosen, leaves, slack, total
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import last_child, previous, turn
from forebear_proofs.theory.loops import folding
from forebear_proofs.theory.loops.certificate_inputs import SiblingOrder
from forebear_proofs.theory.loops.folding import SoFar, at_its_parent, at_the_root, at_this_node
from forebear_proofs.theory.loops.marking import Marker, one_pass
from forebear_proofs.theory.loops.permutation import count, is_node
from forebear_proofs.theory.tree import parent, root, second_node
from forebear_proofs.vcgen.contracts import ByInduction, Follows, Hints, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value

_LEAF = -1
_COUNTED = (
    measuring.children_are_counted,
    folds.root_is_the_heaviest,
    measuring.measures_are_in_order,
)
_CODEC = (placing.layout_is_sound, measuring.parameters_are_in_range)


def _is_told_apart(s: State, v: Value) -> Truth:
    here = s.work[v]
    is_marked = (v < s.work.size) & (here["offset"] != _LEAF)
    counts = implies(branch(v), here["leaves"] == leaves.final(v))
    return implies(is_node(s, v), (is_marked == branch(v)) & counts)


def _has_its_rank(s: State, ranks: Value, v: Value) -> Truth:
    return implies(is_node(s, v) & ~branch(v), ranks[v] == leaves.before(v))


def _ranking(s: State) -> Statements:
    def counts(v: Value, so_far: SoFar) -> Truth:
        is_marked = s.work[v]["offset"] != _LEAF
        has_children = is_marked | (s.ranks[v] > 0)
        counted = (s.ranks[v] == so_far.of(leaves)) & (has_children == ~so_far.none)
        return implies((v < s.work.size) & (turn(v) >= s.turn), counted)

    return {
        "a parent has the count of its leaves so far": folding.folded(
            s, lambda v: turn(v) < s.turn, counts
        ),
        "leaves are told from branches, and have their ranks": lambda v: implies(
            turn(v) < s.turn, _is_told_apart(s, v) & _has_its_rank(s, s.ranks, v)
        ),
    }


_RANKING = [
    Loop(
        lambda s: {
            **folding.cleared(s, offset=_LEAF),
            "counts are 0": lambda v: implies(between(0, v, s.turn - 1), s.ranks[v] == 0),
        }
    ),
    Loop(
        _ranking,
        folding.upwards(
            *at_this_node(measuring.leaves_is, *_COUNTED),
            *folding.at(lambda x, v: last_child(x), _COUNTED),
        ),
    ),
]


def _are_told_apart(s: State) -> Statements:
    return {"leaves are told from branches": lambda v: _is_told_apart(s, v)}


def _are_ranked(s: State) -> Statements:
    return {"leaves have their ranks": lambda v: _has_its_rank(s, s.labels, v)}


def _holds_its_row(s: State, v: Value, so_far: SoFar) -> Truth:
    here = s.work[v]
    sums = (here["total"] == so_far.of(total)) & (here["slack"] == so_far.of(slack))
    last = implies(so_far.of(total) > 0, here["last"] == chosen(so_far.child))
    return implies(v < s.work.size, sums & last)


def _has_its_offset(s: State, v: Value) -> Truth:
    return implies(branch(v) & (v != root()), s.work[v]["offset"] == total.before(v))


def _is_measured(s: State, v: Value) -> Truth:
    rows = _holds_its_row(s, v, folding.every_child(v)) & _has_its_offset(s, v)
    return _is_told_apart(s, v) & implies(is_node(s, v), rows)


def _are_measured(s: State) -> Statements:
    return {"every node is measured": lambda v: _is_measured(s, v)}


@dataclass(frozen=True)
class Rounding:
    """What differs between `compact` and `containment`."""

    passes: marker.Passes
    kernels: Sequence[Callable[..., Any]]
    marker_accepts: Fact
    # Of a branch whose children passed the guards: its span, and that finding it cannot overflow.
    measuring: Sequence[Fact]
    # Of a node of a tree that is accepted: that it is measurable, and likewise for its code.
    measurable: Fact
    placing: Sequence[Fact]
    label_is_stored: Fact
    label_gives_its_slot: Fact
    # A node's witness, and that finding it cannot overflow.
    witnessing: Sequence[Fact] = ()


def _measuring(rounding: Rounding) -> tuple[list[Loop], Hints]:
    def skipped(s: State) -> Value:
        return count(s) - s.work.size

    def invariant(s: State) -> Statements:
        def is_done(v: Value) -> Truth:
            return turn(v) < skipped(s) + s.turn

        def adds_nothing(v: Value) -> Truth:
            is_skipped = is_node(s, v) & (turn(v) < skipped(s))
            return implies(is_skipped, ~branch(v) & (total(v) == 0) & (slack(v) == 0))

        def passed(v: Value) -> Truth:
            is_right = rounding.marker_accepts(v) & _has_its_offset(s, v)
            return _is_told_apart(s, v) & implies(is_node(s, v) & is_done(v), is_right)

        return {
            "the turns are counted": s.turns() == s.turn,
            "the leaves that are skipped add nothing": ByInduction(turn, adds_nothing),
            "a parent has its row so far": folding.folded(
                s, is_done, lambda v, so_far: _holds_its_row(s, v, so_far)
            ),
            "nodes have passed the guards, and have their offsets": passed,
        }

    sums = (measuring.total_is, measuring.slack_is)
    using: list[Fact | Citation] = [
        *_CODEC,
        *folding.at(second_node, sums),
        *at_this_node(*sums, measuring.own_is, measuring.need_is, measuring.extent_is),
        *at_this_node(measuring.chosen_is, measuring.measures_are_in_order, *rounding.measuring),
        *folding.at(lambda x, v: last_child(x), _COUNTED),
        measuring.measures_are_in_order.at(lambda x, v: previous(x)),
    ]
    measuring_loop = Loop(
        invariant,
        folding.upwards(*using, position=lambda s: s.work.size - 1 - s.turn),
        start=lambda s: {"turns": lambda: 0},
        step=lambda s, _: {"turns": lambda: s.turn + 1},
    )
    return (
        [Loop(lambda s: folding.cleared(s, total=0, slack=0)), measuring_loop],
        folding.upwards(*using, position=lambda s: s.work.size - 1 - s.turns()),
    )


def _placing(rounding: Rounding) -> Loop:
    last = placing.last_sibling
    needs = (
        *(measuring.own_is, measuring.need_is, measuring.measures_are_in_order),
        *(measuring.own_slots_are_few, rounding.measurable, *rounding.measuring),
    )
    packed = rounding.label_is_stored, rounding.label_gives_its_slot
    placed = (*needs, placing.slot_is, placing.code_is, *rounding.placing, *packed)
    return Loop(
        lambda s: {
            **folding.labelled(s, lambda v: s.place(v) <= s.turn),
            "the others have their ranks": lambda v: implies(
                s.place(v) > s.turn, _has_its_rank(s, s.labels, v)
            ),
        },
        folding.downwards(
            *(*_CODEC, *folds.NEIGHBOURS, folds.last_child_is_the_latest),
            *at_this_node(*placed, measuring.total_is, measuring.total_is_bounded),
            *at_the_root(*placed),
            *at_its_parent(*needs, rounding.label_gives_its_slot),
            *folding.at(lambda x, v: last(x), needs),
            measuring.chosen_child_gives_the_slack.at(lambda x, v: last_child(parent(x))),
            also=lambda s, x, v: [last(x), *map(last_child, (x, parent(x), last(x), root()))],
        ),
    )


def _hint(rounding: Rounding) -> SiblingOrder:
    needs = (measuring.own_is, measuring.need_is, measuring.extent_is, rounding.measurable)
    witnessed = (*needs, *rounding.measuring, *rounding.witnessing) if rounding.witnessing else ()
    return SiblingOrder(
        goes_last=placing.goes_last,
        comes_before=placing.leaves_come_first,
        at_the_end=Hints(
            using=[folds.last_child_is_the_latest], terms=lambda s, x, v: [s.order.size, s.child(v)]
        ),
        using=[
            *(*_CODEC, folds.last_child_is_the_latest),
            *at_this_node(measuring.total_is, measuring.total_is_bounded, *witnessed),
            *at_this_node(measuring.measures_are_in_order),
        ],
        opaque=_opaque(rounding),
    )


def _opaque(rounding: Rounding) -> list[Callable[..., Any]]:
    return [kernel.own_slots, kernel.leaf_place, kernel.pack, kernel.slot_of, *rounding.kernels]


def marker_of(scheme: Scheme[Any], rounding: Rounding) -> Marker:
    measuring_loops, after_measuring = _measuring(rounding)

    def measured(s: State, result: Truth) -> Statements:
        refused = s.order[s.work.size - 1 - s.turns()]
        return {
            "leaves are still told from branches": lambda v: _is_told_apart(s, v),
            "on a yes, every node is measured and has passed the guards": lambda v: implies(
                result & is_node(s, v), _is_measured(s, v) & rounding.marker_accepts(v)
            ),
            "on a no, one has not": result
            | (is_node(s, refused) & ~rounding.marker_accepts(refused)),
        }

    rank = one_pass(
        scheme,
        marker.rank_leaves,
        without="layout",
        changes="work.offset work.leaves labels",
        ensures=lambda s, _: {**_are_told_apart(s), **_are_ranked(s)},
        loops=_RANKING,
    )
    measure = one_pass(
        scheme,
        rounding.passes.measure,
        without="labels",
        follows=[Follows([rank], _are_told_apart)],
        changes="work.total work.slack work.offset work.last",
        ensures=measured,
        finds=["turns"],
        loops=measuring_loops,
        hints=after_measuring,
        opaque=_opaque(rounding),
    )
    place = one_pass(
        scheme,
        rounding.passes.place,
        follows=[Follows([measure], _are_measured), Follows([rank], _are_ranked)],
        changes="labels",
        ensures=lambda s, _: folding.labelled(s),
        loops=[_placing(rounding)],
        opaque=_opaque(rounding),
    )
    return Marker(
        calls=[rank, measure, place],
        hints=Hints(using=at_this_node(rounding.marker_accepts), node=after_measuring.node),
        opaque=_opaque(rounding),
        leaves=_are_measured,
        fitting=[measure],
        accepts=rounding.marker_accepts,
        hint=_hint(rounding),
    )


_ROUNDING = Rounding(
    marker.PASSES,
    [kernel.code_for, kernel.span_of, rules.witness_of],
    placing.marker_accepts,
    measuring=[measuring.span_code_is, measuring.span_is, measuring.measuring_fits_machine_words],
    measurable=placing.accepted_tree_is_measurable,
    placing=[placing.placing_fits],
    label_is_stored=theorem.label_is_stored,
    label_gives_its_slot=theorem.label_gives_its_slot,
    witnessing=[theorem.witness_is, theorem.witness_is_a_word],
)

MARKER = marker_of(SCHEME, _ROUNDING)
