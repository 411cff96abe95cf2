"""A schema with no edits of its own: find its tree, write statements to edit it, and audit it."""

import contextlib
import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from psycopg.rows import namedtuple_row

import forebear
from forebear.errors import ForebearError
from forebear.sql.parent_columns import ParentColumn, find, unquoted
from forebear_proofs.adapters import postgres
from forebear_proofs.adapters.sql_client import SqlClient, SqlError, SqlStore
from forebear_proofs.adapters.sql_file import Template
from forebear_proofs.checks.concurrency.database import cells_of, rows_of
from forebear_proofs.checks.stores.contract import MAX_ID, RESET, Call
from forebear_proofs.claims import Rows

_COLUMNS = """
SELECT quote_ident(a.attname) AS quoted, a.attname AS heading, typcategory AS category,
    typname AS kind, a.attidentity = 'a' AS is_identity, a.attgenerated <> '' AS is_generated,
    a.attnotnull AS not_null, a.atthasdef OR a.attidentity <> '' AS has_default,
    confrelid::regclass::text AS referred,
    coalesce(  -- A value that it takes, if its key, its type or a list in a CHECK narrows them.
        '(SELECT ' || quote_ident(f.attname) || ' FROM ' || confrelid::regclass
            || ' ORDER BY 1 LIMIT 1)',
        (SELECT quote_literal(min(enumlabel::text)) FROM pg_enum WHERE enumtypid = t.oid),
        (SELECT min(substring(pg_get_constraintdef(oid), '= ANY [(]+ARRAY.[(]*(''[^'']*''|[0-9]+)'))
            FROM pg_constraint WHERE conrelid = a.attrelid AND conkey = ARRAY[a.attnum]),
        CASE WHEN typcategory = 'S' AND a.atttypmod - 4 BETWEEN 1 AND 4
                THEN 'right(:number::text, ' || a.atttypmod - 4 || ')'
            WHEN format_type(t.oid, a.atttypmod) ~ '^numeric.*,[1-9]' THEN '0.5' END) AS value
FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
    LEFT JOIN pg_constraint ON conrelid = a.attrelid AND confrelid NOT IN (0, conrelid)
        AND conkey = ARRAY[a.attnum]
    LEFT JOIN pg_attribute f ON (f.attrelid, f.attnum) = (confrelid, confkey[1])
WHERE a.attrelid = %s::regclass AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum"""
_NAMES = ("name", "title", "label", "slug")
_NOT_NULL = "23502"
_UUID = "'00000000-0000-4000-8000-{:012}'"
# For a column that may not be NULL and that nothing fills in, by its type's name or category.
_FILLERS = {"S": "'n' || :number", "N": ":number + 1", "uuid": "md5(:number::text)::uuid"}
_FILLERS |= {"D": "'2000-01-01 00:00'", "B": "false", "A": "'{}'", "json": "'{}'", "jsonb": "'{}'"}
_FILLERS |= {"T": "'1 day'", "I": "'192.0.2.1'", "bytea": "int4send(:number)"}
Cells: TypeAlias = list[list[str | None]]

# Their numbers are beyond those of any claim's nodes.
_PARENTS = (None, 0, 0, 1, 1, 3, 5, 2, None, 8, 9, 9, None, 4, 4, 2)
SAMPLE = [
    Call("add", 9001 + node, None if parent is None else 9001 + parent)
    for node, parent in enumerate(_PARENTS)
]
_ROLES = ("path", "depth", "child_count")
_STEP = re.compile(r"[0-9a-f-]{36}|[^\W_]+")


def tree_in(client: SqlClient) -> ParentColumn:
    file = client.store.file
    table, _, parent = (file.tree or "").rpartition(".")
    found = find(postgres.queries(client.connection), table or None, parent or None)
    if len(found) > 1:
        lines = "".join(f"\n  -- tree: {unquoted(f'{x.table}.{x.parent}')}" for x in found)
        raise ForebearError(f"{file.path}: which is the parent column? Add one of these:{lines}")
    if not found:
        raise ForebearError(
            f"{file.path}: no table has an id and {file.tree or 'a parent column'}; name it in a "
            "line `-- tree: table.column`, or write each edit in a block such as `-- name: add`"
        )
    return found[0]


def _columns(client: SqlClient, table: str) -> dict[str, Any]:
    rows = client.connection.cursor(row_factory=namedtuple_row).execute(_COLUMNS, [table])
    return {row[0]: row for row in rows}


def _filler(column: Any) -> str:
    return column.value or _FILLERS.get(column.kind) or _FILLERS.get(column.category, "")


def _referred_rows(client: SqlClient, table: str, seen: set[str]) -> Iterator[str]:
    """Statements that put a row in each empty table that this one must refer to."""
    for other in (x.referred for x in _columns(client, table).values() if x.not_null):
        if other and other not in seen:
            seen.add(other)
            yield from _referred_rows(client, other, seen)
            needed = [x for x in _columns(client, other).values() if x.not_null and _filler(x)]
            given = {x.quoted: _filler(x) for x in needed if not x.has_default}
            names, values = f" ({', '.join(given)})" * bool(given), ", ".join(given.values())
            insert = f"INSERT INTO {other}{names} SELECT {values}"
            yield Template(f"{insert} WHERE NOT EXISTS (TABLE {other})").bound({"number": "0"})


class Table:
    """Names are quoted as SQL needs."""

    # What a DELETE of one row does: "remove", "dissolve", "orphan" (or refuse), or "promote".
    deletion = "remove"

    def __init__(self, tree: ParentColumn, client: SqlClient) -> None:
        """Learn by trial what an INSERT must give. That leaves just the path 1, 2, 3."""
        self.name, self.id, self.parent = tree
        columns = _columns(client, self.name)
        _, _, category, kind, self._is_identity, *_ = columns.pop(self.id)
        del columns[self.parent]
        self.max_id = 2**15 - 1 if kind == "int2" else MAX_ID
        id_format = _UUID if kind == "uuid" else "{}" if category == "N" else "'{}'"
        client.store = client.store._replace(table=self.name, id_format=id_format)
        # The others that may say something of the tree, which times and the like cannot.
        self._audited, fillers = [], {}
        for name, column in columns.items():
            if column.category not in "DBE" and column.kind not in ("uuid", "json"):
                self._audited.append(name)
            if (filler := _filler(column)) and not column.is_generated:
                # A tenant's id is the same for every node.
                fixed = filler.replace(":number", "0")
                fillers[column.heading] = name, fixed if column.heading.endswith("_id") else filler
        # The values that an INSERT gives to other columns. A path may be made of names, so those
        # are given even where they may be NULL.
        self.filled = dict(fillers.pop(each) for each in _NAMES if each in fillers)
        referred = [*_referred_rows(client, self.name, {self.name})]
        while error := self.fill(client, [Call("add", v, v - 1 or None) for v in (1, 2, 3)]):
            if error.code == _NOT_NULL and error.column in fillers:
                self.filled.update([fillers.pop(error.column)])
            elif referred and not client.store.referred_rows:
                client.store = client.store._replace(referred_rows=referred)
            else:
                [add] = self.blocks()["add"]
                raise ForebearError(
                    f"{error.at(client.store.file.path)}\nThat came from {add.text}. If it needs "
                    "rows in other tables, insert them after the schema. If rows are added in "
                    "another way, write it in a block `-- name: add`"
                )

    def fill(self, client: SqlClient, adds: Sequence[Call]) -> SqlError | None:
        """Leave only those of these rows that the table takes. Returns the first refusal."""
        errors, adding = [], self.blocks()["add"]
        emptying = [(RESET, []), (RESET, [Template(client.store.emptying)])]
        for call, block in emptying + [(add, adding) for add in adds]:
            try:
                client.run(call, block)
            except SqlError as error:
                errors.append(error)
        return errors[0] if errors else None

    def rows_after(self, client: SqlClient, adds: Sequence[Call]) -> Rows:
        """The claims will report a refusal, unless it keeps a limit that the file declares."""
        self.fill(client, adds)
        return rows_of("", client.run(Call("check"), self.blocks()["check"]))

    def learn_deletion(self, client: SqlClient) -> None:
        """The table holds the path 1, 2, 3."""
        blocks, self.deletion = self.blocks(), "orphan"
        try:
            client.run(Call("remove", 2), blocks["remove"])
        except SqlError:
            return
        match cells_of(client.run(Call("parent", 3), blocks["parent"])):
            case []:
                self.deletion = "remove"
            case [[None]]:
                self.deletion = "promote"
            case [[str(above)]] if client.store.node(above) == 1:
                self.deletion = "dissolve"

    def blocks(self) -> dict[str, list[Template]]:
        name, key, parent = self.name, self.id, self.parent
        texts = {
            "add": self._insert([(":node", ":parent", ":number")]),
            "move": f"UPDATE {name} SET {parent} = :parent WHERE {key} = :node",
            "descendants": self._below(f"{parent} = :node"),
            "parent": f"SELECT {parent} FROM {name} WHERE {key} = :node",
            "nodes": f"SELECT {key} FROM {name}",
            "check": f"SELECT {', '.join([key, parent, *self._audited])} FROM {name}",
        }
        if self.deletion != "promote":
            member = "dissolve" if self.deletion == "dissolve" else "remove"
            texts[member] = self._delete(f"{key} = :node")
        return {member: [Template(text)] for member, text in texts.items()}

    def batch(self, store: SqlStore, calls: Sequence[Call]) -> str:
        """One statement for edits of one kind."""
        rows = [(store.literal(c.node), store.literal(c.other), str(c.node)) for c in calls]
        named = f"{self.id} IN ({', '.join(node for node, *_ in rows)})"
        if calls[0].method != "move":
            return self._insert(rows) if calls[0].method == "add" else self._delete(named)
        cases = " ".join(f"WHEN {node} THEN {parent}" for node, parent, _ in rows)
        value = f"CASE {self.id} {cases} ELSE {self.parent} END"
        return f"UPDATE {self.name} SET {self.parent} = {value} WHERE {named}"

    def _insert(self, rows: Sequence[tuple[str, str, str]]) -> str:
        others = Template("".join(f", {value}" for value in self.filled.values()))
        values = [f"({node}, {parent}{others.bound({'number': n})})" for node, parent, n in rows]
        columns = ", ".join([self.id, self.parent, *self.filled])
        overriding = " OVERRIDING SYSTEM VALUE" * self._is_identity
        return f"INSERT INTO {self.name} ({columns}){overriding} VALUES {', '.join(values)}"

    def _delete(self, condition: str) -> str:
        if self.deletion == "orphan":
            condition = f"{self.id} IN ({self._below(condition)})"
        return f"DELETE FROM {self.name} WHERE {condition}"

    def _below(self, condition: str) -> str:
        """UNION, and not UNION ALL, so that it ends on a cycle."""
        return (
            f"WITH RECURSIVE below(id) AS (SELECT {self.id} FROM {self.name} WHERE {condition} "
            f"UNION SELECT t.{self.id} FROM {self.name} t JOIN below ON t.{self.parent} = below.id)"
            " SELECT id FROM below"
        )


def descendants_in(other: Rows, tree: Rows) -> str | None:
    """A query, if another table pairs each node with its parent and more, as a closure does."""
    links = {(parent, node) for node, parent, *_ in tree["rows"] if parent is not None}
    for (i, above), (j, below) in itertools.permutations(enumerate(other["columns"]), 2):
        if links < {(row[i], row[j]) for row in other["rows"]}:
            up, down = ('"' + name.replace('"', '""') + '"' for name in (above, below))
            return f"SELECT {down} FROM {other['title']} WHERE {up} = :node AND {down} <> {up}"
    return None


class Auditor:
    """A few rows cannot show which column is a path, or how it is spelled. So that is learnt once,
    from a larger forest that the table's own triggers have filled in, whose rows join each audit.
    """

    def __init__(self, sample: Rows, small: Rows, data: Sequence[str]) -> None:
        """The first two columns are the id and the parent. `small` is another right forest, and
        `data` the columns that `add` fills with names and the like."""
        self._columns, self._data, rows = sample["columns"], data, sample["rows"]
        # Each column whose role is known, with that role and the rows that show its conventions.
        self.known: dict[str, tuple[str, Cells]] = {}
        # These are left to their headings.
        self.unknown: list[str] = []
        for column in (each for each in self._columns[2:] if each not in data):
            if role := next((each for each in _ROLES if self._fits(rows, column, each)), None):
                # Outline numbers of two forests would clash, as ids do not.
                joins = self._fits(small["rows"] + rows, column, role)
                self.known[column] = role, rows if joins else []
            else:
                self.unknown.append(column)
        self._passed: set[object] = set()

    def __call__(self, rows: Rows) -> str:
        """The first fault, or "". An audit takes far longer than an edit, so none is repeated."""
        cells = rows["rows"]
        for column, (role, sample) in self.known.items():
            if not (patterns := self._patterns(cells, column, role)) <= self._passed:
                try:
                    if fault := self._fault(cells + sample, [column, *self._data], {role: column}):
                        return fault
                except ForebearError as doubt:
                    return str(doubt).partition("\n")[0]
                self._passed |= patterns
        if self.unknown and cells and str(cells) not in self._passed:
            # A question about a column that may be data is no fault.
            with contextlib.suppress(ForebearError):
                if fault := self._fault(cells, self.unknown, {}):
                    return fault
            self._passed.add(str(cells))
        return ""

    def _patterns(self, cells: Cells, column: str, role: str) -> set[object]:
        """All that a column's rightness depends on: each cell with its row's depth, and with each
        step of a path replaced by the ancestor that it names. Failing that, the whole table."""
        place, by_id = self._columns.index(column), {row[0]: row for row in cells}
        patterns: set[object] = set()
        for row in cells:
            line = [row]
            while line[-1][1] in by_id and len(line) <= len(cells):
                line.append(by_id[line[-1][1]])
            cell = row[place] or ""
            heights = {above[0]: height for height, above in enumerate(line)}
            steps = [heights.get(step) for step in _STEP.findall(cell) if role == "path"]
            if role not in ("path", "depth") or None in steps or line[-1][1] is not None:
                return {(column, str(cells))}
            patterns.add((column, len(line), _STEP.sub("x", cell) if steps else cell, *steps))
        return patterns

    def _fits(self, cells: Cells, column: str, role: str) -> bool:
        try:
            return not self._fault(cells, [column, *self._data], {role: column})
        except ForebearError:
            return False

    def _fault(self, cells: Cells, wanted: Sequence[str], roles: dict[str, Any]) -> str:
        import pyarrow

        key, parent = self._columns[:2]
        columns = {
            name: pyarrow.array([row[place] for row in cells], pyarrow.string())
            for place, name in enumerate(self._columns)
            if name in (key, parent, *wanted)
        }
        logger = logging.getLogger("forebear")
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            found = forebear.audit(pyarrow.table(columns), id=key, parent=parent, **roles)
        finally:
            logger.setLevel(level)
        return "".join(f"in row {each['id']}, {each['fault']}" for each in found.to_pylist()[:1])
