"""The exhaustive walk finds each wrong pair, shared label and wide label, on each tree."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from forebear_proofs.checks.exhaustive import walk
from forebear_proofs.checks.exhaustive.trees import ordered_trees, unordered_trees
from small_forests import ancestors

PATH = [-1, 0, 1, 2]
FINE = (walk.FINE, 0)


def walked(
    parents, trees=1, *, labels=None, lie=None, fits=True, own=FINE, ordered=True, bits=4, **options
):
    """The result, and the trees that were marked. The decoder is right, but on the pair `lie`."""
    labels, marked = labels or list(range(1, len(parents) + 1)), []

    def mark(layout, options, buffers):
        assert (layout.bits, options.alpha) == (bits, 1)
        marked.append(list(buffers.parents))
        for node, label in enumerate(labels):
            buffers.labels[node] = label
        return fits

    def is_ancestor(layout, a, b):
        u, v = labels.index(a), labels.index(b)
        return (u in ancestors(marked[-1], v)) != ((u, v) == lie)

    def conditions(layout, options, buffers):
        assert (layout.bits, options.alpha) == (bits, 1)
        return own

    run = walk.walker(mark, is_ancestor, conditions, walk.lanes_for(len(parents)))
    buffers = walk.buffers_for(SimpleNamespace(record=np.int64), parents)
    options = walk.WalkOptions(**{"bits": options.pop("claimed", bits), **options})
    return run(SimpleNamespace(bits=bits), options, buffers, ordered, trees), marked


@pytest.mark.parametrize(("ordered", "trees"), [(True, ordered_trees), (False, unordered_trees)])
def test_right_labels_pass_on_each_tree_that_is_asked_for(ordered, trees):
    every = list(trees(5))
    for count in 1, 3, len(every), 99:
        expected = (len(every[:count]), *FINE), every[:count]
        assert walked(every[0], count, ordered=ordered) == expected


def test_any_one_wrong_answer_is_found():
    for parents, pair in itertools.product(ordered_trees(4), itertools.product(range(4), repeat=2)):
        assert walked(parents, lie=pair)[0] == (1, walk.WRONG_PAIR, 0)


def test_any_shared_label_is_found():
    for parents, (u, v) in itertools.product(ordered_trees(4), itertools.combinations(range(4), 2)):
        labels = [u if node == v else node for node in range(4)]
        assert walked(parents, labels=labels)[0] == (1, walk.WRONG_PAIR, 0)


@pytest.mark.parametrize(("bits", "claimed"), [(3, 4), (4, 3)])
def test_any_label_wider_than_the_codec_or_the_claim_is_found(bits, claimed):
    for node, label in itertools.product(range(4), (7, 8, -1)):
        labels = [label if each == node else each for each in range(4)]
        result, _ = walked(PATH, labels=labels, bits=bits, claimed=claimed)
        assert result == (1, walk.FINE if label == 7 else walk.TOO_WIDE, 0)


def test_a_refusal_or_a_schemes_own_fault_ends_the_walk():
    assert walked(PATH, 5, fits=False)[0] == (1, walk.NO_FIT, 0)
    assert walked(PATH, 5, own=(walk.OWN_FAULTS, 2))[0] == (1, walk.OWN_FAULTS, 2)


@pytest.mark.parametrize("depth", range(6))
def test_only_trees_that_are_too_deep_are_passed_over(depth):
    every = list(ordered_trees(5))
    within = [tree for tree in every if all(len(ancestors(tree, v)) <= depth for v in range(5))]
    assert walked(every[0], 99, max_depth=depth) == ((len(every), *FINE), within)
