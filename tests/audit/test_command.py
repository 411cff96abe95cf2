"""What `forebear audit` says, and how it ends."""

import sqlite3
from contextlib import closing

import pytest

from forebear.schemes import NAMES
from table_helpers import ANIMALS, forebear, nested_sets, read_csv, refusal, succeed, write_csv


@pytest.fixture
def edited(tmp_path):
    """A label table of the animals, with changes to the row of id 7."""

    def edit(scheme="compact", **changes):
        (tmp_path / "animals.csv").write_text(ANIMALS)
        succeed(
            "label", tmp_path / "animals.csv", "-o", tmp_path / "labels.csv", "--scheme", scheme
        )
        *rows, last = read_csv(tmp_path / "labels.csv")
        return write_csv(tmp_path / "labels.csv", [*rows, last | changes])

    return edit


def failure(*arguments):
    outcome = forebear("audit", *arguments)
    assert outcome.status == 1, outcome
    return outcome.out.splitlines()


@pytest.mark.parametrize("scheme", NAMES)
def test_a_stale_table(edited, scheme):
    assert forebear("audit", edited(scheme))[::2] == (0, "")
    table = edited(scheme, parent="4")
    labels = f"the {read_csv(table)[0]['codec']} labels"
    assert failure(table) == [
        f"wrong pair: '3' ('Cats') is not an ancestor of '7' ('Lions'), but {labels} say it is "
        "(line 4 and line 8)",
        f"wrong pair: '4' ('Dogs') is an ancestor of '7' ('Lions'), but {labels} say it is not "
        "(line 5 and line 8)",
        "FAILED: of 7 nodes, 2 with wrong descendants and 0 with a bad row",
    ]
    assert len(failure(table, "--limit", 1)) == 2


def test_right_labels_pass_whoever_made_them(edited):
    """Reordered rows would be labelled differently, and a deleted leaf harms nothing."""
    table = edited()
    succeed("audit", write_csv(table, read_csv(table)[-2::-1]))


@pytest.mark.parametrize(
    ("scheme", "change", "message"),
    [
        ("compact", {"label": ""}, "label is blank"),
        ("compact", {"label": "", "codec": ""}, "label is blank"),
        ("compact", {"label": "1e3"}, "label is '1e3', not a 64-bit integer"),
        ("compact", {"label": 2**63}, "not a 64-bit integer"),
        ("compact", {"label": -1}, "label -1 is outside"),
        ("interval", {"label": 64}, "label 64 is outside interval:3's 0 to 2**6 - 1"),
        ("shallow", {"label": 1}, "1 is not a label of shallow"),
        ("fk", {"codec": "fk:4"}, "codec is 'fk:4', but the table's is fk:3"),
    ],
)
def test_a_damaged_row(edited, scheme, change, message):
    row, verdict = failure(edited(scheme, **change))
    assert row.startswith("bad row: line 8, id '7' ('Lions'): ")
    assert message in row
    assert verdict.endswith("0 with wrong descendants and 1 with a bad row")


def test_a_repeated_label_fails_even_if_no_answer_is_wrong(edited):
    dogs = read_csv(edited())[3]
    row, _ = failure(edited(parent=dogs["parent"], label=dogs["label"]))
    assert "is also on '4' ('Dogs')" in row


def test_no_usable_label_at_all(edited):
    table = edited()
    write_csv(table, [row | {"label": ""} for row in read_csv(table)])
    assert failure(table)[-1].endswith("7 with a bad row")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"parent": "9"}, "missing"), ({"id": "6"}, "repeated")],
)
def test_no_tree_to_judge_against_is_bad_input(edited, change, message):
    error = refusal("audit", edited(**change))
    assert "line 8" in error
    assert message in error


def test_usage(edited):
    assert "both --left and --right" in refusal("audit", edited(), "--left", "label")
    assert "same column" in refusal("audit", edited(), "--left", "label", "--right", "label")
    assert "--right is 'r'" in refusal("audit", edited(), "--left", "label", "--right", "r")
    assert "--limit" in refusal("audit", edited(), "--limit", 0)
    assert "--ignore name the same" in refusal("audit", edited(), "--depth", "2", "--ignore", "2")
    assert "convention has 'from-2'" in refusal("audit", edited(), "--convention", "from-2")


@pytest.mark.parametrize("lost", ["parent", "label", "codec"])
def test_a_label_table_that_has_lost_a_column_does_not_pass(edited, lost):
    rows = [{key: row[key] for key in row if key != lost} for row in read_csv(edited())]
    assert f"it has no column '{lost}'" in refusal("audit", write_csv(edited(), rows))


PARENTS = [-1, 0, 1, 0, -1, 4, 4]
SETS = "--left", "lft", "--right", "rght"


def mptt_rows(stretch=1):
    left, right, trees = nested_sets(PARENTS, per_tree=True)
    return [
        {
            "id": node + 1,
            "parent_id": parent + 1 or None,
            "lft": stretch * left[node],
            "rght": stretch * right[node],
            "tree_id": trees[node] + 1,
        }
        for node, parent in enumerate(PARENTS)
    ]


def test_nested_sets_in_a_file(tmp_path):
    table = write_csv(tmp_path / "mptt.csv", mptt_rows())
    assert succeed("audit", table, *SETS, "--tree-id", "tree_id").startswith("ok: 7 nodes")
    assert failure(table, *SETS)[-1].endswith("give --tree-id")


def test_gaps_pass_with_a_notice(tmp_path):
    for stretch in 1, 2:
        table = write_csv(tmp_path / "mptt.csv", mptt_rows(stretch))
        outcome = forebear("audit", table, *SETS, "--tree-id", "tree_id")
        assert (outcome.status, "has gaps" in outcome.err) == (0, stretch == 2)


def test_nested_sets_in_an_application_database(tmp_path):
    path, flags = tmp_path / "db.sqlite3", (*SETS, "--tree-id", "tree_id")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            """CREATE TABLE auth_user (id INTEGER PRIMARY KEY, name);
            CREATE TABLE shop_category
                (id INTEGER PRIMARY KEY, parent_id, lft, rght, tree_id, picture DEFAULT x'ff');
            CREATE INDEX by_left ON shop_category (lft);"""
        )
        database.executemany(
            "INSERT INTO shop_category (id, parent_id, lft, rght, tree_id) VALUES (?, ?, ?, ?, ?)",
            [list(row.values()) for row in mptt_rows()],
        )
        succeed("audit", path, *flags)
        database.execute("UPDATE shop_category SET parent_id = 6 WHERE id = 7")
        assert failure(path, *flags)[0].startswith("wrong pair: '6' is an ancestor of '7'")
        database.execute("UPDATE shop_category SET lft = NULL WHERE id = 7")
        assert failure(path, *flags)[0] == "bad row: row 7, id '7': left is blank"
