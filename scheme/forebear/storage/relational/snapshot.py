"""A table as its database describes and stores it.

A cell's *stored form* is text that tells any two values apart, or null for NULL.
"""

import abc
import dataclasses
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.context import Context, shown
from forebear.storage.table import Table, counted_row

# An "array" is of integers or UUIDs, and is read as {1,2}. A "list" is of text: ["a","b c"].
# In SQLite the kind is the column's affinity, and "other" if it has none.
Kind = Literal["integer", "number", "text", "ltree", "array", "list", "binary", "time", "other"]
_EMPTY = {"array": "{}", "list": "[]"}
_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+'


class Name(NamedTuple):
    schema: str
    table: str
    is_visible: bool = True  # It is found without its schema.
    is_view: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        """`table` or `schema.table`, where either part may be quoted."""
        if (found := re.fullmatch(rf"(?:({_PART})\.)?({_PART})", text)) is None:
            return cls("", text)
        schema, table = (
            part[1:-1].replace(2 * part[0], part[0]) if part.startswith(('"', "`")) else part
            for part in found.groups("")
        )
        return cls(schema, table, not schema)

    def __str__(self) -> str:
        """Text by which `Database.find` finds this table again."""
        return self.table if self.is_visible else f"{_quoted(self.schema)}.{_quoted(self.table)}"


def _quoted(part: str) -> str:
    """Only where `Name.parse` would misread it."""
    return '"' + part.replace('"', '""') + '"' if re.search('[."`]', part) else part


class Column(NamedTuple):
    name: str
    kind: Kind = "text"
    declared: str = ""
    is_nullable: bool = True
    is_generated: bool = False
    is_serial: bool = False  # The database numbers it in a new row.
    is_stamped: bool = False  # MySQL's ON UPDATE CURRENT_TIMESTAMP.
    extent: Literal["whole", "digest", "none"] = "whole"  # How much of each cell is fetched.


class Relation(NamedTuple):
    """A table or a view. `columns` are those that the user may read."""

    name: Name
    columns: Sequence[Column]
    keys: Sequence[Sequence[str]] = ()  # The columns that find a row: first, the primary key's.
    unique: Sequence[Sequence[str | None]] = ()  # Of each unique index; None is an expression.
    indexed: Collection[str] = ()  # The columns that an index starts with.
    may_have_triggers: bool = True
    unwritable: str | None = None  # Why it cannot be changed in a transaction.
    rowid: Column | None = None  # SQLite's, where no column stands for it.

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def is_view(self) -> bool:
        return self.name.is_view

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


class Dialect(abc.ABC):
    """How an engine spells names and cells."""

    quote = "`"
    # Whether rows have an order of their own. If not, they are sorted and named by their key.
    keeps_order = False

    def identifier(self, name: str) -> str:
        return self.quote + name.replace(self.quote, 2 * self.quote) + self.quote

    def table(self, name: Name) -> str:
        return ".".join(self.identifier(part) for part in name[:2] if part)

    def listed(self, columns: Iterable[Column]) -> str:
        return ", ".join(self.identifier(column.name) for column in columns)

    def string(self, text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    def about(self, query: str, name: Name) -> str:
        """Put a table in a query of the catalog, in place of {table}."""
        return query.format(table=self.string(name.table))

    def equations(self, column: Column, stored: pa.Array) -> pa.Array:
        return cells.joined(f"{self.identifier(column.name)} = ", self.literals(column, stored))

    def text_of(self, column: Column, stored: pa.Array) -> pa.Array:
        return stored

    @abc.abstractmethod
    def literals(self, column: Column, stored: pa.Array) -> pa.Array:
        """SQL for each cell."""

    @abc.abstractmethod
    def stored_form(self, column: Column, old: pa.Array, new: pa.Array, is_text: bool) -> pa.Array:
        """What to write for the `new` texts, which the column should then give back."""


@dataclasses.dataclass
class Snapshot:
    """`stored` has the stored form of each of `columns`. A rowid comes last."""

    dialect: Dialect
    relation: Relation
    columns: Sequence[Column]
    stored: Sequence[pa.Array]
    context: Context

    def __post_init__(self) -> None:
        self.places = {column.name: place for place, column in enumerate(self.columns)}

    def __len__(self) -> int:
        return len(self.stored[0])

    def text(self, place: int, stored: pa.Array | None = None) -> pa.Array:
        """Of the whole column, or of other cells for it."""
        given = self.stored[place] if stored is None else stored
        return self.dialect.text_of(self.columns[place], given)

    def stored_form(self, place: int, texts: pa.Array, is_text: bool) -> pa.Array:
        return self.dialect.stored_form(self.columns[place], self.stored[place], texts, is_text)

    def sorted_by_key(self) -> Self:
        """Sorted here, where it is quick, and the same on every server and in every collation."""
        if not self.relation.keys:
            return self
        key = {}
        for place in (self.places[part] for part in self.relation.keys[0]):
            title, texts = str(place), self.stored[place]
            key[title] = texts
            if self.columns[place].kind == "integer":
                # MySQL's unsigned integers may not fit 64 signed bits.
                numbers, fit = cells.integers(arrow.or_blank(texts))
                key[title] = arrow.from_numpy(numbers) if fit.all() else pc.ascii_lpad(texts, 20)
        order = pc.sort_indices(pa.table(key), [(part, "ascending") for part in key])
        if (np.diff(arrow.integers(order)) > 0).all():
            return self
        return dataclasses.replace(self, stored=[each.take(order) for each in self.stored])

    def row_name(self, row: int) -> str:
        if self.dialect.keeps_order or not self.relation.keys:
            return counted_row(int(row))
        parts = [self.stored[self.places[x]][int(row)].as_py() or "" for x in self.relation.keys[0]]
        said = ", ".join(x if re.fullmatch(r"[\w-]{1,40}", x) else shown(x) for x in parts)
        return f"key ({said})" if len(parts) > 1 else f"key {said}"

    def refusal(self, what: str, row: int | None = None) -> ForebearError:
        place = None if row is None else self.row_name(row)
        return self.context.error(f"{what}, so nothing was written", place)

    def as_table(self) -> Table:
        columns = [column for column in self.columns if column != self.relation.rowid]
        texts, context = list(self.stored), self.context
        # A column that was never filled in does not show how a path is spelled, but its type does.
        for place, column in enumerate(columns):
            empty = _EMPTY.get("list" if "json" in column.declared else column.kind)
            is_dotted = column.kind == "ltree" and column.name == context.options.path
            if not (empty or is_dotted) or cells.filled(texts[place].drop_null()).any():
                continue
            if empty:
                texts[place] = pc.coalesce(texts[place], cells.scalar(empty))
            else:
                options = dataclasses.replace(context.options, step=context.options.step or ".")
                context = dataclasses.replace(context, options=options)
        names = [column.name for column in columns]
        table = Table(names, len(self), lambda at: self.text(at, texts[at]), self.row_name, context)
        table.sheet, table.has_exact_ids = str(self.relation.name), True
        table.serial = {place for place, column in enumerate(columns) if column.is_serial}
        return table
