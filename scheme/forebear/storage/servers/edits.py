"""A plan as SQL statements, which serve a transaction and a script alike."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.storage import cells
from forebear.storage.container import not_kept, nulled
from forebear.storage.context import shown
from forebear.storage.plan import Plan
from forebear.storage.servers.catalog import Column, Reference
from forebear.storage.servers.reading import Snapshot
from forebear.storage.servers.syntax import Row, State, Syntax
from forebear.storage.servers.temporary_values import spare_cells


class Edits:
    """Columns are known by their places in the plan. `final` has the cells of the rows as read."""

    def __init__(
        self, syntax: Syntax, before: Snapshot, plan: Plan, blank: Callable[[int], str | None]
    ) -> None:
        self._syntax, self._before, self._plan = syntax, before, plan

        def as_stored(column: int, texts: pa.Array) -> pa.Array:
            texts = _as_printed(before.columns[column], before.stored[column], texts)
            is_blank = arrow.among(texts, [""])
            return nulled(texts, is_blank) if is_blank.any() and blank(column) is None else texts

        self.final = list(before.stored)
        for change in plan.changes:
            new = as_stored(change.column, change.texts)
            self.final[change.column] = cells.replaced(self.final[change.column], change.rows, new)
        self.added = {column: as_stored(column, texts) for column, texts in plan.added.items()}
        # The server works out a generated column, and reading back shows if it is as planned.
        self._written = self._stored_ones(change.column for change in plan.changes)
        self.whole_key, self.key = self._choose_key()

    def _stored_ones(self, columns: Iterable[int]) -> list[int]:
        return [each for each in columns if not self._before.columns[each].is_generated]

    def _columns(self, places: Iterable[int]) -> list[Column]:
        return [self._before.columns[place] for place in places]

    def _choose_key(self) -> tuple[list[int], list[int]]:
        """A key of the table's, and the part that stays, as a closure table's pair does."""
        before, plan = self._before, self._plan
        names = [column.name for column in before.columns]
        keys = [[*map(names.index, key)] for key in before.table.keys if {*key} <= {*names}]
        keys = [key for key in keys if _tells_apart([before.stored[part] for part in key])]
        if not keys:
            raise not_kept(
                plan.table, "the table has no primary key, or other key that tells its rows apart"
            )
        changed = {change.column for change in plan.changes}
        for key in sorted(keys, key=lambda key: not changed.isdisjoint(key)):
            steady = [part for part in key if part not in changed]
            kept = [arrow.take(before.stored[part], plan.kept) for part in steady]
            if steady == key or (steady and _tells_apart(kept)):
                return key, steady
        rebuilt = plan.table.heading(*changed.intersection(keys[0]))
        raise not_kept(plan.table, f"the column to rebuild, {rebuilt}, is the table's only key")

    def check_references(self, references: Iterable[Reference]) -> None:
        """The server itself refuses to leave a reference dangling. These it would allow."""
        changed = {each.name for each in self._columns(c.column for c in self._plan.changes)}
        for each in references:
            rules = [each.on_update] if each.column in changed else []
            rules = [rule for rule in rules if rule != "CASCADE"]
            rules += [each.on_delete] if len(self._plan.dropped) else []
            for rule in {*rules} - {"NO ACTION", "RESTRICT"}:
                raise not_kept(
                    self._plan.table,
                    f"the table {shown(each.table)} refers to column {shown(each.column)} by a "
                    f"foreign key ({rule}), and its rows could be lost or point elsewhere",
                )

    def deletes(self) -> Iterator[str]:
        key = self.whole_key
        rows = as_rows([self._before.stored[part] for part in key], self._plan.dropped)
        return self._syntax.delete(self._before.table, self._columns(key), rows)

    def updates(self) -> Iterator[str]:
        """A server checks a unique index row by row, so rows in others' way first step aside."""
        plan = self._plan
        movable = [column for column in self._written if column not in self.whole_key]
        aside, spares = spare_cells(self._before, self.final, plan, movable)
        # Each row gets just the cells that change in it.
        patterns = np.zeros(len(plan.table), np.int64 if len(self._written) < 63 else object)
        for bit, column in enumerate(self._written):
            patterns[plan.planned(column)] |= 1 << bit

        def of(rows: Rows, instead: dict[int, pa.Array]) -> Iterator[str]:
            for pattern in np.unique(patterns[rows]).tolist():
                places = np.flatnonzero(patterns[rows] == pattern)
                own = {c for bit, c in enumerate(self._written) if pattern >> bit & 1}
                new = {c: arrow.take(self.final[c], rows[places]) for c in sorted(own)}
                new |= {c: arrow.take(texts, places) for c, texts in instead.items()}
                yield from self._update(rows[places], new)

        yield from of(aside, spares)
        yield from of(np.setdiff1d(np.flatnonzero(patterns), aside), {})
        yield from self._update(aside, {c: arrow.take(self.final[c], aside) for c in spares})

    def _update(self, rows: Rows, new: dict[int, pa.Array]) -> Iterator[str]:
        key = [arrow.take(self._before.stored[part], rows) for part in self.key]
        return self._syntax.update(
            self._before.table,
            self._columns(self.key),
            self._columns(new),
            as_rows([*key, *new.values()]),
        )

    def inserts(self) -> Iterator[str]:
        given = self._stored_ones(self.added)
        rows = as_rows([self.added[column] for column in given])
        return self._syntax.insert(self._before.table, self._columns(given), rows)

    @functools.cached_property
    def expected(self) -> dict[int, pa.Array]:
        """Each column as it should be, in the order of `plan.result`; less any that is derived.

        An added row's cell that is left to its default is null here.
        """
        plan, unknown = self._plan, pa.nulls(self._plan.added_count, arrow.TEXT)
        return {
            place: pa.concat_arrays([arrow.take(texts, plan.kept), self.added.get(place, unknown)])
            for place, texts in enumerate(self.final)
            if not self._before.columns[place].is_generated or plan.change_of(place)
        }

    def states(self, guarded: Sequence[int]) -> tuple[State, State]:
        """Of those columns, before and after."""
        known = [c for c in guarded if c in self.expected and (c in self.added or not self.added)]
        return (
            State.of(self._columns(guarded), as_rows([self._before.stored[c] for c in guarded])),
            State.of(self._columns(known), as_rows([self.expected[c] for c in known])),
        )


def _as_printed(column: Column, old: pa.Array, texts: pa.Array) -> pa.Array:
    """New cells as the server will give them back, where the old ones may not have shown how."""
    if column.decimals:
        return pc.replace_substring_regex(texts, r"^(-?\d+)$", rf"\1.{'0' * column.decimals}")
    is_unfilled = arrow.among(old.drop_null(), ["[]"]).all()
    if is_unfilled and column.kind == "list":
        return pc.replace_substring_regex(texts, r"[^][,]+", r'"\0"')
    if is_unfilled and column.declared in ("json", "jsonb"):
        return pc.replace_substring(texts, ",", ", ")
    return texts


def as_rows(columns: Sequence[pa.Array], rows: Rows | None = None) -> list[Row]:
    chosen = columns if rows is None else [arrow.take(each, rows) for each in columns]
    return list(zip(*(each.to_pylist() for each in chosen), strict=True))


def _tells_apart(key: Sequence[pa.Array]) -> bool:
    """A unique index lets NULL repeat, and does not reach the tables that inherit from its own."""
    if any(part.null_count for part in key):
        return False
    whole = cells.joined(*key, separator="\0")
    return len(pc.unique(whole)) == len(whole)
