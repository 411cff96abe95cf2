"""Each primitive means the same on Python ints, in numba and through `to_python`."""

import itertools

import numpy as np
import pytest

from forebear.backends import words
from forebear.backends.expression import Expression, to_python
from forebear.backends.jit import MANY_TURNS, compiled

VALUES = sorted({2**k + step for k in range(63) for step in (-1, 0, 1)} | {2**63 - 1})
POSITIVE = VALUES[1:]
SIGNED = [-(2**63), -(2**31), -2, -1, 0, 1, 2, 2**31, 2**63 - 1]


def least(holds):
    return next(k for k in itertools.count() if holds(k))


def select_smaller(x, y):
    return words.select(x < y, x, y)


def sign_class(x, y):
    return words.select((x < 0) & (y < 0) | (x == y), 1, words.select(x != 0, y, 7))


def shared_in_one_arm(x, y):
    """A value that `to_python` names inside a branch which may be skipped."""
    half = x >> 1
    return words.select((y > 0) & (half > 1), half, words.select(y < 0, 0 - half, half >> 1))


def bit_length(x):
    return words.bit_length(x)


PRIMITIVES = [
    (bit_length, [VALUES], lambda x: least(lambda k: x < 2**k)),
    (words.ceil_lg, [POSITIVE], lambda x: least(lambda k: x <= 2**k)),
    (words.levels_for, [POSITIVE], lambda x: least(lambda k: k >= 1 and x <= 2**k)),
    (words.maximum, [SIGNED, SIGNED], max),
    (words.low_bits, [VALUES, range(63)], lambda x, k: x % 2**k),
    (words.shift_up, [VALUES, range(63)], lambda x, k: -(-x // 2**k)),
    (select_smaller, [SIGNED, SIGNED], min),
    (sign_class, [SIGNED, SIGNED], lambda x, y: 1 if max(x, y) < 0 or x == y else y if x else 7),
    (
        shared_in_one_arm,
        [SIGNED, SIGNED],
        lambda x, y: x // 2 if y > 0 and x >= 4 else -(x // 2) if y < 0 else x // 4,
    ),
]


@pytest.mark.parametrize(("function", "domains", "meaning"), PRIMITIVES)
def test_the_back_ends_agree(function, domains, meaning):
    names = "xy"[: len(domains)]
    printed = eval(f"lambda {', '.join(names)}: {to_python(function(*map(Expression, names)))}")
    for arguments in itertools.product(*domains):
        machine = compiled(function, turns=MANY_TURNS)(*map(np.int64, arguments))
        assert function(*arguments) == machine == printed(*arguments) == meaning(*arguments)


def test_a_kernel_cannot_branch_on_an_expression():
    with pytest.raises(TypeError, match="use select"):
        max(Expression("x"), 1)
