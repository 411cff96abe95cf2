"""The grain of a branch, the end that it gives, and the code that names that end."""

from __future__ import annotations

from forebear.backends.words import Truth, W
from forebear.schemes.compact import kernel as row_kernel
from forebear.schemes.containment import kernel
from forebear.schemes.containment.layout import MAX_MANTISSA
from forebear_proofs.kernel.facts import Cases, define, lemma, premise
from forebear_proofs.kernel.logic import all_of, between, for_value, implies, negate, no_overflow
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Constant, Integer, Node
from forebear_proofs.schemes.compact import measuring
from forebear_proofs.schemes.compact.measuring import mantissa, need, own, slack, span, total
from forebear_proofs.schemes.compact.placing import first_leaf, slot, slots
from forebear_proofs.theory.tree import first_node, second_node
from forebear_proofs.vcgen.opaque import opaque

MANTISSAS = range(MAX_MANTISSA + 1)
# Beyond this the lemmas say nothing. The guards stop the marker before a need reaches it.
LARGEST_NEED = 2**35
GRAINS = range(LARGEST_NEED.bit_length())

grain, end_slot = Symbol("grain", Integer), Symbol("end_slot", Integer)
span_code = measuring.span_code
exponent = Symbol("exponent", Integer)  # of the length, which may be finer than the grain
# What the decoder makes of a branch's slot and code.
least_span, named_end = Symbol("least_span", Integer), Symbol("named_end", Integer)
whole_grains = Symbol("whole_grains", Integer)


def length(v: Node) -> Integer:
    return end_slot(v) - slot(v)


def _whole_grains(m: int, start: W, code: W) -> W:
    return (start + row_kernel.span_of(m, code)) >> (code >> m)


grain_is = define(grain, lambda v: opaque(kernel.grain_for, mantissa(), need(v)))
span_is = define(span, lambda v: kernel.longest_span(need(v), grain(v)))
end_slot_is = define(end_slot, lambda v: kernel.end_for(slot(v), need(v), grain(v)))
exponent_is = define(exponent, lambda v: opaque(kernel.exponent_of, mantissa(), length(v)))
span_code_is = define(span_code, lambda v: opaque(kernel.code_for, mantissa(), length(v)))
least_span_is = define(least_span, lambda v: opaque(row_kernel.span_of, mantissa(), span_code(v)))
whole_grains_is = define(
    whole_grains, lambda v: opaque(_whole_grains, mantissa(), slot(v), span_code(v))
)
named_end_is = define(named_end, lambda v: opaque(kernel.end_of, mantissa(), slot(v), span_code(v)))


@premise
def mantissa_is_in_range() -> Truth:
    return between(0, mantissa(), MANTISSAS[-1])


def has_codes(m: int, first: Constant, all_slots: Constant) -> Truth:
    """At each exponent, the slots run out before the codes below `first` do."""
    return all_of(
        (all_slots <= 2**m * (2**e - 1))
        | (first >= (e + 1) * 2**m)
        | (all_slots + 2**m <= (first - (e - 1) * 2**m) * 2**e)
        for e in GRAINS
    )


@premise
def layout_has_codes() -> Truth:
    return for_value(mantissa(), MANTISSAS, lambda m: has_codes(m, first_leaf(), slots()))


EACH_MANTISSA = Cases(lambda *nodes: mantissa(), MANTISSAS, [mantissa_is_in_range])


def measured(v: Node) -> Truth:
    return between(1, need(v), LARGEST_NEED)


def _longest(m: int, e: int) -> int:
    """The greatest length whose exponent is e."""
    return ((2 << e) - 1) << m


def _serves(v: Node, m: int, e: int) -> Truth:
    return need(v) + 2**e - 1 <= _longest(m, e) if e >= 0 else False


@lemma(grain_is, cases=EACH_MANTISSA)
def grain_is_the_finest_that_serves(v: Node) -> Truth:
    def finest(m: int) -> Truth:
        return for_value(
            grain(v), GRAINS, lambda e: _serves(v, m, e) & negate(_serves(v, m, e - 1))
        )

    in_range = between(0, grain(v), GRAINS[-1])
    return implies(measured(v), in_range & for_value(mantissa(), MANTISSAS, finest))


@lemma(grain_is_the_finest_that_serves, cases=EACH_MANTISSA)
def grain_is_in_range(v: Node) -> Truth:
    return implies(measured(v), between(0, grain(v), GRAINS[-1]))


EACH_GRAIN = Cases(lambda *nodes: grain(nodes[0]), GRAINS, [grain_is_in_range])


@lemma(grain_is_the_finest_that_serves, span_is, cases=EACH_MANTISSA)
def rounding_adds_little(v: Node) -> Truth:
    excess = span(v) + 1 - need(v)
    little = for_value(mantissa(), MANTISSAS, lambda m: excess * (2 ** (m + 1) - 1) < 2 * need(v))
    return implies(measured(v), (excess >= 0) & little)


@lemma(grain_is_the_finest_that_serves, cases=EACH_MANTISSA)
def smaller_need_has_no_coarser_grain(u: Node, v: Node) -> Truth:
    return implies(measured(u) & between(1, need(v), need(u)), grain(v) <= grain(u))


def _is_on_grid(v: Node, e: int) -> Truth:
    return end_slot(v) % 2**e == 0


@lemma(end_slot_is, span_is, cases=EACH_GRAIN)
def end_is_rounded_up(v: Node) -> Truth:
    return implies(measured(v), between(need(v), length(v), span(v) + 1))


@lemma(end_slot_is, cases=EACH_GRAIN)
def end_is_on_its_grid(v: Node) -> Truth:
    return implies(measured(v), for_value(grain(v), GRAINS, lambda e: _is_on_grid(v, e)))


@lemma(piecewise=True)
def grids_nest(v: Node) -> Truth:
    return all_of(implies(_is_on_grid(v, e), _is_on_grid(v, e - 1)) for e in GRAINS[1:])


@lemma(end_is_on_its_grid, grids_nest, grain_is_in_range)
def end_is_on_every_finer_grid(v: Node) -> Truth:
    return implies(measured(v), all_of(implies(grain(v) >= e, _is_on_grid(v, e)) for e in GRAINS))


@lemma(
    smaller_need_has_no_coarser_grain.at(second_node, first_node),
    end_is_on_every_finer_grid.at(second_node),
    end_is_rounded_up.at(second_node),
    end_slot_is.at(first_node),
    cases=EACH_GRAIN,
)
def rounded_ends_nest(v: Node, u: Node) -> Truth:
    """The heart of the scheme: u's end lies on v's grid, and v's is the first that does."""
    inside = between(1, need(v), need(u)) & (slot(v) + need(v) <= slot(u) + need(u))
    return implies(measured(u) & inside, end_slot(v) <= end_slot(u))


@lemma(
    exponent_is, grain_is_the_finest_that_serves, end_is_rounded_up, span_is, cases=EACH_MANTISSA
)
def grain_serves_the_length(v: Node) -> Truth:
    return implies(measured(v), between(0, exponent(v), grain(v)))


EACH_EXPONENT = Cases(lambda v: exponent(v), GRAINS, [grain_serves_the_length, grain_is_in_range])


@lemma(exponent_is, span_code_is, end_is_rounded_up, rounding_adds_little, cases=EACH_MANTISSA)
def code_holds_the_exponent(v: Node) -> Truth:
    holds = for_value(mantissa(), MANTISSAS, lambda m: span_code(v) >> m == exponent(v))
    return implies(measured(v), holds)


@lemma(
    exponent_is,
    span_code_is,
    least_span_is,
    code_holds_the_exponent,
    end_is_rounded_up,
    rounding_adds_little,
    cases=EACH_MANTISSA,
)
def code_leaves_one_grain_open(v: Node) -> Truth:
    beyond = length(v) - least_span(v)
    return implies(measured(v), for_value(exponent(v), GRAINS, lambda e: between(1, beyond, 2**e)))


@lemma(named_end_is, least_span_is, whole_grains_is, code_holds_the_exponent, cases=EACH_MANTISSA)
def named_end_is_the_next_on_the_grid(v: Node) -> Truth:
    def next_multiple(e: int) -> Truth:
        beyond = named_end(v) - slot(v) - least_span(v)
        return (named_end(v) == (whole_grains(v) + 1) * 2**e) & between(1, beyond, 2**e)

    return implies(measured(v), for_value(exponent(v), GRAINS, next_multiple))


@lemma(
    named_end_is_the_next_on_the_grid,
    code_leaves_one_grain_open,
    end_is_on_every_finer_grid,
    grain_serves_the_length,
    cases=EACH_EXPONENT,
)
def code_names_the_end(v: Node) -> Truth:
    return implies(measured(v), named_end(v) == end_slot(v))


@lemma(span_code_is, layout_has_codes, cases=EACH_MANTISSA)
def code_is_no_leafs(v: Node) -> Truth:
    within = between(1, length(v), slots()) & (slots() <= LARGEST_NEED)
    return implies(within, between(0, span_code(v), first_leaf() - 1))


# Every step of measuring and rounding a branch fits signed 64-bit words.


@lemma(measuring.own_slots_are_few, measuring.need_is)
def measuring_fits_machine_words(v: Node) -> Truth:
    adding = no_overflow(lambda: row_kernel.need_of(own(v), total.final(v), slack.final(v)))
    return implies(measuring.measurable(v), measuring.counting_fits(v) & adding & measured(v))


@lemma(cases=EACH_MANTISSA)
def floats_fit_machine_words(v: Node) -> Truth:
    def exact(m: int) -> Truth:
        coded = no_overflow(lambda: kernel.code_for(m, length(v)))
        within = between(1, length(v), measuring.MOST_SLOTS)
        return no_overflow(lambda: kernel.grain_for(m, need(v))) & implies(within, coded)

    return implies(measured(v), for_value(mantissa(), MANTISSAS, exact))


@lemma(measuring.own_slots_are_few, cases=EACH_GRAIN)
def rounding_fits_machine_words(v: Node) -> Truth:
    def steps() -> object:
        limit: Constant = slots()
        longest = kernel.longest_span(need(v), grain(v))
        extent = row_kernel.extent_of(own(v), total.final(v), longest)
        goes_last = row_kernel.goes_last(need(v), extent, slack.before(v))
        return kernel.fits(limit, need(v), grain(v)), goes_last, total.before(v) + extent

    placed = no_overflow(lambda: kernel.end_for(slot(v), need(v), grain(v)) - slot(v))
    within = between(0, slot(v), measuring.MOST_SLOTS)
    fits = no_overflow(steps) & implies(within, placed)
    return implies(measuring.measurable(v) & measured(v), fits)
