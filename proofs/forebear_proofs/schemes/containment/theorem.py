"""The labels of `containment` stand for positions. So they are right, and their intervals nest."""

from __future__ import annotations

from typing import Any

from forebear.backends.words import Truth
from forebear.schemes.containment import SCHEME
from forebear.schemes.rules import Interval
from forebear_proofs.kernel.facts import lemma
from forebear_proofs.kernel.logic import implies
from forebear_proofs.kernel.terms import Node
from forebear_proofs.schemes.compact import placing as rows
from forebear_proofs.schemes.compact.placing import code, slot
from forebear_proofs.schemes.containment import codec, placing, rounding
from forebear_proofs.theory import ranges
from forebear_proofs.theory.codecs import unpacked
from forebear_proofs.theory.labels import label
from forebear_proofs.theory.ranges import end, position
from forebear_proofs.theory.scope import layout_of
from forebear_proofs.theory.tree import ancestor, first_node, second_node


def high(v: Node) -> Any:
    """Where `descendant_range` of a node's label ends."""
    return unpacked(SCHEME, layout_of(SCHEME), label(v), 0).hi


_ENDS = (rounding.code_names_the_end, rounding.named_end_is, placing.guards_bound_the_measures)
_FIELDS = (*_ENDS, placing.fields_are_in_range, rows.codes_are_counted)


@lemma(*_FIELDS, placing.slots_stay_in_range, rows.layout_is_sound, cases=rows.EACH_WIDTH)
def every_node_is_packable(v: Node) -> Truth:
    return codec.ROUND_TRIP.applies(slot(v), code(v))


_PACKED = (rows.label_is, codec.ROUND_TRIP.at(lambda v: (slot(v), code(v))), every_node_is_packable)
label_is_stored = codec.CODECS.is_stored(*_PACKED)
label_gives_its_slot = lemma(*_PACKED)(rows.is_in_its_label)
_PLACED = (
    *_PACKED,
    *_FIELDS,
    *placing.POSITIONS,
    placing.extent_covers_the_interval,
    rows.compared_with_slots(rounding.end_slot),
)

_labels_stand_for_positions = codec.CODECS.stand_for(
    lambda v: Interval(position(v), end(v)), *_PLACED, cases=rows.EACH_WIDTH
)
are_right = lemma(_labels_stand_for_positions, ranges.range_holds_just_the_descendants)
pass_the_certificate = lemma(
    _labels_stand_for_positions.at(first_node, second_node),
    *(*placing.POSITIONS[1:], ranges.range_covers_the_subtree, ranges.child_lies_in_its_parent),
    placing.in_line,
)


@lemma(*_PLACED, cases=rows.EACH_WIDTH)
def intervals_follow_the_positions(u: Node, v: Node) -> Truth:
    return (
        (label(v) < high(v))
        & implies(position(u) < position(v), label(u) < label(v))
        & implies(end(v) <= end(u), high(v) <= high(u))
        & implies(end(u) <= position(v), high(u) <= label(v))
    )


def contains(u: Node, v: Node) -> Truth:
    """A node's interval is [label, high)."""
    return (label(u) <= label(v)) & (high(v) <= high(u))


def disjoint(u: Node, v: Node) -> Truth:
    return (high(u) <= label(v)) | (high(v) <= label(u))


_GEOMETRY = (
    intervals_follow_the_positions,
    *placing.POSITIONS[2:],
    ranges.descendant_lies_in_its_ancestor,
    placing.unrelated_nodes_lie_apart,
)


@lemma(*_GEOMETRY)
def ancestry_is_strict_containment(u: Node, v: Node) -> Truth:
    differ = (label(u) != label(v)) | (high(u) != high(v))
    return (label(u) < high(u)) & (ancestor(u, v) == (contains(u, v) & differ))


@lemma(*_GEOMETRY)
def intervals_are_nested_or_disjoint(u: Node, v: Node) -> Truth:
    return contains(u, v) | contains(v, u) | disjoint(u, v)
