"""Repair records in JSON. Numbers, strings and arrays stay so."""

from __future__ import annotations

import json

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.storage import cells
from forebear.storage.container import not_kept, nulled
from forebear.storage.json.reading import Layout
from forebear.storage.json.values import ARRAY, NULL, STRING, WORD
from forebear.storage.plan import Change, Plan
from forebear.storage.spans import Piece, outside
from forebear.storage.splicing import Text
from forebear.storage.table import Table


class _Column:
    """Its values' kinds and spans. An absent one is a null just inside the opening brace."""

    def __init__(self, table: Table, column: int) -> None:
        assert isinstance(table.layout, Layout)
        self.values, objects, cells_of = table.layout
        values, self.items = self.values, cells_of(column)
        self.absent = self.items < 0
        self.kinds = np.where(self.absent, NULL, values.kinds[self.items])
        self.starts = np.where(self.absent, values.starts[objects] + 1, values.starts[self.items])
        self.ends = np.where(self.absent, self.starts, values.ends[self.items])
        self.strings = (self.kinds == STRING) & cells.filled(table.text(column))
        self.numbers, self.arrays = self.kinds == WORD, self.kinds == ARRAY


class Records(Text):
    @property
    def text(self) -> bytes:
        assert isinstance(self.table.layout, Layout)
        return self.table.layout.values.data

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        texts = arrow.take(self.table.stored(column), rows)
        return nulled(texts, _Column(self.table, column).kinds[rows] == NULL)

    def new_blank(self, plan: Plan, column: int) -> str | None:
        is_empty = self.spells_blank_empty(plan, column)
        if is_empty is None:
            is_empty = bool(_Column(self.table, column).strings.all())
        return "" if is_empty else None

    def pieces(self, plan: Plan) -> list[Piece]:
        if plan.resizes:
            raise not_kept(self.table, "rows must be added or removed, which is not done in JSON")
        pieces = []
        for change in plan.changes:
            old, rows = _Column(self.table, change.column), change.rows
            texts = self._spelled(plan, change, old)
            if (absent := old.absent[rows]).any():
                texts = cells.where(absent, cells.joined(self._key(change), texts, ", "), texts)
            pieces.append(Piece(old.starts[rows], old.ends[rows], texts))
        return pieces

    def _key(self, change: Change) -> str:
        return f"{json.dumps(self.table.names[change.column])}: "

    def _spelled(self, plan: Plan, change: Change, old: _Column) -> pa.Array:
        texts, encoder = change.texts, json.JSONEncoder(ensure_ascii=self.text.isascii())
        if old.arrays.any():
            spelled = self._arrays(texts, old, encoder)
        else:
            odd = np.flatnonzero(arrow.matching(texts, r'["\\]|[^ -~]'))
            escaped = arrow.from_strings([*map(encoder.encode, arrow.take(texts, odd).to_pylist())])
            spelled = cells.replaced(cells.joined('"', texts, '"'), odd, escaped)
            numbers, strings = old.numbers.sum(), old.strings.sum()
            if numbers > strings or (numbers == strings and not change.is_text):
                spelled = cells.where(change.numerals, texts, spelled)
        if (filled := cells.filled(texts)).all():
            return spelled
        return cells.where(filled, spelled, json.dumps(self.new_blank(plan, change.column)))

    def _arrays(self, texts: pa.Array, old: _Column, encoder: json.JSONEncoder) -> pa.Array:
        """Steps are numbers unless the column's arrays hold strings."""
        sample = cells.spread(np.flatnonzero(old.arrays))
        held = b"".join(self.text[old.starts[row] : old.ends[row]] for row in sample)
        mark, quoted = ", " if b", " in held else ",", b'"' in held

        def step(text: str) -> str:
            is_numeral = text.isascii() and text.isdigit() and (text == "0" or text[0] != "0")
            return text if is_numeral and not quoted else encoder.encode(text)

        lists = arrow.lists_from_text(texts, pa.large_list(arrow.TEXT)).to_pylist()
        return arrow.from_strings([f"[{mark.join(map(step, each or ()))}]" for each in lists])

    def has_the_rest(self, plan: Plan, stored: Table) -> bool:
        before, after = [], []
        for change in plan.changes:
            old, new = _Column(self.table, change.column), _Column(stored, change.column)
            self._require_kind(change, old, new)
            rows, key = change.rows, len(self._key(change))
            gained = old.absent[rows]
            before.append((old.starts[rows], old.ends[rows]))
            after.append((new.starts[rows] - gained * key, new.ends[rows] + gained * 2))
        return outside(self.text, before) == outside(new.values.data, after)

    def _require_kind(self, change: Change, old: _Column, new: _Column) -> None:
        """A column of one kind of value stays so, where that kind can hold the new ones."""
        if old.arrays.any():
            wrong = ~new.arrays[change.rows] & cells.filled(change.texts)
        elif old.numbers.any() and not old.strings.any():
            wrong = new.strings[change.rows]
            wrong = wrong & change.numerals if wrong.any() else wrong
        else:
            is_text = old.strings.any() or change.is_text
            wrong = new.numbers[change.rows] & (is_text and not old.numbers.any())
        for row in change.rows[wrong][:1]:
            heading = self.table.heading(change.column)
            raise not_kept(self.table, f"column {heading} would get a value of another type", row)
