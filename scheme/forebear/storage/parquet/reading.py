"""Parquet tables."""

from __future__ import annotations

import contextlib
import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage.context import Context, reason
from forebear.storage.frames.reading import index_holds_ids
from forebear.storage.table import Table, counted_row, may_list_steps

_DAMAGE = (pa.ArrowException, OSError, UnicodeError)
_DICTIONARY = {"PLAIN_DICTIONARY", "RLE_DICTIONARY"}
_DELTA = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}


def read_parquet(data: bytes, context: Context) -> Table:
    file = ParquetFile(data, context, Allowance(context))
    return Table(file.names, file.rows, file.column, counted_row, context)


class Allowance:
    """What is left of --max-bytes."""

    def __init__(self, context: Context) -> None:
        self._context, self.left = context, context.options.max_bytes

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise self._context.too_large()


class ParquetFile:
    """A column is decoded only when it is looked at, and counts against the limit then."""

    def __init__(self, data: bytes, context: Context, allowance: Allowance) -> None:
        self._context, self._allowance = context, allowance
        with self._reporting_damage():
            self._file = file = pq.ParquetFile(pa.BufferReader(data))
            schema = file.schema_arrow
            self.names: list[str] = schema.names
            self._flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
            self._lists = [
                field.name
                for field in schema
                if arrow.is_flat_list(field.type) and may_list_steps(field.name, context)
            ]
            self._leaves = defaultdict(list)
            for leaf in range(len(file.schema)):
                path = file.schema.column(leaf).path
                holder = next((name for name in self._lists if path.startswith(f"{name}.")), path)
                self._leaves[holder].append(leaf)
            steps = [file.schema.column(self._leaves[name][0]).path for name in self._lists]
            self._dictionaries = pq.ParquetFile(
                pa.BufferReader(data), read_dictionary=self._flat + steps
            )
            self.rows: int = file.metadata.num_rows
            self._groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
            declared = sum(group.total_byte_size for group in self._groups)
        if declared > allowance.left:
            raise context.too_large()
        self._ranges: dict[int, range] = {}
        for name, numbers in _range_indexes(schema):
            is_read = name or index_holds_ids(
                self.names, numbers == range(self.rows), context.options
            )
            if is_read and (name or "index") not in self.names:
                self._ranges[len(self.names)] = numbers
                self.names.append(name or "index")

    @contextlib.contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except _DAMAGE as error:
            raise self._damaged(reason(error)) from None

    def _damaged(self, cause: str) -> ForebearError:
        return self._context.error(f"the Parquet file is truncated or damaged ({cause})")

    def column(self, index: int) -> pa.Array | pa.ChunkedArray:
        if (numbers := self._ranges.get(index)) is not None:
            if len(numbers) != self.rows:
                raise ValueError("it was a pandas index, and the rows have changed since")
            self._allowance.spend(8 * self.rows)
            return arrow.from_numpy(np.arange(numbers.start, numbers.stop, numbers.step))
        name = self.names[index]
        if name not in self._flat and name not in self._lists:
            raise ValueError("it holds lists or records")
        held = []
        with self._reporting_damage():
            for piece in self._pieces(name, self.names[:index].count(name)):
                piece.validate(full=True)
                self._allowance.spend(_decoded_size(piece))
                held.append(piece)
        if (stored := sum(map(len, held))) != self.rows:
            raise self._damaged(f"{self.rows:,} rows are declared, and {stored:,} stored")
        return pa.chunked_array(held)

    def _pieces(self, name: str, twin: int) -> Iterator[pa.Array]:
        """In such a way that a long text in every row is measured before it is copied to all."""
        chunks = [group.column(leaf) for group in self._groups for leaf in self._leaves[name]]
        encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
        if name in self._lists:
            self._allowance.spend(8 * sum(chunk.num_values for chunk in chunks))
        if encodings & _DELTA and encodings & {"DELTA_BYTE_ARRAY", *_DICTIONARY}:
            # Arrow cannot read these as dictionaries. No value is longer than its chunk.
            longest = max(1, *(chunk.total_uncompressed_size for chunk in chunks))
            if name in self._lists:  # One row may hold every value.
                self._allowance.spend(longest * max(chunk.num_values for chunk in chunks))
            size = self._allowance.left // longest + 1
            for batch in self._file.iter_batches(size, columns=[name], use_threads=False):
                yield batch.column(twin)
        else:
            reader = self._dictionaries if encodings & _DICTIONARY else self._file
            yield from reader.read(columns=[name], use_threads=False).column(twin).chunks


def _range_indexes(schema: pa.Schema) -> list[tuple[str, range]]:
    """pandas stores an index of evenly spaced integers as no column, but as a note."""
    try:
        return [
            (
                "" if index["name"] is None else str(index["name"]),
                range(index["start"], index["stop"], index["step"]),
            )
            for index in json.loads(schema.metadata[b"pandas"])["index_columns"]
            if isinstance(index, dict) and index["kind"] == "range"
        ]
    except (KeyError, TypeError, ValueError, RecursionError):
        return []


def _decoded_size(chunk: pa.Array) -> int:
    chunk = chunk.flatten() if arrow.is_flat_list(chunk.type) else chunk
    if not pa.types.is_dictionary(chunk.type):
        return int(chunk.nbytes)
    return int(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0)
