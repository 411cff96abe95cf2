"""Read, audit and rebuild a column of paths whose conventions are known."""

import functools
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.comparing.findings import Fault
from forebear.hierarchy.encodings.base import Edits, Encoding, Links, mostly, refuse, rows_with
from forebear.hierarchy.encodings.paths.implied import are_mentions, implied_tree
from forebear.hierarchy.encodings.paths.numbering import Numbering, are_numbers
from forebear.hierarchy.encodings.paths.spelling import WEAK, Spelling, paths_above
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.link import is_root_marker
from forebear.hierarchy.spec import Origin, Role, Spec, ask
from forebear.storage import cells, headings
from forebear.storage.path_lists import evidence
from forebear.storage.records import note_twins
from forebear.storage.table import Table
from forebear.tree import Tree, with_text

# People assign these, so they need not follow the tree even if they mostly do.
_ASSIGNED = headings.vocabulary("slug url alias code number no account")
_CLASSES = headings.vocabulary("account accounts category categories konto compte classification")


class Steps(NamedTuple):
    """What a path's steps are."""

    # The column that gives each row's own step, such as its id. None if only the path does.
    source: int | None = None
    # Whether a path ends with the node itself, or with its parent.
    inclusive: bool = True
    # The width to which the source's cells are filled out with zeros.
    padding: int = 0
    # The row above all others, if it adds no step, as "/" does not.
    top: int = ROOT


def as_steps(table: Table, column: int) -> pa.Array:
    """Ids may have been through floating point, which their paths have not."""
    text = table.text(column)
    floating = arrow.matching(text[:16], r"^\d+[.,]0+$").all()
    return cells.without_point_zero(text) if floating else text


class Paths(Encoding):
    noun, singular = "paths", "a path"
    is_text = can_hold_a_tree = True

    def __init__(
        self,
        table: Table,
        spec: Spec,
        role: Role,
        spelling: Spelling,
        steps: Steps,
        known: Forest | None,
    ) -> None:
        super().__init__(table, spec, role, known)
        self.spelling, self.steps, self._top = spelling, steps, steps.top
        self.convention = (
            "upward" if spelling.upward else "downward",
            "with-self" if steps.inclusive else "without-self",
            "with-root" if steps.top < 0 else "without-root",
        )
        self._right_paths = functools.cache(self._spell_right_paths)
        self.bodies = spelling.bodies(self.text)
        self.unset = ~cells.filled(self.bodies)
        if steps.source is not None:
            self._own = pc.utf8_lpad(as_steps(table, steps.source), steps.padding, "0")
        rows = cells.spread(np.flatnonzero(~self.unset))
        sample = self._split(rows)[1]
        self._has_numbers = bool(2 * are_numbers(sample).sum() > len(sample))
        self.is_numbered = steps.source is None and bool(spelling.width or self._has_numbers)
        source = "" if steps.source is None else table.names[steps.source]
        are_the_ids = steps.source is not None and steps.source == spec.id
        self.of_ids = are_the_ids or not {"id", "uuid", "guid"}.isdisjoint(headings.words(source))
        self.is_named = steps.inclusive and not (self.is_numbered or spelling.width or self.of_ids)
        if self.of_ids and spec.id not in spec.flagged:
            self.id_column = steps.source
        # Paths that leave out the root may be stale ones, from before that root was added.
        if steps.top >= 0 and "without-root" not in spec.conventions and not spelling.upward:
            has_a_name = not steps.inclusive and self._own[steps.top].as_py() not in spelling.lead
            self.must_be_declared = are_the_ids or has_a_name

    def _split(self, rows: Words | None = None) -> tuple[pa.Array, pa.Array]:
        """The path above each of those rows, or above every row; and its last step."""
        bodies = self.bodies if rows is None else arrow.take(self.bodies, rows)
        if self.steps.source is None:
            return self.spelling.split(bodies)
        own, mark = (
            self._own if rows is None else arrow.take(self._own, rows),
            self.spelling.separator,
        )
        if not self.steps.inclusive:
            return bodies, own
        above, last = self.spelling.split(bodies)
        # A name may hold the separator, as Input/Output does.
        odd = np.flatnonzero(arrow.flags(pc.match_substring(own, mark)) if mark else [])
        texts = zip(
            odd, *(arrow.take(each, odd).to_pylist() for each in (bodies, own)), strict=True
        )
        starts = {
            row: body[: -len(step)].removesuffix(mark)
            for row, body, step in texts
            if (mark + body).endswith(mark + step)
        }
        odd = np.fromiter(starts, np.int64)
        above = cells.replaced(above, odd, arrow.from_strings(list(starts.values())))
        return above, cells.replaced(last, odd, arrow.take(own, odd))

    @functools.cached_property
    def _parts(self) -> tuple[pa.Array, pa.Array]:
        return self._split()

    @property
    def _above(self) -> pa.Array:
        return self._parts[0]

    @property
    def _last(self) -> pa.Array:
        return self._parts[1]

    @functools.cached_property
    def _whole(self) -> pa.Array:
        """Each row's path with its own step."""
        if self.steps.inclusive:
            return self.bodies
        whole = self.spelling.joined(self.bodies, self._own)
        return cells.where(np.arange(len(whole)) == self._top, "", whole)

    @property
    def used_columns(self) -> tuple[int, ...]:
        return self.columns if self.steps.source is None else (*self.columns, self.steps.source)

    @property
    def only_mentions_nodes(self) -> bool:
        return self.is_named and are_mentions(self.links)

    def holds_a_tree(self) -> bool:
        if super().holds_a_tree() or self.spelling.is_unmistakable:
            return True
        links, mark = self.links, self.spelling.separator
        words = headings.words(self.table.names[self.column])
        if self.only_mentions_nodes:
            return self._list_leaves(words)
        if self.role.origin is Origin.HEADING:
            return links.linked > 0 or (
                not links.faults and (not mark or bool(self.has_steps_above.any()))
            )
        if self.of_ids and self.steps.inclusive and mark:
            return links.linked > max(links.faulty, 1) and bool(self.has_steps_above.any())
        if links.faults or not self.steps.inclusive:
            return False
        # Prices and versions may pass the exact test too, but an outline runs downward, from 1.
        firsts = self.forest.is_child & (self._numbering.values(self._last)[0] == 1)
        firsts &= not self.spelling.upward
        if self.is_numbered and mark and 2 * firsts.sum() <= np.count_nonzero(self.forest.children):
            return False
        is_punctuation = mark.strip() in ("", ";", "|", *WEAK) and not (self.is_numbered and mark)
        return links.linked > 1 + is_punctuation

    def _list_leaves(self, words: list[str]) -> bool:
        """Whether paths of names whose ancestors have no rows are what the table is about."""
        table, sample = self.table, self.bodies[:1024]
        mark = self.spelling.separator.strip()
        if not evidence(sample.to_pylist(), self.spelling.separator)[0] or mark in WEAK:
            return False
        if self.role.origin is Origin.EXACT_TEST:
            is_a_class = mark in (":", "::") and not _CLASSES.isdisjoint(words)
            is_ranked = bool(arrow.matching(sample, r"^\pL\w{0,3}__").all())
            return is_a_class or is_ranked or mark in ">>»›→" or (words == ["2"] and mark in ";|")
        # Beside an id and other fields, it is more likely where each record's file is.
        are_files = arrow.matching(sample, r"\.\w{1,4}$").mean() > 0.5
        return not (are_files and self.id_column is not None and len(table.names) > 2)

    def node(self, row: int) -> str:
        return cells.quoted(self.text, row) if self.id_column is None else super().node(row)

    @functools.cached_property
    def _found(self) -> Words:
        """The row that has the path above each row's. A known parent spares the search."""
        found, sought = np.full(len(self.table), LOST), cells.filled(self._above)
        if (known := self.known) is not None:
            expected = arrow.take(self._whole, np.maximum(known.parents, 0))
            right = sought & known.is_child & cells.equal(self._above, expected)
            found[right], sought = known.parents[right], sought & ~right
        if len(rows := np.flatnonzero(sought)):
            found[rows] = cells.rows_of(arrow.take(self._above, rows), self._whole, LOST)
        return found

    @functools.cached_property
    def _shared_start(self) -> str:
        """Steps above the roots that no row has, such as Lemmy's 0."""
        known, filled = self.known, ~self.unset
        if not self.spelling.separator:
            return ""
        tops = filled & (known is not None and known.parents == self._top)
        if tops.any() and not cells.filled(self._split(np.flatnonzero(tops))[0]).any():
            return ""
        rows = np.flatnonzero(tops & ~self._malformed)
        if no_root_shows_it := not len(rows):  # As when a new root's path is blank.
            rows = np.flatnonzero(filled & ~self._malformed)
            sizes = arrow.lengths(self._above)[rows]
            rows = rows[sizes == sizes.min(initial=2**62)]
        start = cells.commonest(arrow.take(self._above, rows))
        if no_root_shows_it and known:  # The shortest path may have its root's own step too.
            above, last = self.spelling.split(arrow.from_strings([start]))
            has_root = self.of_ids and cells.equal(self._own, last[0].as_py())[known.is_root].any()
            start = above[0].as_py() if has_root else start
            if not self.of_ids or cells.equal(self._own, start).any():
                return ""
        if not start or (cells.equal(self._whole, start) & ~self._malformed).any():
            return ""
        has_it = arrow.flags(pc.starts_with(self._above, start))
        most_roots = not tops.any() or mostly(has_it, tops)
        return start if most_roots and 2 * has_it.sum() > np.count_nonzero(filled) else ""

    @functools.cached_property
    def stem(self) -> str:
        """That start, unless it could be the id of a row that has been deleted."""
        start = arrow.from_strings([self._shared_start])
        declared = self._shared_start == self.spec.root or is_root_marker(start)[0]
        unlike_ids = not self.of_ids or (
            self._has_numbers and not are_numbers(self.spelling.split(start)[1])[0]
        )
        return self._shared_start if declared or (self.known is not None and unlike_ids) else ""

    @property
    def missing_top(self) -> str | None:
        rootless = not self.is_named and not (self.parents == ROOT).any()
        return self._shared_start if rootless and self._shared_start else None

    @functools.cached_property
    def parents(self) -> Words:
        """Those of `links`, without the cost of its faults."""
        parents = np.where(cells.equal(self._above, self.stem), self._top, self._found)
        parents[self.unset] = LOST if self.steps.inclusive else self._top
        if self._top >= 0:
            parents[self._top] = ROOT
        return parents

    def read(self) -> Links:
        column, parents = self.column, self.parents
        blank = self.unset & (parents == LOST)
        broken = ~blank & (parents != LOST) & self._malformed
        lack = "has the path above that" if self.steps.inclusive else "lies there"
        faults = [
            *self.wrong(blank),
            *self.wrong_in(column, broken, self._flaw),
            *self.wrong(~blank & (parents == LOST), f", but no row {lack}", "orphan: "),
            *self.repeats(column, self._whole, ~blank),
        ]
        return Links(parents, faults)

    @functools.cached_property
    def _malformed(self) -> Mask:
        if self.steps.source is not None:
            return ~cells.equal(self._last, self._own) & ~self.unset
        if self.is_numbered:
            return ~self._numbering.values(self._last)[1] & ~self.unset
        return np.zeros_like(self.unset)

    def _flaw(self, row: int) -> str:
        if self.steps.source is None:
            return "which ends with a malformed step"
        return f"but should end with {cells.quoted(self._own, row)}"

    def tree(self) -> Tree:
        if self.is_named:
            refuse(self.table, self.wrong(self.unset & (self.links.parents == LOST)))
            if self.links.faults:
                return implied_tree(self, self.bodies, self.spelling, self.spelling.written)
            note_twins(self.links.parents, self._last, self.table.context)
        tree = super().tree()
        if self.id_column is None:
            with_text(tree, ids=self.text if self.steps.inclusive else self._whole)
        return with_text(tree, names=self._last) if self.is_named and self.names is None else tree

    def holds(self, forest: Forest) -> Mask:
        """One wrong cell breaks its children's links, though they are right."""
        if not self.faults(forest):
            return forest.attached
        linked: Mask = self.parents == forest.parents
        if self.steps.source is None:  # Siblings that share a path are not told apart by it.
            linked &= ~rows_with(self.repeats(self.column, self._whole, linked), len(linked))
        return linked | (
            cells.equal(self._right_paths(forest)[0], self.text) & self.has_steps_above
        )

    @functools.cached_property
    def has_steps_above(self) -> Mask:
        """Any name, slug or id is a path of one step, so only longer ones are evidence."""
        return cells.filled(self._above) & ~cells.equal(self._above, self.stem)

    def is_certain(self, forest: Forest) -> bool:
        if self.role.origin is Origin.PRESET and self.is_named and not self.role.example:
            # Beside a library's columns, a `url_path` may still be one that someone chose.
            are_spelled_out = self.steps.source is not None and self.has_steps_above.any()
            is_blank = self.unset[forest.is_child].all()
            # With no column of names, a step that no row has may be part of one: Food / Drink.
            is_whole = not ((self.parents == LOST) & ~self.unset).any()
            return bool(are_spelled_out or is_blank or (is_whole and super().is_likely(forest)))
        if super().is_certain(forest) or self.spelling.is_unmistakable:
            return True
        if not self.of_ids or self.spelling.is_assumed or not self.has_steps_above.any():
            return False
        if not self.steps.inclusive and self.role.origin is Origin.EXACT_TEST:
            return mostly(self.holds(forest), self.has_steps_above & (forest.depths > 1))
        return mostly(self.holds(forest), forest.is_child & ~self.unset) or not self.links.faults

    def is_likely(self, forest: Forest) -> bool:
        long, mark = self.has_steps_above, self.spelling.separator
        if self.role.origin is Origin.EXACT_TEST:
            is_assigned = _ASSIGNED.intersection(headings.words(self.table.names[self.column]))
            broken = (self.parents == LOST) | (self.is_numbered & self._malformed)
            if is_assigned or (long & broken).any():
                return False
        elif self.of_ids and self._has_numbers and self.steps.inclusive:
            # Numbers that end with the row's id, unlike /node/7.
            below = forest.is_child & cells.filled(self._above)
            return not mostly(~are_numbers(self.spelling.split(self._above)[1]), below)
        is_slug = self.is_named and mark in WEAK and mark != "."
        if self.role.origin is not Origin.EXACT_TEST:
            is_slug &= self.steps.source is None and not self.spelling.trail
        return not is_slug and bool(long.any()) and super().is_likely(forest)

    def audit(self, forest: Forest) -> list[Fault]:
        right, unknown = self._right_paths(forest)
        # With nothing to judge by above it, a path is left alone.
        judged = forest.summed_down(unknown) == 0
        right = cells.where(judged, right, self.text)
        faults = self.differences({self.column: right}, forest.attached)
        faults += self.wrong(unknown & forest.attached)
        if self.is_named and self.steps.source is None:  # Nothing else tells siblings apart.
            judged = cells.equal(right, self.text) & ~self.unset
            faults += self.repeats(self.column, self._whole, judged)
        return faults

    def rebuilt(self, forest: Forest) -> Edits:
        right, unknown = self._right_paths(forest)
        refuse(self.table, self.wrong(unknown, ", and nothing says what its last step should be"))
        if self.spelling.is_assumed and forest.depths.max() > (not self.steps.inclusive):
            doubt = f"no cell of {self.table.heading(self.column)} shows what splits its steps"
            raise ask(self.table, doubt, *(self.keywords | {"step": mark} for mark in "/.,"))
        if self.role.origin is Origin.FLAG and not self.spec.step and self._is_misread(right):
            cause = f"cannot tell what splits the steps of the {self}; give --step"
            raise self.table.context.error(cause)
        return Edits({self.column: right})

    def _is_misread(self, right: pa.Array) -> bool:
        """Whether the separator seems wrong: no path extends another, and the stored paths have
        punctuation or spaces that the `right` ones would lose."""
        rows = np.flatnonzero(self.has_steps_above)
        if len(rows) < 2 or (self.parents[rows] != LOST).any():
            return False
        rows = cells.spread(rows)
        old, new = ("".join(arrow.take(x, rows).to_pylist()) for x in (self.text, right))
        return bool(set(re.findall(r"\W", old)) - {*self.spelling.separator, *new})

    def _spell_right_paths(self, forest: Forest) -> tuple[pa.Array, Mask]:
        """And the rows whose own step cannot be told."""
        own = self._own if self.steps.source is not None else self._recovered(forest)
        if self.is_numbered:
            moved = (self.parents != forest.parents) & (self.parents != LOST)
            own = self._numbering.renumbered(own, forest, moved, self._top)
        unknown = ~cells.filled(own)
        if self._top >= 0 and forest.is_root[self._top]:
            own = cells.where(np.arange(len(forest)) == self._top, "", own)
            unknown[self._top] = False
        bodies = paths_above(forest, own, self.spelling.separator, self.table.context)
        bodies = self.spelling.joined(bodies, own) if self.steps.inclusive else bodies
        if self.stem:
            stemmed = cells.joined(self.stem + self.spelling.separator, bodies)
            bodies = cells.where(cells.filled(bodies), stemmed, self.stem)
        # No steps at all may be spelled as nothing, NULL, "/" or "{}".
        spelled = arrow.take(self.text, np.flatnonzero(self.unset & forest.is_root))
        brackets = {"{": "{}", "[": "[]"}.get(self.spelling.lead[:1], "")
        empty = cells.where(self.unset, self.text, cells.commonest(spelled, brackets))
        right = cells.where(cells.filled(bodies), self.spelling.written(bodies), empty)
        if self.is_named or not self.spelling.is_exact:  # Uneven spaces are no fault.
            right = cells.where(self._are_alike(bodies) & ~self.unset, self.text, right)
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
        lost = self.unset | self._malformed
        witnesses = np.flatnonzero(forest.is_child & lost[forest.parents] & ~lost)
        shown_steps = self.spelling.split(arrow.take(self._above, witnesses))[1]
        own = cells.where(lost, "", self._last)
        return cells.replaced(own, forest.parents[witnesses], shown_steps)

    @functools.cached_property
    def _numbering(self) -> Numbering:
        # django-treebeard's alphabet has capitals, unless many steps have small letters.
        if lettered := 0 < self.spelling.width == len(self.role.example) // 2:
            sample = arrow.take(self._last, cells.spread(np.arange(len(self._last)), 4096))
            lettered = arrow.matching(sample, "[a-z]").mean() <= 0.02
        return Numbering(self._last, self.spelling.width, lettered=lettered)
