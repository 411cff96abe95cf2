"""Arrow, Polars and pandas tables. A column that is not mended is never converted."""

from __future__ import annotations

import abc
import dataclasses
import sys
from typing import Any

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.errors import ForebearError
from forebear.storage import typed
from forebear.storage.container import altered, not_kept, require_as_planned
from forebear.storage.context import Context
from forebear.storage.frames.reading import is_a
from forebear.storage.options import Options
from forebear.storage.plan import Change, Plan
from forebear.storage.reading import parse
from forebear.storage.table import Table


class Frame(typed.Typed):
    """`result` is the mended copy."""

    def __init__(self, frame: Any, options: Options) -> None:
        self.table = _read(frame, options)
        self.frame = self.result = frame
        # An index that may hold the ids was read as the first columns.
        self._indexed = len(self.table.names) - frame.shape[1]

    @abc.abstractmethod
    def edited(self, plan: Plan, columns: list[int]) -> Any:
        """A copy, in which those columns are made anew."""

    @abc.abstractmethod
    def require_kept(self, plan: Plan, column: int) -> None: ...

    def write(self, plan: Plan) -> None:
        columns = [*range(len(self.table.names))] if plan.resizes else plan.written_columns
        if columns and columns[0] < self._indexed:
            raise typed.is_index(plan, columns[0])
        self.result = self.edited(plan, columns)

    def read_back(self, plan: Plan) -> Table:
        options = dataclasses.replace(self.table.context.options, max_nodes=sys.maxsize)
        stored = _read(self.result, options)
        result = require_as_planned(plan, stored, plan.written_columns)
        for column in range(self._indexed, len(self.table.names)):
            self.require_kept(plan, column)
        return result

    def publish(self) -> None:
        if self.result is self.frame:
            self.result = self.edited(Plan(self.table), [])

    def _objects(self, plan: Plan, column: int, held: dict[int, Any]) -> Any:
        """The whole column anew, as Python's objects. `held` has it and its `id_sources` so."""
        changes, places = typed.pieces_of(plan, column)
        parts = [held[column]]
        for change in changes:
            found = plan.found_in(list(held), change.texts) if plan.holds_ids(change) else None
            if column in plan.written_columns and found is not None and (found >= 0).all():
                parts.append(np.concatenate(list(held.values()))[found])
            else:
                parts.append(self._converted(plan, change, held[column]))
        return np.concatenate(parts)[places]

    def _converted(self, plan: Plan, change: Change, objects: Any) -> Any:
        try:
            stored = pa.array(objects, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError):  # Of mixed kinds.
            stored = pa.nulls(len(objects))
        is_empty = arrow.flags(stored.is_valid())
        blank = None if plan.blank_is_empty(change.column, is_empty) is False else ""
        blank = blank if change.column in plan.written_columns else None
        return _array(typed.as_type(plan, change, stored, blank).to_pylist())


def _array(objects: list[object]) -> Any:
    return np.fromiter(objects, object, len(objects))


def _staying(plan: Plan, column: int) -> tuple[Rows, Rows]:
    """The rows whose cells stay, as they are before and after."""
    rows = plan.unchanged(column)
    return rows, plan.place_of(rows)


class Arrow(Frame):
    def edited(self, plan: Plan, columns: list[int]) -> Any:
        arrays, fields = list(self.frame.columns), list(self.frame.schema)
        for column in columns:
            arrays[column] = self.edited_column(plan, column)
            fields[column] = fields[column].with_type(arrays[column].type)
            if arrays[column].null_count and not fields[column].nullable:
                raise typed.too_narrow(plan, column, f"{fields[column].type} not null")
        return pa.Table.from_arrays(arrays, schema=pa.schema(fields, self.frame.schema.metadata))

    def require_kept(self, plan: Plan, column: int) -> None:
        old, new = self.frame.column(column), self.result.column(column)
        if plan.resizes or column in plan.written_columns or not old.equals(new):
            typed.require_kept(plan, column, typed.whole(old), typed.whole(new))


class Polars(Frame):
    def edited(self, plan: Plan, columns: list[int]) -> Any:
        series = self.frame.get_columns()
        for column in columns:
            series[column] = self._edited(plan, column, series[column])
        result = sys.modules["polars"].DataFrame(series)
        result.columns = self.frame.columns  # Polars would give a name to one that has none.
        return result

    def _edited(self, plan: Plan, column: int, old: Any) -> Any:
        polars = sys.modules["polars"]
        if old.dtype == polars.Object:
            sources = {each: self.frame.to_series(each) for each in plan.id_sources(column)}
            held = {at: _array(s.to_list()) for at, s in sources.items() if s.dtype == old.dtype}
            return polars.Series(old.name, [*self._objects(plan, column, held)], polars.Object)
        changes, places = typed.pieces_of(plan, column)
        if column not in plan.written_columns:
            return polars.concat([old.gather(plan.kept), old.clear(plan.added_count)])
        new = [polars.Series(old.name, self.new_cells(plan, change)) for change in changes]
        kind = new[0].dtype if new and typed.has_no_type(self.arrow_column(column)) else old.dtype
        try:
            return polars.concat([part.cast(kind) for part in (old, *new)]).gather(places)
        except polars.exceptions.PolarsError:
            raise typed.too_narrow(plan, column, old.dtype.base_type()) from None

    def require_kept(self, plan: Plan, column: int) -> None:
        old, new = self.frame.to_series(column), self.result.to_series(column)
        if column in plan.written_columns and typed.has_no_type(self.arrow_column(column)):
            old = old.cast(new.dtype)
        if plan.resizes or column in plan.written_columns:
            before, after = _staying(plan, column)
            old, new = old.gather(before), new.gather(after)
        if old.dtype == new.dtype == sys.modules["polars"].Object:
            same = list(map(id, old.to_list())) == list(map(id, new.to_list()))
        else:
            same = old.equals(new, check_dtypes=True)
        if not same:
            raise altered(self.table, column)


class Pandas(Frame):
    def _series(self, column: int, frame: Any = None) -> Any:
        if column < self._indexed:
            return self.frame.reset_index(allow_duplicates=True).iloc[:, column]
        return (self.frame if frame is None else frame).iloc[:, column - self._indexed]

    def edited(self, plan: Plan, columns: list[int]) -> Any:
        if plan.resizes:
            rows = np.append(plan.kept, np.zeros(plan.added_count, np.intp))
            result = self.frame.iloc[rows].reset_index(drop=True)
        else:
            result = self.frame.copy()
        for column in columns:
            if column in plan.written_columns or plan.added_count:
                result.isetitem(column - self._indexed, self._edited(plan, column, result.index))
        return result

    def _edited(self, plan: Plan, column: int, index: Any) -> Any:
        pandas, old = sys.modules["pandas"], self._series(column)
        sources = {each: self._series(each) for each in plan.id_sources(column)}
        is_typeless = self._is_typeless(old)
        held = {
            at: each.to_numpy(dtype=object)
            for at, each in sources.items()
            if each.dtype == old.dtype or is_typeless
        }
        objects, dtype = self._objects(plan, column, held), old.dtype
        if isinstance(dtype, pandas.CategoricalDtype):
            new = pandas.Index(objects.tolist()).dropna().difference(dtype.categories)
            dtype = old.cat.add_categories(new).dtype
        elif is_typeless and not all(isinstance(cell, float | int | None) for cell in objects):
            dtype = object
        try:
            return pandas.Series(objects, index=index, dtype=object).astype(dtype)
        except (TypeError, ValueError, OverflowError):
            raise typed.too_narrow(plan, column, dtype) from None

    @staticmethod
    def _is_typeless(series: Any) -> bool:
        """pandas makes any empty column one of floats."""
        return bool(series.dtype.kind == "f" and series.isna().all())

    def read_back(self, plan: Plan) -> Table:
        same_rows = plan.resizes or self.result.index.identical(self.frame.index)
        if not same_rows or not self.result.columns.identical(self.frame.columns):
            raise not_kept(self.table, "the index or the headings would not be kept as they are")
        return super().read_back(plan)

    def require_kept(self, plan: Plan, column: int) -> None:
        old, new = self._series(column), self._series(column, self.result)
        is_written = column in plan.written_columns
        was_typeless = is_written and self._is_typeless(old)
        if plan.resizes or is_written:
            before, after = _staying(plan, column)
            old, new = (s.iloc[r].reset_index(drop=True) for s, r in ((old, before), (new, after)))
        if is_written and old.dtype == "category" and new.dtype == "category":
            old = old.cat.set_categories(new.cat.categories)
        if was_typeless:
            same = new.isna().all()
        elif old.dtype == object == new.dtype:  # Which need not even compare.
            same = list(map(id, old)) == list(map(id, new))
        else:
            same = old.equals(new)
        if not same:
            raise altered(self.table, column)


def of(frame: Any, options: Options) -> Frame:
    if is_a(frame, "pandas", "DataFrame"):
        return Pandas(frame, options)
    if is_a(frame, "polars", "DataFrame"):
        return Polars(frame, options)
    if isinstance(frame, pa.Table):
        return Arrow(frame, options)
    raise ForebearError(
        f"frame is a {type(frame).__name__}, but must be a pandas, Polars or Arrow table; "
        "for a file, run `forebear repair`"
    )


def _read(frame: Any, options: Options) -> Table:
    table = parse(frame, Context(type(frame).__name__, options))
    assert isinstance(table, Table)
    return table
