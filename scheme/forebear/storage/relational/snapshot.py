"""A table's cells as its database stores them, and their text."""

from __future__ import annotations

import abc
import dataclasses
import functools
import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.context import Context, shown
from forebear.storage.relational.catalog import Column, Name, Relation
from forebear.storage.table import Table, counted_row

_EMPTY = {"array": "{}", "list": "[]"}


def filled(texts: pa.Array) -> pa.Array:
    """With "" for null."""
    return pc.coalesce(texts, cells.scalar("")) if texts.null_count else texts


class Spelling(abc.ABC):
    """How an engine spells names and cells.

    A cell's *stored form* is text that tells any two values apart, or null for NULL.
    """

    quote = "`"
    # Whether rows have an order of their own. If not, they are sorted and named by their key.
    keeps_order = False

    def identifier(self, name: str) -> str:
        return self.quote + name.replace(self.quote, 2 * self.quote) + self.quote

    def table(self, name: Name) -> str:
        return ".".join(self.identifier(part) for part in name[:2] if part)

    def equations(self, column: Column, stored: pa.Array) -> pa.Array:
        return cells.joined(f"{self.identifier(column.name)} = ", self.literals(column, stored))

    def text_of(self, column: Column, stored: pa.Array) -> pa.Array:
        return stored

    @abc.abstractmethod
    def literals(self, column: Column, stored: pa.Array) -> pa.Array:
        """SQL for each cell."""

    @abc.abstractmethod
    def stored_form(
        self, column: Column, old: pa.Array, texts: pa.Array, is_text: bool
    ) -> pa.Array:
        """What to write for `texts`, which the column should then give back."""


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """`stored` has the stored form of each of `columns`. A rowid comes last."""

    spelling: Spelling
    relation: Relation
    columns: Sequence[Column]
    stored: Sequence[pa.Array]
    context: Context

    def __len__(self) -> int:
        return len(self.stored[0])

    @functools.cached_property
    def places(self) -> dict[str, int]:
        return {column.name: place for place, column in enumerate(self.columns)}

    def text(self, place: int, stored: pa.Array | None = None) -> pa.Array:
        """Of the whole column, or of other cells for it."""
        given = self.stored[place] if stored is None else stored
        return self.spelling.text_of(self.columns[place], given)

    def row_name(self, row: int) -> str:
        if self.spelling.keeps_order or not self.relation.keys:
            return counted_row(row)
        parts = [self.stored[self.places[x]][row].as_py() or "" for x in self.relation.keys[0]]
        said = ", ".join(x if re.fullmatch(r"[\w-]{1,40}", x) else shown(x) for x in parts)
        return f"key ({said})" if len(parts) > 1 else f"key {said}"

    def refusal(self, what: str, row: int | None = None) -> ForebearError:
        place = None if row is None else self.row_name(int(row))
        return self.context.error(f"{what}, so nothing was written", place)

    def as_table(self) -> Table:
        columns = [column for column in self.columns if column != self.relation.rowid]
        texts, context = list(self.stored), self.context
        # A column that was never filled in does not show how a path is spelled, but its type does.
        for place, column in enumerate(columns):
            empty = _EMPTY.get("list" if "json" in column.declared else column.kind)
            is_dotted = column.kind == "ltree" and column.name == context.options.path
            if not (empty or is_dotted) or arrow.lengths(texts[place].drop_null()).any():
                continue
            if empty:
                texts[place] = pc.coalesce(texts[place], cells.scalar(empty))
            else:
                options = dataclasses.replace(context.options, step=context.options.step or ".")
                context = dataclasses.replace(context, options=options)
        table = Table(
            [column.name for column in columns],
            len(self),
            lambda place: self.text(place, texts[place]),
            lambda row: self.row_name(int(row)),
            context,
        )
        table.sheet = str(self.relation.name)
        table.serial = {place for place, column in enumerate(columns) if column.is_serial}
        return table
