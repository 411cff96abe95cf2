"""The primitives of kernels, against their definitions."""

import itertools
import math
from types import SimpleNamespace

import numpy as np

from forebear.backends import words


def test_choices():
    for x, y in itertools.product(range(-1, 2), repeat=2):
        assert words.maximum(x, y) == max(x, y)
        assert [words.select(taken, x, y) for taken in (True, False)] == [x, y]
    assert words.select(SimpleNamespace(select=lambda *both: both), 1, 2) == (1, 2)
    assert words.widen(np.int8(127)) + 1 == 128


def test_bits_and_logarithms():
    for x, count in itertools.product(range(-9, 10), range(4)):
        assert words.low_bits(x, count) == x % 2**count
        assert words.shift_up(x, count) == math.ceil(x / 2**count)
    for x in range(1, 20):
        assert words.bit_length(x) == len(f"{x:b}")
        assert words.ceil_lg(x) == math.ceil(math.log2(x))
        assert words.levels_for(x) == max(1, math.ceil(math.log2(x)))
