"""Changes to a table's rows, as deletes, updates and inserts by key, in an order that works."""

import functools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask, Rows, Words
from forebear.storage import cells
from forebear.storage.context import counted, shown
from forebear.storage.relational.snapshot import Column, Snapshot
from forebear.storage.relational.temporary_values import temporary_values


class Step(NamedTuple):
    """One statement for many rows. `cells` has the stored forms of `key`, then of `columns`."""

    action: Literal["delete", "update", "insert"]
    key: list[Column]
    columns: list[Column]
    cells: list[pa.Array]
    breaks: Sequence[int] = ()  # Rows from each of these on are written after those before it.


class Effect(NamedTuple):
    """A write outside the plan. One by a trigger may keep a value that a cascade would pass on."""

    what: str
    by_trigger: bool

    @classmethod
    def on(cls, table: str, counts: Iterable[int], by_trigger: bool) -> Self:
        pairs = zip(counts, ("inserted", "updated", "deleted"), strict=False)
        said = ", ".join(f"{counted(count, 'row')} {verb}" for count, verb in pairs if count > 0)
        return cls(f"the table {shown(table)} would change too ({said or 'uncounted'})", by_trigger)


@dataclass
class Edits:
    """Columns are known by their places in `before`, and cells are in their stored forms."""

    before: Snapshot
    changed: Mapping[int, pa.Array]  # Each column that changes, whole.
    dropped: Rows
    added: Mapping[int, pa.Array]
    involved: Collection[int]  # The columns that hold the hierarchy, which nothing else may alter.
    texts: Collection[int]  # Those of them that hold text, even where it looks like a number.
    side_effects: bool  # Whether they are allowed.
    depths: Words | None = None
    inserts_first: bool = False  # As a foreign key needs, where rows get new parents.

    def __post_init__(self) -> None:
        old = self.before.stored
        self.kept = np.delete(np.arange(len(self.before)), self.dropped)
        self.added_count = max(map(len, self.added.values()), default=0)
        self.final = [self.changed.get(place, each) for place, each in enumerate(old)]
        self.planned = {place: differ(old[place], new) for place, new in self.changed.items()}

    def result(self, place: int) -> pa.Array:
        """The column as it should be: for the rows that stay, then any new ones that set it."""
        kept = arrow.take(self.final[place], self.kept) if len(self.dropped) else self.final[place]
        return pa.concat_arrays([kept, self.added[place]]) if place in self.added else kept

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
        for key in sorted(keys, key=lambda key: not self.changed.keys().isdisjoint(key)):
            steady = [arrow.take(before.stored[x], self.kept) for x in key if x not in self.changed]
            if len(steady) == len(key) or (steady and _tell_apart(steady)):
                return key
        name = shown(before.columns[min(self.changed.keys() & keys[0])].name)
        raise before.refusal(f"the column to rebuild, {name}, is the table's only key")

    @functools.cached_property
    def _temporary(self) -> tuple[Mask, dict[int, pa.Array]]:
        movable = {x: self.planned[x] for x in self._writable(self.changed) if x not in self.key}
        return temporary_values(self.before, self.final, movable, self.texts)

    @property
    def has_temporary_values(self) -> bool:
        return bool(self._temporary[1])

    def steps(self) -> list[Step]:
        if self.inserts_first:
            return [*self.inserts(), *self.making_room(), *self.updates(), *self.deletes()]
        return [*self.deletes(), *self.making_room(), *self.updates(), *self.inserts()]

    def deletes(self) -> Iterator[Step]:
        if len(self.dropped):
            keys = [arrow.take(self.before.stored[part], self.dropped) for part in self.key]
            yield Step("delete", self._columns(self.key), [], keys)

    def inserts(self) -> Iterator[Step]:
        if self.added_count:
            given = self._writable(self.added)
            yield Step("insert", [], self._columns(given), [self.added[each] for each in given])

    def making_room(self) -> Iterator[Step]:
        """A unique index is checked row by row, so rows in others' way get temporary values."""
        aside, values = self._temporary
        written = {x: aside & (rows | (x in values)) for x, rows in self.planned.items()}
        return self._updates(written, [values.get(*each) for each in enumerate(self.final)])

    def updates(self) -> Iterator[Step]:
        aside, values = self._temporary
        written = {x: np.where(aside, x in values, rows) for x, rows in self.planned.items()}
        return self._updates(written, self.final)

    def _updates(self, written: Mapping[int, Mask], new: Sequence[pa.Array]) -> Iterator[Step]:
        """Each row gets just the cells that change in it. For triggers, parents come first."""
        columns = self._writable(written)
        masks = np.array([written[column] for column in columns])
        if not len(rows := np.flatnonzero(masks.any(axis=0))):
            return
        depths = self.depths if self.before.relation.may_have_triggers else None
        depths = np.zeros(len(self.before), np.int64) if depths is None else depths
        rows = rows[np.lexsort((*masks[:, rows], depths[rows]))]
        key = [part for part in self.key if part not in self.changed]
        for run in np.split(rows, np.flatnonzero(np.diff(masks[:, rows]).any(axis=0)) + 1):
            own = [column for column in columns if written[column][run[0]]]
            taken = [arrow.take(new[column], run) for column in (*key, *own)]
            breaks = (np.flatnonzero(np.diff(depths[run])) + 1).tolist()
            yield Step("update", self._columns(key), self._columns(own), taken, breaks)

    def _writable(self, places: Iterable[int]) -> list[int]:
        """The database works out a generated column, and reading back shows if it is right."""
        return [place for place in places if not self.before.columns[place].is_generated]

    def _columns(self, places: Iterable[int]) -> list[Column]:
        return [self.before.columns[place] for place in places]

    def judge(self, effects: Sequence[Effect]) -> None:
        """Refuse the side effects, ask about them, or note that they were allowed."""
        context, said = self.before.context, "; ".join(effect.what for effect in effects)
        if self.has_temporary_values and any(effect.by_trigger for effect in effects):
            raise self.before.refusal(
                "rows must trade values under a unique index, and a trigger could keep the "
                f"temporary values that this takes ({said}). Drop the index or the trigger for the "
                "time being; as it is, that cannot be done safely"
            )
        if effects and not self.side_effects:
            doubt = f"{said}, so nothing was written. To allow that:"
            raise context.ask(doubt, {"side_effects": True})
        if effects:
            context.notices.append(f"as allowed, {said.replace('would change', 'changes')}")


def differ(some: pa.Array, others: pa.Array) -> Mask:
    """NULL differs from any text, and not from NULL."""
    is_one_null = arrow.flags(pc.xor(some.is_null(), others.is_null()))
    return is_one_null | ~cells.equal(arrow.or_blank(some), arrow.or_blank(others))


def _tell_apart(key: Sequence[pa.Array]) -> bool:
    """A unique index lets NULL repeat, and does not reach the tables that inherit from its own."""
    whole = cells.joined(*key, separator="\0")
    return not whole.null_count and len(pc.unique(whole)) == len(whole)
