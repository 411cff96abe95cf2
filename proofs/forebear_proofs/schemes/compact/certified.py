"""The labels of `compact`, with their witnesses, pass the certificate."""

from __future__ import annotations

from collections.abc import Iterator

from forebear.backends.words import Truth, select
from forebear.schemes.compact import SCHEME, rules
from forebear.schemes.compact.layout import MAX_CODE_BITS, MAX_EXPONENT_BITS
from forebear_proofs.kernel.facts import definition, from_codec, lemma, premise
from forebear_proofs.kernel.logic import all_of, between, for_value, implies, no_overflow
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import INT64, Condition, Integer, Node
from forebear_proofs.schemes.compact import measuring, placing
from forebear_proofs.schemes.compact.measuring import (
    MANTISSAS,
    branch,
    extent,
    mantissa,
    need,
    slack,
    span,
)
from forebear_proofs.schemes.compact.placing import code, codes, first_leaf
from forebear_proofs.theory import certified, folds, ranges
from forebear_proofs.theory.labels import witness
from forebear_proofs.theory.ranges import end, frontier, position, reach
from forebear_proofs.theory.tree import first_node, itself, second_node

_HALF_A_WITNESS = 2**31
_PARTS = ("slot", "code", "spanned", "need", "extent")


def _witness(v: Node) -> Integer:
    return rules.witness_of(need(v), span(v), extent(v))  # type: ignore[arg-type, return-value]


@definition
def witness_is(v: Node) -> Truth:
    return witness(v) == select(branch(v), _witness(v), 0)


def has_a_witness(v: Node) -> Truth:
    is_short = between(1, need(v), placing.MOST_SLOTS) & (extent(v) - need(v) < _HALF_A_WITNESS)
    is_a_branch = branch(v) == (code(v) < first_leaf())
    return is_a_branch & implies(branch(v), is_short & between(need(v), span(v) + 1, extent(v)))


@from_codec
def witness_is_exact(v: Node) -> Truth:
    is_a_word = no_overflow(lambda: _witness(v)) & between(INT64[0], _witness(v), INT64[-1])
    return implies(branch(v) & has_a_witness(v), is_a_word)


@premise
def exponents_are_few() -> Truth:
    return for_value(mantissa(), MANTISSAS, lambda m: codes() <= 2 ** (m + MAX_EXPONENT_BITS))


@lemma(
    *(measuring.span_rounds_up_a_little, measuring.measures_are_in_order),
    *(placing.marker_accepts, placing.layout_is_sound, exponents_are_few),
    measuring.parameters_are_in_range,
)
def rounding_is_short(v: Node) -> Truth:
    return implies(branch(v), span(v) + 1 - need(v) < _HALF_A_WITNESS)


@lemma(
    *folds.NEIGHBOURS,
    *(fact.at(itself) for fact in (*measuring.DEFINITIONS, rounding_is_short)),
    terms=folds.neighbours,
    induction=folds.IN_TURN,
)
def slack_is_one_rounding(v: Node) -> Truth:
    own = implies(branch(v), extent(v) - need(v) < _HALF_A_WITNESS)
    return own & (slack(v) < _HALF_A_WITNESS)


every_node_has_a_witness = lemma(
    slack_is_one_rounding,
    measuring.measures_are_in_order,
    placing.layout_is_sound,
    placing.branch_code_covers_its_need,
    placing.leaf_shares_its_parents_slots,
)(has_a_witness)

_KERNELS = certified.kernels_read(
    SCHEME,
    lambda v: rules.Span(position(v), end(v) - 1, reach(v) - 1, frontier(v) - 1),
    lambda v: placing.packable(v) & has_a_witness(v),
)

labels_pass = lemma(
    _KERNELS.at(first_node, second_node),
    placing.every_node_is_packable,
    every_node_has_a_witness,
    ranges.range_covers_the_subtree,
    ranges.child_lies_in_its_parent,
    placing.in_line,
)(certified.passing(placing.comes_before))


def radix_obligations() -> Iterator[Obligation]:
    """A position has 14 bits of code, and a label w. The rules see no difference.

    `codec.py` shows that a label and its witness unpack to these fields.
    """

    def node() -> tuple[Truth, list[Integer]]:
        return Condition.fresh("is_branch"), [*map(Integer.fresh, _PARTS)]

    def fields(w: int, is_branch: Truth, parts: list[Integer]) -> rules.Span[Integer]:
        at, own_code, *counts = parts
        own = (at << w) + own_code
        return rules.Span(own, *(select(is_branch, ((at + k) << w) - 1, own) for k in counts))

    u, v = node(), node()
    wide = fields(MAX_CODE_BITS, *u), fields(MAX_CODE_BITS, *v)
    for w in range(1, MAX_CODE_BITS + 1):
        narrow = fields(w, *u), fields(w, *v)
        premises = [between(0, parts[1], 2**w - 1) for _, parts in (u, v)]
        kept = [implies(rule(*wide), rule(*narrow)) for rule in (rules.child, rules.follows)]
        goal = all_of([implies(rules.root(wide[1]), rules.root(narrow[1])), *kept])
        yield Obligation(f"the rules hold of labels as of positions (w={w})", premises, goal)
