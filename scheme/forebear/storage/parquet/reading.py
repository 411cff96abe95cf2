"""Read a Parquet file, or a folder of them that is one table, as Spark, Hive and Dask write it."""

import bisect
import contextlib
import functools
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from forebear import arrow
from forebear.storage.context import Context, reason, shown
from forebear.storage.source import load
from forebear.storage.table import Table, counted_row, index_holds_ids, may_list_steps

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
# Beside one of these, the files that are there are not the table's rows.
_SIGNS = {
    "_temporary": "a job is still writing this folder, or has failed",
    "_delta_log": "this is a Delta table, which keeps old rows too; export it as plain Parquet",
    ".hoodie": "this is a Hudi table, which keeps old rows too; export it as plain Parquet",
}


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
        # A repair needs each column again, to write it.
        self.decoded = functools.cache(self._decoded) if context.rewriting else self._decoded
        with self._reporting_damage():
            self.file = file = opened(data)
            every = range(len(file.schema))
            self._with_dictionaries = opened(data, metadata=file.metadata, read_dictionary=every)
            self.schema, self.rows = file.schema_arrow, int(file.metadata.num_rows)
            self.groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
            self.names: list[str] = self.schema.names
        if sum(group.total_byte_size for group in self.groups) > allowance.left:
            raise context.too_large()
        # Parquet stores a nested column as several flat ones, its leaves.
        ends = itertools.accumulate(map(_leaf_count, self.schema.types), initial=0)
        self.leaves = [range(*pair) for pair in itertools.pairwise(ends)]
        # pandas stores an index of evenly spaced integers as no column, but as a note.
        self._index = range(0)
        with contextlib.suppress(KeyError, TypeError, ValueError, RecursionError):
            [index] = self.schema.pandas_metadata["index_columns"]
            self._index, name = range(index["start"], index["stop"], index["step"]), index["name"]
            counts_rows = self._index == range(self.rows)
            if name is None and index_holds_ids(self.names, counts_rows, context.options):
                name = "index"
            if name is not None and str(name) not in self.names:
                self.names.append(str(name))

    @contextlib.contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, UnicodeError) as error:
            cause = f"the Parquet file is truncated or damaged ({reason(error)})"
            raise self._context.error(cause) from None

    def fetch(self, column: int) -> pa.Array | pa.ChunkedArray:
        """For a `Table`."""
        if column == len(self.schema):
            if len(index := self._index) != self.rows:
                raise ValueError("it was a pandas index, and the rows have changed since")
            self._allowance.spend(8 * self.rows)
            return arrow.from_numpy(np.arange(index.start, index.stop, index.step))
        field = self.schema.field(column)
        is_path = arrow.is_flat_list(field.type) and may_list_steps(field.name, self._context)
        if pa.types.is_nested(field.type) and not is_path:
            raise ValueError("it holds lists or records")
        return self.decoded(column)

    def _decoded(self, column: int) -> pa.ChunkedArray:
        """Text may come as a dictionary, so that it is measured before it is copied to each row."""
        kind, leaves, pieces = self.schema.field(column).type, self.leaves[column], []
        with self._reporting_damage():
            chunks = [group.column(leaf) for group in self.groups for leaf in leaves]
            encodings = " ".join({each for chunk in chunks for each in chunk.encodings})
            counts = [chunk.num_values for chunk in chunks]
            has_dictionary, is_list = "DICTIONARY" in encodings, arrow.is_flat_list(kind)
            self._allowance.spend(8 * sum(counts) * is_list)
            if "DELTA_BYTE_ARRAY" in encodings or ("DELTA_LENGTH" in encodings and has_dictionary):
                # Arrow cannot read these as dictionaries. No value is longer than its chunk.
                longest = max(1, *(chunk.total_uncompressed_size for chunk in chunks))
                self._allowance.spend(longest * max(counts) * is_list)  # A row may hold them all.
                size, groups = self._allowance.left // longest + 1, range(len(self.groups))
                batches = self.file.reader.iter_batches(size, groups, leaves, use_threads=False)
                found = (batch.column(0) for batch in batches)
            else:
                as_dictionary = has_dictionary and (is_list or not pa.types.is_nested(kind))
                as_dictionary = as_dictionary and (is_list or not self._is_varied(leaves, chunks))
                file = self._with_dictionaries if as_dictionary else self.file
                found = file.reader.read_column(column).chunks
            for piece in found:
                piece.validate(full=True)
                self._allowance.spend(_decoded_size(piece))
                pieces.append(piece)
            if (stored := sum(map(len, pieces))) != self.rows:
                raise OSError(f"{self.rows:,} rows are declared, and {stored:,} stored")
        return pa.chunked_array(pieces)

    def _is_varied(self, leaves: range, chunks: list[pq.ColumnChunkMetaData]) -> bool:
        """Such a column would be hashed for nothing, if its longest entry in every row fits."""
        if sum(chunk.total_uncompressed_size for chunk in chunks) < max(16 * self.rows, 2**20):
            return False
        for group in (at for at, chunk in enumerate(chunks) if chunk.num_values):
            # A group's first rows come with its whole dictionary.
            first = self._with_dictionaries.reader.iter_batches(64, [group], leaves, False)
            entries = getattr(next(first).column(0), "dictionary", None)
            if not entries or int(arrow.lengths(entries).max()) * self.rows > self._allowance.left:
                return False
        return True


def opened(data: bytes, int96_unit: str = "us", **options: object) -> pq.ParquetFile:
    """In nanoseconds, Spark's INT96 times would overflow after the year 2262."""
    return pq.ParquetFile(pa.BufferReader(data), coerce_int96_timestamp_unit=int96_unit, **options)


def _leaf_count(kind: pa.DataType) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaf_count(kind.field(at).type) for at in range(kind.num_fields)) or 1


def _decoded_size(piece: pa.Array) -> int:
    piece = piece.flatten() if arrow.is_flat_list(piece.type) else piece
    if not pa.types.is_dictionary(piece.type):
        return int(piece.nbytes)
    return int(pc.sum(pc.binary_length(piece.dictionary).take(piece.indices)).as_py() or 0)


def read_parquet(data: bytes, context: Context) -> Table:
    file = ParquetFile(data, context, Allowance(context))
    return Table(file.names, file.rows, file.fetch, counted_row, context, layout=file)


def read_folder(folder: Path, context: Context) -> Table:
    """A subfolder called KEY=VALUE gives its rows that column."""
    allowance, stored, parts = Allowance(context), Allowance(context), []
    for path in _paths(folder, context):
        own = Context(os.path.join(context.source, path), context.options, context.notices)
        stored.spend(len(data := load(folder / path, own)))
        if not data.startswith(b"PAR1"):
            raise own.error("not a Parquet file, and a folder is read only as the parts of one")
        if (file := ParquetFile(data, own, allowance)).rows:
            pairs = (step.split("=", 1) for step in path.parts[:-1] if "=" in step)
            keys = {unquote(key): unquote(value) * (value != _HIVE_NULL) for key, value in pairs}
            parts.append((shown(str(path)), file, keys))
    names = list(dict.fromkeys(name for _, file, keys in parts for name in (*file.names, *keys)))
    starts = [0, *itertools.accumulate(file.rows for _, file, _ in parts)]

    def pieces(name: str) -> Iterator[pa.Array]:
        for path, file, keys in parts:
            if name in file.names:
                yield arrow.as_text(file.fetch(file.names.index(name)))
            elif name in keys:
                allowance.spend(file.rows * len(keys[name]))
                yield pa.repeat(arrow.from_strings([keys[name]])[0], file.rows)
            else:
                raise ValueError(f"the part {path} has no such column")

    def place(row: int) -> str:
        part = bisect.bisect_right(starts, row) - 1
        return f"{counted_row(row - starts[part])} of {parts[part][0]}"

    return Table(names, starts[-1], lambda at: pa.chunked_array(pieces(names[at])), place, context)


def _paths(folder: Path, context: Context) -> list[Path]:
    """Of the parts, relative to `folder`, with part-2 before part-10."""

    def refuse(error: OSError) -> None:
        raise context.error(f"cannot list {error.filename}: {error.strerror}")

    def is_data(name: str) -> bool:
        return not name.startswith((".", "_")) or (name[0] == "_" and "=" in name)

    paths = []
    for place, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        for sign in _SIGNS.keys() & folders:
            raise context.error(f"{_SIGNS[sign]} (it holds {sign})")
        folders[:] = filter(is_data, folders)
        paths += [Path(place, name).relative_to(folder) for name in filter(is_data, files)]
    if not paths:
        raise context.error("this is a folder, and it holds no Parquet file")
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.as_posix()))
