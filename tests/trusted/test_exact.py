"""Python's integers, standing in for terms, give Python's answers and notice an overflow."""

import operator

import numpy as np
import pytest

from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.terms import Integer, with_overflow_conditions
from term_helpers import value_of


def test_each_operator_keeps_the_kind():
    comparisons = ["lt", "le", "gt", "ge", "eq", "ne"]
    for name in [*comparisons, "add", "sub", "mul", "floordiv", "mod", "lshift", "rshift", "and_"]:
        step = getattr(operator, name)
        for x, y in (Exact(7), 2), (7, Exact(2)), (Exact(7), np.int8(2)):
            found = step(x, y)
            assert (found, type(found)) == (step(7, 2), np.bool_ if name in comparisons else Exact)
    assert [(each, type(each)) for each in (-Exact(7), Exact(7).bit_length())] == [
        (-7, Exact),
        (3, Exact),
    ]
    assert value_of(Exact(7) + Integer.of(2)) == 9
    assert {7: "found"}[Exact(7)]


@pytest.mark.parametrize(
    ("step", "x", "y", "exact"),
    [(operator.add, 2**63 - 2, 1, True), (operator.add, 2**63 - 1, 1, False),
     (operator.add, 64, 64, True), (operator.rshift, 64, 63, True), (operator.rshift, 0, 64, False),
     (operator.lshift, 64, 1, True), (operator.lshift, 0, 64, False),
     (operator.lshift, 0, 2**20, False), (operator.rshift, 0, 2**30, False)],
)  # fmt: skip
def test_a_step_is_exact_only_on_words(step, x, y, exact):
    assert all(with_overflow_conditions(lambda: step(Exact(x), y) and None)[1]) == exact
    assert all(with_overflow_conditions(lambda: step(x, Exact(y)) and None)[1]) == exact


def test_a_shift_that_would_fill_the_memory_is_refused():
    with pytest.raises(OverflowError):
        Exact(0) << 2**20 + 1
