"""The codec for a capacity accepts every tree within it: rounding compounds only lg n times.

With e edges below a node and e < 2^(k + 1), its need is at most e · growth(k) and its extent
at most e · growth(k + 1). At most one child has 2^k edges or more, and the child with the most
slack, which goes last, saves at least as much as that one would.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from forebear.backends.words import Truth
from forebear.schemes.compact import sizing
from forebear.schemes.compact.layout import CompactLayout, layout
from forebear_proofs.kernel.facts import Cases, Fact, lemma, premise
from forebear_proofs.kernel.logic import all_of, between, equal, for_value, implies, negate
from forebear_proofs.kernel.terms import Integer, Node
from forebear_proofs.schemes.compact import measuring, placing
from forebear_proofs.schemes.compact.measuring import branch, extent, mantissa, need, total
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import counted, first, last_child, leaf, previous
from forebear_proofs.theory.scope import LEVELS, levels
from forebear_proofs.theory.tree import root


class Bound(NamedTuple):
    codec_is_for_the_capacity: Fact
    each_mantissa: Cases
    needs_are_within_the_bound: Fact


def bound_needs(
    codecs: Mapping[int, CompactLayout],
    growth: Callable[[int, int], Fraction],
    rounding_adds_little: Fact,
) -> Bound:
    """For any way of rounding a branch that `growth` allows for. `codecs` has one for each L."""
    mantissas = sorted({codec.mantissa for codec in codecs.values()})

    @premise
    def codec_is_for_the_capacity() -> Truth:
        def is_its_codec(each: int) -> Truth:
            own = codecs[each].mantissa, codecs[each].first_leaf, codecs[each].slots
            return equal((mantissa(), placing.first_leaf(), placing.slots()), own)

        return for_value(levels(), LEVELS, is_its_codec)

    def _at_most(value: Integer, edges: Integer, m: int, level: int) -> Truth:
        factor = growth(m, level)
        return value * factor.denominator <= edges * factor.numerator

    def _bounded(edges: Integer, needed: Integer, extended: Integer, m: int, level: int) -> Truth:
        within = _at_most(needed, edges, m, level) & _at_most(extended, edges, m, level + 1)
        return implies(edges < 2 ** (level + 1), within)

    def _subtree(v: Node, m: int, level: int) -> Truth:
        return _bounded(counted.final(v), need(v), extent(v), m, level)

    def _row(v: Node, m: int, level: int) -> Truth:
        """Up to v. Each child is also charged one slot, which pays for the parent's own."""
        extended = measuring.children(v) + total(v)
        return _bounded(counted(v), extended - measuring.slack(v), extended, m, level)

    def _at_every_level(holds: Callable[[int, int], Truth]) -> Truth:
        def up_to_the_largest_capacity(m: int) -> Truth:
            most = max(each for each, codec in codecs.items() if codec.mantissa == m)
            return all_of(holds(m, level) for level in range(most))

        return for_value(mantissa(), mantissas, up_to_the_largest_capacity)

    each_mantissa = Cases(
        lambda v: mantissa(), mantissas, [codec_is_for_the_capacity, folds.tree_is_within_capacity]
    )

    @lemma(
        measuring.need_is,
        measuring.extent_is,
        measuring.measures_are_in_order,
        rounding_adds_little,
        measuring.own_slots_are_few,
        measuring.children_are_counted.at(last_child),
        cases=each_mantissa,
        piecewise=True,
    )
    def bounded_row_gives_a_bounded_subtree(v: Node) -> Truth:
        def step(m: int, level: int) -> Truth:
            return implies(_row(last_child(v), m, level), _subtree(v, m, level))

        return implies(negate(leaf(v)), _at_every_level(step))

    @lemma(
        folds.counted_is,
        folds.weight_is,
        measuring.children_is,
        measuring.children_are_counted,
        measuring.total_is,
        measuring.slack_is,
        measuring.measures_are_in_order,
        cases=each_mantissa,
        piecewise=True,
    )
    def bounded_child_keeps_the_row_bounded(v: Node) -> Truth:
        def step(m: int, level: int) -> Truth:
            given = all_of(
                (first(v) | _row(previous(v), m, each)) & implies(branch(v), _subtree(v, m, each))
                for each in range(max(level - 1, 0), level + 1)
            )
            return implies(given, _row(v, m, level))

        return implies(v != root(), _at_every_level(step))

    steps = bounded_row_gives_a_bounded_subtree, bounded_child_keeps_the_row_bounded

    @folds.bottom_up(*steps, cases=each_mantissa)
    def rounding_compounds_once_a_level(v: Node) -> Truth:
        def bounded(m: int, level: int) -> Truth:
            below = implies(negate(leaf(v)), _subtree(v, m, level))
            return below & implies(v != root(), _row(v, m, level))

        return _at_every_level(bounded)

    @lemma(
        folds.weight_is,
        rounding_compounds_once_a_level,
        folds.root_is_the_heaviest,
        folds.tree_is_within_capacity,
        codec_is_for_the_capacity,
        measuring.children_are_counted,
        measuring.own_slots_are_few,
        measuring.need_is,
        measuring.measures_are_in_order,
        cases=each_mantissa,
    )
    def needs_are_within_the_bound(v: Node) -> Truth:
        def within(each: int) -> Truth:
            most = int((2**each - 1) * growth(codecs[each].mantissa, each - 1))
            totals = implies(v != root(), total(v) <= 2 * codecs[each].slots)
            return implies(branch(v), between(1, need(v), most)) & totals

        return for_value(levels(), LEVELS, within)

    return Bound(codec_is_for_the_capacity, each_mantissa, needs_are_within_the_bound)


codec_is_for_the_capacity, _each_mantissa, _needs_are_bounded = bound_needs(
    {each: layout(*sizing.for_capacity(each)) for each in LEVELS},
    sizing.growth,
    measuring.span_rounds_up_a_little,
)

capacity_codec_accepts_every_tree = lemma(
    _needs_are_bounded,
    folds.tree_is_within_capacity,
    codec_is_for_the_capacity,
    measuring.span_code_is,
    cases=_each_mantissa,
)(placing.marker_accepts.body)
