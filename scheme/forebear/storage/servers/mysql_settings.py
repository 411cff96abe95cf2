"""The settings that MySQL's own shell would connect with.

PyMySQL's parser of option files is not used. It reads one file and one group and follows no
!include, so it would miss TLS options; it keeps a comment as part of a password; and it quotes the
line of a syntax error.
"""

import os
import re
import ssl
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from forebear.errors import ForebearError
from forebear.storage.servers.urls import Url

_GROUPS = {"client", "client-server", "client-mariadb", "mariadb-client", "mysql", "forebear"}
_VARIABLES = {
    "MYSQL_HOST": "host",
    "MYSQL_TCP_PORT": "port",
    "MYSQL_UNIX_PORT": "socket",
    "MYSQL_PWD": "password",
}
_SETTING = re.compile(r"""([\w-]+)\s*(?:=\s*(?:(["'])(.*?)\2|([^#]*?)))?\s*(?:#.*)?""")
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "r": "\r", "s": " ", "\\": "\\", '"': '"', "'": "'"}
_DEEPEST = 10
_ALIASES = {"unix_socket": "socket", "read_default_file": "defaults_file", "sslmode": "ssl_mode"}
_TLS = ["ssl_mode", "ssl_ca", "ssl_capath", "ssl_cert", "ssl_key", "ssl_cipher", "tls_version"]
_PARAMETERS = ["host", "port", "socket", "defaults_file", "charset", *_TLS]
_SSL_MODES = ("DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY")
_VERSIONS = {"tlsv1.2": ssl.TLSVersion.TLSv1_2, "tlsv1.3": ssl.TLSVersion.TLSv1_3}


def _usual() -> list[Path]:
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
            key = setting[1].lower().replace("-", "_").removeprefix("loose_")
            value = setting[3] if setting[2] else setting[4]
            if value is not None:
                yield key, re.sub(r"\\(.)", lambda x: _ESCAPES.get(x[1], x[0]), value)
            elif key != "password":  # Alone, that asks for a prompt.
                switch, _, rest = key.partition("_")
                is_switch = switch in ("enable", "disable", "skip")
                yield (rest, str(int(switch == "enable"))) if is_switch else (key, "1")
        elif is_ours and re.match("(?i)(loose[-_])?(ssl|tls)", line):
            raise ForebearError(f"{file}: a TLS option there is not written as NAME=VALUE")


def arguments(url: Url) -> dict[str, Any]:
    """The URL prevails over option files, and they over the environment."""
    spelled = {key.replace("-", "_").lower(): value for key, value in url.parameters.items()}
    given = {_ALIASES.get(key, key): value for key, value in spelled.items()}
    if not given.keys() <= set(_PARAMETERS):  # Not quoted, as it may be part of a password.
        raise ForebearError(f"{url}: its parameters must be among {', '.join(_PARAMETERS)}")
    if (place := re.fullmatch(r"\[?(.*?)\]?(?::(\d*))?", url.hosts)) is None or "," in url.hosts:
        raise ForebearError(f"{url}: it must name one host")
    host = unquote(place[1])
    parts = {"socket" if "/" in host else "host": host, "port": place[2], "database": url.database}
    parts |= {"user": url.user, "password": url.password}
    given = {key: value for key, value in (parts | given).items() if value}
    files = _usual()
    if "defaults_file" in given:
        files = [Path(given["defaults_file"]).expanduser()]
        files[0].open().close()
    found = settings(files) | given
    host, port = found.get("host", "localhost"), found.get("port", "3306")
    if not re.fullmatch("[0-9]{1,5}", port) or not 0 < int(port) < 2**16:
        raise ForebearError(f"{url}: the port must be a number from 1 to 65535")
    is_local = "socket" in given or (host == "localhost" and "port" not in given)
    socket = found.get("socket") if is_local else None
    return {
        "program_name": "forebear",
        "host": host,
        "port": int(port),
        "unix_socket": socket,
        "user": found.get("user"),
        # As bytes, or PyMySQL would send it in Latin-1.
        "password": found.get("password", "").encode(errors="surrogateescape"),
        "database": found.get("database"),
        **_encryption(url, found, given, is_private=bool(socket)),
    }


def _encryption(
    url: Url, found: dict[str, str], given: dict[str, str], *, is_private: bool
) -> dict[str, Any]:
    """A TLS option is obeyed or refused. With any, TLS is required; a CA is always checked."""
    tls = {key: value for key, value in found.items() if re.match("ssl|tls_", key) and value}
    is_on, verifies = (
        tls.pop(key).lower() not in ("0", "off", "false", "no") if key in tls else None
        for key in ("ssl", "ssl_verify_server_cert")
    )
    mode = tls.pop("ssl_mode", "DISABLED" if is_on is False else "PREFERRED").upper()
    if mode not in _SSL_MODES:
        raise ForebearError(f"{url}: ssl_mode must be one of {', '.join(_SSL_MODES)}")
    if mode == "DISABLED" and ("ssl_mode" in given or not (tls or verifies)):
        return {"ssl_disabled": True}
    if mode == "PREFERRED" and not (tls or verifies or is_on):
        return {"ssl_disabled": is_private}
    named = tls.get("tls_version", ",".join(_VERSIONS)).lower().replace(" ", "").split(",")
    versions = [version for name, version in _VERSIONS.items() if name in named]
    unmet = sorted(tls.keys() - _TLS) + ["tls_version"] * (not versions)
    unmet += ["ssl_key"] * ("ssl_key" in tls and "ssl_cert" not in tls)
    if unmet:
        raise ForebearError(
            f"{url}: the TLS option {unmet[0].replace('_', '-')} cannot be obeyed; remove it, or "
            "name an option file without it by defaults_file"
        )
    context = ssl.create_default_context(cafile=tls.get("ssl_ca"), capath=tls.get("ssl_capath"))
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # The server's own certificates fail that.
    context.minimum_version, context.maximum_version = versions[0], versions[-1]
    context.check_hostname = bool(verifies) or mode == "VERIFY_IDENTITY"
    if not (verifies or mode.startswith("VERIFY") or tls.keys() & {"ssl_ca", "ssl_capath"}):
        context.verify_mode = ssl.CERT_NONE
    if "ssl_cert" in tls:
        context.load_cert_chain(tls["ssl_cert"], tls.get("ssl_key"))
    if "ssl_cipher" in tls:
        context.set_ciphers(tls["ssl_cipher"])
    return {"ssl": context}
