"""A column for each level, such as Level 1 and Level 2, or kingdom and phylum."""

from __future__ import annotations

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Mask
from forebear.hierarchy.encodings.base import Edits, Encoding, Fault, Links, flagged
from forebear.hierarchy.encodings.paths.implied import are_mentions, implied_tree
from forebear.hierarchy.encodings.paths.spelling import Spelling
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.spec import Role, Spec
from forebear.storage import cells, headings
from forebear.storage.table import Table
from forebear.tree import Tree

# Joins a row's cells into a path. No cell holds it, as one may hold " > ".
_JOINED = Spelling("\x1f")


def variants(table: Table, spec: Spec, role: Role, known: Forest | None) -> list[Levels]:
    """Blank cells that start a row may stand for those above, or be levels that the row lacks."""
    allowed = spec.allowed(role, "as-above", "skip-blanks")
    found = Levels(table, spec, role, allowed[-1])
    if len(allowed) == 1 or found.has_ranks or not found.filled[0, 0] or not found.start_blank:
        return [found]
    as_above = Levels(table, spec, role, "as-above")
    is_indented = (found.filled.sum(axis=0) == 1).all()
    if is_indented:
        return [as_above]
    found.must_be_declared = as_above.must_be_declared = known is None
    return [as_above, found]


class Levels(Encoding):
    noun = singular = "levels"
    is_text = can_hold_a_tree = True

    def __init__(self, table: Table, spec: Spec, role: Role, blanks: str) -> None:
        super().__init__(table, spec, role)
        self.convention = (blanks,)
        self.has_ranks = all(headings.is_rank(table.names[column]) for column in role.columns)
        self._cells = [table.text(column) for column in role.columns]
        missing = ("na", "n/a", "-") if self.has_ranks else ("-",)
        self.filled = np.array(
            [~cells.is_null(x) & ~arrow.among(pc.ascii_lower(x), missing) for x in self._cells]
        )
        self._blank: Mask = self.filled.sum(axis=0) == 0
        self._paths = self._joined()
        self._above, self._last = _JOINED.split(self._paths)

    def _joined(self) -> pa.Array:
        rows, first = np.arange(len(self.table)), self.filled.argmax(axis=0)
        paths = pa.repeat(cells.scalar(""), len(rows))
        for level, (text, filled) in enumerate(zip(self._cells, self.filled, strict=True)):
            if self.convention == ("as-above",):
                source = np.maximum.accumulate(np.where((first <= level) & ~self._blank, rows, 0))
                source = np.where(first > level, source, rows)
                text, filled = arrow.take(text, source), filled[source]
            paths = cells.where(filled, _JOINED.joined(paths, text), paths)
        return paths

    @property
    def start_blank(self) -> bool:
        return bool((~self.filled[0] & ~self._blank).any())

    def holds_a_tree(self) -> bool:
        """Numbers under such headings are as often scores, unless each node has a row."""
        has_words = arrow.matching(self._last[:1024], r"\pL").mean() > 0.5
        is_deep = self.filled[1:].any() and (has_words or not self.links.faults)
        return super().holds_a_tree() or bool(is_deep)

    @property
    def only_mentions_nodes(self) -> bool:
        return are_mentions(self.links)

    def read(self) -> Links:
        column, above = self.columns[0], self._above
        parents = np.where(cells.filled(above), cells.rows_of(above, self._paths, LOST), ROOT)
        parents[self._blank] = LOST
        faults = [
            *flagged(column, self._blank, lambda row: "every level is blank"),
            *flagged(
                column,
                ~self._blank & (parents == LOST),
                lambda row: f"orphan: no row is {cells.quoted(_shown(above[row : row + 1]), 0)}",
            ),
            *self.repeats(column, self._paths, ~self._blank, lambda row: "its levels are those of"),
        ]
        return Links(parents, faults)

    def tree(self) -> Tree:
        for row in np.flatnonzero(self._blank)[:1]:
            raise self.refusal(row, f"every level is blank ({self})")
        return implied_tree(self, self._paths, _JOINED, _shown)

    @functools.cached_property
    def unset(self) -> Mask:
        return self._blank

    def is_likely(self, forest: Forest) -> bool:
        """Not if they give only the top of each path, or ranks that a lineage may skip or lack."""
        repeated = cells.equal(self._paths, arrow.take(self._paths, np.maximum(forest.parents, 0)))
        only_the_top = (repeated & (forest.depths >= len(self.columns))).any()
        return not only_the_top and not self._skip_ranks and super().is_likely(forest)

    @property
    def _skip_ranks(self) -> bool:
        has_gaps = (self.filled[1:] & ~self.filled[:-1]).any()
        ranked = any(headings.words(name)[-1:] == ["rank"] for name in self.table.names)
        return self.has_ranks and bool(has_gaps or ranked)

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
        for column in self.spec.name, self.id_column:
            if column is not None and cells.equal(self.table.text(column), self._last).mean() > 0.5:
                return self.table.text(column)
        return self._last

    def _right_cells(self, forest: Forest) -> dict[int, pa.Array]:
        rows = np.arange(len(forest))
        # A row that says the right thing in a shorter way stays, if those above it do too.
        wrong = ~self.holds(forest) | ~cells.equal(self._own, self._last)
        settled = forest.summed_down(wrong) == 0
        if wrong.any() and self.convention == ("as-above",):
            settled &= self.filled[0]  # A row that takes cells from above would change with them.
        right = {}
        for level, (column, text) in enumerate(zip(self.columns, self._cells, strict=True)):
            ancestors = forest.summed_down(np.where(forest.depths == level, rows, 0))
            blank = cells.where(self.filled[level], "", text)
            names = cells.where(forest.depths >= level, arrow.take(self._own, ancestors), blank)
            right[column] = cells.where(settled, text, names)
        return right


def _shown(paths: pa.Array) -> pa.Array:
    return pc.replace_substring(paths, _JOINED.separator, " > ")
