"""PostgreSQL, through psycopg. libpq finds what the URL leaves out, as it does for psql."""

from __future__ import annotations

import selectors
from collections.abc import Generator, Sequence
from typing import Any
from urllib.parse import quote

import psycopg
from psycopg import errors, pq

from forebear.errors import ForebearError
from forebear.storage.servers.catalog import Column, Kind, Name, Reference, ServerTable
from forebear.storage.servers.session import BUSY, LOST, Session
from forebear.storage.servers.syntax import SYNTAXES
from forebear.storage.servers.urls import Url

_PIECE = 1 << 20
_NAMES = """
SELECT nspname, relname, pg_table_is_visible(c.oid)
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)'
ORDER BY relispartition, 1, 2"""
# A domain counts as the type that it is made from.
_COLUMNS = """
SELECT attname, b.typname, b.typcategory, e.typname, e.typcategory,
    format_type(b.oid, greatest(atttypmod, t.typtypmod)),
    NOT (attnotnull OR t.typnotnull), coalesce(to_jsonb(a) ->> 'attgenerated', '') <> ''
FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid
    JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
    LEFT JOIN pg_type e ON e.oid = b.typelem
WHERE attrelid = {0} AND attnum > 0 AND NOT attisdropped
    AND has_column_privilege(attrelid, attnum, 'SELECT')
ORDER BY attnum"""
# The columns within an index's expressions are listed only as what it depends on.
_INDEXES = """
SELECT indrelid = {0} AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL,
    ARRAY(
        SELECT attname::text FROM pg_attribute WHERE attrelid = indrelid AND (
            attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])
            OR indexprs IS NOT NULL AND attnum IN (
                SELECT refobjsubid FROM pg_depend
                WHERE classid = 'pg_class'::regclass AND objid = indexrelid))
        ORDER BY array_position(indkey::int2[], attnum))
FROM pg_index WHERE (indisunique OR indisexclusion)
    AND (indrelid = {0} OR indrelid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent = {0}))
ORDER BY NOT indisprimary, indexrelid"""
_REFERENCES = """
SELECT conrelid::regclass::text, attname, confupdtype, confdeltype, condeferred
FROM pg_constraint JOIN pg_attribute ON attrelid = confrelid AND attnum = ANY (confkey)
WHERE confrelid = {0}"""
_RULES = {"a": "NO ACTION", "r": "RESTRICT", "c": "CASCADE", "n": "SET NULL", "d": "SET DEFAULT"}
_NOT_TABLES = {"v": "a view", "m": "a materialized view", "f": "a foreign table"}
_INTEGERS = ("int2", "int4", "int8")
_BY_TYPE: dict[str, Kind] = {"uuid": "text", "ltree": "ltree", "bytea": "binary"}
_BY_CATEGORY: dict[str, Kind] = {"S": "text", "E": "text", "N": "number", "D": "time"}


class Connection(Session):
    syntax, error = SYNTAXES["postgres"], psycopg.Error

    def __init__(self, url: Url) -> None:
        known = {option.keyword.decode() for option in pq.Conninfo.get_defaults()}
        if not url.parameters.keys() <= known:  # Not quoted, as it may be part of a password.
            raise ForebearError(f"{url}: it has a parameter that libpq does not know")
        given: dict[str, Any] = {
            "fallback_application_name": "forebear",
            **url.parameters,
            "user": url.user or None,
            "password": url.password,
            "client_encoding": "UTF8",
        }
        # No prepared statements, which a pooler may not carry from one transaction to the next.
        self._connection = psycopg.connect(
            f"postgresql://{url.hosts}/{quote(url.database, safe='')}",
            autocommit=True,
            prepare_threshold=None,
            **given,
        )

    @staticmethod
    def cause(error: psycopg.Error) -> str:
        if isinstance(error, errors.LockNotAvailable):
            return BUSY
        said = error.diag.message_primary or str(error).partition("\n")[0]
        if error.diag.severity_nonlocalized == "FATAL" or "server closed the connection" in said:
            return f"{LOST} ({said})"
        return said

    def close(self) -> None:
        self._connection.close()

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        cursor = self._connection.execute(statement.encode())
        return cursor.fetchall() if cursor.description else []

    def names(self) -> list[Name]:
        return [Name(*row) for row in self.run(_NAMES)]

    def _oid(self, name: Name) -> str:
        return f"{self.syntax.string(self.syntax.table(name))}::regclass"

    def references(self, name: Name) -> list[Reference]:
        found = self.run(_REFERENCES.format(self._oid(name)))
        return [
            Reference(table, column, *(_rule(code, is_deferred) for code in rules))
            for table, column, *rules, is_deferred in found
        ]

    def describe(self, name: Name) -> ServerTable:
        own = self._oid(name)
        [(kind, hides_rows)] = self.run(
            f"SELECT relkind, row_security_active(oid) FROM pg_class WHERE oid = {own}"
        )
        columns = tuple(
            Column(title, _kind(*types), declared, is_nullable, is_generated)
            for title, *types, declared, is_nullable, is_generated in self.run(_COLUMNS.format(own))
        )
        return ServerTable.of(
            name,
            columns,
            self.run(_INDEXES.format(own)),
            hides_rows=hides_rows,
            unwritable=f"it is {_NOT_TABLES[kind]}" if kind in _NOT_TABLES else None,
        )

    def csv(self, table: ServerTable, columns: Sequence[Column]) -> Generator[bytes, None, None]:
        # COPY prints these as a cast would, and sooner.
        cells = ", ".join(
            (self.syntax.cell if each.kind == "integer" else self.syntax.text)(each)
            for each in columns
        )
        query = f"COPY (SELECT {cells} FROM {self.syntax.table(table.name)} AS t) TO STDOUT CSV"
        # Through libpq itself, as psycopg's own loop takes longer over a row than the server does.
        libpq, lines = self._connection.pgconn, bytearray()
        next_line = libpq.get_copy_data
        with self._connection.cursor().copy(query.encode()), selectors.DefaultSelector() as socket:
            socket.register(libpq.socket, selectors.EVENT_READ)
            while True:
                size, line = next_line(1)
                while size > 0:
                    lines += line
                    size, line = next_line(1)
                if size < 0:
                    break
                if len(lines) > _PIECE:
                    yield bytes(lines)
                    lines.clear()
                socket.select()
                libpq.consume_input()
            for result in list(iter(libpq.get_result, None)):
                if result.status != pq.ExecStatus.COMMAND_OK:
                    raise errors.error_from_result(result)
        yield bytes(lines)


def _rule(code: str, is_deferred: bool) -> str:
    return "DEFERRED" if is_deferred and code == "a" else _RULES[code]


def _kind(name: str, category: str, element: str | None, element_category: str | None) -> Kind:
    if name in _INTEGERS:
        return "integer"
    if category == "A":
        is_plain = element in (*_INTEGERS, "uuid")
        return "array" if is_plain else "list" if element_category == "S" else "other"
    return _BY_TYPE.get(name) or _BY_CATEGORY.get(category, "other")
