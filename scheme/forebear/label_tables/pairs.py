"""Answer each line of a file of pairs, as `query --pairs` does."""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Words
from forebear.label_tables.reading import Stored
from forebear.label_tables.rows import UNKNOWN, LabelTable
from forebear.storage import cells
from forebear.storage.context import Context
from forebear.storage.delimited.cells import split
from forebear.storage.source import load, name_of, to_utf8

# Any other first line is a question, so that a mistyped node is never skipped as a heading.
_HEADING = (
    r"(?i)^([uvabxy]|anc(estor)?|desc(end[ae]nt)?|parent|child|source|target|from|to|first|second"
    r"|left|right|node|id|name|[12_ ]){1,4}$"
)


def answer_pairs(stored: Stored, source: str, prefer: str | None) -> NDArray[np.bool_]:
    context = Context(name_of(source), stored.context.options)
    nodes, lines = _pairs(to_utf8(load(source, context), context), context)
    trimmed = arrow.trimmed(nodes)
    named = stored.named(pa.concat_arrays([nodes, trimmed]).unique())
    if not trimmed.equals(nodes):  # Spaces count only where the table has that very text.
        nodes = cells.where((named.matches(nodes) == UNKNOWN).all(axis=0), trimmed, nodes)
    is_heading = arrow.matching(nodes[:2], _HEADING) & ~cells.integers(nodes[:2])[1]
    if len(nodes) and is_heading.all() and (named.matches(nodes[:2]) == UNKNOWN).all():
        context.notices.append(f"line {lines[0]} is taken as a header")
        nodes, lines = nodes[2:], lines[1:]
    if not len(nodes):
        raise context.error("the file is empty: it has no pairs")
    rows = named.rows(nodes, prefer, lambda at: f"{context.source}, line {lines[at // 2]}: ")
    context.announce()
    return stored.ask_above(LabelTable.each_pair, named, rows)


def _pairs(text: bytes, context: Context) -> tuple[pa.Array, Words]:
    """Every pair's u and v in turn, and each pair's line."""
    # What splits the first line, outside quotes, splits them all.
    first = re.match(rb'\s*((?:"[^"]*"|[^\r\n])*)', text)
    bare = re.sub(rb'"[^"]*"', b"", first[1] if first else b"")
    marks = [mark for mark in "\t,;" if ord(mark) in bare]
    separator = min(marks, key=lambda mark: bare.count(ord(mark)) != 1, default=" ")
    grid = split(text, separator, context)
    rows, _, nodes = grid.filled()
    counts = np.bincount(rows, minlength=len(grid))
    for row in np.flatnonzero(counts != 2):
        cause = f"expected two cells, U and V, but found {counts[row]}"
        raise context.error(cause, grid.place(int(row)))
    return nodes, grid.numbers
