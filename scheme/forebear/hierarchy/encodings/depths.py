"""A column of depths. With the rows in outline order, it holds the hierarchy by itself."""

from __future__ import annotations

import numpy as np
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask
from forebear.hierarchy.encodings.base import Edits, Encoding, Links, flagged, mostly
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.spec import Origin, Role, Spec
from forebear.storage import cells, headings
from forebear.storage.table import Table


def variants(table: Table, spec: Spec, role: Role, known: Forest | None) -> list[Depths]:
    starts = [int(each[-1]) for each in spec.allowed(role, "from-0", "from-1")]
    # Libraries that allow either start, such as SQLAlchemy-mptt, default to 1.
    starts.sort(reverse="tree-per-root" in role.conventions)
    found = [Depths(table, spec, role, start) for start in starts]
    if known is None:
        return found[:1]
    # Part of a larger tree may start anywhere, if all its rows agree.
    offsets = (found[0].values - known.depths)[known.attached]
    if len(starts) > 1 and len(offsets) and np.ptp(offsets) == 0 and offsets[0] not in starts:
        found.append(Depths(table, spec, role, int(offsets[0])))
    return found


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

    def __init__(self, table: Table, spec: Spec, role: Role, start: int) -> None:
        super().__init__(table, spec, role)
        self._start, self._text = start, table.text(role.columns[0])
        self.convention = (f"from-{start}",) if start in (0, 1) else ()
        self.values, self._valid = table.integers(role.columns[0])
        # Bills of materials indent their levels: 1, .2, ..3.
        self._indented = not self._valid.all() and arrow.matching(self._text, r"^[.*_]+ *\d").any()
        if self._indented:
            self.values, self._valid = cells.integers(pc.utf8_ltrim(self._text, ".*_- "))

    def read(self) -> Links:
        column, rows = self.columns[0], np.flatnonzero(self._valid)
        parents = np.full(len(self.table), LOST)
        if len(rows):
            found = parents_in_outline(self.values[rows])
            parents[rows] = np.where(found < 0, found, rows[np.maximum(found, 0)])
        return Links(
            parents,
            flagged(column, ~self._valid, lambda row: f"{self.says(column, row)}, not a depth")
            + flagged(
                column,
                self._valid & (parents == LOST),
                lambda row: f"orphan: {self.says(column, row)}, but no row one level up is open",
            ),
        )

    def holds_a_tree(self) -> bool:
        """Under a bare `level` or `depth`, only if it leads the table or is plainly an outline."""
        column, links = self.columns[0], self.links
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
            right |= forest.is_root & cells.is_null(self._text)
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
        return mostly(self.holds(forest), forest.is_child & ~cells.is_null(self._text))

    def is_certain(self, forest: Forest) -> bool:
        """A library can be told to keep its depths in another column, if its own is taken."""
        rivals = (
            Depths(self.table, self.spec, role, self._start)
            for role in self.spec.roles
            if role.kind == "depth" and role != self.role
        )
        if self.role.origin is Origin.PRESET and not self.is_likely(forest):
            return not any(each.is_likely(forest) or each.is_mptts for each in rivals)
        return super().is_certain(forest)

    @property
    def is_mptts(self) -> bool:
        return "mptt" in headings.words(self.table.names[self.columns[0]])

    def rebuilt(self, forest: Forest) -> Edits:
        depths = forest.depths + self._start
        if (right := self._are_right(forest)).all():
            return Edits({self.columns[0]: self._text})
        spelled = cells.numerals(depths)
        if self._indented:  # As another row at that depth has it.
            rows = np.flatnonzero(self._valid)
            like = cells.rows_of(spelled, cells.numerals(self.values[rows]), -1)
            spelled = cells.where(like < 0, spelled, arrow.take(self._text, rows[like]))
        return Edits({self.columns[0]: cells.where(right, self._text, spelled)})
