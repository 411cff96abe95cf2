"""The downward pass of `compact`: under any codec, a tree that is accepted is placed rightly.

A position is slot · 2^14 + code. Positions sort as labels do, whatever the code's real width.
"""

from __future__ import annotations

from forebear.backends.words import Truth, W, select
from forebear.schemes.compact import SCHEME, kernel
from forebear.schemes.compact.layout import MAX_CODE_BITS, MAX_SLOT_BITS
from forebear_proofs.kernel.facts import define, lemma, premise
from forebear_proofs.kernel.logic import between, for_value, implies, negate
from forebear_proofs.kernel.symbols import Symbol, known
from forebear_proofs.kernel.terms import Constant, Integer, Node
from forebear_proofs.schemes.compact import measuring
from forebear_proofs.schemes.compact.measuring import (
    EACH_LEAF_BITS,
    EACH_MANTISSA,
    LEAF_BITS,
    MANTISSAS,
    branch,
    chosen,
    extent,
    leaf_bits,
    leaves,
    mantissa,
    measures_are_in_order,
    need,
    own,
    span,
    span_code,
    total,
)
from forebear_proofs.theory import certified, folds, ranges
from forebear_proofs.theory.folds import last_child
from forebear_proofs.theory.ranges import end, frontier, position, reach
from forebear_proofs.theory.tree import (
    OVER_ANCESTORS,
    itself,
    parent,
    parent_is_an_ancestor,
    root,
    siblings,
)

RADIX = 2**MAX_CODE_BITS
MOST_SLOTS = 2**MAX_SLOT_BITS

first_leaf, codes, slots = (Symbol(name, Integer, 0) for name in ("first_leaf", "codes", "slots"))
slot, code = Symbol("slot", Integer), Symbol("code", Integer)


def place(at_slot: W, with_code: W | int = 0) -> W:
    return (at_slot << MAX_CODE_BITS) + with_code


def is_layout(first: W, bits_of_leaves: W, all_codes: W, all_slots: W) -> Truth:
    """All that the proofs use of a layout."""
    leaves_fit = for_value(bits_of_leaves, LEAF_BITS, lambda z: first + 2**z <= all_codes)
    return (first >= 0) & leaves_fit & (all_codes <= RADIX) & between(1, all_slots, MOST_SLOTS)


@premise
def layout_is_sound() -> Truth:
    return is_layout(first_leaf(), leaf_bits(), codes(), slots())


@premise
def marker_accepts(v: Node) -> Truth:
    """Neither of the marker's guards fires: what `mark` returning True means."""
    leaf_codes: Constant = first_leaf()
    limit: Constant = slots()
    fits = kernel.fits(leaf_codes, limit, need(v), span_code(v))
    return implies(branch(v), fits) & implies(v != root(), kernel.row_fits(limit, total(v)))


def last_sibling(v: Node) -> Node:
    return chosen(last_child(parent(v)))


def goes_last(v: Node) -> Truth:
    return branch(v) & (last_sibling(v) == v)


def branch_slot(v: Node) -> Integer:
    above, last = parent(v), last_sibling(v)
    offset = kernel.child_offset(
        total.before(v), total.final(above), total.before(last), extent(last)
    )
    return kernel.branch_slot(slot(above), own(above), offset)


def leaf_place(v: Node, z: int) -> tuple[Integer, Integer]:
    return kernel.leaf_place(z, first_leaf(), slot(parent(v)), leaves.before(v))  # type: ignore[arg-type]


def _slot(v: Node) -> Integer:
    below_root = select(branch(v), branch_slot(v), leaf_place(v, known(leaf_bits()))[0])
    return select(v == root(), 0, below_root)


def _past(v: Node, count: Integer) -> Integer:
    return select(branch(v), place(slot(v) + count), position(v) + 1)


slot_is = define(slot, _slot)
code_is = define(
    code, lambda v: select(branch(v), span_code(v), leaf_place(v, known(leaf_bits()))[1])
)
POSITIONS = (
    define(position, lambda v: place(slot(v), code(v))),
    define(reach, lambda v: _past(v, need(v))),
    define(end, lambda v: _past(v, span(v) + 1)),
    define(frontier, lambda v: _past(v, extent(v))),
)


@lemma(slot_is, code_is, cases=EACH_LEAF_BITS)
def branch_is_placed(v: Node) -> Truth:
    at_slot = slot(v) == select(v == root(), 0, branch_slot(v))
    return implies(branch(v), at_slot & (code(v) == span_code(v)))


@lemma(
    slot_is.at(itself),
    code_is.at(itself),
    measuring.own_is.at(parent),
    measuring.leaves_is,
    measuring.leaves_are_bounded,
    layout_is_sound,
    cases=EACH_LEAF_BITS,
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
    cases=EACH_LEAF_BITS,
)
def leaves_keep_their_order(u: Node, v: Node) -> Truth:
    both = folds.earlier_sibling(u, v) & negate(branch(u) | branch(v))
    return implies(both, position(u) < position(v))


ROW = (
    *folds.FOLD,
    *measuring.DEFINITIONS,
    measures_are_in_order,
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


def comes_before(u: Node, v: Node) -> Truth:
    """Ordering the nodes puts the leaves last, so they take their turns first."""
    return certified.lined_up(SCHEME, goes_last, u, v) & (branch(v) | negate(branch(u)))


@lemma(*ROW, terms=row_of)
def branches_lie_as_they_are_lined_up(u: Node, v: Node) -> Truth:
    return implies(comes_before(u, v) & branch(u), slot(u) + extent(u) <= slot(v))


@lemma(
    marker_accepts,
    layout_is_sound,
    measuring.parameters_are_in_range,
    measuring.span_rounds_up_a_little,
    measuring.extent_is,
    measures_are_in_order,
    branch_is_placed,
)
def branch_code_covers_its_need(v: Node) -> Truth:
    covers = between(need(v), span(v) + 1, extent(v)) & (need(v) <= slots())
    return implies(
        branch(v), covers & between(0, code(v), first_leaf() - 1) & (first_leaf() < codes())
    )


_LOCAL = (
    *POSITIONS,
    layout_is_sound,
    measures_are_in_order,
    branch_code_covers_its_need,
    leaf_shares_its_parents_slots,
    branch_lies_in_its_parents_row,
    folds.last_child_is_the_latest,
)


def siblings_lie_as_they_are_lined_up(u: Node, v: Node) -> Truth:
    return implies(comes_before(u, v), frontier(u) <= position(v))


IN_LINE = (leaves_keep_their_order, branches_lie_as_they_are_lined_up)
in_line = lemma(*_LOCAL, *IN_LINE)(siblings_lie_as_they_are_lined_up)

HYPOTHESES = (
    lemma(*_LOCAL)(ranges.range_covers_the_subtree.body),
    lemma(*_LOCAL, terms=lambda v: [parent(v)])(ranges.child_lies_in_its_parent.body),
    lemma(
        *_LOCAL, leaves_keep_their_order, branches_lie_apart, folds.siblings_take_different_turns
    )(ranges.siblings_lie_apart.body),
)


@lemma(measuring.span_is, branch_is_placed, cases=EACH_MANTISSA)
def span_is_the_codes(v: Node) -> Truth:
    return implies(branch(v), _span_is_named(v))


def _span_is_named(v: Node) -> Truth:
    named = for_value(mantissa(), MANTISSAS, lambda m: span(v) == kernel.span_of(m, span_code(v)))
    return (code(v) == span_code(v)) & named


def packable(v: Node) -> Truth:
    """The premises of the codec's round trip: what a position and an end are made of."""
    is_branch = code(v) < first_leaf()
    ends = end(v) == select(is_branch, place(slot(v) + span(v) + 1), position(v) + 1)
    fields = between(0, slot(v), slots() - 1) & between(0, code(v), codes() - 1)
    return (
        fields
        & (position(v) == place(slot(v), code(v)))
        & ends
        & implies(is_branch, _span_is_named(v))
    )


@lemma(
    *_LOCAL,
    parent_is_an_ancestor,
    branch_is_placed.at(lambda v: root()),
    terms=lambda v: [parent(v), root()],
    induction=OVER_ANCESTORS,
)
def slots_stay_in_range(v: Node) -> Truth:
    return (slot(v) >= 0) & (slot(v) + select(branch(v), need(v), 1) <= slots())


@lemma(*_LOCAL, slots_stay_in_range, span_is_the_codes)
def every_node_is_packable(v: Node) -> Truth:
    return packable(v)
