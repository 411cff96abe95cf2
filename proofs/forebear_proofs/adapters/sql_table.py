"""A schema with no edits of its own: find its tree, and write plain statements to edit it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from forebear.errors import ForebearError
from forebear.sql.parent_columns import ParentColumn, find, unquoted
from forebear_proofs.adapters import postgres
from forebear_proofs.adapters.sql_clients import Ids, SqlError, SqlPlayer
from forebear_proofs.adapters.sql_file import SqlFile, Statement
from forebear_proofs.checks.stores.contract import MAX_ID, RESET, Call
from forebear_proofs.claims import Rows

_COLUMNS = """
SELECT quote_ident(attname), attname, typcategory, typname, attidentity = 'a', attgenerated <> '',
    (SELECT format('(SELECT %%I FROM %%s ORDER BY 1 LIMIT 1)', f.attname, confrelid::regclass)
     FROM pg_constraint, pg_attribute f WHERE conrelid = a.attrelid AND confrelid <> conrelid
        AND conkey = ARRAY[a.attnum] AND (f.attrelid, f.attnum) = (confrelid, confkey[1]) LIMIT 1)
FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid
WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
_NAMES = ("name", "title", "label", "slug")
_NOT_NULL = "23502"
_UUID = "00000000-0000-4000-8000-{:012}"
# For a column that may not be NULL and that nothing fills in, by its type's name or category.
_FILLERS = {
    "S": "'n' || :number",
    "N": ":number + 1",
    "D": "'2000-01-01 00:00'",
    "B": "false",
    "A": "'{}'",
    "json": "'{}'",
    "jsonb": "'{}'",
    "uuid": "md5(:number::text)::uuid",
}
# Many schemas take an id of 0 for no parent, so node 0 has another, and so has that one's node.
_IDS = {0: 10_000, 10_000: 12_345}
_NODES = {each: node for node, each in _IDS.items()}


@dataclass(frozen=True)
class TableIds(Ids):
    # Formats a number as a literal of the id's type.
    template: str

    def literal(self, node: int | None) -> str:
        return "NULL" if node is None else self.template.format(_IDS.get(node, node))

    def node(self, cell: str) -> int:
        number = int(cell.rpartition("-")[2])
        return _NODES.get(number, number)


@dataclass(frozen=True)
class Table:
    """Names are quoted as SQL needs."""

    name: str
    id: str
    parent: str
    ids: TableIds
    # The others that may say something of the tree, which times and the like cannot.
    columns: tuple[str, ...] = ()
    # The values that an INSERT gives to other columns.
    filled: dict[str, str] = field(default_factory=dict)
    is_identity: bool = False
    max_id: int = MAX_ID
    # What a DELETE of one row does: "remove", "dissolve", "orphan" (or refuse), or "promote".
    deletion: str = "remove"

    def blocks(self) -> dict[str, list[Statement]]:
        name, key, parent = self.name, self.id, self.parent
        texts = {
            "add": self._insert([(":node", ":parent", ":number")]),
            "move": f"UPDATE {name} SET {parent} = :parent WHERE {key} = :node",
            "descendants": self._below(f"{parent} = :node"),
            "parent": f"SELECT {parent} FROM {name} WHERE {key} = :node",
            "nodes": f"SELECT {key} FROM {name}",
            "check": f"SELECT {', '.join([key, parent, *self.columns])} FROM {name}",
        }
        if self.deletion != "promote":
            member = "dissolve" if self.deletion == "dissolve" else "remove"
            texts[member] = self._delete(f"{key} = :node")
        return {member: [Statement(text)] for member, text in texts.items()}

    def batch(self, calls: Sequence[Call]) -> str:
        """One statement for edits of one kind."""
        literal = self.ids.literal
        rows = [(literal(call.node), literal(call.other), str(call.node)) for call in calls]
        named = f"{self.id} IN ({', '.join(node for node, *_ in rows)})"
        if calls[0].method == "add":
            return self._insert(rows)
        if calls[0].method == "remove":
            return self._delete(named)
        cases = " ".join(f"WHEN {node} THEN {parent}" for node, parent, _ in rows)
        value = f"CASE {self.id} {cases} ELSE {self.parent} END"
        return f"UPDATE {self.name} SET {self.parent} = {value} WHERE {named}"

    def _insert(self, rows: Sequence[tuple[str, str, str]]) -> str:
        others = Statement("".join(f", {value}" for value in self.filled.values()))
        values = [f"({node}, {parent}{others.bound({'number': n})})" for node, parent, n in rows]
        columns = ", ".join([self.id, self.parent, *self.filled])
        overriding = " OVERRIDING SYSTEM VALUE" * self.is_identity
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


def _find(file: SqlFile, player: SqlPlayer) -> ParentColumn:
    table, _, parent = (file.tree or "").rpartition(".")
    found = find(postgres.queries(player.connection), table or None, parent or None)
    if len(found) > 1:
        lines = "".join(f"\n  -- tree: {unquoted(f'{x.table}.{x.parent}')}" for x in found)
        raise ForebearError(f"{file.path}: which is the parent column? Add one of these:{lines}")
    if not found:
        raise ForebearError(
            f"{file.path}: no table has an id and {file.tree or 'a parent column'}; name it in a "
            "line `-- tree: table.column`, or write each edit in a block such as `-- name: add`"
        )
    return found[0]


def inspect(file: SqlFile, player: SqlPlayer) -> Table:
    table = with_a_path(_find(file, player), player)
    return replace(table, deletion=_deletion(table, player))


def with_a_path(tree: ParentColumn, player: SqlPlayer) -> Table:
    """Leave just the path 1, 2, 3 in the table, and learn by trial what an INSERT must give."""
    name, key, parent = tree
    columns = {each[0]: each[1:] for each in player.connection.execute(_COLUMNS, [name])}
    _, category, kind, is_identity, *_ = columns[key]
    template = f"'{_UUID}'" if kind == "uuid" else "{}" if category == "N" else "'{}'"
    others = [
        column
        for column, (_, category, kind, *_) in columns.items()
        if column not in (key, parent) and category not in "DB" and kind not in ("uuid", "json")
    ]
    table = Table(name, key, parent, TableIds(template), tuple(others), is_identity=is_identity)
    table = replace(table, max_id=2**15 - 1) if kind == "int2" else table
    player.store = replace(player.store, ids=table.ids)
    fillers = {}
    for column, (heading, category, kind, _, is_generated, referred) in columns.items():
        filler = referred or _FILLERS.get(kind) or _FILLERS.get(category)
        if filler and not is_generated and column not in (key, parent):
            # A tenant's id is the same for every node.
            fixed = Statement(filler).bound({"number": "0"})
            fillers[heading] = column, fixed if heading.endswith("_id") else filler
    # A path may be made of names, so those are given even where they may be NULL.
    table = replace(table, filled=dict(fillers.pop(each) for each in _NAMES if each in fillers))
    while True:
        [add] = table.blocks()["add"]
        try:
            player.call(RESET)
            player.run(RESET, [emptying(name)])
            for node in 1, 2, 3:
                player.run(Call("add", node, node - 1 or None), [add])
            return table
        except SqlError as error:
            if error.code != _NOT_NULL or error.column not in fillers:
                raise ForebearError(
                    f"{error.at(player.store.file.path)}\nThat came from {add.text}. If "
                    "rows are added in another way, write it in a block `-- name: add`"
                ) from None
            table = replace(table, filled=table.filled | dict([fillers.pop(error.column)]))


def descendants_in(other: Rows, tree: Rows) -> str | None:
    """A query, if another table pairs each node with its parent and more, as a closure does."""
    links = {(parent, node) for node, parent, *_ in tree["rows"] if parent is not None}
    for (i, above), (j, below) in itertools.permutations(enumerate(other["columns"]), 2):
        if links < {(row[i], row[j]) for row in other["rows"]}:
            up, down = ('"' + name.replace('"', '""') + '"' for name in (above, below))
            return f"SELECT {down} FROM {other['title']} WHERE {up} = :node AND {down} <> {up}"
    return None


def emptying(table: str) -> Statement:
    """A schema may come with sample rows."""
    return Statement(f"TRUNCATE {table} CASCADE")


def _deletion(table: Table, player: SqlPlayer) -> str:
    """The table holds the path 1, 2, 3."""
    blocks = table.blocks()
    try:
        player.run(Call("remove", 2), blocks["remove"])
    except SqlError:
        return "orphan"
    left = player.run(Call("parent", 3), blocks["parent"])
    if not left.ntuples:
        return "remove"
    if (above := left.get_value(0, 0)) is None:
        return "promote"
    return "dissolve" if table.ids.node(above.decode()) == 1 else "orphan"
