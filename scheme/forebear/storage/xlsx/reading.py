"""Excel workbooks. A cell is read as Excel last computed it."""

import datetime
import io
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, CellError

from forebear import arrow
from forebear.arrow import cell_text
from forebear.errors import ForebearError
from forebear.storage.context import Context, reason, shown
from forebear.storage.grid import HEAD_ROWS, Grid, split_header
from forebear.storage.table import Sheets, Table
from forebear.storage.xlsx.markup import Book, Sheet, cell_name

_CELL_BYTES = 64


def read_xlsx(data: bytes, context: Context) -> Table | Sheets:
    try:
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
        grids = {title: _grid(values, title, sheet, context) for title, sheet in sheets.items()}
    except (ForebearError, MemoryError):
        raise
    except Exception as error:  # Each of the zip, XML and workbook parsers has its own.
        cause = f"not an xlsx workbook, or a truncated or damaged one ({reason(error)})"
        raise context.error(cause) from None

    def load(title: str, context: Context) -> Table:
        """Its `layout` is its sheet, and the number of each of its rows there, from 0."""
        sheet, grid = sheets[title], grids[title]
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

        table = Table(names, len(body), fetch, body.place, context, (sheet, body.numbers - 1))
        table.format = "xlsx"
        return table

    filled = [title for title, grid in grids.items() if len(grid) or wanted]
    return Sheets("sheet", filled, load, context).narrowed()


def _grid(values: CalamineWorkbook, title: str, sheet: Sheet, context: Context) -> Grid:
    height, width, most = sheet.height, sheet.width, context.options.max_bytes
    # calamine holds the whole rectangle, and a copy of a shared string for each cell.
    if height * width > max(most // _CELL_BYTES, 2**20) or sheet.shared_size(most) > most:
        corner = cell_name(height - 1, width - 1)
        raise context.too_large(f"the sheet {shown(title)}, from A1 to {corner}, is")
    loaded = values.get_sheet_by_name(title, load_merged_cells=False)
    rows: list[list[Any]] = loaded.to_python(skip_empty_area=False, preserve_errors=True)
    height, width = len(rows), len(rows[0]) if rows else 0
    for row, column, text in sheet.exact_numbers():
        rows[row][column] = text
    texts = [cell if type(cell) is str else _text(cell) for row in rows for cell in row]
    cells = arrow.from_strings(texts)
    filled = arrow.lengths(arrow.trimmed(cells)) > 0
    places = np.arange(height * width).reshape(height, width)
    numbers = np.flatnonzero(filled[places].any(axis=1))
    context.check_nodes(len(numbers) - HEAD_ROWS)
    for top, left, bottom, _ in sheet.areas(r"mergeCell\b") if "mergeCell" in sheet.xml else ():
        if top < height and left < width and filled[places[top, left]]:
            places[top : bottom + 1, left] = places[top, left]
    if arrow.lengths(cells)[places := places[numbers]].sum() > most:
        raise context.too_large()
    widths = (filled[places] * np.arange(1, width + 1)).max(axis=1, initial=0)
    starts = width * np.arange(len(numbers))
    return Grid(arrow.take(cells, places.ravel()), starts, widths, numbers + 1, "row")


def _text(value: object) -> str:
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return value.value if isinstance(value, CellError) else cell_text(value)
