"""The steps of every write: write aside, read back and compare, and only then publish."""

import abc
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Mask, Rows
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.plan import Plan
from forebear.storage.table import Table

Content = TypeVar("Content")


class Target(abc.ABC, Generic[Content]):
    """What a command writes to. Whatever opens it discards all that has not been published."""

    @abc.abstractmethod
    def write(self, content: Content, /) -> None:
        """Where nobody else sees it yet: in memory, a scratch file or a transaction."""

    @abc.abstractmethod
    def read_back(self, content: Content, /) -> Table | None:
        """Raise unless what was planned is stored as planned, and all else is as it was.

        Compare what is stored, in its own types, and by other means than `write` used.
        Return the stored table if it may differ from the planned one, as after a trigger.
        """

    @abc.abstractmethod
    def publish(self) -> None:
        """Not called in a dry run. It may be called with nothing written."""

    def stage(self, content: Content, audit: Callable[[Table], None] | None = None) -> None:
        """Every step but publishing. The content has passed its own audit or certificate."""
        self.write(content)
        stored = self.read_back(content)
        is_as_planned = isinstance(content, Plan) and stored is content.result
        if audit and stored is not None and not is_as_planned:
            audit(stored)


class Container(Target[Plan]):
    """One table, open for one repair. It knows the key of each row of `table`."""

    table: Table

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        """For the record of changes: the text that was stored, with null where that was."""
        return arrow.take(self.table.text(column), rows)

    def new_blank(self, plan: Plan, column: int) -> str | None:
        """What a blank is written as: None or "", as the column's other blanks are."""
        return "" if self.spells_blank_empty(plan, column) else None

    def spells_blank_empty(self, plan: Plan, column: int) -> bool | None:
        """None if the column has no blank to tell by."""
        if not len(blanks := np.flatnonzero(~cells.filled(self.table.text(column)))):
            return None
        is_empty = arrow.flags(self.old_cells(column, blanks).is_valid())
        right = is_empty[~plan.planned(column)[blanks]]
        # Among stale cells, a null may be one that was never filled in, but "" is no accident.
        return bool(right.mean() >= 0.5 if len(right) else is_empty.any())

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        """For that record: text that finds each row. Added rows count on from the last one read."""
        return cells.numerals(rows + 1 - len(plan.dropped) * (rows >= len(self.table)))


def nulled(texts: pa.Array, is_null: Mask) -> pa.Array:
    return cells.where(is_null, pa.nulls(len(texts), texts.type), texts)


def not_kept(table: Table, what: str, row: int | None = None) -> ForebearError:
    place = None if row is None else table.row_name(int(row))
    return table.context.error(f"{what}, so nothing was written", place)


def altered(table: Table, column: int, row: int | None = None) -> ForebearError:
    """Of a cell that was to stay."""
    return not_kept(table, f"column {table.heading(column)} would not be kept as it is", row)


def require_as_planned(plan: Plan, stored: Table, columns: Iterable[int] | None = None) -> Table:
    """`stored`, whose rows are in the order of `plan.result`, must read as that does.

    Only those `columns` are compared, if the others have been compared in another way.
    """
    result = plan.result
    if stored.names != result.names:
        raise not_kept(result, "the headings would not be kept as they are")
    if len(stored) != len(result):
        raise not_kept(result, f"the table would have {len(stored):,} rows, not {len(result):,}")
    for column in range(len(result.names)) if columns is None else columns:
        if result.is_text(column):
            if not stored.is_text(column):
                raise altered(result, column)
            require_texts(result, column, stored.text(column), result.text(column))
    return result


def require_texts(table: Table, column: int, stored: pa.Array, wanted: pa.Array) -> None:
    if not stored.equals(wanted):
        row = int(np.argmin(cells.equal(stored, wanted)))
        held = f"{cells.quoted(stored, row)} in place of {cells.quoted(wanted, row)}"
        raise not_kept(table, f"column {table.heading(column)} would hold {held}", row)
