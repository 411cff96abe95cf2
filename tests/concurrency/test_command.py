"""`forebear verify` with a server: its report, its replay, its lock, and what it leaves behind."""

import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import psycopg
import pytest

import forebear_proofs
from forebear import ForebearError
from forebear.cli import main
from forebear_proofs.adapters import postgres
from gate_helpers import verify
from race_helpers import NESTED_SETS, SCHEMA, each_edit_after, saved

QUICK = ["--profile", "quick", "--jobs", "1", "--scheme", "tree.sql"]
PASSWORD = "s3cr3t"


def databases(server):
    with postgres.connect(server) as admin:
        return {name for (name,) in admin.execute("SELECT datname FROM pg_database")}


@pytest.fixture
def url(server):
    """For a user who may make databases, and no more."""
    with postgres.connect(server) as admin:
        admin.execute(f"CREATE ROLE plain LOGIN CREATEDB PASSWORD '{PASSWORD}'")
        rules = Path(server.folder, "data", "pg_hba.conf")
        before = rules.read_text()
        rules.write_text(f"local all plain scram-sha-256\n{before}")
        admin.execute("SELECT pg_reload_conf()")
        yield f"postgresql://plain:{PASSWORD}@/postgres?host={server.folder}"
        rules.write_text(before)
        admin.execute("DROP ROLE plain")


def test_a_refutation_is_shown_and_replayed(capsys):
    saved(NESTED_SETS.replace("WHERE rgt >= :edge", "WHERE rgt >= :edge AND '<b>' > ''"))
    status, _, claims = verify(Path("a.json"), *QUICK, "--only", "*.concurrent", "--html", "a.html")
    found, lines = claims["tree.edits.concurrent"]["counterexample"], capsys.readouterr().out
    assert status == 1
    [heading] = [line for line in lines.splitlines() if "B: add(2, None)" in line]
    assert f"\n{' ' * heading.index('B:')}INSERT INTO t VALUES (2," in lines
    assert "the database holds" in lines
    page = Path("a.html").read_text()
    assert "INSERT INTO t VALUES (2," in page
    assert "<b>'" not in page

    replay = shlex.split(found["replay"])[2:]
    status, _, claims = verify(Path("b.json"), *replay)
    again = claims["tree.edits.concurrent"]
    assert (status, again["counterexample"]["race"]) == (1, found["race"])

    saved(each_edit_after("SELECT pg_advisory_xact_lock(1)"))
    status, report, claims = verify(Path("c.json"), *replay)
    assert (status, report["complete"], claims["tree.edits.concurrent"]["cases"]) == (0, False, 1)


def test_the_lock_holds_the_isolation_level(url):
    saved(SCHEMA)
    server = ["--postgres", url, "--max-nodes", "1"]
    writing = ["--scheme", "tree.sql", "--write-lock", "lock", "--isolation", "REPEATABLE READ"]
    assert main(["verify", *writing, *server]) == 0
    assert PASSWORD not in Path("lock").read_text()
    only = ["--only", "*.concurrent", "--lock", "lock", "--isolation", "serializable"]
    status, report, claims = verify(Path("a.json"), *QUICK, *server, *only)
    assert (status, claims["tree.edits.concurrent"]["status"]) == (1, "checked")
    assert "repeatable read is missing" in report["problems"][0]


def test_a_url_needs_no_superuser_and_its_password_is_not_shown(server, url, capsys):
    saved(SCHEMA)
    before = databases(server)
    only = ["--only", "*.concurrent", "--max-nodes", "2"]
    status, _, claims = verify(Path("a.json"), *QUICK, "--postgres", url, *only)
    assert (status, claims["tree.edits.concurrent"]["status"]) == (1, "refuted")
    assert PASSWORD not in "".join(capsys.readouterr()) + Path("a.json").read_text()
    assert databases(server) == before


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_no_database_is_left_when_the_gate_is_stopped(server, url, stop):
    saved(f"SELECT pg_sleep(20);\n{SCHEMA}" if stop == signal.SIGKILL else SCHEMA)
    before, line = databases(server), [sys.executable, "-m", "forebear", "verify", *QUICK]
    with subprocess.Popen([*line, "--postgres", url], stderr=subprocess.PIPE) as gate:
        wait_until(lambda: databases(server) != before)
        gate.send_signal(stop)
        assert b"Traceback" not in gate.stderr.read()
    assert databases(server) == before


@pytest.mark.parametrize("statement", ["CREATE DATABASE", "ALTER DATABASE", "SELECT"])
def test_ctrl_c_just_after_a_statement_is_sent_is_no_error(server, statement, monkeypatch, caplog):
    def interrupted(connection, query, *arguments):
        if query.startswith(statement):
            connection.pgconn.send_query(b"SELECT 1")
            raise KeyboardInterrupt
        return execute(connection, query, *arguments)

    def use_a_database():
        with postgres.scratch_database(server) as name, postgres.connect(server, name) as session:
            session.execute("SELECT 1")

    before, execute = databases(server), psycopg.Connection.execute
    with monkeypatch.context() as patch:
        patch.setattr(psycopg.Connection, "execute", interrupted)
        with pytest.raises(KeyboardInterrupt):
            use_a_database()
    assert (databases(server), caplog.text) == (before, "")


def test_a_throwaway_server_ends_when_its_owner_is_killed():
    script = f"""from {postgres.__name__} import server
with server(None, None) as started:
    print(started.folder, flush=True)
    input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as owner:
        folder = Path(owner.stdout.readline().strip())
        assert folder.stat().st_mode & 0o077 == 0
        pid = (folder / "data" / "postmaster.pid").read_text().split()[0]
        owner.kill()
    wait_until(lambda: not folder.exists())
    command = Path("/proc", pid, "cmdline")
    wait_until(lambda: not (command.exists() and command.read_bytes()))


def test_with_no_server_installed_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(Path, "glob", lambda *_: iter(()))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ForebearError, match="apt install postgresql"):
        postgres.programs()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--scheme", "tree.sql", "--isolation", "snapshot"], "must be one of read committed"),
        (["--scheme", "tree.sql", "--postgres", "mysql://app@db/shop"], "starts with postgresql"),
        (["--scheme", "tree.sql", "--replay", "add(1) | nonsense"], "its form is"),
        (["--scheme", "tree.sql", "--replay", "| move(1, 2)"], "may not make these calls"),
        (["--scheme", "missing.sql"], "missing.sql: No such file"),
        (["--isolation", "serializable"], "--isolation needs --postgres"),
    ],
)
def test_bad_usage(arguments, complaint, capsys):
    saved(SCHEMA)
    assert main(["verify", *arguments]) == 2
    assert complaint in capsys.readouterr().err


def test_from_python():
    with pytest.raises(AssertionError, match=r"(?s)makes a cycle.*--isolation .repeatable read"):
        forebear_proofs.verify(saved(SCHEMA), only="*.concurrent", isolation="repeatable read")


def test_without_a_server_the_verdict_says_what_was_not_checked(capsys):
    store = """class Flat:
    def reset(self): self.nodes = []
    def add(self, node, parent): self.nodes.append(parent)
    def descendants(self, node): return []"""
    only = ["--max-nodes", "1", "--only", "*.exhaustive"]
    main(["verify", "--scheme", f"{saved(store, 'flat.py')}:Flat", *only])
    assert "Concurrency was not checked" in capsys.readouterr().out.split("\n\n")[-1]
