"""CSV and TSV."""

from __future__ import annotations

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask, Rows
from forebear.storage import cells
from forebear.storage.container import nulled
from forebear.storage.delimited.reading import Layout
from forebear.storage.plan import Change, Plan
from forebear.storage.scanning import CR, LF, SPACE, Bytes, scan
from forebear.storage.splicing import Piece, Spans, Text, outside
from forebear.storage.table import Table

_PAST_THE_LAST = 2**62


class _Places:
    """Where a table's rows and cells lie in its text."""

    def __init__(self, table: Table) -> None:
        assert isinstance(table.layout, Layout)
        self.layout = table.layout
        self._letters = letters = np.frombuffer(self.layout.text, np.uint8)
        breaks = letters == LF
        returns = np.flatnonzero(letters == CR)
        breaks[returns] = letters[np.minimum(returns + 1, len(letters) - 1)] != LF
        self._lines = np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(letters)]])
        self._rows = self._lines[self.layout.lines - 1]

    def of_cells(self, rows: Rows, column: int | Words) -> tuple[Words, Words, Words]:
        starts, ends, lacking = np.empty((3, len(rows)), np.int64)
        text, separator, quote = self.layout.text, self.layout.separator, self.layout.quote
        columns = np.full(len(rows), column)
        scan(_find_cells, text, separator, quote, self._rows[rows], columns, starts, ends, lacking)
        return starts, ends, lacking

    def of_rows(self, rows: Rows) -> Spans:
        """With their line ends."""
        last_cells = self.of_cells(rows, _PAST_THE_LAST)[1]
        return self._rows[rows], self._lines[np.searchsorted(self._lines[:-1], last_cells, "right")]

    def are_quoted(self, starts: Words, ends: Words) -> Mask:
        firsts = self._letters[np.minimum(starts, len(self._letters) - 1)]
        quoted: Mask = (ends > starts) & (firsts == self.layout.quote)
        return quoted


class Delimited(Text):
    """To PostgreSQL, a blank cell is NULL and a quoted one is empty text."""

    @functools.cached_property
    def _places(self) -> _Places:
        return _Places(self.table)

    @property
    def text(self) -> bytes:
        return self._places.layout.text

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        texts = arrow.take(self.table.stored(column), rows)
        quoted = self._places.are_quoted(*self._places.of_cells(rows, column)[:2])
        return nulled(texts, ~cells.filled(texts) & ~quoted)

    def pieces(self, plan: Plan) -> list[Piece]:
        places, pieces = self._places, []
        mark = cells.scalar(chr(places.layout.separator))
        supplied = np.zeros(len(self.table), np.int64)  # Separators added to rows that end early.
        for change in plan.changes:
            starts, ends, lacking = places.of_cells(change.rows, change.column)
            fill = pc.binary_repeat(mark, arrow.from_numpy(lacking - supplied[change.rows]))
            supplied[change.rows] = lacking
            new = self._spelled(plan, change, places.are_quoted(starts, ends))
            pieces.append(Piece(starts, ends, cells.joined(fill, new)))
        if len(plan.dropped):
            nothing = pa.repeat(cells.scalar(""), len(plan.dropped))
            pieces.append(Piece(*places.of_rows(plan.dropped), nothing))
        if plan.added_count:
            pieces.append(self._appended(plan))
        return pieces

    def _spelled(self, plan: Plan, change: Change, quoted: Mask) -> pa.Array:
        layout, texts = self._places.layout, change.texts
        if layout.quote < 0:
            return texts
        quote = chr(layout.quote)
        quoted = quoted | arrow.matching(texts, f"[{quote}\\r\\n\\x{layout.separator:02x}]")
        if (blank := ~cells.filled(texts)).any():
            is_empty = self.spells_blank_empty(plan, change.column)
            quoted[blank] = quoted[blank] if is_empty is None else is_empty
        if not quoted.any():
            return texts
        wrapped = cells.joined(quote, pc.replace_substring(texts, quote, 2 * quote), quote)
        return cells.where(quoted, wrapped, texts)

    def _appended(self, plan: Plan) -> Piece:
        """After the last row, and quoted as that is."""
        places, last, fields = self._places, np.array([len(self.table) - 1]), []
        for column in range(len(self.table.names)):
            quoted = places.are_quoted(*places.of_cells(last, column)[:2]) & (column in plan.added)
            fields.append(self._spelled(plan, plan.addition(column), quoted))
        ends = places.of_rows(last)[1]
        end = int(ends[0])
        # That of the last row, or if it has none, of the one before.
        at = max(self.text.rfind(b"\n", 0, end), self.text.rfind(b"\r", 0, end), 0)
        ending = self.text[max(at - 1, 0) : at + 1]
        newline = "\r\n" if ending == b"\r\n" else "\r" if ending.endswith(b"\r") else "\n"
        lines = cells.joined(*fields, separator=chr(places.layout.separator)).to_pylist()
        unended = at != end - 1 and last[0] not in plan.dropped
        appended = newline * unended + newline.join(lines) + newline
        return Piece(ends, ends, arrow.from_strings([appended]))

    def has_the_rest(self, plan: Plan, stored: Table) -> bool:
        old, new = self._places, _Places(stored)
        before, after = [old.of_rows(plan.dropped)], [new.of_rows(plan.addition(0).rows)]
        for change in plan.changes:
            starts, ends, lacking = old.of_cells(change.rows, change.column)
            before.append((starts, ends))
            rows = plan.place_of(change.rows)
            starts, ends, _ = new.of_cells(rows, change.column)
            # A row that ended early has gained separators too.
            short = np.flatnonzero(lacking)
            starts[short] = new.of_cells(rows[short], change.column - lacking[short] + 1)[0] - 1
            after.append((starts, ends))
        was, now = outside(old.layout.text, before), outside(new.layout.text, after)
        gained_an_end = plan.added_count > 0 and now.rstrip(b"\r\n") == was
        return was == now or gained_an_end


def _find_cells(
    data: Bytes,
    separator: int,
    quote: int,
    row_starts: Words,
    columns: Words,
    starts: Words,
    ends: Words,
    lacking: Words,
) -> None:
    """Where each row's cell is, without spaces; or the row's end, and how many cells it lacks."""
    size = len(data)
    for row in range(len(row_starts)):
        at, column = row_starts[row], columns[row]
        cell = 0
        while True:
            while at < size and data[at] == SPACE and separator != SPACE:
                at += 1
            start = at
            inside = False
            if at < size and data[at] == quote:
                while at < size and (inside or data[at] == quote):
                    inside ^= data[at] == quote
                    at += 1
            while at < size and data[at] != separator and data[at] != LF and data[at] != CR:
                at += 1
            if cell == column or at == size or data[at] != separator:
                break
            cell += 1
            at += 1
        while cell == column and at > start and data[at - 1] == SPACE:
            at -= 1
        starts[row] = start if cell == column else at
        ends[row] = at
        lacking[row] = column - cell
