"""PostgreSQL and MariaDB servers of the tests' own, each on a private socket.

FOREBEAR_POSTGRES (a folder of programs) and FOREBEAR_MYSQLD (MySQL's own server) choose others.
"""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote

from benchmarks.support import mariadb, postgres

from engines import absent, require_module

# Stale paths and depths: 3 was moved from under 2 to under 4, and took 5 with it.
STALE = [(1, None, "1", 0), (2, 1, "1.2", 1), (3, 4, "1.2.3", 2), (4, 2, "1.2.4", 2)]
STALE += [(5, 3, "1.2.3.5", 3), (6, 1, "1.6", 1), (7, 6, "1.6.7", 2), (8, 6, "1.6.8", 2)]
RIGHT = [*STALE[:2], (3, 4, "1.2.4.3", 3), STALE[3], (5, 3, "1.2.4.3.5", 4), *STALE[5:]]
COLUMNS = "id int PRIMARY KEY, parent_id int, path varchar(99), depth int"


class Server:
    """Statements quote names with ", on either engine. `own` is the connection that they use."""

    def __init__(self, socket):
        self.socket = socket
        self.own = self.connect()

    def run(self, statement, connection=None):
        with (connection or self.own).cursor() as cursor:
            cursor.execute(statement)
            return list(cursor.fetchall()) if cursor.description else []

    def create(self, columns=COLUMNS, rows=STALE, table="t", suffix=""):
        self.run(f"CREATE TABLE {table} ({columns}) {suffix}")
        with self.own.cursor() as cursor:
            marks = ", ".join(["%s"] * len(rows[0]))
            cursor.executemany(f"INSERT INTO {table.replace('%', '%%')} VALUES ({marks})", rows)

    def rows(self, columns="*", table="t"):
        return sorted(self.run(f"SELECT {columns} FROM {table}"), key=lambda row: row[:2])

    def load(self, case):
        script = Path(__file__).with_name("servers") / "cases" / f"{case}.sql"
        done = self.run_script(script)
        assert done.returncode == 0, done.stderr

    def everything(self):
        query = "SELECT table_name FROM information_schema.tables WHERE table_schema"
        names = self.run(f"{query} IN ('public', 'shop')")
        return {name: sorted(self.run(f"SELECT * FROM {name}"), key=repr) for (name,) in names}

    def run_script(self, path, *flags):
        with open(path, "rb") as file:
            command = self.shell(path, flags)
            return subprocess.run(command, stdin=file, capture_output=True, errors="replace")


class Postgres(Server):
    name = "postgres"
    # The shell's flags for carrying on after an error.
    heedless = ("-v", "ON_ERROR_ROLLBACK=on", "-v", "ON_ERROR_STOP=0")
    impatient = "SET lock_timeout = 20"
    others = "SELECT pid FROM pg_stat_activity WHERE application_name = 'forebear'"
    waiting = "SELECT 1 FROM pg_locks WHERE NOT granted"
    kill = "SELECT pg_terminate_backend({}, 30000)"

    def url(self, account="forebear"):
        return f"postgresql://{account}@:5432/postgres?host={quote(self.socket)}"

    def connect(self):
        import psycopg

        return psycopg.connect(self.url(), autocommit=True)

    def shell(self, path, flags):
        return ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", *flags, "-f", path, self.url()]

    def reset(self):
        self.run("DROP SCHEMA IF EXISTS public, other CASCADE; CREATE SCHEMA public")
        self.run("GRANT USAGE ON SCHEMA public TO PUBLIC; ALTER DATABASE postgres RESET ALL")

    def add_user(self, password):
        self.run(f"DROP USER IF EXISTS guest; CREATE USER guest PASSWORD '{password}'")

    def on_update(self, setting):
        self.run(
            "CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN NEW.{setting}; RETURN NEW; END $$;"
            "CREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION f()"
        )

    def after_update(self, statement):
        self.run(
            "CREATE FUNCTION a() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN {statement}; RETURN NULL; END $$;"
            "CREATE TRIGGER a AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION a()"
        )

    def swap_backslashes(self):
        self.run("ALTER DATABASE postgres SET standard_conforming_strings = off")


class MariaDb(Server):
    name = "mysql"
    heedless = ("--force",)
    others = (
        "SELECT id FROM information_schema.processlist WHERE id <> connection_id() AND db = 'shop'"
    )
    waiting = "SELECT 1 FROM information_schema.processlist WHERE info LIKE 'SELECT c%FOR UPDATE'"
    kill = "KILL {}"

    @property
    def impatient(self):
        return f"SET innodb_lock_wait_timeout = {0 if self.is_mariadb else 1}"

    @property
    def is_mariadb(self):
        return "MariaDB" in self.own.get_server_info()

    def url(self, account="root"):
        return f"mysql://{account}@localhost/shop?unix_socket={quote(self.socket)}"

    def connect(self):
        import pymysql

        connection = pymysql.connect(
            unix_socket=self.socket, user="root", autocommit=True, ssl_disabled=True
        )
        self.run("SET sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES'", connection)
        self.run("CREATE DATABASE IF NOT EXISTS shop", connection)
        connection.select_db("shop")
        return connection

    def shell(self, path, flags):
        return ["mysql", "--no-defaults", f"--socket={self.socket}", "-uroot", *flags, "shop"]

    def reset(self):
        for name in "other", "shop":
            self.run(f"DROP DATABASE IF EXISTS {name}")
        self.run("CREATE DATABASE shop")
        self.run("USE shop")
        for setting in "sql_mode", "sql_select_limit":
            self.run(f"SET GLOBAL {setting} = DEFAULT")
        self.run("SET GLOBAL foreign_key_checks = 1")

    def add_user(self, password):
        self.run("DROP USER IF EXISTS guest")
        self.run(f"CREATE USER guest IDENTIFIED BY '{password}'")

    def on_update(self, setting):
        self.run(f"CREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW SET NEW.{setting}")

    def after_update(self, statement):
        self.run(f"CREATE TRIGGER a AFTER UPDATE ON t FOR EACH ROW {statement}")

    def swap_backslashes(self):
        more = ",EMPTY_STRING_IS_NULL" * self.is_mariadb
        self.run(f"SET GLOBAL sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES{more}'")


@contextlib.contextmanager
def start_postgres():
    require_module("psycopg")
    if (
        programs := os.environ.get("FOREBEAR_POSTGRES") or postgres.programs()
    ) is None or shutil.which("psql") is None:
        absent("the PostgreSQL server and psql are not installed")
    with postgres.server(Path(programs)) as connection:
        rules = "local all guest scram-sha-256\nlocal all all trust\n"
        Path(connection.info.host, "data", "pg_hba.conf").write_text(rules)
        connection.execute("SELECT pg_reload_conf()")
        connection.execute("CREATE SCHEMA types; CREATE EXTENSION ltree SCHEMA types")
        server = Postgres(connection.info.host)
        with server.own:
            yield server


@contextlib.contextmanager
def start_mysql(*settings):
    require_module("pymysql")
    if (daemon := os.environ.get("FOREBEAR_MYSQLD") or mariadb.program()) is None or shutil.which(
        "mysql"
    ) is None:
        absent("the MariaDB server and its shell are not installed")
    with mariadb.server(daemon, *settings) as socket:
        server = MariaDb(socket)
        with server.own:
            for (host,) in server.run("SELECT host FROM mysql.user WHERE user = ''"):
                server.run(f"DROP USER ''@'{host}'")
            yield server
