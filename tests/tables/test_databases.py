"""A SQLite database that other programs use, and whose tables a user has defined."""

import json
import sqlite3
import sys
from contextlib import closing, contextmanager
from random import Random

import pytest

import forebear as library
from forebear.cli import label as label_command
from forebear.schemes import NAMES
from forebear.storage.sqlite import files
from marks import slow_if
from processes import application, paused_writer, run, run_sql
from table_helpers import ancestor_pairs, forebear, random_parents, refusal, succeed, write_csv

KINDS = """CREATE TABLE kinds (id INTEGER PRIMARY KEY, parent_id INTEGER);
INSERT INTO kinds VALUES (1, NULL), (2, 1), (3, 2)"""
OWN = "id TEXT PRIMARY KEY, parent TEXT REFERENCES labels, label INTEGER, codec TEXT, name TEXT"


@pytest.fixture
def app(tmp_path):
    run_sql(tmp_path / "app.db", KINDS)
    return tmp_path / "app.db"


def parents(source, **options):
    return library.read(source, **options).parents.tolist()


def test_committed_rows_in_the_log_are_read_and_uncommitted_ones_are_not(app):
    with application(app) as execute:
        assert execute("PRAGMA journal_mode = WAL; INSERT INTO kinds VALUES (4, 3)") == "done"
        assert execute("BEGIN; UPDATE kinds SET parent_id = NULL") == "done"
        assert parents(app) == [-1, 0, 1, 2]
        with app.open("rb") as file:
            assert parents(file) == [-1, 0, 1, 2]
        if sys.platform == "linux":
            with app.open() as file:
                assert json.loads(run("info", "-", "--json", stdin=file).stdout)["nodes"] == 4


def test_a_half_written_file_is_never_read(app, monkeypatch):
    monkeypatch.setattr(files, "WAIT_SECONDS", 0.05)
    with application(app) as execute:
        # With so small a cache, the changed pages go into the file before the commit.
        script = """PRAGMA cache_size = 1; BEGIN; UPDATE kinds SET parent_id = NULL;
            CREATE TABLE filler AS SELECT zeroblob(1000000)"""
        assert execute(script) == "done"
        for command in "info", "label", "audit":
            assert "another program has kept the database locked" in refusal(command, app)
    assert parents(app) == [-1, 0, 1]


def test_one_reading_sees_one_state(app):
    with application(app) as execute:
        execute("PRAGMA journal_mode = WAL; SELECT * FROM kinds")
        with files.snapshot(app, "app") as connection:
            assert execute("DELETE FROM kinds") == "done"
            assert connection.execute("SELECT count(*) FROM kinds").fetchall() == [(3,)]


def test_reading_keeps_the_locks_of_the_calling_program(app):
    with closing(sqlite3.connect(app)) as own, application(app) as execute:
        own.execute("BEGIN IMMEDIATE")
        assert parents(app) == [-1, 0, 1]
        assert execute("BEGIN IMMEDIATE") == "database is locked"


def test_no_edit_falls_between_reading_and_relabelling(app, monkeypatch):
    with application(app) as execute:
        answers = []

        @contextmanager
        def edit(description):
            answers.append(execute("DELETE FROM kinds"))
            yield

        monkeypatch.setattr(label_command, "progress", edit)
        succeed("label", app, "-o", app)
    assert set(answers) == {"database is locked"}


def test_two_writers_of_one_new_database(animals, tmp_path):
    path = tmp_path / "new.db"
    with paused_writer("label", animals, "-o", path, "--table", "slow") as slow:
        succeed("label", animals, "-o", path, "--table", "quick")
        assert "try again" in slow.communicate("\n")[1]
    succeed("label", animals, "-o", path, "--table", "slow")
    assert run_sql(path, query="SELECT count(*) FROM slow, quick") == [(49,)]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["animals.csv", "new.db"]


def test_views_and_generated_columns(tmp_path):
    path = tmp_path / "app.db"
    run_sql(
        path,
        """CREATE TABLE codes (code TEXT, parent AS (substr(code, 1, length(code) - 1)));
        INSERT INTO codes VALUES ('1'), ('12'), ('123');
        CREATE VIEW shuffled AS SELECT code, parent FROM codes ORDER BY random();
        CREATE VIEW broken AS SELECT own_function(code) FROM codes;
        CREATE VIEW endless AS WITH RECURSIVE up(id, parent) AS
            (SELECT 1, 0 UNION ALL SELECT id + 1, id FROM up) SELECT * FROM up""",
    )
    assert parents(path) == [-1, 0, 1]
    for _ in range(5):
        tree = library.read(path, sheet="shuffled")
        assert tree.ids[tree.parents[tree.ids.tolist().index("123")]] == "12"
    assert "own_function" in refusal("info", path, "--sheet", "broken")
    assert "--max-nodes" in refusal("info", path, "--sheet", "endless", "--max-nodes", 9999)
    assert "--max-bytes" in refusal("info", path, "--sheet", "endless", "--max-bytes", 9999)


@pytest.mark.parametrize("source", ["table", "view"])
def test_a_database_is_labelled_into_itself_again_and_again(tmp_path, source):
    path = tmp_path / "app.db"
    run_sql(path, "CREATE TABLE rows (n); INSERT INTO rows VALUES (1), (2)")
    run_sql(path, f"CREATE {source} kinds AS SELECT n AS id, n - 1 AS parent FROM rows")
    succeed("label", path, "-o", path)
    run_sql(path, "CREATE VIEW some AS SELECT id, parent FROM labels")
    run_sql(path, f"INSERT INTO {'rows VALUES (3)' if source == 'view' else 'kinds VALUES (3, 2)'}")
    assert "give --sheet" in forebear("label", path, "-o", path).err
    assert succeed("ancestors", path, 3) == "1\n2\n"


def test_a_generated_column_that_only_the_application_can_compute(app):
    with closing(sqlite3.connect(app)) as own:
        own.create_function("own_function", 1, str, deterministic=True)
        own.execute("ALTER TABLE kinds ADD slug AS (own_function(id))")
    assert parents(app) == [-1, 0, 1]


def test_text_that_is_not_utf8_spoils_only_its_column(app):
    run_sql(app, "ALTER TABLE kinds ADD note; UPDATE kinds SET note = CAST(x'ff' AS TEXT)")
    assert parents(app) == [-1, 0, 1]
    assert "column 'note'" in refusal("info", app, "--name", "note")


@pytest.mark.parametrize(
    "definition",
    [
        f"({OWN}, CHECK (label >= 0)) STRICT",
        f"({OWN}, loud AS (upper(name))) WITHOUT ROWID",
        "(id INTEGER PRIMARY KEY, parent INT, label BIGINT UNIQUE, codec, name)",
    ],
)
def test_relabelling_keeps_a_users_definition(animals, tmp_path, definition):
    path = tmp_path / "app.db"
    run_sql(path, f"CREATE TABLE labels {definition}")
    succeed("label", animals, "-o", path)
    run_sql(
        path,
        """CREATE TABLE sales (item REFERENCES labels ON DELETE CASCADE);
        INSERT INTO sales VALUES ('7'), ('already dangling');
        CREATE TRIGGER tidy AFTER DELETE ON labels BEGIN DELETE FROM sales; END;""",
    )
    schema = "SELECT name, sql FROM sqlite_master ORDER BY name"
    before = run_sql(path, query=schema)
    succeed("label", animals, "-o", path, "--scheme", "interval")
    assert run_sql(path, query=schema) == before
    assert ("labels", f"CREATE TABLE labels {definition}") in before
    sale = "PRAGMA foreign_keys = ON; INSERT INTO sales VALUES ('6')"
    assert run_sql(path, sale, "SELECT count(*) FROM sales") == [(3,)]
    assert "interval" in succeed("audit", path)
    assert succeed("descendants", path, "Mammals") == "3\n4\n7\n"
    animals.write_text(animals.read_text().replace("7,3,Lions\n", ""))
    assert "'sales' would change too" in refusal("label", animals, "-o", path)
    run_sql(path, "DROP TRIGGER tidy")
    assert "table 'sales' would refer to rows" in refusal("label", animals, "-o", path)
    assert succeed("query", path, 3, 7) == "true\n"


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ("id INTEGER, parent, label, codec", [], "'2' in place of '02'"),
        ("id, parent REAL, label, codec", [], "'1.0' in place of '1'"),
        ("id PRIMARY KEY, parent, label TEXT, codec", [], "'label' is not declared"),
        ("id, parent, label CHECK (label < 0), codec", [], "CHECK constraint failed"),
        ("id, parent, label, codec UNIQUE ON CONFLICT IGNORE", [], "UNIQUE constraint failed"),
        (OWN, ["--ids", "integer"], "'id' is not declared to hold integers"),
    ],
)
def test_rows_that_a_users_table_cannot_hold(tmp_path, columns, flags, message):
    path, tree = tmp_path / "app.db", tmp_path / "tree.csv"
    tree.write_text(f"id,parent\n1,\n{'2' if flags else '02'},1\n")
    run_sql(path, f"CREATE TABLE labels ({columns})")
    before = path.read_bytes()
    assert message in refusal("label", tree, "-o", path, *flags)
    assert path.read_bytes() == before


def test_a_table_that_the_shell_imported_is_read_and_replaced(animals, tmp_path):
    path = tmp_path / "app.db"
    succeed("label", animals, "-o", path, "--table", "typed")
    run_sql(
        path,
        """CREATE TABLE IF NOT EXISTS "labels"(\n"id" TEXT, "parent" TEXT, "label" TEXT,
        "codec" TEXT, "name" TEXT); INSERT INTO labels SELECT * FROM typed; DROP TABLE typed;
        CREATE INDEX by_label ON labels (label)""",
    )
    assert succeed("descendants", path, 1).split() == list("234567")
    succeed("label", path, "-o", path)
    assert run_sql(path, query="SELECT DISTINCT typeof(label) FROM labels") == [("integer",)]


@pytest.mark.parametrize("scheme", slow_if(lambda name: name not in ("fk", "compact"), NAMES))
def test_listing_by_index(tmp_path, scheme):
    for seed in range(3):
        tree = random_parents(Random(seed), 90, forest=True)
        rows = [{"id": node, "parent": "" if up < 0 else up} for node, up in enumerate(tree)]
        path, truth = tmp_path / "labels.db", ancestor_pairs(tree)
        succeed("label", write_csv(tmp_path / "tree.csv", rows), "-o", path, "--scheme", scheme)
        for node in range(0, 90, 6):
            above = sorted(map(int, succeed("ancestors", path, node).split()))
            assert above == [u for u in range(90) if (u, node) in truth]
            below = list(map(int, succeed("descendants", path, node).split()))
            assert below == [v for v in range(90) if (node, v) in truth]


@pytest.mark.parametrize("scheme", ["compact", "interval"])
def test_listing_takes_steps_in_proportion_to_the_answer(tmp_path, scheme, monkeypatch):
    count, steps = 50_000, []
    rows = "".join(f"{node},{(node - 1) // 4}\n" for node in range(1, count))
    (tmp_path / "tree.csv").write_text(f"id,parent\n0,\n{rows}")
    succeed("label", tmp_path / "tree.csv", "-o", tmp_path / "labels.db", "--scheme", scheme)

    def counting(*arguments, connect=sqlite3.connect, **options):
        connection = connect(*arguments, **options)
        connection.set_progress_handler(lambda: steps.append(1), 100)
        return connection

    monkeypatch.setattr(sqlite3, "connect", counting)
    assert len(succeed("ancestors", tmp_path / "labels.db", 20_000).split()) == 7
    assert len(succeed("descendants", tmp_path / "labels.db", 2000).split()) == 20
    # Merely reading every row would take more than ten of SQLite's steps for each.
    assert 0 < 100 * len(steps) < 3 * count


@pytest.mark.parametrize("damage", ["-1", "'x'", "1 << 40"])
def test_listing_sees_a_label_that_is_out_of_range(animals, tmp_path, damage):
    succeed("label", animals, "-o", tmp_path / "labels.db")
    run_sql(tmp_path / "labels.db", f"UPDATE labels SET label = {damage} WHERE id = '7'")
    assert "not a label" in refusal("descendants", tmp_path / "labels.db", 1)
