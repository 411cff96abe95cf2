"""Label tables that are written, updated and asked on a server."""

import os
import re
import shlex
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import forebear
import processes
from table_helpers import ANIMALS, refusal, succeed
from table_helpers import forebear as run

ROWS = [(1, None, "Animals"), (2, 1, "Mammals"), (3, 2, "Cats"), (4, 1, "Birds"), (5, 3, "Lions")]


@pytest.fixture
def url(server):
    server.create("id int PRIMARY KEY, parent_id int, name varchar(20)", ROWS)
    return server.url()


def labels(server):
    return {str(id): label for id, label in server.rows("id, label", "labels")}


@pytest.mark.parametrize("ids", ["text", "integer"])
def test_label_ask_and_update(server, url, ids):
    succeed("label", url, "--table", "t", "--editable", "--ids", ids, "-o", url)
    assert succeed("query", url, "Mammals", 5) == "true\n"
    assert succeed("ancestors", url, "Lions", "--names") == "1\tAnimals\n2\tMammals\n3\tCats\n"
    assert succeed("descendants", url, 2) == "3\n5\n"
    assert "unknown node" in refusal("query", url, "mammals", "' OR 1 --")
    before = labels(server)
    server.run("UPDATE t SET parent_id = 4 WHERE id = 5")
    server.run("INSERT INTO t VALUES (6, 2, 'Dogs')")
    succeed("update", url, url, "--table", "t", "--changes", url)
    after = labels(server)
    changes = {(str(id), old, new) for id, old, new in server.rows(table="label_changes")}
    assert changes == {("5", before["5"], after["5"]), ("6", None, after["6"])}
    assert all(before[id] == after[id] for id in "1234")
    tree, _ = forebear.read_labels(url)
    assert tree.descendants(4).tolist() == [5]
    succeed("label", url, "--table", "t", "-o", url)
    assert server.rows("DISTINCT codec", "labels") == [("containment:63:12:6",)]


def test_a_small_answer_reads_few_rows(server, url):
    server.run("INSERT INTO t VALUES " + ", ".join(f"({n}, 4, 'x')" for n in range(6, 500)))
    for scheme in "compact", "fk":
        succeed("label", url, "--sheet", "t", "--table", scheme, "--scheme", scheme, "-o", url)
        flags = "--table", scheme, "--max-nodes", 5
        assert succeed("descendants", url, "Mammals", *flags) == "3\n5\n"
        assert succeed("ancestors", url, 499, *flags) == "1\n4\n"
        assert succeed("query", url, 2, 499, *flags) == "false\n"


def test_changes_keep_the_type_of_the_first_runs_ids(server, url):
    def diff(id):
        Path("b.csv").write_text(f"id,parent\n1,\n{id},1\n")
        return run("diff", "a.csv", "b.csv", "-o", url)

    Path("a.csv").write_text("id,parent\n1,\n")
    assert diff(2).status == 1
    assert "drop it first" in diff("x").err
    assert server.rows("id", "node_changes") == [(2,)]
    server.run("DROP TABLE node_changes")
    assert diff("x").status == diff(3).status == 1
    assert server.rows("id", "node_changes") == [("3",)]


def test_the_planner_knows_a_new_table(postgres):
    postgres.create("id int PRIMARY KEY, parent_id int, name varchar(20)", ROWS)
    succeed("label", postgres.url(), "--table", "t", "-o", postgres.url())
    assert ("label",) in postgres.rows("attname", "pg_stats WHERE tablename = 'labels'")


def test_a_table_of_other_things_is_not_replaced(server, url):
    assert "more than labels" in refusal("label", url, "--sheet", "t", "--table", "t", "-o", url)
    assert server.rows() == ROWS


def test_which_label_table_is_updated(server, url):
    server.run("CREATE SCHEMA other")
    for name in "first", "other.second":
        succeed("label", url, "--sheet", "t", "--table", name, "--editable", "-o", url)
    server.run("DELETE FROM t WHERE id = 5")
    assert "is a label table" in refusal("update", url, url, "--table", "first")
    succeed("update", url, url, "--sheet", "t", "--table", "first")
    assert [len(server.rows(table=name)) for name in ("first", "other.second")] == [4, 5]
    server.run("CREATE TABLE second AS SELECT * FROM first")
    succeed("update", url, url, "--sheet", "t", "--table", "other.second")
    assert len(server.rows(table="other.second")) == 4
    question = refusal("update", url, url, "--table", "t").splitlines()
    assert len(question) > 2
    for command in question[1:]:
        succeed(*shlex.split(command)[1:])


def test_a_table_whose_name_needs_quotes_is_the_one_updated(server, url):
    server.run("CREATE SCHEMA other")
    table = "--table", 'other."2024.q1"'
    succeed("label", url, "--sheet", "t", *table, "--editable", "-o", url)
    server.run("UPDATE t SET parent_id = 4 WHERE id = 5")
    succeed("update", url, url, "--sheet", "t", *table)
    assert succeed("query", url, 4, 5, *table) == "true\n"


def test_an_id_with_spaces_joins_to_its_label(server):
    server.create("id varchar(9), parent_id varchar(9)", [("a", None), (" b", "a"), ("c", " b")])
    succeed("label", server.url(), "--table", "t", "-o", server.url())
    assert len(server.rows("label", "t JOIN labels USING (id)")) == 3
    assert succeed("query", server.url(), " b", "c") == "true\n"


def test_a_refused_update_leaves_nothing(server, url):
    succeed("label", url, "--table", "t", "--editable", "-o", url)
    server.run("ALTER TABLE labels ADD CONSTRAINT tame CHECK (name <> 'Wolves')")
    before = labels(server)
    server.run("DELETE FROM t WHERE id = 5")
    server.run("INSERT INTO t VALUES (6, 2, 'Wolves')")
    refusal("update", url, url, "--table", "t", "--changes", "changes.csv")
    assert (labels(server), Path("changes.csv").exists()) == (before, False)


def test_updates_at_once_take_turns(server):
    url, names = server.url(), ["Fish", "Frogs"]
    Path("old.csv").write_text(ANIMALS)
    succeed("label", "old.csv", "--editable", "-o", url)

    def update(name):
        Path(name).write_text(f"{ANIMALS}{name},1,{name}\n")
        return processes.run("update", url, name).stderr.decode()

    with ThreadPoolExecutor() as pool:
        said = "".join(pool.map(update, names))
    assert all(f"1 added, {count} removed" in said for count in (0, 1)), said


def test_a_file_made_from_a_servers_table_is_private(url):
    succeed("label", url, "-o", "labels.csv")
    assert stat.S_IMODE(Path("labels.csv").stat().st_mode) == 0o600


def test_the_manuals_example(server):
    server.create("id int PRIMARY KEY, parent_id int, name varchar(20)", ROWS, "animals")
    server.create("animal_id int, price int", [(3, 20), (4, 7), (5, 30)], "sales")
    page = Path(__file__).parents[2] / "docs" / "database.md"
    example = re.search(r"(?s)```sh\nurl=.*?\n(.*?)```", page.read_text("utf-8"))[1]
    if server.name == "mysql":
        shell = f"{shlex.join(server.shell(None, []))} -e"
        example = example.replace("postgres", "sqlite").replace('psql "$url" -c', shell)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"PATH": path, "url": server.url()}
    done = subprocess.run(["bash", "-ec", example], env=env, capture_output=True, text=True)
    assert "50" in done.stdout.split(), done.stderr


def test_writers_of_a_new_table_take_turns(server, url):
    with ThreadPoolExecutor() as pool:
        runs = pool.map(lambda _: processes.run("label", url, "--table", "t", "-o", url), "ab")
        assert [each.returncode for each in runs] == [0, 0]
    assert len(labels(server)) == len(ROWS)


def test_a_killed_writer_leaves_no_label_table(server, url):
    program = """
import os, sys
from forebear.cli import main
from forebear.storage import databases
databases.read_back = lambda *given: os._exit(9)
main(["label", sys.argv[1], "--table", "t", "-o", sys.argv[1]])
"""
    assert subprocess.run([sys.executable, "-c", program, url]).returncode == 9
    assert "labels" not in server.everything()
    succeed("label", url, "--table", "t", "-o", url)
    assert sorted(server.everything()) == ["labels", "t"]


def test_an_update_does_not_cascade_unless_allowed(server, url):
    succeed("label", url, "--table", "t", "--editable", "--ids", "integer", "-o", url)
    key = "FOREIGN KEY (item) REFERENCES labels (id) ON DELETE CASCADE"
    server.create(f"item bigint, {key}", [(3,), (5,)], "sales")
    server.run("DELETE FROM t WHERE id = 5")
    before = server.everything()
    said = refusal("update", url, url, "--table", "t", "--changes", url)
    assert ("'sales'" in said, server.everything()) == (True, before)
    succeed(*shlex.split(said.splitlines()[-1])[1:])
    assert server.rows(table="sales") == [(3,)]


@pytest.mark.parametrize("ids", ["text", "integer"])
@pytest.mark.parametrize("rule", ["", "ON DELETE CASCADE"])
def test_a_key_from_parent_to_id_that_is_checked_at_once(server, rule, ids):
    url = server.url()
    Path("t.csv").write_text(ANIMALS)
    succeed("label", "t.csv", "--editable", "--ids", ids, "-o", url)
    server.run(f"ALTER TABLE labels ADD FOREIGN KEY (parent) REFERENCES labels (id) {rule}")
    # 5 gives way to a chain of new nodes, listed from the bottom up; then a whole subtree goes.
    edited = ANIMALS.replace("5,1,Birds\n6,5,", "8,9,Birds\n9,10,Aves\n10,1,Winged\n6,8,")
    Path("t.csv").write_text(edited)
    succeed("update", url, "t.csv")
    assert succeed("ancestors", url, 6).split() == ["1", "10", "9", "8"]
    Path("t.csv").write_text("id,parent,name\n1,,Animals\n2,1,Mammals\n3,2,Cats\n7,3,Lions\n")
    succeed("label", "t.csv", "-o", url)
    assert sorted(labels(server)) == list("1237")


def test_a_deferred_key_from_parent_to_id(postgres):
    url = postgres.url()
    Path("t.csv").write_text(ANIMALS)
    succeed("label", "t.csv", "--editable", "-o", url)
    postgres.run("ALTER TABLE labels ADD FOREIGN KEY (parent) REFERENCES labels INITIALLY DEFERRED")
    Path("t.csv").write_text(ANIMALS.replace("5,1,Birds\n6,5,", "8,1,Birds\n6,8,"))
    succeed("update", url, "t.csv")
    assert succeed("ancestors", url, 6) == "1\n8\n"
