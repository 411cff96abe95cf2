"""Write a new table as CSV or TSV. Arrow's own writer would quote all text or none."""

import io
import itertools
import logging
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Mask
from forebear.storage import cells, formulas, spans
from forebear.storage.context import counted
from forebear.storage.delimited.reading import parse_regular

_BATCH = 1 << 17
# Some readers split on a semicolon or a tab, or trim a cell's ends, unless it is quoted.
_NEEDS_QUOTES = r'[",;\t\r\n]|^\s|\s$'


class CsvWriter:
    """No cell is left for a spreadsheet to run as a formula, unless `raw`."""

    def __init__(self, separator: str, raw: bool) -> None:
        self._separator, self._raw = separator, raw

    def encoded(self, rows: pa.Table) -> bytes:
        self._types = dict(zip(rows.column_names, rows.schema.types, strict=True))
        texts = [
            name for name, kind in self._types.items() if kind == arrow.TEXT and name != "codec"
        ]
        test = formulas.looks_neutralised if self._raw else formulas.at_risk
        counts = {name: pc.sum(test(rows[name])).as_py() or 0 for name in texts}
        header = rows.column_names
        if self._raw and any(counts.values()):
            header = [formulas.VERBATIM_MARK if name == "codec" else name for name in header]
        self._neutralised = [name for name in texts if counts[name] and not self._raw]
        if self._neutralised:
            logging.getLogger("forebear").info(
                "neutralised %s with a leading ', so that a spreadsheet runs no formula; "
                "%s--raw turns it off",
                counted(sum(counts.values()), "cell"),
                "forebear undoes that on reading, and " * ("codec" in header),
            )
        file = io.BytesIO()
        sizes = [file.write(f"{self._separator.join(header)}\n".encode())]
        sizes += [file.write(self._lines(batch)) for batch in rows.to_batches(_BATCH) if len(batch)]
        self._starts = list(itertools.accumulate(sizes))
        return file.getvalue()

    def _lines(self, batch: pa.RecordBatch) -> bytes:
        # In the record of a repair, null and empty text are different values.
        needs, fields = _NEEDS_QUOTES + "|^$" * ("old" in self._types), []
        for name, column in zip(self._types, batch.columns, strict=True):
            text = formulas.neutralise(column) if name in self._neutralised else column
            text = quoted(text, needs) if column.type == arrow.TEXT else text.cast(arrow.TEXT)
            fields.append(pc.coalesce(text, cells.scalar("")))
        fields[-1] = cells.joined(fields[-1], "\n")
        return spans.joined(cells.joined(*fields, separator=self._separator))

    def decoded(self, data: bytes) -> Iterator[pa.Table]:
        """A block at a time, to spare memory."""
        header = data[: self._starts[0]]
        for start, end in itertools.pairwise(self._starts):
            block = data[start : None if end == self._starts[-1] else end]
            rows = parse_regular(header + block, self._types, self._separator)
            for name in self._neutralised:
                rows = rows.set_column(
                    [*self._types].index(name), name, formulas.restore(rows[name])
                )
            yield rows


def quoted(texts: pa.Array, needs: str | Mask, quote: str = '"') -> pa.Array:
    """Quote the texts that match a pattern, or that a mask chooses."""
    needed = arrow.matching(texts, needs) if isinstance(needs, str) else needs
    if not needed.any():
        return texts
    doubled = pc.replace_substring(texts, quote, 2 * quote)
    return cells.where(needed, cells.joined(quote, doubled, quote), texts)
