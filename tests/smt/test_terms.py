"""The z3 back end computes what Python computes, and notices every overflow."""

import operator

import pytest
import z3
from hypothesis import given, settings
from hypothesis import strategies as st

from forebear.backends import words
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import (
    INT64,
    Condition,
    Integer,
    Machine,
    with_overflow_conditions,
)

near_a_power = st.builds(
    lambda sign, power, step: sign * 2**power + step,
    st.sampled_from([1, -1]),
    st.integers(0, 63),
    st.integers(-2, 2),
)
values = (st.integers(-70, 70) | near_a_power).filter(INT64.__contains__)
SHIFTS = [operator.lshift, operator.rshift, words.shift_up]
OPERATIONS = [
    *SHIFTS,
    *(operator.add, operator.sub, operator.mul, operator.lt, operator.le),
    *(operator.gt, operator.ge, operator.eq, operator.ne, words.maximum),
]


def value_of(term):
    if isinstance(term, bool):
        return term
    value = z3.simplify(term.expr)
    if isinstance(term, Condition):
        assert z3.is_true(value) or z3.is_false(value)
        return z3.is_true(value)
    return value.as_signed_long() if isinstance(term, Machine) else value.as_long()


@pytest.mark.parametrize("kind", [Integer, Machine])
@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda each: each.__name__)
@settings(max_examples=40, deadline=None, database=None, derandomize=True)
@given(x=values, y=values, count=st.integers(0, 63))
def test_an_exact_step_gives_pythons_answer(kind, operation, x, y, count):
    y = count if operation in SHIFTS else y
    expected = operation(x, y)
    for left, right in (kind.of(x), kind.of(y)), (kind.of(x), y):
        result, needs = with_overflow_conditions(
            lambda left=left, right=right: operation(left, right)
        )
        exact = value_of(all_of(needs))
        if expected not in INT64:
            assert not exact
        if exact or kind is Integer:
            assert value_of(result) == expected
        if min(x, y) > 0 and expected < 2**60:
            assert exact


@pytest.mark.parametrize("kind", [Integer, Machine])
@settings(max_examples=60, deadline=None, database=None, derandomize=True)
@given(x=values, count=st.integers(0, 62))
def test_masks_lengths_and_selection(kind, x, count):
    term = kind.of(x)
    assert value_of(words.low_bits(term, count)) == x % 2**count
    assert value_of(words.select(term < 0, 7, term)) == (7 if x < 0 else x)
    assert value_of(5 - (3 << kind.of(count % 9))) == 5 - (3 << count % 9)
    if x >= 0:
        assert value_of(words.bit_length(term)) == x.bit_length()


@pytest.mark.parametrize("kind", [Integer, Machine])
@pytest.mark.parametrize("count", [-1, 64])
def test_a_shift_out_of_range_is_not_exact(kind, count):
    for shift in operator.lshift, operator.rshift:
        _, needs = with_overflow_conditions(lambda shift=shift: shift(kind.of(0), kind.of(count)))
        assert not value_of(all_of(needs))


@pytest.mark.parametrize("x", [-7, -6, 0, 7])
def test_division_rounds_down(x):
    term = Integer.of(x)
    assert [value_of(each) for each in (term // 3, term % 3, -term)] == [x // 3, x % 3, -x]


def test_a_kernel_cannot_branch_on_a_term():
    with pytest.raises(TypeError, match="cannot steer"):
        max(Integer.named("x"), 1)


def test_a_negated_python_bool_is_not_taken_for_true():
    with pytest.raises(TypeError, match="use `not`"):
        (Integer.named("x") > 0) & -2
