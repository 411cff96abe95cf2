"""Codes whose parent is their longest prefix in the table, as in NAICS and ICD-10."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Fault
from forebear.hierarchy.encodings.base import Edits, Encoding, Links, refuse
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.spec import Keywords
from forebear.storage import cells


class Codes(Encoding):
    noun, singular = "codes", "a code"
    can_hold_a_tree = True

    def prepare(self) -> None:
        self.id_column = self.spec.id if self.spec.id in self.spec.flagged else self.column

    @property
    def keywords(self) -> Keywords:
        return super().keywords | {"step": "prefix"}

    def read(self) -> Links:
        codes = self.text
        sizes = arrow.integers(pc.utf8_length(codes))
        parents = np.where(sizes > 0, ROOT, LOST)
        for size in np.unique(sizes[sizes > 0])[::-1].tolist():
            rows = np.flatnonzero((sizes > size) & (parents == ROOT))
            starts = pc.utf8_slice_codeunits(arrow.take(codes, rows), 0, size)
            holders = np.append(np.flatnonzero(sizes == size), ROOT)
            parents[rows] = holders[cells.rows_of(starts, arrow.take(codes, holders[:-1]), -1)]
        self._fill_ranges(codes, parents)
        return Links(parents, self.wrong(sizes == 0) + self.repeats(self.column, codes, sizes > 0))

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
                cause = f"the range {self.node(row)} overlaps another"
                raise self.table.context.error(cause, self.table.row_name(row))
            parents[rows] = row

    def audit(self, forest: Forest) -> list[Fault]:
        why = ", whose longest prefix is not its parent's code"
        return self.links.faults or self.wrong(forest.attached & ~self.holds(forest), why)

    def rebuilt(self, forest: Forest) -> Edits:
        refuse(self.table, self.faults(forest), "; repair does not invent a code")
        return Edits()
