"""Repair CSV and TSV. To PostgreSQL, a blank cell is NULL and a quoted one is empty text."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask, Rows
from forebear.storage import cells, spans
from forebear.storage.container import nulled
from forebear.storage.delimited.cells import Cells
from forebear.storage.plan import Change, Plan
from forebear.storage.spans import Piece, Spans
from forebear.storage.splicing import Text
from forebear.storage.table import Table

_SPACE = ord(" ")


class _Column:
    """Where those rows' cells are, without spaces; for a row that is `lacking` some, its end."""

    def __init__(self, table: Table, rows: Rows, column: int | Words) -> None:
        found = _layout(table)
        firsts, letters = found.grid.starts[rows], np.frombuffer(found.text, np.uint8)
        at = np.minimum(firsts + column, found.grid.starts[rows + 1] - 1)
        self.lacking, ends = firsts + column - at, found.ends[at]
        starts = found.ends[at - 1] + 1 if np.all(column) else _starts(found, rows)
        np.copyto(starts, ends, where=self.lacking > 0)
        edges = letters.take(starts, mode="clip")
        if len(spaced := np.flatnonzero((edges == _SPACE) | (letters[ends - 1] == _SPACE))):
            raw = spans.texts(found.text, starts[spaced], ends[spaced])
            starts[spaced] = ends[spaced] - arrow.lengths(pc.ascii_ltrim(raw, " "))
            ends[spaced] = starts[spaced] + arrow.lengths(pc.ascii_trim(raw, " "))
            edges = letters.take(starts, mode="clip")
        self.starts, self.ends, quote = starts, ends, ord(found.quote) if found.quote else -1
        self.quoted: Mask = (ends > starts) & (edges == quote)


def _starts(found: Cells, rows: Rows) -> Words:
    return found.row_starts[found.grid.numbers[rows]]


def _layout(table: Table) -> Cells:
    assert isinstance(table.layout, Cells)
    return table.layout


def _lines(table: Table, rows: Rows) -> Spans:
    """Where those rows are, with their line ends."""
    found = _layout(table)
    letters, ends = np.frombuffer(found.text, np.uint8), found.ends[found.grid.starts[rows + 1] - 1]
    first, second = letters.take([ends, ends + 1], mode="clip")
    ends = np.minimum(ends + 1 + ((first == ord("\r")) & (second == ord("\n"))), len(letters))
    return _starts(found, rows), ends


class Delimited(Text):
    @property
    def text(self) -> bytes:
        return _layout(self.table).text

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        texts = arrow.take(self.table.stored(column), rows)
        return nulled(texts, ~cells.filled(texts) & ~_Column(self.table, rows, column).quoted)

    def pieces(self, plan: Plan) -> list[Piece]:
        pieces, separator = [], cells.scalar(_layout(self.table).separator)
        supplied = np.zeros(len(self.table), np.int64)  # Separators added to rows that end early.
        for change in plan.changes:
            old = _Column(self.table, change.rows, change.column)
            new = self._spelled(plan, change, old.quoted)
            if old.lacking.any():
                more = arrow.from_numpy(old.lacking - supplied[change.rows])
                new = cells.joined(pc.binary_repeat(separator, more), new)
                supplied[change.rows] = old.lacking
            pieces.append(Piece(old.starts, old.ends, new))
        nothing = pa.repeat(cells.scalar(""), len(plan.dropped))
        pieces.append(Piece(*_lines(self.table, plan.dropped), nothing))
        return [*pieces, self._appended(plan)] if plan.added_count else pieces

    def _spelled(self, plan: Plan, change: Change, quoted: Mask) -> pa.Array:
        found, texts = _layout(self.table), change.texts
        if not (quote := found.quote):
            return texts
        special = f"{quote}{found.separator}\r\n"
        if any(map(bytes(texts.buffers()[2] or b"").__contains__, special.encode())):
            quoted = quoted | arrow.matching(texts, f"[{re.escape(special)}]")
        if (blank := ~cells.filled(texts)).any():
            is_empty = self.spells_blank_empty(plan, change.column)
            quoted = quoted if is_empty is None else np.where(blank, is_empty, quoted)
        if not quoted.any():
            return texts
        wrapped = cells.joined(quote, pc.replace_substring(texts, quote, 2 * quote), quote)
        return cells.where(quoted, wrapped, texts)

    def _appended(self, plan: Plan) -> Piece:
        """After the last row, and quoted as that is."""
        last, fields = np.array([len(self.table) - 1]), []
        for column in range(len(self.table.names)):
            quoted = _Column(self.table, last, column).quoted & (column in plan.added)
            fields.append(
                self._spelled(plan, plan.addition(column), quoted.repeat(plan.added_count))
            )
        ends = _lines(self.table, last)[1]
        ending = re.search(rb"\r\n?|\n", self.text)
        newline = ending[0].decode() if ending else "\n"
        lines = cells.joined(*fields, separator=_layout(self.table).separator).to_pylist()
        unended = self.text[ends[0] - 1] not in b"\r\n" and last[0] not in plan.dropped
        appended = newline * unended + newline.join(lines) + newline
        return Piece(ends, ends, arrow.from_strings([appended]))

    def has_the_rest(self, plan: Plan, stored: Table) -> bool:
        before, after = [_lines(self.table, plan.dropped)], [_lines(stored, plan.addition(0).rows)]
        for change in plan.changes:
            rows, column = plan.place_of(change.rows), change.column
            old, new = _Column(self.table, change.rows, column), _Column(stored, rows, column)
            # A row that ended early has gained separators too.
            short = np.flatnonzero(old.lacking)
            gained = _Column(stored, rows[short], column - old.lacking[short] + 1)
            new.starts[short] = gained.starts - 1
            before.append((old.starts, old.ends))
            after.append((new.starts, new.ends))
        was, now = spans.outside(self.text, before), spans.outside(_layout(stored).text, after)
        return was == now or (plan.added_count > 0 and now.rstrip(b"\r\n") == was)
