"""Touching an array's pages ahead of time leaves it blank, and the labels as they were."""

import mmap

import numpy as np
import pytest

import forebear
from forebear import schemes
from forebear.backends import memory, threads
from forebear.schemes.compact import kernel, sizing


@pytest.fixture
def small_shares(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 3)
    monkeypatch.setattr(memory, "_BYTES_PER_THREAD", mmap.PAGESIZE)


@pytest.mark.parametrize("name", schemes.NAMES)
def test_labels_are_the_same_from_arrays_that_are_paged_in(name, request):
    forest = np.arange(mmap.PAGESIZE // 2) // 2 - 2
    forest[forest < 0] = -1
    usual = forebear.label(forebear.Tree.from_parents(forest), name)
    request.getfixturevalue("small_shares")
    paged = forebear.label(forebear.Tree.from_parents(forest), name)
    assert (paged.codec, paged.labels.tolist()) == (usual.codec, usual.labels.tolist())


def test_fitting_counts_the_slots_that_the_kernel_gives():
    leaves = np.array([*range(70), 2**31 - 2, 2**31 - 2], np.int32)
    for bits in range(15):
        slots = [kernel.own_slots(bits, each) for each in leaves.tolist()]
        assert sizing._own_slots(bits, leaves) == sum(slots)
