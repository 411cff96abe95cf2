"""Read and repair a pandas, Polars or Arrow table. A column that stays is never converted."""

import dataclasses
import operator
import sys
from typing import Any

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Rows
from forebear.arrow import is_a
from forebear.errors import ForebearError
from forebear.storage import typed
from forebear.storage.container import not_kept, require_as_planned
from forebear.storage.context import Context, reason
from forebear.storage.options import COLUMNS, Options
from forebear.storage.plan import Plan
from forebear.storage.table import Table, counted_row, index_holds_ids, may_list_steps


def read_frame(frame: Any, context: Context) -> Table:
    """The table's `layout` is a list of its columns, as their library has them."""
    context.allow_only(COLUMNS, "a table in memory")
    if is_a(frame, "pandas", "Series"):
        frame = frame.to_frame("parent" if frame.name is None else frame.name)
    if is_a(frame, "pandas", "DataFrame"):
        index, names = frame.index, list(map(str, frame.columns))
        is_plain = index.names == [None] and index.dtype.kind in "iu"
        counts_rows = is_plain and np.array_equal(index, np.arange(len(index)))
        is_read = not is_plain or index_holds_ids(names, counts_rows, context.options)
        if is_read and any(name not in frame.columns for name in index.names):
            frame = frame.reset_index(allow_duplicates=True)
        names, columns = list(map(str, frame.columns)), [series for _, series in frame.items()]
    elif is_a(frame, "polars", "DataFrame") or is_a(frame, "polars", "LazyFrame"):
        frame = frame.collect() if is_a(frame, "polars", "LazyFrame") else frame
        names, columns = frame.columns, frame.get_columns()
    elif hasattr(frame, "__arrow_c_stream__"):
        try:
            frame = frame if isinstance(frame, pa.Table) else pa.table(frame)
        except pa.ArrowException as error:
            raise context.error(f"not a table: {reason(error)}") from None
        names, columns = frame.column_names, frame.columns
    else:
        raise ForebearError(
            f"source is a {type(frame).__name__}, but must be a path, a file, "
            "a pandas, Polars or Arrow table, or a networkx graph"
        )

    def fetch(column: int) -> pa.Array | pa.ChunkedArray:
        return arrow.from_values(columns[column], lists=may_list_steps(names[column], context))

    return Table(names, len(frame), fetch, counted_row, context, layout=columns)


class Arrow(typed.Typed):
    """`result` is the mended copy."""

    def __init__(self, frame: Any, options: Options) -> None:
        self.table = read_frame(frame, Context(type(frame).__name__, options))
        self.frame = self.result = frame
        # An index of pandas' that may hold the ids was read as the first columns.
        self.index = range(len(self.columns) - frame.shape[1])

    def assembled(self, plan: Plan, remade: dict[int, Any]) -> Any:
        """A copy of the frame, with those columns."""
        return self.arrow_table(self.frame.schema, remade)

    def write(self, plan: Plan) -> None:
        self.result = self.assembled(plan, self.remade(plan, self.index))

    def read_back(self, plan: Plan) -> None:
        options = dataclasses.replace(self.table.context.options, max_nodes=sys.maxsize)
        stored = read_frame(self.result, Context(self.table.context.source, options))
        require_as_planned(plan, stored, plan.written_columns)
        for column in range(len(self.index), len(self.columns)):
            self.require_kept(plan, column, self.columns[column], stored.layout[column])

    def publish(self) -> None:
        if self.result is self.frame:
            self.write(Plan(self.table))


class Polars(Arrow):
    def arrow_column(self, column: int) -> pa.Array:
        is_objects = self.columns[column].dtype == sys.modules["polars"].Object
        return _inferred(list(self.columns[column])) if is_objects else super().arrow_column(column)

    def gathered(self, sources: list[int], new: pa.Array, rows: Rows) -> Any:
        polars, old = sys.modules["polars"], self.columns[sources[0]]
        if old.dtype == polars.Object:
            objects = [*(cell for each in sources for cell in self.columns[each]), *new.to_pylist()]
            return polars.Series(old.name, [objects[row] for row in rows], old.dtype)
        try:
            made = polars.Series(old.name, super().gathered(sources, new, rows))
            was_untyped = typed.has_no_type(self.arrow_column(sources[0]))
            return made if was_untyped else made.cast(old.dtype)
        except polars.exceptions.PolarsError:
            raise self.too_narrow(sources[0], old.dtype.base_type()) from None

    def assembled(self, plan: Plan, remade: dict[int, Any]) -> Any:
        result = type(self.frame)([remade.get(at, old) for at, old in enumerate(self.columns)])
        result.columns = self.frame.columns  # Polars would give a name to one that has none.
        return result

    def taken(self, cells: Any, rows: Rows) -> Any:
        return cells.gather(rows)

    def are_same(self, old: Any, new: Any) -> bool:
        if old.dtype == new.dtype == sys.modules["polars"].Object:
            return all(map(operator.is_, old, new))
        return bool(old.equals(new, check_dtypes=True))


class Pandas(Arrow):
    def arrow_column(self, column: int) -> pa.Array:
        return _inferred(self.columns[column].to_numpy(dtype=object))

    def gathered(self, sources: list[int], new: pa.Array, rows: Rows) -> Any:
        pandas, old = sys.modules["pandas"], self.columns[sources[0]]
        parts = [self.columns[each].to_numpy(dtype=object) for each in sources]
        objects = np.concatenate([*parts, np.fromiter(new.to_pylist(), object, len(new))])[rows]
        kind = old.dtype
        if isinstance(kind, pandas.CategoricalDtype):
            more = pandas.Index(objects.tolist()).dropna().difference(kind.categories)
            kind = old.cat.add_categories(more).dtype
        elif kind.kind == "f" and old.isna().all():  # pandas makes any empty column one of floats.
            kind = kind if all(isinstance(x, float | int | None) for x in objects) else object
        try:
            return pandas.Series(objects, dtype=object).astype(kind)
        except (TypeError, ValueError, OverflowError):
            raise self.too_narrow(sources[0], kind) from None

    def assembled(self, plan: Plan, remade: dict[int, Any]) -> Any:
        if plan.resizes:  # Every column is remade, so any rows will do.
            result = self.frame.iloc[np.zeros(len(plan.result), np.intp)].reset_index(drop=True)
        else:
            result = self.frame.copy()
        for column, values in remade.items():
            result.isetitem(column - len(self.index), values.set_axis(result.index))
        return result

    def read_back(self, plan: Plan) -> None:
        same_rows = plan.resizes or self.result.index.identical(self.frame.index)
        if not same_rows or not self.result.columns.identical(self.frame.columns):
            raise not_kept(self.table, "the index or the headings would not be kept as they are")
        super().read_back(plan)

    def taken(self, cells: Any, rows: Rows) -> Any:
        return cells.iloc[rows].reset_index(drop=True)

    def are_same(self, old: Any, new: Any) -> bool:
        if old.dtype == object == new.dtype:  # Which need not even compare.
            return all(map(operator.is_, old, new))
        if old.dtype.name == new.dtype.name == "category":
            old = old.cat.set_categories(new.cat.categories)
        return bool(old.equals(new))


def of(frame: Any, options: Options) -> Arrow:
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


def _inferred(objects: Any) -> pa.Array:
    """Objects of mixed kinds count as a column with no type."""
    try:
        return arrow.whole(pa.array(objects, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.nulls(len(objects))
