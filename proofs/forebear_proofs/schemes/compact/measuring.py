"""The upward pass of `compact`: needs, extents, and which child goes last."""

from __future__ import annotations

from forebear.backends.words import Truth, select
from forebear.schemes.compact import kernel
from forebear.schemes.compact.layout import MAX_CODE_BITS, MAX_EXPONENT_BITS, MAX_SLOT_BITS
from forebear_proofs.kernel.facts import Cases, define, lemma, premise
from forebear_proofs.kernel.logic import between, either, for_value, implies, negate, no_overflow
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Constant, Integer, Node
from forebear_proofs.theory import folds
from forebear_proofs.theory.folds import IN_TURN, Running, bottom_up, first, leaf, previous
from forebear_proofs.theory.scope import field
from forebear_proofs.theory.tree import root, siblings
from forebear_proofs.vcgen.opaque import opaque

MANTISSAS = range(MAX_CODE_BITS + 1)
LEAF_BITS = range(MAX_CODE_BITS)
# Beyond this the lemmas say nothing of a need's rounding. No accepted tree comes near it.
LARGEST_NEED = 2**34
MOST_SLOTS = 2**MAX_SLOT_BITS

mantissa, leaf_bits = field("mantissa"), field("leaf_bits")
own, need, span_code, span, extent = (
    Symbol(name, Integer) for name in ("own", "need", "span_code", "span", "extent")
)
leaves, total, slack = Running("leaves"), Running("total"), Running("slack")
chosen = Symbol("chosen", Node)  # the child that goes last, among those folded so far


def branch(v: Node) -> Truth:
    return (v == root()) | negate(leaf(v))


def _takes_over(v: Node) -> Truth:
    return branch(v) & kernel.goes_last(need(v), extent(v), slack.before(v))


own_is = define(own, lambda v: opaque(kernel.own_slots, leaf_bits(), leaves.final(v)))
need_is = define(need, lambda v: kernel.need_of(own(v), total.final(v), slack.final(v)))
span_code_is = define(span_code, lambda v: opaque(kernel.code_for, mantissa(), need(v)))
span_is = define(span, lambda v: opaque(kernel.span_of, mantissa(), span_code(v)))
extent_is = define(extent, lambda v: kernel.extent_of(own(v), total.final(v), span(v)))
leaves_is = leaves.summing(lambda v: select(branch(v), 0, 1))
total_is = total.summing(lambda v: select(branch(v), extent(v), 0))
slack_is = define(slack, lambda v: select(_takes_over(v), extent(v) - need(v), slack.before(v)))
chosen_is = define(
    chosen, lambda v: either(_takes_over(v) | first(v), v, chosen(previous(v))), IN_TURN
)
DEFINITIONS = (need_is, extent_is, leaves_is, total_is, slack_is)


@premise
def parameters_are_in_range() -> Truth:
    return between(0, mantissa(), MANTISSAS[-1]) & between(0, leaf_bits(), LEAF_BITS[-1])


EACH_MANTISSA = Cases(lambda *nodes: mantissa(), MANTISSAS, [parameters_are_in_range])
EACH_LEAF_BITS = Cases(lambda *nodes: leaf_bits(), LEAF_BITS, [parameters_are_in_range])


@lemma(own_is, cases=EACH_LEAF_BITS)
def own_slots_are_few(v: Node) -> Truth:
    return (own(v) == 1) | between(1, own(v), leaves.final(v))


@lemma(span_code_is, span_is, cases=EACH_MANTISSA)
def span_rounds_up_a_little(v: Node) -> Truth:
    excess = span(v) + 1 - need(v)

    def little(m: int) -> Truth:
        most_exponents = 1 << MAX_EXPONENT_BITS
        is_short = implies(span_code(v) < most_exponents << m, excess < 2 ** (most_exponents - 1))
        is_a_code = between(0, span_code(v), LARGEST_NEED.bit_length() << m)
        return is_a_code & between(0, excess << m, need(v) - 1) & is_short

    return implies(between(1, need(v), LARGEST_NEED), for_value(mantissa(), MANTISSAS, little))


@bottom_up(*DEFINITIONS, own_slots_are_few)
def measures_are_in_order(v: Node) -> Truth:
    return (
        between(1, own(v), need(v))
        & (need(v) <= extent(v))
        & between(0, slack.final(v), total.final(v))
        & between(0, slack(v), total(v))
        & between(0, total.before(v), total(v))
        & between(0, leaves.before(v), leaves(v))
    )


total_in_order, total_is_bounded = total.never_falls(measures_are_in_order)
leaves_in_order, leaves_are_bounded = leaves.never_falls(measures_are_in_order)


@bottom_up(total_is, slack_is, chosen_is, nearby=[measures_are_in_order])
def chosen_child_gives_the_slack(v: Node) -> Truth:
    last = chosen(v)
    gives = siblings(last, v) & branch(last) & (slack(v) == extent(last) - need(last))
    return implies((v != root()) & (total(v) > 0), gives)


children = Running("children")
children_is = children.summing(lambda v: Integer.of(1))


@bottom_up(children_is, leaves_is, folds.counted_is, folds.weights_are_positive)
def children_are_counted(v: Node) -> Truth:
    so_far = between(0, leaves(v), children(v)) & between(1, children(v), folds.counted(v))
    return so_far & implies(folds.counted.before(v) == 0, first(v))


def measurable(v: Node) -> Truth:
    """The guards have not fired at v's children. The marker may yet refuse the tree at v."""
    most = 2 * MOST_SLOTS
    below = between(0, slack.final(v), total.final(v)) & (total.final(v) <= most)
    return below & between(0, total.before(v), most) & between(0, leaves.final(v), 2**31)


def counting_fits(v: Node) -> Truth:
    def counting(z: int) -> Truth:
        return no_overflow(lambda: kernel.own_slots(z, leaves.final(v)))

    return for_value(leaf_bits(), LEAF_BITS, counting)


@lemma(
    own_slots_are_few, need_is, span_code_is, span_is, span_rounds_up_a_little, cases=EACH_MANTISSA
)
def measuring_fits_machine_words(v: Node) -> Truth:
    def steps(m: Constant) -> object:
        extent = kernel.extent_of(own(v), total.final(v), span(v))
        return (
            kernel.need_of(own(v), total.final(v), slack.final(v)),
            kernel.code_for(m, need(v)),
            kernel.span_of(m, span_code(v)),
            kernel.goes_last(need(v), extent, slack.before(v)),
            total.before(v) + extent,
        )

    rounding = for_value(mantissa(), MANTISSAS, lambda m: no_overflow(lambda: steps(m)))
    return implies(measurable(v), rounding & counting_fits(v))
