"""Every step of the marker of `containment` fits signed 64-bit words."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.compact import kernel as row_kernel
from forebear.schemes.containment import kernel
from forebear_proofs.kernel.facts import lemma
from forebear_proofs.kernel.logic import between, for_value, implies, no_overflow
from forebear_proofs.kernel.terms import Constant, Node
from forebear_proofs.schemes.compact import measuring, size, widths
from forebear_proofs.schemes.compact import placing as rows
from forebear_proofs.schemes.compact.measuring import (
    LEAF_BITS,
    branch,
    leaf_bits,
    leaves,
    mantissa,
    need,
    own,
    slack,
    total,
)
from forebear_proofs.schemes.compact.placing import slot, slots
from forebear_proofs.schemes.containment import placing, rounding
from forebear_proofs.schemes.containment.rounding import EACH_GRAIN, EACH_MANTISSA, grain, measured
from forebear_proofs.theory import folds
from forebear_proofs.theory.tree import parent

_ACCEPTED = (placing.guards_bound_the_measures, rows.layout_is_sound)
_COUNTED = (
    size.children_are_counted,
    folds.root_is_the_heaviest,
    folds.tree_is_within_capacity,
)

accepted_tree_is_measurable = lemma(
    *folds.NEIGHBOURS,
    *_ACCEPTED,
    *_COUNTED,
    measuring.measures_are_in_order,
    folds.weight_is,
    terms=folds.neighbours,
)(widths.measurable)


@lemma(measuring.own_slots_are_few, measuring.need_is)
def measuring_fits_machine_words(v: Node) -> Truth:
    def counting(z: int) -> Truth:
        return no_overflow(lambda: row_kernel.own_slots(z, leaves.final(v)))

    adding = no_overflow(lambda: row_kernel.need_of(own(v), total.final(v), slack.final(v)))
    counts = for_value(leaf_bits(), LEAF_BITS, counting)
    return implies(widths.measurable(v), counts & adding & measured(v))


@lemma(cases=EACH_MANTISSA)
def floats_fit_machine_words(v: Node) -> Truth:
    def exact(m: int) -> Truth:
        coded = no_overflow(lambda: kernel.code_for(m, rounding.length(v)))
        within = between(1, rounding.length(v), rows.MOST_SLOTS)
        return no_overflow(lambda: kernel.grain_for(m, need(v))) & implies(within, coded)

    return implies(measured(v), for_value(mantissa(), rounding.MANTISSAS, exact))


@lemma(measuring.own_slots_are_few, cases=EACH_GRAIN)
def rounding_fits_machine_words(v: Node) -> Truth:
    def steps() -> object:
        limit: Constant = slots()
        span = kernel.longest_span(need(v), grain(v))
        extent = row_kernel.extent_of(own(v), total.final(v), span)
        goes_last = row_kernel.goes_last(need(v), extent, slack.before(v))
        return kernel.fits(limit, need(v), grain(v)), goes_last, total.before(v) + extent

    placed = no_overflow(lambda: kernel.end_for(slot(v), need(v), grain(v)) - slot(v))
    within = between(0, slot(v), rows.MOST_SLOTS)
    return implies(widths.measurable(v) & measured(v), no_overflow(steps) & implies(within, placed))


placing_fits_machine_words = lemma(
    *rows.ROW,
    *_ACCEPTED,
    placing.slots_stay_in_range,
    placing.extent_covers_the_interval,
    measuring.leaves_are_bounded,
    accepted_tree_is_measurable.at(parent),
    terms=rows.row_of,
)(widths.placing_fits_machine_words.body)


@lemma(
    placing.slots_stay_in_range,
    placing.extent_covers_the_interval,
    *_ACCEPTED,
)
def branches_lie_within_those_bounds(v: Node) -> Truth:
    most = rows.MOST_SLOTS
    return implies(branch(v), between(0, slot(v), most) & between(1, rounding.length(v), most))
