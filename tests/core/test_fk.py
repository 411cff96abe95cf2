import collections
import itertools
import random

import numpy as np
import pytest

import literal
from forebear import Codec, Tree, label
from forebear.backends.jit import compiled
from forebear.codec import kernels_of
from forebear.schemes.fk import kernel, lpo, marker
from forebear.tree import topology
from forebear_fuzz import shapes
from forebear_proofs import ordered_trees
from forebear_proofs.schemes.fk.promises import certify


def small_trees(most):
    """Every ordered tree, as enumerated and renumbered at random."""
    order = np.random.default_rng(0).permutation
    for count in range(1, most + 1):
        for parents in ordered_trees(count):
            yield parents
            yield shapes.renumbered(np.array(parents), order(count)).tolist()


def decomposed(parents):
    shape = topology(Tree.from_parents(parents))
    work = np.frombuffer(bytearray(b"\x55" * len(parents) * marker.RECORD.itemsize), marker.RECORD)
    compiled(marker.decompose)(shape.parents, shape.order, work)
    return shape, work, set(work["heavy"].tolist()) - {-1}, work["dfs"].tolist()


def test_decompose_meets_the_definitions():
    for parents in small_trees(8):
        _, work, heavy, dfs = decomposed(parents)
        for u in range(len(parents)):
            children = literal.children(parents, u)
            weights = [literal.weight(parents, child) for child in children]
            assert work["weight"][u] == literal.weight(parents, u)
            assert work["supervisor"][u] == literal.supervisor(parents, heavy, u)
            marked = [weight for v, weight in zip(children, weights, strict=True) if v in heavy]
            assert marked == sorted(weights)[-1:]
        visited, pending = [], [parents.index(-1)]
        while pending:
            visited.append(pending.pop())
            children = literal.children(parents, visited[-1])
            pending += sorted(children, key=lambda v: (v in heavy, dfs[v]), reverse=True)
        assert [dfs[node] for node in visited] == list(range(len(parents)))


def judge(parents, decomposition, lo, hi):
    """Compare the checker's verdict, and its reason, with the definitions."""
    shape, work, heavy, dfs = decomposition
    scratch = np.full(2 * len(parents), 7)
    verdict, node = compiled(lpo.first_violation)(shape.parents, work, lo, hi, scratch)
    intervals = [set(range(*ends)) for ends in zip(lo, hi + 1, strict=True)]
    holds = (
        all(intervals)
        and literal.distinct(intervals)
        and all(literal.lpo1(parents, heavy, intervals, u) for u in range(len(parents)))
        and all(literal.lpo2(parents, heavy, dfs, intervals, u) for u in range(len(parents)))
    )
    assert (verdict == lpo.HOLDS) == holds, (parents, lo, hi)
    assert {
        lpo.HOLDS: lambda: node == -1,
        lpo.EMPTY_INTERVAL: lambda: not intervals[node],
        lpo.LPO1: lambda: not literal.lpo1(parents, heavy, intervals, node),
        lpo.LPO2: lambda: not literal.lpo2(parents, heavy, dfs, intervals, node),
        lpo.NOT_DISTINCT: lambda: intervals.count(intervals[node]) > 1,
    }[verdict](), (parents, lo, hi)
    return verdict


@pytest.mark.slow
def test_the_checker_agrees_with_the_definitions_on_every_tiny_assignment():
    intervals = list(itertools.combinations_with_replacement(range(4), 2))
    verdicts = collections.Counter()
    for parents in itertools.chain(*map(ordered_trees, range(1, 5))):
        decomposition = decomposed(parents)
        for assignment in itertools.product(intervals, repeat=len(parents)):
            verdicts[judge(parents, decomposition, *np.array(assignment).T.copy())] += 1
    assert set(verdicts) == {lpo.HOLDS, lpo.LPO1, lpo.LPO2, lpo.NOT_DISTINCT}


def test_the_checker_agrees_with_the_definitions_on_right_and_broken_assignments():
    chance, verdicts = random.Random(0), collections.Counter()
    for parents in small_trees(7):
        labeling, decomposition = label(Tree.from_parents(parents), "fk"), decomposed(parents)
        _, layout = kernels_of(labeling.codec)
        right = np.array(kernel.own_interval(layout, labeling.labels.astype(np.int64)))
        assert judge(parents, decomposition, *right) == lpo.HOLDS
        for _ in range(20):
            ends = right.copy()
            node, other = chance.choices(range(len(parents)), k=2)
            if chance.random() < 0.2:
                ends[:, node] = right[:, other]
            else:
                ends[chance.randrange(2), node] = chance.choice(right[:, other]) + chance.randint(
                    -1, 1
                )
            verdicts[judge(parents, decomposition, *ends)] += 1
    assert len(verdicts) == 5
    assert min(verdicts.values()) > 100


@pytest.mark.slow
@pytest.mark.parametrize("shape", [shapes.path, shapes.star])
def test_ten_million_nodes_are_labelled_and_certified(shape):
    tree = Tree.from_parents(shape(10_000_000))
    labeling = label(tree, "fk")
    assert labeling.bits == 24 + 6 * 5 + 7
    assert 0 <= labeling.labels.min() <= labeling.labels.max() < 2**labeling.bits
    certify(tree, labeling)
    ancestors = labeling.codec.is_ancestor(labeling.labels, labeling.labels[-1])
    assert ancestors.sum() == (9_999_999 if shape is shapes.path else 1)


def legal_family(levels, chance):
    """The (i, a, b) of a legal interval, then those of legal intervals within it."""

    def between(low, high):
        return chance.choice([low, high, chance.randint(low, high)])

    i = between(1, levels)
    a, b = between(1, (4 * levels << levels) >> i), between(1, 4 * levels)
    family = [(i, a, b)]
    for _ in range(5):
        j = between(1, i)
        last = min(((a + b) << (i - j)) - 1, (4 * levels << levels) >> j)
        start = between(a << (i - j), last)
        family.append((j, start, between(1, min(4 * levels, ((a + b) << (i - j)) - start))))
    return family


@pytest.mark.parametrize("levels", range(1, 65))
def test_the_scalar_codec_handles_every_l(levels):
    codec, chance = Codec.parse(f"fk:{levels}"), random.Random(levels)
    _, layout = kernels_of(codec)
    g = int(np.ceil(np.log2(levels)))
    assert codec.bits == levels + 6 * g + 7
    nodes = []
    for family in (legal_family(levels, chance) for _ in range(6)):
        ends = [(2**i * a, 2**i * (a + b)) for i, a, b in family]
        for (i, a, b), own in zip(family, ends, strict=True):
            packed = kernel.pack(layout, i, a, b, *family[0])
            assert kernel.unpack(layout, packed) == (*own, *ends[0])
            assert (packed % 2**g, (packed >> g) % 2 ** (levels + g + 1)) == (i - 1, a - 1)
            nodes.append((packed, own, ends[0]))
    seen = set()
    for (a, u, top), (b, v, _) in itertools.product(nodes, repeat=2):
        d1 = top[0] <= v[0] and v[1] <= top[1] and v != top
        d2 = u[1] < v[0] or u == top
        assert codec.is_ancestor(a, b) is (d1 and d2)
        seen.add(d1 and d2)
    assert seen == {False, True}
