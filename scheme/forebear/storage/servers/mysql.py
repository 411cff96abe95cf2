"""MySQL and MariaDB, through PyMySQL."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pymysql
from pymysql.constants import CLIENT, CR, ER

from forebear.errors import ForebearError
from forebear.storage.context import listed, shown
from forebear.storage.relational.catalog import Column, Kind, Name, Relation
from forebear.storage.relational.database import Effect
from forebear.storage.relational.edits import Edits, Step
from forebear.storage.servers import mysql_settings, syntax
from forebear.storage.servers.session import BUSY, LOST, Session
from forebear.storage.servers.urls import Url

_PAGE = 20_000
_PACKET = 1 << 18
# The last two: killed, in MariaDB; and idle for too long, in MySQL.
_CUT = (CR.CR_SERVER_LOST, CR.CR_SERVER_GONE_ERROR, ER.SERVER_SHUTDOWN, 1927, 4031)
_KINDS: dict[Kind, str] = {
    "integer": "(tiny|small|medium|big)?int|bit",
    "number": "decimal|float|double",
    "text": r"(var)?char|\w*text|enum|uuid",
    "time": "date|datetime|timestamp",
    "other": "json|set|time|year|inet[46]",
}
_SCRATCH = "forebear_part_"
_NOT_OWN = "NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys')"
_NAMES = f"""
SELECT TABLE_SCHEMA, TABLE_NAME, TABLE_SCHEMA = DATABASE(), TABLE_TYPE = 'VIEW'
FROM information_schema.TABLES
WHERE TABLE_SCHEMA {_NOT_OWN} AND TABLE_NAME NOT LIKE '{_SCRATCH}%' ORDER BY 1, 2"""
# Each gives the table's name first, since the server may compare names without regard to case.
_NO_ROLLBACK = """
SELECT TABLE_NAME, t.ENGINE FROM information_schema.TABLES t
JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE WHERE {} AND TRANSACTIONS <> 'YES'"""
_COLUMNS = """
SELECT TABLE_NAME, COLUMN_NAME, DATA_TYPE, COLUMN_TYPE, IS_NULLABLE, lower(EXTRA), PRIVILEGES
FROM information_schema.COLUMNS WHERE {} AND PRIVILEGES LIKE '%select%' ORDER BY ORDINAL_POSITION"""
_INDEXES = """
SELECT TABLE_NAME, INDEX_NAME, COLUMN_NAME, NON_UNIQUE, SEQ_IN_INDEX
FROM information_schema.STATISTICS WHERE {}
ORDER BY INDEX_NAME <> 'PRIMARY', INDEX_NAME, SEQ_IN_INDEX"""
# The code that may run when a name is used.
_CODE = (
    "SELECT EVENT_OBJECT_TABLE, ACTION_STATEMENT FROM information_schema.TRIGGERS",
    "SELECT ROUTINE_NAME, ROUTINE_DEFINITION FROM information_schema.ROUTINES",
    "SELECT TABLE_NAME, VIEW_DEFINITION FROM information_schema.VIEWS",
)
_WRITES = """
SHOW SESSION STATUS
WHERE Variable_name REGEXP '^Com_(insert|update|delete|replace)(_select|_multi)?$'"""


class Connection(Session):
    engine, error = "mysql", pymysql.MySQLError
    spelling: syntax.MySql = syntax.MySql()

    def _connect(self, url: Url) -> None:
        self._unpublished: dict[Name, Name] = {}
        self._after_commit: list[str] = []
        self._has_locked = False
        try:
            self._connection = pymysql.connect(
                **mysql_settings.arguments(url),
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
        with contextlib.suppress(pymysql.MySQLError), contextlib.closing(self._connection):
            if self._unpublished:  # ROLLBACK first, since DROP would commit.
                self.run(f"ROLLBACK; DROP TABLE {', '.join(map(self.table, self._unpublished))}")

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
        for packet in _packets(statements):
            self.run(";".join(packet))

    def names(self) -> list[Name]:
        return [Name(*row[:2], *map(bool, row[2:])) for row in self.run(_NAMES)]

    def _ask(self, name: Name, query: str) -> list[tuple[Any, ...]]:
        rows = self.run(query.format(self.spelling.is_of(name, "TABLE_SCHEMA", "TABLE_NAME")))
        return [row[1:] for row in rows if row[0] == name.table]

    def _describe(self, name: Name) -> Relation:
        columns = [
            Column(
                title,
                next((kind for kind in _KINDS if re.fullmatch(_KINDS[kind], base)), "binary"),
                declared,
                is_nullable=nullable == "YES",
                is_generated=bool(re.search("(virtual|stored) generated", extra or "")),
                is_serial="auto_increment" in (extra or ""),
                is_stamped="on update" in (extra or "") and "update" in privileges,
            )
            for title, base, declared, nullable, extra, privileges in self._ask(name, _COLUMNS)
        ]
        indexed = (row for row in self._ask(name, _INDEXES) if not int(row[2]))
        unique = [[x[1] for x in parts] for _, parts in itertools.groupby(indexed, lambda x: x[0])]
        keys = [parts for parts in unique if {*parts} <= {column.name for column in columns}]
        causes = [f"its engine, {x}, cannot roll back" for (x,) in self._ask(name, _NO_ROLLBACK)]
        unwritable = "it is a view" if name.is_view else "".join(causes) or None
        return Relation(name, columns, keys, unique, unwritable=unwritable)

    def is_indexed(self, name: Name, column: str) -> bool:
        return any((row[1], row[3]) == (column, 1) for row in self._ask(name, _INDEXES))

    def has_dependents(self, name: Name) -> bool:
        triggers = self.run(self.spelling.triggers(name, ["insert", "delete"]))
        return bool(triggers or self.run(self.spelling.references(name))) or self._is_hidden(name)

    def _is_hidden(self, name: Name) -> bool:
        """Whether the database may have tables that this user does not see, with foreign keys."""
        try:
            self.run(
                f"EXPLAIN UPDATE {self.table(name._replace(table='forebear absent'))} SET x = 1"
            )
        except pymysql.MySQLError as error:
            return bool(error.args[0] != ER.NO_SUCH_TABLE)
        return False

    def _lock(self, name: Name, exists: bool) -> None:
        schema = self.spelling.string(name.schema) if name.schema else "ifnull(DATABASE(), '')"
        turn = f"md5(lower(concat('forebear ', {schema}, {self.spelling.string(name.table)})))"
        if self.run(f"SELECT GET_LOCK({turn}, {syntax.WAIT_SECONDS})") != [(1,)]:
            raise self.context.error(BUSY)
        if not self._has_locked:  # In MySQL 8, looking at the catalog has taken a snapshot.
            self.run("ROLLBACK")
        self._has_locked |= exists
        try:
            self.run_all([self.spelling.lock(name)] * exists)
        except pymysql.MySQLError as error:
            if error.args[0] != ER.TABLEACCESS_DENIED_ERROR:
                raise
            # For a user who may update only some columns.
            self.run(self.spelling.lock(name, "LOCK IN SHARE MODE"))

    def declaration(self, field: pa.Field, is_key: bool = False) -> str:
        """Text is compared exactly, its case and trailing spaces too. A key has 3,072 bytes."""
        is_mariadb = "MariaDB" in self._connection.get_server_info()
        text = f"CHARSET utf8mb4 COLLATE utf8mb4_{'nopad' if is_mariadb else '0900'}_bin"
        text = f"{'varchar(768)' if is_key else 'longtext'} {text}"
        kind = "bigint" if pa.types.is_integer(field.type) else text
        return f"{self.spelling.identifier(field.name)} {kind}{' PRIMARY KEY' * is_key}"

    def create(self, name: Name, schema: pa.Schema, key: str | None) -> Name:
        """CREATE cannot be rolled back, so the table gets its name only after the commit."""
        digest = hashlib.sha256(name.table.encode()).hexdigest()[:16]
        scratch = name._replace(table=_SCRATCH + digest)
        self.run(f"SET default_storage_engine = InnoDB; DROP TABLE IF EXISTS {self.table(scratch)}")
        self._unpublished[super().create(scratch, schema, key)] = name
        self.last_read = None  # CREATE has committed, and so given up its lock.
        return scratch

    def index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> str:
        is_long = "text" in self.describe(name).column(column).declared
        cell = self.spelling.identifier(column) + "(191)" * is_long
        return f"ALTER TABLE {self.table(name)} ADD {'UNIQUE ' * is_key}INDEX ({cell})"

    def finish(self, statement: str) -> None:
        self._after_commit.append(statement)

    def commit(self) -> None:
        super().commit()
        self.run_all(self._after_commit)
        if pairs := [f"{self.table(x)} TO {self.table(y)}" for x, y in self._unpublished.items()]:
            self.run(f"RENAME TABLE {', '.join(pairs)}")
            self._unpublished.clear()

    def apply(self, edits: Edits) -> list[Effect]:
        """The server counts no rows by table, so the catalog says what acts on the edits.

        It does count statements, which shows whether any trigger wrote, even one that is hidden.
        """
        relation, steps = edits.before.relation, edits.steps()
        triggers = self.triggers(edits)
        sent = [each for step in steps for each in self._statements(relation, step)]
        expected = self._count_writes() + len(sent)
        self.run_all(sent)
        wrote = self._count_writes() > expected
        effects = [Effect(what, wrote) for what in triggers]
        if wrote and not triggers:
            effects.append(Effect("a trigger that this user cannot see writes other tables", True))
        if edits.changes or len(edits.dropped):
            followers = self.run(self.spelling.followers(edits))
            effects += [
                Effect(f"the table {shown(x)} would change too, by a foreign key", False)
                for (x,) in followers
            ]
        unique = {part for parts in relation.unique for part in parts}
        is_key = any(relation.names[column] in unique for column in edits.changes)
        if (is_key or len(edits.dropped)) and self._is_hidden(relation.name):
            doubt = "a foreign key in a table that this user cannot see may act on the change"
            effects.append(Effect(doubt, False))
        return effects

    def triggers(self, edits: Edits) -> list[str]:
        """Describe those that fire. Refuse one that leads to a table that cannot roll back."""
        found = self.run(self.spelling.triggers(edits.before.relation.name, edits.actions))
        if not found:
            return []
        code = [row for query in _CODE for row in self.run(query)]
        tables = {name.table for name in self.names()} - {edits.before.relation.name.table}
        unsafe = dict(self.run(_NO_ROLLBACK.format(f"TABLE_SCHEMA {_NOT_OWN}")))
        said = []
        for trigger, body in found:
            text, rest = body or "", code
            while reached := [row for row in rest if _mentions(text, row[0])]:
                text += " ".join(["", *(more or "" for _, more in reached)])
                rest = [row for row in rest if row not in reached]
            named = sorted(table for table in tables if _mentions(text, table))
            for table in unsafe.keys() & named:
                raise edits.before.refusal(
                    f"the trigger {shown(trigger)} uses the table {shown(table)}, whose engine, "
                    f"{unsafe[table]}, cannot roll back"
                )
            said.append(
                f"the trigger {shown(trigger)} fires" + f", and uses {listed(named)}" * bool(named)
            )
        return said

    def _count_writes(self) -> int:
        return sum(int(count) for _, count in self.run(_WRITES))

    def _statements(self, relation: Relation, step: Step) -> Iterator[str]:
        if step.action != "insert":
            yield from self.spelling.statements(relation, step)
            return
        start = f"INSERT INTO {self.table(relation.name)} ({self.spelling.listed(step.columns)})"
        for rows in _packets(self.spelling.rows(step.columns, step.cells)):
            yield f"{start} VALUES ({'), ('.join(rows)})"

    def _csv(
        self, relation: Relation, columns: Sequence[Column], rest: str
    ) -> Generator[bytes, None, None]:
        """PyMySQL takes long over each row, so the server joins many into one where it can."""
        cells = [
            self.spelling.selected(each)
            if each.kind == "integer"
            else f"""CONCAT('"', REPLACE({self.spelling.selected(each)}, '"', '""'), '"')"""
            for each in columns
        ]
        # A cell that is too long to send is NULL too, and must not pass for one.
        parts = ", ',', ".join(
            f"IF({self.spelling.cell(each)} IS NULL, '', {cell})"
            for each, cell in zip(columns, cells, strict=True)
        )
        line = f"CAST(CONCAT({parts}, '\n') AS BINARY)"
        source = f"FROM {self.table(relation.name)} AS t{rest}"
        self.run("SET SESSION group_concat_max_len = 16777216")
        for page in [""] if rest else self._pages(relation, source):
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

    def _pages(self, relation: Relation, source: str) -> Iterator[str]:
        """Conditions that part the rows, by a key that is one integer; or else a blank one."""
        keys = [
            self.spelling.cell(each)
            for each in relation.columns
            if [each.name] in relation.keys and each.kind == "integer" and not each.is_nullable
        ]
        if (
            not keys or relation.unwritable
        ):  # With no transactions, only one statement is a snapshot.
            yield ""
            return
        key, start = keys[0], "WHERE TRUE"
        while ends := self.run(f"SELECT {key} {source} {start} ORDER BY 1 LIMIT {_PAGE}, 1"):
            yield f"{start} AND {key} < {ends[0][0]}"
            start = f"WHERE {key} >= {ends[0][0]}"
        yield start


def _packets(texts: Iterable[str]) -> Iterator[list[str]]:
    held, size = [], 0
    for text in texts:
        held.append(text)
        if (size := size + len(text)) > _PACKET:
            yield held
            held, size = [], 0
    yield from [held] if held else []


def _mentions(code: str, name: str) -> bool:
    return (
        re.search(rf"(?<![\w$]){re.escape(name.replace('`', '``'))}(?![\w$])", code, re.I)
        is not None
    )
