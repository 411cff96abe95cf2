"""The search runs the schedules that it claims to, and each reduction loses no result."""

import contextlib
import itertools

import pytest

from forebear_proofs.adapters import sql_store
from forebear_proofs.checks.concurrency import scenarios
from forebear_proofs.checks.concurrency.runner import Runner
from forebear_proofs.checks.concurrency.scheduler import following
from marks import all_but_the_first_slow
from race_helpers import CASCADING, NESTED_SETS, SCHEMA, checked, each_edit_after, saved

LOCK = "SELECT pg_advisory_xact_lock(1)"
BLOCKS = f"""{CASCADING}
-- name: add
INSERT INTO t VALUES (:node, :parent);
-- name: descendants
WITH RECURSIVE d AS (SELECT id FROM t WHERE parent_id = :node
    UNION SELECT t.id FROM t JOIN d ON parent_id = d.id) TABLE d;
"""
# A SELECT that writes, behind a function and behind a view. What each sees is kept.
HIDDEN_WRITES = """CREATE SEQUENCE turns;
CREATE FUNCTION turn() RETURNS bigint STABLE LANGUAGE sql AS $$ SELECT nextval('turns') $$;
CREATE VIEW next_turn AS SELECT nextval('turns') AS n;
CREATE TABLE seen (node int, a int, b int);
""" + each_edit_after(
    "SELECT 1; SELECT turn() AS a; SELECT n AS b FROM next_turn; SELECT 2;"
    "INSERT INTO seen VALUES (:node, :a, :b)",
    BLOCKS,
)


@contextlib.contextmanager
def runner_of(text, server):
    contract, store, table = sql_store.load(saved(text), server)
    with sql_store.connect(store, table, 2) as copies:
        yield Runner(contract, copies)


def results(runner, scenario, bound, *, reduced):
    every = runner.executions(scenario, bound, truncate=True, reduced=reduced)
    return {each.schedule: (each.rows, *map(bool, each.raised)) for each in every}


def scenario_of(runner, text):
    return scenarios.parse(text, runner.contract)[0]


@pytest.mark.parametrize("bound", [0, 1, 2, 3])
def test_with_no_lock_every_interleaving_within_the_bound_is_run(server, bound):
    with runner_of(each_edit_after("SELECT 1; SELECT 2", BLOCKS), server) as runner:
        scenario = scenario_of(runner, "| add(1, None) add(2, None)")
        run = results(runner, scenario, bound, reduced=False)
    every = {"".join(each) for each in itertools.permutations("AAAABBBB")}
    # Of the switches, the one after a session's last statement is no preemption.
    assert {*run} == {each for each in every if len(list(itertools.groupby(each))) - 2 <= bound}


@pytest.mark.parametrize(
    "isolation", all_but_the_first_slow(["read committed", "repeatable read", "serializable"])
)
@pytest.mark.parametrize(
    "text",
    [
        NESTED_SETS,
        each_edit_after(LOCK),
        each_edit_after("LOCK TABLE t IN EXCLUSIVE MODE"),
        # Taken too late, so the results depend on where the other session is preempted.
        NESTED_SETS.replace("\nUPDATE t SET lft = -lft", f"\n{LOCK};\nUPDATE t SET lft = -lft"),
    ],
    ids=["no lock", "advisory lock", "table lock", "late lock"],
)
def test_the_reductions_find_what_the_full_search_does(server, text, isolation):
    skipped = 0
    with runner_of(text, server._replace(isolation=isolation)) as runner:
        for edits in "move(2, 3) move(3, 2)", "move(1, 3) remove(2)":
            scenario = scenario_of(runner, f"add(1, None) add(2, 1) add(3, None) | {edits}")
            full, reduced = (results(runner, scenario, 2, reduced=each) for each in (False, True))
            assert {*reduced.values()} == {*full.values()}
            skipped += len(full) - len(reduced)
    assert skipped


def test_a_select_that_writes_is_not_taken_for_a_read(server):
    with runner_of(HIDDEN_WRITES, server) as runner:
        scenario = scenario_of(runner, "| add(1, None) add(2, None)")
        full, reduced = (results(runner, scenario, 2, reduced=each) for each in (False, True))
    assert {*reduced.values()} == {*full.values()}
    assert len({*full.values()}) == 6


def trigger(body, kind="TRIGGER f BEFORE INSERT ON seen"):
    return f"""CREATE SEQUENCE s; CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN {body}; RETURN NEW; END $$; CREATE {kind} FOR EACH ROW EXECUTE FUNCTION f();"""


FIRST_ROW, COUNT = "INSERT INTO seen VALUES (:node, 9)", "SELECT count(*) AS n FROM seen"
# In each, one session can notice what the other has not committed: a schema, and statements.
NOTICED = {
    "sequence as a default": ("ALTER TABLE seen ADD turn serial;", f"{FIRST_ROW}; SELECT 0 AS n"),
    "sequence in a trigger": (trigger("NEW.n := nextval('s')"), f"{FIRST_ROW}; SELECT 0 AS n"),
    "lock tried in a trigger": (
        trigger("NEW.n := pg_try_advisory_xact_lock(1)::int"),
        "SELECT 0 AS n",
    ),
    "skip locked": ("", "SELECT count(*) AS n FROM (TABLE keys FOR UPDATE SKIP LOCKED) k"),
    "on conflict": (
        "",
        f"""WITH i AS (INSERT INTO keys SELECT 1 WHERE :node = 1 ON CONFLICT DO NOTHING),
        d AS (DELETE FROM keys WHERE :node = 2) {COUNT}""",
    ),
}


@pytest.mark.parametrize("name", NOTICED)
def test_statements_that_can_notice_each_other_are_run_in_both_orders(server, name):
    schema, first = NOTICED[name]
    tables = "CREATE TABLE seen (node int, n int); CREATE TABLE keys (k int PRIMARY KEY);"
    blocks = each_edit_after(f"{first}; INSERT INTO seen VALUES (:node, :n)", BLOCKS)
    with runner_of(f"{tables} INSERT INTO keys VALUES (1); {schema}\n{blocks}", server) as runner:
        scenario = scenario_of(runner, "| add(1, None) add(2, None)")
        full, reduced = (results(runner, scenario, 2, reduced=each) for each in (False, True))
    assert {*reduced.values()} == {*full.values()}


def test_commits_that_run_a_deferred_trigger_are_run_in_both_orders(server):
    schema = "CREATE TABLE seen (node int, n int); CREATE TABLE late (node int, n int);" + trigger(
        "INSERT INTO late SELECT NEW.node, count(*) FROM seen",
        "CONSTRAINT TRIGGER f AFTER INSERT ON seen INITIALLY DEFERRED",
    )
    with runner_of(schema + each_edit_after(FIRST_ROW, BLOCKS), server) as runner:
        run = results(runner, scenario_of(runner, "| add(1, None) add(2, None)"), 2, reduced=True)
    assert {"AABBAB", "AABBBA"} <= {"".join(sorted(each[:4])) + each[4:] for each in run}


@pytest.mark.parametrize("isolation", ["read committed", "repeatable read", "serializable"])
def test_uncommitted_writes_commute_unless_they_are_serializable(server, isolation):
    text = each_edit_after("DELETE FROM t WHERE id = 8; DELETE FROM t WHERE id = 9", BLOCKS)
    with runner_of(text, server._replace(isolation=isolation)) as runner:
        scenario = scenario_of(runner, "| add(1, None) add(2, None)")
        full, reduced = (results(runner, scenario, 2, reduced=each) for each in (False, True))
    # The first commit comes after none to two of the other's three writes, or after them all.
    assert len(reduced) == (len(full) if isolation == "serializable" else 2 * 3 + 1)


def test_a_statement_that_waits_for_a_table_sees_what_was_committed_each_time(server):
    """SQL's own EXECUTE would take its snapshot before the wait."""
    add = "SELECT 1; SELECT count(*) AS n FROM t; INSERT INTO seen VALUES (:n)"
    text = "CREATE TABLE seen (n int);" + each_edit_after(add, BLOCKS)
    with runner_of(f"{text}-- name: remove\nLOCK TABLE t; DELETE FROM t", server) as runner:
        scenario = scenario_of(runner, "add(1, None) | remove(1) add(2, None)")
        first, again = (runner.run(scenario, following("ABB")) for _ in range(2))
    assert first.rows[0] == again.rows[0] == "{(0),(0)}"


def test_a_bare_lock_need_not_wait_at_each_statement_of_its_holder(server):
    statements = f"{LOCK}; SELECT nextval('s'); INSERT INTO seen VALUES (:node)"
    schema = "CREATE SEQUENCE s; CREATE TABLE seen (node int, turn serial);"
    with runner_of(schema + each_edit_after(statements, BLOCKS), server) as runner:
        scenario = scenario_of(runner, "| add(1, None) add(2, None)")
        assert len(results(runner, scenario, 2, reduced=True)) == 4


def test_each_victim_of_a_deadlock_is_tried(server):
    crossing = "SELECT pg_advisory_xact_lock(:node); SELECT pg_advisory_xact_lock(3 - :node)"
    with runner_of(each_edit_after(crossing, BLOCKS), server) as runner:
        run = results(runner, scenario_of(runner, "| add(1, None) add(2, None)"), 1, reduced=True)
    assert {each[1:] for each in run.values()} == {(False, False), (True, False), (False, True)}


def test_a_slow_statement_is_not_taken_for_a_wait(server):
    def schedules(statement):
        with runner_of(each_edit_after(statement, BLOCKS), server) as runner:
            scenario = scenario_of(runner, "| add(1, None) add(2, None)")
            return {*results(runner, scenario, 1, reduced=True)}

    assert schedules("SELECT pg_sleep(0.05)") == schedules("SELECT pg_sleep(0)")


def test_a_lock_that_is_never_released_is_an_error(server):
    outcome = checked(saved(each_edit_after("SELECT pg_advisory_lock(1)", BLOCKS)), server)
    assert outcome.status == "error"
    assert "B waits for a lock that A still holds" in outcome.detail


def test_a_statement_that_never_ends_is_an_error(server):
    sleeps = "SELECT pg_sleep(600 * (NOT pg_try_advisory_xact_lock(1))::int)"
    outcome = checked(saved("-- timeout: 4\n" + each_edit_after(sleeps, BLOCKS)), server)
    assert outcome.status == "error"
    assert "hung" in outcome.detail
    assert "--replay '| add(1, None) add(2, None) | AB'" in outcome.detail


@pytest.mark.parametrize(
    ("isolation", "status"),
    [("read committed", "refuted"), ("repeatable read", "refuted"), ("serializable", "checked")],
)
def test_write_skew_needs_serializable(server, isolation, status):
    outcome = checked(saved(SCHEMA), server._replace(isolation=isolation))
    assert outcome.status == status
    if status == "refuted":
        assert outcome.counterexample["race"]["sessions"] == {"A": "move(1, 2)", "B": "move(2, 1)"}
    else:
        assert outcome.findings["counts"]["raised"]


def test_a_sampled_failure_is_shrunk_to_two_sessions(server):
    race = checked(saved(NESTED_SETS), server, "concurrent.fuzz").counterexample["race"]
    assert len(race["sessions"]) == 2
    assert len(race["holds"][0]["rows"]) <= 4
