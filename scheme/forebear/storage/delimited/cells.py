"""Find each cell of delimited text, and where it lies.

This serves what pyarrow and the standard reader cannot: a repair needs each cell's place, and an
error its line; rows may end early; and spaces may surround a quoted cell, whose quote must close.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from forebear import arrow
from forebear.arrays import Words
from forebear.storage.context import Context
from forebear.storage.grid import Grid
from forebear.storage.spans import Bytes, scan

_TAB, _LF, _CR, _SPACE = b"\t\n\r "
_DONE, _OPEN_QUOTE, _AFTER_QUOTE = range(3)


class Cells(NamedTuple):
    """Each of `grid.cells` ends at `ends` in `text`, just before its separator or line end."""

    text: bytes
    separator: str
    quote: str  # "" for none.
    grid: Grid
    row_starts: Words  # By line number.
    ends: Words


def split(data: bytes, separator: str, context: Context, quote: str = '"') -> Cells:
    """Rows that are blank are left out."""
    letters = np.frombuffer(data, np.uint8)
    breaks, marks = (
        sum(np.count_nonzero(letters == ord(c)) for c in s) for s in ("\r\n", separator)
    )
    if breaks // 2 + marks > context.options.max_cells:
        raise context.too_large("the table in memory is")
    text, (offsets, ends) = np.empty_like(letters), np.empty((2, breaks + marks + 3), np.int64)
    firsts, lines, row_starts = np.empty((3, breaks + 3), np.int64)
    arrays = text, offsets, ends, firsts, lines, row_starts
    status, at, rows = scan(_scan, data, ord(separator), ord(quote) if quote else -1, *arrays)
    if status == _AFTER_QUOTE and separator == "\t":  # Many programs write TSV with no quoting.
        return split(data, separator, context, "")
    if status == _AFTER_QUOTE:
        cause = f"text follows this quoted cell; a quote inside one is written {quote * 2}"
        raise context.error_at(data, at, cause)
    if status == _OPEN_QUOTE:
        raise context.error_at(data, at, "this quote never closes: is the file truncated?")
    count = int(firsts[rows])
    offsets[count + 1] = offsets[count]
    texts = arrow.from_offsets(offsets[: count + 2], text)
    grid = Grid(texts, firsts[: rows + 1], lines[:rows], "line")
    return Cells(data, separator, quote, grid, row_starts, ends)


def _scan(
    data: Bytes,
    separator: int,
    quote: int,
    text: Bytes,
    offsets: Words,
    ends: Words,
    firsts: Words,
    lines: Words,
    row_starts: Words,
) -> tuple[int, int, int]:
    """Copy the cells to `text`. Return a status, its offset, and the number of rows."""
    size, line = len(data), 1
    at = written = cells = rows = offsets[0] = firsts[0] = 0
    while at < size:
        lines[rows], row_starts[line], blank = line, at, True
        while True:
            opening = at
            while opening < size and data[opening] == _SPACE and separator != _SPACE:
                opening += 1
            quoted = opening < size and data[opening] == quote
            at = opening + 1 if quoted else at
            while quoted:
                if at == size:
                    return _OPEN_QUOTE, opening, rows
                byte, following = data[at], data[at + 1] if at + 1 < size else _SPACE
                at += 2 if byte == quote and following == quote else 1
                if byte == quote and following != quote:
                    break
                line += byte == _LF or (byte == _CR and following != _LF)
                blank &= byte <= _SPACE
                text[written] = byte
                written += 1
            while at < size and data[at] != separator and data[at] != _LF and data[at] != _CR:
                if not quoted:
                    blank &= data[at] <= _SPACE
                    text[written] = data[at]
                    written += 1
                elif data[at] != _SPACE and data[at] != _TAB:
                    return _AFTER_QUOTE, opening, rows
                at += 1
            ends[cells], offsets[cells + 1] = at, written
            cells += 1
            at += 1
            if at > size or data[at - 1] != separator:
                break
        at += at < size and data[at - 1] == _CR and data[at] == _LF
        line += 1
        if blank:
            cells = firsts[rows]
            written = offsets[cells]
        else:
            rows += 1
            firsts[rows] = cells
    return _DONE, at, rows
