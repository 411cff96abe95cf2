"""Nested sets: each row has a left and a right number, between which its descendants' lie."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from forebear.hierarchy.forest import Forest
from forebear.hierarchy.nested_sets.ends import NestedSets
from forebear.storage import cells, headings
from forebear.storage.table import Table


def find(table: Table, known: Forest | None, *, by_values: bool) -> Iterator[NestedSets]:
    """With a `known` tree, every pair of columns that might follow it."""
    options = table.context.options
    if options.left and options.right:
        left, right = table.find(options.left, "--left"), table.find(options.right, "--right")
        if left == right:
            raise table.context.error("--left and --right name the same column")
        found = NestedSets(table, left, right, known)
        found.is_given = True
        yield found
        return
    named = pairs = headings.ends(table.names)
    if not pairs and by_values:
        pairs = [headings.Ends(*pair, False) for pair in _counting_together(table)]
    for left, right, sure in pairs:
        if table.is_text(left) and table.is_text(right):
            found = NestedSets(table, left, right, known)
            found.is_given, found.is_headed, found.is_sure = (
                bool(options.tree_id),
                bool(named),
                sure,
            )
            if sure or found.is_given or known is not None or found.is_plausible():
                yield found
    if options.tree_id and not pairs:
        raise table.context.error("--tree-id is for nested sets; give both --left and --right")


def _counting_together(table: Table) -> Iterator[tuple[int, int]]:
    """Neighbouring columns that between them hold each of 1 to 2n once."""
    numeric = [
        column
        for column in range(len(table.names) if len(table) > 3 else 0)
        if table.is_text(column) and cells.integers(table.text(column)[:16])[1].all()
    ]
    for pair in itertools.pairwise(numeric):
        left, right = (cells.integers(table.text(column))[0] for column in pair)
        if (left < right).all():
            ends = np.sort(np.append(left, right))
            if np.array_equal(ends, np.arange(1, 2 * len(table) + 1)):
                yield pair
