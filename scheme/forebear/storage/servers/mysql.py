"""MySQL and MariaDB, through PyMySQL."""

from __future__ import annotations

import contextlib
import itertools
import re
import ssl
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pymysql
from pymysql.constants import CLIENT, CR, ER

from forebear.errors import ForebearError
from forebear.storage.servers import option_files
from forebear.storage.servers.catalog import Column, Kind, Name, Reference, ServerTable
from forebear.storage.servers.session import BUSY, LOST, Session
from forebear.storage.servers.syntax import SYNTAXES
from forebear.storage.servers.urls import Url

_PAGE = 20_000
_PACKET = 1 << 18
# The last two: killed, in MariaDB; and idle for too long, in MySQL.
_CUT = (CR.CR_SERVER_LOST, CR.CR_SERVER_GONE_ERROR, ER.SERVER_SHUTDOWN, 1927, 4031)
_ALIASES = {"unix_socket": "socket", "read_default_file": "defaults_file", "sslmode": "ssl_mode"}
_PARAMETERS = ["host", "port", "socket", "defaults_file", "charset", "ssl_mode"]
_PARAMETERS += ["ssl_ca", "ssl_cert", "ssl_key"]
_SSL_MODES = ("DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY")
_KINDS: dict[Kind, str] = {
    "integer": "(tiny|small|medium|big)?int",
    "number": "decimal|float|double",
    "text": r"(var)?char|\w*text|enum|uuid",
    "time": "date|datetime|timestamp",
    "other": "json|set|time|year|inet[46]",
}

_NAMES = """
SELECT TABLE_SCHEMA, TABLE_NAME, TABLE_SCHEMA = DATABASE() FROM information_schema.TABLES
WHERE TABLE_SCHEMA NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys')
ORDER BY 1, 2"""
# Each gives the table's name too, since the server may compare names without regard to case.
_ENGINE = """
SELECT TABLE_NAME, t.ENGINE, TRANSACTIONS FROM information_schema.TABLES t
LEFT JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE
WHERE TABLE_SCHEMA = {0} AND TABLE_NAME = {1}"""
_COLUMNS = """
SELECT TABLE_NAME, COLUMN_NAME, DATA_TYPE, COLUMN_TYPE, IS_NULLABLE, EXTRA
FROM information_schema.COLUMNS
WHERE TABLE_SCHEMA = {0} AND TABLE_NAME = {1} AND PRIVILEGES LIKE '%select%'
ORDER BY ORDINAL_POSITION"""
_INDEXES = """
SELECT TABLE_NAME, INDEX_NAME, COLUMN_NAME FROM information_schema.STATISTICS
WHERE TABLE_SCHEMA = {0} AND TABLE_NAME = {1} AND NON_UNIQUE = 0
ORDER BY INDEX_NAME <> 'PRIMARY', INDEX_NAME, SEQ_IN_INDEX"""
_REFERENCES = """
SELECT k.REFERENCED_TABLE_NAME, k.TABLE_NAME, REFERENCED_COLUMN_NAME, UPDATE_RULE, DELETE_RULE
FROM information_schema.KEY_COLUMN_USAGE k
JOIN information_schema.REFERENTIAL_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME)
WHERE REFERENCED_TABLE_SCHEMA = {0} AND k.REFERENCED_TABLE_NAME = {1}"""


class Connection(Session):
    syntax, error = SYNTAXES["mysql"], pymysql.MySQLError

    def __init__(self, url: Url) -> None:
        try:
            self._connection = pymysql.connect(
                **_arguments(url),
                charset="utf8mb4",
                autocommit=True,
                client_flag=CLIENT.MULTI_STATEMENTS,
                program_name="forebear",
            )
        except (OSError, RuntimeError) as error:  # A certificate, or a package to log in with.
            raise ForebearError(f"{url}: cannot connect: {error}") from None

    @staticmethod
    def cause(error: pymysql.MySQLError) -> str:
        code, said = error.args[0] if error.args else 0, str(error.args[-1] if error.args else "")
        if code in _CUT or not said:
            return LOST
        return BUSY if code == ER.LOCK_WAIT_TIMEOUT else said

    def close(self) -> None:
        with contextlib.suppress(pymysql.MySQLError):
            self._connection.close()

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        with self._connection.cursor() as cursor:
            cursor.execute(statement)
            rows = cursor.fetchall()
            while cursor.nextset():
                pass
        # MySQL 8 gives some of its catalog as bytes.
        return [tuple(x.decode() if isinstance(x, bytes) else x for x in row) for row in rows]

    def run_all(self, statements: Iterable[str]) -> None:
        """Many to a packet, so that a distant server costs few round trips."""
        held: list[str] = []
        size = 0
        for statement in statements:
            held.append(statement)
            if (size := size + len(statement)) > _PACKET:
                self.run(";".join(held))
                held, size = [], 0
        if held:
            self.run(";".join(held))

    def names(self) -> list[Name]:
        return [Name(schema, table, bool(here)) for schema, table, here in self.run(_NAMES)]

    def _ask(self, name: Name, query: str) -> list[tuple[Any, ...]]:
        rows = self.run(query.format(*map(self.syntax.string, name[:2])))
        return [row[1:] for row in rows if row[0] == name.table]

    def references(self, name: Name) -> list[Reference]:
        return [Reference(*row) for row in self._ask(name, _REFERENCES)]

    def describe(self, name: Name) -> ServerTable:
        columns = tuple(
            Column(
                title,
                next((kind for kind in _KINDS if re.fullmatch(_KINDS[kind], base)), "binary"),
                declared,
                is_nullable=nullable == "YES",
                is_generated=bool(re.search("(VIRTUAL|STORED) GENERATED", extra or "")),
                is_stamped="on update" in (extra or "").lower(),
            )
            for title, base, declared, nullable, extra in self._ask(name, _COLUMNS)
        )
        indexes = [
            (True, [column for _, column in parts])
            for _, parts in itertools.groupby(self._ask(name, _INDEXES), lambda row: row[0])
        ]
        unwritable = None
        for engine, rolls_back in self._ask(name, _ENGINE):
            if rolls_back != "YES":
                unwritable = f"its engine, {engine}, cannot roll back" if engine else "it is a view"
        return ServerTable.of(name, columns, indexes, unwritable=unwritable)

    def csv(self, table: ServerTable, columns: Sequence[Column]) -> Generator[bytes, None, None]:
        """PyMySQL takes long over each row, so the server joins many into one where it can."""
        cells = [
            self.syntax.text(each)
            if each.kind == "integer"
            else f"""CONCAT('"', REPLACE({self.syntax.text(each)}, '"', '""'), '"')"""
            for each in columns
        ]
        # A cell that is too long to send is NULL too, and must not pass for one.
        parts = ", ',', ".join(
            f"IF({self.syntax.cell(each)} IS NULL, '', {cell})"
            for each, cell in zip(columns, cells, strict=True)
        )
        line = f"CAST(CONCAT({parts}, '\n') AS BINARY)"
        source = f"FROM {self.syntax.table(table.name)} AS t"
        self.run("SET SESSION group_concat_max_len = 16777216")
        for page in self._pages(table, source):
            if page:
                with self._connection.cursor() as cursor:
                    cursor.execute(f"SELECT GROUP_CONCAT({line} SEPARATOR '') {source} {page}")
                    if not cursor.warning_count:
                        yield cursor.fetchall()[0][0] or b""
                        continue
            with self._connection.cursor(pymysql.cursors.SSCursor) as stream:
                stream.execute(f"SELECT {line} {source} {page}")
                while rows := stream.fetchmany(_PAGE // 10):
                    if (None,) in rows:
                        raise pymysql.DataError("a row is larger than max_allowed_packet")
                    yield b"".join([each for (each,) in rows])

    def _pages(self, table: ServerTable, source: str) -> Iterator[str]:
        """Conditions that part the rows, by a key that is one integer; or else a blank one."""
        keys = [
            self.syntax.cell(each)
            for each in table.columns
            if (each.name,) in table.keys and each.kind == "integer" and not each.is_nullable
        ]
        if not keys or table.unwritable:  # With no transactions, only one statement is a snapshot.
            yield ""
            return
        key, start = keys[0], "WHERE TRUE"
        while ends := self.run(f"SELECT {key} {source} {start} ORDER BY 1 LIMIT {_PAGE}, 1"):
            yield f"{start} AND {key} < {ends[0][0]}"
            start = f"WHERE {key} >= {ends[0][0]}"
        yield start


def _arguments(url: Url) -> dict[str, Any]:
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
    files = option_files.usual()
    if "defaults_file" in given:
        files = [Path(given["defaults_file"]).expanduser()]
        files[0].open().close()
    found = option_files.settings(files) | given
    host, port = found.get("host", "localhost"), found.get("port", "3306")
    if not re.fullmatch("[0-9]{1,5}", port) or not 0 < int(port) < 2**16:
        raise ForebearError(f"{url}: the port must be a number from 1 to 65535")
    is_local = "socket" in given or (host == "localhost" and "port" not in given)
    socket = found.get("socket") if is_local else None
    return {
        "host": host,
        "port": int(port),
        "unix_socket": socket,
        "user": found.get("user"),
        # As bytes, or PyMySQL would send it in Latin-1.
        "password": found.get("password", "").encode(errors="surrogateescape"),
        "database": found.get("database"),
        **_encryption(url, found, is_private=bool(socket)),
    }


def _encryption(url: Url, found: dict[str, str], *, is_private: bool) -> dict[str, Any]:
    def is_on(key: str) -> bool:
        return found.get(key, "0").lower() in ("1", "on", "true")

    files = {key: found[f"ssl_{key}"] for key in ("ca", "cert", "key") if f"ssl_{key}" in found}
    usual = "VERIFY_CA" if "ca" in files else "REQUIRED" if files or is_on("ssl") else "PREFERRED"
    usual = "VERIFY_IDENTITY" if is_on("ssl_verify_server_cert") else usual
    mode = found.get("ssl_mode", usual).upper()
    if mode not in _SSL_MODES:
        raise ForebearError(f"{url}: ssl_mode must be one of {', '.join(_SSL_MODES)}")
    if mode in ("DISABLED", "PREFERRED"):
        return {"ssl_disabled": mode == "DISABLED" or is_private}
    context = ssl.create_default_context(cafile=files.get("ca"))
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # The server's own certificates fail that.
    context.check_hostname = mode == "VERIFY_IDENTITY"
    if mode == "REQUIRED":
        context.verify_mode = ssl.CERT_NONE
    if "cert" in files:
        context.load_cert_chain(files["cert"], files.get("key"))
    return {"ssl": context}
