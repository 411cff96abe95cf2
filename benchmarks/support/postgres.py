"""A throwaway PostgreSQL server, for the database benchmark and the SQL tests."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

if TYPE_CHECKING:
    import psycopg


def programs() -> Path | None:
    """The folder of the server's programs. Debian keeps them off the PATH."""
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    found = sorted(debian, key=lambda path: float(path.parts[-3]), reverse=True)
    if on_path := shutil.which("initdb"):
        found.append(Path(on_path).resolve())
    return found[0].parent if found else None


@contextlib.contextmanager
def server(folder: Path, *settings: str) -> Iterator[psycopg.Connection[Any]]:
    """Start a server that listens only on a socket in a private folder, and connect to it."""
    import psycopg

    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="forebear-pg-") as home:
        if user:
            shutil.chown(home, user)

        def run(program: str, *arguments: str) -> None:
            command = [str(folder / program), "-D", f"{home}/data", *arguments]
            done = subprocess.run(command, user=user, cwd=home, capture_output=True, text=True)
            if done.returncode:
                log = Path(home, "log")
                detail = log.read_text() if log.exists() else ""
                raise RuntimeError(f"{program} failed: {done.stderr}{detail}")

        run("initdb", "--no-sync", "--auth=trust", "--username=forebear", "--no-locale", "-EUTF8")
        options = ["listen_addresses=", f"unix_socket_directories={home}", "fsync=off", *settings]
        flags = " ".join(["-p 5432", *(f"-c {option}" for option in options)])
        try:
            run("pg_ctl", "start", "--wait", f"--log={home}/log", f"--options={flags}")
            with psycopg.connect(
                host=home, port=5432, user="forebear", dbname="postgres", autocommit=True
            ) as connection:
                yield connection
        finally:
            if Path(home, "data", "postmaster.pid").exists():
                run("pg_ctl", "stop", "--wait", "--mode=immediate")


def title(connection: psycopg.Connection[Any]) -> str:
    return f"PostgreSQL {connection.info.server_version // 10000}"


def url(connection: psycopg.Connection[Any]) -> str:
    info = connection.info
    return f"postgresql://{info.user}@:{info.port}/{info.dbname}?host={quote(info.host)}"
