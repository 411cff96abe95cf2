"""Reading a server's table, and logging in to it."""

import re
import sys
import traceback
import uuid
from urllib.parse import quote

import pytest

import forebear
from forebear.storage.servers import mysql_settings
from reader_helpers import read_columns
from server_helpers import COLUMNS, RIGHT, STALE
from table_helpers import forebear as run
from table_helpers import read_csv, refusal, succeed

PARENTS = [-1, 0, 3, 1, 2, 0, 5, 5]
SECRET = "s3cr@t/:#é\\"


def test_every_command_that_reads(server):
    server.create(rows=STALE[::-1])
    server.run("CREATE TABLE another (id int)")
    url = server.url()
    assert forebear.read(url, sheet="t").parents.tolist() == PARENTS
    assert succeed("info", url, "--table", "t").split()[:2] == ["nodes", "8"]
    assert "'1.2.4.3'" in str(forebear.audit(url, sheet="t"))
    audit = run("audit", url, "--table", "t")
    assert (audit.status, "key 3" in audit.out, "key 4" in audit.out) == (1, True, False)
    succeed("label", url, "--table", "t", "-o", "labels.csv", "--editable")
    succeed("update", "labels.csv", url, "--table", "t")
    rows = [tuple(row.values()) for row in read_csv("labels.csv")]
    server.create("id int, parent text, label bigint, codec text", [r[:4] for r in rows], "labels")
    assert succeed("ancestors", url, "--table", "labels", 5, 4, "--lowest") == "4\n"
    succeed("audit", url, "--table", "labels")


def test_rows_are_in_the_order_of_the_key(server):
    ids = [-10, -9, 2, 10, 2**63 - 1] if server.name == "postgres" else [2, 10, 2**63, 2**64 - 1]
    kind = "bigint" + " unsigned" * (server.name == "mysql")
    rows = [(id, None if id == 2 else 2) for id in ids[::-1]]
    server.create(f"id {kind} PRIMARY KEY, parent_id {kind}", rows)
    assert read_columns(server.url()).text("id").to_pylist() == list(map(str, ids))


def test_finding_the_table(server):
    server.run("CREATE SCHEMA other")
    server.create(table='other."Odd.Name"')
    server.create(table='"Tree"', rows=RIGHT)
    server.run('CREATE VIEW v AS SELECT * FROM "Tree"')
    for name, status in ("Tree", 0), ("tree", 0), ("v", 0), ('other."Odd.Name"', 1):
        assert run("audit", server.url(), "--table", name).status == status
    assert "with --table: 'Tree', 'v', 'other.\"Odd.Name\"'" in refusal("audit", server.url())
    assert "there are 'other.\"Odd.Name\"'" in refusal("audit", server.url(), "--table", "Odd.Name")
    assert "does not apply" in refusal("audit", server.url(), "--table", "v", "--separator", ",")
    server.run(f"CREATE TABLE e ({COLUMNS})")
    assert "no rows" in refusal("audit", server.url(), "--table", "e")


def test_long_cells_stay_on_the_server(server):
    blob = "bytea" if server.name == "postgres" else "blob"
    columns = f"seen date, {COLUMNS}, picture {blob}, body text, price decimal(8, 2), name text"
    names = ['"', "a,b", "\n", "\\N", "", None, "\ufeff😀", "\\."]
    rows = [
        ("2020-01-01", *row, b"x" * 9999, "words " * 999, 1.5, name)
        for row, name in zip(RIGHT, names, strict=True)
    ]
    server.create(columns, rows)
    read = read_columns(server.url(), max_bytes=1999)
    assert read.text("price").to_pylist() == ["1.50"] * 8
    assert read.text("name").to_pylist() == ['"', "a,b", "", "\\N", "", "", "😀", "\\."]
    assert forebear.read(server.url(), id="2", parent="3").parents.tolist() == PARENTS
    assert "--max-bytes" in refusal("info", server.url(), "--name", "body", "--max-bytes", 1999)


def test_ltree_arrays_and_uuids(postgres):
    def named(node):
        return node and uuid.UUID(int=int(node))

    rows = [
        (named(id), path, [*map(int, path.split("."))], [*map(named, path.split("."))])
        for id, _, path, _ in RIGHT
    ]
    postgres.create("id uuid PRIMARY KEY, a types.ltree, b bigint[], c uuid[]", rows)
    for column in "abc":
        tree = forebear.read(postgres.url(), path=column)
        assert tree.parents.tolist() == PARENTS
        assert tree.ids.tolist() == [str(row[0]) for row in rows]


def test_a_failure_part_way_through_is_no_shorter_table(postgres):
    rows = "SELECT n AS id, n / 2 + 0 / (9000 - n) AS parent FROM generate_series(1, 9999) n"
    postgres.run(f"CREATE VIEW v AS {rows}")
    assert "division by zero" in refusal("info", postgres.url())
    postgres.run(f"CREATE VIEW w AS {rows.replace('9000', '0')}")
    assert "--max-bytes" in refusal("audit", postgres.url(), "--table", "w", "--max-bytes", 99)


def test_pages_are_of_one_snapshot(mysql, monkeypatch):
    from forebear.storage.servers import mysql as module

    mysql.create(rows=RIGHT)
    pages = module.Connection._pages

    def with_a_writer(*arguments):
        for page in pages(*arguments):
            yield page
            mysql.run("UPDATE t SET depth = depth + 1 WHERE id > 4")

    monkeypatch.setattr(module, "_PAGE", 3)
    monkeypatch.setattr(module.Connection, "_pages", with_a_writer)
    assert "ok: 8 nodes" in succeed("audit", mysql.url())
    assert mysql.rows("id, depth")[-1] == (8, 5)


@pytest.mark.filterwarnings("error")
def test_a_connection_lost_while_reading(server):
    series, end = {
        "postgres": ("generate_series(1, 9999) seq", "pg_terminate_backend(pg_backend_pid())::int"),
        "mysql": ("numbers", "cut()"),
    }[server.name]
    if server.name == "mysql":
        server.create("seq int PRIMARY KEY", [(n,) for n in range(1, 9999)], "numbers")
        server.run("CREATE FUNCTION cut() RETURNS int BEGIN KILL connection_id(); RETURN 0; END")
    parent = f"CASE WHEN seq < 9000 THEN seq - 1 ELSE {end} END"
    server.run(f"CREATE VIEW v AS SELECT seq AS id, {parent} AS parent FROM {series}")
    assert re.search("was (lost|interrupted)", refusal("info", server.url(), "--table", "v"))


def test_a_page_too_long_for_a_packet(mysql):
    mysql.create("id int PRIMARY KEY, parent int, name text", [(*x[:2], "n" * 9000) for x in RIGHT])
    mysql.run("SET GLOBAL max_allowed_packet = 32768")
    try:
        assert forebear.read(mysql.url(), name="name").names.tolist() == ["n" * 9000] * 8
        mysql.run("UPDATE t SET name = repeat('n', 40000) WHERE id = 2")
        assert "max_allowed_packet" in refusal("info", mysql.url(), "--name", "name")
    finally:
        mysql.run("SET GLOBAL max_allowed_packet = DEFAULT")


@pytest.fixture
def guest(server):
    server.create(f"{COLUMNS}, salary int", [(*row, 1) for row in STALE])
    server.add_user(SECRET.replace("\\", "\\\\") if server.name == "mysql" else SECRET)
    server.run("GRANT SELECT (id, parent_id, path, depth) ON t TO guest")
    return server


def test_a_user_who_may_only_select(guest, tmp_path):
    for password in SECRET, quote(SECRET, safe=""):
        url = guest.url(f"guest:{password}")
        assert run("audit", url).status == 1
    outcomes = [run("repair", url, *flags) for flags in (["--dry-run"], ["-o", "fix.sql"])]
    outcomes.append(run("repair", url, f"--output={url}"))
    assert [each.status for each in outcomes] == [2, 0, 2]
    assert "denied" in outcomes[-1].err
    assert "s3cr" not in str(outcomes) + (tmp_path / "fix.sql").read_text()
    assert guest.rows("id, parent_id, path, depth") == STALE


def test_the_usual_places_for_a_password(guest, tmp_path, monkeypatch):
    url = guest.url("guest")
    assert "guest" in refusal("info", url)
    succeed("info", f"{url}&password={quote(SECRET)}")
    with monkeypatch.context() as patch:
        patch.setenv("PGPASSWORD" if guest.name == "postgres" else "MYSQL_PWD", SECRET)
        succeed("info", url)
    escaped = SECRET.replace("\\", "\\\\")
    (tmp_path / ".pgpass").write_text("*:*:*:guest:" + escaped.replace(":", "\\:"))
    (tmp_path / ".pgpass").chmod(0o600)
    (tmp_path / ".my.cnf").write_text(f"!include {tmp_path}/more\n[mysqldump]\npassword=no\n")
    (tmp_path / "more").write_text(f'[client]\nquick\npassword = "{escaped}" # a remark\n')
    succeed("info", url)


def test_option_files(tmp_path, monkeypatch):
    monkeypatch.setenv("MYSQL_PWD", "first")
    (tmp_path / "a.cnf").write_text("[mysql]\nssl-ca=a b # c\nuser=x\nuser='y#'\npassword\n[\n=")
    (tmp_path / "top").write_text(f"port=1\n!includedir {tmp_path}\n!include {tmp_path}/top\n")
    found = mysql_settings.settings([tmp_path / "top", tmp_path / "absent"])
    assert found == {"password": "first", "ssl_ca": "a b", "user": "y#"}


def test_encryption_that_is_asked_for_is_not_dropped(server):
    server.create()
    wanted = "sslmode=require" if server.name == "postgres" else "ssl-mode=REQUIRED"
    # libpq takes a socket to be private, and MySQL 8 makes its own certificate.
    if server.name == "mysql" and server.is_mariadb:
        assert "SSL" in refusal("info", f"{server.url()}&{wanted}")
    assert "parameter" in refusal("info", f"{server.url()}&{wanted.replace('mode', 'mood')}")


def test_no_message_holds_a_password(guest, capsys):
    url = guest.url("guest:hunter2")
    urls = [url, url.replace("://", "+driver://"), url.replace(guest.socket, f"{guest.socket}x")]
    urls += [
        guest.url(f"guest:{each}") for each in ("hun?ter2=hunter2", "%zzhunter2", "hunter2%00")
    ]
    urls += [f"{guest.url('guest')}&password={each}" for each in ("x&hunter2", "x&hunter2=y")]
    urls += [f"oracle{url[url.index(':') :]}"]
    said = []
    for each in urls:
        with pytest.raises(forebear.ForebearError) as caught:
            forebear.read(each)
        said += traceback.format_exception(caught.value)
    for each in urls[0], urls[-1], "user=guest password=hunter2":
        for command in (
            ("audit", each),
            ("query", each, 1, 2),
            ("explain", each),
            ("update", each, each),
            ("label", "absent.csv", "-o", each),
            ("repair", each, f"-o{each}"),
            ("repair", "absent.csv", "-o", each),
        ):
            said.append(refusal(*command))
    from forebear.cli import main

    for usage in [url], ["info", url, url], ["info", "x", f"--format={url}"]:
        with pytest.raises(SystemExit):
            main(usage)
    said.append(capsys.readouterr().err)
    assert "guest@" in said[-1]
    assert "hunter2" not in "".join(said)


@pytest.mark.parametrize(
    ("start", "driver", "package"),
    [("postgresql://?host=", "psycopg", "psycopg["), ("mysql://?socket=", "pymysql", "PyMySQL[")],
)
def test_without_the_driver(start, driver, package, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, driver, None)
    assert f"pip install '{package}" in refusal("audit", f"{start}{tmp_path}")
