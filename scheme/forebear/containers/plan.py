"""What is to change in a table: cells, and whole rows. A row is known by its position as read."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Mask, Rows
from forebear.readers.columns import Columns, counted_row
from forebear.readers.context import counted
from forebear.readers.hierarchies import cells


@dataclass(frozen=True)
class Change:
    """New text for some of a column's rows, which are in order. "" is a blank cell."""

    column: int
    rows: Rows
    texts: pa.Array
    # Paths and names are text even where they look like numbers.
    is_text: bool = False


@dataclass(frozen=True)
class Plan:
    """`changes` are in the order of their columns, and touch no row that is `dropped`.

    `added` has the new rows' cells by column. A column that it lacks gets its default.
    """

    table: Columns
    changes: list[Change] = field(default_factory=list)
    dropped: Rows = field(default_factory=lambda: np.empty(0, np.intp))
    added: dict[int, pa.Array] = field(default_factory=dict)
    id_column: int | None = None

    @property
    def added_count(self) -> int:
        return max(map(len, self.added.values()), default=0)

    @property
    def resizes(self) -> bool:
        return bool(len(self.dropped) or self.added_count)

    @property
    def changes_nothing(self) -> bool:
        return not self.changes and not self.resizes

    @functools.cached_property
    def changed_rows(self) -> Rows:
        changed = np.zeros(len(self.table), np.bool_)
        for change in self.changes:
            changed[change.rows] = True
        return np.flatnonzero(changed)

    @functools.cached_property
    def kept(self) -> Rows:
        """The rows that stay. In `result` they come first, and then those that are added."""
        return np.delete(np.arange(len(self.table)), self.dropped)

    def change_of(self, column: int) -> Change | None:
        return next((change for change in self.changes if change.column == column), None)

    def planned(self, column: int) -> Mask:
        """Which rows, as read, get a new cell in that column."""
        found = np.zeros(len(self.table), np.bool_)
        if change := self.change_of(column):
            found[change.rows] = True
        return found

    @functools.cached_property
    def result(self) -> Columns:
        """The table as it should read afterwards."""
        table = self.table
        edited = table.with_cells(
            {
                change.column: cells.replaced(table.text(change.column), change.rows, change.texts)
                for change in self.changes
            }
        )
        if not self.resizes:
            return edited

        def fetch(column: int) -> pa.Array:
            if not table.is_text(column):
                raise ValueError("it holds something else")
            new = self.added.get(column) or pa.repeat(cells.scalar(""), self.added_count)
            return pa.concat_arrays([arrow.take(edited.text(column), self.kept), new])

        def row_name(row: int) -> str:
            is_old = row < len(self.kept)
            return table.row_name(int(self.kept[row])) if is_old else f"new {counted_row(row)}"

        count = len(self.kept) + self.added_count
        return Columns(table.names, count, fetch, row_name, edited.context)

    def summary(self, *, done: bool = True) -> str:
        tense = "" if done else "would be "
        said = f"{counted(len(self.changed_rows), 'row')} {tense}changed, of {len(self.table):,}"
        if self.changes:
            said += f", in {self.table.heading(*(change.column for change in self.changes))}"
        if self.resizes:
            said += f"; {self.added_count:,} {tense}added and {len(self.dropped):,} removed"
        return said

    def __str__(self) -> str:
        return self.summary()
