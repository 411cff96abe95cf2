"""The settings that MySQL's own shell would connect with.

PyMySQL reads one file and one group, follows no !include, and quotes the line of a syntax error.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

_GROUPS = {"client", "client-server", "client-mariadb", "mysql", "forebear"}
_VARIABLES = {
    "MYSQL_HOST": "host",
    "MYSQL_TCP_PORT": "port",
    "MYSQL_UNIX_PORT": "socket",
    "MYSQL_PWD": "password",
}
_SETTING = re.compile(r"""([\w-]+)\s*(?:=\s*(?:(["'])(.*?)\2|([^#]*?)))?\s*(?:#.*)?""")
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "r": "\r", "s": " ", "\\": "\\", '"': '"', "'": "'"}
_DEEPEST = 10


def usual() -> list[Path]:
    """Later ones prevail."""
    home = os.environ.get("MARIADB_HOME") or os.environ.get("MYSQL_HOME")
    folders = ["/etc", "/etc/mysql", *([home] if home else [])]
    return [*(Path(each, "my.cnf") for each in folders), Path(os.path.expanduser("~/.my.cnf"))]


def settings(files: list[Path]) -> dict[str, str]:
    """Names have underscores, where a file may have hyphens."""
    found = {key: os.environ[name] for name, key in _VARIABLES.items() if name in os.environ}
    for file in files:
        found.update(_read(file, _DEEPEST))
    return found


def _read(file: Path, depth: int) -> Iterator[tuple[str, str]]:
    try:
        lines = file.read_text("utf-8-sig", errors="surrogateescape").split("\n")
    except OSError:
        return
    is_ours = False
    for line in map(str.strip, lines):
        if depth and (include := re.fullmatch(r"!include(dir)?\s+(.+)", line)):
            named = Path(include[2])
            for each in sorted(named.glob("*.cnf")) if include[1] else [named]:
                yield from _read(each, depth - 1)
        elif line.startswith("["):
            is_ours = line[1:].partition("]")[0].strip().lower() in _GROUPS
        elif is_ours and (setting := _SETTING.fullmatch(line)):
            key = setting[1].replace("-", "_").removeprefix("loose_")
            value = setting[3] if setting[2] else setting[4]
            if value is not None:
                yield key, re.sub(r"\\(.)", lambda x: _ESCAPES.get(x[1], x[0]), value)
            elif key != "password":  # Alone, that asks for a prompt.
                yield key, "1"
