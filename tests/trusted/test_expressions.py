"""The printed record of a kernel computes what the kernel does."""

import itertools
import operator

import pytest

from forebear.backends.expression import Expression, to_python
from forebear.backends.words import select

A, B = Expression("a"), Expression("b")
ARITHMETIC = [getattr(operator, name) for name in ("add", "sub", "mul", "lshift", "rshift")]
COMPARISONS = [getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")]


def assert_alike(kernel):
    code = compile(to_python(kernel(A, B)), "kernel", "eval")
    for a, b in itertools.product(range(4), repeat=2):
        assert eval(code, {"a": a, "b": b}) == kernel(a, b)


def test_each_operator_either_way_round():
    for each in *ARITHMETIC, *COMPARISONS, operator.and_, operator.or_:
        assert_alike(each)
    for each in *ARITHMETIC, *COMPARISONS:
        assert_alike(lambda a, b, each=each: each(2, b))
    assert_alike(lambda a, b: select(a < b, (a - 9).bit_length(), -1))


def test_only_conditions_are_joined_by_and_and_or():
    for condition in *(each(A, B) for each in COMPARISONS), (A < B) & (B < A), (A < B) | (B < A):
        assert ((condition & (A < B)).operator, (condition | (A < B)).operator) == ("and", "or")


def test_operands_keep_their_order_since_the_second_may_be_skipped():
    assert (to_python(A & B), to_python(A | B)) == ("(a & b)", "(a | b)")


def test_a_shared_value_is_not_taken_from_a_branch_that_was_skipped():
    for kernel in [
        lambda a, b, x: select(a < b, x, x + 1) + x,
        lambda a, b, x: ((a < b) & (x > 1)) | (x > 2),
        lambda a, b, x: ((a < b) | (x > 1)) & (x > 2),
    ]:
        assert_alike(lambda a, b, kernel=kernel: kernel(a, b, a * b))


def test_only_a_shared_value_is_named_and_it_is_computed_once():
    shared = A * B - 1
    text = to_python((A + shared) + shared)
    assert (text.count("*"), text.count(":=")) == (1, 1)


def test_a_kernel_cannot_branch():
    with pytest.raises(TypeError, match="must not branch"):
        bool(A < B)
