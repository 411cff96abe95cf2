"""Changes to a table's rows, as deletes, updates and inserts by key, in an order that works."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask, Rows
from forebear.storage import cells
from forebear.storage.context import shown
from forebear.storage.relational.catalog import Column
from forebear.storage.relational.snapshot import Snapshot
from forebear.storage.relational.temporary_values import temporary_values


class Step(NamedTuple):
    """One statement for many rows. `cells` has the stored forms of `key`, then of `columns`."""

    action: Literal["delete", "update", "insert"]
    key: list[Column]
    columns: list[Column]
    cells: list[pa.Array]
    # Rows from each of these places on must be written after those before it.
    breaks: Sequence[int] = ()


@dataclass(frozen=True)
class Edits:
    """Columns are known by their places in `before`, and cells are in their stored forms."""

    before: Snapshot
    # For each column that changes: which rows do, and their new cells.
    changes: Mapping[int, tuple[Rows, pa.Array]]
    dropped: Rows
    added: Mapping[int, pa.Array]
    # The columns that hold the hierarchy, which nothing else may alter.
    involved: Collection[int]
    # Those of them that hold text, even where it looks like a number.
    texts: Collection[int] = ()
    depths: Words | None = None

    @functools.cached_property
    def kept(self) -> Rows:
        return np.delete(np.arange(len(self.before)), self.dropped)

    @property
    def added_count(self) -> int:
        return max(map(len, self.added.values()), default=0)

    @property
    def actions(self) -> list[str]:
        sizes = {
            "delete": len(self.dropped),
            "update": len(self.changes),
            "insert": self.added_count,
        }
        return [action for action, size in sizes.items() if size]

    @functools.cached_property
    def final(self) -> list[pa.Array]:
        """Each column as it should be, for the rows as they were read."""
        return [
            cells.replaced(old, *self.changes[place]) if place in self.changes else old
            for place, old in enumerate(self.before.stored)
        ]

    def planned(self, column: int) -> Mask:
        found = np.zeros(len(self.before), np.bool_)
        if column in self.changes:
            found[self.changes[column][0]] = True
        return found

    def _writable(self, places: Iterable[int]) -> list[int]:
        """The database works out a generated column, and reading back shows if it is right."""
        return [place for place in places if not self.before.columns[place].is_generated]

    def _columns(self, places: Iterable[int]) -> list[Column]:
        return [self.before.columns[place] for place in places]

    @functools.cached_property
    def key(self) -> list[int]:
        """One with a part that stays and still tells rows apart, as a closure table's pair does."""
        before = self.before
        keys = [[before.places[part] for part in key] for key in before.relation.keys]
        if before.relation.rowid:
            return keys[0]
        keys = [key for key in keys if _tell_apart([before.stored[part] for part in key])]
        if not keys:
            raise before.refusal("the table has no primary key, or other key that tells rows apart")
        for key in sorted(keys, key=lambda key: not self.changes.keys().isdisjoint(key)):
            steady = [arrow.take(before.stored[x], self.kept) for x in key if x not in self.changes]
            if len(steady) == len(key) or (steady and _tell_apart(steady)):
                return key
        name = shown(before.columns[min(self.changes.keys() & keys[0])].name)
        raise before.refusal(f"the column to rebuild, {name}, is the table's only key")

    @functools.cached_property
    def temporary(self) -> tuple[Mask, dict[int, pa.Array]]:
        """The rows whose old values others are to take, and by column what they hold meanwhile."""
        movable = {c: self.planned(c) for c in self._writable(self.changes) if c not in self.key}
        return temporary_values(self.before, self.final, movable, self.texts)

    @property
    def has_temporary_values(self) -> bool:
        return bool(self.temporary[1])

    def steps(self) -> list[Step]:
        return [*self.making_room(), *self.writing()]

    def making_room(self) -> Iterator[Step]:
        """A unique index is checked row by row, so rows in others' way first go or step aside."""
        if len(self.dropped):
            keys = [arrow.take(self.before.stored[part], self.dropped) for part in self.key]
            yield Step("delete", self._columns(self.key), [], keys)
        aside, values = self.temporary
        if values:
            rows, new = np.flatnonzero(aside), list(self.final)
            for column, texts in values.items():
                new[column] = cells.replaced(new[column], rows, texts)
            written = {column: aside & self.planned(column) for column in self.changes}
            yield from self._updates(written | dict.fromkeys(values, aside), new)

    def writing(self) -> Iterator[Step]:
        aside, values = self.temporary
        written = {c: np.where(aside, c in values, self.planned(c)) for c in self.changes}
        yield from self._updates(written, self.final)
        if self.added_count:
            given = self._writable(self.added)
            yield Step("insert", [], self._columns(given), [self.added[each] for each in given])

    def _updates(self, written: Mapping[int, Mask], new: Sequence[pa.Array]) -> Iterator[Step]:
        """Each row gets just the cells that change in it. For triggers, parents come first."""
        columns, before = self._writable(written), self.before
        patterns = np.zeros(len(before), np.int64)
        for column in columns:
            patterns = 2 * patterns + written[column]
            if patterns.max() >= 2**62:
                patterns = np.searchsorted(np.union1d(patterns, [0]), patterns)
        if not len(rows := np.flatnonzero(patterns)):
            return
        depths = self.depths if before.relation.may_have_triggers else None
        depths = np.zeros(len(before), np.int64) if depths is None else depths
        rows = rows[np.lexsort((patterns[rows], depths[rows]))]
        key = [part for part in self.key if part not in self.changes]
        for run in np.split(rows, np.flatnonzero(np.diff(patterns[rows])) + 1):
            own = [column for column in columns if written[column][run[0]]]
            taken = [arrow.take(new[column], run) for column in (*key, *own)]
            breaks = (np.flatnonzero(np.diff(depths[run])) + 1).tolist()
            yield Step("update", self._columns(key), self._columns(own), taken, breaks)


def _tell_apart(key: Sequence[pa.Array]) -> bool:
    """A unique index lets NULL repeat, and does not reach the tables that inherit from its own."""
    whole = cells.joined(*key, separator="\0")
    return not whole.null_count and len(pc.unique(whole)) == len(whole)
