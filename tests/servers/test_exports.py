"""A script from an export, which tells nothing of types, keys or indexes."""

import contextlib
import sqlite3

import pyarrow as pa
import pytest
from pyarrow import parquet

from server_helpers import COLUMNS, RIGHT, STALE
from table_helpers import refusal, succeed

HEADINGS = "id,parent_id,path,depth"


def export(path, headings, rows, null=""):
    lines = [",".join(null if cell is None else str(cell) for cell in row) for row in rows]
    path.write_text("\n".join([headings, *lines, ""]))
    return path


def script(server, file, *flags):
    succeed("repair", file, "--table", "t", "--dialect", server.name, "-o", "fix.sql", *flags)
    return "fix.sql"


@pytest.mark.parametrize("null", ["", "NULL", "\\N"])
def test_a_root_that_becomes_null(server, tmp_path, null):
    def ancestry(rows):
        return [
            (id, up, path.rpartition(".")[0].replace(".", "/") or None) for id, up, path, _ in rows
        ]

    stale = [*ancestry(RIGHT), (9, None, "1/6")]
    server.create("id int PRIMARY KEY, parent_id int, ancestry text", stale)
    # The export has a column that the table lacks, and integers as pandas writes them.
    rows = [(id, up and float(up), path, "yes") for id, up, path in stale]
    file = export(tmp_path / "t.csv", "id,parent_id,ancestry,seen", rows, null)
    assert server.run_script(script(server, file)).stderr == ""
    assert server.rows() == [*stale[:-1], (9, None, None)]


def test_rows_that_trade_paths(server, tmp_path):
    right = [
        (1, None, "0001", 1),
        (2, 1, "00010001", 2),
        (3, 2, "000100010001", 3),
        (4, 3, "0001000100010001", 4),
    ]
    stale = [
        (1, None, *right[0][2:]),
        (2, 1, *right[1][2:]),
        (3, 2, *right[3][2:]),
        (4, 3, *right[2][2:]),
    ]
    server.create(f"{COLUMNS.replace('99', '16')}, UNIQUE (path)", stale)
    file = export(tmp_path / "t.csv", HEADINGS, stale)
    assert server.run_script(script(server, file, "--path", "path")).stderr == ""
    assert server.rows() == right


def test_an_export_that_is_out_of_date(server, tmp_path):
    server.create()
    file = script(server, export(tmp_path / "t.csv", HEADINGS, STALE))
    server.run("UPDATE t SET parent_id = 6 WHERE id = 4")
    edited = server.rows()
    assert "changed since it was read" in server.run_script(file).stderr
    assert server.rows() == edited


def test_a_closure_table(server, tmp_path):
    right = [(1, 1, 0), (1, 2, 1), (1, 3, 2), (1, 4, 1), (2, 2, 0), (2, 3, 1), (3, 3, 0), (4, 4, 0)]
    stale = [*right[:2], *right[3:], (4, 3, 2)]
    server.create("ancestor int, descendant int, depth int", stale)
    file = export(tmp_path / "t.csv", "ancestor,descendant,depth", stale)
    assert server.run_script(script(server, file)).stderr == ""
    assert server.rows() == right


def test_a_closure_tables_distances_are_guarded(postgres, tmp_path):
    rows = [(1, 1, 0), (1, 2, 1), (1, 3, 1), (2, 2, 0), (2, 3, 2), (3, 3, 0)]
    postgres.create("ancestor int, descendant int, depth int", rows)
    file = script(postgres, export(tmp_path / "t.csv", "ancestor,descendant,depth", rows))
    postgres.run("UPDATE t SET depth = 3 - depth WHERE descendant = 3 AND ancestor < 3")
    assert "changed since it was read" in postgres.run_script(file).stderr


def test_an_engine_that_cannot_roll_back(mysql, tmp_path):
    mysql.create(suffix="ENGINE = MyISAM")
    file = script(mysql, export(tmp_path / "t.csv", HEADINGS, STALE))
    assert "cannot roll back" in mysql.run_script(file, *mysql.heedless).stderr
    assert mysql.rows() == STALE


def test_arrays_from_parquet(postgres):
    def listed(rows):
        return [(id, up, [*map(int, path.split("."))]) for id, up, path, _ in rows]

    postgres.create("id int PRIMARY KEY, parent_id int, path int[]", listed(STALE))
    columns = [*map(list, zip(*listed(STALE), strict=True))]
    parquet.write_table(pa.table(columns, ["id", "parent_id", "path"]), "t.parquet")
    assert postgres.run_script(script(postgres, "t.parquet")).stderr == ""
    assert postgres.rows() == listed(RIGHT)


def test_from_sqlite(postgres):
    postgres.create()
    with contextlib.closing(sqlite3.connect("copy.db")) as copy, copy:
        copy.executescript(f"CREATE TABLE t ({COLUMNS}); CREATE TABLE u ({COLUMNS})")
        copy.executemany("INSERT INTO t VALUES (?, ?, ?, ?)", STALE)
    assert postgres.run_script(script(postgres, "copy.db")).stderr == ""
    assert postgres.rows() == RIGHT


def test_what_a_script_needs(tmp_path):
    file = export(tmp_path / "t.csv", HEADINGS, STALE)
    for flags in ["--table", "t"], ["--dialect", "mysql"]:
        assert "needs --table" in refusal("repair", file, "-o", "fix.sql", *flags)
    both = "--table", "t", "--dialect", "mysql"
    assert "ends in .sql" in refusal("repair", file, "-o", file, *both)
    export(file, "path,depth", [("a", 0), ("a/b", 1), ("a/c", 1), ("a/c/d", 1)])
    flags = "--path", "path", "--depth", "depth"
    assert "give --id" in refusal("repair", file, "-o", "fix.sql", *both, *flags)
    assert not (tmp_path / "fix.sql").exists()
