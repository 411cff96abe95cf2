"""A writer that is killed, told to stop, or out of room."""

import json
import os
import shlex
import signal
import subprocess

import pyarrow as pa
import pytest
from pyarrow import parquet

from processes import FOREBEAR, paused_writer, run_sql, with_own_mounts
from table_helpers import succeed

NODES = 2000


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """More than SQLite's cache holds, so that pages reach the file before the commit.

    With few rows, and no text to scan, the writers load no compiler.
    """
    path = tmp_path_factory.mktemp("large") / "large.parquet"
    rows = [
        {"id": node, "parent": node // 3 if node else None, "name": os.urandom(1024).hex()}
        for node in range(NODES)
    ]
    parquet.write_table(pa.Table.from_pylist(rows), path)
    return path


def nodes(table):
    return json.loads(succeed("info", table, "--json"))["nodes"]


def test_a_killed_writer_leaves_a_journal_that_the_next_reader_obeys(animals, large, tmp_path):
    table = tmp_path / "labels.db"
    succeed("label", large, "-o", table, "--scheme", "fk")
    before = table.read_bytes()
    with paused_writer("label", large, "-o", table):
        pass
    assert table.read_bytes()[: len(before)] != before
    journal = (tmp_path / "labels.db-journal").read_bytes()
    assert nodes(table) == NODES
    assert "the fk:11 labels agree" in succeed("audit", table)
    # Nor is a journal that outlives its database played into a new one.
    table.unlink()
    (tmp_path / "labels.db-journal").write_bytes(journal)
    succeed("label", animals, "-o", table)
    assert nodes(table) == 7


def test_a_database_whose_first_writer_was_killed_can_be_written(animals, large, tmp_path):
    (table := tmp_path / "labels.db").touch()
    with paused_writer("label", large, "-o", table):
        pass
    succeed("label", animals, "-o", table)
    assert nodes(table) == 7


@pytest.mark.parametrize(
    ("name", "exists", "number"),
    [
        ("labels.csv", True, signal.SIGTERM),
        ("labels.db", True, signal.SIGTERM),
        ("labels.db", False, signal.SIGTERM),
        ("labels.parquet", False, signal.SIGHUP),
    ],
)
def test_a_signal_leaves_nothing_behind(animals, large, tmp_path, name, exists, number):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the signal is ignored here, as under nohup")
    if exists:
        succeed("label", animals, "-o", tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with paused_writer("label", large, "-o", tmp_path / name) as writer:
        writer.send_signal(number)
        assert writer.wait(60) == -number
        assert "Traceback" not in writer.stderr.read()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["labels.db", "labels.csv"])
def test_a_full_file_system(animals, large, tmp_path, name):
    succeed("label", animals, "-o", tmp_path / name)
    (tmp_path / "disk").mkdir()
    prefix = with_own_mounts()
    fill = "mount -t tmpfs -o size=1m tmpfs disk" if prefix else "ulimit -f 1024"
    label = shlex.join([*FOREBEAR, "label", str(large), "-o", f"disk/{name}"])
    script = f"{fill} && cp {name} disk && {label}; echo $?; cp -a disk after"
    done = subprocess.run(
        [*(prefix or []), "sh", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "2\n"
    assert f"error: cannot write disk/{name}: " in done.stderr
    assert nodes(tmp_path / "after" / name) == 7
    assert os.listdir(tmp_path / "after") == [name]


def test_a_database_in_wal_mode_on_a_read_only_file_system(animals, tmp_path):
    if (prefix := with_own_mounts()) is None:
        pytest.skip("mounting is not allowed here")
    succeed("label", animals, "-o", tmp_path / "labels.db")
    run_sql(tmp_path / "labels.db", "PRAGMA journal_mode = WAL")
    (tmp_path / "disk").mkdir()
    script = "mount -t tmpfs tmpfs disk && cp labels.db disk && mount -o remount,ro,bind disk && "
    script += shlex.join([*FOREBEAR, "query", "disk/labels.db", "1", "7"])
    done = subprocess.run([*prefix, "sh", "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout == b"true\n", done.stderr
