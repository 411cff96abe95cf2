"""Values for a row to hold for a moment, while another row takes its old ones.

They look like the final ones, so that they suit the column's type, width and checks.
"""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from random import Random

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask
from forebear.storage import cells, headings
from forebear.storage.relational.snapshot import Snapshot

# In a path read backwards: the end of its last step.
_TAIL = re.compile(r"[^\W_]{1,6}")
_TRIES = 8


def temporary_values(
    before: Snapshot, final: Sequence[pa.Array], planned: Mapping[int, Mask], texts: Collection[int]
) -> tuple[Mask, dict[int, pa.Array]]:
    """Which rows are in the way; and columns of `final` in which those have values of their own."""
    options, names = before.context.options, [column.name for column in before.columns]
    headed = {column for pair in headings.ends(names) for column in pair}
    ends = {x for x in planned if x in headed or names[x] in (options.left, options.right)}
    indexes = []
    for parts in before.relation.unique:
        places = [before.places.get(part, -1) if part is not None else -1 for part in parts]
        if any(place < 0 or before.columns[place].is_generated for place in places):
            indexes += [[column] for column in planned if column in texts or column in ends]
        elif not planned.keys().isdisjoint(places):
            indexes.append(places)
    used = {*ends}.union(*indexes)
    olds, news = ({x: before.text(x, side[x]) for x in used} for side in (before.stored, final))
    aside, moved = np.zeros(len(before), np.bool_), set()
    for index in indexes:
        own = [column for column in index if column in planned]
        rows = np.flatnonzero(np.any([planned[column] for column in own], axis=0))
        old, new = (_folded(*(arrow.take(side[x], rows) for x in index)) for side in (olds, news))
        takers = cells.rows_of(old, new, -1)
        is_taken = (takers >= 0) & (takers != np.arange(len(rows)))
        aside[rows] |= is_taken & arrow.flags(old.is_valid())
        moved.add(max(own, key=lambda column: len(pc.unique(final[column]))))
    if not len(rows := np.flatnonzero(aside)):
        return aside, {}
    if moved & ends:  # Both move by as much, so that left stays less than right.
        moved |= ends
    in_use = {x: arrow.as_text(pa.concat_arrays([olds[x], news[x]])) for x in moved}
    top = max((int(cells.integers(in_use[x])[0].max()) for x in moved & ends), default=0)
    values = {}
    for column, taken in in_use.items():
        wanted = arrow.take(taken, len(before) + rows)
        numbers, is_number = cells.integers(wanted)
        if column in ends:
            found = cells.numerals(numbers + top + 1)
        elif column not in texts and is_number.all():
            free = np.setdiff1d(np.arange(len(taken) + len(rows)) + 1, cells.integers(taken)[0])
            found = cells.numerals(free[: len(rows)])
        else:
            found = arrow.from_strings(list(_other_paths(wanted, taken)))
        stored = before.stored_form(column, found, column in texts)
        values[column] = cells.replaced(final[column], rows, stored)
    return aside, values


def _folded(*columns: pa.Array) -> pa.Array:
    """The same for rows that a collation might take to be; null if a cell is."""
    texts = cells.joined(*map(pc.ascii_rtrim_whitespace, columns), separator="\0")
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        texts = pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\pM", "")
    return pc.utf8_lower(texts)


def _other_paths(paths: pa.Array, in_use: pa.Array) -> Iterator[str]:
    """Each ends in other digits, and grows only if those of its length seem to be used up."""
    taken, random = set(_folded(in_use).to_pylist()), Random(0)
    for path, folded in zip(paths.to_pylist(), _folded(paths).to_pylist(), strict=True):
        head, tail = _around_last_step(path)
        folded_head, folded_tail = _around_last_step(folded)
        for attempt in itertools.count():
            width = max(len(path) - len(head + tail), 1) + attempt // _TRIES
            digits = random.randrange(10 ** (width - 1), 10**width)
            if (other := f"{folded_head}{digits}{folded_tail}") not in taken:
                break
        taken.add(other)
        yield f"{head}{digits}{tail}"


def _around_last_step(path: str) -> tuple[str, str]:
    """A path of no steps, such as {}, has room for one between its marks."""
    step = _TAIL.search(path[::-1])
    end, start = (len(path) - at for at in step.span()) if step else [len(path) // 2] * 2
    return path[:start], path[end:]
