"""The labels of `compact`, with their witnesses, stand for positions. So they are right."""

from __future__ import annotations

from typing import Any

from forebear.backends.words import Truth, select
from forebear.schemes.compact import rules
from forebear.schemes.compact.layout import MAX_EXPONENT_BITS
from forebear_proofs.kernel.facts import define, lemma, premise
from forebear_proofs.kernel.logic import between, for_value, implies, no_overflow
from forebear_proofs.kernel.terms import INT64, Integer, Node
from forebear_proofs.schemes.compact import codec, measuring, placing
from forebear_proofs.schemes.compact.measuring import branch, extent, mantissa, need, slack, span
from forebear_proofs.schemes.compact.placing import code, codes, slot
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.labels import witness
from forebear_proofs.theory.ranges import end, frontier, position, reach
from forebear_proofs.theory.tree import first_node, second_node
from forebear_proofs.vcgen.opaque import opaque

_HALF_A_WITNESS = 2**31


def _witness(v: Node) -> Any:
    return opaque(rules.witness_of, need(v), span(v), extent(v))


def _measures(v: Node) -> tuple[Integer, ...]:
    return slot(v), code(v), need(v), extent(v)


witness_is = define(witness, lambda v: select(branch(v), _witness(v), 0))
_round_trip = codec.ANY_NODE.at(lambda v: (slot(v), code(v)))
_witnessed = codec.A_BRANCH.at(_measures)


@premise
def exponents_are_few() -> Truth:
    every = measuring.MANTISSAS
    return for_value(mantissa(), every, lambda m: codes() <= 2 ** (m + MAX_EXPONENT_BITS))


@folds.bottom_up(
    *measuring.DEFINITIONS,
    *(measuring.span_rounds_up_a_little, measuring.measures_are_in_order),
    *(placing.marker_accepts, placing.layout_is_sound, exponents_are_few),
    measuring.parameters_are_in_range,
)
def slack_is_one_rounding(v: Node) -> Truth:
    own = implies(branch(v), extent(v) - need(v) < _HALF_A_WITNESS)
    return own & (slack(v) < _HALF_A_WITNESS)


@lemma(
    *(slack_is_one_rounding, measuring.span_is, placing.branch_code_covers_its_need),
    *(placing.fields_are_in_range, placing.layout_is_sound, placing.codes_are_counted),
    measuring.measures_are_in_order,
    cases=placing.EACH_WIDTH,
)
def every_node_is_packable(v: Node) -> Truth:
    as_a_branch = implies(branch(v), codec.A_BRANCH.applies(*_measures(v)))
    return codec.ANY_NODE.applies(slot(v), code(v)) & as_a_branch


_PACKED = (placing.label_is, _round_trip, every_node_is_packable)
label_is_stored = codec.CODECS.is_stored(*_PACKED)
label_gives_its_slot = lemma(*_PACKED)(placing.is_in_its_label)


@lemma(_witnessed, every_node_is_packable, measuring.span_is, placing.fields_are_in_range)
def witness_is_a_word(v: Node) -> Truth:
    is_a_word = no_overflow(lambda: _witness(v)) & between(INT64[0], _witness(v), INT64[-1])
    return implies(branch(v), is_a_word)


# A position has 14 bits of code, and a label w. The rules see no difference.
_labels_stand_for_positions = codec.CODECS.stand_for(
    lambda v: rules.Span(position(v), end(v) - 1, reach(v) - 1, frontier(v) - 1),
    *(*_PACKED, _witnessed, witness_is, measuring.span_is, *placing.POSITIONS),
    *(placing.fields_are_in_range, placing.codes_are_counted),
    placing.compared_with_slots(
        lambda v: slot(v) + span(v) + 1, lambda v: slot(v) + need(v), lambda v: slot(v) + extent(v)
    ),
    cases=placing.EACH_WIDTH,
)

are_right = lemma(_labels_stand_for_positions, ranges.range_holds_just_the_descendants)
pass_the_certificate = lemma(
    _labels_stand_for_positions.at(first_node, second_node),
    ranges.range_covers_the_subtree,
    ranges.child_lies_in_its_parent,
    placing.in_line,
)
