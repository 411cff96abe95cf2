"""Rows of cells as people lay them out: find the header under any title, and skip any footer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Words
from forebear.storage import cells, headings
from forebear.storage.context import Context, shown
from forebear.storage.label_columns import is_label_table
from forebear.storage.table import MOST_COLUMNS

HEAD_ROWS = 50
_CONTROLS = bytes(range(32)).decode()  # Such as a page break, or the end of a DOS file.
_TOTAL = re.compile(
    r"(?i)(?:(grand )?totals?|sum|summe|gesamt(?:summe)?|totale|totaal|合计|合計|итого)"
    r"(:| result| g[eé]n[eé]ral| \(\d.*\))?"
)
# As Markdown and SQL shells draw under the header, and print under the rows.
_RULE = re.compile(r":?\+?--[-+]*:?|:-:?|-:")
_FOOT = re.compile(r"\(\d+ rows?( affected)?\)|\d+ rows? in set.*|\+--[-+]*")
_STEP = re.compile(r" > |[;|/:]|(?<=\d)\.(?=\d)")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")


@dataclass(frozen=True, eq=False)
class Grid:
    """Row r has widths[r] of the `cells`, from starts[r] on and `stride` apart.

    It is on line (or sheet row) numbers[r]. `cells` need only have an array's `take`.
    """

    cells: pa.Array
    starts: Words
    widths: Words
    numbers: Words
    unit: str
    stride: int = 1

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice | NDArray[Any]) -> Grid:
        starts, widths, numbers = self.starts[rows], self.widths[rows], self.numbers[rows]
        return Grid(self.cells, starts, widths, numbers, self.unit, self.stride)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def row(self, row: int) -> list[str]:
        """Trimmed."""
        positions = self.starts[row] + self.stride * np.arange(self.widths[row])
        return list(arrow.trimmed(arrow.take(self.cells, positions)).to_pylist())

    def positions(self, column: int) -> Words:
        """Of each row's cell in that column, or else its last."""
        found: Words = self.starts + self.stride * np.minimum(column, self.widths - 1)
        return found

    def column(self, column: int) -> pa.Array:
        if self.stride > 1 and len(self) and self.starts[-1] - self.starts[0] == len(self) - 1:
            return self.cells.slice(self.starts[0] + self.stride * column, len(self))
        return cells.where(self.widths > column, arrow.take(self.cells, self.positions(column)), "")

    def filled(self) -> tuple[Words, Words, pa.Array]:
        """The row, the column and the text of each cell that is not blank."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        columns = np.arange(len(rows)) - (np.cumsum(self.widths) - self.widths)[rows]
        texts = arrow.take(self.cells, self.starts[rows] + self.stride * columns)
        kept = np.flatnonzero(cells.filled(arrow.trimmed(texts, _CONTROLS)))
        return rows[kept], columns[kept], arrow.take(texts, kept)

    def without_blank_rows(self) -> Grid:
        """Most rows are told by their first cell."""
        is_kept = cells.filled(arrow.trimmed(self.column(0), _CONTROLS))
        others = np.flatnonzero(~is_kept)
        is_kept[others[self[others].filled()[0]]] = True
        return self if is_kept.all() else self[is_kept]


def split_header(grid: Grid, context: Context) -> tuple[list[str], Grid]:
    """The headings, and the rows of data."""
    if len(grid) == 0:
        raise context.error("the table is empty")
    for row in np.flatnonzero(grid.widths > MOST_COLUMNS):
        raise context.error(f"more than {MOST_COLUMNS:,} columns", grid.place(int(row)))
    if len(grid) > 2 and grid.row(0)[0].startswith("```") and grid.row(-1) == ["```"]:
        grid = grid[1:-1]  # Copied from Markdown, with its fence.
    if (header := _header_row(grid, context)) is not None:
        names, grid = grid.row(header), grid[header + 1 :]
    else:
        while len(grid) > 1 and grid.row(0)[0].startswith("# "):
            grid = grid[1:]
        counts = np.bincount(grid.widths)
        names = [str(column) for column in range(1, np.flatnonzero(counts == counts.max())[-1] + 1)]
    dashes = list(filter(None, grid.row(0))) if len(grid) > 1 else ["no rule"]
    spans_all = len(dashes) >= sum(map(bool, names)) or "-+-" in "".join(dashes[:1])
    if spans_all and all(map(_RULE.fullmatch, dashes)):
        context.notices.append(f"{grid.place(0)} is a rule under the header, and is skipped")
        grid = grid[1:]
        while len(grid) and _FOOT.fullmatch("\n".join(grid.row(-1))):
            grid = grid[:-1]
    footer = context.options.footer_rows
    if footer is None and (footer := int(_ends_in_totals(grid, names, context))):
        context.notices.append(f"{grid.place(-1)} is a row of totals, and is skipped")
    if context.options.footer_rows is None and not footer:
        _ask_about_notes(grid, names, context)
    return names, grid[:-footer] if footer else grid


def has_levels(names: Sequence[str]) -> bool:
    """Such rows are ragged by nature, and nodes too may be called Category 1 and Category 2."""
    is_keyed = any(headings.is_key(name) or headings.parent_rank(name) for name in names)
    return not is_keyed and headings.show_a_way(names)


def is_plain_header(row: Sequence[str], context: Context) -> bool:
    """Whether the headings alone settle that this row is the header."""
    given = [name.casefold() for name in (context.options.id, context.options.parent) if name]
    if len(given) == 2 and not any(map(str.isdigit, given)):
        return set(given) <= {cell.casefold() for cell in row}
    short = [cell for cell in row if len(headings.words(cell)) <= 5] or [""]
    parent, id = max(map(headings.parent_rank, short)), max(map(headings.id_rank, short))
    wordy = not any(map(_NUMBER.fullmatch, row))
    # pandas saves its index under a blank heading.
    several = sum(map(bool, row)) > 1 or (len(row) == 2 and not row[0])
    has_parents = (parent > 1 and id > 1) or (parent == 4 and several and (wordy or id > 0))
    return has_parents or (wordy and headings.show_a_way(row))


def _header_row(grid: Grid, context: Context) -> int | None:
    if (given := context.options.header_row) is not None:
        if given and given not in grid.numbers:
            raise context.error(f"--header-row is {given}, but no row of cells starts there")
        return int(np.argmax(grid.numbers == given)) if given else None
    filled: list[int] = []
    for row in range(min(len(grid), HEAD_ROWS)):
        filled.append(sum(map(bool, texts := grid.row(row))))
        # Above a header there is room for a title and a few notes, but not for a table.
        may_be = sum(count >= max(filled[row], 2) for count in filled[:row]) <= 3
        is_plain = may_be and is_plain_header(texts, context)
        if is_plain and not (has_levels(texts) and _is_data(grid, row)):
            break
    else:
        usual = max(sorted(filled)[len(filled) // 2], min(2, max(filled)))
        if _is_data(grid, row := next(row for row, count in enumerate(filled) if count >= usual)):
            context.notices.append(
                "the first row looks like data, so columns are numbered; or give --header-row"
            )
            return None
    if row:
        context.notices.append(f"the header is on {grid.place(row)}; what is above it is skipped")
    return row


def _is_data(grid: Grid, row: int) -> bool:
    """Headings are seldom numbers, do not start as a path below does, and do not recur."""
    filled = list(filter(None, texts := grid.row(row)))
    if any(map(_NUMBER.fullmatch, filled)) and max(map(headings.parent_rank, filled)) < 3:
        return True
    for below in range(row + 1, min(len(grid), row + HEAD_ROWS)):
        for text, other in zip(texts, grid.row(below), strict=False):
            first, start = (_STEP.split(each.lstrip("/"), maxsplit=1) for each in (text, other))
            if first[0] and first[0] == start[0] and len(start) > 1:
                return True
    if len(filled) > 1:  # The heading "Manager" may well be somebody's job title too.
        filled = [text for text in filled if headings.parent_rank(text) < 2]
    others = grid[np.arange(len(grid)) != row].filled()[2]
    return bool(arrow.among(arrow.trimmed(others), filled).any())


def _ask_about_notes(body: Grid, names: list[str], context: Context) -> None:
    """Last rows with only a phrase, under ids that are single words, would pass for roots."""
    notes, column = 0, next((column for column, name in enumerate(names) if name), 0)
    while notes < min(HEAD_ROWS, len(body) - 2):
        row = body.row(-1 - notes)
        if len(row) <= column or " " not in row[column] or sum(map(bool, row)) > 1:
            break
        if len(row) < len(names) and body.unit == "line":  # A short line has an error of its own.
            break
        notes += 1
    if not notes or headings.id_rank(names[column]) < 2 or is_label_table(names):
        return
    above, parents = body[:-notes], [c for c, x in enumerate(names) if headings.parent_rank(x)]
    keys = (arrow.trimmed(above.column(each)) for each in (column, *parents))
    if parents and not any(arrow.matching(texts, " ").any() for texts in keys):
        doubt = f"is {body.place(-notes)}, {shown(body.row(-notes)[column])}, a node, or a note?"
        raise context.ask(doubt, {"footer_rows": notes}, {"footer_rows": 0})


def _ends_in_totals(body: Grid, names: list[str], context: Context) -> bool:
    """A last row called Total, with no parent or child, may be a sum or a node."""
    if len(body) < 2 or is_label_table(names):
        return False
    last = dict(enumerate(body.row(-1)))
    if not names[0] and _NUMBER.fullmatch(last[0]):  # The index that pandas saves.
        del last[0]
    word, at = next(((text, column) for column, text in last.items() if text), ("", 0))
    if not (total := _TOTAL.fullmatch(word)):
        return False
    above = body[:-1]
    parents = [column for column, name in enumerate(names) if headings.parent_rank(name)]
    links = parents or [column for column, name in enumerate(names) if headings.is_path(name)]
    if any(last.get(column, "") not in ("", "-", "0", word * (not parents)) for column in links):
        return False
    starts_with_it = rf"^\s*{re.escape(word)}\s*($|[/:>;|])"
    if any(arrow.matching(above.column(c), starts_with_it).any() for c in links or last):
        return False
    keys = [column for column, name in enumerate(names) if headings.id_rank(name) > 2]
    has_no_id = bool(keys) and not any(map(last.get, keys))
    has_numbers = arrow.matching(above.column(at), rf"^\s*{_NUMBER.pattern}\s*$").all()
    if any(total.groups()) or has_no_id or has_numbers:
        return True
    doubt = f"is {body.place(-1)}, {shown(word)}, a node, or a row of totals to skip?"
    raise context.ask(doubt, {"footer_rows": 0}, {"footer_rows": 1})
