"""Write a whole table of Arrow's as CSV or Parquet, read it back, and compare."""

from __future__ import annotations

import contextlib
import gzip
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from forebear import arrow
from forebear.storage import cells
from forebear.storage.context import reason, shown

# Some readers split on a semicolon or a tab, or trim a cell's ends, unless it is quoted.
_NEEDS_QUOTES = r'[",;\t\r\n]|^\s|\s$'


class NotKeptError(Exception):
    """What was read back is not what was to be written. The caller knows where that was."""


class Dialect(NamedTuple):
    header: list[str]
    delimiter: str = ","
    # Whether empty text is quoted, to tell it from null.
    quotes_empty: bool = False


def write_csv(
    path: Path | IO[bytes],
    rows: pa.Table,
    batches: Iterable[pa.RecordBatch],
    dialect: Dialect,
    *,
    gzipped: bool = False,
) -> None:
    """What cannot be read back, such as a pipe, has each block checked before it is sent."""
    is_file = isinstance(path, Path) and path.is_file()
    header, sizes, checker = _header(dialect), [], _Checker(rows)
    with _opened(path, "wb", gzipped) as file:
        file.write(header)
        for batch in batches:
            block = _lines(batch, dialect)
            sizes.append(len(block))
            if not is_file:
                checker.take(_parsed(header + block, rows.schema, dialect))
            file.write(block)
    if is_file:
        with _opened(path, "rb", gzipped) as file:
            _read_back_csv(file, sizes, rows, dialect)
    else:
        checker.finish()


def _read_back_csv(file: IO[bytes], sizes: list[int], rows: pa.Table, dialect: Dialect) -> None:
    header, checker = file.readline(), _Checker(rows)
    for size in [*sizes, -1]:
        checker.take(_parsed(header + file.read(size), rows.schema, dialect))
    checker.finish()


def _header(dialect: Dialect) -> bytes:
    return f"{dialect.delimiter.join(dialect.header)}\n".encode()


def _lines(batch: pa.RecordBatch, dialect: Dialect) -> bytes:
    needs = _NEEDS_QUOTES + "|^$" * dialect.quotes_empty
    fields = [
        _quoted(column, needs) if column.type == arrow.TEXT else column.cast(arrow.TEXT)
        for column in batch.columns
    ]
    fields[-1] = _joined("", fields[-1], "\n")
    lines = _joined(dialect.delimiter, *fields)
    _, offsets, text = lines.buffers()
    return bytes(text[: int(np.frombuffer(offsets, np.int64)[len(lines)])])


def _joined(separator: str, *parts: pa.Array | str) -> pa.Array:
    pieces = [cells.scalar(part) if isinstance(part, str) else part for part in (*parts, separator)]
    return pc.binary_join_element_wise(*pieces, null_handling="replace")


def _quoted(texts: pa.Array, needs: str) -> pa.Array:
    needed = pc.match_substring_regex(texts, needs)
    if not pc.any(needed).as_py():
        return texts
    return pc.if_else(needed, _joined("", '"', pc.replace_substring(texts, '"', '""'), '"'), texts)


def _parsed(data: bytes, schema: pa.Schema, dialect: Dialect) -> pa.Table:
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            # In one block, since Arrow drops the LF of a quoted CRLF that straddles two.
            csv.ReadOptions(block_size=min(len(data) + 1, 2**31 - 1), use_threads=False),
            csv.ParseOptions(delimiter=dialect.delimiter, newlines_in_values=True),
            csv.ConvertOptions(
                column_types=schema,
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
    except pa.ArrowInvalid as error:
        raise NotKeptError(f"it does not read back ({reason(error)})") from None
    return table


def write_parquet(
    path: Path, rows: pa.Table, batches: Iterable[pa.RecordBatch], repeating: list[str]
) -> None:
    """`repeating` are the columns that are worth a dictionary."""
    with path.open("w+b") if path.is_file() else io.BytesIO() as file:
        with parquet.ParquetWriter(
            file, rows.schema, compression="zstd", use_dictionary=repeating, store_schema=False
        ) as writer:
            for batch in batches:
                writer.write_batch(batch)
        _read_back_parquet(file, rows)
        if isinstance(file, io.BytesIO):
            path.write_bytes(file.getvalue())


def _read_back_parquet(file: IO[bytes], rows: pa.Table) -> None:
    checker = _Checker(rows)
    try:
        for batch in parquet.ParquetFile(file, pre_buffer=False).iter_batches(use_threads=False):
            checker.take(pa.Table.from_batches([batch]))
    except pa.ArrowException as error:
        raise NotKeptError(f"it does not read back ({reason(error)})") from None
    checker.finish()


class _Checker:
    """Takes the rows that are read back, in order."""

    def __init__(self, rows: pa.Table) -> None:
        self._rows, self._seen = rows, 0

    def take(self, stored: pa.Table) -> None:
        wanted = self._rows.slice(self._seen, len(stored))
        self._seen += len(stored)
        if stored.column_names != wanted.column_names or len(stored) != len(wanted):
            raise NotKeptError("it would have other rows or columns than it should")
        for name, now, was in zip(wanted.column_names, stored.columns, wanted.columns, strict=True):
            if pa.types.is_integer(was.type) and now.type != was.type:
                raise NotKeptError(f"the column {name} would be of {now.type}, not {was.type}")
            if not now.cast(was.type).equals(was) and (found := _difference(name, now, was)):
                raise NotKeptError(f"the column {name} would hold {found}")

    def finish(self) -> None:
        if self._seen != len(self._rows):
            raise NotKeptError(f"it would have {self._seen:,} rows, not {len(self._rows):,}")


class Difference(NamedTuple):
    column: str
    stored: str
    wanted: str

    def __str__(self) -> str:
        return f"{shown(self.stored)} in place of {shown(self.wanted)}"


def _difference(name: str, stored: pa.Array, wanted: pa.Array) -> Difference | None:
    is_integer = pa.types.is_integer(wanted.type)
    stored, wanted = arrow.as_text(stored), arrow.as_text(wanted)
    if stored.equals(wanted):
        return None
    same = cells.equal(stored, wanted)
    if is_integer:
        (values, valid), (right, present) = cells.integers(stored), cells.integers(wanted)
        same |= valid & present & (values == right)
    at = int(same.argmin())
    return None if same[at] else Difference(name, stored[at].as_py(), wanted[at].as_py())


def first_difference(stored: pa.Table, wanted: pa.Table) -> Difference | None:
    """Of rows in any order, if their first column is a key. "" stands for a row that is missing."""
    ids, right = arrow.as_text(stored.column(0)), arrow.as_text(wanted.column(0))
    if not ids.equals(right):
        rows = cells.rows_of(right, ids, -1)
        strays = np.ones(len(ids), np.bool_)
        strays[rows[rows >= 0]] = False
        if strays.any() or (rows < 0).any():
            extra = arrow.take(ids, np.flatnonzero(strays)[:1]).to_pylist()
            lost = arrow.take(right, np.flatnonzero(rows < 0)[:1]).to_pylist()
            return Difference(wanted.column_names[0], "".join(extra), "".join(lost))
        stored = stored.take(arrow.from_numpy(rows))
    found = (_difference(name, stored[name], wanted[name]) for name in wanted.column_names[1:])
    return next(filter(None, found), None)


@contextlib.contextmanager
def _opened(path: Path | IO[bytes], mode: str, gzipped: bool) -> Iterator[IO[bytes]]:
    with path.open(mode) if isinstance(path, Path) else contextlib.nullcontext(path) as file:
        if not gzipped:
            yield file
            return
        # With no name and no time in the header, the same table gives the same bytes.
        with gzip.GzipFile("", mode, compresslevel=4, fileobj=file, mtime=0) as packed:
            yield cast(IO[bytes], packed)
