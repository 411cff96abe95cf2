"""Paths that are real lists, as in a PostgreSQL array or a MongoDB document."""

import io
import json

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import forebear
from reader_helpers import read, refusal
from table_helpers import forebear as run

PARENTS = [-1, 0, 1, 0]
TABLES = [
    {"id": [5, 6, 7, 8], "path": [[5], [5, 6], [5, 6, 7], [5, 8]]},
    {"id": [5, 6, 7, 8], "ancestor_ids": [None, [5], [5, 6], [5]]},
    {"_id": list("abcd"), "ancestors": [[], ["a"], ["a", "b"], ["a"]]},
    {"path": [["A, B"], ["A, B", "I/O"], ["A, B", "I/O", "é"], ["A, B", "é"]], "n": [1, 1, 2, 1]},
]


def parquet(table):
    pq.write_table(table, file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("columns", TABLES)
def test_lists_are_read_from_every_source(columns):
    table = pa.table(columns)
    trees = [forebear.read(each) for each in (table, table.to_pandas(), pl.from_arrow(table))]
    trees += read(parquet(table)), read(json.dumps(table.to_pylist()))
    assert [tree.parents.tolist() for tree in trees] == [PARENTS] * 5


@pytest.mark.parametrize("ids", [[5, 6, 7, 8], list("abcd")])
def test_a_repaired_list_is_a_list(ids, tmp_path):
    a, b, c, _ = ids
    columns = {"id": ids, "parent_id": [None, a, b, a], "ancestors": [[], [a], [a, b], [a]]}
    right, stale = pa.table(columns), pa.table(columns | {"ancestors": [[], [a], [a], [a]]})
    assert forebear.audit(stale)["id"].to_pylist() == [str(c)]
    assert forebear.repair(stale) == right
    assert forebear.repair(pl.from_arrow(stale)).equals(pl.from_arrow(right))
    mended = forebear.repair(stale.to_pandas())["ancestors"]
    assert list(map(list, mended)) == columns["ancestors"]

    (file := tmp_path / "t.parquet").write_bytes(parquet(stale))
    assert run("repair", file, "-o", file).status == 0
    assert pq.read_table(file).to_pydict() == columns
    (file := tmp_path / "t.json").write_text(json.dumps(stale.to_pylist()))
    assert run("repair", file, "-o", file).status == 0
    assert json.loads(file.read_text()) == right.to_pylist()


def test_the_ancestors_of_a_graph_are_no_path():
    ancestors = {"a": [], "b": [], "c": ["a", "b"], "d": ["b", "a", "c"]}
    refusal(json.dumps([{"id": id, "ancestors": above} for id, above in ancestors.items()]))


@pytest.mark.parametrize("steps", [["x" * 10_000] * 200, [1] * 200_000])
def test_lists_are_measured_before_they_are_decoded(steps):
    assert "--max-bytes" in refusal(parquet(pa.table({"path": [steps]})), max_bytes=10**6)
