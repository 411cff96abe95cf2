"""A tree holds its own copy of the parents that it was given, or they are refused."""

import numpy as np
import pyarrow as pa
import pytest

from forebear import tree as trees
from forebear.arrays import unsigned
from forebear.errors import BugError, ForebearError
from forebear.tree import Stats, Tree, id_column, ids_are_positions, stats, topology, with_text


def test_the_parents_are_a_read_only_copy():
    for kind in np.int32, np.int64:
        given = np.array([2, -1, 1], kind)
        tree = Tree.from_parents(given)
        given[0] = 1
        assert (tree.parents.tolist(), tree.parents.dtype) == ([2, -1, 1], np.int32)
        assert (len(tree), repr(tree)) == (3, "<Tree of 3 nodes>")
    assert not Tree([-1, -1]).parents.flags.writeable
    assert Tree(np.ma.array([-1, 0])).parents.tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[-1], [0, 0]], "flat sequence of integers"),
        ([[-1]], "not of shape"),
        ([], "is empty"),
        ([-1, 0, 0, 0, 0], "the limit is 4"),
        (np.ma.array([-1, 0], mask=[False, True]), r"parents\[1\] is masked"),
        ([-1.0], "not float64"),
        ([-1, 0, -2], r"parents\[2\] is -2"),
        ([-1, 2, 3], r"parents\[2\] is 3"),
        ([-1, 0, 0, 2**32], r"parents\[3\] is 4294967296"),
    ],
)
def test_what_is_no_list_of_parents_is_refused(given, message, monkeypatch):
    monkeypatch.setattr(trees, "MAX_NODES", 4)
    with pytest.raises(ForebearError, match=message):
        Tree(given)


def test_a_copy_that_differs_is_a_bug(monkeypatch):
    monkeypatch.setattr(np, "int32", np.int8)
    with pytest.raises(BugError, match="differs from those given"):
        Tree(range(-1, 200))


def test_only_a_tree_has_a_topology():
    with pytest.raises(ForebearError, match="is a list, not a Tree"):
        topology([-1])


def test_stats_leave_out_a_forests_unseen_root():
    assert stats(Tree([-1])) == Stats(1, 1, 1, 0, 0)
    assert stats(Tree([-1, 0, 0, 2])) == Stats(4, 1, 2, 2, 4)
    assert stats(Tree([-1, -1, 1, 2, -1])) == Stats(5, 3, 3, 2, 3)


def test_with_no_text_a_nodes_id_is_its_number():
    tree = Tree([-1, 0])
    assert (tree.ids.tolist(), tree.names, ids_are_positions(tree)) == (["0", "1"], None, False)
    assert ids_are_positions(with_text(Tree([-1])))


def test_text_is_built_once_and_kept():
    ids, names = (pa.array([each], pa.large_string()) for each in ("id", "name"))
    tree = with_text(with_text(Tree([-1]), ids=[ids].pop), names=names)
    assert id_column(with_text(tree)) is id_column(tree) is ids
    assert trees.name_column(tree) is names
    assert (tree.ids.tolist(), tree.names.tolist()) == (["id"], ["name"])
    assert not ids_are_positions(tree)
    assert not tree.ids.flags.writeable


def test_unsigned_nodes_are_the_same_memory():
    nodes = np.array([-1, 5], np.int32)
    assert (unsigned(nodes).tolist(), unsigned(nodes).base is nodes) == ([2**32 - 1, 5], True)
