"""Read CSV and TSV."""

import contextlib
import csv
import io
import itertools
import re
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
    rows = split(data, separator, context, quote, places=context.rewriting)
    names, body = grid.split_header(rows, context)
    _check_widths(body, names, separator, data[-1] in b"\r\n", context)
    if not is_label_table(names):
        table, first = Table(names, len(body), body.column, body.place, context, body), body[:1024]
        table.head = Table(names, len(first), first.column, first.place, context)
        return table
    # A label table's text is exact, unless it was saved with spaces around its separators.
    own = (body[:1].column(names.index(name)) for name in ("label", "codec"))
    if is_spaced := any(arrow.matching(texts, " ").any() for texts in own):
        _, body = grid.split_header(split(data, separator, context, quote, places=True), context)
    restores = not formulas.is_verbatim(data[:64].replace(b" ", b"").decode(errors="ignore"))

    def fetch(at: int) -> pa.Array:
        texts = body.column(at)
        if is_spaced:
            texts = cells.where(body.cells.quoted[body.positions(at)], texts, arrow.trimmed(texts))
        return formulas.restore(texts) if restores and names[at] in TEXT else texts

    return Table(names, len(body), fetch, body.place, context, body)


def _check_widths(
    body: grid.Grid, names: list[str], separator: str, is_ended: bool, context: Context
) -> None:
    widths, width = body.widths, len(names)
    while width > 2 and not names[width - 1]:
        width -= 1

    def mismatch(row: int, cause: str) -> Exception:
        place = body.place(row)
        return context.error(f"expected {width} cells, but found {widths[row]}: {cause}", place)

    rows, columns, _ = body[long := np.flatnonzero(widths > len(names))].filled()
    for row in long[rows[columns >= len(names)]]:
        raise mismatch(row, f"quote text that holds {separator!r}")
    if not len(short := np.flatnonzero(widths < width)):
        return
    if short[0] == len(body) - 1 and not is_ended:
        raise mismatch(short[0], "the file looks truncated")
    # A row that ends before its parent would be a root: believe that only of one with children.
    ranks = [headings.parent_rank(name) for name in names]
    needed = 1 if grid.has_levels(names) else max(2, ranks.index(max(ranks)) + 1)
    if separator == "\t" and needed == width:
        needed -= 1  # Editors strip the tab that ends a line.
    if len(cut := np.flatnonzero(widths < needed)):
        rows, columns, texts = body.filled()
        others = arrow.take(texts, np.flatnonzero((widths[rows] >= needed) | (columns > 0)))
        firsts = arrow.trimmed(body[cut].column(0))
        for row in cut[cells.filled(firsts) & ~arrow.contained(firsts, arrow.trimmed(others))]:
            raise mismatch(row, "complete the row or remove it")
    context.notices.append(
        f"{len(short):,} of the rows end early, first on {body.place(short[0])}; "
        "their missing cells are read as blank"
    )
