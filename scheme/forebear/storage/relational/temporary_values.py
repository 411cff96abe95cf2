"""Values for a row to hold for a moment, while another row takes its old ones.

They look like the final ones, so that they suit the column's type, width and checks.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from random import Random

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Mask, Rows
from forebear.storage import cells, headings
from forebear.storage.relational.snapshot import Snapshot

# In a path read backwards: the end of its last step.
_TAIL = re.compile(r"[^\W_]{1,6}")
_TRIES = 8


def temporary_values(
    before: Snapshot,
    final: Sequence[pa.Array],
    changing: Mapping[int, Mask],
    texts: Collection[int],
) -> tuple[Mask, dict[int, pa.Array]]:
    """Which rows are in the way; and for those, by column, a value that no row has."""
    options, names = before.context.options, [column.name for column in before.columns]
    headed = {column for pair in headings.ends(names) for column in pair}
    ends = {c for c in changing if c in headed or names[c] in (options.left, options.right)}
    indexes = []
    for parts in before.relation.unique:
        places = [before.places.get(part, -1) if part is not None else -1 for part in parts]
        if any(place < 0 or before.columns[place].is_generated for place in places):
            indexes += [[column] for column in changing if column in texts or column in ends]
        elif not changing.keys().isdisjoint(places):
            indexes.append(places)
    aside, moved = np.zeros(len(before), np.bool_), set()
    for index in indexes:
        own = [column for column in index if column in changing]
        rows = np.flatnonzero(np.any([changing[column] for column in own], axis=0))
        old, new = (
            _folded(*(before.text(column, arrow.take(x[column], rows)) for column in index))
            for x in (before.stored, final)
        )
        takers = cells.rows_of(old, new, -1)
        aside[rows] |= (
            (takers >= 0) & (takers != np.arange(len(rows))) & arrow.flags(old.is_valid())
        )
        moved.add(max(own, key=lambda column: len(pc.unique(final[column]))))
    if not len(rows := np.flatnonzero(aside)):
        return aside, {}
    if moved & ends:  # Both move by as much, so that left stays less than right.
        moved |= ends
    whole = {
        column: [arrow.as_text(before.text(column, x[column])) for x in (before.stored, final)]
        for column in sorted(moved)
    }
    top = max((int(cells.integers(x)[0].max()) for c in moved & ends for x in whole[c]), default=0)
    values = {}
    for column, (old, new) in whole.items():
        wanted, is_text = arrow.take(new, rows), column in texts
        if column in ends:
            found = cells.numerals(cells.integers(wanted)[0] + top + 1)
        elif not is_text and cells.integers(wanted)[1].all():
            found = cells.numerals(_unused(cells.integers(pa.concat_arrays([old, new]))[0], rows))
        else:
            found = _other_paths(wanted, pa.concat_arrays([old, new]))
        values[column] = before.spelling.stored_form(
            before.columns[column], before.stored[column], found, is_text
        )
    return aside, values


def _unused(taken: Rows, rows: Rows) -> Rows:
    return np.setdiff1d(np.arange(1, len(taken) + len(rows) + 1), taken)[: len(rows)]


def _folded(*columns: pa.Array) -> pa.Array:
    """The same for rows that a collation might take to be; null if a cell is."""
    texts = cells.joined(*map(pc.ascii_rtrim_whitespace, columns), separator="\0")
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        texts = pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\pM", "")
    return pc.utf8_lower(texts)


def _other_paths(paths: pa.Array, in_use: pa.Array) -> pa.Array:
    """Each ends in other digits, and grows only if those of its length seem to be used up."""
    taken, random, others = set(_folded(in_use).to_pylist()), Random(0), []
    for path, folded in zip(paths.to_pylist(), _folded(paths).to_pylist(), strict=True):
        (start, end), (fold_start, fold_end) = _last_step(path), _last_step(folded)
        for attempt in itertools.count():
            width = max(end - start, 1) + attempt // _TRIES
            digits = random.randrange(10 ** (width - 1), 10**width)
            if (other := f"{folded[:fold_start]}{digits}{folded[fold_end:]}") not in taken:
                break
        taken.add(other)
        others.append(f"{path[:start]}{digits}{path[end:]}")
    return arrow.from_strings(others)


def _last_step(path: str) -> tuple[int, int]:
    """A path of no steps, such as {}, has room for one between its marks."""
    if tail := _TAIL.search(path[::-1]):
        return len(path) - tail.end(), len(path) - tail.start()
    return len(path) // 2, len(path) // 2
