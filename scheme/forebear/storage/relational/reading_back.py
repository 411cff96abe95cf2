"""Read a table back after its edits, and refuse whatever went outside them."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Mask, Rows
from forebear.storage import cells
from forebear.storage.context import counted, shown
from forebear.storage.relational.database import Database, Effect
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.snapshot import Snapshot, filled

_WHY = "by its type, a trigger or a foreign key"
_DAY = 86_400


def read_back(
    database: Database, edits: Edits, effects: list[Effect], side_effects: bool
) -> Snapshot:
    """The table as it is now: the rows that stayed, and then those that were added."""
    before = edits.before
    stored = database.fetch(before.relation, before.columns, before.context)
    if (order := _matched(edits, stored)) is not None:
        stored = [arrow.take(each, order) for each in stored]
    for column, now in enumerate(stored):
        effects = [*effects, *_compared(edits, column, now)]
    said = "; ".join(effect.what for effect in effects)
    if edits.has_temporary_values and any(effect.by_trigger for effect in effects):
        raise before.refusal(
            "rows must trade values under a unique index, and a trigger could keep the temporary "
            f"values that this takes ({said}). Drop the index or the trigger for the time being; "
            "as it is, that cannot be done safely"
        )
    if effects and not side_effects:
        raise before.context.ask(
            f"{said}, so nothing was written. To allow that:", {"side_effects": True}
        )
    if effects:
        before.context.notices.append(f"as allowed, {said.replace('would change', 'changes')}")
    return dataclasses.replace(before, stored=stored)


def _matched(edits: Edits, stored: Sequence[pa.Array]) -> Rows | None:
    """Where each row is now, if any has moved. A new one is known by the cells it was given."""
    before, count = edits.before, len(stored[0])
    old = np.empty(0, np.intp)
    if len(edits.kept):
        keys = [arrow.take(edits.final[part], edits.kept) for part in edits.key]
        old = _places(keys, [stored[part] for part in edits.key])
    for row in edits.kept[old < 0][:1]:
        raise before.refusal(f"this row would be lost, {_WHY}", row)
    if count != (wanted := len(old) + edits.added_count):
        raise before.refusal(f"the table would have {count:,} rows, not {wanted:,}, {_WHY}")
    new = np.delete(np.arange(count), old)
    if len(new):
        given = list(edits.added)
        places = _places(
            [before.text(c, edits.added[c]) for c in given],
            [before.text(c, arrow.take(stored[c], new) if len(old) else stored[c]) for c in given],
        )
        # Any that are not found are paired in order, so that a message can show what differs.
        places[places < 0] = np.delete(np.arange(len(new)), places[places >= 0])[
            : (places < 0).sum()
        ]
        new = new[places]
    order = np.concatenate([old, new])
    return None if (order == np.arange(count)).all() else order


def _places(wanted: Sequence[pa.Array], found: Sequence[pa.Array]) -> Rows:
    if all(x.equals(y[: len(x)]) for x, y in zip(wanted, found, strict=True)):
        return np.arange(len(wanted[0]))
    sides = (cells.joined(*map(filled, side), separator="\0") for side in (wanted, found))
    return cells.rows_of(next(sides), next(sides), -1)


def _compared(edits: Edits, place: int, now: pa.Array) -> Iterator[Effect]:
    before, kept = edits.before, edits.kept
    column, name = before.columns[place], shown(before.columns[place].name)
    wanted = arrow.take(edits.final[place], kept) if len(edits.dropped) else edits.final[place]
    planned = edits.planned(place)[kept]
    if place in edits.added:
        wanted = pa.concat_arrays([wanted, edits.added[place]])
        planned = np.append(planned, np.ones(edits.added_count, np.bool_))
    if (now := now[: len(wanted)]).equals(wanted):
        return
    rows = np.flatnonzero(_differ(now, wanted))
    found, meant = (before.text(place, arrow.take(each, rows)) for each in (now, wanted))
    # SQLite may give a new cell its column's type. That is no harm if it still reads the same.
    is_wrong = np.where(
        planned[rows],
        _differ(found, meant) | (column.kind == "other"),
        place in edits.involved and not column.is_generated,
    )
    for at in np.flatnonzero(is_wrong)[:1].tolist():
        one, other = (
            "NULL" if not x[at].is_valid else shown(x[at].as_py()) for x in (found, meant)
        )
        held = "a value of another type" if one == other else f"{one} in place of {other}"
        why = "as it is generated" if column.is_generated else _WHY
        row = kept[rows[at]] if rows[at] < len(kept) else None
        raise before.refusal(f"column {name} would hold {held}, {why}", row)
    if column.is_generated or planned[rows].all():
        return
    others = kept[rows[~planned[rows]]]
    is_edited = np.any([edits.planned(each)[others] for each in edits.changes], axis=0)
    texts = filled(arrow.take(found, np.flatnonzero(~planned[rows])))
    if is_edited.all() and (column.kind == "time" or _are_times(texts)):
        before.context.notices.append(f"a trigger has set the time in {name}")
    else:
        yield Effect(f"column {name} would change too ({counted(len(others), 'row')})", True)


def _differ(some: pa.Array, others: pa.Array) -> Mask:
    is_null = [arrow.flags(each.is_null()) for each in (some, others)]
    return ~cells.equal(filled(some), filled(others)) | np.not_equal(*is_null)


def _are_times(texts: pa.Array) -> bool:
    """SQLite has no type for them: dates, or today's seconds or milliseconds since 1970."""
    numbers, now = cells.integers(texts)[0], time.time()
    is_today = (abs(numbers - now) < _DAY) | (abs(numbers / 1000 - now) < _DAY)
    return bool((is_today | arrow.matching(texts, r"^\d{4}-\d\d-\d\d([ T][-+\d:.Z]+)?$")).all())
