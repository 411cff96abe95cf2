"""MySQL and MariaDB, through PyMySQL."""

import contextlib
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pymysql
from pymysql.constants import CLIENT, CR, ER

from forebear.errors import ForebearError
from forebear.storage.context import listed, shown
from forebear.storage.relational.database import Catalog
from forebear.storage.relational.edits import Edits, Effect, Step
from forebear.storage.relational.snapshot import Column, Name, Relation
from forebear.storage.servers import mysql_settings
from forebear.storage.servers.session import BUSY, LOST, Pieces, Session
from forebear.storage.servers.syntax import WAIT_SECONDS, MySql
from forebear.storage.servers.urls import Url

_PAGE = 20_000
_PACKET = 1 << 18
# The last two: killed, in MariaDB; and idle for too long, in MySQL.
_CUT = (CR.CR_SERVER_LOST, CR.CR_SERVER_GONE_ERROR, ER.SERVER_SHUTDOWN, 1927, 4031)
_SCRATCH = "forebear_part_"
_IS_USERS = "TABLE_SCHEMA NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys')"
# The server may compare names without regard to case.
_IS_OWN = f"{MySql.IS_OWN} AND CAST(TABLE_NAME AS BINARY) = {{table}}"
_NO_ROLLBACK = f"{MySql.ENGINES} WHERE TRANSACTIONS <> 'YES' AND"
_CATALOG = Catalog(
    names=f"""SELECT TABLE_SCHEMA, TABLE_NAME, TABLE_SCHEMA <=> DATABASE(), TABLE_TYPE = 'VIEW'
        FROM information_schema.TABLES
        WHERE {_IS_USERS} AND TABLE_NAME NOT LIKE '{_SCRATCH}%' ORDER BY 1, 2""",
    columns=f"""SELECT COLUMN_NAME, CASE
            WHEN DATA_TYPE REGEXP '^((tiny|small|medium|big)?int|bit)$' THEN 'integer'
            WHEN DATA_TYPE IN ('decimal', 'float', 'double') THEN 'number'
            WHEN DATA_TYPE REGEXP 'char|text|enum|uuid' THEN 'text'
            WHEN DATA_TYPE IN ('date', 'datetime', 'timestamp') THEN 'time'
            WHEN DATA_TYPE REGEXP '^(json|set|time|year|inet.)$' THEN 'other' ELSE 'binary' END,
        COLUMN_TYPE, IS_NULLABLE = 'YES', lower(EXTRA) REGEXP '(virtual|stored) generated',
        EXTRA LIKE '%auto_increment%',
        lower(EXTRA) LIKE '%on update%' AND PRIVILEGES LIKE '%update%'
        FROM information_schema.COLUMNS
        WHERE {_IS_OWN} AND PRIVILEGES LIKE '%select%' ORDER BY ORDINAL_POSITION""",
    indexes=f"""SELECT INDEX_NAME, COLUMN_NAME, NON_UNIQUE = 0, TRUE
        FROM information_schema.STATISTICS
        WHERE {_IS_OWN} ORDER BY INDEX_NAME <> 'PRIMARY', INDEX_NAME, SEQ_IN_INDEX""",
    triggers=MySql.TRIGGERS,
    referring=MySql.REFERRING,
)
# The code that may run when a name is used.
_CODE = (
    "SELECT EVENT_OBJECT_TABLE, ACTION_STATEMENT FROM information_schema.TRIGGERS",
    "SELECT ROUTINE_NAME, ROUTINE_DEFINITION FROM information_schema.ROUTINES",
    "SELECT TABLE_NAME, VIEW_DEFINITION FROM information_schema.VIEWS",
)
_WRITES, _LOCKS = "Com_(insert|update|delete|replace)(_select|_multi)?", "Handler_external_lock"
_UNSEEN = "a trigger that this user cannot see may write other tables"


class Connection(Session):
    engine, error, catalog = "mysql", pymysql.MySQLError, _CATALOG
    dialect: MySql = MySql()

    @contextlib.contextmanager
    def connected(self, url: Url) -> Iterator[None]:
        self._unpublished, self._after_commit = dict[Name, Name](), list[str]()
        self._has_locked = False
        try:
            given = mysql_settings.arguments(url)
            self._connection = pymysql.connect(**given, client_flag=CLIENT.MULTI_STATEMENTS)
        except (OSError, RuntimeError) as error:  # A certificate, or a package to log in with.
            raise ForebearError(f"{url}: cannot connect: {error}") from None
        try:
            yield
        finally:
            with contextlib.suppress(pymysql.MySQLError), contextlib.closing(self._connection):
                for scratch in self._unpublished:  # ROLLBACK first, since DROP would commit.
                    self.run(f"ROLLBACK; DROP TABLE {self.table(scratch)}")

    @staticmethod
    def cause(error: pymysql.MySQLError) -> str:
        code, said = error.args[0] if error.args else 0, str(error.args[-1] if error.args else "")
        return LOST if code in _CUT or not said else BUSY if code == ER.LOCK_WAIT_TIMEOUT else said

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        with self._connection.cursor() as cursor:  # Closing it reads any later statements' results.
            cursor.execute(statement)
            rows = cursor.fetchall()
        # MySQL 8 gives some of its catalog as bytes.
        return [tuple(x.decode() if isinstance(x, bytes) else x for x in row) for row in rows]

    def run_all(self, statements: Iterable[str]) -> None:
        """Many to a packet, so that a distant server costs few round trips."""
        super().run_all(map(";".join, _packets(statements)))

    def _describe(self, name: Name) -> Relation:
        relation = super()._describe(name)._replace(may_have_triggers=True)  # They may be hidden.
        for _, engine in self.ask(f"{_NO_ROLLBACK} {_IS_OWN}", name):
            return relation._replace(unwritable=f"its engine, {engine}, cannot roll back")
        return relation

    def has_dependents(self, name: Name) -> bool:
        return super().has_dependents(name) or self._is_hidden(name)

    def _is_hidden(self, name: Name) -> bool:
        """Whether the database may have tables that this user does not see, with foreign keys."""
        absent = self.table(name._replace(table="forebear absent"))
        try:
            return not self.run(f"EXPLAIN UPDATE {absent} SET x = 1")
        except pymysql.MySQLError as error:
            return bool(error.args[0] != ER.NO_SUCH_TABLE)

    def _lock(self, name: Name, exists: bool) -> None:
        turn = "md5(lower(concat_ws('', 'forebear ', {schema}, {table})))"
        if self.ask(f"SELECT GET_LOCK({turn}, {WAIT_SECONDS})", name) != [(1,)]:
            raise self.context.error(BUSY)
        if not self._has_locked:  # In MySQL 8, looking at the catalog has taken a snapshot.
            self.run("ROLLBACK")
        self._has_locked |= exists
        try:
            self.run_all([self.dialect.lock(name)] * exists)
        except pymysql.MySQLError as error:
            if error.args[0] != ER.TABLEACCESS_DENIED_ERROR:
                raise
            self.run(self.dialect.lock(name, "LOCK IN SHARE MODE"))  # With a grant on some columns.

    def _new_type(self, field: pa.Field, is_key: bool) -> str:
        """Text is compared exactly, its case and trailing spaces too. A key has 3,072 bytes."""
        exact = "nopad_bin" if "MariaDB" in self._connection.get_server_info() else "0900_bin"
        kind = "varchar(768)" if is_key or field.name == "parent" else "longtext"
        text = f"{kind} CHARSET utf8mb4 COLLATE utf8mb4_{exact}"
        return ("bigint" if pa.types.is_integer(field.type) else text) + " PRIMARY KEY" * is_key

    def create(self, name: Name, schema: pa.Schema, key: str | None) -> Name:
        """CREATE cannot be rolled back, so the table gets its name only after the commit."""
        digest = hashlib.sha256(name.table.encode()).hexdigest()[:16]
        scratch = name._replace(table=_SCRATCH + digest)
        self.run(f"SET default_storage_engine = InnoDB; DROP TABLE IF EXISTS {self.table(scratch)}")
        self._unpublished[super().create(scratch, schema, key)] = name
        self.last_read = None  # CREATE has committed, and so given up its lock.
        return scratch

    def add_index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> None:
        is_long = "text" in self.describe(name).column(column).declared
        index = f"{'UNIQUE ' * is_key}INDEX ({self.dialect.identifier(column)}{'(191)' * is_long})"
        self._after_commit.append(f"ALTER TABLE {self.table(name)} ADD {index}")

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
        relation, steps, triggers = edits.before.relation, edits.steps(), self.triggers(edits)
        if not edits.side_effects and self._hides_triggers(edits, steps):
            edits.judge([Effect(_UNSEEN, False)])  # Before it fires: its tables may not roll back.
        sent = [each for step in steps for each in self._statements(relation, step)]
        expected = self._count(_WRITES) + len(sent)
        self.run_all(sent)
        wrote = self._count(_WRITES) > expected
        effects = [Effect(what, wrote) for what in triggers or [_UNSEEN] * wrote]
        for table, _ in self.run(self.dialect.followers(edits)):
            said = f"the table {shown(table)} would change too, by a foreign key"
            effects.append(Effect(said, False))
        keyed = {relation.names[x] for x in edits.changed} & set().union(*relation.unique)
        if (keyed or len(edits.dropped)) and self._is_hidden(relation.name):
            said = "a foreign key in a table that this user cannot see may act on the change"
            effects.append(Effect(said, False))
        return effects

    def triggers(self, edits: Edits) -> list[str]:
        """Describe those that fire. Refuse any that lead to a table that cannot roll back."""
        if edits.has_temporary_values and (versioned := self.run(self.dialect.histories(edits))):
            raise edits.before.refusal(
                "rows must trade values under a unique index, and the history of "
                f"{shown(versioned[0][0])} would keep the temporary values that this takes"
            )
        if not (found := dict(self.run(self.dialect.firing(edits)))):
            return []
        text, code = " ".join(map(str, found.values())), {x for q in _CODE for x in self.run(q)}
        while reached := {row for row in code if _mentions(text, row[0])}:
            text, code = " ".join([text, *(str(more) for _, more in reached)]), code - reached
        own = edits.before.relation.name
        # Code reaches another database only by naming it.
        near = (x for x in self.names() if x.schema == own.schema or _mentions(text, x.schema))
        used = [name for name in near if name != own and _mentions(text, name.table)]
        for name in used:
            for _, engine in self.ask(f"{_NO_ROLLBACK} {_IS_OWN}", name):
                cause = f"the table {shown(str(name))}, whose engine, {engine}, cannot roll back"
                raise edits.before.refusal(f"the trigger {listed(found)} uses {cause}")
        uses = f", and uses {listed(map(str, used))}" if used else ""
        return [f"the trigger {listed(found)} fires{uses}"]

    def _hides_triggers(self, edits: Edits, steps: list[Step]) -> bool:
        """Without a privilege, MariaDB hides a trigger's code, and MySQL its name too.

        But there an edit of no row counts two locks for its table, and more for its triggers'.
        """
        if found := self.run(self.dialect.firing(edits)):
            return any(code is None for _, code in found)
        locks, samples = self._count(_LOCKS), {step.action: step for step in steps}.values()
        for step in samples:
            one = step._replace(cells=[each[:1] for each in step.cells])
            statement, *_ = self.dialect.statements(edits.before.relation, one)
            self.run(f"{statement} AND FALSE")
        return self._count(_LOCKS) > locks + 2 * len(samples)

    def _count(self, pattern: str) -> int:
        found = self.run(f"SHOW SESSION STATUS WHERE Variable_name REGEXP '^{pattern}$'")
        return sum(int(count) for _, count in found)

    def _statements(self, relation: Relation, step: Step) -> Iterable[str]:
        if step.action != "insert":
            return self.dialect.statements(relation, step)
        start = f"INSERT INTO {self.table(relation.name)} ({self.dialect.listed(step.columns)})"
        return (f"{start} VALUES ({'), ('.join(x)})" for x in _packets(self.dialect.rows(step)))

    def _csv(self, relation: Relation, columns: Sequence[Column], rest: str) -> Pieces:
        """PyMySQL takes long over each row, so the server joins many into one where it can."""
        cells = []
        for column in columns:
            cell = self.dialect.selected(column)
            if column.kind != "integer":
                cell = f"""CONCAT('"', REPLACE({cell}, '"', '""'), '"')"""
            # A cell that is too long to send is NULL too, and must not pass for one.
            cells.append(f"IF({self.dialect.cell(column)} IS NULL, '', {cell})")
        line = "CAST(CONCAT(" + ", ',', ".join(cells) + ", '\n') AS BINARY)"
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
        keys = [x for x in relation.columns if [x.name] in relation.keys and not x.is_nullable]
        key, start = next((self.dialect.cell(x) for x in keys if x.kind == "integer"), ""), ""
        if key and not relation.unwritable:  # With no transactions, a snapshot is one statement.
            start = "WHERE TRUE"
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
    return bool(re.search(rf"(?i)(?<![\w$]){re.escape(name.replace('`', '``'))}(?![\w$])", code))
