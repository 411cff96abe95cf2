"""A column for each level, such as Level 1 and Level 2, or kingdom and phylum."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Mask
from forebear.hierarchy import naming
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.holding import Edits, Fault, Holding, Links, flagged
from forebear.hierarchy.paths.implied import are_mentions, implied_tree
from forebear.hierarchy.paths.spelling import Spelling
from forebear.storage import cells, headings
from forebear.storage.table import Table
from forebear.tree import Tree

# Joins a row's cells into a path. No cell holds it, as one may hold " > ".
_JOINED = Spelling("\x1f")
_UNRANKED = ("na", "n/a", "-")


def find(table: Table, known: Forest | None, *, by_values: bool) -> Iterator[Levels]:
    if given := table.context.options.levels:
        columns = table.find_all(given, "--levels")
        if len(set(columns)) < max(len(columns), 2):
            raise table.context.error(
                "--levels takes two or more different columns; for one of depths, give --depth"
            )
        found = Levels(table, *columns)
        found.is_given = True
        yield found
        return
    groups = [each for each in headings.level_groups(table.names) if all(map(table.is_text, each))]
    for columns in groups:
        found = Levels(table, *columns)
        if known is None and len(groups) == 1 and found.links.faults:
            found = Levels(table, *_with_neighbours(found))
        if found.is_plausible(known):
            yield found
    if not by_values or groups or known is not None:
        return
    if columns := _staircase(table):
        found = Levels(table, *columns)
        found.is_headed = False
        if found.links.linked > 1 and not found.links.faults:
            yield found
    elif len(columns := _ever_finer(table)) > 2:
        found = Levels(table, *columns)
        found.is_guessed, found.is_headed = True, False
        yield found


def _holds_words(table: Table, column: int) -> bool:
    if not 0 <= column < len(table.names) or not table.is_text(column):
        return False
    if headings.is_measure(table.names[column]) or headings.is_key(table.names[column]):
        return False
    head = table.text(column)[:256]
    return bool(2 * arrow.matching(head, r"\pL").sum() > cells.filled(head).sum())


def _with_neighbours(levels: Levels) -> tuple[int, ...]:
    """`Department` may stand above `Category` and `Subcategory`, and `Product` below them."""
    table, columns = levels.table, levels.columns
    numbered = any(map(str.isdigit, headings.words(table.names[columns[0]])))
    if not numbered and not levels.has_ranks and _holds_words(table, before := columns[0] - 1):
        above, top = table.text(before), table.text(columns[0])
        pairs = len(pc.unique(cells.joined(above, top, separator=_JOINED.separator)))
        if 1 < len(pc.unique(above)) < len(table) and pairs == len(pc.unique(top)):
            columns = (before, *columns)
    after = columns[-1] + 1
    if levels.repeats and _holds_words(table, after):
        return (*columns, after) if not Levels(table, *columns, after).repeats else columns
    return columns


def _staircase(table: Table) -> tuple[int, ...]:
    """Under any headings: a full column that repeats, then ever emptier ones to its right."""
    for first in range(min(len(table.names) - 1, 3)):
        if not _holds_words(table, first) or not (filled := cells.filled(table.text(first))).all():
            continue
        last = first
        while _holds_words(table, last + 1):
            deeper = cells.filled(table.text(last + 1))
            if (deeper & ~filled).any() or deeper.sum() == filled.sum():
                break
            filled, last = deeper, last + 1
        if last > first and not cells.are_distinct(table.text(first)):
            return tuple(range(first, last + 1))
    return ()


def _ever_finer(table: Table) -> tuple[int, ...]:
    """As region, country and city: first columns that each divide the one before, down to rows."""
    if any(map(headings.is_key, table.names)):
        return ()
    count = groups = 0
    while _holds_words(table, count) and cells.filled(text := table.text(count)).all():
        pairs = cells.joined(table.text(max(count - 1, 0)), text, separator=_JOINED.separator)
        if not groups < len(pc.unique(text)) == len(pc.unique(pairs)):
            break
        count, groups = count + 1, len(pc.unique(text))
    return tuple(range(count)) if groups == len(table) else ()


class Levels(Holding):
    noun = "levels"
    is_guessed = False

    def __init__(self, table: Table, *columns: int) -> None:
        super().__init__(table, *columns)
        self.has_ranks = all(headings.is_rank(table.names[column]) for column in columns)
        self._cells = [table.text(column) for column in columns]
        self._filled = np.array([~cells.is_null(text) for text in self._cells])
        for text, filled in zip(self._cells, self._filled, strict=True):
            filled &= ~arrow.among(pc.ascii_lower(text), _UNRANKED if self.has_ranks else ("-",))
        self._deepest = len(columns) - 1 - self._filled[::-1].argmax(axis=0)
        self._blank: Mask = self._filled.sum(axis=0) == 0
        self._paths = self._joined()

    def _joined(self) -> pa.Array:
        """Blank cells before a row's first mean "as above". Any other blank level is skipped."""
        rows, first = np.arange(len(self.table)), self._filled.argmax(axis=0)
        paths = pa.repeat(cells.scalar(""), len(rows))
        for level, (text, filled) in enumerate(zip(self._cells, self._filled, strict=True)):
            if not self.has_ranks:
                source = np.maximum.accumulate(np.where((first <= level) & ~self._blank, rows, 0))
                source = np.where(first > level, source, rows)
                text, filled = arrow.take(text, source), filled[source]
            paths = cells.where(filled, _JOINED.joined(paths, text), paths)
        return paths

    @property
    def flags(self) -> str:
        return self.table.flag("levels", *self.columns)

    @functools.cached_property
    def id_column(self) -> int | None:
        return naming.id_column(self.table, self.columns, by_heading=True)

    @property
    def repeats(self) -> bool:
        return len(pc.unique(self._paths)) < len(self._paths)

    @property
    def rows_are_not_nodes(self) -> bool:
        return are_mentions(self.links)

    def is_plausible(self, known: Forest | None) -> bool:
        if known is not None:
            return self.links.linked > 0 and self.links.agreement(known) >= 0.5
        if self._filled.sum(axis=0).max() < 1 or not self._filled[1:].any():
            return False
        if self.links.linked and not self.links.faults:
            return True
        # In a classification most names have one place; scores and free choices have many.
        deep = np.flatnonzero(self._deepest > 0)
        distinct = pc.unique(arrow.take(self._paths, deep))
        last = _JOINED.split(distinct)[1]
        settled = len(pc.unique(last)) / len(distinct)
        numeric = arrow.matching(last, r"^-?[\d.,]+$").mean() > 0.5
        shared = len(pc.unique(self._cells[0])) < len(self.table)
        if numeric:
            return bool(shared and arrow.matching(last, r"^\d+$").all() and self._codes_nest())
        return bool(shared and (settled > 0.5 or self.has_ranks or self.links.linked))

    def go_by_depth(self, forest: Forest) -> bool:
        """Not if they give only the top of each path, or ranks that a lineage may skip or lack."""
        repeated = cells.equal(self._paths, arrow.take(self._paths, np.maximum(forest.parents, 0)))
        if (repeated & (forest.depths >= len(self.columns))).any():
            return False
        ranked = any(headings.words(name)[-1:] == ["rank"] for name in self.table.names)
        skips = (self._filled.sum(axis=0) <= self._deepest) & (self.links.parents == forest.parents)
        return not (self.has_ranks and (ranked or skips.any()))

    def _codes_nest(self) -> bool:
        """Whether each code lies under just one, and some under the same."""
        above, last = _JOINED.split(pc.unique(self._paths))
        return len(pc.unique(last)) == len(last) >= 2 * len(pc.unique(above)) > 2

    def read(self) -> Links:
        column, rows = self.columns[0], np.arange(len(self.table))
        above = _JOINED.split(self._paths)[0]
        parents = np.where(cells.filled(above), cells.rows_of(above, self._paths, LOST), ROOT)
        parents[self._blank] = LOST
        first = cells.rows_of(self._paths, self._paths, LOST)
        faults = [
            *flagged(column, self._blank, lambda row: "every level is blank"),
            *flagged(
                column,
                ~self._blank & (parents == LOST),
                lambda row: f"orphan: no row is {cells.quoted(_shown(above[row : row + 1]), 0)}",
            ),
            *flagged(
                column,
                ~self._blank & (first != rows),
                lambda row: f"its levels are those of {self.table.row_name(int(first[row]))}",
            ),
        ]
        return Links(parents, faults)

    def tree(self) -> Tree:
        for row in np.flatnonzero(self._blank)[:1]:
            raise self.refusal(row, f"every level is blank ({self})")
        if self.is_guessed:
            self.table.context.warn(
                f"that these columns are levels is a guess; confirm it with {self.flags}"
            )
        levels = np.arange(len(self.columns))[:, None]
        skipped = ~self._filled & (levels < self._deepest) & (levels > self._filled.argmax(axis=0))
        if skipped.any():
            place = self.table.row_name(int(skipped.any(axis=0).argmax()))
            self.table.context.notices.append(f"blank levels are skipped, first on {place}")
        if not self._filled[0].all() and not self.has_ranks:
            self.table.context.notices.append("blank cells that start a row are read from above")
        return implied_tree(self, self._paths, _JOINED, _shown)

    def audit(self, forest: Forest) -> list[Fault]:
        too_deep = forest.attached & (forest.depths >= len(self.columns))
        return self.differences(self._right_cells(forest), forest.attached) + flagged(
            self.columns[-1],
            too_deep | (forest.attached & ~cells.filled(self._own)),
            lambda row: "it is below the last level" if too_deep[row] else "every level is blank",
        )

    def rebuilt(self, forest: Forest) -> Edits:
        unfit = (forest.depths >= len(self.columns)) | ~cells.filled(self._own)
        for row in np.flatnonzero(unfit)[:1]:
            raise self.refusal(row, f"the {self} cannot hold this row, which is blank or too deep")
        return Edits(self._right_cells(forest))

    @functools.cached_property
    def _own(self) -> pa.Array:
        """Each row's own step: its last cell, or the name or id that most rows have there."""
        last = _JOINED.split(self._paths)[1]
        for column in naming.name_column(self.table, self.columns)[0], self.id_column:
            if column is not None and cells.equal(self.table.text(column), last).mean() > 0.5:
                return self.table.text(column)
        return last

    def _right_cells(self, forest: Forest) -> dict[int, pa.Array]:
        rows = np.arange(len(forest))
        own = self._own
        # A row that says the right thing in a shorter way stays, if those above it do too.
        wrong = self.links.parents != forest.parents
        wrong |= ~cells.equal(own, _JOINED.split(self._paths)[1])
        settled = forest.summed_down(wrong) == 0
        if wrong.any():  # A row that takes cells from above would change with them.
            settled &= self._filled[0] | self.has_ranks
        right = {}
        for level, (column, text) in enumerate(zip(self.columns, self._cells, strict=True)):
            ancestors = forest.summed_down(np.where(forest.depths == level, rows, 0))
            blank = cells.where(self._filled[level], "", text)
            names = cells.where(forest.depths >= level, arrow.take(own, ancestors), blank)
            right[column] = cells.where(settled, text, names)
        return right


def _shown(paths: pa.Array) -> pa.Array:
    return pc.replace_substring(paths, _JOINED.separator, " > ")
