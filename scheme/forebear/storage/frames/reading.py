"""Hierarchies that are already in Python: sequences, data frames and networkx graphs."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage import headings
from forebear.storage.context import Context, reason
from forebear.storage.options import Options
from forebear.storage.table import Table, counted_row, may_list_steps


def text_of(values: Any) -> pa.Array:
    return arrow.as_text(_to_arrow(values, lists=False))


def _to_arrow(values: Any, *, lists: bool) -> pa.Array | pa.ChunkedArray:
    """Python's and pandas' objects become text; but with `lists`, flat lists stay so."""
    if is_a(values, "polars", "Series"):
        # Polars would give its objects' addresses, and integers wider than any that Arrow has.
        values = values.cast(str) if str(values.dtype).endswith("Int128") else values
        values = values.to_list() if str(values.dtype) == "Object" else values
    values = values.to_arrow() if hasattr(values, "to_arrow") else values
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    values = values if hasattr(values, "dtype") else list(values)
    try:
        column = pa.array(values, from_pandas=True)
        if not pa.types.is_nested(column.type):
            return arrow.as_text(column)
        if lists and arrow.is_flat_list(column.type):
            return column
    except MemoryError:
        raise
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        pass  # Mixed types, or integers beyond 64 bits.
    return arrow.from_strings([cell_text(value) for value in values])


def cell_text(value: object) -> str:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, float | np.floating):
        number = float(value)
        if np.isnan(number):
            return ""
        return str(int(number)) if number.is_integer() and abs(number) < 2**53 else str(value)
    return str(value)


def is_a(source: object, library: str, kind: str) -> bool:
    """Without importing the library: if it is not loaded, the object is not one of its own."""
    return library in sys.modules and isinstance(source, getattr(sys.modules[library], kind))


def index_holds_ids(names: list[str], counts_rows: bool, options: Options) -> bool:
    """Of pandas' index, if it is integers with no name. Mostly those only number the rows."""
    if options.id:
        return options.id == "index" and "index" not in names
    has_other_ids = (options.parent or "").isdigit() or any(map(headings.id_rank, names))
    return len(names) == 1 or not (has_other_ids or counts_rows)


def read_frame(frame: Any, context: Context) -> Table:
    """The table's `layout` is a list of its columns, as their library has them."""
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
        return _to_arrow(columns[column], lists=may_list_steps(names[column], context))

    return Table(names, len(frame), fetch, counted_row, context, layout=columns)
