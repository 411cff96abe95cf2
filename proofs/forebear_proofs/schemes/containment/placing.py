"""Under any codec, the intervals of a tree that is accepted nest as the tree does.

Positions are those of `compact`. No interval overhangs, so reach, end and frontier are one.
"""

from __future__ import annotations

from forebear.backends.words import Truth, select
from forebear.schemes.compact.kernel import row_fits
from forebear.schemes.containment import kernel, sizing
from forebear.schemes.containment.layout import layout
from forebear_proofs.kernel.facts import Cases, define, lemma, premise
from forebear_proofs.kernel.logic import between, for_value, implies
from forebear_proofs.kernel.terms import Constant, Integer, Node
from forebear_proofs.schemes.compact import measuring
from forebear_proofs.schemes.compact import placing as rows
from forebear_proofs.schemes.compact.measuring import branch, extent, need, total
from forebear_proofs.schemes.compact.placing import code, codes, first_leaf, place, slot, slots
from forebear_proofs.schemes.compact.size import bound_needs
from forebear_proofs.schemes.containment import rounding
from forebear_proofs.schemes.containment.rounding import GRAINS, end_slot, grain
from forebear_proofs.theory import folds, ranges, scope
from forebear_proofs.theory.ranges import end, frontier, position, reach
from forebear_proofs.theory.tree import itself, parent, root, top_down, unrelated


@premise
def marker_accepts(v: Node) -> Truth:
    """Neither of the marker's guards fires: what `mark` returning True means."""
    limit: Constant = slots()
    fits = kernel.fits(limit, need(v), grain(v))
    return implies(branch(v), fits) & implies(v != root(), row_fits(limit, total(v)))


def _end(v: Node) -> Integer:
    return select(branch(v), place(end_slot(v)), position(v) + 1)


POSITIONS = (rows.POSITIONS[0], *(define(each, _end) for each in (reach, end, frontier)))


@lemma(marker_accepts, rows.layout_is_sound, measuring.measures_are_in_order)
def guards_bound_the_measures(v: Node) -> Truth:
    needs = implies(branch(v), between(1, need(v), slots()) & rounding.measured(v))
    return needs & implies(v != root(), total(v) <= 2 * slots())


@lemma(guards_bound_the_measures, rounding.end_is_rounded_up, measuring.extent_is)
def extent_covers_the_interval(v: Node) -> Truth:
    return implies(branch(v), between(need(v), rounding.length(v), extent(v)))


@lemma(
    rounding.rounded_ends_nest.at(itself, parent),
    rows.branch_lies_in_its_parents_row.at(itself),
    guards_bound_the_measures,
    measuring.measures_are_in_order,
    folds.last_child_is_the_latest,
    terms=lambda v: [parent(v)],
)
def branch_ends_by_its_parents_end(v: Node) -> Truth:
    return implies((v != root()) & branch(v), end_slot(v) <= end_slot(parent(v)))


@lemma(
    marker_accepts,
    rounding.end_slot_is,
    rows.branch_is_placed,
    cases=Cases(
        lambda v: grain(v), rounding.GRAINS, [rounding.grain_is_in_range, guards_bound_the_measures]
    ),
)
def root_ends_within_the_slots(v: Node) -> Truth:
    return implies(v == root(), (slot(v) == 0) & (end_slot(v) <= slots()))


_SLOTS = (
    measuring.measures_are_in_order,
    extent_covers_the_interval,
    branch_ends_by_its_parents_end,
    rows.leaf_shares_its_parents_slots,
    rows.branch_lies_in_its_parents_row,
    folds.last_child_is_the_latest,
)


@top_down(*_SLOTS, root_ends_within_the_slots)
def slots_stay_in_range(v: Node) -> Truth:
    return (slot(v) >= 0) & (select(branch(v), end_slot(v), slot(v) + 1) <= slots())


@lemma(
    rounding.code_is_no_leafs,
    rows.layout_is_sound,
    rows.branch_is_placed,
    measuring.parameters_are_in_range,
    measuring.measures_are_in_order,
    extent_covers_the_interval,
    slots_stay_in_range,
)
def branch_has_a_branchs_code(v: Node) -> Truth:
    return implies(branch(v), between(0, code(v), first_leaf() - 1) & (first_leaf() < codes()))


_LOCAL = (*POSITIONS, *_SLOTS, rows.layout_is_sound, branch_has_a_branchs_code)

in_line = lemma(*_LOCAL, *rows.IN_LINE)(rows.siblings_lie_as_they_are_lined_up)
HYPOTHESES = ranges.hypotheses(
    *_LOCAL, apart=[rows.leaves_keep_their_order, rows.branches_lie_apart]
)


@ranges.by_forking
def unrelated_nodes_lie_apart(u: Node, v: Node) -> Truth:
    return implies(unrelated(u, v), (end(u) <= position(v)) | (end(v) <= position(u)))


fields_are_in_range = lemma(*_LOCAL, slots_stay_in_range, rows.branch_is_placed)(rows.is_in_range)
accepted_tree_is_measurable = rows.stays_measurable(guards_bound_the_measures)
BOUNDS = slots_stay_in_range, extent_covers_the_interval, guards_bound_the_measures
placing_fits = lemma(
    *rows.PLACING, *BOUNDS, accepted_tree_is_measurable.at(parent), terms=rows.row_of
)(rows.placing_fits_machine_words)


# The codec for a capacity accepts every tree within it: rounding compounds only lg n times.

_CODECS = {each: layout(*sizing.for_capacity(each)) for each in scope.LEVELS}
_CAPACITY_SLOTS = sorted({codec.slots for codec in _CODECS.values()})

BOUND = bound_needs(_CODECS, sizing.growth, rounding.rounding_adds_little)
_BOUNDED = (
    BOUND.needs_are_within_the_bound,
    BOUND.codec_is_for_the_capacity,
    folds.tree_is_within_capacity,
)


@lemma(*_BOUNDED, rounding.grain_is_in_range)
def branches_are_measured(v: Node) -> Truth:
    return implies(branch(v), rounding.measured(v) & between(0, grain(v), GRAINS[-1]))


@lemma(*_BOUNDED, rounding.grain_is_the_finest_that_serves, cases=BOUND.each_mantissa)
def whole_grains_hold_the_need(v: Node) -> Truth:
    def within(most: int) -> Truth:
        return for_value(grain(v), GRAINS, lambda e: need(v) <= most // 2**e * 2**e)

    return implies(branch(v), for_value(slots(), _CAPACITY_SLOTS, within))


@lemma(cases=rounding.EACH_GRAIN)
def need_within_whole_grains_fits(v: Node) -> Truth:
    def fits(most: Constant) -> Truth:
        def within(e: int) -> Truth:
            return implies(need(v) <= most // 2**e * 2**e, kernel.fits(most, need(v), grain(v)))

        return for_value(grain(v), GRAINS, within)

    return implies(rounding.measured(v), for_value(slots(), _CAPACITY_SLOTS, fits))


capacity_codec_accepts_every_tree = lemma(
    *_BOUNDED, branches_are_measured, whole_grains_hold_the_need, need_within_whole_grains_fits
)(marker_accepts.body)
