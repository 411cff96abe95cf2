"""Label tables as CSV and TSV."""

from __future__ import annotations

import logging
import re

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from forebear import arrow
from forebear.storage import formulas, label_columns
from forebear.storage.whole import NotKeptError

_FIRST_LINE = re.compile(rb"[^\r\n]{1,65536}")
_BLOCK = 1 << 22


def for_spreadsheets(table: pa.Table, *, raw: bool) -> tuple[pa.Table, list[str]]:
    """The cells to store, with no formula among them unless `raw`; and the header."""
    header = table.column_names
    texts = [name for name in header if name != "codec" and table[name].type == arrow.TEXT]
    if raw:
        marked = any(pc.any(formulas.looks_neutralised(table[name])).as_py() for name in texts)
        if marked and "codec" in header:
            header[header.index("codec")] = formulas.VERBATIM_MARK
        return table, header
    count = 0
    for name in texts:
        if risky := pc.sum(formulas.at_risk(table[name])).as_py():
            safe, count = formulas.neutralise(table[name]), count + risky
            if not formulas.restore(safe).equals(table[name]):
                raise NotKeptError(f"the column {name} would not read back as it is")
            table = table.set_column(header.index(name), name, safe)
    if count:
        logging.getLogger("forebear").info(
            "neutralised %s with a leading ', so that a spreadsheet runs no formula; "
            "%s--raw turns it off",
            "1 cell" if count == 1 else f"{count:,} cells",
            "forebear undoes that on reading, and " * (header[0] == "id"),
        )
    return table, header


def read(data: bytes) -> pa.Table | None:
    """The cells of a regular label table, with no compiled code; None for anything else."""
    header = _FIRST_LINE.match(data)
    if header is None:
        return None
    head = header[0].decode("utf-8-sig", "replace")
    delimiter = max(",\t;", key=head.count)
    names = [name.strip('"') for name in head.split(delimiter)]
    if not label_columns.is_label_table(names) or len(set(names)) < len(names):
        return None
    quotes = b'"' in data
    if quotes and data.count(b'"') % 2:
        return None
    # In one block, since Arrow drops the LF of a quoted CRLF that straddles two.
    block = min(len(data) + 1, 2**31 - 1) if quotes else _BLOCK
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(block_size=block),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=quotes),
            csv.ConvertOptions(column_types=dict.fromkeys(names, arrow.TEXT)),
        )
    except pa.ArrowInvalid:
        return None
    if table.column_names != names or not len(table):
        return None
    if pc.min(pc.binary_length(table["id"])).as_py() == 0:
        return None
    if not formulas.is_verbatim(head):
        for name in set(label_columns.TEXT) & set(names):
            table = table.set_column(names.index(name), name, formulas.restore(table[name]))
    return table
