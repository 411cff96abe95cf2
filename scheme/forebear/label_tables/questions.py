"""Answer questions about nodes that a user names, one by one or in a file of pairs."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Words
from forebear.label_tables.reading import InFile, Stored
from forebear.label_tables.rows import LabelTable
from forebear.storage.context import Context
from forebear.storage.delimited.cells import split
from forebear.storage.options import Options
from forebear.storage.source import load, name_of, to_utf8

# Any other first line is a question, so that a mistyped node is never skipped as a heading.
_HEADING = re.compile(
    r"([uvabxy]|anc(estor)?|desc(end[ae]nt)?|parent|child|source|target|from|to|first|second"
    r"|left|right|node|id|name|[12_ ]){1,4}",
    re.IGNORECASE,
)


def with_ancestors(
    stored: Stored, nodes: Sequence[str], prefer: str | None
) -> tuple[LabelTable, Words]:
    """Enough of the table to check what is above the nodes; and their rows in that."""
    named = stored.named(nodes)
    return _above(stored, named, named.rows(nodes, prefer))


def _above(stored: Stored, named: LabelTable, rows: Words) -> tuple[LabelTable, Words]:
    ids = arrow.take(named.ids, rows)
    table = stored.above(ids)
    return table, rows if table is named else table.rows(ids.to_pylist(), "id")


def with_descendants(stored: Stored, node: str, prefer: str | None) -> tuple[LabelTable, int]:
    named = stored.named([node])
    [row] = named.rows([node], prefer)
    table = stored.below(named, row)
    return table, row if table is named else table.rows([named.ids[row].as_py()], "id")[0]


def label_of(stored: Stored, node: str, prefer: str | None) -> int:
    """Checked against the node's ancestors; and its descendants too, where all rows are at hand."""
    table, rows = with_ancestors(stored, [node], prefer)
    table.ancestors(rows, with_self=False)
    if isinstance(stored, InFile):
        below, row = with_descendants(stored, node, prefer)
        below.descendants(row, with_self=False)
    return int(table.labels(rows)[0])


def answer_pairs(
    stored: Stored, source: str, options: Options, prefer: str | None
) -> NDArray[np.bool_]:
    context = Context(name_of(source), options)
    nodes, lines = _pairs(to_utf8(load(source, context), context), context)
    padded = [at for at, node in enumerate(nodes) if node != node.strip()]
    named = stored.named(nodes + [nodes[at].strip() for at in padded])
    if padded:  # Spaces around a cell count only where the table has that very text.
        for at in itertools.compress(padded, named.are_unknown([nodes[at] for at in padded])):
            nodes[at] = nodes[at].strip()
    is_header = all(_HEADING.fullmatch(node) and not node.isdigit() for node in nodes[:2])
    if nodes and is_header and named.are_unknown(nodes[:2]).all():
        context.notices.append(f"line {lines[0]} is taken as a header")
        nodes, lines = nodes[2:], lines[1:]
    if not nodes:
        raise context.error("the file is empty: it has no pairs")
    rows = named.rows(nodes, prefer, lambda at: f"{context.source}, line {lines[at // 2]}: ")
    table, rows = _above(stored, named, rows)
    context.announce()
    return table.is_ancestor(rows[0::2], rows[1::2])


def _pairs(text: bytes, context: Context) -> tuple[list[str], Words]:
    """Every pair's u and v in turn, and each pair's line."""
    # What splits the first line, outside quotes, splits them all.
    first = re.match(rb'\s*((?:"[^"]*"|[^\r\n])*)', text)
    bare = re.sub(rb'"[^"]*"', b"", first[1] if first else b"")
    marks = [mark for mark in "\t,;" if ord(mark) in bare]
    separator = min(marks, key=lambda mark: bare.count(ord(mark)) != 1, default=" ")
    grid = split(text, separator, context).grid
    cells = grid.cells[: grid.starts[-1]]
    filled = np.flatnonzero(arrow.lengths(arrow.trimmed(cells)))
    counts = np.diff(np.searchsorted(filled, grid.starts))
    for row in np.flatnonzero(counts != 2):
        cause = f"expected two cells, U and V, but found {counts[row]}"
        raise context.error(cause, grid.place(int(row)))
    return arrow.take(cells, filled).to_pylist(), grid.numbers
