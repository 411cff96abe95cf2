"""Repair a text file by splicing, so that every other byte stays as it was."""

import abc
import contextlib
import dataclasses
import sys
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.storage import cells, spans
from forebear.storage.container import not_kept, require_as_planned
from forebear.storage.context import Context
from forebear.storage.document import Document
from forebear.storage.plan import Plan
from forebear.storage.reading import parse_bytes
from forebear.storage.source import encoding_of, to_utf8
from forebear.storage.table import Table


class Piece(NamedTuple):
    """New text for each of some spans of the file's UTF-8."""

    starts: Words
    ends: Words
    texts: pa.Array


class Text(Document):
    @abc.abstractmethod
    def pieces(self, plan: Plan) -> list[Piece]:
        """No two spans overlap."""

    def require_types(self, plan: Plan, stored: Table) -> None:
        """Raise if a new value has the right text, but the wrong type."""

    def edited(self, plan: Plan) -> bytes:
        context = self.table.quietly().context
        text = to_utf8(self.original, context)
        self._wrapping = encoding, before, after = _wrapping(self.original, text, context)
        text = self._spliced(text, self.pieces(plan))
        try:
            body = text if encoding == "utf-8" else text.decode().encode(encoding)
        except UnicodeError:
            raise not_kept(self.table, f"a new cell cannot be spelled in {encoding}") from None
        return before + body + after

    def _spliced(self, text: bytes, pieces: list[Piece]) -> bytes:
        """Text that is kept and new text take turns, up to an empty piece at the end."""
        end = np.array([len(text)])
        starts, ends, texts = zip(*pieces, (end, end, arrow.from_strings([""])), strict=True)
        order = np.argsort(stops := np.concatenate(starts), kind="stable")
        resumes = np.append(0, np.concatenate(ends)[order[:-1]])
        new = arrow.take(pa.concat_arrays(texts), order)
        self._kept, self._new_sizes = spans.texts(text, resumes, stops[order]), arrow.lengths(new)
        return spans.joined(cells.joined(self._kept, new))

    def compared(self, plan: Plan, data: bytes) -> Table:
        context, (encoding, before, after) = self.table.context, self._wrapping
        most = max(context.options.max_nodes, len(plan.result))
        options = dataclasses.replace(
            context.options, encoding=encoding, max_bytes=sys.maxsize, max_nodes=most
        )
        try:
            stored = parse_bytes(data, context := Context(context.source, options, rewriting=True))
        except ForebearError as error:
            raise not_kept(self.table, f"the result could not be read back ({error})") from None
        if not isinstance(stored, Table) or stored.format != self.table.format:
            raise not_kept(self.table, "the result would be read as another format")
        result = require_as_planned(plan, stored)
        self.require_types(plan, stored)
        is_wrapped = data.startswith(before) and data.endswith(after)
        if not is_wrapped or not self._has_the_rest(to_utf8(data, context)):
            raise not_kept(self.table, "text outside the cells to be mended would change")
        return result

    def _has_the_rest(self, text: bytes) -> bool:
        sizes = arrow.lengths(self._kept)
        ends = np.cumsum(sizes + self._new_sizes) - self._new_sizes
        return bool(ends[-1] == len(text) and spans.texts(text, ends - sizes, ends) == self._kept)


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
