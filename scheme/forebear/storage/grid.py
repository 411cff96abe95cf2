"""Rows of cells as people lay them out: find the header under any title, and drop empty rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.storage import headings
from forebear.storage.context import Context
from forebear.storage.label_columns import is_label_table
from forebear.storage.table import MOST_COLUMNS, Table

HEAD_ROWS = 50
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_RULE = re.compile(r":?\+?--[-+]*:?|:-:?|-:")
_FOOT = re.compile(r"\(\d+ rows?( affected)?\)|\d+ rows? in set.*|\+--[-+]*")
_ACCOUNT = re.compile(r"[^:>]*[^\W\d](:| > )\w")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")


@dataclass(frozen=True, eq=False)
class Grid:
    """Row r is cells[starts[r]:starts[r + 1]], and is on line (or sheet row) numbers[r].

    No row is empty. The last cell is an extra blank one, which stands in for absent cells.
    """

    cells: pa.Array
    starts: Words
    numbers: Words
    unit: str

    def __len__(self) -> int:
        return len(self.numbers)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def row(self, row: int) -> list[str]:
        cells = self.cells[int(self.starts[row]) : int(self.starts[row + 1])]
        return list(arrow.trimmed(cells[:MOST_COLUMNS]).to_pylist())

    def head(self) -> list[list[str]]:
        return [self.row(row) for row in range(min(len(self), HEAD_ROWS))]

    def below(self, row: int) -> Grid:
        return Grid(self.cells, self.starts[row + 1 :], self.numbers[row + 1 :], self.unit)

    def above_last(self) -> Grid:
        return Grid(self.cells, self.starts[:-1], self.numbers[:-1], self.unit)

    def column(self, column: int) -> pa.Array:
        positions = self.starts[:-1] + column
        positions[positions >= self.starts[1:]] = len(self.cells) - 1
        return arrow.take(self.cells, positions)


def split_header(grid: Grid, context: Context) -> tuple[list[str], Grid]:
    """The headings, and the rows of data."""
    if len(grid) == 0:
        raise context.error("the table is empty")
    if int(np.diff(grid.starts).max()) > MOST_COLUMNS:
        widest = int(np.diff(grid.starts).argmax())
        raise context.error(f"more than {MOST_COLUMNS:,} columns", grid.place(widest))
    header = _header_row(grid, context)
    if header is not None:
        if header > 0 and context.options.header_row is None:
            context.notices.append(
                f"the header is on {grid.place(header)}; what is above it is skipped"
            )
        names = grid.row(header)
        return names, _without_total(
            _without_frame(grid.below(header), names, context), names, context
        )
    if context.options.header_row is None:
        context.notices.append(
            "the first row looks like data, so columns are numbered from 1; "
            "if there is a header, give --header-row"
        )
    while len(grid) > 1 and grid.row(0)[0].startswith("# "):
        grid = grid.below(0)
    widths = np.bincount(np.diff(grid.starts))
    commonest = len(widths) - 1 - int(widths[::-1].argmax())
    return [str(column + 1) for column in range(commonest)], grid


def columns_of(names: Sequence[str], body: Grid, context: Context) -> Table:
    return Table(names, len(body), body.column, body.place, context)


def is_plain_header(cells: Sequence[str], context: Context) -> bool:
    """Whether the headings alone settle that this row is the header."""
    options = context.options
    given = [name.casefold() for name in (options.id, options.parent) if name]
    if len(given) == 2 and not any(map(str.isdigit, given)):
        return set(given) <= {cell.casefold() for cell in cells}
    if is_label_table(cells):
        return True
    if len(cells) == 2 and not cells[0] and headings.parent_rank(cells[1]) == 4:
        return True  # As pandas saves a column of parents beside its index.
    if headings.show_a_way(cells) and not any(map(_NUMBER.fullmatch, cells)):
        return True
    short = [cell for cell in cells if len(headings.words(cell)) <= 5]
    parents = [cell for cell in short if headings.parent_rank(cell) > 1]
    if any(headings.parent_rank(cell) == 4 for cell in parents) and sum(map(bool, cells)) > 1:
        return not any(map(_NUMBER.fullmatch, cells)) or any(map(headings.id_rank, short))
    return bool(parents) and any(headings.id_rank(cell) > 1 for cell in short)


def _header_row(grid: Grid, context: Context) -> int | None:
    given = context.options.header_row
    if given == 0:
        return None
    if given is not None:
        if given not in grid.numbers:
            raise context.error(f"--header-row is {given}, but no row of cells starts there")
        return int(np.argmax(grid.numbers == given))
    head = grid.head()
    filled = [sum(map(bool, cells)) for cells in head]
    for row, cells in enumerate(head):
        # Above a header there is room for a title and a few notes, but not for a table.
        if sum(count >= max(filled[row], 2) for count in filled[:row]) > 3:
            break
        # Nodes may be called Category 1 and Category 2, as levels are.
        doubtful = headings.level_groups(cells) and not any(map(headings.parent_rank, cells))
        if is_plain_header(cells, context) and not (doubtful and _is_data(cells, grid, row)):
            return row
    usual = max(sorted(filled)[len(filled) // 2], min(2, max(filled)))
    row = next(row for row, count in enumerate(filled) if count >= usual)
    return None if _is_data(head[row], grid, row) else row


def _without_frame(body: Grid, names: list[str], context: Context) -> Grid:
    """Markdown and SQL shells draw a rule under the header, and the shells count the rows."""
    if len(body) < 2 or is_label_table(names):
        return body
    cells = body.row(0)
    dashes = [cell for cell in cells if cell]
    spans_all = len(dashes) >= sum(map(bool, names)) or (len(cells) == 1 and "-+-" in cells[0])
    if not spans_all or not all(map(_RULE.fullmatch, dashes)):
        return body
    context.notices.append(f"{body.place(0)} is a rule under the header, and is skipped")
    body = body.below(0)
    while len(body) and len(last := body.row(len(body) - 1)) == 1 and _FOOT.fullmatch(last[0]):
        body = body.above_last()
    return body


def _without_total(body: Grid, names: list[str], context: Context) -> Grid:
    """A last row called Total that has neither a parent nor a child is a sum, not a node."""
    last = len(body) - 1
    if last < 1 or is_label_table(names):
        return body
    cells = body.row(last)
    first = next(filter(None, cells), "")
    parents = [column for column, name in enumerate(names) if headings.parent_rank(name)]
    paths = [column for column, name in enumerate(names) if headings.is_path(name)]
    if not _TOTAL.fullmatch(first):
        return body
    accounts = any(_ACCOUNT.match(cell) for row in body.head() for cell in row)
    if not (parents or paths or accounts or headings.show_a_way(names)):
        return body
    if not parents:
        placed = any(cells[column] not in ("", first) for column in paths if column < len(cells))
        if placed or arrow.flags(pc.match_substring(body.cells, first)).sum() > 1:
            return body
    for column in parents:
        linked = arrow.trimmed(body.column(column))
        if linked[last].as_py() or arrow.among(linked, [first]).any():
            return body
    context.notices.append(f"{body.place(last)} is a row of totals, and is skipped")
    return body.above_last()


def _is_data(cells: list[str], grid: Grid, row: int) -> bool:
    """Headings are seldom numbers, and do not recur as values."""
    filled = [cell for cell in cells if cell]
    numbers = sum(_NUMBER.fullmatch(cell) is not None for cell in filled)
    if numbers and not any(headings.parent_rank(cell) > 2 for cell in filled):
        return True
    if _holds_a_path(cells, grid, row):
        return True
    if len(filled) > 1:  # The heading "Manager" may well be somebody's job title too.
        filled = [cell for cell in filled if headings.parent_rank(cell) < 2]
    rest = np.ones(len(grid.cells), np.bool_)
    rest[grid.starts[row] : grid.starts[row + 1]] = False
    return bool((arrow.among(arrow.trimmed(grid.cells), filled) & rest).any())


def _holds_a_path(cells: list[str], grid: Grid, row: int) -> bool:
    """Whether a cell starts as a path below it does."""
    below = grid.below(row).head()
    for column, cell in enumerate(cells):
        others = [each[column] for each in below if column < len(each)]
        for mark in (" > ", ";", "|", "/", ":"):
            first = cell.lstrip("/").partition(mark)[0]
            if first and any(other.lstrip("/").startswith(first + mark) for other in others):
                return True
    return False
