"""What values say of a parent column: whether they fit, and whether chance would explain that."""

from __future__ import annotations

import functools
import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.hierarchy.depths import parents_in_outline
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.link import is_root_marker
from forebear.storage import cells, headings
from forebear.storage.cells import without_point_zero
from forebear.storage.table import Table

_SAMPLE = 256
# How unlikely by chance a guess must be: in a plain list of edges, and in any other table.
_UNLIKELY, _VERY_UNLIKELY = 0.02, 1e-5


class Pair(NamedTuple):
    id: int
    parent: int


class _Sample(NamedTuple):
    """Some of a column's cells that are not blank."""

    rows: Words
    texts: list[str]
    wholes: list[str]  # 7.0 as 7.
    markers: list[bool]


class Values:
    """Tests whether most of one column's values occur in another, with one pass over each."""

    def __init__(self, columns: Table, parents: list[int]) -> None:
        self._columns, self._parents = columns, parents
        self._sample = functools.cache(self._take_sample)
        self._present = functools.cache(self._find_present)

    def fit(self, pair: Pair, *, unlinked: bool) -> bool:
        """`unlinked` is the answer when every row would be a root."""
        present, sample = self._present(pair.id), self._sample(pair.parent)
        if present is None or sample is None:
            return False
        if not unlinked and present.isdisjoint(sample.wholes) and present.isdisjoint(sample.texts):
            return False
        own = arrow.take(self._columns.text(pair.id), sample.rows).to_pylist()
        found, missing = 0, set()
        for id, text, whole, marker in zip(own, *sample[1:], strict=True):
            if text in present or whole in present:
                found += id not in (text, whole)
            elif not marker:
                missing.add(text)
        return found >= len(missing) if found else unlinked and not missing

    def _take_sample(self, column: int) -> _Sample | None:
        if not self._columns.is_text(column):
            return None
        filled = np.flatnonzero(arrow.lengths(self._columns.text(column)))
        rows = filled[:: len(filled) // _SAMPLE + 1].copy()
        texts = arrow.take(self._columns.text(column), rows)
        wholes = without_point_zero(texts).to_pylist()
        return _Sample(rows, texts.to_pylist(), wholes, is_root_marker(texts).tolist())

    @functools.cached_property
    def _sampled(self) -> pa.Array:
        samples = filter(None, map(self._sample, self._parents))
        return arrow.from_strings(list({t for each in samples for t in each.texts + each.wholes}))

    def _find_present(self, column: int) -> set[str] | None:
        """The sampled values that the column holds; None if it cannot be one of ids."""
        if not self._columns.is_text(column):
            return None
        ids = self._columns.text(column)
        head = ids[: 4 * _SAMPLE]
        if 2 * len(pc.unique(head)) < len(head):
            return None
        return set(pc.unique(ids.filter(pc.is_in(ids, self._sampled))).to_pylist())


def is_credible(table: Table, pair: Pair, parents: Words) -> bool:
    """Whether a column that no heading calls the parent may be taken for it.

    `parents` are the rows that it points to: itself or -1 for a root, and less for an orphan.
    Among ids from 1 to n, any column of small numbers points to rows, and often without a cycle.
    """
    id_heading, heading = (table.names[column] for column in pair)
    if headings.names_another_thing(heading, id_heading):
        return False
    if headings.points_upward(heading, id_heading) or is_borne_out_by_depths(table, parents):
        return True
    if _may_be_depths(table, pair, parents):
        return False
    plain = len(table.names) <= 4 and not any(
        column not in pair and not headings.depth_rank(name) and _holds_numbers(table, column)
        for column, name in enumerate(table.names)
    )
    refers = headings.is_foreign_key(heading, id_heading)
    if not _are_crowded(table, pair):
        return plain or not refers

    bare, marked = len(table.names) == 2, _marks_roots(table, pair, parents)
    loops = int(np.count_nonzero(parents == np.arange(len(table))))
    chance = _chance(table, pair, parents, may_be_sorted=marked and not refers)
    foreign = not heading.isascii() or not headings.is_english(id_heading)
    if not plain:
        return chance < _VERY_UNLIKELY and not refers
    if foreign:
        return bare or loops <= 1 or chance < _UNLIKELY
    if refers:
        return chance < _VERY_UNLIKELY and not loops
    return (bare and marked) or chance < (_UNLIKELY if marked or bare else _VERY_UNLIKELY)


def is_orderly(table: Table, pair: Pair, parents: Words) -> bool:
    """Whether the roots are marked, and the rows come family by family or in outline order."""
    rows = np.arange(len(parents))
    if not _marks_roots(table, pair, parents) or (parents >= rows).any():
        return False
    forest = Forest(parents)
    by_family = (np.diff(parents[parents >= 0]) >= 0).all()
    return bool(by_family or np.array_equal(parents_in_outline(forest.depths), parents))


def _marks_roots(table: Table, pair: Pair, parents: Words) -> bool:
    """A count is never blank or negative, and may well be its row's own number."""
    text = table.text(pair.parent)
    marks = cells.is_null(text) | (cells.integers(text)[0] < 0)
    return bool(marks.any() and (parents != np.arange(len(parents))).all())


def _may_be_depths(table: Table, pair: Pair, parents: Words) -> bool:
    """Depths in outline order point to the first rows, and so before their own, as parents do."""
    values, valid = cells.integers(text := table.text(pair.parent))
    if not (valid | cells.is_null(text)).all() or values[0] not in (0, 1):
        return False
    steps = np.diff(values)
    if not len(steps) or steps.max() > 1 or steps.min() >= 0 or values.min() < values[0]:
        return False
    return not np.array_equal(
        parents_in_outline(values), np.where(parents == np.arange(len(values)), -1, parents)
    )


def is_borne_out_by_depths(table: Table, parents: Words) -> bool:
    linked = (parents >= 0) & (parents != np.arange(len(parents)))
    for column, name in enumerate(table.names):
        if headings.depth_rank(name) and table.is_text(column) and linked.sum() > 5:
            depths = cells.integers(table.text(column))[0]
            if (depths[linked] == depths[parents[linked]] + 1).all():
                return True
    return False


def _holds_numbers(table: Table, column: int) -> bool:
    if not table.is_text(column):
        return False
    head = [text for text in table.text(column)[:_SAMPLE].to_pylist() if text]
    return 2 * sum(bool(re.fullmatch(r"-?\d+", text)) for text in head) > len(head)


def _are_crowded(table: Table, pair: Pair) -> bool:
    """Whether the ids fill so much of their range that other numbers would hit them."""
    ids, whole = cells.integers(table.text(pair.id))
    if 2 * whole.sum() < len(ids):
        return False
    ids = ids[whole]
    targets, valid = cells.integers(table.text(pair.parent))
    hits = np.intersect1d(targets[valid], ids)
    if not len(hits):
        return True
    low, high = min(int(ids.min()), 1), int(hits.max())
    density = np.count_nonzero(ids <= high) / (high - low + 1)
    return bool(density ** len(hits) > 1e-3 or high < 100)


def _chance(table: Table, pair: Pair, parents: Words, *, may_be_sorted: bool) -> float:
    """How often the same cells, shuffled, would put every parent before its children.

    That is, in the order of the rows or in that of the ids.
    """
    rows = np.arange(len(parents))
    linked = (parents >= 0) & (parents != rows)
    ranks = np.argsort(np.argsort(cells.integers(table.text(pair.id))[0]))
    chance = 1.0
    for places in rows, ranks:
        above, below = places[parents[linked]], places[linked]
        # A table that is sorted by a foreign key has that order for another reason.
        by_sorting = not may_be_sorted and (np.diff(above[np.argsort(below)]) >= 0).all()
        if (above < below).all() and not by_sorting:
            free = len(rows) - np.arange(len(above))
            later = free - 1 - np.sort(above)[::-1]
            chance = min(chance, math.exp(np.log(later / free).sum()))
    # A shuffled column is free of cycles as often as a row is a root.
    return min(chance, float(np.mean(~linked)))
