"""Values for a row to hold for a moment, while another row takes its old ones."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Sequence
from random import Random

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.storage import cells, headings
from forebear.storage.plan import Plan
from forebear.storage.servers.reading import Snapshot

# In a path read backwards: the end of its last step.
_TAIL = re.compile(r"[^\W_]{1,6}")
_ACCENTS = re.compile("[\u0300-\u036f]")
_TRIES = 8


def spare_cells(
    before: Snapshot, final: Sequence[pa.Array], plan: Plan, movable: Sequence[int]
) -> tuple[Rows, dict[int, pa.Array]]:
    """The rows that are in the way, and by column their spare values.

    Those look like the final ones, so that they suit the column's type, width and checks.
    """
    paths = {change.column for change in plan.changes if change.is_text}
    ends = {place for pair in headings.ends(plan.table.names) for place in pair[:2]}
    options = plan.table.context.options
    ends.update(
        plan.table.find(name, "the column") for name in (options.left, options.right) if name
    )
    if (unique := before.table.unique) is None:
        indexed = [column for column in movable if column in paths | ends]
    else:
        indexed = [column for column in movable if before.columns[column].name in unique]
    in_the_way = np.zeros(len(plan.table), np.bool_)
    for column in indexed:
        wanted = set(_folded(arrow.take(final[column], plan.changed_rows))) - {None}
        rows = np.flatnonzero(plan.planned(column))
        old = _folded(arrow.take(before.stored[column], rows))
        in_the_way[rows] |= np.fromiter((each in wanted for each in old), np.bool_, len(rows))
    if not len(aside := np.flatnonzero(in_the_way)):
        return aside, {}
    spares = {
        column: _other_paths(arrow.take(final[column], aside), before.stored[column], final[column])
        for column in indexed
        if column in paths
    }
    numbers = {*indexed} - paths
    if numbers & ends:  # Both move, so that left stays less than right.
        numbers |= ends.intersection(movable)
    values = {
        column: [cells.integers(arrow.as_text(x[column]))[0] for x in (before.stored, final)]
        for column in sorted(numbers)
    }
    offset = 1 + max((int(each.max()) for pair in values.values() for each in pair), default=0)
    for column, (_, new) in values.items():
        spares[column] = cells.numerals(new[aside] + offset)
    return aside, spares


def _fold(text: str) -> str:
    """The same for texts that a collation might take to be."""
    plain = text if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return plain.casefold().rstrip()


def _folded(texts: pa.Array) -> list[str | None]:
    return [text and _fold(text) for text in texts.to_pylist()]


def _other_paths(paths: pa.Array, *in_use: pa.Array) -> pa.Array:
    """Each ends in other digits, and grows only if those of its length seem to be used up."""
    taken = {each for texts in in_use for each in _folded(texts)}
    random, spares = Random(0), []
    for path in arrow.as_text(paths).to_pylist():
        # A path of no steps, such as {}, takes one between its marks.
        start = end = len(path) // 2
        if tail := _TAIL.search(path[::-1]):
            start, end = len(path) - tail.end(), len(path) - tail.start()
        for attempt in itertools.count():
            width = max(end - start, 1) + attempt // _TRIES
            spare = f"{path[:start]}{random.randrange(10 ** (width - 1), 10**width)}{path[end:]}"
            if _fold(spare) not in taken:
                break
        taken.add(_fold(spare))
        spares.append(spare)
    return arrow.from_strings(spares)
