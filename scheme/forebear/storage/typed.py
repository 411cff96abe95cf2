"""Edit and compare columns that have types. Parquet and data frames share this."""

import contextlib
import functools
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Rows
from forebear.errors import ForebearError
from forebear.storage import cells
from forebear.storage.container import Container, altered, nulled
from forebear.storage.plan import Change, Plan

_UNFIT = (pa.ArrowException, ValueError, OverflowError, TypeError)


class Typed(Container):
    """Its `columns` are Arrow's, unless it overrides `gathered`, `taken` and `are_same`."""

    @functools.cached_property
    def columns(self) -> list[Any]:
        return list(self.table.layout)

    def arrow_column(self, column: int) -> pa.Array:
        return arrow.whole(self.table.stored(column))

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return texts_of(_taken(self.arrow_column(column), rows))

    def new_blank(self, plan: Plan, column: int) -> str | None:
        is_text = _is_text(self.arrow_column(column).type)
        return "" if is_text and self.spells_blank_empty(plan, column) is not False else None

    def remade(self, plan: Plan, index: range) -> dict[int, Any]:
        """Each column that changes, whole. Those of pandas' `index` may not."""
        changing = range(len(self.table.names)) if plan.resizes else plan.written_columns
        for column in set(changing).intersection(index):
            raise self.table.context.error(
                f"{self.table.heading(column)} is the index, which is never changed; "
                "make it a column with reset_index()"
            )
        mended = {column: self._mended(plan, column) for column in plan.written_columns}
        others = (column for column in changing if column not in mended)
        return mended | {column: self.taken(self.columns[column], plan.kept) for column in others}

    def _mended(self, plan: Plan, column: int) -> Any:
        change, stored = plan.new_cells(column), self.arrow_column(column)
        rows = np.append(plan.kept, np.zeros(plan.added_count, np.intp))
        if plan.added_count or plan.holds_ids(plan.change_of(column) or change):
            pool = {each: self.arrow_column(each) for each in plan.id_sources(column)}
            like = [*pool.values()][-1] if has_no_type(stored) else stored
            sources = [each for each in pool if each == column or pool[each].type == like.type]
            rows[change.rows] = plan.found_in(sources, change.texts)
            if rows.min() >= 0:
                return self.gathered(sources, like[:0], rows)
        if (new := _converted(change, self.texts_to_write(plan, change), stored)) is None:
            raise self.too_narrow(column, stored.type)
        rows[change.rows] = len(self.table) + np.arange(len(new))
        return self.gathered([column], new, rows)

    def gathered(self, sources: list[int], new: pa.Array, rows: Rows) -> Any:
        """Those `rows` of the `sources` and `new`, laid end to end, in the first one's type."""
        old, *others = map(self.arrow_column, sources)
        if has_no_type(old):
            is_list = arrow.is_flat_list(old.type)
            old = old.cast(new.type) if is_list else pa.nulls(len(old), new.type)
        # Arrow cannot take from views of strings, and plain ones hold only 2 GB.
        common = arrow.TEXT if _is_text(old.type) else _decoded(old.type)
        try:
            values = _taken(pa.concat_arrays([x.cast(common) for x in (old, *others, new)]), rows)
            is_dictionary = pa.types.is_dictionary(old.type)
            return _encoded_as(old, values) if is_dictionary else values.cast(old.type)
        except _UNFIT:
            raise self.too_narrow(sources[0], old.type) from None

    def taken(self, cells: Any, rows: Rows) -> Any:
        return _taken(arrow.whole(cells), rows)

    def are_same(self, old: Any, new: Any) -> bool:
        """To Arrow, NaN differs from itself, and equal values from those of another dictionary."""
        if old.type != new.type or old.equals(new):
            return bool(old.type == new.type)
        old, new = (getattr(each, "storage", each) for each in map(arrow.whole, (old, new)))
        if pa.types.is_floating(old.type):
            bits = pa.binary(old.type.byte_width)
            return bool(old.view(bits).equals(new.view(bits)))
        if pa.types.is_dictionary(old.type):
            return bool(texts_of(old).equals(texts_of(new)))
        return pa.types.is_nested(old.type) and repr(old.to_pylist()) == repr(new.to_pylist())

    def require_kept(self, plan: Plan, column: int, old: Any, new: Any) -> None:
        """The column keeps its type, and each cell that was to stay."""
        is_written = column in plan.written_columns
        if len(new) != len(plan.result):
            raise altered(self.table, column)
        if plan.resizes or is_written:
            rows = plan.kept[~plan.planned(column)[plan.kept]]
            old, new = self.taken(old, rows), self.taken(new, plan.place_of(rows))
        is_kept = self.are_same(old, new) or (is_written and has_no_type(self.arrow_column(column)))
        if not is_kept:
            raise altered(self.table, column)

    def arrow_table(self, schema: pa.Schema, remade: dict[int, pa.Array]) -> pa.Table:
        for column, values in remade.items():
            if values.null_count and not schema.field(column).nullable:
                raise self.too_narrow(column, f"{values.type} not null")
            schema = schema.set(column, schema.field(column).with_type(values.type))
        columns = [remade.get(column, old) for column, old in enumerate(self.columns)]
        return pa.Table.from_arrays(columns, schema=schema)

    def too_narrow(self, column: int, kind: object) -> ForebearError:
        cause = f"has the type {kind}, which cannot hold its right values; widen it first"
        return self.table.context.error(f"column {self.table.heading(column)} {cause}")


def has_no_type(stored: pa.Array) -> bool:
    """pandas makes any empty column one of floats. Nor have empty lists a type of their own."""
    if arrow.is_flat_list(stored.type):
        return bool(pa.types.is_null(stored.type.value_type))
    return stored.null_count == len(stored) and stored.type in (pa.null(), pa.float64())


def texts_of(stored: pa.Array) -> pa.Array:
    """Text for a cell of any type, and null for null."""
    try:
        texts = (arrow.lists_as_text if arrow.is_flat_list(stored.type) else arrow.as_text)(stored)
    except _UNFIT:
        values = stored.to_pylist()
        texts = arrow.from_strings([x.hex() if isinstance(x, bytes) else str(x) for x in values])
    return nulled(texts, arrow.flags(pc.is_null(stored, nan_is_null=True)))


def _decoded(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _is_text(kind: pa.DataType) -> bool:
    return _decoded(kind) in (pa.string(), pa.large_string(), pa.string_view())


def _taken(stored: pa.Array, rows: Rows) -> pa.Array:
    try:
        return arrow.take(stored, rows)
    except pa.ArrowNotImplementedError:  # As for views of strings; but any type can be sliced.
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if len(rows) else []
        return pa.concat_arrays([stored[:0], *(stored[run[0] : run[-1] + 1] for run in runs)])


def _converted(change: Change, values: pa.Array, stored: pa.Array) -> pa.Array | None:
    """The new cells, if they fit the column's type. One that has none takes what they need."""
    kind, texts, filled = _decoded(stored.type), change.texts, cells.filled(change.texts)
    if (is_list := arrow.is_flat_list(kind)) and has_no_type(stored):
        numbered = arrow.matching(texts, r'^(\[("(0|[1-9][0-9]{0,17})",?)*\])?$').all()
        kind = pa.list_(pa.int64() if numbered else pa.string())
    elif has_no_type(stored) and (change.is_text or not (change.numerals | ~filled).all()):
        kind = pa.string()
    elif pa.types.is_null(kind):
        kind = pa.int64()
    with contextlib.suppress(*_UNFIT):
        if values.null_count == len(values):
            return pa.nulls(len(texts), kind)
        values = arrow.lists_from_text(texts, kind) if is_list else values.cast(kind)
        if arrow.as_text(texts_of(values)).equals(texts):
            return values
    return None


def _encoded_as(old: pa.Array, values: pa.Array) -> pa.Array:
    """The categories keep their order, and new ones follow."""
    kind = old.type
    known = pc.unique(pa.concat_arrays([old.dictionary.cast(values.type), values.drop_null()]))
    if len(known) > 2 ** (kind.index_type.bit_width - 1):
        known = known.filter(pc.is_in(known, value_set=values))
    indices = pc.index_in(values, value_set=known).cast(kind.index_type)
    known = known.cast(kind.value_type)
    return pa.DictionaryArray.from_arrays(indices, known, ordered=kind.ordered)
