"""One transaction in SQLite, PostgreSQL or MySQL."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from forebear.storage.context import Context, counted, listed, shown
from forebear.storage.relational.catalog import Column, Name, Relation
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.snapshot import Snapshot, Spelling, filled
from forebear.storage.table import Table


class Effect(NamedTuple):
    """A write outside the plan. One by a trigger may keep a value that a cascade would pass on."""

    what: str
    by_trigger: bool

    @classmethod
    def on(cls, table: str, counts: Iterable[int], by_trigger: bool) -> Effect:
        pairs = zip(counts, ("inserted", "updated", "deleted"), strict=False)
        said = ", ".join(f"{counted(count, 'row')} {verb}" for count, verb in pairs if count > 0)
        return cls(f"the table {shown(table)} would change too ({said or 'uncounted'})", by_trigger)


class Database(abc.ABC):
    """Closing it rolls back whatever was not committed."""

    engine: str
    spelling: Spelling
    context: Context
    writing: bool
    # So that a table that is read and then stored, under one lock, is not read twice.
    last_read: Snapshot | None = None

    def table(self, name: Name) -> str:
        return self.spelling.table(name)

    def tables(self, views: bool = False) -> list[Name]:
        """Or the views instead."""
        return [name for name in self.names() if name.is_view == views]

    def find(self, given: str) -> Name | None:
        """Case matters only between two names that differ in nothing else."""
        names = self.names()
        for fold in str, str.casefold:
            for schema, table, *_ in Name("", given), Name.parse(given):
                found = [
                    name
                    for name in names
                    if fold(name.table) == fold(table)
                    and (fold(name.schema) == fold(schema) if schema else name.is_visible)
                ]
                if len(found) == 1:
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

    def writable(self, name: Name) -> Relation:
        if (relation := self.describe(name)).unwritable:
            raise self.context_of(name).error(f"cannot write to it, since {relation.unwritable}")
        return relation

    def read(self, name: Name, context: Context) -> Table:
        snapshot = self.snapshot(name, context)
        self.last_read = snapshot if self.writing else None
        return snapshot.as_table()

    def snapshot(self, name: Name, context: Context) -> Snapshot:
        """The lock comes first, so that no edit falls between the reading and the writing."""
        self.lock(name)
        relation = self.describe(name)
        if not relation.columns:
            raise context.error("this user may not read any of its columns")
        columns = self._columns_to_fetch(relation, context)
        stored = self._in_order(relation, columns, self.fetch(relation, columns, context))
        return Snapshot(self.spelling, relation, columns, stored, context)

    def select(
        self,
        name: Name,
        columns: Sequence[str],
        context: Context,
        where: str = "",
        limit: int | None = None,
    ) -> pa.Table:
        """As text, with "" for NULL, in the table's order. `where` is SQL, as `among` gives."""
        relation = self.describe(name)
        key = [] if self.spelling.keeps_order else [*relation.keys, ()][0]
        wanted = [relation.column(each) for each in dict.fromkeys([*columns, *key])]
        rest = f" WHERE {where}" * bool(where) + f" LIMIT {limit}" * (limit is not None)
        stored = self._in_order(relation, wanted, self.fetch(relation, wanted, context, rest))
        texts = map(self.spelling.text_of, wanted[: len(columns)], stored)
        return pa.Table.from_arrays(list(map(filled, texts)), list(columns))

    def _in_order(
        self, relation: Relation, columns: Sequence[Column], stored: list[pa.Array]
    ) -> list[pa.Array]:
        """Sorted here, where it is quick, and the same on every server and in every collation."""
        if self.spelling.keeps_order or not relation.keys:
            return stored
        key = pa.table(
            {
                str(relation.keys[0].index(column.name)): (
                    texts.cast(pa.decimal128(20)) if column.kind == "integer" else texts
                )
                for column, texts in zip(columns, stored, strict=True)
                if column.name in relation.keys[0]
            }
        )
        order = pc.sort_indices(key, [(str(part), "ascending") for part in range(key.num_columns)])
        return [each.take(order) for each in stored]

    def create(self, name: Name, schema: pa.Schema, key: str | None) -> Name:
        """Return the name that the table has until the commit."""
        columns = ", ".join(
            self.declaration(field, field.name == key) + " NOT NULL" * (not field.nullable)
            for field in schema
        )
        self.run(f"CREATE TABLE {self.table(name)} ({columns})")
        return name

    def empty(self, relation: Relation, schema: pa.Schema) -> list[str]:
        """Delete every row. Return the statements to `finish` with, once it has new ones."""
        self.run(f"DELETE FROM {self.table(relation.name)}")
        return []

    def finish(self, statement: str) -> None:
        """Change the schema after the rows have been written."""
        self.run(statement)

    def keeping_dependents(
        self, name: Name, changing: Collection[str] | None = None
    ) -> contextlib.AbstractContextManager[object]:
        """Keep foreign keys and text indexes right, where the engine does not see to it.

        `changing` are the columns that change, if no row comes or goes.
        """
        return contextlib.nullcontext()

    @abc.abstractmethod
    def run(self, statement: str) -> list[tuple[Any, ...]]: ...

    @abc.abstractmethod
    def commit(self) -> None: ...

    @abc.abstractmethod
    def names(self) -> list[Name]:
        """Of the tables and views that are not the engine's own."""

    @abc.abstractmethod
    def describe(self, name: Name) -> Relation: ...

    @abc.abstractmethod
    def is_indexed(self, name: Name, column: str) -> bool: ...

    @abc.abstractmethod
    def has_dependents(self, name: Name) -> bool:
        """Whether a trigger or a foreign key would act if the table were emptied and refilled."""

    @abc.abstractmethod
    def lock(self, name: Name, exists: bool = True) -> None:
        """When writing, keep other writers out. Otherwise wait for any that replaces the table."""

    @abc.abstractmethod
    def fetch(
        self, relation: Relation, columns: Sequence[Column], context: Context, rest: str = ""
    ) -> list[pa.Array]:
        """Each column's stored form. `rest` has any WHERE and LIMIT."""

    @abc.abstractmethod
    def apply(self, edits: Edits) -> list[Effect]:
        """Make the edits, with triggers and foreign keys acting, and say what else was written."""

    @abc.abstractmethod
    def declaration(self, field: pa.Field, is_key: bool = False) -> str:
        """A new column's name and type."""

    @abc.abstractmethod
    def index(self, name: Name, column: str, rows: pa.Table, is_key: bool) -> str:
        """The statement that indexes a column."""

    @abc.abstractmethod
    def _columns_to_fetch(self, relation: Relation, context: Context) -> list[Column]: ...

    @abc.abstractmethod
    def among(self, name: Name, column: str, texts: Sequence[str]) -> str:
        """A condition that holds for the rows with one of those texts in the column."""
