"""A step on words assumes only what is known, and shows its goal and that nothing overflows."""

import pytest

from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.steps import Steps, runs, words
from forebear_proofs.kernel.terms import Machine
from term_helpers import follows, same

X, Y, Z = words("x y z")


def is_step(found, premises, goal):
    return (
        found.logic == "QF_BV" and same(all_of(found.premises), premises) and same(found.goal, goal)
    )


def test_a_step_may_assume_the_premises_and_the_earlier_steps():
    steps = Steps("", [X > 0])
    first = steps.show("", lambda: Y + 1 > 0)
    second = steps.show("", lambda: Z > 0)
    assert is_step(first, X > 0, (Y >= 0) & (Y < 2**63 - 1))
    assert is_step(second, (X > 0) & first.goal, Z > 0)
    assert (first.rests_on, second.rests_on) == ([], [first])
    assert is_step(steps.show("", lambda: Z > 0), True, True)


def test_a_step_that_uses_only_some_rests_on_all_the_premises_holding_together():
    steps = Steps("", [X > 0, Y > 0])
    first, second = steps.show("", lambda: Z > 0, [X > 0, True]), steps.show("", lambda: Z > 1, [])
    [together] = first.rests_on
    assert is_step(together, (X > 0) & (Y > 0), True)
    assert is_step(first, X > 0, Z > 0)
    assert second.rests_on == [together, first]
    for unknown in Z > 2, False:
        with pytest.raises(ValueError, match="neither a premise nor an earlier goal"):
            steps.show("", lambda: Z > 3, [X > 0, unknown])


def test_terms_that_were_shown_equal_are_replaced():
    steps = Steps("", [Z > 0])
    assert is_step(steps.show_equal("", lambda: [X & Y], [Z], []), True, Z == X & Y)
    assert is_step(steps.show("", lambda: X & Y > 5), Z > 0, Z > 5)
    steps.show_equal("", lambda: [X | Z], [X])
    assert same(steps.show("", lambda: (X | Z) & Y > 6).goal, Z > 6)


def test_a_term_that_is_generalised_keeps_only_what_is_known_of_it():
    steps = Steps("", [X & 1 < 5])
    steps.generalise(constant=True)
    steps.generalise(low=X & 1, constant=False)
    true, lost = steps.show("", lambda: X & 1 < 6), steps.show("", lambda: X & 1 < 4)
    assert follows(true.goal, *true.premises)
    assert not follows(lost.goal, *lost.premises)


def test_a_result_must_be_a_word():
    assert is_step(Steps("", []).show("", lambda: runs(X, 1)), True, True)
    assert is_step(Steps("", []).show("", lambda: runs(X, 2**63)), True, False)
    assert {type(each) for each in words("a b")} == {Machine}


def test_each_term_has_a_simpler_one():
    lengths = iter([1, 2])
    with pytest.raises(ValueError, match="shorter"):
        Steps("", []).show_equal("", lambda: [X] * next(lengths), [Y])
