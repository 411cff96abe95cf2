"""The marker of `interval` numbers the nodes in preorder."""

from __future__ import annotations

from forebear.backends.words import Truth, select
from forebear.schemes.interval import SCHEME, kernel
from forebear.schemes.rules import Interval
from forebear_proofs.kernel.facts import define, lemma
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.schemes.interval.codec import CODECS, ROUND_TRIP
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.folds import counted
from forebear_proofs.theory.labels import label, lined_up
from forebear_proofs.theory.ranges import end, position
from forebear_proofs.theory.scope import LEVELS, layout_of
from forebear_proofs.theory.tree import OVER_ANCESTORS, parent, root, weight
from forebear_proofs.vcgen.opaque import opaque


def _position(v: Node) -> Integer:
    return select(v == root(), 0, kernel.child_start(position(parent(v)), counted.before(v)))


position_is = define(position, _position, OVER_ANCESTORS)
end_is = define(end, lambda v: kernel.last_descendant(position(v), weight(v)) + 1)
DEFINITIONS = (folds.counted_is, folds.weight_is, position_is, end_is, *ranges.NO_OVERHANG)

HYPOTHESES = ranges.hypotheses(
    *DEFINITIONS, folds.weights_are_positive, folds.counted_is_bounded, folds.counted_in_order
)


def _fields(v: Node) -> Interval[Integer]:
    return Interval(position(v), end(v) - 1)


label_is = define(label, lambda v: opaque(kernel.pack, layout_of(SCHEME), *_fields(v)))
round_trip = ROUND_TRIP.at(_fields)


@lemma(
    *DEFINITIONS,
    ranges.every_node_lies_in_the_root,
    ranges.range_covers_the_subtree,
    folds.tree_is_within_capacity,
    terms=lambda v: [root()],
)
def numbers_fit_l_bits(v: Node) -> Truth:
    return ROUND_TRIP.applies(*_fields(v))


@lemma(numbers_fit_l_bits, folds.tree_is_within_capacity)
def numbers_are_small(v: Node) -> Truth:
    return between(0, position(v), end(v) - 1) & (end(v) <= 2 ** LEVELS[-1])


label_is_stored = CODECS.is_stored(label_is, round_trip, numbers_fit_l_bits)
_labels_stand_for_ranges = CODECS.stand_for(_fields, label_is, round_trip, numbers_fit_l_bits)
are_right = lemma(_labels_stand_for_ranges, ranges.range_holds_just_the_descendants)


@lemma(*DEFINITIONS, folds.counted_in_order)
def siblings_lie_as_they_are_lined_up(u: Node, v: Node) -> Truth:
    return implies(lined_up(SCHEME, lambda v: False, u, v), end(u) <= position(v))


pass_the_certificate = lemma(
    *(_labels_stand_for_ranges, *ranges.NO_OVERHANG, ranges.child_lies_in_its_parent),
    *(ranges.range_covers_the_subtree, siblings_lie_as_they_are_lined_up),
)
