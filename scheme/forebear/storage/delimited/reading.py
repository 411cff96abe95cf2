"""Read CSV and TSV."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.storage import cells, formulas, grid, headings
from forebear.storage.context import Context, shown
from forebear.storage.delimited.cells import split
from forebear.storage.label_columns import TEXT, is_label_table
from forebear.storage.table import Table


class Dialect(NamedTuple):
    """How well a separator explains the first rows. The best is the greatest."""

    has_header: bool
    regularity: float
    is_tab: bool  # A tab on every line is no accident, even where the cells hold more semicolons.
    width: int
    separator: str
    quote: str


def sniff(data: bytes, context: Context, separators: str = ",\t;|") -> Dialect:
    end = re.compile(rb"[^\r\n]{0,1000000}").match(data, 2**15)
    head = data[: end.end() if end else None].decode(errors="ignore")
    present = [separator for separator in separators if separator in head] or [separators[0]]
    return max((_dialect(head, each, context) for each in present), key=lambda found: found[:4])


def _dialect(head: str, separator: str, context: Context) -> Dialect:
    # Apostrophes, if one of the first rows has them around each cell, as Joomla's do.
    cell, mark = r" *(?:'(?:[^']|'')*+'|NULL|\\N|) *", re.escape(separator)
    lines = (line for line in head.splitlines()[:5] if line.count("'") > 3)
    quote = "'" if any(re.fullmatch(f"{cell}(?:{mark}{cell})+", line) for line in lines) else '"'
    text, spaced = io.StringIO(head, newline=""), separator != " "
    reader = csv.reader(text, delimiter=separator, quotechar=quote, skipinitialspace=spaced)
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):
        stripped = ([cell.strip() for cell in row] for row in reader)
        rows += itertools.islice(filter(any, stripped), grid.HEAD_ROWS)
    widths = [len(row) for row in rows if len(row) > 1]
    regularity = max(map(widths.count, widths), default=0) / max(len(rows), 1)
    headed = bool(widths) and any(grid.is_plain_header(row, context) for row in rows)
    return Dialect(headed, regularity, separator == "\t", max(widths, default=1), separator, quote)


def read_tsv(data: bytes, context: Context) -> Table:
    return read_csv(data, context, "\t,;|")


def read_csv(data: bytes, context: Context, separators: str = ",\t;|") -> Table:
    if given := context.options.separator:
        separators = given.replace("\\t", "\t")
        if len(separators.encode()) > 1 or separators in "\"'\r\n":
            raise context.error(f"--separator is {shown(given)}; a table's is one ASCII character")
    *_, separator, quote = sniff(data, context, separators)
    names, body = grid.split_header(split(data, separator, context, quote), context)
    _check_widths(body, names, context)
    head = data[:64].replace(b" ", b"").decode(errors="ignore")
    restores = is_label_table(names) and not formulas.is_verbatim(head)
    # A label table's text is exact, unless it was saved with spaces around its separators.
    own = map(names.index, ("label", "codec")) if is_label_table(names) else ()
    is_spaced = any(arrow.matching(body.rows(0, 1).column(at), " ").any() for at in own)

    def fetch(at: int) -> pa.Array:
        texts = body.column(at)
        if is_spaced:
            quoted = body.cells.quoted[body.positions(slice(None), at)[0]]
            texts = cells.where(quoted, texts, arrow.trimmed(texts))
        return formulas.restore(texts) if restores and names[at] in TEXT else texts

    table, first = Table(names, len(body), fetch, body.place, context, body), body.rows(0, 1024)
    if not table.is_label_table:
        table.head = Table(names, len(first), first.column, first.place, context)
    return table


def _check_widths(body: grid.Grid, names: list[str], context: Context) -> None:
    widths, width, separator = np.diff(body.starts), len(names), body.cells.separator
    while width > 2 and not names[width - 1]:
        width -= 1

    def mismatch(row: int, cause: str) -> Exception:
        place = body.place(row)
        return context.error(f"expected {width} cells, but found {widths[row]}: {cause}", place)

    if widths.max(initial=0) > len(names):
        positions = np.arange(body.starts[0], body.starts[-1])
        rows = np.repeat(np.arange(len(body)), widths)
        is_extra = positions - body.starts[rows] >= len(names)
        for row in rows[is_extra][cells.filled(body.texts(positions[is_extra]))][:1]:
            raise mismatch(row, f"quote text that holds {separator!r}")
    if not len(short := np.flatnonzero(widths < width)):
        return
    if short[0] == len(body) - 1 and body.cells.data[-1] not in b"\r\n":
        raise mismatch(short[0], "the file looks truncated")
    # A row that ends before its parent would be a root: believe that only of one with children.
    ranks = [headings.parent_rank(name) for name in names]
    needed = 1 if grid.has_levels(names) else max(2, ranks.index(max(ranks)) + 1)
    if separator == "\t" and needed == width:
        needed -= 1  # Editors strip the tab that ends a line.
    if len(cut := np.flatnonzero(widths < needed)):
        others = body.texts(np.delete(np.arange(body.starts[-1]), body.starts[cut]))
        for row in cut[~arrow.contained(body.texts(body.starts[cut]), others)]:
            raise mismatch(row, "complete the row or remove it")
    context.notices.append(
        f"{len(short):,} of the rows end early, first on {body.place(short[0])}; "
        "their missing cells are read as blank"
    )


def parse_regular(
    data: bytes | bytearray, types: Mapping[str, pa.DataType], separator: str = ","
) -> pa.Table:
    """CSV as a program has just written it. A blank cell is null unless it is quoted."""
    from pyarrow import csv

    return csv.read_csv(
        pa.BufferReader(data),
        # In one block, since a quoted CRLF across two would lose its LF.
        csv.ReadOptions(use_threads=False, block_size=min(len(data) + 1, 2**31 - 1)),
        csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=types,
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
            check_utf8=False,
        ),
    )
