"""Every small forest, convention, single stale edit and container: the repair gives a healthy
table, and touches nothing else. A seeded share runs by default, and all with FOREBEAR_SWEEP=all.
Some of either are slow tests, which `-m ""` includes.
"""

import itertools
import os
from random import Random

import pytest

from container_helpers import CONTAINERS, with_columns
from marks import in_two_parts

MOST_NODES = 4
SHARE = os.environ.get("FOREBEAR_SWEEP", "2")  # For each convention and container.
# A sound tree beside each forest shows the table's conventions, which one row would not.
BESIDE = {21: None, 22: 21, 23: 22, 24: 22, 25: 21, 26: 25}


def forests():
    """Each ordered forest once, as each node's parent, with the nodes in outline order."""
    level = [{1: None}]
    for _ in range(MOST_NODES):
        yield from level
        level = [
            forest | {len(forest) + 1: parent}
            for forest in level
            for parent in [None, *line(forest, len(forest))]
        ]


def line(forest, node):
    return [*line(forest, forest[node]), node] if node else []


def below(forest, node):
    return [each for each in forest if node in line(forest, each)[:-1]]


def children(forest, node):
    return [each for each in forest if forest[each] == node]


def ends(forest, node, among):
    left = 1 + 2 * among.index(node) - (len(line(forest, node)) - 1)
    return left, left + 2 * len(below(forest, node)) + 1


def id_paths(forest, node):
    steps = line(forest, node)
    return {"path": "/".join(map(str, steps)), "depth": len(steps) - 1}


def ancestry(forest, node):
    return {"ancestry": "/".join(map(str, line(forest, node)[:-1])) or None}


def name_paths(forest, node):
    return {"path": " > ".join(map(name_of, line(forest, node)))}


def treebeard(forest, node):
    steps = [children(forest, forest[each]).index(each) + 1 for each in line(forest, node)]
    path = "".join(f"{step:04}" for step in steps)
    return {"path": path, "depth": len(steps), "numchild": len(children(forest, node))}


def mptt(forest, node):
    root = line(forest, node)[0]
    left, right = ends(forest, node, [root, *below(forest, root)])
    return {"lft": left, "rght": right, "tree_id": root, "level": len(line(forest, node)) - 1}


def nested_sets(forest, node):
    return dict(zip(("lft", "rgt"), ends(forest, node, list(forest)), strict=True))


def name_of(node):
    return ["Café", 'the "x"', "a,b", "<&", "back\\slash"][node % 5] + f" {node}"


def rows_of(forest, convention):
    return [
        {"id": node, "name": name_of(node), "parent_id": parent} | convention(forest, node)
        for node, parent in forest.items()
    ]


def pairs_of(forest):
    return [
        {"ancestor_id": above, "descendant_id": node, "generations": steps}
        for node in forest
        for steps, above in enumerate(reversed(line(forest, node)))
    ]


def stale_tables(small, convention):
    forest = small | BESIDE
    rows, derived = rows_of(forest, convention), list(convention(forest, 1))
    for at, node in enumerate(small):
        rest = rows[:at], rows[at + 1 :]
        for parent in {None, *small} - {node, small[node], *below(small, node)}:
            yield [*rest[0], rows[at] | {"parent_id": parent}, *rest[1]]
        for name, value in itertools.product(derived, (None, rows[-1])):
            yield [*rest[0], rows[at] | {name: value and value[name]}, *rest[1]]
        yield [*rows, {"id": 9, "name": name_of(9), "parent_id": node} | dict.fromkeys(derived)]
        if not below(small, node):
            yield [*rest[0], *rest[1]]


def stale_closures(small):
    """The pairs at distance 1 are the tree, so they stay."""
    rows = pairs_of(small | BESIDE)
    for at, row in enumerate(rows):
        if row["descendant_id"] in small and row["generations"] > 1:
            yield rows[:at] + rows[at + 1 :]
            yield [*rows[:at], row | {"generations": 7}, *rows[at + 1 :]]
    for node in filter(small.get, small):
        yield [{"ancestor_id": 22, "descendant_id": node, "generations": 2}, *rows]


def assert_healthy(rows, convention):
    """Siblings may be in any order, and numbers may have gaps where the convention allows."""
    row = {each["id"]: each for each in rows}
    forest = {node: each["parent_id"] for node, each in row.items()}
    free = {treebeard: {"path"}, mptt: {"lft", "rght", "tree_id"}, nested_sets: {"lft", "rgt"}}
    for node in forest:
        for name, value in convention(forest, node).items():
            if name not in free.get(convention, ()):
                assert str(row[node][name]) == str(value)
    for u, v in itertools.permutations(forest, 2):
        above, one, other = u in line(forest, v), row[u], row[v]
        if convention is treebeard:
            assert len(str(one["path"])) == 4 * one["depth"]
            assert str(other["path"]).startswith(str(one["path"])) == above
        elif convention in (mptt, nested_sets):
            right = "rght" if convention is mptt else "rgt"
            together = one.get("tree_id") == other.get("tree_id")
            assert (together and one["lft"] <= other["lft"] <= one[right]) == above
            assert not above or other["lft"] < other[right] < one[right]
            if convention is mptt:
                assert together == (line(forest, u)[0] == line(forest, v)[0])
                assert one[right] - one["lft"] == 2 * len(below(forest, u)) + 1


# No heading makes these certain, so without flags a fault in them is a question.
DECLARED = {
    name_paths: ("--path", "path", "--step", " > "),
    id_paths: ("--depth", "depth", "--convention", "from-0"),
}


def share(cases, seed):
    return cases if SHARE == "all" else Random(seed).sample(cases, min(int(SHARE), len(cases)))


@pytest.mark.parametrize("kind", CONTAINERS)
@pytest.mark.parametrize(
    "convention", [id_paths, ancestry, name_paths, treebeard, mptt, nested_sets]
)
@in_two_parts
def test_a_table_of_nodes(kind, convention, part, tmp_path):
    container, derived = kind(tmp_path), convention(BESIDE, 21).keys()
    cases = [rows for small in forests() for rows in stale_tables(small, convention)]
    for rows in part(share(cases, kind.__name__ + convention.__name__)):
        paths = [row["path"] for row in rows if row.get("path")]
        if kind.__name__ == "WithoutRowid" and len(set(paths)) < len(paths):
            continue  # Its unique index would not have let that in.
        container.save(with_columns(rows, dict(kind.bystanders)))
        before = container.load()
        container.repair(*DECLARED.get(convention, ()))
        after = container.load()
        assert_healthy(after, convention)
        for old, new in zip(before, after, strict=True):
            assert repr(old | dict.fromkeys(derived)) == repr(new | dict.fromkeys(derived))
        if not kind.__name__.endswith("sv"):  # In CSV, quotes are no type.
            for name in derived:
                assert {type(row[name]) for row in after} <= {type(row[name]) for row in before}


@pytest.mark.parametrize("kind", [kind for kind in CONTAINERS if kind.resizes])
def test_a_closure_table(kind, tmp_path):
    container = kind(tmp_path)
    cases = [(small, rows) for small in forests() for rows in stale_closures(small)]
    for small, rows in share(cases, kind.__name__):
        container.save(rows)
        container.repair()
        assert sorted(map(repr, container.load())) == sorted(map(repr, pairs_of(small | BESIDE)))


def test_the_forests_are_counted_by_the_catalan_numbers():
    assert len({tuple(forest.values()) for forest in forests()}) == 1 + 2 + 5 + 14
