"""Nested sets: each row has a left and a right number, between which its descendants' lie."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.backends.jit import compiled
from forebear.comparing.findings import Fault, earlier_holders, flagged
from forebear.hierarchy.encodings.base import Edits, Encoding, Links, refuse, rows_with
from forebear.hierarchy.forest import LOST, ROOT, Forest, sums_before
from forebear.hierarchy.spec import Origin
from forebear.storage import cells, headings
from forebear.storage.context import counted

_SIBLING_ORDER = headings.vocabulary("position sort order sequence ordering sortorder sib")


class NestedSets(Encoding):
    """The columns after left and right are the scope: they say which numbering a row is in.

    A tree's number, such as `tree_id`, follows from its root. Any other scope is data.
    """

    noun = singular = "nested sets"
    can_hold_a_tree = has_rules_of_its_own = True

    def prepare(self) -> None:
        table, role, known = self.table, self.role, self.known
        left, right, *scope = role.columns
        (self.left, has_left), (self.right, has_right) = map(table.integers, (left, right))
        self._number = next((x for x in scope if headings.numbers_trees(table.names[x])), None)
        # django-mptt and django-treebeard give each root a tree, numbered from 1 with no gap.
        self._strict = "tree-per-root" in role.conventions and scope == [self._number]
        # 1 if right is the last descendant's left, so that a leaf has one number. Rows that were
        # never numbered look the same, but share theirs, and no other node ends with it.
        points = has_left & has_right & (self.left == self.right) & (self.left > 0)
        leaves = points | (self.left + 1 == self.right) if known is None else known.children == 0
        most = 2 * (points & leaves).sum() > leaves.sum() and not self._strict
        self.closed = int(most and np.ptp(self.left[np.isin(self.right, self.right[points])]) > 0)
        self.usable: Mask = has_left & has_right & (self.left - self.closed < self.right)
        self._scope = {column: self._with_roots_ids(column) for column in scope}
        self.trees = cells.groups(self._scope.values(), len(table))

    def variants(self) -> list[NestedSets]:
        """A column that is only headed like a tree's number is data, if no left repeats."""
        scope, known = self.columns[2:], self.known
        declared = self.spec.flagged & set(scope) or "tree-per-root" in self.role.conventions
        if scope and not declared and self.usable.any():
            is_bare = len(self._words(scope[0])) == 1
            trees = self.trees if known is None or is_bare else self.trees[known.is_root]
            if len(np.unique(trees)) > 1 and earlier_holders(self.left, self.usable).max() < 0:
                role = dataclasses.replace(self.role, columns=self.columns[:2])
                return [NestedSets(self.table, self.spec, role, known)]
        return [self]

    def _words(self, column: int) -> list[str]:
        return headings.words(self.table.names[column])

    def _with_roots_ids(self, column: int) -> pa.Array:
        """A root may leave its own `root_id` blank."""
        text = self.table.text(column)
        if column == self._number and "root" in self._words(column) and self.id_column is not None:
            blank = cells.is_null(text)
            if blank[self.left == 1].all() and blank.any() and not blank.all():
                return cells.where(blank, self.table.text(self.id_column), text)
        return text

    def read(self) -> Links:
        rows = np.flatnonzero(self.usable)
        order = rows[np.lexsort((~self.right[rows], self.left[rows], self.trees[rows]))]
        parents = np.full(len(self.table), LOST)
        compiled(_nest)(order, self.trees, self.left, self.right - 1 + self.closed, parents)
        return Links(parents, self.unusable(~self.usable) + self.misplaced(parents, self.usable))

    def holds_a_tree(self) -> bool:
        links = self.links
        return self._are_declared or (
            self._look_counted and links.linked > max(2 * links.faulty, 1)
        )

    @property
    def _are_declared(self) -> bool:
        is_plain = headings.PLAIN_ENDS.keys() & self._words(self.column)
        return bool(is_plain) or self.role.origin >= Origin.PRESET

    def holds(self, forest: Forest) -> Mask:
        left, right, above = self.left, self.right, forest.parents
        inside = (left > left[above]) & (right - self.closed < right[above])
        held: Mask = inside & self.usable
        return held

    def is_certain(self, forest: Forest) -> bool:
        """Under `left` and `right` they may be margins, unless they look counted."""
        fit_badly = self.right.any() and not self.is_likely(forest)
        return self._are_declared or (self._look_counted and not fit_badly)

    def is_likely(self, forest: Forest) -> bool:
        return super().is_likely(forest) and (self._look_counted or not self.links.faults)

    @property
    def _look_counted(self) -> bool:
        """Numbering leaves few gaps."""
        numbers = self.table.integers(self.columns[1])[1] | self.unset
        return bool(numbers.all() and self.left.min() >= 0 and self.right.max() <= 4 * len(numbers))

    def audit(self, forest: Forest) -> list[Fault]:
        """Each row against its parent and its previous sibling, which settles every pair."""
        right, judged = self.columns[1], forest.attached & self.usable
        faults = self.unusable(forest.attached & ~judged) + self.misplaced(forest.parents, judged)
        faults += self._shared_numbers(forest) if self._strict else []
        sound = ~np.isin(self.trees, self.trees[~judged | rows_with(faults, len(forest))])
        gaps, leaves = sound & self._gaps(forest), forest.children == 0
        if self._strict:
            faults += self.wrong(sound & forest.is_root & (self.left != 1), ", but a root's is 1")

        def gap(row: int) -> str:
            return (
                f"which leaves a gap: the node has {counted(forest.sizes[row] - 1, 'descendant')}"
            )

        # Libraries that have a `tree_id` count descendants by a node's width.
        if self._strict or (
            "tree_id" in self.table.names and 2 * gaps[leaves].sum() <= leaves.sum()
        ):
            faults += self.wrong_in(right, gaps, gap)
        elif gaps.any() and not faults:
            self.note_gaps(forest)
        return faults

    def _gaps(self, forest: Forest) -> Mask:
        found: Mask = (self.right - self.left != 2 * forest.sizes - 1) & (not self.closed)
        return found

    def note_gaps(self, forest: Forest) -> None:
        if count := int(self._gaps(forest).sum()):
            self.table.context.notices.append(
                "the numbering has gaps: ancestry is unharmed, but (right - left - 1) / 2 is not "
                f"the number of descendants for {counted(count, 'node')}"
            )

    def unusable(self, rows: Mask) -> list[Fault]:
        return self.wrong_in(
            self.column, rows, lambda row: f"and {self.says(self.columns[1], row)}"
        )

    def _shared_numbers(self, forest: Forest) -> list[Fault]:
        column, roots = self.columns[2], self._roots(forest)
        owners = np.full(len(forest), -1)
        earlier = earlier_holders(self.trees[roots], np.ones(len(roots), np.bool_))
        owners[roots] = np.where(earlier < 0, -1, roots[earlier])
        blank = forest.is_root & cells.is_null(self._scope[column])

        def shared(row: int) -> str:
            owner = self.table.row_name(int(owners[row]))
            return f"as it is for the root on {owner}, but each root needs its own"

        faults = flagged(column, blank, lambda row: self.says(column, row))
        return faults + self.wrong_in(column, ~blank & (owners >= 0), shared)

    def misplaced(self, parents: Words, judged: Mask) -> list[Fault]:
        left, right, trees = self.left, self.right, self.trees
        below = judged & (parents >= 0) & judged[np.maximum(parents, 0)]
        above = np.where(below, parents, 0)
        apart = below & (trees != trees[above])
        early = below & ~apart & (left <= left[above])
        late = below & ~apart & (right - self.closed >= right[above])

        rows = np.flatnonzero(judged & ~(apart | early | late))
        groups = np.where(parents < 0, -1 - trees, parents)
        rows = rows[np.lexsort((left[rows], groups[rows]))]
        previous = np.full(len(parents), -1)
        previous[rows[1:]] = np.where(groups[rows[1:]] == groups[rows[:-1]], rows[:-1], -1)

        def span(row: int) -> str:
            return f"{left[row]} to {right[row]}"

        def outside(row: int) -> str:
            return f"outside the {span(above[row])} of its parent {self.node(above[row])}"

        def elsewhere(text: pa.Array, row: int) -> str:
            return f"but its parent's is {cells.quoted(text, above[row])}"

        def overlapping(row: int) -> str:
            sibling = f"{span(previous[row])} of its sibling {self.node(previous[row])}"
            return f"its {span(row)} overlaps the {sibling}"

        faults = []
        for column, text in self._scope.items() if apart.any() else ():
            differs = apart & ~cells.equal(text, arrow.take(text, above))
            faults += self.wrong_in(column, differs, functools.partial(elsewhere, text))
        for column, wrong in zip(self.columns[:2], (early, late), strict=True):
            faults += self.wrong_in(column, wrong, outside)
        overlaps = (previous >= 0) & (left <= right[previous])
        return faults + flagged(self.column, overlaps, overlapping)

    def rebuilt(self, forest: Forest) -> Edits:
        """Only the trees that have a fault are numbered again."""
        scope = {column: self._inherited(column, forest) for column in self._scope}
        trees = cells.groups(scope.values(), len(forest))
        stale = np.isin(self.trees, self.trees[rows_with(self.faults(forest), len(forest))])
        stale = np.isin(trees, trees[stale])

        groups = np.where(forest.parents < 0, -1 - trees, forest.parents)
        order = np.lexsort((*self._sibling_keys, groups))
        widths = forest.sizes * (2 - self.closed)
        steps = np.empty(len(forest), np.int64)
        steps[order] = sums_before(groups[order], widths[order]) + 1
        firsts = self.left[forest.is_root & self.usable]
        from_zero = np.count_nonzero(firsts == 0) > np.count_nonzero(firsts == 1)
        left = forest.summed_down(steps) - (from_zero and not self._strict)
        ends = np.where(stale, [left, left + widths - 1], [self.left, self.right])
        for column, text in scope.items():
            if self._scope[column] is not (stored := self.table.text(column)):
                blanks = cells.where(cells.is_null(stored), stored, "")
                scope[column] = cells.where(forest.is_root, blanks, text)
        pairs = zip(self.columns[:2], ends, strict=True)
        return Edits(scope | {column: self.renumbered(column, new) for column, new in pairs})

    def _inherited(self, column: int, forest: Forest) -> pa.Array:
        """A scope's cells, as each row takes them from its root."""
        if column == self._number:
            return arrow.take(self._numbers_of_roots(column, self._roots(forest)), forest.tops)
        text = self._scope[column]
        roots = arrow.take(text, forest.tops)
        apart = ~cells.equal(text, roots)
        faults = self.wrong_in(
            column, apart, lambda x: f"but its root's is {cells.quoted(roots, x)}"
        )
        refuse(self.table, faults, "; correct that or its parent first")
        return text

    def _numbers_of_roots(self, column: int, roots: Words) -> pa.Array:
        text, roots = self._scope[column], roots[np.argsort(self.trees[roots], kind="stable")]
        again, usable = np.append(False, np.diff(self.trees[roots]) == 0), self.usable[roots]
        beside = usable[1:] & usable[:-1] & (self.left[roots[1:]] > self.right[roots[:-1]])
        # Nor does a root that was never numbered show that it is in the wrong tree.
        beside |= ~usable[1:] & ~cells.is_unset(text)[roots[1:]]
        if (again[1:] & beside).any() and not self._strict:
            return text  # A tree here may have several roots.
        if self.id_column is not None:
            ids = self.table.text(self.id_column)
            own = cells.equal(text, ids)[roots[~again]].all() and "tree_id" not in self.table.names
            if own or "root" in self._words(column):
                return ids
        fresh = np.sort(
            roots[again | cells.is_null(text)[roots] | (cells.is_unset(text)[roots] & ~usable)]
        )
        highest = int(cells.integers(text)[0].max())
        return cells.replaced(text, fresh, cells.numerals(highest + 1 + np.arange(len(fresh))))

    def _roots(self, forest: Forest) -> Words:
        """In the order of their claim to a tree's number: the first and widest keeps it."""
        roots = np.flatnonzero(forest.is_root)
        return roots[np.lexsort((~self.right[roots], self._sibling_keys[-1][roots]))]

    @functools.cached_property
    def _sibling_keys(self) -> list[Words]:
        """By left, and rows that have none last; among those, by any column of positions."""
        keys = [np.where(self.usable | (self.left > 0), self.left, np.iinfo(np.int64).max)]
        for column in range(len(self.table.names)):
            words = self._words(column)
            if words and _SIBLING_ORDER.issuperset(words) and self.table.is_text(column):
                return [self.table.integers(column)[0], *keys]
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
