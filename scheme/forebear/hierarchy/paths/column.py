"""Read, audit and rebuild a column of paths whose conventions are known."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Nodes, Words
from forebear.backends.jit import compiled
from forebear.comparing.findings import Mask, earlier_holders
from forebear.hierarchy import naming
from forebear.hierarchy.forest import LOST, ROOT, Forest, sums_before
from forebear.hierarchy.holding import Edits, Fault, Holding, Links, Support, flagged
from forebear.hierarchy.link import is_root_marker
from forebear.hierarchy.paths.implied import are_mentions, implied_tree
from forebear.hierarchy.paths.numbering import Numbering, are_numbers
from forebear.hierarchy.paths.spelling import Spelling
from forebear.storage import cells, headings
from forebear.storage.context import shown
from forebear.storage.table import Table
from forebear.tree import Tree, with_text


class Steps(NamedTuple):
    """What a path's steps are."""

    # The column that gives each row's own step, such as its id. None if only the path does.
    source: int | None = None
    # Whether a path ends with the node itself, or with its parent.
    inclusive: bool = True
    # The width to which the source's cells are filled out with zeros.
    padding: int = 0


def as_steps(table: Table, column: int) -> pa.Array:
    """Ids may have been through floating point, which their paths have not."""
    text = table.text(column)
    floating = arrow.matching(text[:16], r"^\d+[.,]0+$").all()
    return cells.without_point_zero(text) if floating else text


class Paths(Holding):
    noun = "paths"

    def __init__(
        self, table: Table, column: int, spelling: Spelling, steps: Steps, known: Forest | None
    ) -> None:
        super().__init__(table, column)
        self.spelling, self.steps, self._known = spelling, steps, known
        self._text = table.text(column)
        self._right_paths = functools.cache(self._spell_right_paths)
        self.bodies = spelling.bodies(self._text)
        self._empty = ~cells.filled(self.bodies)
        # Each row's path is `above` and its `own` step, which together are `whole`.
        self._above, self._last = spelling.split(self.bodies)
        self._own, self._whole = self._last, self.bodies
        if steps.source is not None:
            self._own = pc.utf8_lpad(as_steps(table, steps.source), steps.padding, "0")
        if not steps.inclusive:
            self._above, self._last = self.bodies, self._own
            self._whole = spelling.joined(self.bodies, self._own)
        elif steps.source is not None and spelling.separator:
            self._keep_steps_whole()
        sample = arrow.take(self._last, cells.spread(np.flatnonzero(~self._empty)))
        numbers = 2 * are_numbers(sample).sum() > len(sample)
        self.is_numbered = steps.source is None and bool(spelling.width or numbers)
        keyed = steps.source is not None and not headings.name_rank(table.names[steps.source])
        self.is_named = steps.inclusive and not (self.is_numbered or spelling.width)
        self.is_named &= not (keyed and (numbers or steps.source == self.id_column))

    def _keep_steps_whole(self) -> None:
        """A name may hold the separator, as Input/Output does."""
        mark = self.spelling.separator
        rows = np.flatnonzero(arrow.flags(pc.match_substring(self._own, mark)))
        bodies, owns = (arrow.take(each, rows).to_pylist() for each in (self.bodies, self._own))
        fitting = [
            (row, body[: -len(own)].removesuffix(mark))
            for row, body, own in zip(rows, bodies, owns, strict=True)
            if body == own or body.endswith(mark + own)
        ]
        if fitting:
            rows = np.array([row for row, _ in fitting])
            aboves = arrow.from_strings([above for _, above in fitting])
            self._above = cells.replaced(self._above, rows, aboves)
            self._last = cells.replaced(self._last, rows, arrow.take(self._own, rows))

    @property
    def flags(self) -> str:
        return self.table.flag("path", *self.columns)

    @functools.cached_property
    def id_column(self) -> int | None:
        source = self.steps.source
        if source is not None and not self.table.context.options.id:
            name = self.table.names[source]
            if headings.id_rank(name) and cells.are_distinct(self.table.text(source)):
                return source
        return naming.id_column(self.table, self.columns, by_heading=True)

    @property
    def rows_are_not_nodes(self) -> bool:
        return self.is_named and are_mentions(self.links)

    def node(self, row: int) -> str:
        return cells.quoted(self._text, row) if self.id_column is None else super().node(row)

    @functools.cached_property
    def _top(self) -> int:
        """The row above all others whose path has no step, as "/" has not; or else ROOT."""
        rows = np.flatnonzero(self._empty)
        has_a_step = self.spelling.width or (
            self.library.path and self.library.maintains(self.heading)
        )
        if not self.steps.inclusive or has_a_step or not len(rows):
            return ROOT
        if (known := self._known) is not None:
            if len(rows) == len(self.table) > 1:  # Never filled in.
                return ROOT
            rows = rows[known.is_root[rows]]
            if len(rows) != 1 or known.is_root.sum() != 1:
                return ROOT
            below = (known.parents == rows[0]) & ~self._empty
            bare = np.count_nonzero(below & ~cells.filled(self._above))
            # If the root has only lost its path, its children's start with one that no row has.
            adrift = np.count_nonzero(below & (self._found == LOST)) - bare
            return int(rows[0]) if bare > adrift or not below.any() else ROOT
        spelled = not cells.is_null(arrow.take(self._text, rows))[0]
        hierarchyid = self.is_numbered and self.spelling.lead == "/"
        return int(rows[0]) if len(rows) == 1 and (spelled or hierarchyid) else ROOT

    @functools.cached_property
    def _found(self) -> Words:
        """The row that has the path above each row's. A known parent spares the search."""
        found, sought = np.full(len(self.table), LOST), cells.filled(self._above)
        if (known := self._known) is not None:
            expected = arrow.take(self._whole, np.maximum(known.parents, 0))
            right = sought & known.is_child & cells.equal(self._above, expected)
            found[right], sought = known.parents[right], sought & ~right
        if len(rows := np.flatnonzero(sought)):
            found[rows] = cells.rows_of(arrow.take(self._above, rows), self._whole, LOST)
        return found

    @functools.cached_property
    def stem(self) -> str:
        """Steps that all paths start with and that no row has, such as Lemmy's 0."""
        known, mark = self._known, self.spelling.separator
        # A row whose whole path is the stem, as Lemmy's default is, does not make it a node.
        unowned = (self._found == LOST) | self._malformed[np.maximum(self._found, 0)]
        lost = np.flatnonzero(unowned & cells.filled(self._above))
        if not len(lost) or not mark or (self.is_named and known is None):
            return ""
        aboves = arrow.take(self._above, lost)
        for stem in aboves[int(arrow.lengths(aboves).argmin())].as_py(), cells.commonest(aboves):
            rooted = cells.equal(self._above, stem)
            under = rooted | arrow.flags(pc.starts_with(self._above, stem + mark))
            marker = is_root_marker(arrow.from_strings([stem]))[0]
            if not marker and (self._found[rooted] >= 0).any():
                continue
            # Beside a parent column, an id above the roots is that of a row that was deleted.
            of_ids = self.steps.source is not None and self.steps.source == self.id_column
            if known is not None and of_ids and not marker and stem.replace(mark, "").isdigit():
                continue
            if known is not None and 2 * (rooted & known.is_root).sum() > known.is_root.sum():
                marker = True
            elif known is not None or (self.is_numbered and not marker):
                continue
            if under.all() or (marker and 2 * under.sum() > len(under)):
                return str(stem)
        return ""

    @functools.cached_property
    def parents(self) -> Words:
        """Those of `links`, without the cost of its faults."""
        parents = np.where(cells.equal(self._above, self.stem), self._top, self._found)
        parents[self._empty] = LOST if self.steps.inclusive else ROOT
        if self._top >= 0:
            parents[self._top] = ROOT
        return parents

    def read(self) -> Links:
        column, parents = self.columns[0], self.parents
        blank = self._empty & (parents == LOST)
        broken = ~blank & (parents != LOST) & self._malformed
        faults = [
            *flagged(column, blank, lambda row: self.says(column, row)),
            *flagged(column, broken, lambda row: f"{self.says(column, row)}, {self._flaw(row)}"),
            *flagged(
                column,
                ~blank & (parents == LOST),
                lambda row: (
                    f"orphan: {self.says(column, row)}, but no row has the path above that"
                    if self.steps.inclusive
                    else f"orphan: {self.says(column, row)}, but no row lies there"
                ),
            ),
            *self._repeats(~blank),
        ]
        return Links(parents, faults)

    @property
    def repeats(self) -> int:
        """How many rows have an earlier row's path, their own step included."""
        return len(self._whole) - len(pc.unique(self._whole))

    def _repeats(self, judged: Mask) -> list[Fault]:
        column, first = self.columns[0], cells.rows_of(self._whole, self._whole, LOST)
        return flagged(
            column,
            judged & (first != np.arange(len(first))),
            lambda row: f"{self.says(column, row)}, as it is on {self.table.row_name(first[row])}",
        )

    @functools.cached_property
    def _malformed(self) -> Mask:
        if self.steps.source is not None:
            return ~cells.equal(self._last, self._own) & ~self._empty
        if self.is_numbered:
            return ~self._numbering.values(self._last)[1] & ~self._empty
        return np.zeros_like(self._empty)

    def _flaw(self, row: int) -> str:
        if self.steps.source is None:
            return f"which ends with the malformed step {cells.quoted(self._last, row)}"
        return f"but should end with {cells.quoted(self._own, row)}"

    def tree(self) -> Tree:
        column = self.columns[0]
        if self.is_named and self.links.faults:
            for row in np.flatnonzero(self._empty & (self.links.parents == LOST))[:1]:
                raise self.refusal(row, self.says(column, row))
            return implied_tree(self, self.bodies, self.spelling, self.spelling.written)
        tree = super().tree()
        if self.id_column is None:
            with_text(tree, ids=self._text if self.steps.inclusive else self._whole)
        if self.is_named and naming.name_column(self.table, self.columns)[0] is None:
            with_text(tree, names=self._last)
        return tree

    def announce(self) -> pa.Array | None:
        names = super().announce()
        if self.is_named and not self.links.faults:
            naming.warn_of_twins(self.links.parents, self._last, self.table.context)
        self._warn_of_a_stem()
        return names

    def _warn_of_a_stem(self) -> None:
        if self.stem and not is_root_marker(arrow.from_strings([self.stem]))[0]:
            self.table.context.warn(
                f"every path starts with {shown(self.stem)}, which has no row, "
                "so the rows just below it are roots"
            )

    @functools.cached_property
    def has_steps_above(self) -> Mask:
        return ~cells.equal(self._above, self.stem) & cells.filled(self._above)

    def support(self, forest: Forest) -> Support:
        """A path of one step that should have one says nothing: any name or slug is such a path."""
        long = self.has_steps_above
        telling = (long | (forest.is_child & (forest.parents != self._top))) & forest.attached
        telling &= ~self._empty
        linked = self.parents == forest.parents
        if (found := Support.of(telling, linked)).reaches(0.5) or not (long & telling).any():
            return found
        # One wrong cell breaks its children's links.
        sourced = self.steps.source is not None
        right = cells.equal(self._right_paths(forest)[0], self._text) if sourced else linked
        return Support.of(telling, linked, right)

    def run_upward(self, forest: Forest) -> bool:
        """Whether most end with their parent's path, as a domain's name does."""
        mark, parents = self.spelling.separator, forest.parents
        rows = cells.spread(np.flatnonzero(forest.is_child & ~self._empty & ~self._empty[parents]))
        own, above = (arrow.take(self.bodies, each).to_pylist() for each in (rows, parents[rows]))
        upward = sum(
            path.endswith(mark + end) and not path.startswith(end + mark)
            for path, end in zip(own, above, strict=True)
        )
        return bool(mark) and not self.is_numbered and 2 * upward > len(rows)

    def start_in_several_places(self, forest: Forest) -> bool:
        """Whether the roots lie below different steps that no row has, as mounted folders do."""
        roots = np.flatnonzero(forest.is_root)
        aboves = arrow.take(self._above, roots)
        outside = cells.filled(aboves) & (self._found[roots] == LOST)
        return bool(outside.all()) and len(aboves.unique()) > 1

    @property
    def are_addresses(self) -> bool:
        """Whether the step before most rows' ids is a word, as in /node/7, and no other id."""
        steps = self.spelling.split(self._above)[1]
        ids = arrow.contained(steps, self._own) | are_numbers(steps) | is_root_marker(steps)
        return bool(2 * (cells.filled(steps) & ~ids).sum() > (~self._empty).sum())

    def audit(self, forest: Forest) -> list[Fault]:
        self._warn_of_a_stem()
        column = self.columns[0]
        right, unknown = self._right_paths(forest)
        # With nothing to judge by above it, a path is left alone.
        judged = forest.summed_down(unknown) == 0
        right = cells.where(judged, right, self._text)
        faults = self.differences({column: right}, forest.attached)
        faults += flagged(column, unknown & forest.attached, lambda row: self.says(column, row))
        if self.is_named and self.steps.source is None:  # Nothing else tells siblings apart.
            faults += self._repeats(cells.equal(right, self._text) & ~self._empty)
        return faults

    def rebuilt(self, forest: Forest) -> Edits:
        column = self.columns[0]
        right, unknown = self._right_paths(forest)
        for row in np.flatnonzero(unknown)[:1]:
            raise self.refusal(
                row, f"{self.says(column, row)}, and nothing says what its last step should be"
            )
        return Edits({column: right})

    def _spell_right_paths(self, forest: Forest) -> tuple[pa.Array, Mask]:
        """And the rows whose own step cannot be told."""
        own = self._own if self.steps.source is not None else self._recovered(forest)
        if self.is_numbered:
            own = self._renumbered(own, forest)
        unknown = ~cells.filled(own)
        if self._top >= 0 and forest.is_root[self._top]:
            own = cells.where(np.arange(len(forest)) == self._top, "", own)
            unknown[self._top] = False
        bodies = _spelled_out(forest, own, self.spelling.separator, self.table)
        if not self.steps.inclusive:
            above = arrow.take(bodies, np.maximum(forest.parents, 0))
            bodies = cells.where(forest.parents < 0, "", above)
        if self.stem:
            stemmed = cells.joined(self.stem + self.spelling.separator, bodies)
            bodies = cells.where(cells.filled(bodies), stemmed, self.stem)
        # No steps at all may be spelled as nothing, NULL, "/" or "{}".
        usual = cells.commonest(
            arrow.take(self._text, np.flatnonzero(self._empty & forest.is_root))
        )
        empty = cells.where(self._empty, self._text, usual)
        right = cells.where(cells.filled(bodies), self.spelling.written(bodies), empty)
        if self.is_named or not self.spelling.is_exact:  # Uneven spaces are no fault.
            right = cells.where(self._are_alike(bodies) & ~self._empty, self._text, right)
        return right, unknown

    def _are_alike(self, bodies: pa.Array) -> Mask:
        """Cells are trimmed, but within a path a name keeps the spaces at its ends."""
        same = cells.equal(bodies, self.bodies)
        if mark := self.spelling.separator.strip():
            rows, loose = np.flatnonzero(~same), f" *{re.escape(mark)} *"
            right, stored = (
                pc.replace_substring_regex(arrow.take(each, rows), loose, "\0")
                for each in (bodies, self.bodies)
            )
            same[rows] = cells.equal(right, stored)
        return same

    def _recovered(self, forest: Forest) -> pa.Array:
        """A row's own step. If it has lost that, its children's paths may still show it."""
        lost = self._empty | self._malformed
        witnesses = np.flatnonzero(forest.is_child & lost[forest.parents] & ~lost)
        shown_steps = self.spelling.split(arrow.take(self._above, witnesses))[1]
        own = cells.where(lost, "", self._own)
        return cells.replaced(own, forest.parents[witnesses], shown_steps)

    @functools.cached_property
    def _numbering(self) -> Numbering:
        treebeard = 0 < self.spelling.width == self.library.width
        lowercase = treebeard and arrow.matching(self._last, "[a-z]").mean() > 0.02
        return Numbering(self._last, self.spelling.width, lettered=treebeard and not lowercase)

    def _renumbered(self, own: pa.Array, forest: Forest) -> pa.Array:
        """A node keeps its number unless a sibling has it; then it goes after the others."""
        numbering, parents = self._numbering, forest.parents
        values, valid = numbering.values(own)
        moved = (self.parents != parents) & (self.parents != LOST)
        # An outline's numbers should not jump. But numbers that never repeat are ids, and stay.
        if not self.spelling.width and len(np.unique(values[valid])) < valid.sum():
            valid = valid & ~moved
        order = np.lexsort((values, ~valid, moved, parents))
        keys = (parents + 1) * len(forest) + cells.codes(own)
        kept = np.zeros_like(valid)
        kept[order] = valid[order] & (earlier_holders(keys[order], valid[order]) < 0)
        kept |= ~forest.attached
        rows = order[~kept[order] & (order != self._top)]
        if not len(rows):
            return own
        highest = np.zeros(len(forest) + 1, np.int64)
        np.maximum.at(highest, parents[kept & valid], values[kept & valid])
        fresh = highest[parents[rows]] + 1 + sums_before(parents[rows], np.ones_like(rows))
        fits = fresh < numbering.limit
        return cells.replaced(own, rows, cells.where(fits, numbering.steps(fresh), ""))


def _spelled_out(forest: Forest, steps: pa.Array, separator: str, table: Table) -> pa.Array:
    """Each row's path, from every row's own step."""
    present = cells.filled(steps)
    follows = (forest.parents >= 0) & (forest.summed_down(present) > present)
    pieces = cells.where(follows, cells.joined(separator, steps), steps)
    sizes = arrow.lengths(pieces)
    offsets = np.append(0, np.cumsum(forest.summed_down(sizes)))
    if offsets[-1] > table.context.options.max_bytes:
        raise table.context.too_large("its paths are together")
    text = np.empty(offsets[-1], np.uint8)
    source = np.frombuffer(pieces.buffers()[2] or b"", np.uint8)
    starts = np.append(0, np.cumsum(sizes))
    compiled(_extend)(forest.parents, forest.order, starts, source, offsets, text)
    return arrow.from_offsets(offsets, text)


def _extend(
    parents: Words,
    order: Nodes,
    starts: Words,
    pieces: NDArray[np.uint8],
    offsets: Words,
    text: NDArray[np.uint8],
) -> None:
    for position in range(len(order)):
        node = order[position]
        at = offsets[node]
        if parents[node] >= 0:
            for source in range(offsets[parents[node]], offsets[parents[node] + 1]):
                text[at] = text[source]
                at += 1
        for source in range(starts[node], starts[node + 1]):
            text[at] = pieces[source]
            at += 1
