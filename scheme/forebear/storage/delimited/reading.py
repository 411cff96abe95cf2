"""Read CSV and TSV: with pyarrow if the file is regular, and otherwise with `cells.split`."""

from __future__ import annotations

import contextlib
import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from forebear import arrow
from forebear.storage import cells, formulas, grid, headings
from forebear.storage.context import Context, shown
from forebear.storage.delimited.cells import Cells, split
from forebear.storage.label_columns import TEXT, is_label_table
from forebear.storage.table import MOST_COLUMNS, Table

_SNIFFED_BYTES = 2**15
_BLOCK = 2**22


class Dialect(NamedTuple):
    """How well a separator explains the first rows."""

    has_header: bool
    regularity: float
    separator: str
    quote: str
    rows: list[list[str]]


def sniff(data: bytes, context: Context, separators: str = ",\t;|") -> Dialect:
    end = re.compile(rb"[^\r\n]{0,1000000}").match(data, _SNIFFED_BYTES)
    head = data[: end.end() if end else None].decode(errors="ignore")
    present = [separator for separator in separators if separator in head] or [separators[0]]
    # A tab on every line is no accident, even where the cells hold more semicolons.
    return max(
        (_dialect(head, separator, context) for separator in present),
        key=lambda d: (*d[:2], d.separator == "\t", max(map(len, d.rows), default=0)),
    )


def _dialect(head: str, separator: str, context: Context) -> Dialect:
    # Apostrophes, if one of the first rows has them around each cell, as Joomla's do.
    cell, mark = r" *(?:'(?:[^']|'')*+'|NULL|\\N|) *", re.escape(separator)
    lines = (line for line in head.splitlines()[:5] if line.count("'") > 3)
    quote = "'" if any(re.fullmatch(f"{cell}(?:{mark}{cell})+", line) for line in lines) else '"'
    text, spaced = io.StringIO(head, newline=""), separator != " "
    reader = csv.reader(text, delimiter=separator, quotechar=quote, skipinitialspace=spaced)
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):
        stripped = ([cell.strip() for cell in row] for row in reader)
        rows += itertools.islice(filter(any, stripped), grid.HEAD_ROWS)
    widths = [len(row) for row in rows if len(row) > 1]
    regularity = max(map(widths.count, widths), default=0) / max(len(rows), 1)
    has_header = bool(widths) and any(grid.is_plain_header(row, context) for row in rows)
    return Dialect(has_header, regularity, separator, quote, rows)


def read_tsv(data: bytes, context: Context) -> Table:
    return read_csv(data, context, "\t,;|")


def read_csv(data: bytes, context: Context, separators: str = ",\t;|") -> Table:
    if given := context.options.separator:
        separators = given.replace("\\t", "\t")
        if len(separators.encode()) > 1 or separators in "\"'\r\n":
            raise context.error(f"--separator is {shown(given)}; a table's is one ASCII character")
    dialect = sniff(data, context, separators)

    @functools.cache
    def laid_out() -> tuple[list[str], Cells]:
        found = split(data, dialect.separator, context, dialect.quote)
        names, body = grid.split_header(found.grid, context)
        found = found._replace(grid=body)
        _check_widths(found, names, context)
        return names, found

    column: Callable[[int], pa.Array | pa.ChunkedArray]
    if not context.rewriting and (whole := _regular(data, dialect, context)) is not None:
        names, count, column = dialect.rows[0], len(whole), whole.column
    else:
        names, body = laid_out()[0], laid_out()[1].grid
        count, column = len(body), body.column
    restores = is_label_table(names) and not formulas.is_verbatim(data[:64].decode(errors="ignore"))

    def fetch(at: int) -> pa.Array | pa.ChunkedArray:
        return formulas.restore(column(at)) if restores and names[at] in TEXT else column(at)

    table = Table(names, count, fetch, lambda row: laid_out()[1].grid.place(row), context)
    table.layout = laid_out()[1] if context.rewriting else None
    return table


def parse_regular(
    data: bytes | bytearray,
    types: Mapping[str, pa.DataType],
    separator: str = ",",
    *,
    header: bool = True,
    nulls: bool = True,
) -> pa.Table:
    """CSV as programs write it. With `nulls`, a blank cell is null unless it is quoted.

    With no `header`, `types` names the columns in order. Raises `pa.ArrowInvalid`.
    """
    names, quotes = None if header else list(types), b'"' in data
    parsing = pa.csv.ParseOptions(
        delimiter=separator, newlines_in_values=quotes, ignore_empty_lines=len(types) > 1
    )
    converting = pa.csv.ConvertOptions(
        column_types=types,
        null_values=[""],
        strings_can_be_null=nulls,
        quoted_strings_can_be_null=False,
        check_utf8=False,
    )

    def parsed(block: int) -> pa.Table:
        blocks = pa.csv.ReadOptions(
            use_threads=len(data) > block, block_size=block, column_names=names
        )
        return pa.csv.read_csv(pa.BufferReader(data), blocks, parsing, converting)

    # Blocks are quicker, but a row must fit in one, and a quoted CRLF across two loses its LF.
    with contextlib.suppress(pa.ArrowInvalid):
        table = parsed(_BLOCK)
        texts = (chunk.buffers()[-1] for column in table.columns for chunk in column.chunks)
        if not (quotes and b"\r" in data and any(b"\r" in bytes(text) for text in texts)):
            return table
    return parsed(min(len(data) + 1, 2**31 - 1))


def _regular(data: bytes, dialect: Dialect, context: Context) -> pa.Table | None:
    """The rows of data, if all that the file holds is a header and equally long rows."""
    separator, rows, most = dialect.separator, dialect.rows, context.options.max_cells
    if len(data) > most and data.count(separator.encode()) + data.count(b"\n") > most:
        return None
    widths = set(map(len, rows[:-1]))  # The last may be cut short.
    if len(widths) != 1 or not 1 < len(rows[0]) <= MOST_COLUMNS or dialect.quote != '"':
        return None
    if b'"' in data and not _has_plain_quotes(data, separator):
        return None
    try:
        types = dict.fromkeys(map(str, range(len(rows[0]))), arrow.TEXT)
        whole = parse_regular(data, types, separator, header=False, nulls=False)
    except pa.ArrowInvalid:
        return None
    # A blank row is no data, and starts with a blank cell.
    blank = np.flatnonzero(~cells.filled(arrow.trimmed(pa.concat_arrays(whole.column(0).chunks))))
    for column in whole.columns if len(blank) else ():
        blank = blank[~cells.filled(arrow.trimmed(arrow.take(column, blank)).combine_chunks())]
    last = [column[-1].as_py().strip() for column in whole.columns]
    return whole[1:] if not len(blank) and grid.is_bare(rows, last, context) else None


def _has_plain_quotes(data: bytes, separator: str) -> bool:
    """Whether each quote opens a cell, closes one, or is doubled. pyarrow accepts any."""
    letters = np.frombuffer(data, np.uint8)
    marks = np.flatnonzero(letters == ord('"'))
    marks[::2] -= 1
    marks[1::2] += 1
    neighbours = letters.take(marks, mode="clip")
    return len(marks) % 2 == 0 and not neighbours.tobytes().translate(
        None, f'{separator}"\r\n'.encode()
    )


def _check_widths(found: Cells, names: list[str], context: Context) -> None:
    body, width = found.grid, len(names)
    widths = np.diff(body.starts)
    while width > 2 and not names[width - 1]:
        width -= 1

    def mismatch(row: int, cause: str) -> Exception:
        place = body.place(row)
        return context.error(f"expected {width} cells, but found {widths[row]}: {cause}", place)

    if len(long := np.flatnonzero(widths > len(names))):
        filled = np.append(0, np.cumsum(cells.filled(arrow.trimmed(body.cells))))
        for row in long[filled[body.starts[long + 1]] > filled[body.starts[long] + len(names)]]:
            raise mismatch(row, f"quote text that holds {found.separator!r}")
    if not len(short := np.flatnonzero(widths < width)):
        return
    if short[0] == len(body) - 1 and found.text[-1] not in b"\r\n":
        raise mismatch(short[0], "the file looks truncated")
    # A row that ends before its parent would be a root: believe that only of one with children.
    ranks = [headings.parent_rank(name) for name in names]
    needed = max(2, ranks.index(max(ranks)) + 1)
    if not any(ranks) and grid.has_levels(names):
        needed = 1
    if found.separator == "\t" and needed == width:
        needed -= 1  # Editors strip the tab that ends a line.
    if len(cut := np.flatnonzero(widths < needed)):
        texts = arrow.trimmed(body.cells)
        others = arrow.take(texts, np.delete(np.arange(len(texts)), body.starts[cut]))
        for row in cut[~arrow.contained(arrow.take(texts, body.starts[cut]), others)]:
            raise mismatch(row, "complete the row or remove it")
    context.notices.append(
        f"{len(short):,} of the rows end early, first on {body.place(short[0])}; "
        "their missing cells are read as blank"
    )
