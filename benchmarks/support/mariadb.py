"""A throwaway MariaDB or MySQL server, for the benchmarks and the tests."""

from __future__ import annotations

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_WAIT_SECONDS = 120


def program() -> str | None:
    """Debian keeps the server off an ordinary user's PATH."""
    return shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")


@contextlib.contextmanager
def server(daemon: str, *settings: str) -> Iterator[str]:
    """Start a server that listens only on a socket in a private folder, and give that socket.

    Its user `root` has no password.
    """
    with tempfile.TemporaryDirectory(prefix="forebear-my-") as home:
        address, log = f"{home}/socket", Path(home, "log")
        shared = [
            *("--no-defaults", f"--datadir={home}/data", f"--tmpdir={home}"),
            *("--innodb-log-file-size=16M", "--innodb-flush-method=nosync", "--debug-no-sync"),
            *(["--user=root"] if os.geteuid() == 0 else []),
        ]
        install = ["--auth-root-authentication-method=normal", "--skip-test-db"]
        install = ["mariadb-install-db", *shared, *install]
        private = ["--skip-networking", f"--socket={address}", f"--log-error={log}"]
        if Path(daemon).name == "mysqld":
            shared.remove("--debug-no-sync")
            install = [daemon, *shared, "--initialize-insecure"]
            private += ["--mysqlx=OFF", "--skip-log-bin"]
        done = subprocess.run(install, capture_output=True)
        if done.returncode:
            raise RuntimeError(f"{install[0]} failed: {done.stdout!r} {done.stderr!r}")
        command = [daemon, *shared, *private, "--character-set-server=utf8mb4", *settings]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                deadline = time.monotonic() + _WAIT_SECONDS
                while not _listens(address):
                    if process.poll() is not None or time.monotonic() > deadline:
                        raise RuntimeError(f"mariadbd did not start: {log.read_text()}")
                    time.sleep(0.05)
                yield address
            finally:
                process.kill()


def _listens(address: str) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(address) == 0
