"""The migration that `forebear guard` prints, run on a server and put through the gate."""

import contextlib
import shlex
import uuid
from pathlib import Path

import psycopg
import pytest
from psycopg import errors

from forebear.cli import main
from forebear_proofs.adapters import postgres
from race_helpers import CASCADING, EXAMPLES, SCHEMA, checked, saved

# 1 > 2 > 3 > 4, and 5.
ROWS = "INSERT INTO t VALUES (4, 3), (3, 2), (2, 1), (1, NULL), (5, NULL)"


class Database:
    def __init__(self, connection, url):
        self.run, self.url = connection.execute, url

    def guard(self, *flags):
        assert main(["guard", self.url, "-o", "guard.sql", *flags]) == 0
        self.run(text := Path("guard.sql").read_text())
        return text

    def paths(self):
        return [path for (path,) in self.run("SELECT path FROM t ORDER BY id")]


@pytest.fixture
def database(server):
    with postgres.scratch_database(server) as name, postgres.connect(server, name) as connection:
        yield Database(connection, f"postgresql://forebear:s3cr3t@/{name}?host={server.folder}")


def table(rule):
    return f"CREATE TABLE t (id int PRIMARY KEY, parent_id int {rule}); {ROWS}"


def commented(text, heading):
    """The SQL that a comment gives under a heading."""
    lines = text.partition(heading)[2].partition("\n--\n")[0].splitlines()[1:]
    return "\n".join(line.removeprefix("--") for line in lines)


@pytest.mark.parametrize(
    ("kind", "ids"),
    [
        ("smallint", [3, 2, 1]),
        ("bigint", [2**40, 0, -1]),
        ("uuid", [uuid.UUID(int=n) for n in (9, 8, 7)]),
        ("text", ["a,b", '{"}', "NULL"]),
        ("varchar(9)", ["0", "é", "x y"]),
    ],
)
def test_rows_are_filled_in_kept_right_and_found_by_index(database, kind, ids):
    a, b, c = ids
    database.run(f"CREATE TABLE t (id {kind} PRIMARY KEY, parent_id {kind} REFERENCES t)")
    database.run("INSERT INTO t VALUES (%s, NULL), (%s, %s)", [a, b, a])
    query = commented(database.guard(), "The descendants").replace("...", "%s")
    database.run("INSERT INTO t VALUES (%s, %s)", [c, b])
    assert sorted(row[3] for row in database.run(query, [a])) == [[a, b], [a, b, c]]
    with pytest.raises(errors.CheckViolation):
        database.run("UPDATE t SET parent_id = %s WHERE id = %s", [c, a])
    database.run("UPDATE t SET parent_id = NULL WHERE id = %s", [b])
    assert [row[3] for row in database.run(query, [b])] == [[b, c]]
    database.run("SET enable_seqscan = off")
    assert "Index Cond: ((path > a.path)" in str(database.run(f"EXPLAIN {query}", [a]).fetchall())


@pytest.mark.parametrize(
    ("rule", "left"),
    [
        ("REFERENCES t ON DELETE CASCADE", [[1], [5]]),
        ("REFERENCES t ON DELETE SET NULL", [[1], [3], [3, 4], [5]]),
        ("DEFAULT 5 REFERENCES t ON DELETE SET DEFAULT", [[1], [5, 3], [5, 3, 4], [5]]),
        ("REFERENCES t ON DELETE RESTRICT", None),
        ("REFERENCES t", None),
        ("", None),
    ],
)
def test_the_rule_for_deletion_is_kept(database, rule, left):
    database.run(table(rule))
    database.guard()
    before = database.paths()
    with contextlib.nullcontext() if left else pytest.raises(errors.ForeignKeyViolation):
        database.run("DELETE FROM t WHERE id = 2")
    assert database.paths() == (left or before)


@pytest.mark.parametrize("rule", ["REFERENCES t DEFERRABLE INITIALLY DEFERRED", ""])
def test_a_deferred_key_still_takes_rows_in_any_order(database, rule):
    database.run(table(rule))
    database.guard()
    database.run(
        """BEGIN; DELETE FROM t WHERE id = 3; DELETE FROM t WHERE id = 4;
        INSERT INTO t VALUES (8, 7); INSERT INTO t VALUES (9, 8); INSERT INTO t VALUES (7, 6);
        INSERT INTO t VALUES (6, 2); COMMIT"""
    )
    assert database.paths()[-1] == [1, 2, 6, 7, 8, 9]


def test_one_statement_may_add_a_child_before_its_parent(database):
    database.run(CASCADING)
    database.guard()
    database.run(ROWS)
    assert database.paths() == [[1], [1, 2], [1, 2, 3], [1, 2, 3, 4], [5]]


@pytest.mark.parametrize("disabled", [False, True])
def test_constraints_and_not_triggers_keep_the_paths_right(database, disabled):
    database.run(table("REFERENCES t"))
    database.guard()
    database.run("ALTER TABLE t DISABLE TRIGGER USER" if disabled else "SELECT")
    changes = ["above = '{5}' WHERE id = 2", "above = '{5}' WHERE id = 1", "above = NULL"]
    for change in changes + ["parent_id = 5 WHERE id = 2"] * disabled:
        with pytest.raises(psycopg.IntegrityError):
            database.run(f"UPDATE t SET {change}")


def test_the_migration_fires_no_trigger_and_can_be_removed(database):
    database.run(
        f"""{table("REFERENCES t")};
        CREATE FUNCTION no() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no'; END $$;
        CREATE TRIGGER no BEFORE UPDATE ON t EXECUTE FUNCTION no()"""
    )
    names = """SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace
        UNION SELECT proname FROM pg_proc UNION SELECT conname FROM pg_constraint
        UNION SELECT tgname FROM pg_trigger UNION SELECT t::text FROM t"""
    before = {*database.run(names)}
    text = database.guard()
    assert main(["guard", database.url]) == 2
    database.run(commented(text, "To remove"))
    assert {*database.run(names)} == before


@pytest.mark.parametrize(
    ("kind", "values", "moved"),
    [
        ("text", ["/1/", "/1/2/", "/1/2/3/", "/1/2/3/4/", "/5/"], "/5/2/3/4/"),
        ("bigint[]", ["{1}", "{1,2}", "{1,2,3}", "{1,2,3,4}", "{5}"], [5, 2, 3, 4]),
        # Only its deepest row looks like a path.
        ("text", ["a", "b", "c", "1.2.3.4", "d"], "1.2.3.4"),
    ],
)
def test_a_path_and_a_depth_that_the_table_had_are_kept_right(database, kind, values, moved):
    database.run(f"{table('REFERENCES t')}; ALTER TABLE t ADD trail {kind}, ADD depth int")
    database.run(f"UPDATE t SET trail = (%s::text[])[id]::{kind}, depth = (id - 1) %% 4", [values])
    text = database.guard()
    database.run("UPDATE t SET parent_id = 5 WHERE id = 2; INSERT INTO t VALUES (6, 4)")
    assert database.run("SELECT trail FROM t WHERE id = 4").fetchall() == [(moved,)]
    assert database.run("SELECT depth FROM t WHERE id = 6").fetchall() == [(4,)]
    database.run(f"{commented(text, 'To remove')}; INSERT INTO t VALUES (7, 6)")


def test_it_works_beside_the_triggers_that_kept_a_path(database, server, capsys):
    text = guarded(capsys, (EXAMPLES / "sql" / "ltree.sql").read_text())
    database.run(text)
    database.run(
        f"""BEGIN; {ROWS}; INSERT INTO t VALUES (6, 4); UPDATE t SET parent_id = 5 WHERE id = 1;
        UPDATE t SET parent_id = 5 WHERE id IN (2, 3); COMMIT"""
    )
    assert database.paths() == ["5.1", "5.2", "5.3", "5.3.4", "5", "5.3.4.6"]
    assert checked(saved(text), server).status == "checked"


def test_odd_names_and_taken_ones(database):
    name = '"my app"."Org; Unit\'s"'
    database.run(
        f"""CREATE SCHEMA "my app"; CREATE DOMAIN key AS int;
        CREATE TABLE {name} ("select" key PRIMARY KEY, "Reports $to" key, path text, above bool)"""
    )
    database.guard("--table", name, "--parent", "reports $to")
    database.run(f"INSERT INTO {name} VALUES (1, NULL), (2, 1)")
    assert database.run(f"SELECT max(tree_path) FROM {name}").fetchall() == [([1, 2],)]


def test_an_application_needs_no_new_privilege(database):
    database.run(table("REFERENCES t"))
    database.guard()
    database.run(
        """BEGIN; CREATE ROLE app; GRANT INSERT (id, parent_id) ON t TO app; SET LOCAL ROLE app;
        INSERT INTO t (id, parent_id) VALUES (6, 5); RESET ROLE"""
    )
    assert database.paths()[-1] == [5, 6]
    database.run("ROLLBACK")


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE t SET parent_id = 3 WHERE id = 1",
        "UPDATE t SET parent_id = 9 WHERE id = 4",
        "ALTER TABLE t ADD path text; UPDATE t SET path = "
        "(ARRAY['1', '1/2', '1/2/3', '1/2/4', '5'])[id]",
    ],
)
def test_a_corrupt_table_is_refused_with_the_command_that_shows_why(database, damage, capsys):
    database.run(f"{table('')}; {damage}")
    assert main(["guard", database.url, "--table", "t"]) == 2
    out, err = capsys.readouterr()
    assert (out, "s3cr3t" in err) == ("", False)
    assert main(shlex.split(err.splitlines()[-1])[1:]) == 1


def test_damage_since_it_was_printed_stops_the_migration_whole(database):
    database.run(table(""))
    assert main(["guard", database.url, "-o", "guard.sql"]) == 0
    database.run("UPDATE t SET parent_id = 3 WHERE id = 1")
    with pytest.raises(errors.NotNullViolation):
        database.run(Path("guard.sql").read_text())
    database.run("ROLLBACK")
    assert database.run("TABLE t").fetchone() == (4, 3)


@pytest.mark.parametrize(("kind", "depth"), [("int", 660), ("bigint", 330), ("uuid", 165)])
def test_the_documented_depth_is_held_and_a_deeper_table_refused(database, kind, depth, capsys):
    # Ids that do not compress.
    bits = {"int": "('x' || md5({}::text))::bit(32)::int", "uuid": "md5({}::text)::uuid"}
    key = bits.get(kind, "('x' || md5({}::text))::bit(64)::bigint").format
    add = f"INSERT INTO t SELECT {key('n')}, {key('nullif(n - 1, 0)')} FROM generate_series"
    database.run(f"CREATE TABLE t (id {kind} PRIMARY KEY, parent_id {kind} REFERENCES t)")
    database.run(f"{add}(1, {depth}) n")
    text = database.guard()
    with pytest.raises(errors.ProgramLimitExceeded):
        database.run(f"{add}({depth + 1}, {depth + 20}) n")
    database.run(f"{commented(text, 'To remove')}; {add}({depth + 1}, {depth + 20}) n")
    assert main(["guard", database.url]) == 2
    assert "too deep" in capsys.readouterr().err


def test_two_trees_are_a_question(database, capsys):
    database.run(CASCADING + SCHEMA)
    assert main(["guard", database.url]) == 2
    for command in capsys.readouterr().err.splitlines()[-2:]:
        assert main(shlex.split(command)[1:]) == 0
    assert capsys.readouterr().out.count("LOCK TABLE") == 2


def guarded(capsys, text):
    assert main(["guard", saved(text)]) == 0
    return text + capsys.readouterr().out


@pytest.mark.parametrize("rule", ["uuid REFERENCES t", "text"])
def test_the_gate_passes_it_on_other_ids_and_keys(server, capsys, rule):
    text = f"CREATE TABLE t (id {rule.split()[0]} PRIMARY KEY, parent_id {rule}); -- no line break"
    name = saved(guarded(capsys, text))
    for claim in "concurrent", "batches":
        assert checked(name, server, claim).status == "checked"


@pytest.mark.parametrize("ending", [" -- no semicolon", ";\n-- name: nodes\nSELECT id FROM t"])
def test_it_may_be_appended_to_a_file_that_ends_anyhow(database, server, capsys, ending):
    text = guarded(capsys, f"CREATE TABLE t (id int PRIMARY KEY, parent_id int){ending}")
    database.run(text)
    assert checked(saved(text), server, "batches").status == "checked"


def test_the_gate_refutes_it_without_its_key(server, capsys):
    text = f"{guarded(capsys, SCHEMA)}ALTER TABLE categories DROP CONSTRAINT categories_guard_link"
    assert checked(saved(text), server).status == "refuted"
