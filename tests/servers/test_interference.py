"""Other writers, killed processes, lost connections, and bugs in the writing."""

import concurrent.futures
import signal
import subprocess
import sys
import time

import pytest

from forebear.storage.relational.repairing import Transaction
from forebear.storage.servers import syntax
from forebear.storage.servers.repairing import SYNTAXES
from server_helpers import RIGHT, STALE
from table_helpers import refusal, succeed

EDITS = [
    "UPDATE t SET parent_id = 2 WHERE id = 8",
    "UPDATE t SET path = '9' WHERE id = 3",
    "INSERT INTO t VALUES (9, 5, '1.2.3.5.9', 4)",
    "DELETE FROM t WHERE id = 8",
]


def before(monkeypatch, step, action):
    original = getattr(Transaction, step)

    def patched(*arguments):
        action()
        return original(*arguments)

    monkeypatch.setattr(Transaction, step, patched)


def test_a_writer_that_came_first_is_waited_for(server):
    server.create()
    with server.connect() as writer, concurrent.futures.ThreadPoolExecutor() as pool:
        server.run("BEGIN", writer)
        server.run(EDITS[0], writer)
        repair = pool.submit(succeed, "repair", server.url(), "-o", server.url())
        while not server.run(server.waiting) and not repair.done():
            time.sleep(0.01)
        server.run("COMMIT", writer)
        assert "3 rows changed" in repair.result()
    assert server.rows() == [*RIGHT[:-1], (8, 2, "1.2.8", 2)]


def test_but_not_for_ever(postgres, monkeypatch):
    postgres.create()
    monkeypatch.setattr(syntax, "WAIT_SECONDS", 0.01)
    with postgres.connect() as writer:
        postgres.run(f"BEGIN; {EDITS[0]}", writer)
        assert "kept the table locked" in refusal("repair", postgres.url(), "-o", postgres.url())


@pytest.mark.parametrize("step", ["write", "publish"])
def test_later_writers_are_kept_out_and_readers_are_not(server, monkeypatch, step):
    server.create()
    seen = []

    def interfere():
        with server.connect() as writer:
            server.run(server.impatient, writer)
            for edit in EDITS:
                with pytest.raises(Exception, match=r"(?i)lock (wait )?timeout"):
                    server.run(edit, writer)
        seen.append(server.rows())

    before(monkeypatch, step, interfere)
    succeed("repair", server.url(), "-o", server.url())
    assert (seen, server.rows()) == ([STALE], RIGHT)


@pytest.mark.parametrize("step", ["write", "read_back", "publish"])
def test_a_lost_connection(server, monkeypatch, step):
    server.create()

    def cut():
        server.run(server.kill.format(max(server.run(server.others))[0]))

    before(monkeypatch, step, cut)
    complaint = refusal("repair", server.url(), "-o", server.url())
    assert "connection was lost" in complaint
    assert ("whole or not at all" in complaint) == (step == "publish")
    assert server.rows() == STALE


def test_a_killed_process(server):
    server.create()
    program = """
import os, signal, sys
from forebear.cli import main
from forebear.storage.relational.repairing import Transaction
Transaction.publish = lambda self: os.kill(os.getpid(), signal.SIGKILL)
main(["repair", sys.argv[1], "-o", sys.argv[1]])
"""
    assert (
        subprocess.run([sys.executable, "-c", program, server.url()]).returncode == -signal.SIGKILL
    )
    assert server.rows() == STALE
    assert "2 rows changed" in succeed("repair", server.url(), "-o", server.url())


@pytest.mark.parametrize(
    "slip",
    [
        "UPDATE t SET path = '1.2.4.3 ' WHERE id = 3",
        "UPDATE t SET parent_id = 1 WHERE id = 1",
        "UPDATE t SET id = 9 WHERE id = 8",
        EDITS[-1],
    ],
)
def test_reading_back_stops_a_bug_in_the_writing(server, repair, monkeypatch, slip):
    server.create()
    kind = type(SYNTAXES[server.name])
    right = kind.statements
    monkeypatch.setattr(kind, "statements", lambda *given: [*right(*given), slip])
    assert "nothing was written" in repair(server)
    assert server.rows() == STALE


@pytest.mark.parametrize("edit", EDITS)
def test_a_script_fails_whole_once_a_row_has_changed(server, edit):
    server.create()
    succeed("repair", server.url(), "-o", "fix.sql")
    server.run(edit)
    edited = server.rows()
    done = server.run_script("fix.sql")
    assert (done.returncode > 0, "changed since it was read" in done.stderr) == (True, True)
    assert server.rows() == edited
    server.run_script("fix.sql", *server.heedless)
    assert server.rows() == edited


def test_a_script_is_whole_under_a_shell_that_carries_on(server):
    server.create()
    succeed("repair", server.url(), "-o", "fix.sql")
    server.run("ALTER TABLE t ADD CONSTRAINT shallow CHECK (depth < 4)")
    assert "shallow" in server.run_script("fix.sql", *server.heedless).stderr
    assert server.rows() == STALE
    server.run("ALTER TABLE t DROP CONSTRAINT shallow")
    assert server.run_script("fix.sql", *server.heedless).stderr == ""
    assert server.rows() == RIGHT
