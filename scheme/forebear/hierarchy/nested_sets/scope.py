"""The columns that say which numbering a row of nested sets belongs to."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask
from forebear.hierarchy import libraries, naming
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.holding import Fault, flagged
from forebear.storage import cells, headings
from forebear.storage.table import Table

# How many columns are tried alone, in pairs, and in threes.
_TRIED = {1: 16, 2: 8, 3: 6}


def numbered(table: Table, scope: Sequence[int]) -> Words:
    """Which tree each row is in, from 0, by its cells in those columns."""
    trees = np.zeros(len(table), np.int64)
    for column in scope:
        codes = cells.codes(table.text(column))
        trees = (
            np.unique(trees * len(table) + codes, return_inverse=True)[1] if trees.any() else codes
        )
    return trees


class Scope:
    """A tree's number, such as `tree_id`, follows from its root. Any other scope is data.

    `table` is the stored one, but with a root's own id where its `root_id` is blank.
    """

    def __init__(
        self, table: Table, ends: tuple[int, int], left: Words, usable: Mask, known: Forest | None
    ) -> None:
        self._stored = self.table = table
        self._left, self._usable, self._known = left, usable, known
        free = [column for column in range(len(table.names)) if column not in ends]
        given = table.context.options.tree_id
        chosen = table.find_all(given, "--tree-id") if given else free
        self._number = next(filter(self._numbers_trees, chosen), None)
        self._ids, self._library = None, libraries.of(table.names)
        if self._number is not None:
            self._ids = naming.id_column(table, (*ends, self._number))
            self._fill_in_roots(self._number)
        if given:
            self.columns = tuple(chosen)
        elif self._number is not None and self._is_believed(self._number):
            self.columns = (self._number,)
        else:
            self._number = None
            self.columns = self._search(free)

    def _words(self, column: int) -> set[str]:
        return set(headings.words(self.table.names[column]))

    def _numbers_trees(self, column: int) -> bool:
        return headings.numbers_trees(self.table.names[column]) and self.table.is_text(column)

    @property
    def is_a_librarys(self) -> bool:
        """Whether it is just the `tree_id` of a library that gives each root its own."""
        kept = all(self._library.maintains(self.table.names[each]) for each in self.columns)
        return self._library.numbers_each_tree and kept and self.columns == (self._number,)

    def shared_numbers(self, forest: Forest, roots: Words) -> list[Fault]:
        """Roots with no number of their own. They are in order of their claim to one."""
        column = self.columns[0]
        text, heading = self.table.text(column), self.table.heading(column)
        owners = np.arange(len(forest))
        numbers = arrow.take(text, roots)
        owners[roots] = roots[cells.rows_of(numbers, numbers, 0)]
        blank = forest.is_root & cells.is_null(text)
        return flagged(column, blank, lambda row: f"{heading} is blank") + flagged(
            column,
            ~blank & (owners != np.arange(len(forest))),
            lambda row: (
                f"{heading} is {cells.quoted(text, row)}, as it is for the root on "
                f"{self.table.row_name(int(owners[row]))}, but each root needs its own"
            ),
        )

    def _fill_in_roots(self, column: int) -> None:
        if "root" in self._words(column) and self._ids is not None:
            blank = cells.is_null(text := self.table.text(column))
            if blank[self._left == 1].all() and blank.any() and not blank.all():
                filled = cells.where(blank, self.table.text(self._ids), text)
                self.table = self.table.with_cells({column: filled})

    def _is_believed(self, column: int) -> bool:
        """A library's is, even if damaged; but `tree` may be a species, and `root` yes or no."""
        if self._library.maintains(self.table.names[column]):
            return True
        trees, known = numbered(self.table, (column,)), self._known
        explains = 2 * self._repeats(trees) < self._repeats(np.zeros_like(trees))
        plainly = bool(self._words(column) & {"tree", "treeid"})
        if known is None:
            return explains or (plainly and not trees.any())
        links = (trees == trees[known.parents])[known.is_child]
        inherited, roots = 2 * links.sum() >= len(links), trees[known.is_root]
        if plainly:
            # Where one numbering runs through all the trees, a column that divides them is data.
            return explains or not trees.any() or bool(inherited and self._start_afresh(trees))
        return bool(inherited) and 2 * len(np.unique(roots)) > len(roots)

    def _start_afresh(self, trees: Words) -> bool:
        numbered = np.unique(trees[self._usable])
        return 2 * len(np.unique(trees[self._usable & (self._left <= 1)])) > len(numbered) or (
            not len(numbered)
        )

    def _search(self, free: list[int]) -> tuple[int, ...]:
        """The fewest columns that explain why lefts repeat, if they do."""
        table = self.table
        if not (repeats := self._repeats(np.zeros(len(table), np.int64))):
            return ()
        few = [
            column
            for column in free
            if not headings.is_measure(table.names[column])
            and table.is_text(column)
            and 0 < cells.codes(table.text(column)).max() < len(table) - 1
        ]
        few.sort(key=lambda column: not headings.is_key(table.names[column]))
        scores: dict[tuple[int, ...], int] = {(): repeats}
        for size, tried in _TRIED.items():
            for scope in itertools.combinations(sorted(few[:tried]), size):
                trees = numbered(table, scope)
                if 2 * (misfits := self._misfits(trees)) < repeats:
                    scores[scope] = misfits + self._repeats(trees)
            if not min(scores.values()):
                break
        first, *others = (scope for scope in scores if scores[scope] == min(scores.values()))
        if 2 * scores[first] > repeats:
            return ()
        for other in others if self._known is None else ():
            if len(other) == len(first) and not _same_groups(table, first, other):
                raise table.context.error(
                    f"the columns are ambiguous: {table.flag('tree-id', *first)} gives one tree "
                    f"and {table.flag('tree-id', *other)} another; choose with --tree-id"
                )
        return first

    def _repeats(self, trees: Words) -> int:
        """How many rows have the left of another in their tree."""
        # A collision would only make this count one too many.
        keys = np.sort((trees * (2**40 + 15) + self._left)[self._usable])
        return int(np.count_nonzero(keys[1:] == keys[:-1]))

    def _misfits(self, trees: Words) -> int:
        """Rows apart from their parents, and trees whose numbers do not start afresh."""
        known, unset = self._known, np.iinfo(np.int64).max
        apart = 0 if known is None else (known.is_child & (trees != trees[known.parents])).sum()
        lowest = np.full(trees.max() + 1, unset)
        np.minimum.at(lowest, trees[self._usable], self._left[self._usable])
        return int(apart + np.count_nonzero((lowest > 1) & (lowest < unset)))

    def rebuilt(
        self, forest: Forest, roots: Words, right: Words
    ) -> tuple[dict[int, pa.Array], Words]:
        """The new cells, and each row's tree. `roots` are in order of their claim to a number."""
        table, number = self.table, self._number
        for column in set(self.columns) - {number}:
            text = table.text(column)
            for row in np.flatnonzero(~cells.equal(text, arrow.take(text, forest.tops)))[:1]:
                raise table.context.error(
                    f"{table.heading(column)} is {cells.quoted(text, row)}, but its root's is "
                    f"{cells.quoted(text, forest.tops[row])}; correct that or its parent first",
                    table.row_name(int(row)),
                )
        if number is None:
            return {}, numbered(table, self.columns)
        text = arrow.take(self._numbers_of_roots(number, roots, right), forest.tops)
        trees = numbered(table.with_cells({number: text}), self.columns)
        if table is not self._stored:
            stored = self._stored.text(number)
            text = cells.where(forest.is_root, cells.where(cells.is_null(stored), stored, ""), text)
        return {number: text}, trees

    def _numbers_of_roots(self, column: int, roots: Words, right: Words) -> pa.Array:
        text, trees = self.table.text(column), numbered(self.table, self.columns)
        roots = roots[np.argsort(trees[roots], kind="stable")]
        again = np.append(False, np.diff(trees[roots]) == 0)
        usable = self._usable[roots]
        beside = usable[1:] & usable[:-1] & (self._left[roots[1:]] > right[roots[:-1]])
        # Nor does a root that was never numbered show that it is in the wrong tree.
        beside |= ~usable[1:] & ~cells.is_unset(text)[roots[1:]]
        if (again[1:] & beside).any() and not self.is_a_librarys:
            return text  # A tree here may have several roots.
        if self._ids is not None:
            ids = self.table.text(self._ids)
            own = cells.equal(text, ids)[roots[~again]].all() and "tree_id" not in self.table.names
            if own or "root" in self._words(column):
                return ids
        numbers, valid = cells.integers(text)
        never_numbered = valid[roots] & (numbers[roots] == 0) & ~usable
        fresh = np.sort(roots[again | cells.is_null(text)[roots] | never_numbered])
        top = int(numbers.max())
        return cells.replaced(text, fresh, cells.numerals(top + 1 + np.arange(len(fresh))))


def _same_groups(table: Table, some: Sequence[int], others: Sequence[int]) -> bool:
    counts = {numbered(table, scope).max() for scope in (some, others, (*some, *others))}
    return len(counts) == 1
