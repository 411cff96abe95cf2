"""Records in JSON."""

from __future__ import annotations

import functools
import json

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask, Rows
from forebear.storage import cells
from forebear.storage.container import not_kept, nulled
from forebear.storage.json.reading import Layout
from forebear.storage.plan import Change, Plan
from forebear.storage.scanning import (
    BACKSLASH,
    CLOSE_BRACE,
    CLOSE_BRACKET,
    COMMA,
    OPEN_BRACKET,
    QUOTE,
    SPACE,
    Bytes,
    byte_set,
    scan,
)
from forebear.storage.splicing import Piece, Spans, Text, outside
from forebear.storage.table import Table

_STARTS_A_NUMBER = byte_set(b"-0123456789").astype(np.bool_)


class _Values:
    """Where a column's values lie. A record that lacks the key has a start of -1."""

    def __init__(self, table: Table, column: int) -> None:
        assert isinstance(table.layout, Layout)
        self.layout = table.layout
        self.starts = self.layout.values(column)
        letters = np.frombuffer(self.layout.text, np.uint8)
        self.firsts = np.where(self.starts < 0, 0, letters[self.starts])
        filled = cells.filled(table.text(column))
        self.strings: Mask = (self.firsts == QUOTE) & filled
        self.numbers: Mask = _STARTS_A_NUMBER[self.firsts]
        self.arrays: Mask = self.firsts == OPEN_BRACKET

    def spans(self, rows: Rows) -> Spans:
        """For a record that lacks the key, an empty one inside its opening brace."""
        starts = self.starts[rows]
        ends = self.layout.objects[rows] + 1
        scan(_find_ends, self.layout.text, starts, ends)
        return np.where(starts < 0, ends, starts), ends


class Records(Text):
    @property
    def text(self) -> bytes:
        assert isinstance(self.table.layout, Layout)
        return self.table.layout.text

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        texts = arrow.take(self.table.stored(column), rows)
        is_string = _Values(self.table, column).firsts[rows] == QUOTE
        return nulled(texts, ~cells.filled(texts) & ~is_string)

    def new_blank(self, plan: Plan, column: int) -> str | None:
        is_empty = self.spells_blank_empty(plan, column)
        if is_empty is None:
            is_empty = bool(_Values(self.table, column).strings.all())
        return "" if is_empty else None

    def pieces(self, plan: Plan) -> list[Piece]:
        if plan.resizes:
            raise not_kept(self.table, "rows must be added or removed, which is not done in JSON")
        pieces = []
        for change in plan.changes:
            old = _Values(self.table, change.column)
            texts = self._spelled(plan, change, old)
            if (lacking := old.starts[change.rows] < 0).any():
                texts = cells.where(lacking, cells.joined(self._key(change), texts, ", "), texts)
            pieces.append(Piece(*old.spans(change.rows), texts))
        return pieces

    def _key(self, change: Change) -> str:
        return f"{self._string(self.table.names[change.column])}: "

    def _string(self, text: str) -> str:
        return json.dumps(text, ensure_ascii=self._is_ascii)

    @functools.cached_property
    def _is_ascii(self) -> bool:
        return self.text.isascii()

    def _spelled(self, plan: Plan, change: Change, old: _Values) -> pa.Array:
        texts = change.texts
        if old.arrays.any():
            spelled = self._arrays(texts, old)
        else:
            needs = r'["\\\x00-\x1f]' + r"|[^\x00-\x7f]" * self._is_ascii
            odd = np.flatnonzero(arrow.matching(texts, needs))
            escaped = arrow.from_strings([*map(self._string, arrow.take(texts, odd).to_pylist())])
            spelled = cells.replaced(cells.joined('"', texts, '"'), odd, escaped)
            numbers, strings = old.numbers.sum(), old.strings.sum()
            if numbers > strings or (numbers == strings and not change.is_text):
                spelled = cells.where(change.numerals, texts, spelled)
        if (filled := cells.filled(texts)).all():
            return spelled
        return cells.where(filled, spelled, json.dumps(self.new_blank(plan, change.column)))

    def _arrays(self, texts: pa.Array, old: _Values) -> pa.Array:
        """Steps are numbers unless the column's arrays hold strings."""
        starts, ends = old.spans(cells.spread(np.flatnonzero(old.arrays)))
        held = b"".join(self.text[start:end] for start, end in zip(starts, ends, strict=True))
        mark = ", " if b", " in held else ","

        def step(text: str) -> str:
            is_numeral = text.isascii() and text.isdigit() and (text == "0" or text[0] != "0")
            return text if is_numeral and QUOTE not in held else self._string(text)

        lists = arrow.lists_from_text(texts, pa.large_list(arrow.TEXT)).to_pylist()
        return arrow.from_strings([f"[{mark.join(map(step, each or ()))}]" for each in lists])

    def has_the_rest(self, plan: Plan, stored: Table) -> bool:
        before, after = [], []
        for change in plan.changes:
            old, new = _Values(self.table, change.column), _Values(stored, change.column)
            self._require_kind(change, old, new)
            starts, ends = new.spans(change.rows)
            gained = old.starts[change.rows] < 0
            before.append(old.spans(change.rows))
            after.append((starts - gained * len(self._key(change).encode()), ends + gained * 2))
        return outside(self.text, before) == outside(new.layout.text, after)

    def _require_kind(self, change: Change, old: _Values, new: _Values) -> None:
        """A column of one kind of value stays so, where that kind can hold the new ones."""
        if old.arrays.any():
            wrong = ~new.arrays[change.rows] & cells.filled(change.texts)
        elif old.numbers.any() and not old.strings.any():
            wrong = new.strings[change.rows] & change.numerals
        else:
            is_text = old.strings.any() or change.is_text
            wrong = new.numbers[change.rows] & (is_text and not old.numbers.any())
        for row in change.rows[wrong][:1]:
            heading = self.table.heading(change.column)
            raise not_kept(self.table, f"column {heading} would get a value of another type", row)


def _find_ends(data: Bytes, starts: Words, ends: Words) -> None:
    """Of each value that is a word, a string, or an array of those."""
    for value in range(len(starts)):
        at = starts[value]
        if at < 0:
            continue
        listed = data[at] == OPEN_BRACKET
        while data[at] != CLOSE_BRACKET and data[at] != CLOSE_BRACE:
            if not listed and (data[at] == COMMA or data[at] <= SPACE):
                break
            if data[at] == QUOTE:
                at += 1
                while data[at] != QUOTE:
                    at += 2 if data[at] == BACKSLASH else 1
            at += 1
        ends[value] = at + listed
