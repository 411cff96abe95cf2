"""NCBI's dump files, whose fields are split by a tab, a bar and a tab."""

from __future__ import annotations

import io

import numpy as np
import pyarrow as pa
from pyarrow import csv

from forebear import arrow
from forebear.storage import cells
from forebear.storage.context import Context, reason
from forebear.storage.delimited.reading import unquoted_rows
from forebear.storage.grid import columns_of
from forebear.storage.table import Table

# Split at tabs, since a name may hold a bar, these are the id, the name and the kind of name.
_NAME_FIELDS = ("f0", "f2", "f6")


def read_dump(data: bytes, context: Context) -> Table:
    grid = unquoted_rows(data, "|", context)
    if len(grid) == 0:
        raise context.error("the file is empty")
    widths = np.diff(grid.starts)
    if len(odd := np.flatnonzero((widths != widths[0]) | (widths < 2))):
        raise context.error(
            "the row is malformed or truncated: rows have an id, a parent, and equally many fields",
            grid.place(int(odd[0])),
        )
    return columns_of(["tax_id", "parent_tax_id", "rank"][: widths[0]], grid, context)


def with_names(nodes: Table, data: bytes, context: Context) -> Table:
    """`data` is `names.dmp`, which has synonyms and common names too."""
    try:
        table = csv.read_csv(
            io.BytesIO(data),
            csv.ReadOptions(autogenerate_column_names=True, use_threads=False),
            csv.ParseOptions(delimiter="\t", quote_char=False),
            csv.ConvertOptions(
                include_columns=_NAME_FIELDS, column_types=dict.fromkeys(_NAME_FIELDS, arrow.TEXT)
            ),
        )
    except pa.ArrowException as error:
        raise context.error(f"a row is malformed or truncated ({reason(error)})") from None
    ids, names, kinds = map(arrow.as_text, table.columns)
    scientific = np.flatnonzero(cells.equal(kinds, "scientific name"))
    rows = cells.rows_of(nodes.text(0), arrow.take(ids, scientific), -1)
    if missing := np.count_nonzero(rows < 0):
        nodes.context.notices.append(f"{missing:,} of the nodes have no scientific name")
    names = pa.concat_arrays([arrow.from_strings([""]), arrow.take(names, scientific)])
    width, names = len(nodes.names), arrow.take(names, rows + 1)
    return Table(
        [*nodes.names, "name"],
        len(nodes),
        lambda column: nodes.text(column) if column < width else names,
        nodes.row_name,
        nodes.context,
    )
