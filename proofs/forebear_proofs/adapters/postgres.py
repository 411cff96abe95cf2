"""The PostgreSQL server of one run of the gate, and scratch databases on it.

A separate process starts the server, and cleans up when its stdin closes. So nothing is left
behind, however the gate ends.
"""

import contextlib
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote, urlencode

import psycopg

from forebear.errors import ForebearError
from forebear.sql.parent_columns import Run
from forebear_proofs import processes
from forebear_proofs.claims import Postgres

Connection: TypeAlias = psycopg.Connection[tuple[Any, ...]]

_FOR_RACES = ("full_page_writes=off", "autovacuum=off", "jit=off", "max_connections=500")
_CLEAN_UP_SECONDS = 600
_VARIABLES = {"host": "PGHOST", "port": "PGPORT", "user": "PGUSER", "password": "PGPASSWORD"}


def connect(server: Postgres, database: str | None = None) -> contextlib.closing[Connection]:
    """It is closed with no rollback, which would fail if Ctrl-C came during a statement."""
    given: dict[str, Any] = {**server.parameters, "application_name": server.prefix}
    given |= {"client_encoding": "UTF8"} | ({"dbname": database} if database else {})
    return contextlib.closing(psycopg.connect(autocommit=True, **given))


def queries(connection: Connection) -> Run:
    return lambda query: connection.execute(query.encode()).fetchall()


def message_of(error: psycopg.Error) -> str:
    return error.diag.message_primary or str(error).partition("\n")[0]


def environment(server: Postgres, database: str, proxy: str = "") -> dict[str, str]:
    """For a copy of a store. No variable such as PGSERVICE may lead it to another database."""
    given = server.parameters | ({"host": proxy, "port": "5432"} if proxy else {})
    given = {key: given[key] for key in _VARIABLES if given.get(key)}
    account = ":".join(quote(given[key], safe="") for key in ("user", "password") if key in given)
    host = f"[{given['host']}]" if ":" in given["host"] else given["host"]
    url = f"postgresql://{account}@{host}:{given['port']}/{database}"
    if given["host"].startswith("/"):
        # Of the ways to name a socket in a URL, the most drivers read this one.
        url = f"postgresql:///{database}?{urlencode(given, quote_via=quote)}"
    own = {_VARIABLES[key]: value for key, value in given.items()}
    return _without_pg_variables() | own | {"PGDATABASE": database, "DATABASE_URL": url}


def _without_pg_variables() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith("PG")}


@contextlib.contextmanager
def scratch_database(server: Postgres) -> Iterator[str]:
    """The name of a new, empty database, with the isolation level that is to be checked."""
    name = f"{server.prefix}_{secrets.token_hex(4)}"
    with contextlib.ExitStack() as cleanup:
        with connect(server) as admin:
            try:
                admin.execute(f"CREATE DATABASE {name} TEMPLATE template0")
            except psycopg.Error as error:
                cause = message_of(error)
                raise ForebearError(f"cannot make a scratch database: {cause}") from None
            cleanup.callback(_drop, server, name)
            setting = f"ALTER DATABASE {name} SET"
            admin.execute(f"{setting} default_transaction_isolation = '{server.isolation}'")
            admin.execute(f"{setting} synchronous_commit = off")
            with contextlib.suppress(psycopg.errors.InsufficientPrivilege):
                # The scheduler finds deadlocks itself, and tries each victim.
                admin.execute(f"{setting} deadlock_timeout = '1h'")
                # It stops a walk round a cycle sooner than a clock would, and whatever the load.
                admin.execute(f"{setting} temp_file_limit = '32MB'")
        yield name


def _drop(server: Postgres, database: str) -> None:
    with connect(server) as admin:
        admin.execute(f"DROP DATABASE IF EXISTS {database} WITH (FORCE)")


@contextlib.contextmanager
def server(
    parameters: dict[str, str] | None, isolation: str | None, url: str = ""
) -> Iterator[Postgres]:
    """The server that libpq's `parameters` name; or with None, a throwaway one."""
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    keeper = processes.PythonProcess([sys.executable, "-P", "-m", __name__], env)
    try:
        keeper.send(parameters)
        if not isinstance(found := keeper.receive(), Postgres):
            raise ForebearError(found or "cannot start PostgreSQL")
        yield found._replace(isolation=isolation or found.isolation, url=url)
    finally:
        keeper.end(_CLEAN_UP_SECONDS)


def programs() -> Path:
    """The folder of the server's programs. Debian and Red Hat keep them off the PATH."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    found.sort(key=lambda path: float(path.parts[-3]))
    found += sorted(Path("/usr").glob("pgsql-*/bin/initdb"))
    found += map(Path, filter(None, [shutil.which("initdb")]))
    if not found:
        raise ForebearError(
            "there is no PostgreSQL server to start: install one (apt install postgresql, "
            "or brew install postgresql), or name a running one with --postgres URL"
        )
    return found[-1].resolve().parent


@contextlib.contextmanager
def throwaway(installed: Path, folder: str, *settings: str) -> Iterator[dict[str, str]]:
    """Run a server that listens only on a socket in the folder. Gives libpq's parameters."""
    # PostgreSQL refuses to run as root.
    if user := "nobody" if os.geteuid() == 0 else None:
        shutil.chown(folder, user)

    def run(program: str, *arguments: str) -> None:
        command, env = [f"{installed}/{program}", "-Ddata", *arguments], _without_pg_variables()
        done = subprocess.run(command, user=user, cwd=folder, env=env, capture_output=True)
        if done.returncode:
            log = "".join(each.read_text() for each in Path(folder).glob("log"))
            raise ForebearError(f"{program} failed: {os.fsdecode(done.stderr)}{log}".strip())

    run("initdb", "--no-sync", "--auth=trust", "--username=forebear", "--no-locale", "-EUTF8")
    options = " -c ".join([f"-k {folder} -p 5432", "listen_addresses=", "fsync=off", *settings])
    run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")
    try:
        yield {"host": folder, "port": "5432", "user": "forebear", "dbname": "postgres"}
    finally:
        run("pg_ctl", "stop", "--wait", "--mode=immediate")


def _drop_databases(server: Postgres) -> None:
    with connect(server) as admin:
        # First end the run's other connections, as one may be about to make a database.
        others = "FROM pg_stat_activity WHERE application_name = %s AND pid <> pg_backend_pid()"
        while admin.execute(f"SELECT pg_terminate_backend(pid) {others}", [server.prefix]).rowcount:
            pass
        ours = "SELECT datname FROM pg_database WHERE starts_with(datname, %s)"
        for (name,) in admin.execute(ours, [f"{server.prefix}_"]).fetchall():
            _drop(server, name)


def _prepare(parameters: dict[str, str] | None, cleanup: contextlib.ExitStack) -> Postgres:
    # Not in TMPDIR: a socket's path must be short, and the server's user must reach it.
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="forebear-", dir="/tmp"))
    if (given := parameters) is None:
        for name in os.environ.keys() - _without_pg_variables():
            del os.environ[name]
        given = cleanup.enter_context(throwaway(programs(), folder, *_FOR_RACES))
    found = Postgres(given, f"forebear_{secrets.token_hex(6)}", folder, "")
    with connect(found) as admin:
        [(isolation,)] = admin.execute("SHOW default_transaction_isolation")
        info = admin.info
        if info.server_version < 130000:
            raise ForebearError("--postgres needs PostgreSQL 13 or later")
        needs_tls = info.get_parameters().get("sslmode", "").startswith(("require", "verify"))
        if needs_tls and admin.pgconn.ssl_in_use:
            raise ForebearError("--postgres relays sessions without TLS, which this URL requires")
        # All that libpq found, so that every connection of the run reaches this same server.
        given = {"options": "", **info.get_parameters(), "host": info.host, "port": str(info.port)}
        given |= {"hostaddr": info.hostaddr, "user": info.user, "password": info.password}
        found = found._replace(parameters=given | {"dbname": info.dbname}, isolation=isolation)
    if parameters is not None:
        cleanup.callback(_drop_databases, found)
    return found


def _keep() -> None:
    def clean_up() -> None:
        starting.acquire()  # For good, so that nothing starts afterwards.
        cleanup.close()

    cleanup, starting = contextlib.ExitStack(), threading.Lock()
    gate = processes.Connection(clean_up)
    parameters = gate.receive()
    with starting, contextlib.suppress(BrokenPipeError):
        try:
            gate.send(_prepare(parameters, cleanup))
        except psycopg.Error as error:
            gate.send(f"--postgres: {message_of(error)}")
        except Exception as error:
            gate.send(str(error))
    gate.receive()  # Nothing more comes. It ends with the gate.


if __name__ == "__main__":
    _keep()
