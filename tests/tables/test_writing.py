"""`forebear label` loses nothing and leaves nothing half written."""

import os
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from forebear.storage.outputs import Tables
from processes import run_sql
from table_helpers import ANIMALS, forebear, read_csv, refusal, succeed, write_csv


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_stdout_is_the_csv(animals, tmp_path):
    assert succeed("label", animals, "-o", tmp_path / "labels.csv") == ""
    printed = succeed("label", animals)
    assert printed == (tmp_path / "labels.csv").read_text()
    assert printed.startswith("id,parent,label,codec,name\n1,,")


def test_no_names_no_name_column(tmp_path):
    (tmp_path / "one.csv").write_text("id,parent\nonly,\n")
    assert succeed("label", tmp_path / "one.csv").startswith("id,parent,label,codec\nonly,,")


def test_capacity_and_depth(animals):
    assert ",fk:10," in succeed("label", animals, "--scheme", "fk", "--capacity", 1000)
    flags = "--scheme", "shallow", "--capacity", 1000, "--max-depth"
    assert ",shallow:10:3," in succeed("label", animals, *flags, 7)
    assert "max_depth is 2" in refusal("label", animals, *flags, 2)
    assert "capacity is 3" in refusal("label", animals, "--capacity", 3)


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet.gz", "a.duckdb", "absent/a.csv", "."])
def test_an_output_that_cannot_be_written(animals, tmp_path, name):
    assert "cannot write" in refusal("label", animals, "-o", tmp_path / name)
    assert list(contents(tmp_path)) == ["animals.csv"]


def test_the_input_is_not_replaced(animals, tmp_path):
    (tmp_path / "link.csv").symlink_to(animals)
    for output in animals, tmp_path / "link.csv":
        assert "it is the input" in refusal("label", animals, "-o", output)
    with animals.open() as stdin, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", stdin)
        assert "it is the input" in refusal("label", "-", "-o", animals)
    assert animals.read_text() == ANIMALS


def test_a_label_table_is_relabelled_in_place(animals, tmp_path, extension):
    table = tmp_path / f"labels.{extension}"
    succeed("label", animals, "-o", table)
    succeed("label", table, "-o", table, "--scheme", "fk")
    assert "fk:3" in succeed("audit", table)
    assert succeed("query", table, "Mammals", "Lions") == "true\n"


def test_but_not_once_it_has_other_columns(animals, tmp_path):
    table = tmp_path / "labels.csv"
    succeed("label", animals, "-o", table)
    write_csv(table, [row | {"price": 1} for row in read_csv(table)])
    assert "it is the input" in refusal("label", table, "-o", table)


@pytest.mark.parametrize("name", ["app.db", "app.data", "odd ?#%20 name.db"])
def test_a_database_keeps_everything_else(animals, tmp_path, name):
    path = tmp_path / name
    run_sql(
        path, "CREATE TABLE sales (item INT); INSERT INTO sales VALUES (7); PRAGMA user_version=9"
    )
    succeed("label", animals, "-o", path)
    run_sql(
        path,
        """CREATE INDEX by_parent ON labels (parent);
        CREATE VIEW sold AS SELECT name FROM labels JOIN sales ON id = item;
        CREATE TRIGGER tidy AFTER DELETE ON labels BEGIN DELETE FROM sales; END;""",
    )
    schema = "SELECT name, sql FROM sqlite_master ORDER BY name"
    before = run_sql(path, query=schema)
    succeed("label", animals, "-o", path, "--scheme", "interval")
    assert run_sql(path, query=schema) == before
    assert run_sql(path, query="SELECT * FROM sold, pragma_user_version") == [("Lions", 9)]
    assert run_sql(path, query="SELECT DISTINCT codec FROM labels") == [("interval:3",)]


def test_a_database_that_is_open_in_wal_mode(animals, tmp_path):
    path = tmp_path / "app.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as application:
        application.executescript("PRAGMA journal_mode=WAL; CREATE TABLE t AS SELECT 5")
        succeed("label", animals, "-o", path)
        assert application.execute("SELECT count(*) FROM labels, t").fetchall() == [(7,)]
        succeed("audit", path)
        application.execute("UPDATE labels SET parent = '5' WHERE id = '7'")
        assert forebear("audit", path).status == 1
        succeed("label", path, "-o", path)
        assert succeed("query", path, "Birds", "Lions") == "true\n"


def test_somebody_elses_labels_table(animals, tmp_path):
    path = tmp_path / "mail.sqlite"
    run_sql(path, "CREATE TABLE Labels (id, colour); INSERT INTO labels VALUES (1, 'red')")
    before = path.read_bytes()
    assert "--table" in refusal("label", animals, "-o", path)
    assert path.read_bytes() == before
    succeed("label", animals, "-o", path, "--table", 'my "tree`')
    assert succeed("query", path, 1, 7) == "true\n"
    succeed("label", animals, "-o", path, "--table", "second", "--scheme", "fk")
    assert "--table" in refusal("query", path, 1, 7)
    assert "fk:3" in succeed("audit", path, "--table", "second")
    assert succeed("query", path, "--table", "second", 7, 1) == "false\n"
    assert "no table 'third'" in refusal("query", path, "--table", "third", 7, 1)


@pytest.mark.parametrize("name", ["warehouse.db", "warehouse"])
def test_another_engines_database_is_not_replaced(animals, tmp_path, name):
    pytest.importorskip("duckdb").connect(tmp_path / name).execute("CREATE TABLE t (x INT)").close()
    before = contents(tmp_path)
    assert "not a SQLite database" in refusal("label", animals, "-o", tmp_path / name)
    assert contents(tmp_path) == before


@pytest.fixture
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "large.csv"
    rows = (f"{node},{node // 3},{os.urandom(16).hex()}\n" for node in range(1, 3000))
    path.write_text("id,parent,name\n0,,root\n" + "".join(rows))
    return path


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("exists", [False, True])
def test_a_full_disk_leaves_the_old_file(animals, large, tmp_path, extension, exists):
    table = tmp_path / f"labels.{extension}"
    if exists:
        succeed("label", animals, "-o", table)
    before = contents(tmp_path)
    with files_limited_to(40_000):
        message = refusal("label", large, "-o", table)
    assert f"cannot write {table}" in message
    assert contents(tmp_path) == before


@pytest.mark.parametrize("exists", [False, True])
def test_ctrl_c_leaves_the_old_file(animals, large, tmp_path, extension, exists, monkeypatch):
    table = tmp_path / f"labels.{extension}"
    if exists:
        succeed("label", animals, "-o", table)
    before = contents(tmp_path)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Tables, "publish", interrupt)
    monkeypatch.setattr(os, "fsync", interrupt)
    assert forebear("label", large, "-o", table).status == 130
    assert contents(tmp_path) == before


def test_a_pipeline(animals):
    command = [sys.executable, "-m", "forebear"]
    query = [*command, "query", "-", "Mammals", "Lions"]
    done = subprocess.run(query, input=succeed("label", animals), capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "true\n", "")
