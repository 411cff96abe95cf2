"""`select` and `by_cases` give on unknowns what they give on integers."""

import itertools

import pytest

from forebear_proofs.kernel.choices import NoCaseError, by_cases, select, with_preconditions
from forebear_proofs.kernel.terms import Condition, Integer
from term_helpers import value_of


def test_select_takes_integers_conditions_and_tuples():
    for truth, a, b in itertools.product([False, True], repeat=3):
        # What `~` makes of the opposite bool.
        negated = -1 - (not truth)
        assert select(truth, 1, 2) == select(negated, 1, 2) == (1 if truth else 2)
        chosen = select(Condition.of(truth), (3, a, a, 7), (4, b, 5, b))
        assert [*map(type, chosen)] == [Integer, Condition, Integer, Integer]
        assert [*map(value_of, chosen)] == ([3, a, a, 7] if truth else [4, b, 5, b])
    with pytest.raises(ValueError, match="zip"):
        select(Condition.of(True), (1, 2), (1,))


@pytest.mark.parametrize("x", range(-2, 9))
def test_by_cases_needs_a_case_and_only_what_that_case_needs(x):
    def table(k):
        return Integer.of(k) << Integer.of(k)

    values = [7, -1, 0, 2, 3]
    result, needed = with_preconditions(lambda: by_cases(Integer.of(x), values, table))
    unmet = [kind for kind, condition in needed if not value_of(condition)]
    assert unmet == (["by_cases"] if x not in values else ["shift"] * (x < 0))
    if x not in values:
        with pytest.raises(NoCaseError):
            by_cases(x, values, str)
    elif x >= 0:
        assert value_of(result) == by_cases(x, values, lambda k: k << k) == x << x


def test_preconditions_are_kept_only_while_they_are_asked_for():
    _, needed = with_preconditions(int)
    assert value_of(by_cases(Integer.of(1), [1], lambda k: Integer.of(4) >> k)) == 2
    assert needed == []
