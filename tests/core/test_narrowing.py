"""Counts and values just past what a narrower integer, or a float, would hold."""

import numpy as np
import pytest

from forebear import Tree
from forebear.comparing.dominance import Geometry, misjudging
from forebear.errors import BugError
from forebear.tree import stats, topology


def broom(leaves, strangers, base=0):
    """Node 0 is over node 1, which has the leaves, and over the strangers. As nested sets."""
    parents = np.concatenate([[-1, 0], np.full(leaves, 1), np.full(strangers, 0)])
    first = base + np.arange(len(parents))
    last = first.copy()
    last[:2] = first[-1], first[1 + leaves]
    return topology(Tree.from_parents(parents)), first, last


def misjudged(shape, first, last):
    geometry = Geometry(first, first, first + 1, last, last + 1)
    return misjudging(shape, geometry, np.ones(len(first), np.bool_)).tolist()


@pytest.mark.parametrize("count", [2**8, 2**15, 2**16, 2**17])
def test_an_audit_sees_any_number_of_wrong_answers(count):
    """A counter that wraps takes 2^k wrong answers for none, or 2^k right ones for too few."""
    shape, first, last = broom(count + 3, count)
    assert misjudged(shape, first, last) == []
    for error in count, -count:
        wrong = last.copy()
        wrong[1] += error
        assert misjudged(shape, first, wrong) == [1]


@pytest.mark.parametrize("base", [2**24, 2**31 - 4, 2**32 - 4, 2**53, 2**63 - 20])
def test_an_audit_tells_large_neighbouring_values_apart(base):
    shape, first, last = broom(5, 5, base)
    assert misjudged(shape, first, last) == []
    last[1] += 1
    assert misjudged(shape, first, last) == [1]


@pytest.mark.parametrize("edge", [2**8, 2**11, 2**16, 2**24])
def test_a_tree_keeps_parents_past_each_narrower_type(edge):
    """Those of 8 and 16 bits, and the floats of 16 and 32."""
    parents = np.zeros(edge + 4, np.int32)
    parents[0], parents[-3:] = -1, range(edge, edge + 3)
    tree = Tree.from_parents(parents)
    assert np.array_equal(tree.parents, parents)
    assert stats(tree) == (edge + 4, 1, edge, 4, edge + 9)


def test_a_copy_that_differs_from_the_callers_parents_is_refused(monkeypatch):
    monkeypatch.setattr("forebear.tree.paged_in", lambda blank: blank.astype(np.int8))
    with pytest.raises(BugError, match="differs from those given"):
        Tree.from_parents(np.arange(-1, 129))
