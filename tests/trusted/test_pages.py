"""The pages of a large array are shared out, and the first byte of each is set to 0."""

import mmap

import numpy as np
import pytest

from forebear.backends import memory

PAGE = mmap.PAGESIZE


@pytest.mark.parametrize(("size", "touched"), [(6 * PAGE - 1, 0), (6 * PAGE, 6), (7 * PAGE + 1, 8)])
def test_each_page_of_a_large_array_is_touched_once(monkeypatch, size, touched):
    def in_parts(touch, count, fewest):
        touch(0, fewest), touch(fewest, count)
        assert fewest == 3

    monkeypatch.setattr(memory, "in_parts", in_parts)
    monkeypatch.setattr(memory, "_BYTES_PER_THREAD", 3 * PAGE)
    ones = np.ones(size, np.uint8)
    assert memory.paged_in(ones) is ones
    assert np.flatnonzero(ones == 0).tolist() == [page * PAGE for page in range(touched)]


def test_a_small_array_is_left_alone():
    assert memory.paged_in(np.ones(PAGE, np.uint8)).all()
