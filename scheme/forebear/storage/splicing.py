"""Repair a text file by splicing, so that every other byte stays as it was."""

import abc
import contextlib
import sys

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.storage import cells, spans
from forebear.storage.container import Document, not_kept, require_as_planned
from forebear.storage.context import Context
from forebear.storage.plan import Plan
from forebear.storage.reading import parse_bytes
from forebear.storage.source import encoding_of, to_utf8
from forebear.storage.table import Table

# New text for some spans of the file's UTF-8: their starts, their ends, and the texts.
Piece = tuple[Words, Words, pa.Array]


class Text(Document):
    @abc.abstractmethod
    def pieces(self, plan: Plan) -> list[Piece]:
        """No two spans overlap."""

    def require_types(self, plan: Plan, stored: Table) -> None:
        """Raise if a new value has the right text, but the wrong type."""

    def write(self, plan: Plan) -> None:
        context = self.table.quietly().context
        text = to_utf8(self.original, context)
        self._wrapping = encoding, before, after = _wrapping(self.original, text, context)
        # Text that is kept and new text take turns, up to an empty piece at the end.
        last = np.array([len(text)]), np.array([len(text)]), arrow.from_strings([""])
        starts, ends, texts = zip(*self.pieces(plan), last, strict=True)
        order = np.argsort(stops := np.concatenate(starts), kind="stable")
        resumes = np.append(0, np.concatenate(ends)[order[:-1]])
        new = arrow.take(pa.concat_arrays(texts), order)
        self._kept, self._new_sizes = spans.texts(text, resumes, stops[order]), arrow.lengths(new)
        text = spans.joined(cells.joined(self._kept, new))
        try:
            body = text if encoding == "utf-8" else text.decode().encode(encoding)
        except UnicodeError:
            raise not_kept(self.table, f"a new cell cannot be spelled in {encoding}") from None
        self.data = before + body + after

    def read_back(self, plan: Plan) -> None:
        (encoding, before, after), data = self._wrapping, self.data
        limits = {"max_bytes": sys.maxsize, "max_nodes": sys.maxsize}
        context = self.table.quietly(encoding=encoding, **limits).context
        try:
            stored = parse_bytes(data, context)
        except ForebearError as error:
            raise not_kept(self.table, f"the result could not be read back ({error})") from None
        if not isinstance(stored, Table) or stored.format != self.table.format:
            raise not_kept(self.table, "the result would be read as another format")
        require_as_planned(plan, stored)
        self.require_types(plan, stored)
        text, sizes = to_utf8(data, context), arrow.lengths(self._kept)
        ends = np.cumsum(sizes + self._new_sizes) - self._new_sizes
        is_whole = data.startswith(before) and data.endswith(after) and ends[-1] == len(text)
        if not is_whole or spans.texts(text, ends - sizes, ends) != self._kept:
            raise not_kept(self.table, "text outside the cells to be mended would change")


def _wrapping(original: bytes, text: bytes, context: Context) -> tuple[str, bytes, bytes]:
    """The encoding that gives the original back, and the marks before and after the text."""
    found = encoding_of(original, context).removesuffix("-sig")
    for encoding in f"{found}-le", f"{found}-be", found:
        with contextlib.suppress(LookupError, ValueError):
            body = text if encoding == "utf-8" else text.decode().encode(encoding)
            mark = "\ufeff".encode(encoding, "ignore")
            for before in b"", mark, 2 * mark:
                if original.startswith(body, len(before)) and original.startswith(before):
                    return encoding, before, original[len(before) + len(body) :]
    raise context.error("no one encoding gives this file's bytes back; save it as UTF-8 first")
