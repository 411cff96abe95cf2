import itertools

import networkx as nx
import pytest

from forebear import ForebearError
from forebear_proofs import ordered_trees, unordered_trees
from forebear_proofs.checks.exhaustive import completeness, trees
from forebear_proofs.checks.exhaustive.trees import TreeRange, ranges


def nested(parents):
    graph = nx.Graph(list(enumerate(parents))[1:])
    graph.add_node(0)
    return nx.to_nested_tuple(graph, 0, canonical_form=True)


@pytest.mark.parametrize("n", range(1, 8))
def test_unordered_trees_are_the_shapes_of_all_parent_arrays(n):
    shapes = {nested([-1, *rest]) for rest in itertools.product(*map(range, range(1, n)))}
    assert sorted(map(nested, unordered_trees(n))) == sorted(shapes)


@pytest.mark.parametrize("n", range(1, 8))
def test_ordered_trees_are_the_parent_arrays_in_preorder(n):
    def in_preorder(parents):
        graph = nx.DiGraph((parents[node], node) for node in range(n))
        return list(nx.dfs_preorder_nodes(graph, -1)) == list(range(-1, n))

    every = ([-1, *rest] for rest in itertools.product(*map(range, range(1, n))))
    assert sorted(ordered_trees(n)) == sorted(filter(in_preorder, every))


@pytest.mark.parametrize("ordered", [False, True])
def test_every_rank_is_reached_without_walking(ordered):
    whole = TreeRange.whole(9, ordered=ordered)
    assert [each.first() for each in whole.split(whole.size)] == list(whole)


@pytest.mark.parametrize(
    ("nodes", "ordered", "total"),
    [(20, False, 20_247_374), (24, False, 1_164_532_226), (14, True, 1_033_412)],
)
def test_ranges_add_up_to_the_recurrences(nodes, ordered, total):
    assert sum(each.size for each in ranges(nodes, ordered=ordered, trees_each=10**6)) == total
    count = (lambda n: completeness.catalan(n - 1)) if ordered else completeness.a000081
    assert sum(map(count, range(1, nodes + 1))) == total


@pytest.mark.parametrize("ordered", [False, True])
def test_a_range_deep_in_a_huge_enumeration_meets_the_next(ordered):
    start = TreeRange.whole(30, ordered=ordered).size // 3
    outcome = completeness.check_range(TreeRange(30, ordered, start, start + 100_000))
    assert (outcome.status, outcome.cases) == ("checked", 100_000)


@pytest.mark.parametrize("n", [0, -1, 2.0, True, "3"])
def test_a_bad_size_is_refused_at_once(n):
    with pytest.raises(ForebearError, match="n is"):
        unordered_trees(n)


def skipping(parents, ordered, advance=trees.advance):
    changed = advance(parents, ordered)
    return advance(parents, ordered) if list(parents) == [-1, 0, 1, 2, 1, 0] else changed


def repeating(parents, ordered, advance=trees.advance):
    changed = advance(parents, ordered)
    if list(parents) == [-1, 0, 1, 2, 1, 0]:
        parents[:] = [-1, 0, 1, 2, 2, 0]
    return changed


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize(("broken", "reason"), [(skipping, "skips"), (repeating, "isomorphic")])
def test_a_broken_enumerator_is_refuted(monkeypatch, broken, reason, ordered):
    for module in trees, completeness:
        monkeypatch.setattr(module, "advance", broken)
    monkeypatch.setattr(completeness, "compiled", lambda function: function)
    assert completeness.check_range(TreeRange.whole(5, ordered=ordered)).status == "checked"
    outcome = completeness.check_range(TreeRange.whole(6, ordered=ordered))
    assert outcome.status == "refuted"
    assert reason in outcome.counterexample["reason"]
