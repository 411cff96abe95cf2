"""PostgreSQL, through psycopg. libpq finds what the URL leaves out, as it does for psql."""

from __future__ import annotations

import io
import selectors
from collections.abc import Generator, Sequence
from typing import Any
from urllib.parse import quote

import psycopg
import pyarrow as pa
from psycopg import errors, pq
from pyarrow import csv

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage.relational.catalog import Column, Kind, Name, Relation
from forebear.storage.relational.database import Effect
from forebear.storage.relational.edits import Edits, Step
from forebear.storage.servers.session import BUSY, LOST, Session
from forebear.storage.servers.syntax import Postgres
from forebear.storage.servers.urls import Url

_PIECE = 1 << 20
_B_TREE_BYTES = 2000
_NAMES = """
SELECT nspname, relname, pg_table_is_visible(c.oid), relkind NOT IN ('r', 'p')
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)'
ORDER BY relispartition, 1, 2"""
# A domain counts as the type that it is made from.
_COLUMNS = """
SELECT attname, b.typname, b.typcategory, e.typname, e.typcategory,
    format_type(b.oid, greatest(atttypmod, t.typtypmod)),
    NOT (attnotnull OR t.typnotnull), coalesce(to_jsonb(a) ->> 'attgenerated', '') <> '',
    attidentity <> '' OR atthasdef AND EXISTS (SELECT FROM pg_index
        WHERE indrelid = attrelid AND indisprimary AND indnkeyatts = 1 AND indkey[0] = attnum)
FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid
    JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
    LEFT JOIN pg_type e ON e.oid = b.typelem
WHERE attrelid = {0} AND attnum > 0 AND NOT attisdropped
    AND has_column_privilege(attrelid, attnum, 'SELECT')
ORDER BY attnum"""
# Whether each is a key, and its columns. Those within an expression are what it depends on.
_UNIQUE = """
SELECT indrelid = {0} AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL,
    ARRAY(
        SELECT attname::text FROM pg_attribute WHERE attrelid = indrelid AND (
            attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])
            OR indexprs IS NOT NULL AND attnum IN (
                SELECT refobjsubid FROM pg_depend
                WHERE classid = 'pg_class'::regclass AND objid = indexrelid))
        ORDER BY array_position(indkey::int2[], attnum))
FROM pg_index WHERE (indisunique OR indisexclusion) AND indrelid IN (TABLE own)
ORDER BY NOT indisprimary, indexrelid"""
_INDEXED = """
SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
WHERE indrelid = {0} AND attname = {1} AND indisvalid AND indpred IS NULL"""
_INTEGERS = ("int2", "int4", "int8")
_BY_TYPE: dict[str, Kind] = {"uuid": "text", "ltree": "ltree", "bytea": "binary"}
_BY_CATEGORY: dict[str, Kind] = {"S": "text", "E": "text", "N": "number", "D": "time"}


class Connection(Session):
    engine, error = "postgres", psycopg.Error
    spelling: Postgres = Postgres()

    def _connect(self, url: Url) -> None:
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
        is_hidden = error.diag.source_function == "check_enable_rls"
        return said + "; connect as a user who sees every row" * is_hidden

    def close(self) -> None:
        self._connection.close()

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        cursor = self._connection.execute(statement.encode())
        return cursor.fetchall() if cursor.description is not None else []

    def names(self) -> list[Name]:
        return [Name(*row) for row in self.run(_NAMES)]

    def _describe(self, name: Name) -> Relation:
        own, family = self.spelling.oid(name), self.spelling.family(name)
        found = self.run(_COLUMNS.format(own))
        columns = [Column(row[0], _kind(*row[1:5]), *row[5:]) for row in found]
        unique, readable = self.run(family + _UNIQUE.format(own)), {row[0] for row in found}
        return Relation(
            name,
            columns,
            keys=[parts for is_key, parts in unique if is_key and {*parts} <= readable],
            unique=[parts for _, parts in unique],
            may_have_triggers=bool(self.run(f"{family} TABLE own INTERSECT TABLE acting")),
            unwritable="it is a view or a foreign table" if name.is_view else None,
        )

    def is_indexed(self, name: Name, column: str) -> bool:
        return bool(
            self.run(_INDEXED.format(self.spelling.oid(name), self.spelling.string(column)))
        )

    def has_dependents(self, name: Name) -> bool:
        referring = "SELECT 1 FROM pg_constraint WHERE confrelid IN (TABLE own)"
        is_referred_to = self.run(f"{self.spelling.family(name)} {referring}")
        return self.describe(name).may_have_triggers or bool(is_referred_to)

    def _lock(self, name: Name, exists: bool) -> None:
        turn = self.spelling.string(f"forebear {name.table.casefold()}")
        self.run(f"SELECT pg_advisory_xact_lock(hashtext({turn}))")
        if exists:
            self.run(self.spelling.lock(name))

    def declaration(self, field: pa.Field, is_key: bool = False) -> str:
        kind = "bigint" if pa.types.is_integer(field.type) else "text"
        return f"{self.spelling.identifier(field.name)} {kind}{' PRIMARY KEY' * is_key}"

    def index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> str:
        is_long = not is_key and (arrow.lengths(arrow.as_text(rows[column])) > _B_TREE_BYTES).any()
        cell = f"{'USING hash ' * bool(is_long)}({self.spelling.identifier(column)})"
        return f"CREATE {'UNIQUE ' * is_key}INDEX ON {self.table(name)} {cell}"

    def apply(self, edits: Edits) -> list[Effect]:
        relation, syntax = edits.before.relation, self.spelling
        # The counts may include an earlier transaction's.
        earlier = {row[0]: row for row in self.run(syntax.written(relation.name))}
        for step in edits.steps():
            if step.action == "insert" and not len(edits.before):
                self._copy_in(relation, step)
            else:
                self.run_all(syntax.statements(relation, step))
        self.run(syntax.SETTLE)
        effects = []
        for row in sorted(self.run(syntax.written(relation.name))):
            if row != (old := earlier.get(row[0], ("", 0, 0, 0))):
                counts = (
                    (now or 0) - (then or 0) for now, then in zip(row[1:4], old[1:4], strict=True)
                )
                effects.append(Effect.on(row[0], counts, row[4]))
        return effects

    def _copy_in(self, relation: Relation, step: Step) -> None:
        table = f"{self.table(relation.name)} ({self.spelling.listed(step.columns)})"
        rows = pa.Table.from_arrays(step.cells, [column.name for column in step.columns])
        with self._connection.cursor().copy(f"COPY {table} FROM STDIN CSV".encode()) as copy:
            for batch in rows.to_batches(1 << 16):
                csv.write_csv(batch, lines := io.BytesIO(), csv.WriteOptions(include_header=False))
                copy.write(lines.getvalue())

    def _csv(
        self, relation: Relation, columns: Sequence[Column], rest: str
    ) -> Generator[bytes, None, None]:
        # COPY prints an integer as a cast would, and sooner.
        syntax = self.spelling
        cells = ", ".join(
            syntax.cell(x) if x.kind == "integer" else syntax.selected(x) for x in columns
        )
        query = f"COPY (SELECT {cells} FROM {self.table(relation.name)} AS t{rest}) TO STDOUT CSV"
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


def _kind(name: str, category: str, element: str | None, element_category: str | None) -> Kind:
    if name in _INTEGERS:
        return "integer"
    if category == "A":
        is_plain = element in (*_INTEGERS, "uuid")
        return "array" if is_plain else "list" if element_category == "S" else "other"
    return _BY_TYPE.get(name) or _BY_CATEGORY.get(category, "other")
