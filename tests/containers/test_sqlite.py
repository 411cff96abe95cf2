"""A repair in SQLite keeps types, keys and all that depends on the table, or it is refused."""

import shlex
import sqlite3
from contextlib import closing

import pytest

from table_helpers import forebear, refusal, succeed

ROWS = "(1,NULL,'Zoo','1'), (2,1,'Mammals','1/2'), (3,4,'Cats','1/2/3'), (4,1,'Birds','1/4')"
TABLE = "CREATE TABLE t (id INTEGER PRIMARY KEY, parent_id INT, name TEXT, path TEXT UNIQUE);"
STALE = f"{TABLE} INSERT INTO t VALUES {ROWS};"
# Rows 2 and 3 must trade their lefts.
SWAPPED = """CREATE TABLE t (id INTEGER PRIMARY KEY, parent_id, lft INT UNIQUE, rgt INT);
    INSERT INTO t VALUES (1, NULL, 1, 6), (2, 3, 2, 5), (3, 1, 3, 4);"""
WORDS = "CREATE VIRTUAL TABLE words USING fts5(path, content=t, content_rowid=id);"
FILL = "INSERT INTO words (words) VALUES ('rebuild');"


class Database:
    def __init__(self, path):
        self.path, self.command = path, ("repair", path, "--table", "t", "-o", path)

    def __call__(self, script):
        """The rows of its last statement."""
        *rest, last = script.rsplit(";", 1)
        with closing(sqlite3.connect(self.path, isolation_level=None)) as database:
            database.create_function("own", 1, str)
            database.executescript(f"PRAGMA synchronous = OFF; {''.join(rest)}")
            return database.execute(last).fetchall()

    def repair(self, script, *flags):
        self(script)
        foreseen = succeed(*self.command, *flags, "--dry-run").splitlines()[-1]
        outcome = forebear(*self.command, *flags)
        assert outcome.out.strip() == foreseen.replace("would be ", "")
        assert outcome.status == 0, outcome
        succeed("audit", self.path, "--table", "t")
        return outcome.err

    def refusal(self, script, *flags):
        self(script)
        before, said = self.path.read_bytes(), refusal(*self.command, *flags)
        assert self.path.read_bytes() == before
        assert refusal(*self.command, *flags, "--dry-run").replace(" --dry-run", "") == said
        return said


@pytest.fixture
def sql(tmp_path):
    return Database(tmp_path / "app.db")


@pytest.mark.parametrize("declared", ["varchar(255)", "", "TEXT"])
def test_paths_of_digits_are_text(sql, declared):
    sql.repair(f"""CREATE TABLE t (id, parent_id, path {declared}, depth, numchild REAL);
        INSERT INTO t (id, parent_id) VALUES (1, NULL), (2, 1);""")
    assert repr(sql("SELECT path, depth, numchild FROM t")) == repr(
        [("0001", 1, 1.0), ("00010001", 2, 0.0)]
    )


def test_a_column_that_would_make_a_number_of_a_path(sql):
    said = sql.refusal("""CREATE TABLE t (id, parent_id, path STRING, depth, numchild);
        INSERT INTO t (id, parent_id) VALUES (1, NULL), (2, 1);""")
    assert "'path' would hold '1' in place of '0001'" in said


@pytest.mark.parametrize(
    "ids", [("x'aa01'", "x'1234'", "x'cc03'"), ("'1'", "2", "'c '"), ("1.5", "2.5", "3.5")]
)
def test_a_new_pair_has_its_ids_as_they_are_stored(sql, ids):
    a, b, c = ids
    sql.repair(f"""CREATE TABLE t (ancestor_id, descendant_id, depth INT);
        INSERT INTO t VALUES ({a},{a},0), ({b},{b},0), ({c},{c},0), ({a},{b},1), ({b},{c},1);""")
    assert sql(f"SELECT depth FROM t WHERE ancestor_id = {a} AND descendant_id = {c}") == [(2,)]


def test_a_new_pair_is_numbered_by_the_database(sql):
    sql.repair("""CREATE TABLE t (id INTEGER PRIMARY KEY, ancestor_id, descendant_id, depth);
        INSERT INTO t VALUES (4, 1, 2, 1), (6, 2, 3, 1), (7, 2, 3, 1);""")
    assert sql("SELECT * FROM t") == [(4, 1, 2, 1), (6, 2, 3, 1), (7, 1, 3, 2)]


def test_a_root_id_is_a_blob_if_the_ids_are(sql):
    sql.repair("""CREATE TABLE t (id BLOB, parent_id BLOB, lft, rgt, root_id BLOB);
        INSERT INTO t VALUES (x'aa', NULL, 1, 4, x'aa'), (x'bb', x'aa', 2, 3, x'aa'),
        (x'cc', NULL, 1, 2, x'cc'), (x'dd', x'cc', 0, 0, NULL);""")
    assert sql("SELECT root_id FROM t WHERE id = x'dd'") == [(b"\xcc",)]


@pytest.mark.parametrize(("declared", "blank"), [("NOT NULL", ""), ("", None)])
def test_a_root_gets_the_blank_that_its_column_allows(sql, declared, blank):
    sql.repair(f"""CREATE TABLE t (id, parent_id, ancestry TEXT {declared});
        INSERT INTO t VALUES (1, NULL, '9'), (2, 1, '1'), (3, 2, '1/2'), (4, 2, '1/2');""")
    assert sql("SELECT ancestry FROM t WHERE id = 1") == [(blank,)]


def test_a_generated_column_follows(sql):
    table = """CREATE TABLE t (id, parent_id, path TEXT,
        depth AS (length(path) - length(replace(path, '/', ''))) STORED,
        about AS ('size ' || length(path)));"""
    sql.repair(f"{table} INSERT INTO t VALUES (1,NULL,'1'), (2,1,'1/2'), (3,2,'1/3'), (4,1,'1/4');")
    assert sql("SELECT path, depth FROM t WHERE id = 3") == [("1/2/3", 2)]


def test_a_generated_column_that_does_not(sql):
    assert "as it is generated" in sql.refusal(
        """CREATE TABLE t (id, parent_id, path TEXT, depth AS (min(id - 1, 1)));
        INSERT INTO t VALUES (1,NULL,'1'), (2,1,'1/2'), (3,2,'1/3'), (4,1,'1/4');"""
    )


@pytest.mark.parametrize(
    ("table", "column", "old", "new"), [(STALE, "path", "'1/2/3'", "1/4/3"), (SWAPPED, "lft", 2, 3)]
)
@pytest.mark.parametrize("action", ["CASCADE", "SET NULL", "NO ACTION"])
def test_a_foreign_key_refers_to_the_same_row_afterwards(sql, table, column, old, new, action):
    script = f"""{table} CREATE TABLE item (place REFERENCES t ({column}) ON UPDATE {action});
        INSERT INTO item VALUES ({old}), ('dangling'), (NULL);"""
    if action == "NO ACTION":
        assert "table 'item' would refer" in sql.refusal(script, "--side-effects")
        return
    assert "the table 'item' would change too" in sql.refusal(script)
    sql.repair("", "--side-effects")
    followed = new if action == "CASCADE" else None
    assert sql("SELECT * FROM item") == [(followed,), ("dangling",), (None,)]


def test_a_foreign_key_to_a_row_that_does_not_change(sql):
    sql.repair(f"{STALE} CREATE TABLE item (a REFERENCES t (path)); INSERT INTO item VALUES ('1');")


def test_a_row_that_is_referred_to_is_not_removed(sql):
    assert "'note' would change too (1 row deleted)" in sql.refusal(
        """CREATE TABLE t (ancestor_id, descendant_id, depth, UNIQUE (ancestor_id, descendant_id));
        INSERT INTO t VALUES (1,1,0), (2,2,0), (3,3,0), (1,2,1), (3,2,2);
        CREATE TABLE note (a, b, FOREIGN KEY (a, b) REFERENCES t (ancestor_id, descendant_id)
            ON DELETE CASCADE ON UPDATE CASCADE);
        INSERT INTO note VALUES (3, 2);"""
    )


@pytest.mark.parametrize(
    "index",
    [
        WORDS + FILL,
        "CREATE VIRTUAL TABLE words USING fts4(content='t', path);" + FILL,
        f"""CREATE VIEW v AS SELECT id, path FROM t; {WORDS.replace("=t", "=v")} {FILL}""",
        """CREATE VIRTUAL TABLE words USING fts5(path, content='');
        INSERT INTO words (rowid, path) SELECT id, path FROM t;
        CREATE TRIGGER keep AFTER UPDATE ON t BEGIN
            INSERT INTO words (words, rowid, path) VALUES ('delete', old.id, old.path);
            INSERT INTO words (rowid, path) VALUES (new.id, new.path); END;""",
    ],
)
def test_a_text_index_stays_in_step(sql, index):
    sql.repair(STALE + index, *["--side-effects"] * ("TRIGGER" in index))
    assert sql("SELECT rowid FROM words WHERE words MATCH '4'") == [(3,), (4,)]
    assert sql("SELECT rowid FROM words WHERE words MATCH '2'") == [(2,)]


def test_triggers_fire_and_their_writes_must_be_allowed(sql):
    said = sql.refusal(f"""{STALE} CREATE TABLE log (x); CREATE TABLE mirror (id PRIMARY KEY, path);
        CREATE TABLE idle (x); INSERT INTO mirror SELECT id, path FROM t;
        CREATE TRIGGER logged AFTER UPDATE ON t BEGIN INSERT INTO log VALUES (old.path); END;
        CREATE TRIGGER never AFTER UPDATE ON t WHEN 0 BEGIN INSERT INTO idle VALUES (1); END;
        CREATE TRIGGER copied AFTER UPDATE OF path ON t BEGIN
            UPDATE mirror SET path = new.path WHERE id = new.id; END;""")
    assert "'log' would change too (1 row inserted)" in said
    assert ("'mirror' would change too (1 row updated)" in said, "idle" in said) == (True, False)
    schema = sql("SELECT name, sql FROM sqlite_master")
    succeed(*shlex.split(said.splitlines()[-1])[1:])
    assert sql("SELECT * FROM mirror ORDER BY id") == sql("SELECT id, path FROM t ORDER BY id")
    assert sql("SELECT * FROM log") == [("1/2/3",)]
    assert sql("SELECT name, sql FROM sqlite_master") == schema


def test_what_only_the_application_can_read_is_no_hindrance(sql):
    sql.repair(f"""{STALE} CREATE VIEW broken AS SELECT own(id) FROM t;
        CREATE TRIGGER idle AFTER UPDATE ON t BEGIN SELECT 1; END; PRAGMA writable_schema = ON;
        INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, 'CREATE VIRTUAL TABLE v USING own');
        """)


def test_a_trigger_that_forbids_the_write_is_obeyed(sql):
    guard = "CREATE TRIGGER guard BEFORE UPDATE ON t BEGIN SELECT RAISE(ABORT, 'frozen'); END;"
    assert "frozen" in sql.refusal(STALE + guard, "--side-effects")


@pytest.mark.parametrize("now", ["datetime('now')", "strftime('%s', 'now')"])
def test_a_trigger_may_set_the_time_in_a_repaired_row_only(sql, now):
    touch = "CREATE TRIGGER touch AFTER UPDATE OF path ON t BEGIN UPDATE t SET seen = {}; END;"
    assert "'seen' would change too (4 rows)" in sql.refusal(
        f"{STALE} ALTER TABLE t ADD seen INT; {touch.format(now)}"
    )
    sql.repair(f"DROP TRIGGER touch; {touch.format(f'{now} WHERE id = new.id')}")
    assert sql("SELECT id FROM t WHERE seen NOTNULL") == [(3,)]


@pytest.mark.parametrize(
    "body", ["INSERT INTO log VALUES (new.lft)", "UPDATE t SET was = old.lft WHERE id = new.id"]
)
def test_no_trigger_keeps_a_temporary_value(sql, body):
    script = f"""{SWAPPED} CREATE TABLE log (x); ALTER TABLE t ADD was;
        CREATE TRIGGER keep AFTER UPDATE OF lft ON t BEGIN {body}; END;"""
    assert "temporary values" in sql.refusal(script, "--side-effects")


def test_parents_are_written_before_their_children(sql):
    sql.repair(f"""{TABLE} INSERT INTO t VALUES (1,NULL,'a','1'), (2,1,'b','1/2'),
        (3,5,'c','1/5/3'), (4,1,'d','1/4'), (5,2,'e','1/5'), (6,4,'f','1/4/6'), (7,4,'g','1/4/7');
        CREATE TRIGGER derive AFTER UPDATE ON t BEGIN UPDATE t
            SET path = (SELECT path FROM t WHERE id = new.parent_id) || '/' || id WHERE id = new.id;
        END;""")
    assert sql("SELECT path FROM t WHERE id = 3") == [("1/2/5/3",)]


def test_a_copy_is_as_private_as_its_source(sql, tmp_path):
    sql(STALE)
    sql.path.chmod(0o600)
    succeed("repair", sql.path, "-o", tmp_path / "copy.db")
    flags = "--table", "t", "--dialect", "mysql"
    succeed("repair", sql.path, "-o", tmp_path / "fix.sql", *flags)
    assert {(tmp_path / x).stat().st_mode & 0o777 for x in ("copy.db", "fix.sql")} == {0o600}


@pytest.mark.parametrize("rest", ["", "ORDER BY id DESC", "WHERE id < 0", "GROUP BY id"])
def test_an_endless_view_reaches_the_limit(sql, rest):
    sql(f"""{STALE} CREATE VIEW endless AS WITH RECURSIVE up(id, parent) AS
        (SELECT 1, 0 UNION ALL SELECT id + 1, id FROM up) SELECT * FROM up {rest};""")
    assert "--max-nodes" in refusal("info", sql.path, "--sheet", "endless", "--max-nodes", 999)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("UPDATE t SET name = 'x' WHERE id = 1;", "column 'name' would change too (1 row)"),
        ("DELETE FROM t WHERE id = 2;", "row 2: this row would be lost"),
        ("INSERT INTO t (parent_id) VALUES (1);", "5 rows, not 4"),
        ("SELECT own(1);", "no such function: own"),
    ],
)
def test_a_trigger_that_does_harm(sql, body, said):
    keep = "CREATE TRIGGER keep AFTER UPDATE OF path ON t BEGIN DELETE FROM words;"
    assert said in sql.refusal(
        f"{STALE} CREATE VIRTUAL TABLE words USING fts5(path); {keep} {body} END;"
    )


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ("id, parent_id, lft INTEGER PRIMARY KEY, rgt)", "'lft', is the table's only key"),
        ("id, parent_id, lft PRIMARY KEY, rgt) WITHOUT ROWID", "'lft', is the table's only key"),
        ("id, parent_id, lft, rgt, CHECK (id <> 2 OR lft = 2))", "CHECK constraint failed"),
    ],
)
def test_what_the_table_does_not_allow(sql, columns, said):
    assert said in sql.refusal(f"CREATE TABLE t ({columns}; {SWAPPED.split(';')[1]};")


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16be"])
def test_keys_that_a_collation_would_confuse_and_text_that_is_not_text(sql, encoding):
    sql.repair(f"""PRAGMA encoding = '{encoding}'; PRAGMA page_size = 512;
        PRAGMA journal_mode = WAL;
        CREATE TABLE t (id COLLATE NOCASE, parent_id, path, "" DEFAULT (CAST(x'00ff' AS TEXT)),
            PRIMARY KEY (id COLLATE BINARY)) WITHOUT ROWID;
        INSERT INTO t (id, parent_id, path)
        VALUES ('é', NULL, 'é'), ('a', 'é', 'é/a'), ('b', 'é', 'é/b'), ('A', 'a', 'é/A');""")
    assert sql("SELECT path FROM t ORDER BY path") == [("é",), ("é/a",), ("é/a/A",), ("é/b",)]


def test_relabelling_keeps_a_text_index_in_step(sql, tmp_path):
    (source := tmp_path / "tree.csv").write_text("id,parent,name\n1,,Cats\n")
    succeed("label", source, "-o", sql.path)
    sql(f"""CREATE VIRTUAL TABLE words USING fts5(name, content=labels); {FILL}
        CREATE VIRTUAL TABLE own USING fts5(name); INSERT INTO own VALUES ('Cats');
        CREATE TRIGGER a AFTER UPDATE OF name ON labels BEGIN UPDATE own SET name = new.name; END;
        """)
    source.write_text("id,parent,name\n1,,Dogs\n")
    assert "'own' would change too" in refusal("label", source, "-o", sql.path)
    succeed("label", source, "-o", sql.path, "--side-effects")
    assert sql("SELECT * FROM words('dogs'), own") == [("Dogs", "Dogs")]
