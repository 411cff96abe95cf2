"""What an audit says."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from forebear.storage.context import listed


class Entry(NamedTuple):
    """One fault: its parts for a data frame, and a `line` for a person."""

    row: int
    id: str
    column: str
    fault: str
    line: str

    @classmethod
    def of_row(cls, row: int, id: str, column: str, place: str, node: str, fault: str) -> Entry:
        named = f", id {node}" if node else ""
        return cls(row, id, column, fault, f"bad row: {place}{named}: {fault}")


@dataclass(frozen=True)
class Report:
    entries: list[Entry]
    closing: list[str]
    ok: bool

    @property
    def lines(self) -> list[str]:
        return [*(entry.line for entry in self.entries), *self.closing]

    def leaving(self, unchecked: Sequence[str]) -> Report:
        """With a last line that names those columns, so that "ok" hides no doubt."""
        if not unchecked:
            return self
        last = f"{self.closing[-1]}; not checked: {listed(unchecked, len(unchecked))}"
        return Report(self.entries, [*self.closing[:-1], last], self.ok)
