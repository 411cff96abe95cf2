"""Copy all of a database's rows, and put them back without calling the store or its triggers."""

from __future__ import annotations

from typing import Any, NamedTuple

import psycopg
from psycopg import sql

from forebear_proofs.claims import Rows

_RELATIONS = """
SELECT relkind, c.oid::regclass::text, ARRAY(
    SELECT quote_ident(attname) FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
    ORDER BY attnum)
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p', 'm', 'S') AND nspname !~ '^(pg_|information_schema$)'
    AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND deptype = 'e')
ORDER BY c.oid"""
_TRIGGERS = """
SELECT tgrelid::regclass::text, quote_ident(tgname), tgenabled = 'A' FROM pg_trigger
WHERE NOT tgisinternal AND tgenabled IN ('O', 'A')"""
# DELETE is the quicker, but its dead rows slow every scan until the next TRUNCATE.
_DELETES_TO_A_TRUNCATE = 60


class Snapshot(NamedTuple):
    # Each table's rows, as the text of an array.
    rows: tuple[str, ...]
    # Statements that put the sequences back.
    sequences: str


class Database:
    """A scratch database whose tables exist, through a connection that the store does not use."""

    def __init__(self, connection: psycopg.Connection[Any], seconds: float) -> None:
        self.connection = connection
        self._restores = 0
        connection.execute(f"SET statement_timeout = {round(1000 * seconds)}".encode())
        found = connection.execute(_RELATIONS).fetchall()
        self._tables = {name: ", ".join(columns) for kind, name, columns in found if kind == "r"}
        self._partitioned, self._views, self._sequences = (
            [name for kind, name, _ in found if kind == wanted] for wanted in "pmS"
        )
        arrays = [
            f"ARRAY(SELECT (t.*)::{name} FROM ONLY {name} t ORDER BY ROW(t.*)::text)::text"
            for name in [*self._tables, *self._views]
        ]
        self.run(f"PREPARE all_rows AS SELECT {', '.join(arrays)}")
        # One statement, so that foreign keys are checked when every table is full.
        inserts = [
            f"t{place} AS (INSERT INTO {name} ({columns}) OVERRIDING SYSTEM VALUE "
            f"SELECT {columns} FROM unnest(${place}::text::{name}[]))"
            for place, (name, columns) in enumerate(self._tables.items(), 1)
        ]
        if inserts:
            self.run(f"PREPARE put_rows AS WITH {', '.join(inserts)} SELECT")
        self._triggers_off, self._triggers_on = self._trigger_switches()

    def _trigger_switches(self) -> tuple[str, str]:
        triggers = self.connection.execute(_TRIGGERS).fetchall()
        is_superuser = self.connection.info.parameter_status("is_superuser") == "on"
        if is_superuser and not any(always for *_, always in triggers):
            self.run("SET session_replication_role = replica")
            return "", ""
        off = [f"ALTER TABLE ONLY {table} DISABLE TRIGGER {name};" for table, name, _ in triggers]
        on = [
            f"ALTER TABLE ONLY {table} ENABLE {'ALWAYS' * always} TRIGGER {name};"
            for table, name, always in triggers
        ]
        return "".join(off), "".join(["SET CONSTRAINTS ALL IMMEDIATE;", *on])

    def run(self, statements: str) -> list[str]:
        """The first row of the last result, as text. psycopg's cursor would double the time."""
        result = self.connection.pgconn.exec_(statements.encode())
        if result.error_message:
            raise psycopg.errors.error_from_result(result)
        columns = range(result.nfields if result.ntuples else 0)
        return [(result.get_value(0, column) or b"").decode() for column in columns]

    def rows(self) -> tuple[str, ...]:
        return tuple(self.run("EXECUTE all_rows"))

    def snapshot(self) -> Snapshot:
        resets = [
            "SELECT setval({}, {}, '{}');".format(
                self._literal(name), *self.run(f"SELECT last_value, is_called FROM {name}")
            )
            for name in self._sequences
        ]
        return Snapshot(self.rows(), "".join(resets))

    def restore(self, snapshot: Snapshot, *, truncate: bool = False) -> None:
        """With `truncate`, where the rows lie on disk does not depend on what ran before."""
        if not self._tables:
            return
        self._restores += 1
        if truncate or self._restores % _DELETES_TO_A_TRUNCATE == 0:
            clear = f"TRUNCATE {', '.join([*self._tables, *self._partitioned])};"
        elif self._triggers_on:
            # Foreign keys are in force, so the tables are emptied in one statement.
            deletes = [f"t{i} AS (DELETE FROM ONLY {name})" for i, name in enumerate(self._tables)]
            clear = f"WITH {', '.join(deletes)} SELECT;"
        else:
            clear = "".join(f"DELETE FROM ONLY {name};" for name in self._tables)
        arrays = ", ".join(map(self._literal, snapshot.rows[: len(self._tables)]))
        refresh = "".join(f"REFRESH MATERIALIZED VIEW {name};" for name in self._views)
        self.run(
            f"{self._triggers_off}{clear}EXECUTE put_rows({arrays});"
            f"{self._triggers_on}{snapshot.sequences}{refresh}"
        )

    def _literal(self, text: str) -> str:
        return sql.quote(text, self.connection)

    def tables(self, names: list[str]) -> list[Rows]:
        run = self.connection.pgconn.exec_
        return [rows_of(name, run(f"TABLE ONLY {name}".encode())) for name in names]

    def changed(self, *snapshots: Snapshot) -> list[str]:
        """The tables whose rows are not the same in all of these."""
        versions = zip(self._tables, *(each.rows for each in snapshots), strict=False)
        return [name for name, *rows in versions if len({*rows}) > 1]


def rows_of(title: str, result: psycopg.pq.abc.PGresult) -> Rows:
    """A result's cells, as the server prints them. Rows are in order of their cells."""
    if result.error_message:
        raise psycopg.errors.error_from_result(result)
    columns = range(result.nfields)
    cells = ([result.get_value(row, each) for each in columns] for row in range(result.ntuples))
    rows = [[None if cell is None else cell.decode() for cell in row] for row in cells]
    return Rows(
        title=title,
        columns=[(result.fname(each) or b"").decode() for each in columns],
        rows=sorted(rows, key=lambda row: [(len(cell or ""), cell or "") for cell in row]),
    )
