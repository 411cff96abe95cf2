"""A repair in SQLite keeps types, keys and all that depends on the table, or it is refused."""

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

    def repair(self, script):
        self(script)
        foreseen = succeed(*self.command, "--dry-run").splitlines()[-1]
        outcome = forebear(*self.command)
        assert outcome.out.strip() == foreseen.replace("would be ", "")
        assert outcome.status == 0, outcome
        succeed("audit", self.path, "--table", "t")
        return outcome.err

    def refusal(self, script):
        self(script)
        before, said = self.path.read_bytes(), refusal(*self.command)
        assert self.path.read_bytes() == before
        assert refusal(*self.command, "--dry-run") == said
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
    assert "'depth' is generated" in sql.refusal(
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
    if action == "CASCADE":
        assert "by ON UPDATE CASCADE: 'item'" in sql.repair(script)
        assert sql("SELECT * FROM item") == [(new,), ("dangling",), (None,)]
    else:
        assert "table 'item' would refer" in sql.refusal(script)


def test_a_foreign_key_to_a_row_that_does_not_change(sql):
    sql.repair(f"{STALE} CREATE TABLE item (a REFERENCES t (path)); INSERT INTO item VALUES ('1');")


def test_a_row_that_is_referred_to_is_not_removed(sql):
    assert "table 'note' would refer" in sql.refusal(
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
    sql.repair(STALE + index)
    assert sql("SELECT rowid FROM words WHERE words MATCH '4'") == [(3,), (4,)]
    assert sql("SELECT rowid FROM words WHERE words MATCH '2'") == [(2,)]


def test_only_triggers_that_keep_a_copy_fire(sql):
    sql(f"""{STALE} CREATE TABLE log (x); CREATE TABLE mirror (id PRIMARY KEY, path);
        INSERT INTO mirror SELECT id, path FROM t;
        CREATE TRIGGER logged AFTER UPDATE ON t BEGIN INSERT INTO log VALUES (own(1)); END;
        CREATE TRIGGER copied AFTER UPDATE OF path ON t BEGIN
            INSERT OR REPLACE INTO mirror VALUES (new.id, new.path); END;
        CREATE TRIGGER guard BEFORE UPDATE ON t BEGIN SELECT RAISE(ABORT, 'no'); END;""")
    schema = sql("SELECT name, sql FROM sqlite_master")
    assert "do not fire: 'guard', 'logged'" in sql.repair("")
    assert sql("SELECT * FROM mirror ORDER BY id") == sql("SELECT id, path FROM t ORDER BY id")
    assert (sql("SELECT * FROM log"), sql("SELECT name, sql FROM sqlite_master")) == ([], schema)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("UPDATE t SET name = 'x' WHERE id = 1;", "row 1: column 'name' would not be kept"),
        ("DELETE FROM t WHERE id = 2;", "row 2: this row would be lost"),
        ("INSERT INTO t (parent_id) VALUES (1);", "5 rows, not 4"),
        ("SELECT own(1);", "no such function: own"),
    ],
)
def test_a_trigger_that_must_fire_but_does_harm(sql, body, said):
    keep = "CREATE TRIGGER keep AFTER UPDATE OF path ON t BEGIN DELETE FROM words;"
    assert said in sql.refusal(
        f"{STALE} CREATE VIRTUAL TABLE words USING fts5(path); {keep} {body} END;"
    )


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ("id, parent_id, lft INTEGER PRIMARY KEY, rgt)", "'lft' is of the primary key"),
        ("id, parent_id, lft PRIMARY KEY, rgt) WITHOUT ROWID", "'lft' is of the primary key"),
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
        CREATE TRIGGER a AFTER INSERT ON labels BEGIN INSERT INTO own VALUES (new.name); END;
        CREATE TRIGGER b AFTER DELETE ON labels BEGIN DELETE FROM own WHERE name = old.name; END;
        """)
    source.write_text("id,parent,name\n1,,Dogs\n")
    succeed("label", source, "-o", sql.path)
    assert sql("SELECT * FROM words('dogs'), own") == [("Dogs", "Dogs")]
