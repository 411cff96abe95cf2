"""Repair CSV and TSV. To PostgreSQL, a blank cell is NULL and a quoted one is empty text."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask, Rows
from forebear.storage import cells, spans
from forebear.storage.container import nulled
from forebear.storage.delimited.writing import quoted
from forebear.storage.plan import Change, Plan
from forebear.storage.splicing import Piece, Text


class Delimited(Text):
    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        texts = arrow.take(self.table.stored(column), rows)
        return nulled(texts, ~cells.filled(texts) & ~self._places(rows, column)[2])

    def _places(self, rows: Rows, column: int) -> tuple[Words, Words, Mask, Words]:
        """The cells' starts and ends, with quotes but no spaces, and which are quoted.

        Then how many cells each row lacks, which go at its end.
        """
        grid, found = self.table.layout[rows], self.table.layout.cells
        at, lacking = grid.positions(column), np.maximum(column + 1 - grid.widths, 0)
        (starts, ends), is_quoted = found.bounds.take(at, axis=0).T, found.quoted[at]
        starts, ends = np.where(lacking, ends + is_quoted, starts - is_quoted), ends + is_quoted
        letters = np.frombuffer(found.data, np.uint8)
        firsts, lasts = letters.take(starts, mode="clip"), letters[ends - 1]
        padded = np.flatnonzero((firsts == ord(" ")) | (lasts == ord(" ")))
        texts = spans.texts(found.data, starts[padded], ends[padded])
        starts[padded] = ends[padded] - arrow.lengths(pc.ascii_ltrim(texts, " "))
        ends[padded] = starts[padded] + arrow.lengths(pc.ascii_trim(texts, " "))
        return starts, ends, is_quoted & (lacking == 0), lacking

    def _lines(self, rows: Rows) -> tuple[Words, Words]:
        """Where those rows are, with their line ends."""
        grid, starts = self.table.layout[rows], self.table.layout.cells.line_starts
        ends = grid.cells.bounds[grid.starts + grid.widths - 1, 1]
        return starts[grid.numbers - 1], starts[np.searchsorted(starts[:-1], ends, "right")]

    def pieces(self, plan: Plan) -> list[Piece]:
        pieces, separator = [], cells.scalar(self.table.layout.cells.separator)
        supplied = np.zeros(len(self.table), np.int64)  # Separators added to rows that end early.
        for change in plan.changes:
            starts, ends, is_quoted, lacking = self._places(change.rows, change.column)
            new = self._spelled(plan, change, is_quoted)
            if lacking.any():
                more = arrow.from_numpy(lacking - supplied[change.rows])
                new = cells.joined(pc.binary_repeat(separator, more), new)
                supplied[change.rows] = lacking
            pieces.append((starts, ends, new))
        nothing = pa.repeat(cells.scalar(""), len(plan.dropped))
        pieces.append((*self._lines(plan.dropped), nothing))
        return [*pieces, self._appended(plan)] if plan.added_count else pieces

    def _spelled(self, plan: Plan, change: Change, was_quoted: Mask) -> pa.Array:
        found, texts = self.table.layout.cells, change.texts
        if (blank := ~cells.filled(texts)).any():
            is_empty = self.spells_blank_empty(plan, change.column)
            was_quoted = was_quoted if is_empty is None else np.where(blank, is_empty, was_quoted)
        special = f"{found.quote}{found.separator}\r\n"
        if any(map(spans.joined(texts).__contains__, special.encode())):
            was_quoted = was_quoted | arrow.matching(texts, f"[{re.escape(special)}]")
        return quoted(texts, was_quoted, found.quote) if found.quote else texts

    def _appended(self, plan: Plan) -> Piece:
        """After the last row, and quoted as that is."""
        last, found, fields = np.array([len(self.table) - 1]), self.table.layout.cells, []
        for added in map(plan.addition, range(len(self.table.names))):
            is_quoted = self._places(last, added.column)[2] & (added.column in plan.added)
            fields.append(self._spelled(plan, added, is_quoted.repeat(len(added.rows))))
        ends = self._lines(last)[1]
        ending = re.search(rb"\r\n?|\n", found.data)
        newline = ending[0].decode() if ending else "\n"
        lines = cells.joined(*fields, separator=found.separator).to_pylist()
        unended = found.data[ends[0] - 1] not in b"\r\n" and last[0] not in plan.dropped
        appended = newline * unended + newline.join(lines) + newline
        return ends, ends, arrow.from_strings([appended])
