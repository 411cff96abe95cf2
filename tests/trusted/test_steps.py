"""A step on words assumes only what is known, and shows its goal and that nothing overflows."""

import pytest

from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Machine
from forebear_proofs.vcgen.steps import Steps, runs, words
from term_helpers import follows, same

X, Y, Z = words("x y z")


def steps_from(*premises):
    return Steps("", [("given", each) for each in premises])


def shown(steps, goal, using=None):
    """The obligation that the step adds, if any."""
    before = len(steps.obligations)
    steps.show("", goal, using)
    return steps.obligations[-1] if len(steps.obligations) > before else None


def is_step(found, premises, goal):
    return (
        found.logic == "QF_BV" and same(all_of(found.premises), premises) and same(found.goal, goal)
    )


def test_a_step_may_assume_the_premises_and_the_earlier_steps():
    steps = steps_from(X > 0)
    first, second = shown(steps, lambda: Y + 1 > 0), shown(steps, lambda: Z > 0)
    assert is_step(first, X > 0, (Y >= 0) & (Y < 2**63 - 1))
    assert is_step(second, (X > 0) & first.goal, Z > 0)
    assert shown(steps, lambda: (Z > 0) & (X > 0)) is None
    assert is_step(shown(steps, lambda: (Z > 0) & (X > 1), []), True, X > 1)


def test_a_step_may_use_only_some_but_all_the_premises_must_hold_together():
    steps = steps_from(X > 0, Y > 0)
    assert is_step(shown(steps, lambda: Z > 0, [X > 0, True]), X > 0, Z > 0)
    assert is_step(steps.obligations[0], (X > 0) & (Y > 0), True)
    for unknown in Z > 2, False:
        with pytest.raises(ValueError, match="neither a premise nor an earlier goal"):
            steps.show("", lambda: Z > 3, [X > 0, unknown])


def test_terms_that_were_shown_equal_are_replaced():
    steps = steps_from(Z > 0)
    steps.show_equal("", lambda: [X & Y], [Z], [])
    assert is_step(steps.obligations[-1], True, Z == X & Y)
    assert is_step(shown(steps, lambda: X & Y > 5), Z > 0, Z > 5)
    steps.show_equal("", lambda: [X | Z], [X])
    assert same(shown(steps, lambda: (X | Z) & Y > 6).goal, Z > 6)


def test_a_term_that_is_generalised_keeps_only_what_is_known_of_it():
    steps = steps_from(X & 1 < 5)
    steps.generalise(constant=True)
    steps.generalise(low=X & 1, constant=False)
    true, lost = shown(steps, lambda: X & 1 < 6), shown(steps, lambda: X & 1 < 4)
    assert follows(true.goal, *true.premises)
    assert not follows(lost.goal, *lost.premises)


def test_a_result_must_be_a_word():
    assert shown(steps_from(), lambda: runs(X, 1)) is None
    assert is_step(shown(steps_from(), lambda: runs(X, 2**63)), True, False)
    assert {type(each) for each in words("a b")} == {Machine}


def test_each_term_has_a_simpler_one():
    lengths = iter([1, 2])
    with pytest.raises(ValueError, match="shorter"):
        steps_from().show_equal("", lambda: [X] * next(lengths), [Y])


def test_a_conjunction_is_known_whole_and_in_parts():
    both = (X > 0) & (Y > 0)
    steps = steps_from(both)
    assert is_step(shown(steps, lambda: Z > 0, [both]), both, Z > 0)
    assert is_step(shown(steps, lambda: Z > 1, [Y > 0]), Y > 0, Z > 1)
