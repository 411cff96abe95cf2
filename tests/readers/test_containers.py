"""Parquet, workbooks, databases, label tables, and objects in memory."""

import io
import sqlite3

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import forebear
from forebear import ForebearError, Tree
from forebear.cli import main
from reader_helpers import edges, read, refusal

CHAIN = {"1": None, "2": "1", "3": "2"}
COLUMNS = {"id": [1, 2, 3], "parent": [None, 1, 2], "name": ["a", None, "c"], "tags": [[1], [], []]}
ROWS = [["id", "parent"], [1, None], [2, 1], [3, 2.0]]


def parquet(columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, row_group_size=2)
    return file.getvalue()


def workbook(number_format="General", **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
            for cell in sheet[sheet.max_row]:
                cell.number_format = number_format
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "source",
    [
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).set_index("id"),
        pd.DataFrame({**COLUMNS, "id": ["1", 2, 3.0]}).astype({"parent": "category"}),
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS),
        pa.table(COLUMNS),
        pa.record_batch(COLUMNS),
        io.BytesIO(parquet(COLUMNS)),
    ],
    ids=lambda source: type(source).__name__,
)
def test_typed_tables(source):
    tree = forebear.read(source)
    assert (edges(tree), tree.names.tolist()) == (CHAIN, ["a", "", "c"])


def test_bad_parquet():
    assert "truncated or damaged" in refusal(parquet(COLUMNS)[:-20])
    assert "row 2: the parent of '2'" in refusal(parquet({"id": [1, 2], "parent": [1, 5]}))
    rounded = {"id": [2**53, 2**53 + 1, 5], "parent": [None, None, float(2**53 + 1)]}
    assert "too large to be exact" in refusal(parquet(rounded))


def test_the_sheet_with_a_hierarchy_is_found():
    book = workbook(Notes=[["Read me"], ["a", "b"]], Data=[["Staff"], [], *ROWS])
    assert edges(read(book)) == CHAIN
    assert "sheet 'Data', row 5: id '2' is repeated" in refusal(workbook(Data=[*ROWS, [2, 1]]))
    assert "truncated" in refusal(book[:-30])


def test_two_sheets_need_a_choice():
    book = workbook(Old=ROWS[:2], New=ROWS)
    assert "'Old', 'New' each hold a hierarchy" in refusal(book)
    assert edges(read(book, sheet="new")) == CHAIN
    assert "'Old', 'New'" in refusal(book, sheet="Other")


def test_a_workbook_keeps_the_zeros_that_it_shows():
    assert read(workbook("00", Data=ROWS)).ids.tolist() == ["01", "02", "03"]


def test_a_database_table(tmp_path):
    database = sqlite3.connect(tmp_path / "shop.db")
    database.executescript(
        "PRAGMA journal_mode = WAL; CREATE TABLE notes (a, b); CREATE TABLE kinds (id, parent_id);"
        "INSERT INTO kinds VALUES (1, NULL), (2, 1), (3, '2');"
    )
    database.close()
    assert edges(forebear.read(tmp_path / "shop.db")) == CHAIN


@pytest.mark.parametrize("output", ["t.csv", "t.csv --raw", "t.tsv", "t.parquet", "t.sqlite"])
def test_a_label_table_gives_back_the_exact_text(output, tmp_path):
    ids = ["=1+1", "'=1+1", " a ", "a", "-1", "0", 'q"\r\n,', "\tx", "7.0", "7", "é", "Total"]
    original = {"id": ids, "parent": [None, *ids[:-2], None], "name": ids[::-1]}
    source = tmp_path / "source.parquet"
    source.write_bytes(parquet({**original, "label": [0] * 12, "codec": ["-"] * 12}))
    name, *flags = output.split()
    assert main(["label", str(source), "-o", str(tmp_path / name), *flags]) == 0
    tree = forebear.read(tmp_path / name)
    assert edges(tree) == dict(zip(ids, original["parent"], strict=True))
    assert tree.names.tolist() == original["name"]


def test_graphs():
    graph = nx.DiGraph([(1, 2), (2, 3)])
    graph.nodes[1]["name"] = "top"
    tree = forebear.read(graph)
    assert (edges(tree), tree.names.tolist()) == (CHAIN, ["top", "", ""])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (nx.DiGraph([(1, 3), (2, 3)]), "node '3': it has two parents"),
        (nx.DiGraph([(1, 2), (2, 1)]), "its own ancestor"),
        (nx.DiGraph([(1, 1)]), "its own parent"),
        (nx.DiGraph([(1, "1")]), "is repeated"),
        (nx.path_graph(3), "undirected"),
        (nx.DiGraph(), "empty"),
        (pd.DataFrame({"id": [], "parent": []}), "empty"),
        ([-1, 0], "source is a list"),
        (np.array([-1, 0]), "source is a ndarray"),
        ("no/such/file.csv", "no/such/file.csv: No such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_sources(source, message):
    with pytest.raises(ForebearError, match=message):
        forebear.read(source)


@pytest.mark.parametrize(
    "parents",
    [
        [None, 1, 2],
        ["", "1", 2],
        (parent for parent in (1, 1, 2)),
        np.array([-1, 1, 2]),
        np.array([np.nan, 1, 2]),
        pd.Series([pd.NA, 1, 2]),
        pl.Series([None, 1, 2]),
        pa.chunked_array([[0], [1, 2]]),
    ],
    ids=lambda parents: type(parents).__name__,
)
def test_from_edges(parents):
    assert edges(Tree.from_edges(range(1, 4), parents)) == CHAIN


def test_ids_and_names_are_read_only_arrays_of_str():
    tree = Tree.from_edges([" a", 2**70], [None, " a"], names=["x", None])
    assert (tree.ids.tolist(), tree.names.tolist()) == ([" a", str(2**70)], ["x", ""])
    assert not tree.ids.flags.writeable
    plain = Tree.from_parents([-1, 0])
    assert (plain.ids.tolist(), plain.names) == (["0", "1"], None)


@pytest.mark.parametrize(
    ("ids", "parents", "message"),
    [
        ([1, 2], [None], "ids has 2 entries, but parent_ids has 1"),
        ([], [], "ids is empty"),
        ("ab", [None, "a"], "ids is a str"),
        ([1, 2], [None, 3], "index 1: the parent of '2' is '3'"),
    ],
)
def test_bad_edges(ids, parents, message):
    with pytest.raises(ForebearError, match=message):
        Tree.from_edges(ids, parents)
