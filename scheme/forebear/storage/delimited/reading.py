"""CSV and TSV files.

The scanner is our own because a row must know its line, and because neither pyarrow's reader nor
the standard one both allows spaces around a quoted cell and refuses a quote that never closes.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.storage import formulas, headings
from forebear.storage.context import Context, shown
from forebear.storage.grid import HEAD_ROWS, Grid, columns_of, is_plain_header, split_header
from forebear.storage.label_columns import TEXT, is_label_table
from forebear.storage.scanning import CR, LF, QUOTE, SPACE, TAB, Bytes, scan
from forebear.storage.table import Table

_SEPARATORS = b",\t;|"
_SNIFFED_BYTES = 2**15
_NO_QUOTE = -1
_DONE, _OPEN_QUOTE, _AFTER_QUOTE, _TOO_MANY_ROWS, _TOO_MANY_CELLS = range(5)


class Dialect(NamedTuple):
    """How well a separator explains the first rows. The fields are in order of weight."""

    has_header: bool
    regularity: float
    width: int
    separator: int


class Layout(NamedTuple):
    """Where a table lies in its UTF-8 text: row r starts on line `lines[r]`, from 1."""

    text: bytes
    separator: int
    quote: int
    lines: Words


def sniff(data: bytes, context: Context, preferred: bytes = b",") -> Dialect:
    head = data[:_SNIFFED_BYTES]
    if len(data) > len(head):
        head = (
            head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
            or head.decode(errors="ignore").encode()
        )
    head = b"".join(head.splitlines(keepends=True)[: 4 * HEAD_ROWS])
    dialects = [Dialect(False, 0.0, 1, preferred[0])]
    for separator in dict.fromkeys(preferred + _SEPARATORS):
        if separator not in head:
            continue
        grid, status, _ = _split(head, separator, _quote(head, separator), HEAD_ROWS, len(head) + 1)
        if status == _AFTER_QUOTE or len(grid) == 0:
            grid = _split(head, separator, _NO_QUOTE, HEAD_ROWS, len(head) + 1)[0]
        rows = grid.head()
        if widths := [len(cells) for cells in rows if len(cells) > 1]:
            width = max(sorted(set(widths)), key=widths.count)
            has_header = any(is_plain_header(cells, context) for cells in rows)
            dialects.append(Dialect(has_header, widths.count(width) / len(rows), width, separator))
    # A tab on every line is no accident, even where the cells hold more semicolons.
    return max(dialects, key=lambda each: (*each[:2], each.separator == TAB, each.width))


def _quote(data: bytes, separator: int) -> int:
    """An apostrophe, if one of the first rows has one around each cell, as Joomla's do."""
    cell, mark = rb" *(?:'(?:[^']|'')*+'|NULL|\\N|) *", re.escape(bytes([separator]))
    for line in data[:_SNIFFED_BYTES].splitlines()[:5]:
        if line.count(b"'") > 3 and re.fullmatch(b"%b(?:%b%b)+" % (cell, mark, cell), line):
            return ord("'")
    return QUOTE


def read_tsv(data: bytes, context: Context) -> Table:
    return read_csv(data, context, b"\t")


def read_csv(data: bytes, context: Context, preferred: bytes = b",") -> Table:
    given = context.options.separator
    if given is None:
        separator = sniff(data, context, preferred).separator
    elif len(encoded := given.replace("\\t", "\t").encode()) == 1 and encoded not in b'"\r\n':
        separator = encoded[0]
    else:
        raise context.error(f"--separator is {shown(given)}, but a table's is one ASCII character")
    grid, quote = _grid(data, separator, _quote(data, separator), context)
    names, body = split_header(grid, context)
    _check_widths(body, names, data, separator, context)
    if not is_label_table(names) or formulas.is_verbatim(data[:64].decode(errors="ignore")):
        columns = columns_of(names, body, context)
        if context.rewriting:
            columns.layout = Layout(data, separator, quote, body.numbers)
        return columns

    def restored(column: int) -> pa.Array:
        cells = body.column(column)
        return formulas.restore(cells) if names[column] in TEXT else cells

    return Table(names, len(body), restored, body.place, context)


def unquoted_rows(data: bytes, separator: str, context: Context) -> Grid:
    return _grid(data, ord(separator), _NO_QUOTE, context)[0]


def _check_widths(
    body: Grid, names: list[str], data: bytes, separator: int, context: Context
) -> None:
    widths = np.diff(body.starts)
    width = len(names)
    while width > 2 and not names[width - 1]:
        width -= 1

    def mismatch(row: int, cause: str) -> Exception:
        return context.error(
            f"expected {width} cells, but found {widths[row]}: {cause}", body.place(row)
        )

    if len(long := np.flatnonzero(widths > len(names))):
        filled = np.append(0, np.cumsum(arrow.lengths(arrow.trimmed(body.cells)) > 0))
        spilled = filled[body.starts[long + 1]] > filled[body.starts[long] + len(names)]
        if spilled.any():
            raise mismatch(int(long[spilled.argmax()]), f"quote text that holds {chr(separator)!r}")
    if not len(short := np.flatnonzero(widths < width)):
        return
    if short[-1] == len(body) - 1 and data[-1] not in (CR, LF) and len(short) == 1:
        raise mismatch(int(short[-1]), "the file looks truncated")
    # A row that ends before its parent would be a root: believe that only of one with children.
    ranks = [headings.parent_rank(name) for name in names]
    needed = max(2, ranks.index(max(ranks)) + 1)
    if headings.level_groups(names) and not any(ranks):
        needed = 1  # Rows of levels are ragged by nature.
    if separator == TAB and needed == width:
        needed -= 1  # Editors strip the tab that ends a line.
    if len(cut := np.flatnonzero(widths < needed)):
        cells = arrow.trimmed(body.cells)
        others = np.ones(len(cells), np.bool_)
        others[body.starts[cut]] = False
        firsts = arrow.take(cells, body.starts[cut])
        used = arrow.contained(firsts, arrow.take(cells, np.flatnonzero(others)))
        if not used.all():
            raise mismatch(int(cut[used.argmin()]), "complete the row or remove it")
    context.notices.append(
        f"{len(short):,} of the rows end early, first on {body.place(int(short[0]))}; "
        "their missing cells are read as blank"
    )


def _grid(data: bytes, separator: int, quote: int, context: Context) -> tuple[Grid, int]:
    """And the quote that its cells turned out to use."""
    options = context.options
    limits = options.max_nodes + HEAD_ROWS, options.max_cells
    grid, status, offset = _split(data, separator, quote, *limits)
    if status == _AFTER_QUOTE and separator == TAB:
        # Many programs write TSV with no quoting at all.
        quote = _NO_QUOTE
        grid, status, offset = _split(data, separator, quote, *limits)
    if status == _TOO_MANY_ROWS:
        raise context.too_many_nodes()
    if status == _TOO_MANY_CELLS:
        raise context.too_large("the table in memory is")
    if status == _OPEN_QUOTE:
        raise context.error_at(data, offset, "this quote never closes: is the file truncated?")
    if status == _AFTER_QUOTE:
        raise context.error_at(
            data,
            offset,
            f"text follows this quoted cell; a quote inside one is written {chr(quote) * 2}",
        )
    return grid, quote


def _split(
    data: bytes, separator: int, quote: int, most_rows: int, most_cells: int
) -> tuple[Grid, int, int]:
    """The rows up to any fault, a status, and the fault's offset."""
    # Pages that the scanner never writes to cost no memory.
    text = np.empty(len(data), np.uint8)
    offsets = np.empty(min(len(data) + 1, most_cells) + 2, np.int64)
    starts = np.empty(min(len(data), most_rows, most_cells) + 1, np.int64)
    lines = np.empty_like(starts)
    status, offset, rows = scan(_scan_rows, data, separator, quote, text, offsets, starts, lines)
    cells = int(starts[rows])
    offsets[cells + 1] = offsets[cells]
    strings = arrow.from_offsets(offsets[: cells + 2], text)
    return Grid(strings, starts[: rows + 1], lines[:rows], "line"), status, offset


def _scan_rows(
    data: Bytes,
    separator: int,
    quote: int,
    text: Bytes,
    offsets: Words,
    starts: Words,
    lines: Words,
) -> tuple[int, int, int]:
    """Copy the cells of the rows that are not blank; return a status, its offset, and the rows."""
    size = len(data)
    at = written = cells = rows = 0
    line = 1
    offsets[0] = starts[0] = 0
    while at < size:
        lines[rows] = line
        blank = True
        while True:
            if cells + 2 >= len(offsets):
                return _TOO_MANY_CELLS, at, rows
            opening = at
            while opening < size and data[opening] == SPACE and separator != SPACE:
                opening += 1
            if opening < size and data[opening] == quote:
                at = opening + 1
                while True:
                    if at == size:
                        return _OPEN_QUOTE, opening, rows
                    byte = data[at]
                    at += 1
                    following = data[at] if at < size else SPACE
                    if byte == quote:
                        if following != quote:
                            break
                        at += 1
                    line += byte == LF or (byte == CR and following != LF)
                    blank &= byte <= SPACE
                    text[written] = byte
                    written += 1
                while at < size and data[at] != separator and data[at] != LF and data[at] != CR:
                    if data[at] != SPACE and data[at] != TAB:
                        return _AFTER_QUOTE, opening, rows
                    at += 1
            else:
                while at < size:
                    byte = data[at]
                    if byte == separator or byte in (LF, CR):
                        break
                    blank &= byte <= SPACE
                    text[written] = byte
                    written += 1
                    at += 1
            cells += 1
            offsets[cells] = written
            at += 1
            if at > size or data[at - 1] != separator:
                break
        at += at < size and data[at - 1] == CR and data[at] == LF
        line += 1
        if blank:
            cells = starts[rows]
            written = offsets[cells]
        elif rows + 1 == len(starts):
            return _TOO_MANY_ROWS, at, rows
        else:
            rows += 1
            starts[rows] = cells
    return _DONE, at, rows
