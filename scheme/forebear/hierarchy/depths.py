"""A column of depths. With the rows in outline order, it holds the hierarchy by itself."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.holding import Edits, Holding, Links, Support, flagged
from forebear.storage import cells, headings
from forebear.storage.table import Table

# Bills of materials indent their levels: 1, .2, ..3.
_INDENT = ".*_- "


def find(table: Table) -> Iterator[Depths]:
    """The column that a flag names, and then those whose headings could mean depths."""
    given = table.context.options.depth
    first = table.find(given, "--depth") if given else None
    if first is not None:
        yield Depths(table, first, given=True)
    for column, name in enumerate(table.names):
        if column != first and headings.depth_rank(name) and table.is_text(column):
            yield Depths(table, column)


def find_outline(table: Table) -> Iterator[Depths]:
    given = table.context.options.depth
    return (each for each in find(table) if (each.is_given if given else each.is_outline()))


def parents_in_outline(depths: Words) -> Words:
    """A row's parent is the last one before it that is one level up; LOST if there is none."""
    rows = np.arange(len(depths))
    levels = np.unique(depths, return_inverse=True)[1]
    keys = levels * len(rows) + rows
    order = np.argsort(keys)
    above = order[np.searchsorted(keys[order], keys - len(rows)) - 1]
    jumps = np.append(True, np.diff(depths) > 1) | (above > rows) | (depths[above] + 1 != depths)
    return np.where(levels == 0, ROOT, np.where(jumps, LOST, above))


class Depths(Holding):
    noun = "depths"
    stands_alone = False

    def __init__(self, table: Table, column: int, *, given: bool = False) -> None:
        super().__init__(table, column)
        self.is_given = given
        self._text = table.text(column)
        self._values, self._valid = cells.integers(self._text)
        self._indented = not self._valid.all() and arrow.matching(self._text, r"^[.*_]+ *\d").any()
        if self._indented:
            self._values, self._valid = cells.integers(pc.utf8_ltrim(self._text, _INDENT))

    @property
    def flags(self) -> str:
        return self.table.flag("depth", *self.columns)

    def is_outline(self) -> bool:
        """Whether the rows are in an order that neither chance nor sorting would give."""
        values, names = self._values, self.table.names
        if headings.depth_rank(names[self.columns[0]]) > 1:
            return bool(2 * self._valid.sum() > len(values))
        links, first = self.links, self.columns[0] == 0
        # Rows that refer to other tables are records, and their level is seldom a depth.
        refers = not first and sum("id" in headings.words(name) for name in names) > 1
        if not links.linked or values[0] not in (0, 1):
            return False
        if links.faults:  # An outline with a slip in it, which is then reported.
            return not refers and links.faulty * (4 if first else 8) <= len(values)
        if (np.diff(values) >= 0).all():
            return first and bool(values[1] > values[0])
        plain = len(names) <= 3 and all(
            headings.name_rank(name) or headings.id_rank(name) or headings.depth_rank(name)
            for name in names
        )
        return self._chance() < (1e-4 if refers else 0.6 if first else 0.25 if plain else 0.03)

    def _chance(self) -> float:
        """How often the same depths, shuffled, would make an outline."""
        sizes = np.bincount(self._values - self._values[0]).tolist()
        outlines = sum(
            math.lgamma(above + below) - math.lgamma(above) - math.lgamma(below + 1)
            for above, below in itertools.pairwise(sizes)
        )
        orders = math.lgamma(sum(sizes) + 1) - sum(math.lgamma(size + 1) for size in sizes)
        return math.exp(outlines - orders)

    def announce(self) -> pa.Array | None:
        names, context = super().announce(), self.table.context
        if not self.is_given:
            context.warn(
                "the tree follows from the order of the rows; "
                f"if they are in outline order, confirm it with {self.flags}"
            )
        return names

    def support(self, forest: Forest) -> Support:
        """A row that was never filled in says nothing. A wrong cell breaks its children's links."""
        values, parents = self._values, forest.parents
        right = self._valid & (values == forest.depths + self._start(forest))
        blank, zero = cells.is_null(self._text), self._valid & (values == 0)
        linked = np.where(forest.is_root | blank[parents], right, self._steps_down(forest))
        telling = forest.attached & ~blank
        if not (zero & forest.is_child).any():
            return Support.of(telling, right, linked)
        # Either 0 is a default, which says nothing even of a root; or a tree was moved under a
        # node, and its root's 0 is a broken link. Then the roots together have one say.
        unset = Support.of(telling & ~zero, right, np.where(zero[parents], right, linked))
        telling[np.flatnonzero(zero & forest.is_root)[1:]] = False
        moved = Support.of(telling, right, linked)
        return max(unset, moved, key=lambda each: each.following / max(each.telling, 1))

    def slips(self, forest: Forest) -> int:
        """How many wrong cells, or else moves, would account for the cells that are filled in."""
        right = self._valid & (self._values == forest.depths + self._start(forest))
        blank = cells.is_null(self._text)
        linked = np.where(forest.is_root | blank[forest.parents], right, self._steps_down(forest))
        filled = forest.attached & ~blank
        return min(int((filled & ~way).sum()) for way in (right, linked))

    def go_by_level(self, forest: Forest) -> bool:
        """Whether the roots are right, and the rows of each level share a small number."""
        values, depths = self._values, forest.depths
        shared = np.zeros(depths.max() + 1, np.int64)
        shared[depths] = values
        small = shared[0] in (0, 1) and (np.diff(shared) > 0).all() and shared[-1] <= len(values)
        return bool(small and (values == shared[depths]).all() and len(shared) < len(values))

    def _steps_down(self, forest: Forest) -> Mask:
        values, valid, parents = self._values, self._valid, forest.parents
        held: Mask = forest.is_child & valid & valid[parents] & (values == values[parents] + 1)
        return held

    def _start(self, forest: Forest) -> int:
        """The depth of a root. The roots decide, since all that is below a stale row is stale."""
        usual = self.library.starts if self.library.maintains(self.heading) else ()
        if len(usual) == 1 or self.is_empty:
            return usual[0] if usual else 0
        values, roots = self._values, forest.is_root & self._valid
        tops, held = forest.is_child & (forest.depths == 1), self._steps_down(forest)
        # Part of a larger tree may start anywhere.
        if not usual and np.ptp(values[roots] if roots.any() else [0, 1]) == 0:
            first = int(values[roots][0])
            if first not in (0, 1) and 2 * (held & tops).sum() > tops.sum():
                return first
        # A root that is as deep as each of several children is itself the stale one.
        level = tops & self._valid & (values == values[forest.parents]) & (values > 0)
        alike = np.bincount(forest.parents[level], minlength=len(forest))
        roots &= (alike < 2) | (alike < forest.children)
        offsets = (values - forest.depths)[forest.attached & self._valid]
        votes = {start: int((values[roots] == start).sum()) for start in usual or (0, 1)}
        if not any(votes.values()):
            return max(votes, key=lambda start: (offsets == start).sum())
        # A subtree that was made a tree is too deep, so of equals the lower is right.
        return max(sorted(votes), key=votes.__getitem__)

    def read(self) -> Links:
        column, rows = self.columns[0], np.flatnonzero(self._valid)
        parents = np.full(len(self.table), LOST)
        if len(rows):
            found = parents_in_outline(self._values[rows])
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

    def rebuilt(self, forest: Forest) -> Edits:
        depths = forest.depths + self._start(forest)
        right = self._valid & (self._values == depths)
        if self.library.blank_root:
            right |= cells.is_null(self._text) & (depths == 0)
        return Edits({self.columns[0]: cells.where(right, self._text, self._spelled(depths))})

    def _spelled(self, depths: Words) -> pa.Array:
        if not self._indented:
            return cells.numerals(depths)
        right = arrow.take(self._text, np.flatnonzero(self._valid)).to_pylist()
        usual = dict(zip(self._values[self._valid].tolist(), right, strict=True))
        return arrow.from_strings([usual.get(depth, str(depth)) for depth in depths.tolist()])
