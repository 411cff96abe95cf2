"""On terms, each operator gives Python's answer, and is called exact only where words agree."""

import itertools
import operator
from functools import partial

import numpy as np
import pytest
import z3

from forebear_proofs.kernel import logic, terms
from forebear_proofs.kernel.choices import with_preconditions
from forebear_proofs.kernel.terms import Condition, Integer, Machine, Node, with_overflow_conditions
from term_helpers import same, value_of

LOW, HIGH = -(2**63), 2**63 - 1
EDGES = [LOW, LOW + 1, -2, -1, 0, 1, 2, HIGH - 1, HIGH]
KINDS = pytest.mark.parametrize("kind", [Integer, Machine])
P, Q = Condition.named("p"), Condition.named("q")


def ran(step, *operands):
    """The step's value, and whether it is said to be exact."""
    result, needs = with_overflow_conditions(lambda: step(*operands))
    return value_of(result), all(map(value_of, needs))


def require_pythons(kind, step, x, y, exact=None, reflected=True):
    expected = step(x, y)
    exact = LOW <= expected <= HIGH if exact is None else exact
    for operands in [(kind.of(x), kind.of(y)), (kind.of(x), y), (x, kind.of(y))][: 2 + reflected]:
        value, said = ran(step, *operands)
        assert said == exact, (x, y)
        assert value == expected or (kind is Machine and not exact), (x, y)


@KINDS
@pytest.mark.parametrize("name", ["add", "sub"])
def test_sums_at_the_edges(kind, name):
    for x, y in itertools.product([LOW, -1, 0, 1, HIGH], repeat=2):
        require_pythons(kind, getattr(operator, name), x, y)


@KINDS
def test_comparisons_are_signed(kind):
    for name, (x, y) in itertools.product(
        ["lt", "le", "gt", "ge", "eq", "ne"], [(-1, 0), (0, 0), (1, -1)]
    ):
        require_pythons(kind, getattr(operator, name), x, y)
    assert [ran(operator.neg, kind.of(x)) for x in (5, -HIGH)] == [(-5, True), (HIGH, True)]
    assert not ran(operator.neg, kind.of(LOW))[1]


def test_products_of_integers():
    for x, y in (3, -5), (LOW, 1), (LOW, -1), (2**32, 2**31):
        require_pythons(Integer, operator.mul, x, y)


@pytest.mark.parametrize(
    ("x", "y", "exact"),
    [(3, 5, True), (0, 0, True), (1, 2**62, True), (2**62, 1, True), (2, 2**62, False),
     (2**62, 2, False), (-1, 1, False), (1, -1, False)],
)  # fmt: skip
def test_a_product_of_words_is_exact_if_both_are_natural_and_it_is_small(x, y, exact):
    value, said = ran(operator.mul, Machine.of(x), y)
    assert (said, value == x * y or not exact) == (exact, True)


@KINDS
@pytest.mark.parametrize("shift", [operator.lshift, operator.rshift])
def test_shifts(kind, shift):
    cases = [(5, 0), (-5, 1), (-1, 63), (1, 63), (LOW, 0), (HIGH, 0), (2**62 - 1, 1), (2**62, 1)]
    for x, count in [*cases, (-(2**62), 1), (-(2**62) - 1, 1)]:
        require_pythons(kind, shift, x, count)
    require_pythons(kind, shift, 0, 64, exact=False)
    for count in -1, kind.of(-1):
        assert not ran(shift, kind.of(0), count)[1]


@pytest.mark.parametrize("shift", [operator.lshift, operator.rshift])
def test_a_shift_of_an_integer_by_a_constant_is_always_known_and_by_a_term_only_up_to_64(shift):
    assert value_of(shift(Integer.of(3), 70)) == shift(3, 70)
    found = [value_of(shift(Integer.of(3**50), Integer.of(by))) for by in range(-1, 66)]
    assert found == [None, *(shift(3**50, by) for by in range(65)), None]


def test_terms_are_replaced_all_at_once():
    x, y, z = map(Integer.named, "xyz")
    assert same(Condition(terms.replacing([x, y], [y, z])((x < y).expr)), y < z)
    with pytest.raises(ValueError, match="shorter"):
        terms.replacing([x, y], [z])


def test_nothing_relates_the_steps_that_are_not_known():
    x, y = Integer.of(3), Integer.of(-1)
    assert value_of(x << y == x >> y) is None


@KINDS
def test_bit_length(kind):
    for x in 0, 1, 2, 3, 4, 2**62 - 1, 2**62, HIGH:
        assert ran(kind.bit_length, kind.of(x)) == (x.bit_length(), True)
    assert ran(kind.bit_length, kind.of(-1)) == (64 if kind is Machine else None, False)
    assert [value_of(Integer.of(x).bit_length()) for x in (2**65 - 1, 2**65)] == [65, None]


def test_bitwise_steps_on_words():
    for step in operator.and_, operator.or_:
        require_pythons(Machine, step, -6, 12)


def test_an_integer_is_masked_and_divided_only_by_fit_constants():
    x = Integer.of(-7)
    masks = [(operator.and_, mask) for mask in (0, 1, 7, HIGH, 6, 0b101101, -1, -8)]
    for step, by in [*masks, (operator.floordiv, 1), (operator.floordiv, 2), (operator.mod, 3)]:
        assert ran(step, x, by) == (step(-7, by), True)
    for step, by in itertools.product([operator.and_, operator.floordiv, operator.mod], [x, 1.0]):
        with pytest.raises(TypeError, match="can only be"):
            step(x, by)
    for step, by in [
        (operator.floordiv, -1),
        (operator.mod, -1),
        (operator.mod, 0),
        (operator.or_, 1),
    ]:
        with pytest.raises(TypeError):
            step(x, by)
    assert ran(operator.and_, 12, x) == (12 & -7, True)
    assert not ran(operator.and_, x, 2**64 - 1)[1]


@KINDS
def test_a_constant_that_no_word_holds_is_never_exact(kind):
    for x in LOW - 1, LOW, HIGH, HIGH + 1:
        fits = LOW <= x <= HIGH
        assert ran(operator.lt, kind.of(0), x)[1] == ran(lambda x=x: [(x,)])[1] == fits
    wide = with_overflow_conditions(lambda: [kind.of(2**64)])[0][0]
    assert not ran(lambda: wide)[1]
    assert ran(lambda: (None, np.True_, kind.named("x")))[1]
    with pytest.raises(OverflowError):
        Machine.of(2**63)
    with pytest.raises(TypeError):
        kind.of(0.5)


def test_requirements_go_only_to_the_innermost_step_that_is_running():
    x = Integer.named("x")
    (_, inner), outer = with_overflow_conditions(
        lambda: (len(with_overflow_conditions(lambda: x + 1)[1]), x - 1 - 1)[::-1]
    )
    assert (inner, len(outer)) == (1, 2)
    assert len(with_overflow_conditions(lambda: terms.require(lambda: x + 1 > 0))[1]) == 1
    _ = x + 1
    assert len(outer) == 2


def test_unknowns_and_their_sorts():
    assert value_of(Node.named("x") == Node.named("x"))
    assert value_of(Node.fresh("x") == Node.fresh("x")) is None
    assert value_of(np.int64(2) + Integer.of(3)) == 5
    x = Integer.named("x")
    assert x + 1 is x + 1
    with pytest.raises(TypeError, match="not a Node"):
        Node.of(1)
    with pytest.raises(TypeError, match="cannot steer"):
        bool(P)


def test_a_term_has_text_except_within_a_rule():
    with terms.without_text(), pytest.raises(TypeError, match="as text"):
        repr(P)
    assert repr(Integer.fresh("x")) == "x"


@pytest.mark.parametrize(
    ("value", "shown"), [(-2, "-2"), (Integer.fresh("x"), "x")], ids=["-2", "x"]
)
def test_only_a_bool_is_a_condition(value, shown):
    with terms.without_text(), pytest.raises(TypeError, match=f"^{shown} is not a condition"):
        terms.plain(value)


def test_connectives_on_any_mix_of_bools_and_conditions():
    for x, y in itertools.product((False, True), repeat=2):
        for p, q in itertools.product((x, Condition.of(x)), (y, Condition.of(y))):
            found = [p & q, p | q, logic.all_of([p, q]), logic.any_of([p, q]), logic.implies(p, q)]
            assert list(map(value_of, found)) == [x and y, x or y, x and y, x or y, y or not x]
            assert value_of(logic.negate(p)) == (not x)
    assert (logic.all_of([]), logic.any_of([])) == (True, False)
    assert logic.implies(P, Q).antecedent is P


def test_selection_keeps_the_kind_of_its_operands():
    for kind, taken in itertools.product([Integer, Machine], (False, True)):
        for x, y in (kind.of(1), 2), (1, kind.of(2)):
            chosen = Condition.of(taken).select(x, y)
            assert (type(chosen), value_of(chosen)) == (kind, 1 if taken else 2)
    assert type(P.select(1, 2)) is Integer
    u, v = Node.named("u"), Node.named("v")
    for taken in True, False, Condition.of(True), Condition.of(False):
        assert value_of(logic.either(taken, u, v) == (u if value_of(taken) else v))


def test_ranges_equal_rows_and_spelled_out_values():
    assert [logic.between(1, x, 2) for x in range(4)] == [False, True, True, False]
    assert [logic.equal([1, 2], row) for row in ([1, 2], [1, 3], [0, 2])] == [True, False, False]
    with pytest.raises(ValueError, match="shorter"):
        logic.equal([1, 2], [1])
    x = Integer.named("x")
    assert [logic.for_value(n, [1, 2], lambda n: n == 1) for n in range(3)] == [True, True, False]
    assert same(logic.for_value(x, [1, 2, 3], lambda n: n == 1), (x != 2) & (x != 3))
    assert same(logic.no_overflow(lambda: x + 1 - 2), (x > LOW) & (x < HIGH))


def test_numpys_bools_are_conditions_too():
    assert [terms.plain(each) for each in (np.False_, np.True_)] == [False, True]


def test_the_steps_that_are_not_known_have_the_names_that_a_counterexample_leaves_out():
    x = Integer.named("x")
    steps = {"shift_left": x << x, "shift_right": x >> x, "bit_length": x.bit_length()}
    assert all(f"({name} x" in term.expr.sexpr() for name, term in steps.items())


def test_a_fact_on_plain_values_stays_plain():
    assert [logic.implies(True, False), logic.implies(False, False)] == [False, True]
    assert [logic.either(taken, 1, 2) for taken in (True, False)] == [1, 2]
    assert logic.for_value(1, [0, 1], lambda n: 1 // n == 1) is True


@pytest.mark.parametrize("shift", [operator.lshift, operator.rshift])
def test_a_shift_records_that_python_refuses_a_negative_count(shift):
    for count in -1, 0, 70:
        _, [(kind, needed)] = with_preconditions(partial(shift, Integer.of(1), Integer.of(count)))
        assert (kind, value_of(needed)) == ("shift", count >= 0)


@pytest.mark.parametrize("shift", [operator.lshift, operator.rshift])
def test_a_shift_needs_a_count_that_python_accepts(shift):
    count = Integer.named("count")
    _, [(kind, needed)] = with_preconditions(lambda: shift(Integer.named("x"), count))
    assert (kind, same(needed, count >= 0)) == ("shift", True)


def test_a_function_is_applied_as_z3_applies_it():
    function, given = z3.Function("f", *[z3.IntSort()] * 3), z3.Ints("x y")
    assert terms.application(function)(*given).eq(function(*given))
