"""Other processes: the command itself, one that is stopped in mid-write, and an application."""

import contextlib
import json
import os
import sqlite3
import subprocess
import sys

FOREBEAR = [sys.executable, "-m", "forebear"]

# The real command, which waits for a line of input once all is written, and nothing published.
_PAUSING = """
import os, select, sys
from forebear.cli import main
from forebear.storage.outputs import Tables

def pause(*arguments):
    print("paused", flush=True)
    # A signal that came just before one long read would not be handled until it ended.
    while not select.select([sys.stdin], [], [], 0.05)[0]:
        pass

def stage(self, tables, stage=Tables.stage):
    self.database.run("PRAGMA cache_size = 100")  # So that pages reach the file before the commit.
    stage(self, tables)

Tables.stage = stage
Tables.publish = os.fsync = pause
sys.exit(main(sys.argv[1:]))
"""
_APPLICATION = """
import json, sqlite3, sys
database = sqlite3.connect(sys.argv[1], timeout=0, isolation_level=None)
for line in sys.stdin:
    try:
        for statement in json.loads(line).split(";"):
            database.execute(statement).fetchall()
        print("done", flush=True)
    except sqlite3.Error as error:
        print(error, flush=True)
"""


def run(*arguments, before=(), env=None, **options):
    """`env` changes the environment, and None in it removes a variable."""
    merged = {key: value for key, value in (os.environ | (env or {})).items() if value is not None}
    command = [*before, *FOREBEAR, *map(str, arguments)]
    return subprocess.run(command, env=merged, capture_output=True, timeout=120, **options)


@contextlib.contextmanager
def _started(script, *arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", script, *map(str, arguments)]
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def paused_writer(*arguments):
    with _started(_PAUSING, *arguments) as process:
        assert process.stdout.readline() == "paused\n", process.stderr.read()
        yield process


@contextlib.contextmanager
def application(path):
    """Yield a function that runs SQL in another process, and gives "done" or SQLite's error."""
    with _started(_APPLICATION, path) as process:

        def execute(script):
            print(json.dumps(script), file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield execute


def run_sql(path, script="", query="SELECT 1"):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(script)
        return database.execute(query).fetchall()


def with_own_mounts():
    """A prefix for a command that may then mount, unseen by others; None where none may."""
    prefix = ["unshare", "--map-root-user", "--mount"]
    with contextlib.suppress(OSError):
        trial = [*prefix, "mount", "-t", "tmpfs", "tmpfs", os.path.dirname(__file__)]
        if subprocess.run(trial, capture_output=True).returncode == 0:
            return prefix
    return None
