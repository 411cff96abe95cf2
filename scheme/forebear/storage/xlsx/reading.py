"""Excel workbooks. A cell is read as Excel last computed it."""

from __future__ import annotations

import contextlib
import datetime
import io
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, CellError

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.storage.context import Context, reason, shown
from forebear.storage.frames.reading import cell_text
from forebear.storage.grid import HEAD_ROWS, Grid, split_header
from forebear.storage.sheets import Sheets
from forebear.storage.table import Table
from forebear.storage.xlsx.markup import Area, Book, Sheet, cell_name

_CELL_BYTES = 64


class Layout(NamedTuple):
    """Where a table lies in its workbook: its row r is the sheet's row `rows[r]`, from 0."""

    book: Book
    rows: Words
    merged: list[Area]
    arrays: list[Area]


def read_xlsx(data: bytes, context: Context) -> Table | Sheets:
    def load(title: str, context: Context) -> Table:
        sheet, grid, merged = found[title]
        names, body = split_header(grid, context)

        def fetch(column: int) -> pa.Array:
            # A row of nothing but such formulas looks empty, so it is not among the body's.
            header = grid.numbers[grid.numbers < body.numbers[0]].max(initial=0) - 1
            cells = body.column(column)
            blanks = int(arrow.matching(cells, "^0*$").sum())
            if (row := sheet.uncalculated(column, int(header), blanks)) is not None:
                raise ValueError(
                    f"{cell_name(row, column)} is a formula with no saved value, or a "
                    "placeholder; recalculate the workbook in a spreadsheet program and save it"
                )
            return cells

        table = Table(names, len(body), fetch, body.place, context)
        table.format, table.layout = "xlsx", Layout(book, body.numbers - 1, merged, sheet.arrays)
        return table

    with _reporting_damage(context):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "[Content_Types].xml" not in archive.namelist():
            raise context.error("this zip archive is not an xlsx workbook; extract the tree's file")
        # zipfile never returns more than the size that a member declares, and it reads first.
        if sum(member.file_size for member in archive.infolist()) > context.options.max_bytes:
            raise context.too_large()
        book, wanted = Book(archive), (context.options.sheet or "").casefold()
        titles = [title for title in book.sheets if title.casefold() == wanted]
        sheets = {title: Sheet(book, title) for title in titles or book.sheets}
        values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = {t: (sheet, *_grid(values, t, sheet, context)) for t, sheet in sheets.items()}
    filled = [title for title, (_, grid, _) in found.items() if len(grid) or wanted]
    return Sheets("sheet", filled, load, context).narrowed()


@contextlib.contextmanager
def _reporting_damage(context: Context) -> Iterator[None]:
    try:
        yield
    except (ForebearError, MemoryError):
        raise
    except Exception as error:  # Each of the zip, XML and workbook parsers has its own.
        raise context.error(
            f"not an xlsx workbook, or a truncated or damaged one ({reason(error)})"
        ) from None


def _grid(
    values: CalamineWorkbook, title: str, sheet: Sheet, context: Context
) -> tuple[Grid, list[Area]]:
    """The cells, and the areas that are merged."""
    height, width, most = sheet.height, sheet.width, context.options.max_bytes
    # calamine holds the whole rectangle, and a copy of a shared string for each cell.
    if height * width > max(most // _CELL_BYTES, 2**20) or sheet.shared_size(most) > most:
        corner = cell_name(height - 1, width - 1)
        raise context.too_large(f"the sheet {shown(title)}, from A1 to {corner}, is")
    loaded = values.get_sheet_by_name(title, load_merged_cells=sheet.has_merged_cells)
    rows: list[list[Any]] = loaded.to_python(skip_empty_area=False, preserve_errors=True)
    height, width = len(rows), len(rows[0]) if rows else 0
    for row, column, text in sheet.long_numbers():
        rows[row][column] = text
    for row, column, digits in sheet.padded():
        is_number = row < height and column < width and type(rows[row][column]) is float
        if is_number and (text := _text(rows[row][column])).isdigit():
            rows[row][column] = text.zfill(digits)
    texts = [cell if type(cell) is str else _text(cell) for row in rows for cell in row]
    cells = arrow.from_strings([*texts, ""])
    filled = arrow.lengths(arrow.trimmed(cells)) > 0
    places = np.arange(height * width).reshape(height, width)
    numbers = np.flatnonzero(filled[places].any(axis=1))
    context.check_nodes(len(numbers) - HEAD_ROWS)
    merged = [(*a, *b) for a, b in loaded.merged_cell_ranges] if sheet.has_merged_cells else []
    for top, left, bottom, _ in merged:
        if top < height and left < width and filled[places[top, left]]:
            places[top : bottom + 1, left] = places[top, left]
    # Each row ends with its last filled cell.
    kept = np.logical_or.accumulate(filled[places[numbers]][:, ::-1], axis=1)[:, ::-1]
    taken = np.append(places[numbers][kept], len(texts))
    if arrow.lengths(cells)[taken].sum() > most:
        raise context.too_large()
    starts = np.append(0, np.cumsum(kept.sum(axis=1)))
    return Grid(arrow.take(cells, taken), starts, numbers + 1, "row"), merged


def _text(value: object) -> str:
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return value.value if isinstance(value, CellError) else cell_text(value)
