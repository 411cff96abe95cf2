"""A column of depths. With the rows in outline order, it holds the hierarchy by itself."""

from __future__ import annotations

import numpy as np
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.hierarchy.encodings.base import Edits, Encoding, Links, mostly
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.spec import Origin
from forebear.storage import cells, headings


def parents_in_outline(depths: Words) -> Words:
    """A row's parent is the last one before it that is one level up; LOST if there is none."""
    rows = np.arange(len(depths))
    levels = np.unique(depths, return_inverse=True)[1]
    keys = levels * len(rows) + rows
    order = np.argsort(keys)
    above = order[np.searchsorted(keys[order], keys - len(rows)) - 1]
    jumps = np.append(True, np.diff(depths) > 1) | (above > rows) | (depths[above] + 1 != depths)
    return np.where(levels == 0, ROOT, np.where(jumps, LOST, above))


class Depths(Encoding):
    noun, singular = "depths", "a depth"
    shifts_with_the_top = True

    def prepare(self) -> None:
        self._start = int(self.convention == ("from-1",))
        self.values, self._valid = self.table.integers(self.column)
        # Bills of materials indent their levels: 1, .2, ..3.
        self._indented = not self._valid.all() and arrow.matching(self.text, r"^[.*_]+ *\d").any()
        if self._indented:
            self.values, self._valid = cells.integers(pc.utf8_ltrim(self.text, ".*_- "))

    def variants(self) -> list[Depths]:
        starts = self.spec.allowed(self.role, "from-0", "from-1")
        # Libraries that allow either start, such as SQLAlchemy-mptt, default to 1.
        starts.sort(reverse="tree-per-root" in self.role.conventions)
        found = [self.under(start) for start in starts]
        if self.known is None:
            return found[:1]
        # Part of a larger tree may start anywhere, if all its rows agree.
        offsets = (self.values - self.known.depths)[self.known.attached]
        if len(found) > 1 and len(offsets) and np.ptp(offsets) == 0 and offsets[0] not in (0, 1):
            self._start = int(offsets[0])
            found.append(self)
        return found

    def read(self) -> Links:
        rows = np.flatnonzero(self._valid)
        parents = np.full(len(self.table), LOST)
        if len(rows):
            found = parents_in_outline(self.values[rows])
            parents[rows] = np.where(found < 0, found, rows[np.maximum(found, 0)])
        lost = self._valid & (parents == LOST)
        orphans = self.wrong(lost, ", but no row one level up is open", "orphan: ")
        return Links(parents, self.wrong(~self._valid, ", not a depth") + orphans)

    def holds_a_tree(self) -> bool:
        """Under a bare `level` or `depth`, only if it leads the table or is plainly an outline."""
        column, links = self.column, self.links
        if self.role.origin is Origin.FLAG or headings.depth_rank(self.table.names[column]) > 1:
            return self.role.origin is Origin.FLAG or bool(self._valid.mean() > 0.5)
        if self.values[0] not in (0, 1) or not links.linked:
            return False
        comes_back_up = (np.diff(self.values) < 0).any()
        if column == 0:
            is_ordered = comes_back_up or self.values[1] > self.values[0]
            return links.linked > links.faulty and bool(is_ordered)
        return bool(comes_back_up and not links.faults and self.forest.depths.max() > 1)

    def _are_right(self, forest: Forest) -> Mask:
        right: Mask = self._valid & (self.values == forest.depths + self._start)
        if "blank-root" in self.role.conventions and self._start == 0:
            right |= forest.is_root & cells.is_null(self.text)
        return right

    def holds(self, forest: Forest) -> Mask:
        """Where no child is one deeper than its parent, the parent's cell is the suspect."""
        values, valid, parents = self.values, self._valid, forest.parents
        steps = forest.is_child & valid & valid[parents] & (values == values[parents] + 1)
        right = self._are_right(forest)
        is_suspect = np.bincount(parents[steps], minlength=len(forest)) == 0
        is_suspect &= forest.is_root | right[parents]
        # A lone root's 0 may be the column's default.
        is_new = self.unset & (forest.children == 0)
        held: Mask = np.where(
            forest.is_root, right & ~is_new, steps | (right & is_suspect[parents])
        )
        return held

    def is_likely(self, forest: Forest) -> bool:
        return mostly(self.holds(forest), forest.is_child & ~cells.is_null(self.text))

    def is_certain(self, forest: Forest) -> bool:
        """A library can be told to keep its depths in another column, if its own is taken."""
        if self.role.origin is not Origin.PRESET or self.is_likely(forest):
            return super().is_certain(forest)
        return not any(
            "mptt" in headings.words(self.table.names[role.columns[0]])
            or Depths(self.table, self.spec, role, forest, *self.convention).is_likely(forest)
            for role in self.spec.roles
            if role.kind == "depth" and role != self.role
        )

    def rebuilt(self, forest: Forest) -> Edits:
        if (right := self._are_right(forest)).all():
            return Edits()
        spelled = cells.numerals(forest.depths + self._start)
        if self._indented:  # As another row at that depth has it.
            rows = np.flatnonzero(self._valid)
            like = cells.rows_of(spelled, cells.numerals(self.values[rows]), -1)
            spelled = cells.where(like < 0, spelled, arrow.take(self.text, rows[like]))
        return Edits({self.column: cells.where(right, self.text, spelled)})
