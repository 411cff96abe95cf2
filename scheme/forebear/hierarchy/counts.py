"""A column that counts each row's children, or its descendants."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from forebear.arrays import Words
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.holding import Derived, Edits, Support
from forebear.storage import cells, headings
from forebear.storage.table import Table


def find(table: Table) -> Iterator[Counts]:
    for column, name in enumerate(table.names):
        if headings.count_rank(name) and table.is_text(column):
            yield Counts(table, column)


class Counts(Derived):
    noun = "counts"

    def __init__(self, table: Table, column: int) -> None:
        super().__init__(table, column)
        self._values, self._valid = cells.integers(table.text(column))

    def counts(self, forest: Forest) -> Words:
        """Of children or of descendants: as the library has it, or else whichever fits best."""
        kinds = [forest.children, forest.sizes - 1]
        if self.library.maintains(self.heading):
            return kinds[self.library.counts_descendants]
        if "descendant" in self.heading.lower():
            kinds = [forest.sizes - 1, forest.sizes]
        elif (
            self._adds_up(forest) or self.heading == "numchild" or "direct" in self.heading.lower()
        ):
            return forest.children
        return max(kinds, key=lambda counts: ((counts == self._values) & forest.attached).sum())

    def _adds_up(self, forest: Forest) -> bool:
        """Whether the total is that of all children, which a move does not change."""
        return bool(self._values.sum() == forest.children.sum())

    def support(self, forest: Forest) -> Support:
        """Any count of anything is often 0, so a leaf's 0 says little."""
        values, counts = self._values, self.counts(forest)
        right = values == counts
        # A wrong count of descendants is passed on upward, but breaks only one sum.
        excess = values - counts
        below = np.bincount(forest.parents + 1, excess, len(forest) + 1)[1:]
        summed = right if counts is forest.children else excess == below
        unread = ~self._valid & ~cells.is_null(self.table.text(self.columns[0]))
        telling = forest.attached & ((values != 0) | (forest.children > 0) | unread)
        return Support.of(telling, right & ~unread, summed & ~unread)

    def miss_one_move(self, forest: Forest) -> bool:
        """Whether all is right, but that one child is counted under another row."""
        return self._adds_up(forest) and bool(np.abs(self._values - forest.children).sum() == 2)

    def rebuilt(self, forest: Forest) -> Edits:
        column, counts = self.columns[0], self.counts(forest)
        stored = self.table.text(column)
        blank, none = cells.is_null(stored), counts == 0
        # Some tables leave a leaf's count blank.
        kept = blank & none & (2 * np.count_nonzero(blank & none) > none.sum() and not blank.all())
        return Edits({column: cells.where(kept, stored, self.renumbered(column, counts))})
