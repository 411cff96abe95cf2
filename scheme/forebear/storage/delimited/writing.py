"""Write a new table as CSV or TSV. Arrow's own writer would quote all text or none."""

import io
import logging
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Mask
from forebear.storage import cells, formulas, spans
from forebear.storage.context import counted
from forebear.storage.delimited.cells import NULLS, parse

_BATCH = 1 << 17
# Some readers split on a semicolon or a tab, or trim a cell's ends, unless it is quoted.
_NEEDS_QUOTES = r'[",;\t\r\n]|^\s|\s$'


def as_csv(rows: pa.Table, separator: str, raw: bool) -> tuple[bytes, Iterator[pa.Table]]:
    """The bytes, and their rows as they read back, a block at a time to spare memory.

    No cell is left for a spreadsheet to run as a formula, unless `raw`.
    """
    header, names = rows.column_names, rows.column_names
    texts = [name for name in names if rows[name].type == arrow.TEXT and name != "codec"]
    test = formulas.looks_neutralised if raw else formulas.at_risk
    counts = {name: pc.sum(test(rows[name])).as_py() or 0 for name in texts}
    if raw and any(counts.values()):
        header = [formulas.VERBATIM_MARK if name == "codec" else name for name in names]
    if neutralised := [name for name in texts if counts[name] and not raw]:
        logging.getLogger("forebear").info(
            "neutralised %s with a leading ', so that a spreadsheet runs no formula; "
            "%s--raw turns it off",
            counted(sum(counts.values()), "cell"),
            "forebear undoes that on reading, and " * ("codec" in names),
        )
    # In the record of a repair, null and empty text are different values.
    needs = _NEEDS_QUOTES + "|^$" * ("old" in names)

    def field(name: str, column: pa.Array) -> pa.Array:
        text = formulas.neutralise(column) if name in neutralised else column
        text = quoted(text, needs) if column.type == arrow.TEXT else text.cast(arrow.TEXT)
        return arrow.or_blank(text)

    def block(start: int, end: int) -> pa.Table:
        lines = data[: ends[0]] + data[start:end]
        stored = parse(lines, separator, headed=True, column_types=rows.schema, **NULLS)
        for name in neutralised:
            stored = stored.set_column(names.index(name), name, formulas.restore(stored[name]))
        return stored

    file = io.BytesIO()
    ends = [file.write(f"{separator.join(header)}\n".encode())]
    for batch in filter(len, rows.to_batches(_BATCH)):
        *first, last = map(field, names, batch.columns)
        file.write(
            spans.joined(cells.joined(*first, cells.joined(last, "\n"), separator=separator))
        )
        ends.append(file.tell())
    data = file.getvalue()
    return data, map(block, ends, ends[1:])


def quoted(texts: pa.Array, needs: str | Mask, quote: str = '"') -> pa.Array:
    """Quote the texts that match a pattern, or that a mask chooses."""
    needed = arrow.matching(texts, needs) if isinstance(needs, str) else needs
    if not needed.any():
        return texts
    doubled = pc.replace_substring(texts, quote, 2 * quote)
    return cells.where(needed, cells.joined(quote, doubled, quote), texts)
