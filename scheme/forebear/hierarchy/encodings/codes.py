"""Codes whose parent is their longest prefix in the table, as in NAICS and ICD-10."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.hierarchy.encodings.base import Edits, Encoding, Fault, Links, flagged, refuse
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.spec import Keywords, Role, Spec
from forebear.storage import cells
from forebear.storage.table import Table


class Codes(Encoding):
    noun, singular = "codes", "a code"
    can_hold_a_tree = True

    def __init__(self, table: Table, spec: Spec, role: Role) -> None:
        super().__init__(table, spec, role)
        self.id_column = spec.id if spec.id in spec.flagged else role.columns[0]

    @property
    def keywords(self) -> Keywords:
        return super().keywords | {"step": "prefix"}

    def read(self) -> Links:
        column, codes = self.columns[0], self.table.text(self.columns[0])
        sizes = arrow.integers(pc.utf8_length(codes))
        parents = np.where(sizes > 0, ROOT, LOST)
        for size in np.unique(sizes[sizes > 0])[::-1].tolist():
            rows = np.flatnonzero((sizes > size) & (parents == ROOT))
            starts = pc.utf8_slice_codeunits(arrow.take(codes, rows), 0, size)
            holders = np.append(np.flatnonzero(sizes == size), ROOT)
            parents[rows] = holders[cells.rows_of(starts, arrow.take(codes, holders[:-1]), -1)]
        self._fill_ranges(codes, parents)
        blank = flagged(column, sizes == 0, lambda row: self.says(column, row))
        return Links(parents, blank + self.repeats(column, codes, sizes > 0))

    def _fill_ranges(self, codes: pa.Array, parents: Words) -> None:
        """A root such as 31-33 is the parent of the other roots that start with 31, 32 or 33."""
        roots = np.flatnonzero(parents == ROOT)
        texts = arrow.take(codes, roots)
        is_range = arrow.matching(texts, r"^(\d\d-\d\d|\d{3}-\d{3}|[A-Z]\d\d-[A-Z]\d\d)$")
        for row in roots[is_range].tolist():
            low, high = map(cells.scalar, codes[row].as_py().split("-"))
            starts = pc.utf8_slice_codeunits(texts, 0, len(low.as_py()))
            inside = pc.and_(pc.greater_equal(starts, low), pc.less_equal(starts, high))
            rows = roots[arrow.flags(inside) & (roots != row)]
            if (parents[rows] != ROOT).any() or is_range[np.searchsorted(roots, rows)].any():
                raise self.refusal(row, f"the range {self.node(row)} overlaps another")
            parents[rows] = row

    def audit(self, forest: Forest) -> list[Fault]:
        column = self.columns[0]
        return self.links.faults or flagged(
            column,
            forest.attached & ~self.holds(forest),
            lambda row: f"{self.says(column, row)}, whose longest prefix is not its parent's code",
        )

    def rebuilt(self, forest: Forest) -> Edits:
        refuse(self.table, self.faults(forest), "; repair does not invent a code")
        return Edits()
