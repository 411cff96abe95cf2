"""The O(n log n) audits must find exactly what trying every pair finds."""

import itertools
from random import Random

import numpy as np
import pyarrow as pa
import pytest

import forebear
from forebear.codec import kernels_of
from forebear.comparing.labels import audit_labels
from forebear.hierarchy.encodings.nested_sets import NestedSets
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.pairs import judge_sets
from forebear.hierarchy.spec import Origin, Role, Spec
from forebear.schemes import NAMES
from forebear.storage.context import Context
from forebear.storage.options import Options
from forebear.storage.table import Table
from marks import slow_if
from table_helpers import ancestor_pairs, nested_sets, random_parents

EVERY_PAIR = 10**6


def damage(random, values, bits):
    row, other = random.randrange(len(values)), random.randrange(len(values))
    match random.randrange(6):
        case 0:
            values[row], values[other] = values[other], values[row]
        case 1:
            values[row] ^= 1 << random.randrange(bits)
        case 2:
            values[row] += random.choice([-2, -1, 1, 2])
        case 3:
            values[row] = values[other]
        case 4:
            values[row] = random.getrandbits(bits)
        case 5:
            values[row] = random.choice([-1, 0, 1 << bits, (1 << bits) - 1])


def move_a_node(random, parents):
    node, below = random.randrange(len(parents)), ancestor_pairs(parents)
    places = [new for new in range(-1, len(parents)) if new != node and (node, new) not in below]
    parents[node] = random.choice(places)


def wrong_answers(parents, rows, decide):
    truth = ancestor_pairs(parents)
    return [
        (u, v, stored)
        for u, v in itertools.product(rows, rows)
        if (stored := decide(u, v)) != ((u, v) in truth)
    ]


def is_ok(findings):
    return not findings.bad and not findings.misjudging


def flagged(findings):
    return {int(row) for each in findings.bad for row in each.rows}


@pytest.mark.parametrize("scheme", slow_if(lambda name: name not in ("fk", "compact"), NAMES))
def test_labels(scheme):
    random, verdicts = Random(scheme), []
    for _ in range(500):
        count = random.randint(1, 40)
        parents = random_parents(random, count, forest=random.random() < 0.3)
        capacity = random.choice([None, None, 64, 5000])
        labeling = forebear.label(forebear.Tree.from_parents(parents), scheme, capacity=capacity)
        labels, codec = labeling.labels.tolist(), labeling.codec
        for _ in range(random.choice([0, 1, 1, 3, 20])):
            if random.random() < 0.25:
                move_a_node(random, parents)
            else:
                damage(random, labels, codec.bits)
        present = [random.random() > 0.02 for _ in labels]

        kernels, layout = kernels_of(codec)
        held = [row for row in range(count) if present[row]]
        usable = [
            row
            for row in held
            if 0 <= labels[row] < 2**codec.bits and kernels.well_formed(layout, labels[row])
        ]
        repeated = {v for u, v in itertools.combinations(usable, 2) if labels[u] == labels[v]}
        wrong = wrong_answers(parents, usable, lambda u, v: codec.is_ancestor(labels[u], labels[v]))  # noqa: B023

        tree = forebear.Tree.from_parents(parents)
        for limit in 3, EVERY_PAIR:
            findings = audit_labels(tree, codec, np.array(labels), np.array(present), str, limit)
            assert findings.pairs == wrong[:limit]
            assert findings.misjudging == len({u for u, _, _ in wrong})
            assert flagged(findings) == set(held) - set(usable) | repeated
        verdicts.append(is_ok(findings))
    assert 50 < sum(verdicts) < 300


def properly_nested(parents, left, right, trees):
    """Whether every usual way to query nested sets, strict or not, gives the parent column."""
    tests = [
        lambda u, v: left[u] < left[v] < right[u],
        lambda u, v: left[u] < left[v] and right[v] < right[u],
        lambda u, v: u != v and left[u] <= left[v] <= right[u],
        lambda u, v: u != v and left[u] <= left[v] and right[v] <= right[u],
    ]
    rows = range(len(parents))
    return all(left[row] < right[row] for row in rows) and not any(
        wrong_answers(parents, rows, lambda u, v, test=test: trees[u] == trees[v] and test(u, v))
        for test in tests
    )


def audit_sets(parents, left, right, trees):
    columns = pa.table({"lft": left, "rgt": right, "menu": trees})
    table, forest = Table.of_table(columns, Context("t", Options())), Forest(np.array(parents))
    sets = NestedSets(table, Spec(), Role("left", (0, 1, 2), Origin.FLAG), forest)
    return judge_sets(sets, forest, EVERY_PAIR)


def test_nested_sets():
    random, verdicts = Random(1), []
    for _ in range(1500):
        parents = random_parents(random, random.randint(4, 14), forest=True)
        left, right, trees = nested_sets(parents, per_tree=random.random() < 0.5)
        stretch = random.choice([1, 1, 3])
        left, right = [end * stretch for end in left], [end * stretch for end in right]
        for _ in range(random.choice([0, 1, 1, 2])):
            if random.random() < 0.2:
                move_a_node(random, parents)
            else:
                damage(random, random.choice([left, right, right, trees]), 5)
        leaves = set(range(len(parents))) - set(parents)
        if 2 * sum(left[leaf] == right[leaf] for leaf in leaves) > len(leaves):
            continue  # This is the other convention now.
        findings = audit_sets(parents, left, right, trees)
        assert is_ok(findings) == properly_nested(parents, left, right, trees)
        truth = ancestor_pairs(parents)
        for u, v, stored in findings.pairs:
            assert stored != ((u, v) in truth)
            start = trees[u] == trees[v] and left[u] < left[v]
            assert stored in {start and left[v] < right[u], start and right[v] < right[u]}
        verdicts.append(is_ok(findings))
    assert 300 < sum(verdicts) < 1000


def test_preorder_numbers_with_the_last_descendant():
    parents, left, trees = [-1, 0, 1, 1, 0], [0, 1, 2, 3, 4], [0] * 5
    assert is_ok(audit_sets(parents, left, [4, 3, 2, 3, 4], trees))
    assert audit_sets(parents, left, [4, 2, 2, 3, 4], trees).pairs == [(1, 3, False)]
    assert is_ok(audit_sets([-1, 0], [1, 2], [2, 2], [0, 0]))
    assert audit_sets(parents, left, [4, 4, 2, 3, 4], trees).pairs == [(1, 4, True)]


def test_ends_at_the_limits_of_a_bigint():
    left, right = [-(2**63), 0, 2], [2**63 - 1, 1, 2**63 - 2]
    assert is_ok(audit_sets([-1, 0, 0], left, right, [0] * 3))
    assert audit_sets([-1, 0, 1], left, right, [0] * 3).pairs == [(1, 2, False)]
