"""Which cases of a test wait for `make test-slow`."""

import pytest


def slow_if(is_slow, cases):
    return [pytest.param(each, marks=[pytest.mark.slow] * bool(is_slow(each))) for each in cases]


def all_but_the_first_slow(cases):
    return [cases[0], *slow_if(lambda each: True, cases[1:])]


# For a seeded sweep: `part(cases)` is a third of them, and in a slow test the rest.
in_two_parts = pytest.mark.parametrize(
    "part",
    all_but_the_first_slow(
        [lambda cases: cases[::3], lambda cases: [x for at, x in enumerate(cases) if at % 3]]
    ),
    ids=["some", "further"],
)
