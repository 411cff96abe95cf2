"""What triggers, foreign keys and partitions do to other tables during a repair."""

import shlex

import pytest

from server_helpers import COLUMNS, RIGHT, STALE
from table_helpers import forebear, refusal, succeed

ALLOWED = "--side-effects"
# Rows 2 and 3 must trade their lefts.
SWAPPED = [(1, None, 1, 6), (2, 3, 2, 5), (3, 1, 3, 4)]
ENDS = "id int PRIMARY KEY, parent_id int, lft int UNIQUE, rgt int"


def in_place(server, *flags, table="t", url=None):
    url = url or server.url()
    return "repair", url, "--table", table, "-o", url, *flags


def test_a_row_that_changes_partition(postgres, repair):
    postgres.load("pg-fk-to-partition")
    before = postgres.everything()
    assert ALLOWED in repair(postgres, table="nodes")
    assert "'docs' would change too (1 row deleted)" in refusal(*in_place(postgres, table="nodes"))
    assert postgres.everything() == before
    assert repair(postgres, ALLOWED, table="nodes") is None
    assert postgres.rows(table="docs") == []


def test_a_chain_of_foreign_keys(postgres, repair):
    postgres.load("pg-fk-setnull-chain")
    before = postgres.everything()
    assert ALLOWED in repair(postgres, table="c2")
    said = refusal(*in_place(postgres, table="c2"))
    assert all(
        f"'c2_{each}' would change too (1 row" in said for each in ("pages", "links", "hashed")
    )
    assert postgres.everything() == before


def test_a_trigger_that_would_record_temporary_paths(postgres, repair):
    postgres.load("pg-trigger-sees-spares")
    before, flags = (
        postgres.everything(),
        ["--path", "path", "--parent", "parent_id", "--name", "slug"],
    )
    assert "nothing was written" in repair(postgres, *flags, table="pages")
    assert "temporary values" in repair(postgres, *flags, ALLOWED, table="pages")
    assert postgres.everything() == before
    postgres.run("ALTER TABLE pages DROP CONSTRAINT pages_path_key")
    assert repair(postgres, *flags, ALLOWED, table="pages") is None
    assert postgres.rows(table="redirects") == [("/home/a", "/home/b"), ("/home/b", "/home/a")]


def test_parents_are_written_before_their_children(postgres, repair):
    postgres.run("ALTER DATABASE postgres SET search_path = public, types")
    postgres.load("pg-trigger-order")
    assert repair(postgres, table="tu") is None
    assert postgres.rows("id, path::text", "tu")[2::2] == [(3, "1.2.5.3"), (5, "1.2.5")]


@pytest.mark.parametrize("flags", [[], [ALLOWED]])
@pytest.mark.parametrize("is_direct", [True, False])
def test_a_trigger_whose_writes_could_not_be_undone(mysql, repair, flags, is_direct):
    mysql.load("mysql-myisam-trigger")
    if not is_direct:
        mysql.run("DROP TRIGGER ml")
        mysql.run("CREATE PROCEDURE p() UPDATE ml_copy SET path = ''")
        mysql.run("CREATE TRIGGER ml AFTER UPDATE ON ml FOR EACH ROW CALL p()")
    before = mysql.everything()
    assert "MyISAM, cannot roll back" in repair(mysql, *flags, table="ml")
    assert mysql.everything() == before


def test_foreign_keys_act_though_the_server_has_them_off(mysql, repair):
    mysql.load("mysql-fk-checks-off")
    mysql.run("SET GLOBAL foreign_key_checks = 0")
    before = mysql.everything()
    assert ALLOWED in repair(mysql, table="fk")
    assert mysql.everything() == before
    assert repair(mysql, ALLOWED, table="fk") is None
    assert mysql.rows(table="fk_ref") == [("1/2/3",)]


def test_the_command_that_is_offered_works(server, monkeypatch):
    server.create()
    server.run("CREATE TABLE log (id int)")
    server.after_update("INSERT INTO log VALUES (NEW.id)")
    server.add_user("hunter2")
    server.run(f"GRANT ALL ON {'t, log' if server.name == 'postgres' else 'shop.*'} TO guest")
    setting = "sslmode=disable" if server.name == "postgres" else "ssl_mode=DISABLED"
    said = refusal(*in_place(server, url=f"{server.url('guest:hunter2')}&{setting}"))
    assert ("'log'" in said, "hunter2" in said, server.rows()) == (True, False, STALE)
    assert "password" in said
    _, *command = shlex.split(said.splitlines()[-1])
    assert setting in command[1]
    monkeypatch.setenv("PGPASSWORD" if server.name == "postgres" else "MYSQL_PWD", "hunter2")
    succeed(*command)
    assert (server.rows(), server.rows(table="log")) == (RIGHT, [(3,), (5,)])


def test_no_temporary_value_is_left_in_a_log(server, repair):
    server.create(ENDS, SWAPPED)
    server.run("CREATE TABLE log (lft int)")
    server.after_update("INSERT INTO log VALUES (NEW.lft)")
    assert "temporary values" in repair(server, ALLOWED)
    assert (server.rows(), server.rows(table="log")) == (SWAPPED, [])


def test_nor_in_a_column_of_the_table_itself(server, repair):
    server.create(f"{ENDS}, was int", [(*row, 0) for row in SWAPPED])
    server.on_update("was = OLD.lft")
    assert "nothing was written" in repair(server, ALLOWED)
    assert server.rows("max(was)") == [(0,)]


@pytest.mark.parametrize("rule", ["ON UPDATE CASCADE", "DEFERRABLE INITIALLY DEFERRED"])
def test_a_reference_to_a_value_that_is_traded(postgres, repair, rule):
    postgres.create(ENDS, SWAPPED)
    postgres.create(f"place int REFERENCES t (lft) {rule}", [(2,)], "items")
    complaint = repair(postgres, ALLOWED)
    assert complaint is None if "CASCADE" in rule else "foreign key" in complaint
    assert postgres.run("SELECT id FROM t JOIN items ON place = lft") == [(2,)]


@pytest.mark.parametrize(
    "setting",
    [
        "ALTER DATABASE postgres SET track_counts = off",
        "ALTER DATABASE postgres SET session_replication_role = replica",
        "CREATE OR REPLACE FUNCTION a() RETURNS trigger LANGUAGE plpgsql "
        "AS $$ BEGIN TRUNCATE log; RETURN NULL; END $$",
        "DROP TRIGGER a ON t; CREATE CONSTRAINT TRIGGER a AFTER UPDATE ON t INITIALLY DEFERRED "
        "FOR EACH ROW EXECUTE FUNCTION a()",
        "DROP TRIGGER a ON t; CREATE RULE r AS ON UPDATE TO t DO ALSO DELETE FROM log",
    ],
    ids=["uncounted", "replica", "truncate", "deferred", "rule"],
)
def test_writes_that_are_easy_to_miss(postgres, repair, setting):
    postgres.create()
    postgres.create("id int", [(1,)], "log")
    postgres.after_update("DELETE FROM log")
    postgres.run(setting)
    assert ALLOWED in repair(postgres)
    assert (postgres.rows(), postgres.rows(table="log")) == (STALE, [(1,)])


def test_a_trigger_and_a_foreign_key_that_the_user_cannot_see(mysql):
    mysql.create(f"{COLUMNS}, UNIQUE (path)")
    key = "FOREIGN KEY (place) REFERENCES t (path) ON UPDATE SET NULL"
    mysql.create(f"place varchar(99), {key}", [("1.2.3",)], "items")
    mysql.add_user("x")
    mysql.run("GRANT SELECT, UPDATE ON t TO guest")
    before, command = mysql.everything(), in_place(mysql, url=mysql.url("guest:x"))
    assert "foreign key" in refusal(*command)
    mysql.after_update("DELETE FROM items")
    assert "trigger" in refusal(*command)
    assert mysql.everything() == before


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_a_trigger_that_the_user_cannot_see_does_not_fire_unasked(mysql, flags):
    mysql.create()
    mysql.run("CREATE TABLE log (id int) ENGINE = MyISAM")
    mysql.after_update("INSERT INTO log VALUES (NEW.id)")
    mysql.add_user("x")
    mysql.run("GRANT SELECT, UPDATE ON t TO guest")
    command = in_place(mysql, url=mysql.url("guest:x"))
    assert ALLOWED in refusal(*command, *flags)
    assert (mysql.rows(), mysql.rows(table="log")) == (STALE, [])
    succeed(*command, ALLOWED)
    assert (mysql.rows(), mysql.rows(table="log")) == (RIGHT, [(3,), (5,)])


@pytest.mark.parametrize(
    "setting",
    [
        "ALTER TABLE t PARTITION BY HASH (id) PARTITIONS 3",
        "ALTER TABLE t ADD FULLTEXT (path)",
        "ALTER TABLE t ADD FOREIGN KEY (parent_id) REFERENCES t (id) ON DELETE CASCADE",
        "ALTER TABLE log ADD FOREIGN KEY (id) REFERENCES t (id) ON UPDATE CASCADE",
        "CREATE TRIGGER a AFTER INSERT ON t FOR EACH ROW INSERT INTO log VALUES (NEW.id)",
    ],
)
def test_what_is_not_taken_for_a_hidden_trigger(mysql, setting):
    mysql.create()
    mysql.run("CREATE TABLE log (id int)")
    mysql.run(setting)
    succeed(*in_place(mysql))
    assert mysql.rows() == RIGHT


@pytest.mark.parametrize("output", [[], ["-o"]])
def test_a_dry_run_refuses_what_the_repair_would(server, output):
    command = "repair", server.url(), "--table", "t", *output, *[server.url()] * len(output)
    server.create(COLUMNS.replace("99", "8"))
    assert "too long" in refusal(*command, "--dry-run")
    server.run("DROP TABLE t")
    server.create()
    server.run("CREATE TABLE log (id int)")
    server.after_update("INSERT INTO log VALUES (NEW.id)")
    assert ALLOWED in refusal(*command, "--dry-run")
    assert "2 rows would be changed" in succeed(*command, "--dry-run", ALLOWED)
    assert (server.rows(), server.rows(table="log")) == (STALE, [])


def test_a_user_who_may_update_only_some_columns(server):
    stamp = "ON UPDATE CURRENT_TIMESTAMP" * (server.name == "mysql")
    server.create(f"{COLUMNS}, seen timestamp NULL {stamp}", [(*row, None) for row in STALE])
    server.add_user("x")
    server.run("GRANT SELECT, UPDATE (path, depth) ON t TO guest")
    outcome = forebear(*in_place(server, url=server.url("guest:x")))
    assert (outcome.status, server.rows("id, parent_id, path, depth")) == (0, RIGHT), outcome


@pytest.mark.parametrize("versioned", ["t", "items"])
def test_no_temporary_value_is_left_in_a_history(mysql, repair, versioned):
    if not mysql.is_mariadb:
        pytest.skip("only MariaDB has system versioning")
    mysql.create(ENDS, SWAPPED)
    link = "place int, FOREIGN KEY (place) REFERENCES t (lft) ON UPDATE CASCADE"
    mysql.create(link, [(2,)], "items")
    mysql.run(f"ALTER TABLE {versioned} ADD SYSTEM VERSIONING")
    history = f"{versioned} FOR SYSTEM_TIME ALL"
    before = mysql.rows(table=history)
    assert "temporary values" in repair(mysql, ALLOWED)
    assert mysql.rows(table=history) == before


def test_a_script_from_an_export_looks_for_a_history_itself(mysql, tmp_path):
    if not mysql.is_mariadb:
        pytest.skip("only MariaDB has system versioning")
    mysql.create(ENDS, SWAPPED, suffix="WITH SYSTEM VERSIONING")
    (tmp_path / "t.csv").write_text("id,parent_id,lft,rgt\n1,,1,6\n2,3,2,5\n3,1,3,4\n")
    succeed("repair", "t.csv", "--table", "t", "--dialect", "mysql", "-o", "fix.sql")
    assert "temporary values" in mysql.run_script("fix.sql", "--force").stderr
    assert mysql.rows(table="t FOR SYSTEM_TIME ALL") == SWAPPED


@pytest.mark.parametrize("log", ["other.t", "log"])
def test_a_myisam_table_is_told_from_its_namesake_in_another_database(mysql, repair, log):
    mysql.create()
    mysql.run("CREATE TABLE log (id int)")
    mysql.run("CREATE DATABASE other")
    for table in "other.t", "other.log":
        mysql.run(f"CREATE TABLE {table} (id int) ENGINE = MyISAM")
    mysql.after_update(f"INSERT INTO {log} VALUES (NEW.id)")
    complaint = repair(mysql, ALLOWED)
    assert complaint is None if log == "log" else "cannot roll back" in complaint
    assert mysql.rows(table="other.t") == []


def test_a_trigger_may_write_a_column_that_only_an_inheriting_table_has(postgres, repair):
    for statement in (
        "CREATE TABLE pages (id int PRIMARY KEY, parent_id int, path text)",
        "CREATE TABLE drafts (note text) INHERITS (pages)",
        "INSERT INTO pages VALUES (1, NULL, '1'), (2, 1, '1/2'), (4, 1, '1/4')",
        "INSERT INTO drafts VALUES (3, 2, '1/3', 'mine')",
        "CREATE FUNCTION wipe() RETURNS trigger LANGUAGE plpgsql"
        " AS 'BEGIN NEW.note = NULL; RETURN NEW; END'",
        "CREATE TRIGGER wipe BEFORE UPDATE ON drafts FOR EACH ROW EXECUTE FUNCTION wipe()",
    ):
        postgres.run(statement)
    assert ALLOWED in repair(postgres, table="pages")
    assert postgres.rows("path, note", "drafts") == [("1/3", "mine")]
    postgres.run("DROP TRIGGER wipe ON drafts")
    assert repair(postgres, table="pages") is None
    assert postgres.rows("path, note", "drafts") == [("1/2/3", "mine")]
