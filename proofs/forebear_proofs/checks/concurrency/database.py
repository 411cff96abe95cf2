"""Copy all of a database's rows, and put them back without calling the store or its triggers."""

from typing import Any, TypeAlias

import psycopg
from psycopg import sql
from psycopg.pq.abc import PGresult

from forebear_proofs.claims import Rows

# As text: each table's rows, each sequence's state, and each materialized view's rows.
Snapshot: TypeAlias = tuple[str, ...]

_RELATIONS = """
SELECT relkind, c.oid::regclass::text, array_to_string(ARRAY(
    SELECT quote_ident(attname) FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''), ', ')
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p', 'm', 'S') AND nspname !~ '^(pg_|information_schema$)'
    AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND deptype = 'e')
ORDER BY c.oid"""
_TRIGGERS = """
SELECT 'ALTER TABLE ONLY ' || tgrelid::regclass, quote_ident(tgname), tgenabled = 'A'
FROM pg_trigger WHERE NOT tgisinternal AND tgenabled IN ('O', 'A')"""
_BLOCKERS = "SELECT unnest(pg_blocking_pids($1) || pg_safe_snapshot_blocking_pids($1))"
# DELETE is the quicker, but its dead rows slow every scan until the next TRUNCATE.
_DELETES_TO_A_TRUNCATE = 200


class Database:
    """A scratch database whose tables exist, through a connection that the store does not use."""

    def __init__(self, connection: psycopg.Connection[Any], seconds: float) -> None:
        """A statement that takes longer than `seconds` has hung."""
        self.connection, self.seconds, self._restores = connection, seconds, 0
        found = connection.execute(_RELATIONS).fetchall()
        self.tables, self._partitioned, self._sequences, self._views = (
            {name: columns for kind, name, columns in found if kind == wanted} for wanted in "rpSm"
        )
        rows = "ARRAY(SELECT (t.*)::{0} FROM ONLY {0} t ORDER BY ROW(t.*)::text)::text".format
        state = "(SELECT last_value || ', ' || is_called FROM {})".format
        parts = [*map(rows, self.tables), *map(state, self._sequences), *map(rows, self._views)]
        self.run(f"SET statement_timeout = {round(1000 * seconds)}")
        self.run(f"PREPARE blockers(int) AS {_BLOCKERS}; PREPARE copy AS SELECT {', '.join(parts)}")
        # Each is one statement, so that foreign keys are checked only at its end.
        deletes = [f"t{i} AS (DELETE FROM ONLY {name})" for i, name in enumerate(self.tables)]
        inserts = [
            f"t{i} AS (INSERT INTO {name} ({columns}) OVERRIDING SYSTEM VALUE "
            f"SELECT {columns} FROM unnest(${i}::text::{name}[]))"
            for i, (name, columns) in enumerate(self.tables.items(), 1)
        ]
        for name, steps in [("clear", deletes), ("fill", inserts)] * bool(self.tables):
            self.run(f"PREPARE {name} AS WITH {', '.join(steps)} SELECT")
        self.run("SET plan_cache_mode = force_generic_plan")

        triggers = connection.execute(_TRIGGERS).fetchall()
        is_superuser = connection.info.parameter_status("is_superuser") == "on"
        if is_superuser and not any(always for *_, always in triggers):
            self.run("SET session_replication_role = replica")
            triggers = []
        off = [f"{alter} DISABLE TRIGGER {name};" for alter, name, _ in triggers]
        on = [f"{alter} ENABLE {'ALWAYS' * flag} TRIGGER {name};" for alter, name, flag in triggers]
        self._triggers_off = "".join(off)
        self._triggers_on = "SET CONSTRAINTS ALL IMMEDIATE;" * bool(on) + "".join(on)

    def run(self, statements: str) -> list[list[str | None]]:
        """The last result. psycopg's cursor would double the time."""
        return cells_of(self.connection.pgconn.exec_(statements.encode()))

    def blockers(self, pid: int) -> set[int]:
        return {int(each or 0) for [each] in self.run(f"EXECUTE blockers({pid})")}

    def snapshot(self) -> Snapshot:
        return tuple(each or "" for each in self.run("EXECUTE copy")[0])

    def sequences_in(self, snapshot: Snapshot) -> dict[str, str]:
        return dict(zip(self._sequences, snapshot[len(self.tables) :], strict=False))

    def restore(self, snapshot: Snapshot, *, truncate: bool = False) -> None:
        """With `truncate`, where the rows lie on disk does not depend on what ran before."""
        self._restores += 1
        clear = "EXECUTE clear"
        if truncate or self._restores % _DELETES_TO_A_TRUNCATE == 0:
            clear = f"TRUNCATE {', '.join(self.tables | self._partitioned)}"
        arrays = ", ".join(sql.quote(x, self.connection) for x in snapshot[: len(self.tables)])
        script = f"{self._triggers_off}{clear}; EXECUTE fill({arrays});{self._triggers_on}"
        for name, state in self.sequences_in(snapshot).items():
            script += f"SELECT setval({sql.quote(name, self.connection)}, {state});"
        if self.tables:
            self.run(script + "".join(f"REFRESH MATERIALIZED VIEW {v};" for v in self._views))

    def changed_tables(self, *snapshots: Snapshot) -> list[Rows]:
        """The present rows of each table that is not the same in all of these snapshots."""
        versions = zip(self.tables, *snapshots, strict=False)
        names = [name for name, *rows in versions if len({*rows}) > 1]
        run = self.connection.pgconn.exec_
        return [rows_of(name, run(f"TABLE ONLY {name}".encode())) for name in names]


def cells_of(result: PGresult) -> list[list[str | None]]:
    """As the server prints them."""
    if result.error_message:
        raise psycopg.errors.error_from_result(result)
    columns = range(result.nfields)
    rows = ([result.get_value(row, each) for each in columns] for row in range(result.ntuples))
    return [[None if cell is None else cell.decode() for cell in row] for row in rows]


def rows_of(title: str, result: PGresult) -> Rows:
    rows = sorted(cells_of(result), key=lambda row: [(len(cell or ""), cell or "") for cell in row])
    columns = [(result.fname(each) or b"").decode() for each in range(result.nfields)]
    return Rows(title=title, columns=columns, rows=rows)
