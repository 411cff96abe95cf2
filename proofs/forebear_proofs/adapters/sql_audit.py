"""Judge a plain table's other columns with `forebear.audit`.

A few rows cannot show which column is a path, or how it is spelled. So that is learnt once, from a
larger forest that the table's own triggers have filled in, and those rows join each audit.
"""

import contextlib
import logging
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import forebear
from forebear.errors import ForebearError
from forebear_proofs.checks.stores.contract import Call
from forebear_proofs.claims import Rows

Cells: TypeAlias = list[list[str | None]]

# Their numbers are beyond those of any claim's nodes.
_PARENTS = (None, 0, 0, 1, 1, 3, 5, 2, None, 8, 9, 9, None, 4, 4, 2)
SAMPLE = [
    Call("add", 9001 + node, None if parent is None else 9001 + parent)
    for node, parent in enumerate(_PARENTS)
]
_ROLES = ("path", "depth", "child_count")
_STEP = re.compile(r"[0-9a-f-]{36}|[^\W_]+")


class Auditor:
    def __init__(self, sample: Rows, small: Rows, data: Sequence[str]) -> None:
        """The first two columns are the id and the parent. `small` is another right forest, and
        `data` the columns that `add` fills with names and the like."""
        self._columns, self._data, rows = sample["columns"], data, sample["rows"]
        # Each column whose role is known, with that role and the rows that show its conventions.
        self.known: dict[str, tuple[str, Cells]] = {}
        # These are left to their headings.
        self.unknown: list[str] = []
        for column in (each for each in self._columns[2:] if each not in data):
            if role := next((each for each in _ROLES if self._fits(rows, column, each)), None):
                # Outline numbers of two forests would clash, as ids do not.
                joins = self._fits(small["rows"] + rows, column, role)
                self.known[column] = role, rows if joins else []
            else:
                self.unknown.append(column)
        self._passed: set[object] = set()

    def __call__(self, rows: Rows) -> str:
        """The first fault, or "". An audit takes far longer than an edit, so none is repeated."""
        cells = rows["rows"]
        for column, (role, sample) in self.known.items():
            if not (patterns := self._patterns(cells, column, role)) <= self._passed:
                try:
                    if fault := self._fault(cells + sample, [column, *self._data], {role: column}):
                        return fault
                except ForebearError as doubt:
                    return str(doubt).partition("\n")[0]
                self._passed |= patterns
        if self.unknown and cells and str(cells) not in self._passed:
            # A question about a column that may be data is no fault.
            with contextlib.suppress(ForebearError):
                if fault := self._fault(cells, self.unknown, {}):
                    return fault
            self._passed.add(str(cells))
        return ""

    def _patterns(self, cells: Cells, column: str, role: str) -> set[object]:
        """All that a column's rightness depends on: each cell with its row's depth, and with each
        step of a path replaced by the ancestor that it names. Failing that, the whole table."""
        place, by_id = self._columns.index(column), {row[0]: row for row in cells}
        patterns: set[object] = set()
        for row in cells:
            line = [row]
            while line[-1][1] in by_id and len(line) <= len(cells):
                line.append(by_id[line[-1][1]])
            cell = row[place] or ""
            heights = {above[0]: height for height, above in enumerate(line)}
            steps = [heights.get(step) for step in _STEP.findall(cell) if role == "path"]
            if role not in ("path", "depth") or None in steps or line[-1][1] is not None:
                return {(column, str(cells))}
            patterns.add((column, len(line), _STEP.sub("x", cell) if steps else cell, *steps))
        return patterns

    def _fits(self, cells: Cells, column: str, role: str) -> bool:
        try:
            return not self._fault(cells, [column, *self._data], {role: column})
        except ForebearError:
            return False

    def _fault(self, cells: Cells, wanted: Sequence[str], roles: dict[str, Any]) -> str:
        import pyarrow

        key, parent = self._columns[:2]
        columns = {
            name: pyarrow.array([row[place] for row in cells], pyarrow.string())
            for place, name in enumerate(self._columns)
            if name in (key, parent, *wanted)
        }
        logger = logging.getLogger("forebear")
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            found = forebear.audit(pyarrow.table(columns), id=key, parent=parent, **roles)
        finally:
            logger.setLevel(level)
        return "".join(f"in row {each['id']}, {each['fault']}" for each in found.to_pylist()[:1])
