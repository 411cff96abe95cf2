"""`--ids integer`, and format 2."""

from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet

import forebear as library
from processes import run_sql
from reader_helpers import read_columns
from table_helpers import refusal, succeed

NUMBERED = Path(__file__).with_name("golden") / "numbered.csv"
TOP, BOTTOM = str(2**63 - 1), str(-(2**63))


def test_every_command_reads_them(tmp_path, extension):
    table = tmp_path / f"labels.{extension}"
    succeed("label", NUMBERED, "--ids", "integer", "-o", table)
    assert library.read(table).ids.tolist() == [TOP, BOTTOM, "0", "-1", "7"]
    assert library.read(table).parents.tolist() == [-1, 0, 1, 2, -1]
    assert succeed("query", table, "--", TOP, -1) == "true\n"
    assert succeed("ancestors", table, "Lions").split() == [TOP, BOTTOM, "0"]
    assert succeed("descendants", table, TOP, "--names").startswith(f"{BOTTOM}\t=1+1\n0\tCats\n")
    assert succeed("audit", table).startswith("ok: 5 nodes")
    assert succeed("sql", table, "--dialect", "sqlite", "--under", 0).startswith("(`label` >= ")
    for other in "07", "7.0", "+7":
        assert "unknown node" in refusal("query", table, other, 0)


def test_relabelling_in_place_keeps_them_until_told(tmp_path, extension):
    table = tmp_path / f"labels.{extension}"
    succeed("label", NUMBERED, "--ids", "integer", "-o", table)
    for flags, marked in ([], True), (["--ids", "text"], False):
        succeed("label", table, "-o", table, *flags)
        assert ("forebear_format" in read_columns(table).names) == marked


@pytest.mark.parametrize("id", ["007", "-0", "+7", "7.0", "1e3", "x", "٧", str(2**63), "9" * 30])
def test_an_id_that_would_change_is_refused(tmp_path, id):
    (tmp_path / "tree.csv").write_text(f"id,parent\n1,\n{id},1\n", "utf-8")
    flags = "--ids", "integer", "-o", tmp_path / "labels.db"
    assert f"the id '{id}' would not come back" in refusal("label", tmp_path / "tree.csv", *flags)
    assert not (tmp_path / "labels.db").exists()


def test_they_are_stored_as_integers_and_a_join_uses_the_index(tmp_path):
    for name in "labels.parquet", "labels.db":
        succeed("label", NUMBERED, "--ids", "integer", "-o", tmp_path / name)
    schema = parquet.read_schema(tmp_path / "labels.parquet")
    assert schema.field("id").type == schema.field("parent").type == pa.int64()
    join = "SELECT name, parent FROM sales CROSS JOIN labels ON labels.id = sales.item"
    sales = "CREATE TABLE sales (item INTEGER); INSERT INTO sales VALUES (0)"
    assert run_sql(tmp_path / "labels.db", sales, join) == [("Cats", -(2**63))]
    *_, step = run_sql(tmp_path / "labels.db", query=f"EXPLAIN QUERY PLAN {join}")[-1]
    assert step.endswith("USING INDEX forebear_labels_id (id=?)")
