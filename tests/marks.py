"""Which cases of a test wait for `make test-slow`."""

import pytest


def slow_if(is_slow, cases):
    return [pytest.param(each, marks=[pytest.mark.slow] * bool(is_slow(each))) for each in cases]
