"""Ids and names come back exactly, from every container."""

import gzip
import sqlite3
from contextlib import closing

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

import forebear as library
from forebear.storage import formulas
from table_helpers import forebear, read_csv, succeed

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=x", "\rx", " =x", "＝x", "-", '=a,"b"']
AWKWARD = [
    *FORMULAS,
    *("'=1+1", "''=1+1", "'", "''", "'plain", "'-1", "-1", "+1", "-1.5", "0", "1", "01", "1.0"),
    *("NA", "NULL", "null", "NaN", "\\N", " a", "a ", "a", " ", "a\nb", "a\r\nb", "a\n\nb", "\n"),
    *(
        '"',
        '"q"',
        "a,b",
        "a;b",
        "a\tb",
        "#c",
        "é",
        "e\u0301",
        "\ufeffx",
        "🌳",
        "a\0b",
        "id",
        "\x1a",
    ),
]


def write_path(texts, path, raw=False):
    """Each text is an id, the parent of the next, and with one more character a name."""
    names = [f"{text}\x1a" for text in texts]
    parents = ["", *texts[:-1]]
    exact = pa.table(
        {"id": texts, "parent": parents, "label": texts, "codec": texts, "name": names}
    )
    tree = library.read(exact)
    library.write_labels(tree, library.label(tree), path, raw=raw)
    return names


@pytest.mark.parametrize("raw", [False, True])
def test_round_trip(tmp_path, extension, raw):
    path = tmp_path / f"labels.{extension}"
    names = write_path(AWKWARD, path, raw)
    tree = library.read(path)
    assert (tree.ids.tolist(), tree.names.tolist()) == (AWKWARD, names)
    assert tree.parents.tolist() == list(range(-1, len(AWKWARD) - 1))
    succeed("audit", path)
    for row in range(1, len(AWKWARD)):
        assert succeed("query", path, "--", AWKWARD[row - 1], names[row]) == "true\n"
        assert succeed("query", path, "--", AWKWARD[row], names[row]) == "false\n"


@pytest.mark.parametrize("texts", [AWKWARD, ["'=x", "y"], ["=x", "y"]])
def test_raw_cells_are_as_given_to_any_reader(tmp_path, texts):
    write_path(texts, tmp_path / "raw.csv", raw=True)
    rows = read_csv(tmp_path / "raw.csv")
    assert list(rows[0]) == ["id", "parent", "label", "codec", "name"]
    assert [row["id"] for row in rows] == texts
    assert succeed("query", tmp_path / "raw.csv", "--", *texts[:2]) == "true\n"


@pytest.mark.parametrize("raw", [False, True])
def test_spaces_after_the_commas_are_no_part_of_the_text(tmp_path, raw):
    texts = ["a", " a", "a ", "=x", "'=x", "b c"]
    names = write_path(texts, path := tmp_path / "labels.csv", raw)
    path.write_text(path.read_text().replace(",", ", "))
    tree, _ = library.read_labels(path)
    assert (tree.ids.tolist(), tree.names.tolist()) == (texts, names)


def test_formulas_are_neutralised_and_numbers_are_not(tmp_path):
    plain = ["-1", "+1.5", "'plain", "a=b"]
    write_path([*FORMULAS, *plain], tmp_path / "labels.csv")
    rows = read_csv(tmp_path / "labels.csv")
    assert [row["id"] for row in rows] == [*(f"'{text}" for text in FORMULAS), *plain]
    assert (rows[1]["parent"], rows[0]["name"]) == ("'=1+1", "'=1+1\x1a")


def test_the_notice_and_the_raw_flag(tmp_path):
    (tmp_path / "tree.csv").write_text("id,parent,name\n1,,=2+2\n2,1,four\n")
    safe, raw = (forebear("label", tmp_path / "tree.csv", *flags) for flags in ([], ["--raw"]))
    assert ",'=2+2\n" in safe.out
    assert "neutralised 1 cell" in safe.err
    assert ",=2+2\n" in raw.out
    assert "neutralised" not in raw.err


def test_other_containers_hold_the_text_itself(tmp_path):
    for name in "labels.parquet", "labels.sqlite":
        write_path(AWKWARD, tmp_path / name)
    stored = parquet.read_table(tmp_path / "labels.parquet")
    assert stored["id"].to_pylist() == AWKWARD
    assert stored["parent"].to_pylist() == [None, *AWKWARD[:-1]]
    with closing(sqlite3.connect(tmp_path / "labels.sqlite")) as database:
        rows = database.execute("SELECT id, parent FROM labels ORDER BY rowid").fetchall()
    assert rows == list(zip(AWKWARD, [None, *AWKWARD[:-1]], strict=True))


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("'=+-@ \t\n1.a", max_size=5)))
def test_restore_undoes_neutralise(texts):
    stored = formulas.neutralise(pa.array(texts, pa.large_string()))
    assert formulas.restore(stored).to_pylist() == texts
    for cell in stored.to_pylist():
        if cell.lstrip()[:1] in set("=+-@"):
            float(cell)


def test_many_batches_and_a_very_long_cell(tmp_path):
    texts = [*map(str, range(140_000)), "x" * 200_000 + "\r\n"]
    write_path(texts, tmp_path / "labels.csv.gz")
    assert gzip.decompress((tmp_path / "labels.csv.gz").read_bytes()).count(b"compact:") == len(
        texts
    )
    assert succeed("query", tmp_path / "labels.csv.gz", "139999", texts[-1]) == "true\n"
    assert succeed("descendants", tmp_path / "labels.csv.gz", "139998").startswith('139999\n"xx')
