import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pyarrow import parquet

import engines
import processes
from table_helpers import ANIMALS, forebear, read_csv, refusal, succeed, write_csv

# Dogs has gone, Cats has moved with Lions, Birds is renamed, and two nodes are new.
LATER = """id,parent,name
1,,Animals
8,1,Furry
2,8,Mammals
3,5,Cats
5,1,Fliers
6,5,Owls
7,3,Lions
9,6,Barn owls
"""
SUMMARY = "4 kept, 2 changed, 2 added, 1 removed"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old.csv").write_text(ANIMALS)
    Path("new.csv").write_text(LATER)


def editable(table, *flags, source="old.csv"):
    succeed("label", source, "--editable", "-o", table, *flags)
    return table


def sql(script, file="t.db"):
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        *first, last = script.split(";;")
        database.executescript(";".join(first))
        return database.execute(last).fetchall()


def labels(table):
    """By id. An update to the table's own tree prints it as it is."""
    succeed("update", table, table, "-o", "copy.csv")
    return {row["id"]: row["label"] for row in read_csv("copy.csv")}


def files():
    return {path: path.read_bytes() for path in Path().iterdir()}


def declare(definition, columns="id, parent, label, codec, name"):
    """Move the labels of t.db into a table of the user's own."""
    sql(
        f"ALTER TABLE labels RENAME TO first;; CREATE TABLE labels {definition};; "
        f"INSERT INTO labels ({columns}) SELECT {columns} FROM first;; DROP TABLE first"
    )


@pytest.mark.parametrize("ids", ["text", "integer"])
@pytest.mark.parametrize("table", ["t.csv", "t.tsv.gz", "t.parquet", "t.db"])
def test_in_place_with_its_changes(table, ids):
    before = labels(editable(table, "--ids", ids))
    outcome = forebear("update", table, "new.csv", "--changes", "changes.csv")
    assert (outcome.status, outcome.out, SUMMARY in outcome.err) == (0, "", True)
    assert succeed("audit", table).startswith("ok: 8 nodes")
    assert sorted(succeed("descendants", table, "Fliers").split()) == ["3", "6", "7", "9"]
    after = labels(table)
    assert ("forebear_format" in read_csv("copy.csv")[0]) == (ids == "integer")
    assert {tuple(row.values()) for row in read_csv("changes.csv")} == {
        (node, before.get(node, ""), after.get(node, "")) for node in "34789"
    }
    assert all(before[node] == after[node] for node in "1256")


@pytest.mark.parametrize("table", ["t.csv", "t.parquet", "t.db"])
def test_no_change_in_no_change_out(table):
    stored = Path(editable(table)).read_bytes()
    write_csv("old.csv", read_csv("old.csv")[::-1])
    outcome = forebear("update", table, "old.csv", "--changes", "-")
    assert outcome.out == "id,old_label,new_label\n"
    assert "7 kept, 0 changed, 0 added, 0 removed" in outcome.err
    assert Path(table).read_bytes() == stored


def test_a_printed_range_stays_right():
    under = succeed("sql", editable("t.db"), "--dialect", "sqlite", "--under", "Birds")
    succeed("update", "t.db", "new.csv")
    assert sql(f"SELECT id FROM labels WHERE {under} ORDER BY id") == [(n,) for n in "3679"]


@pytest.mark.parametrize("output", ["out.parquet", "out.db", "-"])
def test_another_output_leaves_the_table_alone(output):
    stored = Path(editable("t.db", "--table", "taxa")).read_bytes()
    printed = succeed("update", "t.db", "new.csv", "-o", output)
    if output == "-":
        Path(output := "out.csv").write_text(printed)
    assert succeed("audit", output).startswith("ok: 8 nodes")
    assert Path("t.db").read_bytes() == stored


def test_the_table_may_come_down_a_pipe():
    done = processes.run("update", "-", "new.csv", input=Path(editable("t.csv")).read_bytes())
    succeed("update", "t.csv", "new.csv")
    assert done.stdout == Path("t.csv").read_bytes()


def test_a_table_keeps_its_container_whatever_its_name():
    Path(editable("t.parquet")).rename("t.dat")
    succeed("update", "t.dat", "new.csv")
    assert len(parquet.read_table("t.dat")) == 8


@pytest.mark.parametrize("table", ["t.csv", "t.db"])
def test_names_are_gained_and_never_lost(table):
    for source in "old", "new":
        rows = [{"id": row["id"], "parent": row["parent"]} for row in read_csv(f"{source}.csv")]
        write_csv(f"bare-{source}.csv", rows)
    succeed("update", editable(table, source="bare-old.csv"), "old.csv")
    succeed("update", table, "bare-new.csv")
    assert succeed("ancestors", table, "2", "--names") == "1\tAnimals\n8\t\n"


def damage(column, value):
    rows = read_csv("t.csv")
    rows[2][column] = value(rows) if callable(value) else value
    write_csv("t.csv", rows)


@pytest.mark.parametrize(
    ("spoil", "arguments", "message"),
    [
        (lambda: damage("parent", "5"), "new.csv", "damaged: its labels do not agree"),
        (lambda: damage("label", lambda rows: rows[3]["label"]), "new.csv", "damaged"),
        (lambda: damage("label", "4.6E+18"), "new.csv", "not a label.*start again"),
        (lambda: damage("label", 2**63 - 1), "new.csv", "damaged"),
        (lambda: damage("parent", "77"), "new.csv", "'77'.*missing.*damaged"),
        (lambda: damage("codec", "interval:3"), "new.csv", "different codecs"),
        (lambda: succeed("label", "old.csv", "-o", "t.csv"), "new.csv", "not editable.*--editable"),
        (lambda: Path("t.csv").write_text(ANIMALS), "new.csv", "not a label table"),
        (lambda: Path("a.xml").write_text("<a><b/></a>"), "a.xml", "a.xml has no ids.*export"),
        (lambda: Path("a.nwk").write_text("(a,b)c;"), "a.nwk", "a.nwk has no ids.*JSON.*--id"),
        (lambda: Path("new.csv").write_text("id,parent\n1,2\n2,1\n"), "new.csv", "cycle"),
        (lambda: write_csv("t.csv", [r | {"x": 1} for r in read_csv("t.csv")]), "new.csv", "'x'"),
        (list, "new.csv -o new.csv", "it is the hierarchy"),
        (list, "new.csv --changes t.csv", "already this command's"),
        (list, "new.csv --changes new.csv", "already this command's input"),
        (list, "new.csv -o o.csv --changes ./o.csv", "already this command's output"),
        (list, "new.csv -o - --changes -", "already this command's output"),
        (list, "new.csv --changes nowhere/c.csv", "no folder"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(spoil, arguments, message):
    editable("t.csv")
    spoil()
    before = files()
    said = refusal("update", "t.csv", "--changes", "c.csv", *arguments.split())
    assert re.search(message, said), said
    assert files() == before


def test_labelling_a_file_with_no_ids_warns_that_it_cannot_be_updated():
    Path("a.nwk").write_text("(a,b)c;")
    assert "cannot match" in forebear("label", "a.nwk", "--editable").err


def test_sqlite_touches_only_the_changed_rows_and_keeps_what_the_user_declared():
    editable("t.db", "--ids", "integer")
    declare(
        "(id INTEGER PRIMARY KEY, parent INTEGER REFERENCES labels (id), label INTEGER UNIQUE, "
        "codec TEXT, name TEXT, forebear_format INTEGER, photo BLOB DEFAULT x'ff') STRICT",
        "id, parent, label, codec, name, forebear_format",
    )
    sql("UPDATE labels SET photo = x'00';; CREATE TABLE log (x);; CREATE INDEX i ON labels (name)")
    for event, row in ("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old"):
        body = f"INSERT INTO log VALUES ('{event[0]}' || {row}.id)"
        sql(f"CREATE TRIGGER on_{event} AFTER {event} ON labels BEGIN {body}; END")
    schema = sql("SELECT * FROM sqlite_master")
    assert "'log' would change too" in refusal("update", "t.db", "new.csv")
    succeed("update", "t.db", "new.csv", "--side-effects")
    assert " ".join(x for (x,) in sql("SELECT x FROM log ORDER BY x")) == "D4 I8 I9 U2 U3 U5 U7"
    assert sql("SELECT id FROM labels WHERE photo = x'ff'") == [(8,), (9,)]
    assert sql("SELECT * FROM sqlite_master") == schema
    assert succeed("audit", "t.db").startswith("ok: 8 nodes")


@pytest.mark.parametrize("ids", ["text", "integer"])
def test_a_root_keeps_its_own_mark_in_a_database(ids):
    editable("t.db", "--ids", ids)
    sql("UPDATE labels SET parent = 0 WHERE parent IS NULL")
    succeed("update", "t.db", "new.csv")
    assert sql("SELECT CAST(parent AS TEXT) FROM labels WHERE id = 1") == [("0",)]


def test_rows_may_swap_unique_labels_and_pass_unique_names_along():
    Path("old.csv").write_text("id,parent,name\nr,,R\na,r,A\nb,r,B\n")
    Path("mid.csv").write_text("id,parent,name\nr,,R\na,r,A\nb,r,B\nx,a,X\ny,b,Y\n")
    Path("new.csv").write_text("id,parent,name\nr,,A\na,r,B\nb,r,C\nx,b,X\ny,a,Y\n")
    succeed("update", editable("t.db"), "mid.csv")
    declare("(id TEXT, parent TEXT, label INTEGER UNIQUE CHECK (label > 0), codec, name UNIQUE)")
    before, schema = labels("t.db"), sql("SELECT * FROM sqlite_master")
    succeed("update", "t.db", "new.csv")
    assert labels("t.db") == before | {"x": before["y"], "y": before["x"]}
    assert sql("SELECT * FROM sqlite_master") == schema


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("CREATE TABLE s (a REFERENCES labels (id) ON DELETE CASCADE);; INSERT INTO s VALUES ('4')",
         "foreign key"),
        ("CREATE UNIQUE INDEX one_each ON labels (substr(name, 1, 1))", "breaks a rule"),
        ("CREATE TRIGGER t BEFORE INSERT ON labels BEGIN SELECT RAISE(IGNORE); END", "not 8"),
        ("CREATE TRIGGER t BEFORE UPDATE ON labels BEGIN SELECT RAISE(ROLLBACK, 'no!'); END",
         "no!"),
        ("CREATE TRIGGER t AFTER INSERT ON labels BEGIN "
         "UPDATE labels SET label = 0 WHERE id = new.id; END", "would hold '0'"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("changes", ["c.csv", "c.db", "t.db"])
def test_what_the_database_refuses_is_undone_whole(script, message, changes):
    editable("t.db")
    sql(script)
    before = files()
    assert message in refusal("update", "t.db", "new.csv", "--changes", changes)
    assert files() == before


def test_an_id_that_the_table_cannot_hold_is_refused():
    Path("new.csv").write_text(f"{ANIMALS}010,1,Fish\n")
    said = refusal("update", editable("t.csv", "--ids", "integer"), "new.csv")
    assert re.search("'010'.*64-bit integer.*`forebear label FILE --editable`", said), said
    assert "--ids" not in said
    editable("t.db")
    declare("(id INTEGER, parent INTEGER, label INTEGER, codec TEXT, name TEXT)")
    assert "would hold '10' in place of '010'" in refusal("update", "t.db", "new.csv")


def test_the_hierarchy_and_the_changes_may_share_the_database():
    sql("CREATE TABLE nodes (id, parent);; INSERT INTO nodes VALUES (1, NULL), (2, 1)")
    editable("t.db", "--sheet", "nodes", source="t.db")
    for node in 3, 4:
        sql(f"INSERT INTO nodes VALUES ({node}, 2)")
        succeed("update", "t.db", "t.db", "--sheet", "nodes", "--changes", "t.db")
        assert sql("SELECT id, old_label FROM label_changes") == [(str(node), None)]
    sql("ALTER TABLE label_changes ADD note")
    said = refusal("update", "t.db", "t.db", "--sheet", "nodes", "--changes", "t.db")
    assert "something other than changes" in said


@pytest.mark.parametrize("name", ["sqlite", "duckdb", "postgres"])
def test_the_statement_in_the_docs_refreshes_copied_labels(name):
    page = (Path(__file__).parents[2] / "docs" / "database.md").read_text("utf-8")
    [statement] = re.findall(r'"(UPDATE visits .*)"', page)
    before = labels(editable("t.csv"))
    succeed("update", "t.csv", "new.csv", "--changes", "c.csv")
    after = labels("t.csv")
    changes = [[cell or "NULL" for cell in row.values()] for row in read_csv("c.csv")]
    with engines.STARTERS[name]() as engine:
        engine.load("visits", {"id": "INT", "animal": "BIGINT"}, list(before.items()) * 2)
        columns = dict.fromkeys(("id", "old_label", "new_label"), "BIGINT")
        engine.load("label_changes", columns, changes)
        engine.run(statement)
        found = {str(node): label for node, label in engine.run("SELECT * FROM visits")}
    assert found == {node: int(after[node]) if node in after else None for node in before}
