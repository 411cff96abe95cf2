"""Find where each cell of delimited text lies, with NumPy.

This serves what pyarrow and the standard reader cannot: a repair needs each cell's place, and an
error its line; rows may end early; and spaces may surround a quoted cell, whose quote must close.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask
from forebear.storage import cells, spans
from forebear.storage.context import Context
from forebear.storage.grid import Grid

_LF, _CR, _SPACE = b"\n\r "


class Cells(NamedTuple):
    """The spans are those of `grid.cells`, with any quotes and spaces. `quote` may be ""."""

    text: bytes
    separator: str
    quote: str
    grid: Grid
    starts: Words
    ends: Words
    quoted: Mask


def split(data: bytes, separator: str, context: Context, quote: str = '"') -> Cells:
    """Rows that are blank are left out."""
    pairs = plain_quotes(data, separator, quote)
    if pairs is None and (pairs := _loose_quotes(data, separator, quote, context)) is None:
        return split(data, separator, context, "")
    letters = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    breaks = letters == _LF
    if b"\r" in data:
        breaks[:-1] |= (letters[:-1] == _CR) & ~breaks[1:]
    is_end = breaks | (letters == ord(separator))
    if np.count_nonzero(is_end) > context.options.max_cells:
        raise context.too_large("the table in memory is")
    ends = np.flatnonzero(is_end)
    if len(pairs):
        ends = ends[np.searchsorted(pairs, ends) & 1 == 0]
    starts, lasts = np.append(0, ends[:-1] + 1), np.flatnonzero(breaks[ends])
    ends[lasts] -= (letters[ends[lasts] - 1] == _CR) & (ends[lasts] > starts[lasts])

    lows, highs, quoted = starts, ends, np.zeros(len(starts), np.bool_)
    if len(pairs):
        lows, highs, holders = starts.copy(), ends.copy(), np.searchsorted(ends, pairs[::2])
        lows[holders], highs[holders], quoted[holders] = pairs[::2] + 1, pairs[1::2], True
    texts = spans.texts(data, np.append(lows, len(data)), np.append(highs, len(data)))
    if len(pairs) and 2 * quote.encode() in data:
        doubled = np.flatnonzero(quoted & arrow.flags(pc.match_substring(texts[:-1], quote)))
        single = pc.replace_substring(arrow.take(texts, doubled), 2 * quote, quote)
        texts = cells.replaced(texts, doubled, single)

    firsts, widths = np.append(0, lasts[:-1] + 1), np.diff(lasts, prepend=-1)
    lines = np.searchsorted(np.flatnonzero(breaks), starts[firsts]) + 1
    filled = (highs > lows) & (letters[lows] > _SPACE)
    unsure = np.flatnonzero((highs > lows) & ~filled)
    filled[unsure] = cells.filled(arrow.trimmed(arrow.take(texts, unsure)))
    rows = np.logical_or.reduceat(filled, firsts)
    if not rows.all():
        kept = np.repeat(rows, widths)
        texts = arrow.take(texts, np.flatnonzero(np.append(kept, True)))
        starts, ends, quoted = starts[kept], ends[kept], quoted[kept]
    grid = Grid(texts, np.append(0, np.cumsum(widths[rows])), lines[rows], "line")
    return Cells(data, separator, quote, grid, starts, ends, quoted)


def plain_quotes(data: bytes, separator: str, quote: str) -> Words | None:
    """Each quoted cell's first and last byte, in turn; None if a quote is anywhere else."""
    if not quote or quote.encode() not in data:
        return np.empty(0, np.int64)
    letters = np.frombuffer(data + b"\n", np.uint8)
    marks = np.flatnonzero(letters == ord(quote))
    before, after = letters[marks[::2] - 1], letters[marks[1::2] + 1]
    may_touch = spans.byte_set(f"{separator}{quote}\r\n".encode())
    if len(marks) % 2 or not may_touch[before].all() or not may_touch[after].all():
        return None
    # A doubled quote looks like the end of one cell and the start of the next.
    return np.compress(np.column_stack([before, after]).ravel() != ord(quote), marks)


def _loose_quotes(data: bytes, separator: str, quote: str, context: Context) -> Words | None:
    """As `plain_quotes`, with spaces around cells and stray quotes; None for TSV with none."""
    q, s = (re.escape(each.encode()) for each in (quote, separator))
    spaces = b"[%b]*+" % b" \t".replace(separator.encode(), b"")
    rest = re.compile(b"(?:[^%b]++|%b%b)*+(%b)?%b([%b\r\n]|\\Z)?" % (q, q, q, q, spaces, s))
    edges, marks, at = f"{separator}\r\n".encode(), list[int](), 0
    while (opening := data.find(ord(quote), at)) >= 0:
        start = opening
        while start > at and data[start - 1] == _SPACE != edges[0]:
            start -= 1
        if start and data[start - 1] not in edges:
            at = opening + 1
        elif not (cell := rest.match(data, opening + 1)) or cell[1] is None:
            raise context.error_at(data, opening, "this quote never closes: is the file truncated?")
        elif cell[2] is not None:
            marks += opening, cell.start(1)
            at = cell.end()
        elif separator == "\t":  # Many programs write TSV with no quoting at all.
            return None
        else:
            cause = f"text follows this quoted cell; a quote inside one is written {quote * 2}"
            raise context.error_at(data, opening, cause)
    return np.array(marks, np.int64)
