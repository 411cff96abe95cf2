import collections
import itertools
import random

import numpy as np
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

import forebear_fuzz as fuzz
import literal
from forebear import ForebearError, Tree
from forebear_fuzz import Oracle, shapes
from forebear_fuzz.search import prune

QUIET = settings(max_examples=25, database=None, deadline=None, derandomize=True)
FAMILIES = [getattr(fuzz, name) for name in fuzz.__all__ if name not in {"Oracle", "shuffled"}]


def child_counts(parents):
    counts = collections.Counter(parents)
    return [counts[node] for node in range(len(parents))]


def smallest(strategy, condition):
    return find(strategy, condition, settings=settings(QUIET, max_examples=500))


@pytest.mark.parametrize("family", FAMILIES)
@QUIET
@given(data=st.data(), least=st.integers(1, 300), more=st.sampled_from([0, 1, 7, 500]))
def test_a_family_gives_valid_trees_of_the_sizes_asked(family, data, least, more):
    parents = data.draw(family(min_nodes=least, max_nodes=least + more))
    assert least <= len(Tree.from_parents(parents)) <= least + more
    assert {type(parent) for parent in parents} == {int}
    assert family is fuzz.forests or parents.count(-1) == 1
    assert family in (fuzz.forests, fuzz.trees) or all(up < node for node, up in enumerate(parents))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_shrinks_to_a_small_tree(family):
    assert len(smallest(family(max_nodes=30_000), lambda parents: len(parents) > 2)) <= 4


@QUIET
@given(fuzz.paths(), fuzz.stars(), fuzz.caterpillars())
def test_paths_stars_and_caterpillars(path, star, caterpillar):
    assert max(child_counts(path)) <= 1
    assert set(star[1:]) <= {0}
    spine = set(caterpillar[1:])
    assert len({caterpillar[node] for node in spine}) == len(spine)


@QUIET
@given(fuzz.complete_trees(max_nodes=300), fuzz.equal_paths(max_nodes=300))
def test_complete_trees_and_equal_paths_have_all_leaves_at_one_depth(complete, equal):
    for parents in complete, equal:
        leaves = set(range(len(parents))) - set(parents)
        assert len({literal.depth(parents, leaf) for leaf in leaves}) == 1
    assert len(set(child_counts(complete)) - {0}) <= 1
    assert set(child_counts(equal)[1:]) <= {0, 1}


@QUIET
@given(fuzz.boundary_trees(max_nodes=5000))
def test_boundary_weights_are_next_to_powers_of_two(parents):
    allowed = {2**k + step for k in range(14) for step in (-1, 0, 1)}
    assert set(Oracle(np.array(parents)).weights.tolist()) <= allowed


def test_uniform_trees_have_the_shapes_of_labelled_trees_in_proportion():
    # Of the 64 rooted labelled trees on 4 nodes, 4 are stars, 24 paths, 12 forks and 24 the rest.
    seen = collections.Counter(
        tuple(sorted(fuzz.Oracle(shapes.uniform(4, seed).tolist()).depths)) for seed in range(3200)
    )
    expected = {(0, 1, 1, 1): 200, (0, 1, 2, 3): 1200, (0, 1, 2, 2): 600, (0, 1, 1, 2): 1200}
    assert seen == pytest.approx(expected, rel=0.15)


def test_orders_and_forests_really_occur():
    assert len(smallest(fuzz.trees(), lambda parents: parents[0] != -1)) <= 4
    assert smallest(fuzz.forests(), lambda parents: parents.count(-1) > 1) == [-1, -1]
    path = smallest(fuzz.shuffled(fuzz.paths(min_nodes=5)), lambda parents: parents[0] != -1)
    assert sorted(fuzz.Oracle(path).depths) == list(range(len(path)))


@pytest.mark.parametrize("sizes", [{"min_nodes": 0}, {"max_nodes": 2.5}, {"min_nodes": 2000}])
def test_bad_sizes_are_named(sizes):
    with pytest.raises(ForebearError, match=next(iter(sizes))):
        fuzz.trees(**sizes)


@settings(QUIET, max_examples=60)
@given(fuzz.trees(max_nodes=40) | fuzz.forests(max_nodes=40))
def test_the_oracle_agrees_with_the_definitions(parents):
    oracle, nodes = fuzz.Oracle(parents), np.arange(len(parents))
    assert oracle.is_ancestor(nodes[:, None], nodes).tolist() == literal.ancestry(parents)
    assert oracle.is_ancestor(0, nodes[-1]) == literal.is_ancestor(parents, 0, nodes[-1])
    assert oracle.depths.tolist() == [literal.depth(parents, u) for u in nodes]


def test_pairs_are_complete_when_few_and_balanced_when_sampled():
    u, v = fuzz.Oracle([-1, 0, 0]).pairs(9)
    assert list(zip(u, v, strict=True)) == list(itertools.product(range(3), repeat=2))
    oracle = fuzz.Oracle(shapes.complete(5000, 3).tolist())
    u, v = oracle.pairs(40_000)
    assert len(u) == len(set(v)) * 8 == 40_000
    assert 0.15 < oracle.is_ancestor(u, v).mean() < 0.5


def test_pruning_keeps_just_what_fails():
    order = random.Random(0).sample(range(3000), 3000)
    parents = shapes.renumbered(shapes.uniform(3000, 1), np.array(order)).tolist()
    assert prune(parents, lambda tree: fuzz.Oracle(tree).depths.max() >= 4) == [-1, 0, 1, 2, 3]
    assert prune(parents, lambda tree: max(child_counts(tree)) >= 3) == [-1, 0, 0, 0]
