"""The downward pass of `compact`: under any codec, a tree that is accepted is placed rightly.

A position is slot · 2^14 + code. Positions sort as labels do, whatever the code's real width.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from forebear.backends.words import Truth, W, select
from forebear.schemes.compact import SCHEME, kernel
from forebear.schemes.compact.layout import MAX_CODE_BITS
from forebear_proofs.kernel.facts import Cases, Fact, define, lemma, premise
from forebear_proofs.kernel.logic import all_of, between, for_value, implies, negate, no_overflow
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Constant, Integer, Node
from forebear_proofs.schemes.compact import measuring
from forebear_proofs.schemes.compact.measuring import branch, extent, leaf_bits, need, own, total
from forebear_proofs.theory import folds, ranges
from forebear_proofs.theory.folds import last_child
from forebear_proofs.theory.labels import label, lined_up
from forebear_proofs.theory.ranges import end, frontier, position, reach
from forebear_proofs.theory.scope import Parameter, field, layout_of
from forebear_proofs.theory.tree import OVER_ANCESTORS, parent, root, siblings, top_down
from forebear_proofs.vcgen.opaque import opaque

RADIX = 2**MAX_CODE_BITS
CODE_BITS = range(1, MAX_CODE_BITS + 1)

first_leaf, slots, code_bits = field("first_leaf"), field("slots"), field("code_bits")
codes = Parameter("codes", lambda layout: 2**layout.code_bits)
slot, code = Symbol("slot", Integer), Symbol("code", Integer)


def place(at_slot: W, with_code: W | int = 0) -> W:
    return (at_slot << MAX_CODE_BITS) + with_code


@premise
def layout_is_sound() -> Truth:
    leaves_fit = for_value(
        leaf_bits(), measuring.LEAF_BITS, lambda z: first_leaf() + 2**z <= codes()
    )
    return (
        (first_leaf() >= 0)
        & leaves_fit
        & (codes() <= RADIX)
        & between(1, slots(), measuring.MOST_SLOTS)
    )


@premise
def codes_are_counted() -> Truth:
    counted = for_value(code_bits(), CODE_BITS, lambda w: codes() == 2**w)
    return between(CODE_BITS[0], code_bits(), CODE_BITS[-1]) & counted


EACH_WIDTH = Cases(lambda *nodes: code_bits(), CODE_BITS, [codes_are_counted])


@premise
def marker_accepts(v: Node) -> Truth:
    """Neither of the marker's guards fires: what `mark` returning True means."""
    leaf_codes: Constant = first_leaf()
    limit: Constant = slots()
    fits = kernel.fits(leaf_codes, limit, need(v), measuring.span_code(v))
    return implies(branch(v), fits) & implies(v != root(), kernel.row_fits(limit, total(v)))


def last_sibling(v: Node) -> Node:
    return measuring.chosen(last_child(parent(v)))


def goes_last(v: Node) -> Truth:
    return branch(v) & (last_sibling(v) == v)


def branch_slot(v: Node) -> Integer:
    above, last = parent(v), last_sibling(v)
    offset = kernel.child_offset(
        total.before(v), total.final(above), total.before(last), extent(last)
    )
    return kernel.branch_slot(slot(above), own(above), offset)


def leaf_place(v: Node, z: Integer | int) -> Any:
    return opaque(kernel.leaf_place, z, first_leaf(), slot(parent(v)), measuring.leaves.before(v))


def _slot(v: Node) -> Integer:
    below_root = select(branch(v), branch_slot(v), leaf_place(v, leaf_bits())[0])
    return select(v == root(), 0, below_root)


def _past(v: Node, count: Integer) -> Integer:
    return select(branch(v), place(slot(v) + count), position(v) + 1)


slot_is = define(slot, _slot, OVER_ANCESTORS)
code_is = define(
    code, lambda v: select(branch(v), measuring.span_code(v), leaf_place(v, leaf_bits())[1])
)
label_is = define(label, lambda v: opaque(kernel.pack, layout_of(SCHEME), slot(v), code(v)))
POSITIONS = (
    define(position, lambda v: place(slot(v), code(v))),
    define(reach, lambda v: _past(v, need(v))),
    define(end, lambda v: _past(v, measuring.span(v) + 1)),
    define(frontier, lambda v: _past(v, extent(v))),
)


@lemma(slot_is, code_is, cases=measuring.EACH_LEAF_BITS)
def branch_is_placed(v: Node) -> Truth:
    at_slot = slot(v) == select(v == root(), 0, branch_slot(v))
    return implies(branch(v), at_slot & (code(v) == measuring.span_code(v)))


@lemma(
    slot_is,
    code_is,
    measuring.own_is.at(parent),
    measuring.leaves_is,
    measuring.leaves_are_bounded,
    layout_is_sound,
    cases=measuring.EACH_LEAF_BITS,
)
def leaf_shares_its_parents_slots(v: Node) -> Truth:
    in_slots = between(slot(parent(v)), slot(v), slot(parent(v)) + own(parent(v)) - 1)
    return implies(negate(branch(v)), in_slots & between(first_leaf(), code(v), codes() - 1))


@lemma(
    slot_is,
    code_is,
    POSITIONS[0],
    measuring.leaves_is,
    measuring.leaves_in_order,
    cases=measuring.EACH_LEAF_BITS,
)
def leaves_keep_their_order(u: Node, v: Node) -> Truth:
    both = folds.earlier_sibling(u, v) & negate(branch(u) | branch(v))
    return implies(both, position(u) < position(v))


ROW = (
    *folds.FOLD,
    *measuring.DEFINITIONS,
    measuring.measures_are_in_order,
    measuring.total_in_order,
    measuring.total_is_bounded,
    measuring.chosen_child_gives_the_slack,
    branch_is_placed,
)


def row_of(*nodes: Node) -> list[Node]:
    v = nodes[-1]
    return [parent(v), last_child(parent(v)), last_sibling(v)]


@lemma(*ROW, terms=row_of)
def branch_lies_in_its_parents_row(v: Node) -> Truth:
    above = parent(v)
    starts = slot(above) + own(above) <= slot(v)
    reaches = slot(v) + need(v) <= slot(above) + need(above)
    extends = slot(v) + extent(v) <= slot(above) + extent(above)
    return implies((v != root()) & branch(v), starts & reaches & extends)


@lemma(*ROW, terms=row_of)
def branches_lie_apart(u: Node, v: Node) -> Truth:
    apart = (slot(u) + extent(u) <= slot(v)) | (slot(v) + extent(v) <= slot(u))
    return implies(siblings(u, v) & (u != v) & branch(u) & branch(v), apart)


def leaves_come_first(u: Node, v: Node) -> Truth:
    """Ordering the nodes puts the leaves last, so they take their turns first."""
    return branch(v) | negate(branch(u))


def comes_before(u: Node, v: Node) -> Truth:
    return lined_up(SCHEME, goes_last, u, v) & leaves_come_first(u, v)


@lemma(*ROW, terms=row_of)
def branches_lie_as_they_are_lined_up(u: Node, v: Node) -> Truth:
    return implies(comes_before(u, v) & branch(u), slot(u) + extent(u) <= slot(v))


@lemma(
    marker_accepts,
    layout_is_sound,
    measuring.parameters_are_in_range,
    measuring.span_rounds_up_a_little,
    measuring.extent_is,
    measuring.measures_are_in_order,
    branch_is_placed,
)
def branch_code_covers_its_need(v: Node) -> Truth:
    covers = between(need(v), measuring.span(v) + 1, extent(v)) & (need(v) <= slots())
    return implies(
        branch(v), covers & between(0, code(v), first_leaf() - 1) & (first_leaf() < codes())
    )


_LOCAL = (
    *POSITIONS,
    layout_is_sound,
    measuring.measures_are_in_order,
    branch_code_covers_its_need,
    leaf_shares_its_parents_slots,
    branch_lies_in_its_parents_row,
    folds.last_child_is_the_latest,
)


def siblings_lie_as_they_are_lined_up(u: Node, v: Node) -> Truth:
    return implies(comes_before(u, v), frontier(u) <= position(v))


IN_LINE = (leaves_keep_their_order, branches_lie_as_they_are_lined_up)
in_line = lemma(*_LOCAL, *IN_LINE)(siblings_lie_as_they_are_lined_up)

HYPOTHESES = ranges.hypotheses(*_LOCAL, apart=[leaves_keep_their_order, branches_lie_apart])


@top_down(*_LOCAL, branch_is_placed)
def slots_stay_in_range(v: Node) -> Truth:
    return (slot(v) >= 0) & (slot(v) + select(branch(v), need(v), 1) <= slots())


def is_in_range(v: Node) -> Truth:
    within = between(0, slot(v), slots() - 1) & between(0, code(v), codes() - 1)
    told_apart = branch(v) == (code(v) < first_leaf())
    return within & told_apart & implies(branch(v), code(v) == measuring.span_code(v))


fields_are_in_range = lemma(*_LOCAL, slots_stay_in_range, branch_is_placed)(is_in_range)


def is_in_its_label(v: Node) -> Truth:
    def found() -> Any:
        return opaque(kernel.slot_of, layout_of(SCHEME), label(v))

    return no_overflow(found) & (found() == slot(v)) & between(0, slot(v), slots() - 1)


def compared_with_slots(*marks: Callable[[Node], Integer]) -> Fact:
    """Trivial, but without these cases cvc5 may never find that slots are whole numbers."""

    @lemma()
    def slots_are_ordered(u: Node, v: Node) -> Truth:
        pairs = [(x, slot(v)) for x in (slot(u), *(each(u) for each in marks))]
        return all_of((x < y) | (x == y) | (x > y) for x, y in pairs)

    return slots_are_ordered


def stays_measurable(accepted: Fact) -> Fact:
    """From a fact that says that the guards, which bound each row, have not fired."""
    using = [*folds.NEIGHBOURS, folds.root_is_the_heaviest, folds.tree_is_within_capacity, accepted]
    using += [layout_is_sound, measuring.children_are_counted, measuring.measures_are_in_order]
    return lemma(*using, terms=folds.neighbours, name="it_is_measurable")(measuring.measurable)


def placing_fits_machine_words(v: Node) -> Truth:
    def as_leaf(z: int) -> Truth:
        return no_overflow(lambda: leaf_place(v, z))

    as_branch = implies(branch(v), no_overflow(lambda: branch_slot(v)))
    return implies(v != root(), for_value(leaf_bits(), measuring.LEAF_BITS, as_leaf) & as_branch)


accepted_tree_is_measurable = stays_measurable(marker_accepts)
PLACING = (*ROW, layout_is_sound, measuring.leaves_are_bounded)
placing_fits = lemma(
    *PLACING, slots_stay_in_range, accepted_tree_is_measurable.at(parent), terms=row_of
)(placing_fits_machine_words)
