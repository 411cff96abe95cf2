"""PostgreSQL, through psycopg. libpq finds what the URL leaves out, as it does for psql."""

import contextlib
import io
import selectors
from collections.abc import Sequence
from typing import Any

import psycopg
import pyarrow as pa
from psycopg import errors, pq
from pyarrow import csv

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage.relational.database import Catalog
from forebear.storage.relational.edits import Edits, Effect, Step
from forebear.storage.relational.snapshot import Column, Name, Relation
from forebear.storage.servers.session import BUSY, LOST, Pieces, Session
from forebear.storage.servers.syntax import Postgres
from forebear.storage.servers.urls import Url

_B_TREE_BYTES = 2000
_CATALOG = Catalog(
    names="""SELECT nspname, relname, pg_table_is_visible(c.oid), relkind NOT IN ('r', 'p')
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)'
        ORDER BY relispartition, 1, 2""",
    # A domain counts as `b`, the type that it is made from. `e` is the type of its elements.
    columns="""SELECT attname, CASE WHEN b.typname ~ '^int[248]$' THEN 'integer'
            WHEN b.typname ~ '^_(int[248]|uuid)$' THEN 'array' WHEN b.typname = 'ltree' THEN 'ltree'
            WHEN b.typcategory = 'A' AND e.typcategory = 'S' THEN 'list'
            WHEN b.typcategory IN ('S', 'E') OR b.typname = 'uuid' THEN 'text'
            WHEN b.typcategory = 'N' THEN 'number' WHEN b.typcategory = 'D' THEN 'time'
            WHEN b.typname = 'bytea' THEN 'binary' ELSE 'other' END,
        format_type(b.oid, greatest(atttypmod, t.typtypmod)),
        NOT (attnotnull OR t.typnotnull), coalesce(to_jsonb(a) ->> 'attgenerated', '') <> '',
        attidentity <> '' OR atthasdef AND EXISTS (SELECT FROM pg_index
            WHERE indrelid = attrelid AND indisprimary AND indnkeyatts = 1 AND indkey[0] = attnum)
        FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid
            JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
            LEFT JOIN pg_type e ON e.oid = b.typelem
        WHERE attrelid = {table} AND attnum > 0 AND NOT attisdropped
            AND has_column_privilege(attrelid, attnum, 'SELECT') ORDER BY attnum""",
    # The columns within an expression are those that the index depends on.
    indexes=f"""{Postgres.FAMILY} SELECT indexrelid, attname, indisunique OR indisexclusion,
        indrelid = {{table}} AND indisvalid AND NOT indisexclusion AND (indpred, indexprs) IS NULL
        FROM pg_index JOIN pg_attribute ON attrelid = indrelid WHERE indrelid IN (TABLE own)
        AND (attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1]) OR indexprs IS NOT NULL
            AND attnum IN (SELECT refobjsubid FROM pg_depend
                WHERE classid = 'pg_class'::regclass AND objid = indexrelid))
        ORDER BY NOT indisprimary, indexrelid, array_position(indkey::int2[], attnum)""",
    triggers=f"{Postgres.FAMILY} TABLE own INTERSECT TABLE acting",
    referring=f"""{Postgres.FAMILY} SELECT relname, NOT condeferred
        FROM pg_constraint JOIN pg_class c ON c.oid = conrelid WHERE confrelid IN (TABLE own)""",
)


class Connection(Session):
    engine, error, catalog = "postgres", psycopg.Error, _CATALOG
    dialect: Postgres = Postgres()

    def connected(self, url: Url) -> contextlib.AbstractContextManager[object]:
        known = {option.keyword.decode() for option in pq.Conninfo.get_defaults()}
        if not url.parameters.keys() <= known:  # Not quoted, as it may be part of a password.
            raise ForebearError(f"{url}: it has a parameter that libpq does not know")
        given: dict[str, Any] = {"fallback_application_name": "forebear", **url.for_psycopg()}
        given["client_encoding"] = "UTF8"
        # No prepared statements, which a pooler may not carry from one transaction to the next.
        self._connection = psycopg.connect(autocommit=True, prepare_threshold=None, **given)
        return contextlib.closing(self._connection)

    @staticmethod
    def cause(error: psycopg.Error) -> str:
        if isinstance(error, errors.LockNotAvailable):
            return BUSY
        said = error.diag.message_primary or str(error).partition("\n")[0]
        if error.diag.severity_nonlocalized == "FATAL" or "server closed the connection" in said:
            return f"{LOST} ({said})"
        is_hidden = error.diag.source_function == "check_enable_rls"
        return said + "; connect as a user who sees every row" * is_hidden

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        cursor = self._connection.execute(statement.encode())
        return cursor.fetchall() if cursor.description is not None else []

    def _lock(self, name: Name, exists: bool) -> None:
        turn = self.dialect.string(f"forebear {name.table.casefold()}")
        self.run(f"SELECT pg_advisory_xact_lock(hashtext({turn}))")
        self.run_all([self.dialect.lock(name)] * exists)

    def _new_type(self, field: pa.Field, is_key: bool) -> str:
        return ("bigint" if pa.types.is_integer(field.type) else "text") + " PRIMARY KEY" * is_key

    def add_index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> None:
        is_long = not is_key and (arrow.lengths(arrow.as_text(rows[column])) > _B_TREE_BYTES).any()
        cell = f"{'USING hash ' * bool(is_long)}({self.dialect.identifier(column)})"
        self.run(f"CREATE {'UNIQUE ' * is_key}INDEX ON {self.table(name)} {cell}")

    def apply(self, edits: Edits) -> list[Effect]:
        relation, effects = edits.before.relation, []
        # The counts may include an earlier transaction's.
        earlier = {table: counts for table, *counts, _ in self.ask(Postgres.WRITTEN, relation.name)}
        for step in edits.steps():
            if step.action == "insert" and not len(edits.before):
                self._copy_in(relation, step)
            else:
                self.run_all(self.dialect.statements(relation, step))
        self.run(Postgres.SETTLE)
        for table, *counts, by_trigger in sorted(self.ask(Postgres.WRITTEN, relation.name)):
            if counts != earlier.get(table):
                pairs = zip(counts, earlier.get(table, (0, 0, 0)), strict=True)
                more = ((now or 0) - (then or 0) for now, then in pairs)
                effects.append(Effect.on(table, more, by_trigger))
        return effects

    def _copy_in(self, relation: Relation, step: Step) -> None:
        table = f"{self.table(relation.name)} ({self.dialect.listed(step.columns)})"
        rows = pa.Table.from_arrays(step.cells, [column.name for column in step.columns])
        with self._connection.cursor().copy(f"COPY {table} FROM STDIN CSV".encode()) as copy:
            for batch in rows.to_batches(1 << 16):
                csv.write_csv(batch, lines := io.BytesIO(), csv.WriteOptions(include_header=False))
                copy.write(lines.getvalue())
        self.run(f"ANALYZE {self.table(relation.name)}")  # Or the planner would use no index.

    def _csv(self, relation: Relation, columns: Sequence[Column], rest: str) -> Pieces:
        # COPY prints an integer as a cast would, and sooner.
        syntax, source = self.dialect, f"{self.table(relation.name)} AS t{rest}"
        cells = (syntax.cell(x) if x.kind == "integer" else syntax.selected(x) for x in columns)
        query = f"COPY (SELECT {', '.join(cells)} FROM {source}) TO STDOUT CSV"
        # Through libpq itself, as psycopg's own loop takes longer over a row than the server does.
        libpq, size = self._connection.pgconn, 0
        with self._connection.cursor().copy(query.encode()), selectors.DefaultSelector() as socket:
            socket.register(libpq.socket, selectors.EVENT_READ)
            while size == 0:  # It is -1 at the end.
                lines, (size, line) = bytearray(), libpq.get_copy_data(1)
                while size > 0:
                    lines += line
                    size, line = libpq.get_copy_data(1)
                yield bytes(lines)
                if size == 0:
                    socket.select()
                    libpq.consume_input()
            for result in list(iter(libpq.get_result, None)):
                if result.status != pq.ExecStatus.COMMAND_OK:
                    raise errors.error_from_result(result)
