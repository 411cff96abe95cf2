"""Edits as each server spells them. This needs no driver, so a script needs none."""

import abc
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.relational.edits import Edits, Step
from forebear.storage.relational.snapshot import Column, Dialect, Name, Relation

WAIT_SECONDS = 20
_BATCH = 5_000
# With these, what a string means depends on the settings of the server, or of its shell.
_UNPLAIN = r"[\\\x00-\x1f\x7f]"


class Syntax(Dialect):
    """A cell's stored form is its text. Statements call the table `t`, and have no semicolon."""

    title: str

    def identifier(self, name: str) -> str:
        if not name or re.search("[\0\r\ud800-\udfff]", name):
            raise ForebearError(f"{self.title} cannot quote the name {name!r}")
        return super().identifier(name)

    def cell(self, column: Column) -> str:
        return f"t.{self.identifier(column.name)}"

    def string(self, text: str) -> str:
        return self._escaped(text) if re.search(_UNPLAIN, text) else super().string(text)

    def literals(self, column: Column, stored: pa.Array) -> pa.Array:
        texts = arrow.as_text(stored)
        if column.kind == "list":
            texts = pc.replace_substring_regex(texts, r"(?s)^\[(.*)\]$", r"{\1}")
        found = cells.joined("'", pc.replace_substring(texts, "'", "''"), "'")
        if len(rows := np.flatnonzero(arrow.matching(texts, _UNPLAIN))):
            escaped = list(map(self._escaped, arrow.take(texts, rows).to_pylist()))
            found = cells.replaced(found, rows, arrow.from_strings(escaped))
        if column.kind == "integer":
            found = cells.where(arrow.matching(texts, "^-?[0-9]+$"), texts, found)
        elif column.kind == "binary" and isinstance(self, MySql):
            found = cells.joined("UNHEX(", found, ")")
        return cells.where(arrow.flags(stored.is_null()), "NULL", found)

    def rows(self, step: Step) -> list[str]:
        literals = map(self.literals, [*step.key, *step.columns], step.cells)
        return list(cells.joined(*literals, separator=", ").to_pylist())

    def stored_form(self, column: Column, old: pa.Array, new: pa.Array, is_text: bool) -> pa.Array:
        """The old cells may not have shown how the server prints the new ones."""
        if decimals := re.match(r"(?:numeric|decimal)\(\d+,([1-9]\d*)\)", column.declared):
            return pc.replace_substring_regex(new, r"^(-?\d+)$", r"\1." + "0" * int(decimals[1]))
        is_json = column.declared in ("json", "jsonb")
        if (is_json or column.kind == "list") and arrow.among(old.drop_null(), ["[]"]).all():
            pattern, spelled = (",", ", ") if is_json else ("[^][,]+", r'"\0"')
            return pc.replace_substring_regex(new, pattern, spelled)
        return new

    def content(self, column: Column) -> str:
        """What to measure, or to take a digest of."""
        return self.cell(column) if column.kind == "binary" else self.text(column)

    def selected(self, column: Column) -> str:
        if column.extent == "whole":
            return self.text(column)
        digest = f"md5({self.content(column)})" if column.extent == "digest" else "''"
        return f"CASE WHEN {self.cell(column)} IS NOT NULL THEN concat('(not read)', {digest}) END"

    @abc.abstractmethod
    def _escaped(self, text: str) -> str: ...

    @abc.abstractmethod
    def text(self, column: Column) -> str: ...

    @abc.abstractmethod
    def begin(self, mode: str) -> list[str]:
        """Begin a transaction to "write", to "read" one table, or to "query" several times."""

    @abc.abstractmethod
    def statements(self, relation: Relation, step: Step) -> Iterable[str]: ...


class Postgres(Syntax):
    title, quote = "PostgreSQL", '"'
    # Run what is put off until COMMIT, so that reading back sees what it does.
    SETTLE = "SET CONSTRAINTS ALL IMMEDIATE"
    # Starts a query with `own`, the table and its partitions; and `acting`, tables with triggers.
    FAMILY = """WITH RECURSIVE own AS (SELECT {table}::oid AS member
    UNION SELECT inhrelid FROM pg_inherits JOIN own ON inhparent = member),
  acting AS (SELECT tgrelid FROM pg_trigger WHERE NOT tgisinternal AND tgenabled <> 'D'
    UNION SELECT ev_class FROM pg_rewrite WHERE ev_type <> '1')"""
    # The other tables that the session has written, and whether a trigger may have done so.
    # An inheriting table counts as another if a trigger could write columns that it alone has.
    # Only a lock shows TRUNCATE, a write to a foreign table, or any if counts are not kept.
    WRITTEN = f"""{FAMILY}
  SELECT c.oid::regclass::text AS name, n_tup_ins, n_tup_upd, n_tup_del,
    c.oid IN (TABLE acting) OR EXISTS (TABLE own INTERSECT TABLE acting) AS by_trigger
  FROM pg_class c LEFT JOIN pg_stat_xact_user_tables ON relid = c.oid
  WHERE relkind IN ('r', 'f', 'm') AND relnamespace <> 'pg_catalog'::regnamespace
    AND (c.oid NOT IN (TABLE own) OR EXISTS (TABLE own INTERSECT TABLE acting) AND EXISTS (
      SELECT FROM pg_attribute WHERE attrelid = c.oid AND attrelid <> {{table}}
        AND attnum > 0 AND attinhcount = 0 AND NOT attisdropped))
    AND (n_tup_ins + n_tup_upd + n_tup_del > 0 OR c.oid IN (
      SELECT relation FROM pg_locks WHERE pid = pg_backend_pid() AND (mode = 'AccessExclusiveLock'
      OR mode = 'RowExclusiveLock' AND (relkind = 'f'
        OR NOT current_setting('track_counts')::bool))))"""

    def _escaped(self, text: str) -> str:
        if "\0" in text:
            raise ForebearError(f"PostgreSQL cannot store {text!r}, which holds a NUL")
        quoted = text.replace("'", "''")
        return "E'" + re.sub(_UNPLAIN, lambda x: f"\\x{ord(x[0]):02x}", quoted) + "'"

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        return f"to_json({cell}::text[])::text" if column.kind == "list" else f"{cell}::text"

    def about(self, query: str, name: Name) -> str:
        return query.format(table=f"{self.string(self.table(name))}::regclass")

    def block(self, *lines: str) -> str:
        body, tag = "\n  ".join(lines), "block"
        while f"${tag}" in body:
            tag += "_"
        return f"DO ${tag}$ BEGIN\n  {body}\nEND ${tag}$"

    def begin(self, mode: str) -> list[str]:
        # Under READ COMMITTED a statement's snapshot is taken after the locks before it.
        level = "REPEATABLE READ" if mode == "query" else "READ COMMITTED"
        # A replica fires no trigger, and checks no foreign key.
        no_replica = self.block(
            "IF current_setting('session_replication_role') = 'replica'",
            "THEN SET LOCAL session_replication_role = origin; END IF;",
        )
        return [
            f"BEGIN ISOLATION LEVEL {level}" + " READ ONLY" * (mode != "write"),
            "SET LOCAL client_encoding = 'UTF8'",
            "SET LOCAL row_security = off",  # So a query fails if a policy would hide rows.
            *[f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'", no_replica] * (mode == "write"),
        ]

    def lock(self, name: Name) -> str:
        """Let others only read the table. A user who may update only some columns locks the rows.

        Other tables' foreign keys are not deferred, or one could end up at another row.
        """
        oid = self.about("{table}", name)
        return self.block(f"""IF has_table_privilege({oid}, 'UPDATE, DELETE, TRUNCATE')
  THEN LOCK TABLE {self.table(name)} IN EXCLUSIVE MODE;
  ELSE PERFORM FROM {self.table(name)} FOR UPDATE; END IF;
  EXECUTE coalesce((SELECT 'SET CONSTRAINTS '
    || string_agg(format('%s.%I', connamespace::regnamespace, conname), ', ') || ' IMMEDIATE'
    FROM pg_constraint WHERE confrelid = {oid} AND conrelid <> confrelid
    AND condeferred AND has_schema_privilege(connamespace, 'USAGE')), 'SELECT');""")

    def statements(self, relation: Relation, step: Step) -> Iterator[str]:
        table, columns = self.table(relation.name), [*step.key, *step.columns]
        rows, names = self.rows(step), self.listed(columns)
        # A first row of NULLs gives the values their columns' types, which need not be known.
        types = ", ".join(f"(SELECT {self.cell(x)} FROM {table} AS t LIMIT 0)" for x in columns)
        same = " AND ".join(f"{self.cell(x)} = given.{self.listed([x])}" for x in step.key)
        settings = ", ".join("{0} = given.{0}".format(self.listed([x])) for x in step.columns)
        starts = sorted({*step.breaks, *range(0, len(rows), _BATCH)})
        for start, end in zip(starts, [*starts[1:], None], strict=True):
            batch = ",\n".join(f"  ({row})" for row in rows[start:end])
            given = f"(VALUES\n  ({types}),\n{batch}\n) AS given ({names}) WHERE {same}"
            yield {
                "insert": f"INSERT INTO {table} ({names}) VALUES\n{batch}",
                "update": f"UPDATE {table} AS t SET {settings} FROM {given}",
                "delete": f"DELETE FROM {table} AS t USING {given}",
            }[step.action]


class MySql(Syntax):
    """Only what MySQL 8 and MariaDB both take, from a user who may do no more than edit rows."""

    title = "MySQL"
    # Each edit asks for this, which neither a failed check nor a new connection has.
    MAY = "@forebear_may_write"
    ENGINES = """SELECT TABLE_NAME, ENGINE FROM information_schema.TABLES
  JOIN information_schema.ENGINES USING (ENGINE)"""
    IS_OWN = "TABLE_SCHEMA = {schema} AND TABLE_NAME = {table}"
    TRIGGERS = """SELECT TRIGGER_NAME, ACTION_STATEMENT FROM information_schema.TRIGGERS
  WHERE EVENT_OBJECT_SCHEMA = {schema} AND EVENT_OBJECT_TABLE = {table}"""
    REFERRING = """SELECT DISTINCT k.TABLE_NAME, TRUE FROM information_schema.KEY_COLUMN_USAGE k
  JOIN information_schema.REFERENTIAL_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME)
  WHERE REFERENCED_TABLE_SCHEMA = {schema} AND k.REFERENCED_TABLE_NAME = {table}"""

    def _escaped(self, text: str) -> str:
        return f"_utf8mb4 X'{text.encode().hex()}'"

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        if column.kind == "binary":
            cell = f"LOWER(HEX({cell}))"
        elif column.kind == "integer" and re.search("zerofill|^bit", column.declared):
            cell += " + 0"
        return f"CONVERT({cell} USING utf8mb4)"

    def about(self, query: str, name: Name) -> str:
        schema = self.string(name.schema) if name.schema else "DATABASE()"
        return query.format(schema=schema, table=self.string(name.table))

    def begin(self, mode: str) -> list[str]:
        return [
            "SET NAMES utf8mb4",
            "SET SESSION sql_mode = 'STRICT_ALL_TABLES', sql_select_limit = 18446744073709551615, "
            "sql_safe_updates = 0,\n  foreign_key_checks = 1, unique_checks = 1, autocommit = 0, "
            f"lock_wait_timeout = {WAIT_SECONDS}, innodb_lock_wait_timeout = {WAIT_SECONDS}",
            "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ",
            "START TRANSACTION" + " READ ONLY" * (mode != "write"),
        ]

    def lock(self, name: Name, how: str = "FOR UPDATE") -> str:
        """Unlike LOCK TABLES this needs no privilege of its own. It locks the gaps too."""
        return f"SELECT count(*) >= 0 INTO {self.MAY} FROM {self.table(name)} USE INDEX () {how}"

    def firing(self, edits: Edits) -> str:
        """A query for the triggers that the edits would fire."""
        sizes = {"DELETE": len(edits.dropped), "UPDATE": edits.changed, "INSERT": edits.added_count}
        events = ", ".join(f"'{event}'" for event in sizes if sizes[event]) or "NULL"
        query = f"{self.TRIGGERS} AND EVENT_MANIPULATION IN ({events})"
        return self.about(query, edits.before.relation.name)

    def followers(self, edits: Edits) -> str:
        """A query for the other tables that a foreign key would change."""
        before, acts = edits.before, "NOT IN ('RESTRICT', 'NO ACTION')"
        moved = (x for at, x in enumerate(before.columns) if at in edits.changed or x.is_generated)
        names = ", ".join(self.string(column.name) for column in moved) or "NULL"
        condition = f"REFERENCED_COLUMN_NAME IN ({names}) AND UPDATE_RULE {acts}"
        condition += f" OR DELETE_RULE {acts}" * bool(len(edits.dropped))
        others = self.REFERRING + " AND (TABLE_SCHEMA, k.TABLE_NAME) <> ({schema}, {table})"
        return f"{self.about(others, before.relation.name)} AND ({condition})"

    def histories(self, edits: Edits) -> str:
        """A query for MariaDB's versioned tables that the edits may reach, even by a cascade."""
        query = """SELECT TABLE_NAME FROM information_schema.TABLES
  WHERE TABLE_TYPE = 'SYSTEM VERSIONED'"""
        own = self.about(self.IS_OWN, edits.before.relation.name)
        return f"""{query} AND ({own} OR EXISTS ({self.followers(edits)})
  AND TABLE_NAME IN (SELECT TABLE_NAME FROM information_schema.REFERENTIAL_CONSTRAINTS))"""

    def statements(self, relation: Relation, step: Step) -> Iterable[str]:
        table = self.table(relation.name)
        if step.action == "insert":
            start = f"INSERT INTO {table} ({self.listed(step.columns)}) SELECT"
            return (f"{start} {row} FROM DUAL WHERE {self.MAY}" for row in self.rows(step))
        equations = list(map(self.equations, [*step.key, *step.columns], step.cells))
        where = cells.joined(*equations[: len(step.key)], self.MAY, separator=" AND ")
        if step.action == "delete":
            return (f"DELETE FROM {table} WHERE {each}" for each in where.to_pylist())
        kept = ["{0} = {0}".format(self.listed([x])) for x in relation.columns if x.is_stamped]
        settings = cells.joined(*equations[len(step.key) :], *kept, separator=", ")
        return list(cells.joined(f"UPDATE {table} SET ", settings, " WHERE ", where).to_pylist())
