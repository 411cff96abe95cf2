"""Answer a file of questions: two ids or names a line."""

from __future__ import annotations

import csv
import io
import re

import numpy as np
from numpy.typing import NDArray

from forebear.label_tables.lookup import UNKNOWN, LabelTable
from forebear.storage.context import Context, reason
from forebear.storage.options import Options
from forebear.storage.source import load, name_of, to_utf8

# Any other first line is a question, so that a mistyped node is never skipped as a heading.
_HEADING = re.compile(
    r"([uvabxy]|anc(estor)?|desc(end[ae]nt)?|parent|child|source|target|from|to|first|second"
    r"|left|right|node|id|name|[12_ ]){1,4}",
    re.IGNORECASE,
)


def answer_pairs(table: LabelTable, source: str, options: Options) -> NDArray[np.bool_]:
    context = Context(name_of(source), options)
    nodes, lines = _read(context, load(source, context))
    is_header = all(_HEADING.fullmatch(node) and not node.isdigit() for node in nodes[:2])
    if nodes and is_header and (table.locate(nodes[:2]) == UNKNOWN).all():
        context.notices.append(f"line {lines[0]} is taken as a header")
        nodes, lines = nodes[2:], lines[1:]
    if not nodes:
        raise context.error("the file is empty: it has no pairs")
    rows = table.locate(nodes)
    if (rows < 0).any():
        # Spaces around a cell count only where the table has that very text.
        nodes = [n.strip() if row == UNKNOWN else n for n, row in zip(nodes, rows, strict=True)]
        rows = table.rows(nodes, lambda index: f"{context.source}, line {lines[index // 2]}")
    labels = table.labels(rows)
    context.announce()
    return table.is_ancestor(labels[0::2], labels[1::2])


def _read(context: Context, data: bytes) -> tuple[list[str], list[int]]:
    """Every pair's u and v in turn, and each pair's line."""
    text = to_utf8(data, context).decode()
    # What splits the first line, outside quotes, splits them all.
    first = re.match(r'\s*((?:"[^"]*"|[^\r\n])*)', text)
    bare = re.sub(r'"[^"]*"', "", first[1] if first else "")
    delimiter = next((mark for mark in "\t,;" if bare.count(mark) == 1), None)
    delimiter = delimiter or next((mark for mark in "\t,;" if mark in bare), " ")
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=delimiter,
        skipinitialspace=delimiter == " ",
        strict=True,
    )
    nodes: list[str] = []
    lines = []
    try:
        for cells in reader:
            while cells and not cells[-1].strip() and (len(cells) != 2 or not cells[0].strip()):
                cells.pop()
            if len(cells) == 2:
                nodes += cells
                lines.append(reader.line_num)
            elif cells:
                cause = f"expected two cells, U and V, but found {len(cells)}"
                raise context.error(cause, f"line {reader.line_num}")
    except csv.Error as error:
        raise context.error(reason(error), f"line {reader.line_num}") from None
    return nodes, lines
