"""Which of SQLite's types a new cell gets: it has one for each cell, not for each column."""

from __future__ import annotations

import re
import sqlite3
from typing import NamedTuple

from forebear import arrow
from forebear.storage import cells
from forebear.storage.plan import Change

_HEX = "^([0-9A-F]{2})+$"


class Column(NamedTuple):
    """As declared; and `kinds` are the types of its filled cells, the commonest first."""

    declared: str
    is_required: bool
    kinds: list[str]

    @classmethod
    def of(cls, database: sqlite3.Connection, table: str, name: str, copy: str, own: str) -> Column:
        query = 'SELECT type, "notnull" FROM pragma_table_xinfo(?) WHERE name = ?'
        declared, is_required = database.execute(query, [table, name]).fetchone()
        some = f"SELECT typeof({own}) AS kind FROM {copy} WHERE {own} <> '' LIMIT 10000"
        kinds = database.execute(f"SELECT kind FROM ({some}) GROUP BY 1 ORDER BY count(*) DESC")
        return cls(declared.upper(), bool(is_required), [kind for (kind,) in kinds])

    @property
    def is_for_text(self) -> bool:
        return "INT" not in self.declared and bool(re.search("CHAR|CLOB|TEXT", self.declared))

    @property
    def converts(self) -> bool:
        return self.declared not in ("", "ANY") and "BLOB" not in self.declared

    def values(self, change: Change, blank: str | None) -> list[object]:
        usual = self.kinds[0] if self.kinds else "text" if change.is_text else "integer"
        numbers, fits = cells.integers(change.texts)
        fits &= change.numerals & (usual in ("integer", "real") and not self.is_for_text)
        typed = (numbers.astype(float) if usual == "real" else numbers).tolist()
        if fits.all():
            return list(typed)
        texts = change.texts.to_pylist()
        if usual == "blob":
            fits = arrow.matching(change.texts, _HEX)
            typed = [fit and bytes.fromhex(text) for fit, text in zip(fits, texts, strict=True)]
        return [
            value if fit else text or blank
            for value, fit, text in zip(typed, fits.tolist(), texts, strict=True)
        ]

    def allowed_kinds(self, change: Change) -> list[str]:
        """What a filled cell may be stored as, so that the queries that find the others find it."""
        if self.kinds == ["blob"]:
            return self.kinds
        if len(self.kinds) != 1:
            return [*self.kinds, "text", "integer", "real", *["blob"] * (not self.kinds)]
        if self.converts:
            return ["text", "integer", "real"]
        return [*self.kinds, *["text"] * (not change.numerals.all())]
