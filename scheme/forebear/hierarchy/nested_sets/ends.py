"""Read, audit and rebuild the left and right numbers."""

from __future__ import annotations

import functools

import numpy as np

from forebear import arrow
from forebear.arrays import Words
from forebear.backends.jit import compiled
from forebear.comparing.findings import Mask
from forebear.hierarchy.forest import LOST, ROOT, Forest, sums_before
from forebear.hierarchy.holding import Edits, Fault, Holding, Links, Support, flagged
from forebear.hierarchy.nested_sets.scope import Scope, numbered
from forebear.storage import cells, headings
from forebear.storage.context import counted
from forebear.storage.table import Table

_ORDER_WORDS = {"position", "sort", "order", "sequence", "ordering", "sortorder", "sib"}
_LAST = np.iinfo(np.int64).max


class NestedSets(Holding):
    noun = "nested sets"
    is_sure = True  # False under headings such as `left` and `right`, which may be margins.

    def __init__(self, table: Table, left: int, right: int, known: Forest | None) -> None:
        super().__init__(table, left, right)
        self._left, has_left = cells.integers(table.text(left))
        self._right, has_right = cells.integers(table.text(right))
        self._present = has_left & has_right
        # Right may be the last descendant's left, so that a leaf has one number. Rows that were
        # never numbered look the same, but share theirs.
        points = self._left[self._present & (self._left == self._right)]
        steps = int(np.count_nonzero(self._present & (self._left + 1 == self._right)))
        self._closed = int(len(np.unique(points[points > 0])) > max(steps, 1))
        if known is not None:
            leaves = known.children == 0
            single = leaves & self._present & (self._left == self._right) & (self._left > 0)
            self._closed = int(2 * single.sum() > leaves.sum() and len(np.unique(points)) > 1)
        self._strict = self.library.numbers_each_tree and self.library.maintains(self.heading)
        self._closed *= not self._strict
        self._usable = self._present & (self._left - self._closed < self._right)
        self._scope = Scope(table, (left, right), self._left, self._usable, known)
        self.columns = (left, right, *self._scope.columns)
        self._strict &= self._scope.is_a_librarys
        self._trees = numbered(self._scope.table, self._scope.columns)

    @property
    def flags(self) -> str:
        return " ".join(map(self.table.flag, ("left", "right"), self.columns))

    @property
    def is_empty(self) -> bool:
        return all(cells.is_unset(self.table.text(column)).all() for column in self.columns[:2])

    @property
    def compactness(self) -> float:
        """The share of rows that look counted: numbering leaves few gaps, and odd widths."""
        odd = self._usable & (((self._right - self._left) % 2 == 1) | bool(self._closed))
        compact = odd & (self._left >= 0) & (self._right <= 2 * len(self.table) + 2)
        return float(compact.sum() / max(1, (self._usable | (self._left != 0)).sum()))

    def is_plausible(self) -> bool:
        """Whether the numbers alone bear out headings that could mean something else."""
        links = self.links
        counted = not self._closed and self.compactness > 0.75
        return links.linked > 1 and counted and 4 * links.faulty < len(self.table)

    def support(self, forest: Forest) -> Support:
        left, right, above = self._left, self._right, forest.parents
        inside = (left > left[above]) & (right - self._closed < right[above])
        numbered = (left != 0) | (right != 0)
        return Support.of(forest.is_child & numbered & numbered[above], inside & self._usable)

    def read(self) -> Links:
        rows = np.flatnonzero(self._usable)
        order = rows[np.lexsort((~self._right[rows], self._left[rows], self._trees[rows]))]
        parents = np.full(len(self.table), LOST)
        last = self._right - 1 + self._closed
        compiled(_nest)(order, self._trees, self._left, last, parents)
        faults = self._unusable(~self._usable) + self._misplaced(parents, self._usable)
        return Links(parents, faults)

    def audit(self, forest: Forest) -> list[Fault]:
        """Each row against its parent and its previous sibling, which settles every pair."""
        judged = forest.attached & self._usable
        faults = self._unusable(forest.attached & ~judged) + self._misplaced(forest.parents, judged)
        if self._strict:
            faults += self._scope.shared_numbers(forest, self._roots(forest))
        wrong = ~judged
        for fault in faults:
            wrong[fault.rows] = True
        widths = 2 * forest.sizes - 1
        sound = ~np.isin(self._trees, self._trees[wrong])
        gaps = sound & (self._right - self._left != widths)
        if self._strict:
            left, late = self.columns[0], sound & forest.is_root & (self._left != 1)
            faults += flagged(left, late, lambda row: f"{self.says(left, row)}, but a root's is 1")
        if self._closed or not gaps.any():
            return faults
        # django-mptt and django-treebeard count descendants by the width, so they need no gaps.
        stray = 2 * gaps[widths == 1].sum() <= (widths == 1).sum()
        if self._strict or (stray and "tree_id" in self.table.names):
            right = self.columns[1]
            return faults + flagged(
                right,
                gaps,
                lambda row: (
                    f"{self.says(right, row)}, which leaves a gap: "
                    f"the node has {counted(int(widths[row]) // 2, 'descendant')}"
                ),
            )
        self.table.context.notices.append(
            "the numbering has gaps: ancestry is unharmed, but (right - left - 1) / 2 is not "
            f"the number of descendants for {counted(int(gaps.sum()), 'node')}"
        )
        return faults

    def _unusable(self, rows: Mask) -> list[Fault]:
        left, right = self.columns[:2]
        return flagged(
            left, rows, lambda row: f"{self.says(left, row)}, and {self.says(right, row)}"
        )

    def _misplaced(self, parents: Words, judged: Mask) -> list[Fault]:
        left, right, trees = self._left, self._right, self._trees
        below = judged & (parents >= 0) & judged[np.maximum(parents, 0)]
        above = np.where(below, parents, 0)
        apart = below & (trees != trees[above])
        early = below & ~apart & (left <= left[above])
        late = below & ~apart & (right - self._closed >= right[above])

        rows = np.flatnonzero(judged & ~(apart | early | late))
        groups = np.where(parents < 0, -1 - trees, parents)
        rows = rows[np.lexsort((left[rows], groups[rows]))]
        previous = np.full(len(parents), -1)
        previous[rows[1:]] = np.where(groups[rows[1:]] == groups[rows[:-1]], rows[:-1], -1)

        def span(row: int) -> str:
            return f"{left[row]} to {right[row]}"

        def outside(column: int, rows: Mask) -> list[Fault]:
            return flagged(
                column,
                rows,
                lambda row: (
                    f"{self.says(column, row)}, outside the {span(above[row])} "
                    f"of its parent {self.node(above[row])}"
                ),
            )

        def elsewhere(column: int) -> list[Fault]:
            text = self._scope.table.text(column)
            return flagged(
                column,
                apart & ~cells.equal(text, arrow.take(text, above)),
                lambda row: (
                    f"{self.says(column, row)}, but its parent's is "
                    f"{cells.quoted(text, above[row])}"
                ),
            )

        return [
            *(
                fault
                for column in self._scope.columns
                if apart.any()
                for fault in elsewhere(column)
            ),
            *outside(self.columns[0], early),
            *outside(self.columns[1], late),
            *flagged(
                self.columns[0],
                (previous >= 0) & (left <= right[previous]),
                lambda row: (
                    f"its {span(row)} overlaps the {span(previous[row])} "
                    f"of its sibling {self.node(previous[row])}"
                ),
            ),
        ]

    def rebuilt(self, forest: Forest) -> Edits:
        """Only the trees that have a fault are numbered again."""
        wrong = np.zeros(len(forest), np.bool_)
        for fault in self.audit(forest):
            wrong[fault.rows] = True
        scope, trees = self._scope.rebuilt(forest, self._roots(forest), self._right)
        stale = np.isin(self._trees, self._trees[wrong])
        stale = np.isin(trees, trees[stale])

        groups = np.where(forest.parents < 0, -1 - trees, forest.parents)
        order = np.lexsort((*self._sibling_keys, groups))
        widths = forest.sizes * (2 - self._closed)
        steps = np.empty(len(forest), np.int64)
        steps[order] = sums_before(groups[order], widths[order]) + 1
        firsts = self._left[forest.is_root & self._usable]
        from_zero = np.count_nonzero(firsts == 0) > np.count_nonzero(firsts == 1)
        left = forest.summed_down(steps) - (from_zero and not self._strict)
        ends = np.where(stale, [left, left + widths - 1], [self._left, self._right])
        pairs = zip(self.columns[:2], ends, strict=True)
        return Edits(scope | {column: self.renumbered(column, new) for column, new in pairs})

    def _roots(self, forest: Forest) -> Words:
        """Of roots that share a tree's number, the first and widest keeps it."""
        roots = np.flatnonzero(forest.is_root)
        return roots[np.lexsort((~self._right[roots], self._sibling_keys[-1][roots]))]

    @functools.cached_property
    def _sibling_keys(self) -> list[Words]:
        """By left, and rows that have none last; among those, by any column of positions."""
        has_left = cells.integers(self.table.text(self.columns[0]))[1]
        placed = self._usable | (has_left & (self._left > 0))
        keys = [np.where(placed, self._left, _LAST)]
        for column, name in enumerate(self.table.names):
            found = set(headings.words(name))
            if found and found <= _ORDER_WORDS and self.table.is_text(column):
                return [cells.integers(self.table.text(column))[0], *keys]
        return keys


def _nest(order: Words, trees: Words, left: Words, last: Words, parents: Words) -> None:
    """By rising left, a row's parent is the nearest of the rows still open."""
    above = ROOT
    for position in range(len(order)):
        row = order[position]
        while above >= 0 and (trees[above] != trees[row] or last[above] < left[row]):
            above = parents[above]
        parents[row] = above
        above = row
