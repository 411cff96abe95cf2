"""`forebear.diff` and `forebear diff`, against a comparison of two dictionaries."""

import itertools

import pyarrow as pa
import pytest

import forebear
import small_forests
from forebear import ForebearError, Tree


def tree_of(version):
    """A version is {id: (parent's id, name)}."""
    parents, names = zip(*version.values(), strict=True)
    return Tree.from_edges(list(version), parents, names=names)


def expected(old, new):
    both = [id for id in new if id in old]
    return [
        *((id, "added", None, new[id][0]) for id in new if id not in old),
        *((id, "removed", old[id][0], None) for id in old if id not in new),
        *((id, "moved", old[id][0], new[id][0]) for id in both if old[id][0] != new[id][0]),
        *((id, "renamed", old[id][0], new[id][0]) for id in both if old[id][1] != new[id][1]),
    ]


def rows(table):
    assert table.column_names == ["id", "change", "old_parent", "new_parent"]
    return [tuple(row.values()) for row in table.to_pylist()]


def versions(ids, names):
    for parents in small_forests.forests(3):
        above = [None if parent < 0 else ids[parent] for parent in parents]
        version = dict(zip(ids, zip(above, names, strict=False), strict=False))
        yield version, tree_of(version)


@pytest.mark.parametrize("spell", [int, "n{}".format], ids=["integers", "text"])
def test_every_pair_of_small_forests(spell):
    olds = list(versions([spell(id) for id in (1, 2, 3)], "abc"))
    for ids in (1, 2, 3), (3, 1, 2), (2, 4, 1), (5, 4, 3):
        news = versions([spell(id) for id in ids], "aba")
        for (old, old_tree), (new, new_tree) in itertools.product(olds, news):
            assert rows(forebear.diff(old_tree, new_tree)) == expected(old, new)


def test_ids_are_integers_only_if_all_are():
    numbers, padded = Tree.from_edges([7, 8], [None, 7]), Tree.from_edges([7, "08"], [None, 7])
    assert rows(forebear.diff(numbers, padded)) == [
        ("08", "added", None, "7"),
        ("8", "removed", "7", None),
    ]
    same = forebear.diff(numbers, numbers)
    assert (len(same), same["id"].type, same["new_parent"].type) == (0, pa.int64(), pa.int64())


def test_names_count_only_where_both_versions_have_them():
    named, bare = Tree.from_edges(["a"], [None], names=["A"]), Tree.from_edges(["a"], [None])
    assert len(forebear.diff(named, bare)) == len(forebear.diff(bare, named)) == 0


def test_sources_are_read_and_must_have_ids(tmp_path):
    (tmp_path / "old.csv").write_text("id,parent\n1,\n2,1\n")
    (tmp_path / "new.nwk").write_text("(a,b)c;")
    frame = pa.table({"id": [1, 2], "parent": [2, None]})
    found = rows(forebear.diff(tmp_path / "old.csv", frame))
    assert found == [(1, "moved", None, 2), (2, "moved", 1, None)]
    with pytest.raises(ForebearError, match=r"^new has no ids"):
        forebear.diff(frame, tmp_path / "new.nwk")
