"""A `.sql` file as a store: how it is read, and what the gate finds in it."""

import logging
from pathlib import Path

import pytest

from forebear import ForebearError
from forebear_proofs.adapters import sql_file
from race_helpers import (
    CASCADING,
    NESTED_SETS,
    SCHEMA,
    checked,
    claims_of,
    each_edit_after,
    saved,
)

# It lacks CREATE EXTENSION, as a schema often does.
PATHS = """
CREATE TABLE t (id int PRIMARY KEY, parent_id int REFERENCES t ON DELETE CASCADE,
  {0} ltree NOT NULL);
CREATE FUNCTION own() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE above ltree := coalesce((SELECT {0} FROM t WHERE id = NEW.parent_id), '');
BEGIN
  IF above <@ OLD.{0} THEN RAISE 'a cycle'; END IF;
  NEW.{0} := above || NEW.id::text;
  RETURN NEW;
END $$;
CREATE FUNCTION below() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE t SET {0} = NEW.{0} || subpath({0}, nlevel(OLD.{0})) WHERE {0} <@ OLD.{0} AND id <> NEW.id;
  RETURN NULL;
END $$;
CREATE TRIGGER own BEFORE INSERT OR UPDATE OF parent_id ON t FOR EACH ROW EXECUTE FUNCTION own();
CREATE TRIGGER below AFTER UPDATE OF parent_id ON t FOR EACH ROW EXECUTE FUNCTION below();
"""
DUMP = r"""--
-- PostgreSQL database dump
--
\restrict abc
SET statement_timeout = 0;
SELECT pg_catalog.set_config('search_path', '', false);
-- Name: Org Unit; Type: TABLE; Schema: public; Owner: app
CREATE TABLE public.tenants (id integer PRIMARY KEY);
INSERT INTO public.tenants VALUES (7);
CREATE TABLE public."Org Unit" (
    "Key" uuid NOT NULL, "reportsTo" uuid, tenant_id integer NOT NULL REFERENCES public.tenants,
    slug varchar(20) NOT NULL UNIQUE, grade integer, created timestamptz NOT NULL, info json);
ALTER TABLE public."Org Unit" OWNER TO app;
INSERT INTO public."Org Unit" VALUES (gen_random_uuid(), NULL, 7, 'sample', 3, now(), '{}');
ALTER TABLE ONLY public."Org Unit" ADD PRIMARY KEY ("Key");
ALTER TABLE ONLY public."Org Unit" ADD FOREIGN KEY ("reportsTo") REFERENCES public."Org Unit";
GRANT SELECT ON public."Org Unit" TO reader;
-- refuses: false
"""


def test_statements_end_only_at_their_own_semicolons():
    statements = [
        "SELECT ';', E'\\';', \";\", $a$ $$; $a$ /* ; /* ; */ ; */ -- ;\n, 1",
        "CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2)",
        "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END",
        "BEGIN",
        "END",
    ]
    file = sql_file.read(saved(";\n".join(statements) + "\n-- name: add\nSELECT 1"))
    assert [each.text for each in file.schema] == statements
    assert file.blocks == {"add": [("SELECT 1", 8)]}


def test_only_known_parameters_outside_quotes_are_bound():
    statement = sql_file.Template("SELECT :node::node, ':node', a[1:node], a[:other], x=:Node")
    assert statement.bound({"node": "7"}) == "SELECT 7::node, ':node', a[1:node], a[:other], x=7"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    Path("windows.sql").write_text(NESTED_SETS, encoding, newline="\r\n")
    assert sql_file.read("windows.sql")[1:] == sql_file.read(saved(NESTED_SETS))[1:]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("\nCREATE TABLE t (\n  id int,\n  parent_id itn\n);", 'tree.sql:4: type "itn" does not'),
        (f"{CASCADING}\nALTER TABLE u ADD x int;", 'tree.sql:3: relation "u" does not exist'),
        (NESTED_SETS.replace("WHERE lft > 0", "WHERE lf > 0"), 'tree.sql:21: column "lf" does not'),
        (NESTED_SETS.replace("SELECT id FROM t;", "SELECT :id;"), "tree.sql:39: syntax error"),
        (NESTED_SETS.replace("name: move", "name: reparent"), "tree.sql:15: reparent is none of"),
        (NESTED_SETS.replace("name: descendants", "name: ancestors"), "one named descendants"),
        (f"{CASCADING}-- ordered: yes", "tree.sql:2: ordered is yes, but must be true or false"),
        (PATHS.format("path").replace("NEW.id::", "NEW.idd::"), r'no field "idd" \(in .*line 5'),
        ("CREATE TABLE t (id int PRIMARY KEY, name text);", "no table has an id and a parent"),
        (CASCADING + CASCADING.replace(" t ", " u "), "-- tree: t.parent_id\n  -- tree: u.par"),
        (f"{CASCADING}COPY t FROM stdin;\n1\t\\N\n\\.\n", "tree.sql:2: COPY is not run"),
        ("", "it is empty"),
        (f"{CASCADING}-- name: reset\nDELETE FROM u", 'tree.sql:3: relation "u" does not exist'),
    ],
    ids=range(13),
)
def test_bad_input_is_named_with_its_line(server, text, complaint):
    with pytest.raises(ForebearError, match=complaint):
        claims_of(saved(text), server)


def test_a_line_settles_which_table_is_the_tree(server):
    text = f"{CASCADING}{SCHEMA}-- tree: categories.parent_id"
    assert checked(saved(text), server, "exhaustive").status == "checked"


def test_a_dump_with_other_columns_is_edited_as_it_is(server, caplog):
    with caplog.at_level(logging.INFO, "forebear"):
        assert checked(saved(DUMP), server).cases
    assert "not run: line 13, 17" in caplog.text
    assert "usual heading: grade" in caplog.text


def test_the_rows_and_values_that_a_schema_demands_are_supplied(server):
    text = """CREATE TYPE mood AS ENUM ('calm', 'cross');
    CREATE TABLE users (id uuid PRIMARY KEY, role varchar(9) NOT NULL CHECK (role IN ('a', 'b')));
    CREATE TABLE posts (id serial PRIMARY KEY, author uuid NOT NULL REFERENCES users, pinned int);
    CREATE TABLE t (id int PRIMARY KEY, parent_id int REFERENCES t ON DELETE CASCADE,
      post_id int NOT NULL REFERENCES posts, mood mood NOT NULL, language char(1) NOT NULL,
      score numeric(1, 1) NOT NULL, digest bytea NOT NULL UNIQUE, lifetime interval NOT NULL);
    ALTER TABLE posts ADD FOREIGN KEY (pinned) REFERENCES t;
    -- tree: t.parent_id
    """
    found = checked(saved(text), server, "exhaustive").counterexample
    assert found["edit"] == "move(0, 0)"
    assert found["script"].startswith("INSERT INTO users")


def test_with_no_foreign_key_a_removal_races_with_an_add(server):
    text = "CREATE TABLE t (id text PRIMARY KEY, parent text);\n-- refuses: false"
    race = checked(saved(text), server).counterexample["race"]
    assert race["sessions"] == {"A": "add(2, 1)", "B": "remove(1)"}


def test_a_table_that_takes_a_cycle_is_refuted_with_a_script(server):
    script = checked(saved(CASCADING), server, "exhaustive").counterexample["script"]
    assert "UPDATE t SET parent_id = 10000 WHERE id = 10000; COMMIT;" in script


@pytest.mark.parametrize("heading", ["path", "whereabouts"])
def test_path_triggers_are_right_alone_but_not_in_a_race_or_a_batch(server, heading):
    name = saved(PATHS.format(heading))
    assert checked(name, server, "interrupted").status == "checked"
    found = checked(name, server).counterexample
    assert f"in row 3, '{heading}' is '1.2.3', but should be '2.3'" in found["reason"]
    assert found["race"]["holds"][0]["rows"][2] == ["3", "2", "1.2.3"]
    assert found["race"]["expected"][0]["tables"][0]["rows"][2] == ["3", "2", "2.3"]
    [step] = checked(name, server, "batches", max_nodes=3).counterexample["race"]["steps"]
    assert step["statement"].startswith("UPDATE t SET parent_id = CASE")


def test_a_depth_that_is_stale_in_a_lone_root_is_found(server):
    text = f"""{CASCADING}ALTER TABLE t ADD nesting int;
CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  NEW.nesting := coalesce((SELECT nesting + 1 FROM t WHERE id = NEW.parent_id), 0); RETURN NEW;
END $$;
CREATE TRIGGER f BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION f();
-- refuses: false"""
    assert "'nesting' is" in checked(saved(text), server, "exhaustive").counterexample["reason"]


def test_a_closure_table_that_triggers_fill_is_checked(server):
    text = f"""{CASCADING}CREATE TABLE pairs (below int, above int);
CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO pairs SELECT NEW.id, above FROM pairs WHERE below = NEW.parent_id
    UNION SELECT NEW.id, NEW.id; RETURN NULL;
END $$;
CREATE TRIGGER f AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION f();
-- refuses: false"""
    assert "descendants(" in checked(saved(text), server, "exhaustive").counterexample["reason"]


def test_a_recursion_that_runs_away_in_an_edit_is_no_refusal(server):
    forever = (
        "WITH RECURSIVE r AS (SELECT repeat('x', 999) UNION ALL TABLE r) SELECT count(*) FROM r"
    )
    only_in_a_race = f"SELECT CASE WHEN NOT pg_try_advisory_xact_lock(1) THEN ({forever}) END"
    outcome = checked(saved(each_edit_after(only_in_a_race)), server)
    assert (outcome.status, "never ends" in outcome.detail) == ("error", True)


def test_a_block_that_commits_halfway_is_half_made(server):
    text = NESTED_SETS.replace("INSERT INTO t", "COMMIT; INSERT INTO t")
    found = checked(saved(text), server, "interrupted").counterexample
    assert found["reason"].startswith("add(2, 1) was cut off, and is half made")


@pytest.mark.parametrize(
    ("isolation", "status"), [("read committed", "checked"), ("repeatable read", "refuted")]
)
def test_an_advisory_lock_is_too_late_for_a_snapshot(server, isolation, status):
    name = saved(each_edit_after("SELECT pg_advisory_xact_lock(1)"))
    assert checked(name, server._replace(isolation=isolation)).status == status
