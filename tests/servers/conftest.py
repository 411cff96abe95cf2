import contextlib
import os

import pytest

import server_helpers
from table_helpers import forebear


@pytest.fixture(scope="session")
def started():
    servers = {}
    with contextlib.ExitStack() as stack:

        def get(name):
            if name not in servers:
                servers[name] = stack.enter_context(getattr(server_helpers, f"start_{name}")())
            servers[name].reset()
            return servers[name]

        yield get


@pytest.fixture(autouse=True)
def _no_settings_of_the_user(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith(("PG", "MYSQL_", "MARIADB_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["postgres", "mysql"])
def server(request, started):
    return started(request.param)


@pytest.fixture
def postgres(started):
    return started("postgres")


@pytest.fixture
def mysql(started):
    return started("mysql")


@pytest.fixture(params=["in place", "by script"])
def repair(request):
    """Either way, it gives what stopped the repair; or None."""

    def run(server, *flags, table="t", url=None):
        url = url or server.url()
        output = url if request.param == "in place" else "fix.sql"
        outcome = forebear("repair", url, "--table", table, "-o", output, *flags)
        if outcome.status:
            assert (outcome.status, os.path.exists("fix.sql")) == (2, False)
            return outcome.err
        if output == url:
            return None
        done = server.run_script("fix.sql")
        os.remove("fix.sql")
        return done.stderr if done.returncode else None

    return run
