"""Edits as each server spells them. This needs no driver, so a script needs none."""

from __future__ import annotations

import abc
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.relational.catalog import Column, Name, Relation
from forebear.storage.relational.edits import Edits, Step
from forebear.storage.relational.snapshot import Spelling

WAIT_SECONDS = 20
_BATCH = 5_000
# With these, what a string means depends on the settings of the server, or of its shell.
_UNPLAIN = r"[\\\x00-\x1f\x7f]"


class Syntax(Spelling):
    """A cell's stored form is its text. Statements call the table `t`, and have no semicolon."""

    title: str

    def identifier(self, name: str) -> str:
        if not name or re.search("[\0\r\ud800-\udfff]", name):
            raise ForebearError(f"{self.title} cannot quote the name {name!r}")
        return super().identifier(name)

    def cell(self, column: Column) -> str:
        return f"t.{self.identifier(column.name)}"

    def listed(self, columns: Iterable[Column]) -> str:
        return ", ".join(self.identifier(column.name) for column in columns)

    def string(self, text: str) -> str:
        is_plain = not re.search(_UNPLAIN, text)
        return "'" + text.replace("'", "''") + "'" if is_plain else self._escaped(text)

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

    def rows(self, columns: Sequence[Column], stored: Sequence[pa.Array]) -> list[str]:
        return list(cells.joined(*map(self.literals, columns, stored), separator=", ").to_pylist())

    def stored_form(
        self, column: Column, old: pa.Array, texts: pa.Array, is_text: bool
    ) -> pa.Array:
        """The old cells may not have shown how the server prints the new ones."""
        if decimals := re.match(r"(?:numeric|decimal)\(\d+,([1-9]\d*)\)", column.declared):
            return pc.replace_substring_regex(texts, r"^(-?\d+)$", r"\1." + "0" * int(decimals[1]))
        is_json = column.declared in ("json", "jsonb")
        if (is_json or column.kind == "list") and arrow.among(old.drop_null(), ["[]"]).all():
            if is_json:
                return pc.replace_substring(texts, ",", ", ")
            return pc.replace_substring_regex(texts, r"[^][,]+", r'"\0"')
        return texts

    def selected(self, column: Column) -> str:
        if column.extent == "whole":
            return self.text(column)
        whole = self.cell(column) if column.kind == "binary" else self.text(column)
        digest = f"md5({whole})" if column.extent == "digest" else "''"
        return f"CASE WHEN {self.cell(column)} IS NOT NULL THEN concat('(not read)', {digest}) END"

    @abc.abstractmethod
    def _escaped(self, text: str) -> str: ...

    @abc.abstractmethod
    def text(self, column: Column) -> str: ...

    @abc.abstractmethod
    def begin(self, mode: str) -> list[str]:
        """Begin a transaction to "write", to "read" one table, or to "query" several times."""

    @abc.abstractmethod
    def lock(self, name: Name) -> str:
        """Let others read the table, and not write it."""

    @abc.abstractmethod
    def statements(self, relation: Relation, step: Step) -> Iterator[str]: ...


class Postgres(Syntax):
    title, quote = "PostgreSQL", '"'
    # Run what is put off until COMMIT, so that reading back sees what it does.
    SETTLE = "SET CONSTRAINTS ALL IMMEDIATE"

    def _escaped(self, text: str) -> str:
        if "\0" in text:
            raise ForebearError(f"PostgreSQL cannot store {text!r}, which holds a NUL")
        quoted = text.replace("'", "''")
        return "E'" + re.sub(_UNPLAIN, lambda x: f"\\x{ord(x[0]):02x}", quoted) + "'"

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        return f"to_json({cell}::text[])::text" if column.kind == "list" else f"{cell}::text"

    def oid(self, name: Name) -> str:
        return f"{self.string(self.table(name))}::regclass"

    def block(self, body: str) -> str:
        tag = "block"
        while f"${tag}" in body:
            tag += "_"
        return f"DO ${tag}$ BEGIN\n{body}\nEND ${tag}$"

    def begin(self, mode: str) -> list[str]:
        # Under READ COMMITTED a statement's snapshot is taken after the locks before it.
        level = "REPEATABLE READ" if mode == "query" else "READ COMMITTED"
        # With row security off, a query fails if a policy would hide rows, also through a view.
        common = ["SET LOCAL client_encoding = 'UTF8'", "SET LOCAL row_security = off"]
        if mode != "write":
            return [f"BEGIN ISOLATION LEVEL {level} READ ONLY", *common]
        return [
            f"BEGIN ISOLATION LEVEL {level}",
            *common,
            f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'",
            # A replica fires no trigger, and checks no foreign key.
            self.block(
                "  IF current_setting('session_replication_role') = 'replica'\n"
                "  THEN SET LOCAL session_replication_role = origin; END IF;"
            ),
        ]

    def lock(self, name: Name) -> str:
        """A user who may update only some columns can lock only the rows.

        Other tables' foreign keys are not deferred, or one could end up at another row.
        """
        return self.block(f"""\
  IF has_table_privilege({self.oid(name)}, 'UPDATE, DELETE, TRUNCATE')
  THEN LOCK TABLE {self.table(name)} IN EXCLUSIVE MODE;
  ELSE PERFORM FROM {self.table(name)} FOR UPDATE; END IF;
  EXECUTE coalesce((SELECT 'SET CONSTRAINTS '
    || string_agg(format('%s.%I', connamespace::regnamespace, conname), ', ') || ' IMMEDIATE'
    FROM pg_constraint WHERE confrelid = {self.oid(name)} AND conrelid <> confrelid
    AND condeferred AND has_schema_privilege(connamespace, 'USAGE')), 'SELECT');""")

    def family(self, name: Name) -> str:
        """Starts a query with `own`, the table and its partitions; and `acting`, with triggers."""
        return f"""WITH RECURSIVE own AS (SELECT {self.oid(name)}::oid AS member
    UNION SELECT inhrelid FROM pg_inherits JOIN own ON inhparent = member),
  acting AS (SELECT tgrelid FROM pg_trigger WHERE NOT tgisinternal AND tgenabled <> 'D'
    UNION SELECT ev_class FROM pg_rewrite WHERE ev_type <> '1')"""

    def written(self, name: Name) -> str:
        """The other tables that the session has written, and whether a trigger may have done so.

        Only a lock shows TRUNCATE, a write to a foreign table, or any if counts are not kept.
        """
        return f"""{self.family(name)},
  locked AS (SELECT relation, mode FROM pg_locks WHERE pid = pg_backend_pid()
    AND mode IN ('RowExclusiveLock', 'AccessExclusiveLock'))
  SELECT c.oid::regclass::text AS name, n_tup_ins, n_tup_upd, n_tup_del,
    c.oid IN (TABLE acting) OR EXISTS (TABLE own INTERSECT TABLE acting) AS by_trigger
  FROM pg_class c LEFT JOIN pg_stat_xact_user_tables ON relid = c.oid
  WHERE relkind IN ('r', 'f', 'm') AND relnamespace <> 'pg_catalog'::regnamespace
    AND c.oid NOT IN (TABLE own) AND (n_tup_ins + n_tup_upd + n_tup_del > 0 OR c.oid IN (
      SELECT relation FROM locked WHERE mode = 'AccessExclusiveLock' OR relkind = 'f'
        OR NOT current_setting('track_counts')::bool))"""

    def statements(self, relation: Relation, step: Step) -> Iterator[str]:
        table, columns = self.table(relation.name), [*step.key, *step.columns]
        rows, names = self.rows(columns, step.cells), self.listed(columns)
        # A first row of NULLs gives the values their columns' types, which need not be known.
        types = ", ".join(f"(SELECT {self.cell(x)} FROM {table} AS t LIMIT 0)" for x in columns)
        same = " AND ".join(f"{self.cell(x)} = given.{self.listed([x])}" for x in step.key)
        settings = ", ".join("{0} = given.{0}".format(self.listed([x])) for x in step.columns)
        starts = sorted({*step.breaks, *range(0, len(rows), _BATCH)})
        for start, end in zip(starts, [*starts[1:], None], strict=True):
            batch = ",\n".join(f"  ({row})" for row in rows[start:end])
            given = f"(VALUES\n  ({types}),\n{batch}\n) AS given ({names}) WHERE {same}"
            if step.action == "insert":
                yield f"INSERT INTO {table} ({names}) VALUES\n{batch}"
            elif step.action == "update":
                yield f"UPDATE {table} AS t SET {settings} FROM {given}"
            else:
                yield f"DELETE FROM {table} AS t USING {given}"


class MySql(Syntax):
    """Only what MySQL 8 and MariaDB both take, from a user who may do no more than edit rows."""

    title = "MySQL"
    # Each edit asks for this, which neither a failed check nor a new connection has.
    MAY = "@forebear_may_write"

    def _escaped(self, text: str) -> str:
        return f"_utf8mb4 X'{text.encode().hex()}'"

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        if column.kind == "binary":
            cell = f"LOWER(HEX({cell}))"
        elif column.kind == "integer" and re.search("zerofill|^bit", column.declared):
            cell += " + 0"
        return f"CONVERT({cell} USING utf8mb4)"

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

    def is_of(self, name: Name, schema: str, table: str) -> str:
        """A condition on two columns of the catalog."""
        wanted = self.string(name.schema) if name.schema else "DATABASE()"
        return f"{schema} = {wanted} AND {table} = {self.string(name.table)}"

    def triggers(self, name: Name, events: Iterable[str]) -> str:
        return (
            "SELECT TRIGGER_NAME, ACTION_STATEMENT FROM information_schema.TRIGGERS\n  WHERE "
            f"{self.is_of(name, 'EVENT_OBJECT_SCHEMA', 'EVENT_OBJECT_TABLE')} AND "
            f"EVENT_MANIPULATION IN ({', '.join(repr(x.upper()) for x in events) or 'NULL'})"
        )

    def references(self, name: Name, condition: str = "TRUE") -> str:
        return (
            "SELECT DISTINCT k.TABLE_NAME FROM information_schema.KEY_COLUMN_USAGE k\n  JOIN "
            "information_schema.REFERENTIAL_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME)"
            f"\n  WHERE {self.is_of(name, 'REFERENCED_TABLE_SCHEMA', 'k.REFERENCED_TABLE_NAME')} "
            f"AND ({condition})"
        )

    def followers(self, edits: Edits) -> str:
        """The other tables that a foreign key would change. The server does not count those."""
        before, acts = edits.before, "NOT IN ('RESTRICT', 'NO ACTION')"
        changed = [
            x for at, x in enumerate(before.columns) if at in edits.changes or x.is_generated
        ]
        names = ", ".join([*(self.string(column.name) for column in changed), "''"])
        condition = f"REFERENCED_COLUMN_NAME IN ({names}) AND UPDATE_RULE {acts}"
        condition += f" OR DELETE_RULE {acts}" * bool(len(edits.dropped))
        is_own = self.is_of(before.relation.name, "k.TABLE_SCHEMA", "k.TABLE_NAME")
        return self.references(before.relation.name, f"({condition}) AND NOT ({is_own})")

    def statements(self, relation: Relation, step: Step) -> Iterator[str]:
        table = self.table(relation.name)
        if step.action == "insert":
            start = f"INSERT INTO {table} ({self.listed(step.columns)}) SELECT"
            rows = self.rows(step.columns, step.cells)
            return (f"{start} {row} FROM DUAL WHERE {self.MAY}" for row in rows)
        equations = list(map(self.equations, [*step.key, *step.columns], step.cells))
        where = cells.joined(*equations[: len(step.key)], self.MAY, separator=" AND ")
        if step.action == "delete":
            return (f"DELETE FROM {table} WHERE {each}" for each in where.to_pylist())
        kept = ["{0} = {0}".format(self.listed([x])) for x in relation.columns if x.is_stamped]
        settings = cells.joined(*equations[len(step.key) :], *kept, separator=", ")
        rests = cells.joined(settings, " WHERE ", where).to_pylist()
        return (f"UPDATE {table} SET {rest}" for rest in rests)
