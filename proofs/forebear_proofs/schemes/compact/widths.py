"""Every step of the marker of `compact` fits signed 64-bit words."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.compact import kernel
from forebear_proofs.kernel.facts import lemma
from forebear_proofs.kernel.logic import between, for_value, implies, no_overflow
from forebear_proofs.kernel.terms import Constant, Node
from forebear_proofs.schemes.compact import measuring, placing, size
from forebear_proofs.schemes.compact.measuring import (
    LEAF_BITS,
    MANTISSAS,
    branch,
    leaf_bits,
    leaves,
    mantissa,
    need,
    own,
    slack,
    span,
    span_code,
    total,
)
from forebear_proofs.theory import folds
from forebear_proofs.theory.tree import parent, root


def measurable(v: Node) -> Truth:
    """The guards have not fired at v's children. The marker may yet refuse the tree at v."""
    most = 2 * placing.MOST_SLOTS
    below = between(0, slack.final(v), total.final(v)) & (total.final(v) <= most)
    return below & between(0, total.before(v), most) & between(0, leaves.final(v), 2**31)


@lemma(
    *folds.NEIGHBOURS,
    placing.marker_accepts,
    placing.layout_is_sound,
    measuring.measures_are_in_order,
    size.children_are_counted,
    folds.weight_is,
    folds.root_is_the_heaviest,
    folds.tree_is_within_capacity,
    terms=folds.neighbours,
)
def accepted_tree_is_measurable(v: Node) -> Truth:
    return measurable(v)


@lemma(
    *(measuring.own_slots_are_few, measuring.need_is, measuring.span_code_is, measuring.span_is),
    measuring.span_rounds_up_a_little,
    cases=measuring.EACH_MANTISSA,
)
def measuring_fits_machine_words(v: Node) -> Truth:
    def rounding(m: Constant) -> Truth:
        def steps() -> object:
            extent = kernel.extent_of(own(v), total.final(v), span(v))
            return (
                kernel.need_of(own(v), total.final(v), slack.final(v)),
                kernel.code_for(m, need(v)),
                kernel.span_of(m, span_code(v)),
                kernel.goes_last(need(v), extent, slack.before(v)),
                total.before(v) + extent,
            )

        return no_overflow(steps)

    def counting(z: int) -> Truth:
        return no_overflow(lambda: kernel.own_slots(z, leaves.final(v)))

    exact = for_value(mantissa(), MANTISSAS, rounding) & for_value(leaf_bits(), LEAF_BITS, counting)
    return implies(measurable(v), exact)


@lemma(
    *placing.ROW,
    placing.marker_accepts,
    placing.layout_is_sound,
    placing.slots_stay_in_range,
    measuring.leaves_are_bounded,
    accepted_tree_is_measurable.at(parent),
    terms=placing.row_of,
)
def placing_fits_machine_words(v: Node) -> Truth:
    def as_leaf(z: int) -> Truth:
        return no_overflow(lambda: placing.leaf_place(v, z))

    as_branch = implies(branch(v), no_overflow(lambda: placing.branch_slot(v)))
    return implies(v != root(), for_value(leaf_bits(), LEAF_BITS, as_leaf) & as_branch)
