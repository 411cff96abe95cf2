"""Excel workbooks. A cell is read as Excel last computed it."""

from __future__ import annotations

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils import get_column_letter

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.storage.context import Context, reason
from forebear.storage.frames.reading import cell_text
from forebear.storage.grid import HEAD_ROWS, Grid, split_header
from forebear.storage.sheets import Sheets
from forebear.storage.table import Table
from forebear.storage.xlsx.markup import Markup, Workbook, unescaped
from forebear.storage.xml.entities import declares_entities

_LAST_ROW = 2**20


class Layout(NamedTuple):
    """Where a table lies in its workbook: row r is row `numbers[r]` of the sheet in `part`."""

    part: str
    numbers: Words
    areas: dict[str, list[tuple[int, int, int, int]]]
    # By style: to how many digits it pads a number, or -1 if it shows one as a date or a time.
    digits: dict[int, int]


def read_xlsx(data: bytes, context: Context) -> Table | Sheets:
    def load(title: str, context: Context) -> Table:
        grid, markup = grids[title]
        names, body = split_header(grid, context)

        def fetch(column: int) -> pa.Array:
            # A row of nothing but such formulas looks empty, so it is not among the body's.
            header = grid.numbers[grid.numbers < body.numbers[0]].max(initial=0)
            cells = body.column(column)
            blanks = int(arrow.matching(cells, "^0*$").sum())
            if row := markup.uncalculated(column + 1, int(header), blanks):
                raise ValueError(
                    f"{get_column_letter(column + 1)}{row} is a formula with no saved value, or a "
                    "placeholder; recalculate the workbook in a spreadsheet program and save it"
                )
            return cells

        columns = Table(names, len(body), fetch, body.place, context)
        columns.format = "xlsx"
        columns.layout = Layout(book.wb[title]._worksheet_path, body.numbers, markup.areas, digits)
        return columns

    with _reporting_damage(context):
        _check_archive(data, context)
        book = Workbook(data)
        digits = _digits(book.wb)
        wanted = (context.options.sheet or "").casefold()
        sheets = [sheet for sheet in book.wb.worksheets if sheet.title.casefold() == wanted]
        grids = {}
        for sheet in sheets or book.wb.worksheets:
            markup = Markup(sheet, book)
            grids[sheet.title] = _grid(sheet, markup.merged, context), markup
    filled = [title for title, (grid, _) in grids.items() if len(grid) or wanted]
    return Sheets("sheet", filled, load, context).narrowed()


@contextlib.contextmanager
def _reporting_damage(context: Context) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions that openpyxl drops.
            yield
    except (ForebearError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parts raise.
        raise context.error(
            f"not an xlsx workbook, or a truncated or damaged one ({reason(error)})"
        ) from None


def _check_archive(data: bytes, context: Context) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise context.error("this zip archive is not an xlsx workbook; extract the tree's file")
        # zipfile never returns more than the size that a member declares.
        if sum(member.file_size for member in archive.infolist()) > context.options.max_bytes:
            raise context.too_large()
        for member in archive.infolist():
            with archive.open(member) as part:
                if declares_entities(part):
                    raise context.error(
                        "the workbook declares XML entities, which Excel never does"
                    )


def _grid(sheet: Any, merged: dict[int, list[tuple[int, int]]], context: Context) -> Grid:
    sheet.reset_dimensions()  # Many writers declare the wrong ones.
    cells: list[str] = []
    starts, numbers = [0], []
    room = context.options.max_cells
    carried: dict[int, tuple[int, str]] = {}  # A merged cell's column: its last row and its text.
    for number, row in enumerate(sheet.iter_rows(), 1):
        room -= len(row) + max(carried, default=0)
        if room < 0:
            raise context.too_large("the table in memory is")
        if number > _LAST_ROW:
            raise ValueError("a row is past Excel's last")
        texts = [_text(cell) for cell in row]
        while texts and not texts[-1].strip():
            texts.pop()
        carried = {column: held for column, held in carried.items() if held[0] >= number}
        for column, last in merged.get(number, []):
            if column <= len(texts):
                carried[column] = last, texts[column - 1]
        if texts:
            for column, (_, text) in carried.items():
                texts += [""] * (column - len(texts))
                texts[column - 1] = text
            cells += texts
            starts.append(len(cells))
            numbers.append(number)
            context.check_nodes(len(numbers) - HEAD_ROWS)
    # A shared string is stored once, however many cells show it.
    if sum(map(len, cells)) > context.options.max_bytes:
        raise context.too_large()
    return Grid(arrow.from_strings([*cells, ""]), np.array(starts), np.array(numbers, int), "row")


def _digits(book: Any) -> dict[int, int]:
    """The built-in formats pad nothing."""
    own = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    formats = (own.get(style.numFmtId, "") for style in book._cell_styles)
    padded = {style: len(text) for style, text in enumerate(formats) if re.fullmatch("0+", text)}
    return padded | dict.fromkeys(book._date_formats, -1)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, str):
        return unescaped(value)
    text = cell_text(value)
    # A code such as 007 is often the number 7 in the format 000.
    if type(value) in (int, float) and text.isdigit() and re.fullmatch("0+", cell.number_format):
        return text.zfill(len(cell.number_format))
    return text
