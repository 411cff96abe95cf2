"""One transaction in SQLite, PostgreSQL or MySQL."""

import abc
import contextlib
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from forebear import arrow
from forebear.storage.context import Context, listed, shown
from forebear.storage.relational.edits import Edits, Effect
from forebear.storage.relational.snapshot import Column, Dialect, Name, Relation, Snapshot
from forebear.storage.table import Table


class Catalog(NamedTuple):
    """An engine's queries about its tables. All but the first are about one {table}."""

    names: str  # A `Name` for each table and view that is not the engine's own.
    columns: str  # Each `Column` that the user may read.
    # For each part of each index, from the primary key on: the index, the column, whether the
    # index is unique, and whether it finds any row by those columns.
    indexes: str
    triggers: str
    referring: str  # For each foreign key to it: the table, and whether it is checked at once.


class Database(abc.ABC):
    """Closing it rolls back whatever was not committed."""

    engine: str
    dialect: Dialect
    catalog: Catalog

    def __init__(self, context: Context, writing: bool) -> None:
        self.context, self.writing = context, writing
        self._described: dict[Name, Relation] = {}
        # So that a table that is read and then stored, under one lock, is not read twice.
        self.last_read: Snapshot | None = None

    def table(self, name: Name) -> str:
        return self.dialect.table(name)

    def ask(self, query: str, name: Name) -> list[tuple[Any, ...]]:
        return self.run(self.dialect.about(query, name))

    def names(self) -> list[Name]:
        return [Name(*row) for row in self.run(self.catalog.names)]

    def tables(self, views: bool = False) -> list[Name]:
        """Or the views instead."""
        return [name for name in self.names() if name.is_view == views]

    def find(self, given: str) -> Name | None:
        """Case matters only between two names that differ in nothing else."""
        names = self.names()
        visible = [name for name in names if name.is_visible]
        for fold in str, str.casefold:
            for schema, table, *_ in Name("", given), Name.parse(given):
                here = [x for x in names if fold(x.schema) == fold(schema)] if schema else visible
                if len(found := [x for x in here if fold(x.table) == fold(table)]) == 1:
                    return found[0]
        return None

    def require(self, given: str) -> Name:
        if (name := self.find(given)) is not None:
            return name
        names, last = self.names(), Name.parse(given).table.casefold()
        alike = [name for name in names if last in name.table.casefold()] or names
        others = f"; there are {listed(map(str, alike), 40)}" if alike else ""
        raise self.context.error(f"there is no table {shown(given)} that this user sees{others}")

    def context_of(self, name: Name | str) -> Context:
        source = f"{self.context.source}, table {shown(str(name))}"
        return Context(source, self.context.options, rewriting=self.context.rewriting)

    def describe(self, name: Name) -> Relation:
        if name not in self._described:
            self._described[name] = self._describe(name)
        return self._described[name]

    def _describe(self, name: Name) -> Relation:
        columns = [Column(*row) for row in self.ask(self.catalog.columns, name)]
        readable, indexes = {column.name for column in columns}, dict[Any, list[str]]()
        for index, part, *traits in self.ask(self.catalog.indexes, name):
            indexes.setdefault((index, *traits), []).append(part)
        unique = [parts for (_, is_unique, _), parts in indexes.items() if is_unique]
        indexed = {parts[0] for (_, _, finds), parts in indexes.items() if finds}
        keys = [parts for (_, *are), parts in indexes.items() if all(are) and {*parts} <= readable]
        has_triggers = bool(self.ask(self.catalog.triggers, name))
        cause = "it is a view or a foreign table" if name.is_view else None
        return Relation(name, columns, keys, unique, indexed, has_triggers, cause)

    def is_indexed(self, name: Name, column: str) -> bool:
        return column in self.describe(name).indexed

    def has_dependents(self, name: Name) -> bool:
        """Whether a trigger or a foreign key would act if the table were emptied and refilled."""
        return any(self.ask(x, name) for x in (self.catalog.triggers, self.catalog.referring))

    def writable(self, name: Name) -> Relation:
        if (relation := self.describe(name)).unwritable:
            raise self.context_of(name).error(f"cannot write to it, since {relation.unwritable}")
        return relation

    def lock(self, name: Name, exists: bool = True) -> None:
        """Keep other writers out, or wait for them. They may have altered the table till now."""
        self._described.clear()

    def read(self, name: Name, context: Context) -> Table:
        snapshot = self.snapshot(name, context)
        self.last_read = snapshot if self.writing else None
        return snapshot.as_table()

    def snapshot(self, name: Name, context: Context) -> Snapshot:
        """The lock comes first, so that no edit falls between the reading and the writing."""
        self.lock(name)
        if not (relation := self.describe(name)).columns:
            raise context.error("this user may not read any of its columns")
        columns = self._columns_to_fetch(relation, context)
        stored = self.fetch(relation, columns, context)
        found = Snapshot(self.dialect, relation, columns, stored, context)
        return found if self.dialect.keeps_order else found.sorted_by_key()

    def select(
        self, name: Name, columns: Sequence[str], context: Context, where: str = "", limit: int = 0
    ) -> pa.Table:
        """As text, with "" for NULL, in the table's order. `where` is SQL, as `among` gives."""
        relation = self.describe(name)
        key = [relation.rowid] if relation.rowid else map(relation.column, [*relation.keys, ()][0])
        wanted = list(dict.fromkeys([*map(relation.column, columns), *key]))
        rest = f" WHERE {where}" * bool(where) + f" LIMIT {limit}" * bool(limit)
        stored = self.fetch(relation, wanted, context, rest)
        found = Snapshot(self.dialect, relation, wanted, stored, context).sorted_by_key()
        return pa.Table.from_arrays(
            [arrow.or_blank(found.text(x)) for x in range(len(columns))], columns
        )

    def create(self, name: Name, schema: pa.Schema, key: str | None) -> Name:
        """Return the name that the table has until the commit."""
        declare = self.declaration
        columns = (declare(x, x.name == key) + " NOT NULL" * (not x.nullable) for x in schema)
        self.run(f"CREATE TABLE {self.table(name)} ({', '.join(columns)})")
        return name

    def declaration(self, field: pa.Field, is_key: bool = False) -> str:
        return f"{self.dialect.identifier(field.name)} {self._new_type(field, is_key)}"

    @contextlib.contextmanager
    def emptied(self, name: Name, schema: pa.Schema) -> Iterator[None]:
        """Delete every row, for the block to fill the table again."""
        self.run(f"DELETE FROM {self.table(name)}")
        yield

    def keeping_dependents(
        self, name: Name, changing: Collection[str] | None = None
    ) -> contextlib.AbstractContextManager[object]:
        """Keep foreign keys and text indexes right, where the engine does not see to it.

        `changing` are the columns that change, if no row comes or goes.
        """
        return contextlib.nullcontext()

    def commit(self) -> None:
        self.run("COMMIT")

    def _columns_to_fetch(self, relation: Relation, context: Context) -> list[Column]:
        return [*relation.columns, *([relation.rowid] if relation.rowid and self.writing else [])]

    @abc.abstractmethod
    def run(self, statement: str) -> list[tuple[Any, ...]]: ...

    @abc.abstractmethod
    def among(self, name: Name, column: str, texts: Sequence[str]) -> str:
        """A condition that holds for the rows with one of those texts in the column."""

    @abc.abstractmethod
    def fetch(
        self, relation: Relation, columns: Sequence[Column], context: Context, rest: str = ""
    ) -> list[pa.Array]:
        """Each column's stored form. `rest` has any WHERE and LIMIT."""

    @abc.abstractmethod
    def apply(self, edits: Edits) -> list[Effect]:
        """Make the edits, with triggers and foreign keys acting, and say what else was written."""

    @abc.abstractmethod
    def add_index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> None: ...

    @abc.abstractmethod
    def _new_type(self, field: pa.Field, is_key: bool) -> str: ...
