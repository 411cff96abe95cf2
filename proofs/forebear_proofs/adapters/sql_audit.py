"""Judge a plain table's other columns with `forebear.audit`.

A few rows cannot show which column is a path, or how it is spelled. So that is learnt once, from a
larger forest that the table's own triggers have filled in, and those rows join each audit.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import forebear
from forebear.errors import ForebearError
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.claims import Rows

Cells: TypeAlias = tuple[tuple[str | None, ...], ...]

# Their numbers are beyond those of any claim's nodes, and no one is the start of another.
_PARENTS = (None, 0, 0, 1, 1, 3, 5, 2, None, 8, 9, 9, None, 4, 4, 2)
SAMPLE = [
    Call("add", 9001 + node, None if parent is None else 9001 + parent)
    for node, parent in enumerate(_PARENTS)
]
_ROLES = ("path", "depth", "child_count")


@dataclass(frozen=True)
class Auditor:
    # The id, the parent and the others.
    columns: tuple[str, ...]
    # Those that `add` fills with names and the like. A path may be made of them.
    data: tuple[str, ...]
    # Each column whose role is known, with that role and the rows that show its conventions.
    known: tuple[tuple[str, str, Cells], ...] = ()

    @property
    def unknown(self) -> list[str]:
        """These are left to their headings."""
        placed = [*self.data, *(column for column, *_ in self.known)]
        return [column for column in self.columns[2:] if column not in placed]

    def __call__(self, rows: Rows) -> str:
        return _fault(self, cells_of(rows))

    def faults(self, cells: Cells, wanted: Sequence[str], **role: str) -> list[dict[str, Any]]:
        import pyarrow

        kept = [*self.columns[:2], *wanted]
        table = pyarrow.table(
            {
                name: pyarrow.array([row[place] for row in cells], pyarrow.string())
                for place, name in enumerate(self.columns)
                if name in kept
            }
        )
        options: dict[str, Any] = {"id": kept[0], "parent": kept[1], **role}
        found: list[dict[str, Any]] = forebear.audit(table, **options).to_pylist()
        return found

    def is_right(self, cells: Cells, column: str, role: str) -> bool:
        try:
            return not self.faults(cells, [column, *self.data], **{role: column})
        except ForebearError:
            return False


def cells_of(rows: Rows) -> Cells:
    return tuple(map(tuple, rows["rows"]))


def learn(sample: Rows, small: Rows, data: Sequence[str]) -> Auditor:
    """`small` is another right forest. Outline numbers of the two would clash, as ids do not."""
    auditor, cells = Auditor(tuple(sample["columns"]), tuple(data)), cells_of(sample)
    known = []
    for column in auditor.unknown:
        for role in (role for role in _ROLES if auditor.is_right(cells, column, role)):
            joins = auditor.is_right(cells_of(small) + cells, column, role)
            known.append((column, role, cells if joins else ()))
            break
    return Auditor(auditor.columns, auditor.data, tuple(known))


@functools.lru_cache(10_000)
def _fault(auditor: Auditor, cells: Cells) -> str:
    if not cells:
        return ""
    found = []
    for column, role, sample in auditor.known:
        try:
            found += auditor.faults(cells + sample, [column, *auditor.data], **{role: column})
        except ForebearError as doubt:
            return str(doubt).partition("\n")[0]
    if auditor.unknown:
        # A question about a column that may be data is no fault.
        with contextlib.suppress(ForebearError):
            found += auditor.faults(cells, auditor.unknown)
    return f"in row {found[0]['id']}, {found[0]['fault']}" if found else ""
