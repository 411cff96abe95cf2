"""An audit on a server sees the whole table, and says what an audit of its export says."""

import concurrent.futures
import time

import pytest

from server_helpers import COLUMNS, RIGHT, STALE
from table_helpers import forebear, refusal, succeed, write_csv


def exported(server, table):
    with server.own.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {table} ORDER BY id")
        names, rows = [each[0] for each in cursor.description], cursor.fetchall()

    def text(cell):
        if isinstance(cell, list):
            return f"{{{','.join(cell)}}}"
        return cell.hex() if isinstance(cell, bytes) else cell

    return write_csv("export.csv", [dict(zip(names, map(text, x), strict=True)) for x in rows])


def verdict(server, table, *flags):
    """The exit status, which must be the export's too."""
    own = forebear("audit", server.url(), "--table", table, *flags)
    assert own.status == forebear("audit", exported(server, table), *flags).status, own
    return own.status


@pytest.mark.parametrize(
    ("case", "table", "flags"),
    [
        ("pg-scope-bool", "sc", ("--tree-id", "is_draft")),
        ("pg-scope-bool", "sd", ("--tree-id", "valid_from")),
        ("pg-scope-bool", "su", ("--tree-id", "tenant_id")),
        ("mysql-scope-binary", "sb", ("--tree-id", "tenant")),
        ("pg-soft-deleted", "soft", ("--deleted", "deleted_at")),
    ],
)
def test_healthy_nested_sets_pass_or_are_asked_about(started, case, table, flags):
    server = started("postgres" if case.startswith("pg") else "mysql")
    server.load(case)
    before = server.everything()
    assert verdict(server, table) in (0, 2)
    assert verdict(server, table, *flags) == 0
    for given in (), flags:
        forebear("repair", server.url(), "--table", table, "-o", server.url(), *given)
        assert server.everything() == before


def test_a_stale_path_under_an_unusual_heading_and_type(postgres):
    postgres.load("pg-unfetched-path")
    assert verdict(postgres, "ar3") == 1


@pytest.mark.parametrize(("rows", "status"), [(RIGHT, 0), (STALE, 1)])
def test_long_paths_under_an_unusual_heading(server, rows, status):
    def long(ids):
        return ids and "/".join(f"n{each}" * 120 for each in str(ids).split("."))

    columns = "id varchar(240) PRIMARY KEY, parent_id text, trail text"
    server.create(columns, [tuple(map(long, row[:3])) for row in rows])
    assert verdict(server, "t") == status


def test_long_cells_that_stay_on_the_server_are_still_guarded(postgres):
    postgres.create(f"{COLUMNS}, body text", [(*row, f"{row[0]}" * 999) for row in STALE])
    postgres.on_update("body = NEW.body || '!'")
    assert "'body' would change too" in refusal("repair", postgres.url(), "-o", postgres.url())


@pytest.mark.parametrize("table", ["rls", "rls_v"])
@pytest.mark.parametrize("command", ["audit", "info"])
def test_rows_that_a_policy_hides(postgres, table, command):
    postgres.run("DROP ROLE IF EXISTS app")
    postgres.load("pg-rls-view")
    assert "row-level security" in refusal(command, postgres.url("app"), "--table", table)
    assert verdict(postgres, table) == 1


@pytest.mark.parametrize("table", ["rw", "v"])
def test_a_table_that_is_being_reloaded(postgres, table):
    postgres.load("pg-snapshot-rewrite")
    postgres.run("CREATE VIEW v AS TABLE rw")
    with postgres.connect() as writer, concurrent.futures.ThreadPoolExecutor() as pool:
        rows = "(3, 2, '1/3'), (4, 1, '1/4'), (5, 3, '1/3/5')"
        postgres.run(f"BEGIN; TRUNCATE rw2; INSERT INTO rw VALUES {rows}", writer)
        audit = pool.submit(forebear, "audit", postgres.url(), "--table", table)
        while not postgres.run(postgres.waiting) and not audit.done():
            time.sleep(0.01)
        postgres.run("COMMIT", writer)
        assert (audit.result().status, "5 nodes" in audit.result().out) == (1, True)


def test_a_global_limit_on_rows_hides_nothing(mysql):
    mysql.create(table="a", rows=RIGHT)
    mysql.create(rows=RIGHT)
    mysql.run("SET GLOBAL sql_select_limit = 1")
    assert "ok: 8 nodes" in succeed("audit", mysql.url(), "--table", "t")
    assert "'a', 't'" in refusal("info", mysql.url())
