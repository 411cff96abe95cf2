"""Edit and compare columns of Arrow's, keeping their types. Parquet and data frames share this."""

from __future__ import annotations

import contextlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.container import Container, altered, not_kept, nulled
from forebear.storage.plan import Change, Plan

_UNFIT = (pa.ArrowException, ValueError, OverflowError)


def too_narrow(plan: Plan, column: int, kind: object) -> ForebearError:
    return plan.table.context.error(
        f"column {plan.table.heading(column)} has the type {kind}, which cannot hold "
        "its right values; widen it first"
    )


def is_index(plan: Plan, column: int) -> ForebearError:
    return plan.table.context.error(
        f"{plan.table.heading(column)} is the index, which is never changed; "
        "make it a column with reset_index()"
    )


def is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    tests = pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view
    return any(test(kind) for test in tests)


def has_no_type(stored: pa.Array) -> bool:
    """pandas makes any empty column one of floats. Nor have empty lists a type of their own."""
    if arrow.is_flat_list(stored.type):
        return bool(pa.types.is_null(stored.type.value_type))
    return stored.null_count == len(stored) and stored.type in (pa.null(), pa.float64())


def _retyped(typeless: pa.Array, kind: pa.DataType) -> pa.Array:
    is_list = arrow.is_flat_list(typeless.type)
    return typeless.cast(kind) if is_list else pa.nulls(len(typeless), kind)


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def taken(stored: pa.Array, rows: Rows) -> pa.Array:
    try:
        return arrow.take(stored, rows)
    except pa.ArrowNotImplementedError:  # As for views of strings; but any type can be sliced.
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if len(rows) else []
        return pa.concat_arrays([stored[:0], *(stored[run[0] : run[-1] + 1] for run in runs)])


def texts_of(stored: pa.Array) -> pa.Array:
    """Text for a cell of any type, and null for null."""
    try:
        texts = (arrow.lists_as_text if arrow.is_flat_list(stored.type) else arrow.as_text)(stored)
    except _UNFIT:
        texts = arrow.from_strings([str(each) for each in stored.to_pylist()])
    return nulled(texts, arrow.flags(pc.is_null(stored, nan_is_null=True)))


def as_type(plan: Plan, change: Change, stored: pa.Array, blank: str | None) -> pa.Array:
    """The new cells, of the column's type. One that has none takes the type that they need."""
    kind, filled = stored.type, cells.filled(change.texts)
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if has_no_type(stored) and arrow.is_flat_list(kind):
        numbered = arrow.matching(change.texts, r'^(\[("(0|[1-9][0-9]{0,17})",?)*\])?$').all()
        kind = pa.list_(pa.int64() if numbered else pa.string())
    elif has_no_type(stored) and (change.is_text or not (change.numerals | ~filled).all()):
        kind = pa.string()
    elif pa.types.is_null(kind):
        kind = pa.int64()
    if not filled.any() and not is_text(kind):
        return pa.nulls(len(filled), kind)
    texts = change.texts if blank == "" and is_text(kind) else nulled(change.texts, ~filled)
    with contextlib.suppress(*_UNFIT):
        listed = arrow.is_flat_list(kind)
        values = arrow.lists_from_text(texts, kind) if listed else texts.cast(kind)
        if (arrow.lists_as_text if listed else arrow.as_text)(values).equals(change.texts):
            return values
    raise too_narrow(plan, change.column, stored.type)


class Typed(Container):
    """A container whose columns come as Arrow's."""

    def arrow_column(self, column: int) -> pa.Array:
        return whole(self.table.stored(column))

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return texts_of(taken(self.arrow_column(column), rows))

    def new_blank(self, plan: Plan, column: int) -> str | None:
        if not is_text(self.arrow_column(column).type):
            return None
        return None if self.spells_blank_empty(plan, column) is False else ""

    def new_cells(self, plan: Plan, change: Change) -> pa.Array:
        stored = self.arrow_column(change.column)
        if change.column not in plan.written_columns:
            return pa.nulls(len(change.texts), stored.type)
        if plan.holds_ids(change):
            pool = {each: self.arrow_column(each) for each in plan.id_sources(change.column)}
            kind = [*pool.values()][-1].type if has_no_type(stored) else stored.type
            sources = [each for each in pool if pool[each].type == kind]
            if ((found := plan.found_in(sources, change.texts)) >= 0).all():
                return taken(pa.concat_arrays([pool[each] for each in sources]), found)
        blank = None if cells.filled(change.texts).all() else self.new_blank(plan, change.column)
        return as_type(plan, change, stored, blank)

    def edited_column(self, plan: Plan, column: int) -> pa.Array:
        """As it is to be: its rows that stay, and then those that are added."""
        stored = self.arrow_column(column)
        changes, places = pieces_of(plan, column)
        new = [self.new_cells(plan, change) for change in changes]
        if new and has_no_type(stored):
            stored = _retyped(stored, new[0].type)
        kind = stored.type
        try:
            if pa.types.is_dictionary(kind):
                return _edited_dictionary(stored, new, places)
            # Arrow cannot take from views of strings, and plain ones hold only 2 GB.
            common = arrow.TEXT if is_text(kind) else kind
            parts = [part.cast(common) for part in (stored, *new)]
            return taken(pa.concat_arrays(parts), places).cast(kind)
        except _UNFIT:
            raise too_narrow(plan, column, kind) from None


def pieces_of(plan: Plan, column: int) -> tuple[list[Change], Rows]:
    """The new cells; and where each row of the result is, once they follow the old cells."""
    places, changes, count = np.arange(len(plan.table)), [], len(plan.table)
    if change := plan.change_of(column):
        places[change.rows] = count + np.arange(len(change.rows))
        changes, count = [change], count + len(change.rows)
    if plan.added_count:
        changes.append(plan.addition(column))
    return changes, np.append(places[plan.kept], count + np.arange(plan.added_count))


def _edited_dictionary(stored: pa.Array, new: list[pa.Array], places: Rows) -> pa.Array:
    """The categories keep their order, and new ones follow."""
    kind = stored.type
    common = arrow.TEXT if is_text(kind) else kind.value_type
    known = stored.dictionary.cast(common)
    parts = [known.take(stored.indices), *(part.cast(common) for part in new)]
    values = arrow.take(pa.concat_arrays(parts), places)
    categories = pc.unique(pa.concat_arrays([known, values.drop_null()]))
    if len(categories) > 2 ** (kind.index_type.bit_width - 1):
        categories = categories.filter(pc.is_in(categories, value_set=values))
    indices = pc.index_in(values, value_set=categories).cast(kind.index_type)
    categories = categories.cast(kind.value_type)
    return pa.DictionaryArray.from_arrays(indices, categories, ordered=kind.ordered)


def require_kept(plan: Plan, column: int, old: pa.Array, new: pa.Array) -> None:
    """The column has its type, and the cells that were to stay have."""
    if len(new) != len(plan.result):
        raise altered(plan.table, column)
    if has_no_type(old) and column in plan.written_columns:
        old = _retyped(old, new.type)
    if old.type != new.type:
        heading = plan.table.heading(column)
        raise not_kept(plan.table, f"column {heading} would turn from {old.type} to {new.type}")
    if plan.resizes or plan.change_of(column):
        rows = plan.unchanged(column)
        old, new = taken(old, rows), taken(new, plan.place_of(rows))
    if not _are_same(old, new):
        raise altered(plan.table, column)


def _are_same(old: pa.Array, new: pa.Array) -> bool:
    """To Arrow, NaN differs from itself, and equal values from those of another dictionary."""
    old, new = getattr(old, "storage", old), getattr(new, "storage", new)
    if pa.types.is_floating(old.type):
        bits = pa.binary(old.type.byte_width)
        return bool(old.view(bits).equals(new.view(bits)))
    if old.equals(new):
        return True
    if pa.types.is_dictionary(old.type):
        return bool(texts_of(old).equals(texts_of(new)))
    return pa.types.is_nested(old.type) and repr(old.to_pylist()) == repr(new.to_pylist())
