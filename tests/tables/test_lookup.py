"""`query`, `descendants` and `ancestors`."""

import itertools
import re
import subprocess
import sys
from random import Random

import pytest

from forebear.schemes import NAMES
from processes import run_sql
from table_helpers import (
    ancestor_pairs,
    forebear,
    random_parents,
    read_csv,
    refusal,
    succeed,
    write_csv,
)


@pytest.fixture
def table(animals, tmp_path):
    succeed("label", animals, "-o", tmp_path / "labels.csv")
    return tmp_path / "labels.csv"


@pytest.mark.parametrize("scheme", NAMES)
def test_every_answer(tmp_path, scheme, extension):
    parents = random_parents(Random(scheme + extension), 25, forest=True)
    rows = [{"id": node, "parent": "" if up < 0 else up} for node, up in enumerate(parents)]
    table = tmp_path / f"labels.{extension}"
    succeed("label", write_csv(tmp_path / "tree.csv", rows), "-o", table, "--scheme", scheme)
    truth, pairs = ancestor_pairs(parents), list(itertools.product(range(25), repeat=2))
    (tmp_path / "pairs").write_text("".join(f"{u},{v}\n" for u, v in pairs))
    answers = succeed("query", table, "--pairs", tmp_path / "pairs").split()
    assert answers == [str(pair in truth).lower() for pair in pairs]
    for node in range(0, 25, 4):
        below = succeed("descendants", table, node).split()
        assert below == [str(v) for v in range(25) if (node, v) in truth]
        chain = [-1, *map(int, succeed("ancestors", table, node).split()), node]
        assert [parents[each] for each in chain[1:]] == chain[:-1]


def test_ids_and_names(tmp_path, extension):
    (tmp_path / "tree.csv").write_text("id,parent,name\n1,,top\n2,1,twin\n3,1,twin\n4,2,1\n5,2,\n")
    table = tmp_path / f"labels.{extension}"
    succeed("label", tmp_path / "tree.csv", "-o", table)
    assert forebear("query", table, "top", 4) == (0, "true\n", "")
    assert succeed("query", table, 4, 4) == "false\n"
    assert "one node's id and another's name" in refusal("query", table, 1, 2)
    assert "give one of the ids '2', '3'" in refusal("query", table, "top", "twin")
    for unknown in "01", "Top", "", "\udcff", "' OR 1 --":
        assert "unknown node" in refusal("query", table, "top", unknown)
        assert "unknown node" in refusal("query", table, unknown, unknown)
        assert "unknown node" in refusal("descendants", table, unknown)
    assert succeed("ancestors", table, 5, "--names") == "1\ttop\n2\ttwin\n"
    assert succeed("descendants", table, 5) == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"id": "1"}, "the id '1' is ambiguous"),
        ({"label": ""}, "id '7' has '', which is not a label"),
        ({"label": "-4"}, "not a label"),
        ({"label": "0x10"}, "not a label"),
        ({"label": str(2**40)}, "not a label"),
        ({"label": "9" * 19}, "not a label"),
        ({"codec": "fk:3"}, "different codecs"),
    ],
)
def test_damage_is_an_error(table, change, message):
    *rows, last = read_csv(table)
    write_csv(table, [*rows, last | change])
    assert message in refusal("query", table, 1, "Lions")


def test_what_is_not_a_label_table(animals, table, tmp_path):
    assert "not a label table" in refusal("query", animals, 1, 2)
    assert "No such file" in refusal("query", tmp_path / "absent.sqlite", 1, 2)
    rows = read_csv(table)
    write_csv(table, [row | {"codec": "future:9"} for row in rows])
    assert "codec 'future:9'" in refusal("query", table, 1, 2)
    table.write_text("id,parent,label,codec\n")
    assert "empty" in refusal("query", table, 1, 2)


def test_a_truncated_table(animals, tmp_path, extension):
    table = tmp_path / f"labels.{extension}"
    succeed("label", animals, "-o", table)
    table.write_bytes(table.read_bytes()[: -5000 if extension == "sqlite" else -25])
    assert str(table) in refusal("query", table, "Animals", "Lions")


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: f"Labels\n\n{text},,,,\n".encode(),
        lambda text: text.replace(",", ", ").encode(),
        lambda text: text.replace(",", " , ").replace("Lions", '"Lions"').encode(),
        lambda text: text.replace(",compact", ".0,compact").encode(),
    ],
)
def test_a_table_that_a_spreadsheet_saved(table, resave):
    table.write_bytes(resave(table.read_text()))
    assert succeed("query", table, 2, "Lions") == "true\n"
    succeed("audit", table)


@pytest.mark.parametrize(
    "data",
    [
        b"1,7\nOwls,Birds\n",
        b"u,v\r\n1,7\r\n\r\n6,5\r\n,\r\n",
        b"ancestor_id\tdescendant_id\n1\t7\n6\t5",
        b"1   7 \n6 5\n",
        b' 1 ; Lions\n"6";5;\n',
        "1,7\n6,5\n".encode("utf-16"),
    ],
)
def test_files_of_pairs(table, tmp_path, data):
    (tmp_path / "pairs").write_bytes(data)
    assert succeed("query", table, "--pairs", tmp_path / "pairs") == "true\nfalse\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,7\n\n1,8\n", "line 3: unknown node"),
        ("Yetis,Dragons\n1,7\n", "line 1: unknown node"),
        ("12,21\n1,7\n", "line 1: unknown node"),
        ("1,7\n1\n", "line 2: expected two cells"),
        ("1,7,2\n", "line 1: expected two cells"),
        ('1,"7\n', "line 1"),
        ("", "empty"),
        ("u,v\n", "empty"),
    ],
)
def test_bad_files_of_pairs(table, tmp_path, text, message):
    (tmp_path / "pairs").write_text(text)
    assert message in refusal("query", table, "--pairs", tmp_path / "pairs")


@pytest.mark.parametrize("scheme", ["compact", "fk"])
def test_parents_that_pandas_saved_as_floats(tmp_path, scheme):
    (table := tmp_path / "t.csv").write_text("id,parent\n0,\n1,0\n2,1\n")
    succeed("label", table, "-o", labels := tmp_path / "labels.csv", "--scheme", scheme)
    rows = [row | {"parent": row["parent"] and f"{row['parent']}.0"} for row in read_csv(labels)]
    write_csv(labels, rows)
    assert succeed("ancestors", labels, 1) == "0\n"
    assert succeed("descendants", labels, 0) == "1\n2\n"


@pytest.mark.parametrize("scheme", ["compact", "fk"])
def test_parents_that_are_floats_in_a_database(animals, tmp_path, scheme):
    succeed("label", animals, "-o", table := tmp_path / "labels.db", "--scheme", scheme)
    run_sql(table, "UPDATE labels SET parent = parent || '.0'")
    assert succeed("descendants", table, 1).split() == list("234567")
    assert succeed("ancestors", table, 7).split() == list("123")


@pytest.mark.parametrize(
    ("parent", "message"), [("7", "line 3: id '2' is its own ancestor"), ("9", "line 3: .*missing")]
)
def test_a_cycle_or_an_orphan_above_a_node_is_named(table, parent, message):
    table.write_text(table.read_text().replace("\n2,1,", f"\n2,{parent},"))
    assert re.search(message, refusal("ancestors", table, 7))
    assert succeed("ancestors", table, 6) == "1\n5\n"


def test_a_long_path(tmp_path, extension):
    rows = "".join(f"{node},{node - 1}\n" for node in range(2049, 0, -1))
    (tmp_path / "tree.csv").write_text(f"id,parent\n0,\n{rows}")
    succeed("label", tmp_path / "tree.csv", "-o", table := tmp_path / f"labels.{extension}")
    assert succeed("ancestors", table, 2049).split() == list(map(str, range(2049)))


def test_usage(table):
    for rest in [], [1], [1, 2, "--pairs", table]:
        assert "either U and V" in refusal("query", table, *rest)


def test_a_single_query_loads_nothing_heavy(tmp_path):
    rows = "".join(f"{node},{node // 2}\n" for node in range(1, 9000))
    (tmp_path / "tree.csv").write_text(f"id,parent\n0,\n{rows}")
    tables = [tmp_path / f"labels.{each}" for each in ("csv", "tsv.gz", "parquet", "sqlite")]
    for table in tables:
        succeed("label", tmp_path / "tree.csv", "-o", table)
    script = """
import sys
from forebear.cli import main
for table in sys.argv[1:]:
    main(["query", table, "1", "8999"])
print(*{"numba", "llvmlite", "z3", "cvc5", "hypothesis", "pandas"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script, *tables], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["true"] * 4, "")


def test_thousands_of_rows_of_a_database_are_read_with_the_whole_table(tmp_path):
    ids = range(1, 6000)
    (tmp_path / "t.csv").write_text("id,parent\n" + "".join(f"{x},{x // 2}\n" for x in ids))
    succeed("label", tmp_path / "t.csv", "-o", table := tmp_path / "t.sqlite")
    under_2 = [x for x in ids if f"{x:b}".startswith("10") and x > 2]
    assert succeed("descendants", table, 2).split() == list(map(str, under_2))
    (tmp_path / "pairs").write_text("".join(f"2,{x}\n" for x in ids))
    answers = succeed("query", table, "--pairs", tmp_path / "pairs").split()
    assert [x for x, answer in zip(ids, answers, strict=True) if answer == "true"] == under_2
