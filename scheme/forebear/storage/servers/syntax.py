"""The SQL of a repair, as each server spells it. It needs no driver, so a script needs none."""

from __future__ import annotations

import abc
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from forebear.errors import ForebearError
from forebear.storage.servers.catalog import Column, Name, ServerTable

Row = Sequence[str | None]
WAIT_SECONDS = 20
CHANGED = "forebear: the table has changed since it was read; nothing was written"
WRONG = "forebear: the table does not read back as planned; nothing was written"
_BATCH = 5_000
_DIGITS = 15
_INTEGER = re.compile("-?[0-9]+")
# With these, what a string means depends on the settings of the server, or of its shell.
_UNPLAIN = re.compile(r"[\\\x00-\x1f\x7f]")


class State(NamedTuple):
    """A digest of some columns of every row, which the server can work out too."""

    columns: Sequence[Column]
    digest: int

    @classmethod
    def of(cls, columns: Sequence[Column], rows: Iterable[Row]) -> State:
        lines = ("|".join([cell or "" for cell in row]).encode() for row in rows)
        return cls(columns, sum(int(hashlib.sha256(x).hexdigest()[:_DIGITS], 16) for x in lines))


class Syntax(abc.ABC):
    """Statements call the table `t`, and have no semicolon."""

    title: str
    quote: str
    # How to run a script.
    command: str
    # Begin a read-only transaction that sees one committed state.
    snapshot: tuple[str, ...]
    # Run what is put off until COMMIT, so that reading back sees what it does.
    settle: tuple[str, ...] = ()

    def identifier(self, name: str) -> str:
        if not name or re.search("[\0\r\ud800-\udfff]", name):
            raise ForebearError(f"{self.title} cannot quote the name {name!r}")
        return self.quote + name.replace(self.quote, 2 * self.quote) + self.quote

    def table(self, name: Name) -> str:
        return ".".join(self.identifier(part) for part in name[:2] if part)

    def cell(self, column: Column) -> str:
        return f"t.{self.identifier(column.name)}"

    def string(self, text: str) -> str:
        return self._escaped(text) if _UNPLAIN.search(text) else "'" + text.replace("'", "''") + "'"

    def values(self, columns: Sequence[Column], row: Row) -> list[str]:
        return [self._literal(column, text) for column, text in zip(columns, row, strict=True)]

    def _literal(self, column: Column, text: str | None) -> str:
        if text is None:
            return "NULL"
        is_numeral = column.kind == "integer" and _INTEGER.fullmatch(text)
        return text if is_numeral else self._value(column, text)

    def equal(self, columns: Sequence[Column], row: Row) -> list[str]:
        pairs = zip(columns, self.values(columns, row), strict=True)
        return [f"{self.identifier(column.name)} = {value}" for column, value in pairs]

    def digest(self, columns: Sequence[Column]) -> str:
        """What `State.of` gives."""
        cells = ", ".join(f"coalesce({self.text(column)}, '')" for column in columns)
        line = f"concat_ws('|', {cells})"
        return f"coalesce(sum({self._hashed(line)}), 0)"

    def holds(self, table: ServerTable, state: State) -> str:
        query = f"SELECT {self.digest(state.columns)}\n  FROM {self.table(table.name)} AS t"
        return f"({query}) = {state.digest}"

    @abc.abstractmethod
    def _escaped(self, text: str) -> str: ...

    @abc.abstractmethod
    def _value(self, column: Column, text: str) -> str:
        """The reverse of `text`."""

    @abc.abstractmethod
    def _hashed(self, text: str) -> str: ...

    @abc.abstractmethod
    def text(self, column: Column) -> str: ...

    @abc.abstractmethod
    def begin(self, name: Name) -> list[str]:
        """Begin a transaction in which others can read the table, and cannot write it."""

    @abc.abstractmethod
    def delete(
        self, table: ServerTable, key: Sequence[Column], rows: Sequence[Row]
    ) -> Iterator[str]: ...

    @abc.abstractmethod
    def update(
        self,
        table: ServerTable,
        key: Sequence[Column],
        columns: Sequence[Column],
        rows: Sequence[Row],
    ) -> Iterator[str]:
        """Each row is a key and then the new cells."""

    @abc.abstractmethod
    def insert(
        self, table: ServerTable, columns: Sequence[Column], rows: Sequence[Row]
    ) -> Iterator[str]: ...

    @abc.abstractmethod
    def script(
        self, table: ServerTable, before: State, edits: Iterable[str], after: State
    ) -> Iterator[str]:
        """It commits only if both states held, even under a shell that carries on after errors."""


class Postgres(Syntax):
    title, quote, command = "PostgreSQL", '"', "psql -v ON_ERROR_STOP=1 -f FILE"
    snapshot = ("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",)
    settle = ("SET CONSTRAINTS ALL IMMEDIATE",)

    def _escaped(self, text: str) -> str:
        if "\0" in text:
            raise ForebearError(f"PostgreSQL cannot store {text!r}, which holds a NUL")
        return "E'" + _UNPLAIN.sub(lambda x: f"\\x{ord(x[0]):02x}", text.replace("'", "''")) + "'"

    def _value(self, column: Column, text: str) -> str:
        return self.string(f"{{{text[1:-1]}}}" if column.kind == "list" else text)

    def _hashed(self, text: str) -> str:
        digits = f"left(encode(sha256(convert_to({text}, 'UTF8')), 'hex'), {_DIGITS})"
        return f"('x' || {digits})::bit({4 * _DIGITS})::bigint"

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        return f"to_json({cell}::text[])::text" if column.kind == "list" else f"{cell}::text"

    def begin(self, name: Name) -> list[str]:
        # None of these takes a snapshot, so the first read sees all that was committed before.
        return [
            "BEGIN",
            "SET LOCAL client_encoding = 'UTF8'",
            f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'",
            "SET LOCAL row_security = off",
            f"LOCK TABLE {self.table(name)} IN EXCLUSIVE MODE",
        ]

    def _batches(self, columns: Sequence[Column], rows: Sequence[Row]) -> Iterator[str]:
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            yield ",\n".join(f"  ({', '.join(self.values(columns, row))})" for row in batch)

    def _joined(
        self,
        table: ServerTable,
        key: Sequence[Column],
        others: Sequence[Column],
        rows: Sequence[Row],
    ) -> Iterator[str]:
        """A first row of NULLs gives the values their columns' types, which need not be known."""
        columns, name = [*key, *others], self.table(table.name)
        types = ", ".join(
            f"(SELECT {self.cell(each)} FROM {name} AS t LIMIT 0)" for each in columns
        )
        names = ", ".join(self.identifier(each.name) for each in columns)
        same = " AND ".join(f"{self.cell(k)} = given.{self.identifier(k.name)}" for k in key)
        for batch in self._batches(columns, rows):
            yield f"(VALUES\n  ({types}),\n{batch}\n) AS given ({names}) WHERE {same}"

    def delete(
        self, table: ServerTable, key: Sequence[Column], rows: Sequence[Row]
    ) -> Iterator[str]:
        for given in self._joined(table, key, (), rows):
            yield f"DELETE FROM {self.table(table.name)} AS t USING {given}"

    def update(
        self,
        table: ServerTable,
        key: Sequence[Column],
        columns: Sequence[Column],
        rows: Sequence[Row],
    ) -> Iterator[str]:
        settings = ", ".join("{0} = given.{0}".format(self.identifier(c.name)) for c in columns)
        for given in self._joined(table, key, columns, rows):
            yield f"UPDATE {self.table(table.name)} AS t SET {settings} FROM {given}"

    def insert(
        self, table: ServerTable, columns: Sequence[Column], rows: Sequence[Row]
    ) -> Iterator[str]:
        names = ", ".join(self.identifier(each.name) for each in columns)
        for batch in self._batches(columns, rows):
            yield f"INSERT INTO {self.table(table.name)} ({names}) VALUES\n{batch}"

    def script(
        self, table: ServerTable, before: State, edits: Iterable[str], after: State
    ) -> Iterator[str]:
        def check(state: State, complaint: str, passed: str) -> str:
            body = (
                f"BEGIN IF NOT {self.holds(table, state)}\n"
                f"  THEN RAISE EXCEPTION '{complaint}'; END IF;\n"
                f"  PERFORM set_config('forebear.{passed}', '1', true); END"
            )
            tag = "check"
            while f"${tag}" in body:
                tag += "_"
            return f"DO ${tag}$ {body} ${tag}$"

        yield from self.begin(table.name)
        yield check(before, CHANGED, "unchanged")
        yield from edits
        yield from self.settle
        yield check(after, WRONG, "repaired")
        yield (
            "-- COMMIT runs this query, and so fails if a shell has carried on past a check.\n"
            "DECLARE forebear_checks CURSOR WITH HOLD FOR SELECT\n"
            "  current_setting('forebear.unchanged')::int + "
            "current_setting('forebear.repaired')::int"
        )
        yield from ("COMMIT", "CLOSE forebear_checks")


class MySql(Syntax):
    """Only what MySQL 8 and MariaDB both take, from a user who may do no more than edit rows."""

    title, quote, command = "MySQL", "`", "mysql DATABASE < FILE"
    _SETTINGS = (
        "SET NAMES utf8mb4",
        "SET SESSION sql_mode = 'STRICT_ALL_TABLES', sql_select_limit = 18446744073709551615, "
        f"lock_wait_timeout = {WAIT_SECONDS}, innodb_lock_wait_timeout = {WAIT_SECONDS}",
        "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    )
    snapshot = (*_SETTINGS, "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
    # Each edit asks for this, which neither a failed check nor a new connection has.
    _MAY = "@forebear_may_write"

    def _escaped(self, text: str) -> str:
        return f"_utf8mb4 X'{text.encode().hex()}'"

    def _value(self, column: Column, text: str) -> str:
        return f"UNHEX({self.string(text)})" if column.kind == "binary" else self.string(text)

    def _hashed(self, text: str) -> str:
        return f"CAST(CONV(LEFT(SHA2({text}, 256), {_DIGITS}), 16, 10) AS UNSIGNED)"

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        if column.kind == "binary":
            cell = f"LOWER(HEX({cell}))"
        elif "zerofill" in column.declared and column.kind == "integer":
            cell += " + 0"
        return f"CONVERT({cell} USING utf8mb4)"

    def begin(self, name: Name) -> list[str]:
        # Unlike LOCK TABLES this needs no privilege of its own. It locks the gaps between rows too.
        return [
            *self._SETTINGS,
            "SET autocommit = 0",
            "START TRANSACTION",
            f"SELECT count(*) >= 0 INTO {self._MAY} FROM {self.table(name)} FOR UPDATE",
        ]

    def _where(self, key: Sequence[Column], row: Row) -> str:
        return f"WHERE {' AND '.join(self.equal(key, row))} AND {self._MAY}"

    def delete(
        self, table: ServerTable, key: Sequence[Column], rows: Sequence[Row]
    ) -> Iterator[str]:
        return (f"DELETE FROM {self.table(table.name)} {self._where(key, row)}" for row in rows)

    def update(
        self,
        table: ServerTable,
        key: Sequence[Column],
        columns: Sequence[Column],
        rows: Sequence[Row],
    ) -> Iterator[str]:
        name = self.table(table.name)
        kept = ["{0} = {0}".format(self.identifier(c.name)) for c in table.columns if c.is_stamped]
        for row in rows:
            settings = ", ".join([*self.equal(columns, row[len(key) :]), *kept])
            yield f"UPDATE {name} SET {settings} {self._where(key, row[: len(key)])}"

    def insert(
        self, table: ServerTable, columns: Sequence[Column], rows: Sequence[Row]
    ) -> Iterator[str]:
        names = ", ".join(self.identifier(each.name) for each in columns)
        start = f"INSERT INTO {self.table(table.name)} ({names}) SELECT"
        for row in rows:
            yield f"{start} {', '.join(self.values(columns, row))} FROM DUAL WHERE {self._MAY}"

    def script(
        self, table: ServerTable, before: State, edits: Iterable[str], after: State
    ) -> Iterator[str]:
        def check(condition: str, complaint: str) -> Iterator[str]:
            yield f"SET @forebear_passed = {self._MAY}, {self._MAY} = 0"
            yield f"SET {self._MAY} = @forebear_passed AND {condition}"
            # SIGNAL cannot be made conditional outside a stored program. This error quotes it.
            yield f"SET SESSION sql_mode = IF({self._MAY}, @@sql_mode, '{complaint}')"

        schema = self.string(table.name.schema) if table.name.schema else "DATABASE()"
        rolls_back = (
            "EXISTS (SELECT 1 FROM information_schema.TABLES JOIN information_schema.ENGINES "
            f"USING (ENGINE)\n  WHERE TABLE_SCHEMA = {schema} AND "
            f"TABLE_NAME = {self.string(table.name.table)} AND TRANSACTIONS = 'YES')"
        )
        yield f"SET {self._MAY} = 0"
        yield from self.begin(table.name)
        yield from check(rolls_back, "forebear: the engine of the table cannot roll back")
        yield from check(self.holds(table, before), CHANGED)
        yield from edits
        yield from check(self.holds(table, after), WRONG)
        yield f"SET @forebear_end = IF({self._MAY}, 'COMMIT', 'DO 0')"
        yield from ("PREPARE forebear_end FROM @forebear_end", "EXECUTE forebear_end", "ROLLBACK")


SYNTAXES: dict[str, Syntax] = {"postgres": Postgres(), "mysql": MySql()}
