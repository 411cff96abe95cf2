"""Classes and programs, whose statements pass through the proxy."""

import shlex
import sys

import pytest

from forebear_proofs.adapters.claims import command_spec
from race_helpers import EXAMPLES, checked, notes, saved

STORES = '''
import contextlib, json, os, sys
import psycopg

class Racy:
    """It looks for a cycle, and then moves. psycopg prepares a statement on its sixth use."""
    refusals = (ValueError,)

    def __init__(self):
        self.db = psycopg.connect(os.environ["DATABASE_URL"], autocommit=True)
    def setup(self):
        self.db.execute("CREATE TABLE t (id int PRIMARY KEY, up int REFERENCES t)")
    def close(self):
        open("closed", "a").write("x")
    def reset(self):
        self.db.execute("DELETE FROM t")
    def _edit(self):
        return self.db.transaction()
    def add(self, node, parent):
        with self._edit():
            self.db.execute("INSERT INTO t VALUES (%s, NULL)", [node])
            self.db.execute("UPDATE t SET up = %s WHERE id = %s", [parent, node])
    def move(self, node, parent):
        with self._edit():
            if parent in (node, *self.descendants(node)):
                raise ValueError("a cycle")
            self.db.execute("UPDATE t SET up = %s WHERE id = %s", [parent, node])
    def nodes(self):
        return [row[0] for row in self.db.execute("SELECT id FROM t")]
    def descendants(self, node):
        return [row[0] for row in self.db.execute(
            "WITH RECURSIVE d AS (SELECT id FROM t WHERE up = %s "
            "UNION SELECT t.id FROM t JOIN d ON up = d.id) TABLE d", [node])]

class Locked(Racy):
    @contextlib.contextmanager
    def _edit(self):
        with self.db.transaction():
            self._lock()
            yield
    def _lock(self):
        self.db.execute("LOCK TABLE t IN EXCLUSIVE MODE")

class Polling(Locked):
    def _lock(self):
        while not self.db.execute("SELECT pg_try_advisory_xact_lock(1)").fetchone()[0]:
            pass

class Reconnecting(Racy):
    """A connection for each edit, which holds a lock until it closes."""
    @contextlib.contextmanager
    def _edit(self):
        kept, self.db = self.db, psycopg.connect()
        try:
            with self.db:
                self.db.execute("SELECT pg_advisory_lock(1)")
                yield
        finally:
            self.db = kept

class Stuck(Locked):
    timeout = 2
    def _lock(self):
        if not self.db.execute("SELECT pg_try_advisory_xact_lock(1)").fetchone()[0]:
            __import__("time").sleep(600)

class Autocommit(Racy):
    _edit = contextlib.nullcontext

class Deadlocking(Racy):
    def add(self, node, parent):
        """It takes a deadlock for success."""
        with contextlib.suppress(psycopg.errors.DeadlockDetected), self._edit():
            for key in sorted([0, 1], reverse=node % 2):
                self.db.execute("SELECT pg_advisory_xact_lock(%s)", [key])
            super().add(node, parent)

class Elsewhere:
    def reset(self): self.up = {}
    def add(self, node, parent): self.up[node] = parent
    def descendants(self, node): return [v for v in self.up if self.up[v] == node]

if __name__ == "__main__":
    store = Racy()
    names = ["setup", "reset", "add", "move", "descendants"]
    store.describe = lambda: {"name": "Program", "methods": names, "refuses": True}
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        try:
            reply = {"result": getattr(store, method)(*arguments)}
        except Exception as error:
            reply = {"refused" if type(error) is ValueError else "error": str(error)}
        print(json.dumps(reply), flush=True)
'''
CROSSING = "add(1, None) add(2, None) | move(1, 2) move(2, 1)"


def spec(name):
    return f"{saved(STORES, 'stores.py')}:{name}"


def test_a_program_is_refuted_and_keeps_to_its_scratch_database(server, monkeypatch, tmp_path):
    (tmp_path / "services").write_text("[mine]\ndbname=postgres\n")
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    monkeypatch.setenv("PGSERVICE", "mine")
    saved(STORES.replace('os.environ["DATABASE_URL"]', '""'), "program.py")
    command = command_spec(shlex.join([sys.executable, "program.py"]), server)
    race = checked(command, server).counterexample["race"]
    assert race["schedule"].startswith(CROSSING)
    assert race["holds"][0]["rows"] == [["1", "2"], ["2", "1"]]
    assert {"session": "A", "statement": "UPDATE t SET up = 2 WHERE id = 1"} in race["steps"]


@pytest.mark.parametrize("name", ["Locked", "Polling", "Reconnecting"])
def test_each_way_of_locking_passes(server, name, tmp_path):
    outcome = checked(spec(name), server, replay=CROSSING)
    assert outcome.status == "checked", outcome
    assert outcome.findings["counts"]["raised"] == outcome.cases >= 4
    assert (tmp_path / "closed").read_text() == "xxx"


def test_the_claims_about_single_calls_run_on_the_server(server):
    assert checked(spec("Racy"), server, "exhaustive").status == "checked"


def test_an_edit_outside_a_transaction_is_half_made(server):
    outcome = checked(spec("Autocommit"), server, "interrupted")
    assert outcome.counterexample["race"]["schedule"] == "add(1, None) | add(2, 1) | Aa"
    assert notes(outcome) == ["the connection is cut"]


def test_a_store_that_never_reconnects_is_started_again(server):
    outcome = checked(spec("Racy"), server, "interrupted", replay="add(1, None) | add(2, 1)")
    assert (outcome.status, outcome.cases, outcome.findings["counts"]["raised"]) == (
        "checked",
        4,
        3,
    )


def test_the_victim_sees_the_error_of_a_deadlock(server):
    deadlocking = spec("Deadlocking")
    outcome = checked(deadlocking, server, replay="add(1, None) | add(2, 1) add(3, 1)")
    assert notes(outcome)[:3] == ["waits for A", "waits for B", "fails: deadlock detected"]


def test_an_edit_that_never_returns_is_an_error(server):
    outcome = checked(spec("Stuck"), server, replay="| add(1, None) add(2, None) | AB")
    assert (outcome.status, "B hung" in outcome.detail) == ("error", True)


def test_a_store_that_ignores_the_database_does_not_pass(server):
    outcome = checked(spec("Elsewhere"), server)
    assert outcome.status in ("error", "refuted")
    assert "DATABASE_URL" in outcome.detail


def test_an_orm_is_refuted(server):
    pytest.importorskip("treebeard")
    found = checked(f"{EXAMPLES}/django_races.py:TreebeardNestedSets", server).counterexample
    assert found["race"]["sessions"] == {"A": "add(1, None)", "B": "add(2, None)"}
