"""`forebear.to_table` and `forebear.read_labels`."""

from pathlib import Path

import polars as pl
import pyarrow as pa
import pytest

import forebear
from forebear.schemes import NAMES
from table_helpers import ancestor_pairs, read_csv, write_csv

PARENTS = [-1, 0, 1, 1, 2, 0, 5, -1, 7]


def test_ids_are_integers_only_if_all_are_plain():
    tree = forebear.Tree.from_edges([5, -2, 9], [None, 5, -2], names=list("abc"))
    table = forebear.to_table(tree, labeling := forebear.label(tree))
    assert table.to_pydict() == {
        "id": [5, -2, 9],
        "parent": [None, 5, -2],
        "label": labeling.labels.tolist(),
        "codec": [str(labeling.codec)] * 3,
        "name": list("abc"),
    }
    assert table["id"].type == table["parent"].type == pa.int64()
    tree = forebear.Tree.from_edges(["5", "007"], [None, "5"])
    assert forebear.to_table(tree, forebear.label(tree))["id"].to_pylist() == ["5", "007"]


def test_another_trees_labels_make_no_table():
    with pytest.raises(forebear.ForebearError, match="not this tree's"):
        forebear.to_table(forebear.Tree([-1, 0, 0]), forebear.label(forebear.Tree([-1, 0, 1])))


@pytest.mark.parametrize("scheme", NAMES)
def test_labels_come_back_from_files_and_frames(scheme, extension, tmp_path):
    tree = forebear.Tree(PARENTS)
    labeling = forebear.label(tree, scheme)
    forebear.write_labels(tree, labeling, path := tmp_path / f"t.{extension}")
    table = forebear.to_table(tree, labeling)
    for source in path, table, table.to_pandas(), pl.DataFrame(table):
        found, stored = forebear.read_labels(source)
        assert (found.parents.tolist(), stored.codec) == (PARENTS, labeling.codec)
        assert stored.labels.tolist() == labeling.labels.tolist()
        assert stored.labels.dtype == labeling.labels.dtype


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("golden/kept/*")), ids=str)
def test_every_stored_table_is_read(path):
    tree, labeling = forebear.read_labels(path)
    labels = list(enumerate(labeling.labels.tolist()))
    said = {(u, v) for u, a in labels for v, b in labels if labeling.codec.is_ancestor(a, b)}
    assert said == ancestor_pairs(tree.parents.tolist())


@pytest.mark.parametrize("scheme", NAMES)
def test_labels_that_their_parents_contradict_are_not_given(scheme, tmp_path):
    tree = forebear.Tree(PARENTS)
    forebear.write_labels(tree, forebear.label(tree, scheme), path := tmp_path / "t.csv")
    *rows, last = read_csv(path)
    with pytest.raises(forebear.ForebearError, match="do not agree with its parents"):
        forebear.read_labels(write_csv(path, [*rows, last | {"parent": "0"}]))


def test_stored_labels_can_be_updated(tmp_path):
    tree = forebear.Tree(PARENTS)
    forebear.write_labels(tree, before := forebear.label(tree, editable=True), tmp_path / "t.db")
    after = forebear.update(*forebear.read_labels(tmp_path / "t.db"), forebear.Tree([*PARENTS, 3]))
    assert after.labels[:-1].tolist() == before.labels.tolist()
