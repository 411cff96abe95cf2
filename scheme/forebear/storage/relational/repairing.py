"""Edit a table in one transaction, read it back, and refuse what went outside the plan."""

import dataclasses
import time
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Rows
from forebear.storage import cells
from forebear.storage.container import Container
from forebear.storage.context import counted, shown
from forebear.storage.plan import Change, Plan
from forebear.storage.relational.database import Database
from forebear.storage.relational.edits import Edits, Effect, differ
from forebear.storage.relational.snapshot import Name, Snapshot
from forebear.storage.table import Table

_WHY = "by its type, a trigger or a foreign key"
_DAY = 86_400


class Transaction(Container):
    def __init__(self, database: Database, name: Name, side_effects: bool) -> None:
        database.writable(name)
        self._database, self._side_effects = database, side_effects
        self._before = database.snapshot(name, database.context_of(name))
        self.table = self._before.as_table()

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return self._before.text(column, arrow.take(self._before.stored[column], rows))

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return super().new_blank(plan, column) if self._before.columns[column].is_nullable else ""

    def _stored_cells(self, plan: Plan, change: Change) -> pa.Array:
        texts = self.texts_to_write(plan, change)
        return self._before.stored_form(change.column, texts, change.is_text)

    def _edits_for(self, plan: Plan) -> Edits:
        before, changed, allowed = self._before, {}, self._side_effects
        for each in plan.changes:
            new = self._stored_cells(plan, each)
            changed[each.column] = cells.replaced(before.stored[each.column], each.rows, new)
        added = {column: self._stored_cells(plan, plan.addition(column)) for column in plan.added}
        ids = () if plan.id_column is None else (plan.id_column,)
        involved = {*plan.involved, *plan.reference, *plan.written_columns, *ids}
        texts = {each.column for each in plan.changes if each.is_text}
        return Edits(before, changed, plan.dropped, added, involved, texts, allowed, plan.depths)

    def write(self, plan: Plan) -> None:
        self._edits, relation = self._edits_for(plan), self._before.relation
        changing = [x.name for x in relation.columns if x.is_generated]
        changing += [relation.names[column] for column in plan.written_columns]
        with self._database.keeping_dependents(relation.name, None if plan.resizes else changing):
            self._effects = self._database.apply(self._edits)

    def read_back(self, plan: Plan) -> Table | None:
        now = read_back(self._database, self._edits, self._effects)
        if self._effects or plan.resizes or any(column.is_generated for column in now.columns):
            return dataclasses.replace(now, context=plan.result.context).as_table()
        return None

    def publish(self) -> None:
        self._database.commit()

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        """SQL conditions on the key; for an added row, on the cells that it is given."""
        before, edits = self._before, self._edits_for(plan)

        def conditions(stored: Mapping[int, pa.Array], rows: Rows) -> pa.Array:
            taken = ((before.columns[x], arrow.take(each, rows)) for x, each in stored.items())
            parts = [before.dialect.equations(*each) for each in taken]
            return cells.joined(*parts, separator=" AND ") if parts else arrow.from_strings([])

        distinct, places = np.unique(rows, return_inverse=True)
        old, new = np.split(distinct, [np.searchsorted(distinct, len(before))])
        key = {part: before.stored[part] for part in edits.key}
        found = [conditions(key, old), conditions(edits.added, new - len(before))]
        return arrow.take(pa.concat_arrays(found), places)


def read_back(database: Database, edits: Edits, effects: list[Effect]) -> Snapshot:
    """The table as it is now: the rows that stayed, and then those that were added."""
    before = edits.before
    stored = database.fetch(before.relation, before.columns, before.context)
    if (np.diff(order := _matched(edits, stored)) < 0).any():
        stored = [arrow.take(each, order) for each in stored]
    own = [each for place, now in enumerate(stored) for each in _compared(edits, place, now)]
    edits.judge(effects + own)
    return dataclasses.replace(before, stored=stored)


def _matched(edits: Edits, stored: Sequence[pa.Array]) -> Rows:
    """Where each row is now. A new one is known by the cells that it was given."""
    before, count, old = edits.before, len(stored[0]), edits.kept
    if len(old):
        keys = [arrow.take(edits.final[part], old) for part in edits.key]
        old = _places(keys, [stored[part] for part in edits.key])
    for row in edits.kept[old < 0][:1]:
        raise before.refusal(f"this row would be lost, {_WHY}", row)
    if count != (wanted := len(old) + edits.added_count):
        raise before.refusal(f"the table would have {count:,} rows, not {wanted:,}, {_WHY}")
    if not len(new := np.delete(np.arange(count), old)):
        return old
    found = (arrow.take(stored[x], new) if len(old) else stored[x] for x in edits.added)
    sides = (list(map(before.text, edits.added, side)) for side in (edits.added.values(), found))
    places = _places(*sides)
    # Any that are not found are paired in order, so that a message can show what differs.
    unclaimed = np.delete(np.arange(len(new)), places[places >= 0])
    places[places < 0] = unclaimed[: (places < 0).sum()]
    return np.concatenate([old, new[places]])


def _places(wanted: Sequence[pa.Array], found: Sequence[pa.Array]) -> Rows:
    if all(x.equals(y[: len(x)]) for x, y in zip(wanted, found, strict=True)):
        return np.arange(len(wanted[0]))
    sides = (cells.joined(*map(arrow.or_blank, side), separator="\0") for side in (wanted, found))
    return cells.rows_of(next(sides), next(sides), -1)


def _compared(edits: Edits, place: int, now: pa.Array) -> Iterator[Effect]:
    before, kept, wanted = edits.before, edits.kept, edits.result(place)
    column, name = before.columns[place], shown(before.columns[place].name)
    if (now := now[: len(wanted)]).equals(wanted):
        return
    rows = np.flatnonzero(differ(now, wanted))
    planned = np.ones(len(wanted), np.bool_)
    planned[: len(kept)] = edits.planned[place][kept] if place in edits.planned else False
    found, meant = (before.text(place, arrow.take(each, rows)) for each in (now, wanted))
    # SQLite may give a new cell its column's type. That is no harm if it still reads the same.
    is_altered = differ(found, meant) | (column.kind == "other")
    is_fixed = place in edits.involved and not column.is_generated
    for at in np.flatnonzero(np.where(planned[rows], is_altered, is_fixed))[:1].tolist():
        one, other = (shown(x[at].as_py()) if x[at].is_valid else "NULL" for x in (found, meant))
        held = "a value of another type" if one == other else f"{one} in place of {other}"
        why = "as it is generated" if column.is_generated else _WHY
        row = kept[rows[at]] if rows[at] < len(kept) else None
        raise before.refusal(f"column {name} would hold {held}, {why}", row)
    if column.is_generated or not len(others := np.flatnonzero(~planned[rows])):
        return
    is_edited = np.any([each[kept[rows[others]]] for each in edits.planned.values()], axis=0)
    if is_edited.all() and (
        column.kind == "time" or _are_times(arrow.or_blank(arrow.take(found, others)))
    ):
        before.context.notices.append(f"a trigger has set the time in {name}")
    else:
        yield Effect(f"column {name} would change too ({counted(len(others), 'row')})", True)


def _are_times(texts: pa.Array) -> bool:
    """SQLite has no type for them: dates, or today's seconds or milliseconds since 1970."""
    numbers, now = cells.integers(texts)[0], time.time()
    is_today = (abs(numbers - now) < _DAY) | (abs(numbers / 1000 - now) < _DAY)
    return bool((is_today | arrow.matching(texts, r"^\d{4}-\d\d-\d\d([ T][-+\d:.Z]+)?$")).all())
