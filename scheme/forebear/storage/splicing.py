"""Text that is edited by splicing, so that every other byte stays as it was."""

from __future__ import annotations

import abc
import codecs
import contextlib
import dataclasses
import encodings.aliases
import functools
import re
import sys
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.storage.container import not_kept, require_as_planned
from forebear.storage.context import Context
from forebear.storage.document import Document
from forebear.storage.plan import Plan
from forebear.storage.reading import parse_bytes
from forebear.storage.table import Table

_LIKELY_ENCODINGS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
_MARKS = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff|\0\0)*")

Spans = tuple[Words, Words]


class Piece(NamedTuple):
    """New text for each span, from a start to an end."""

    starts: Words
    ends: Words
    texts: pa.Array


class Text(Document):
    @property
    @abc.abstractmethod
    def text(self) -> bytes:
        """The original in UTF-8, with no byte-order mark."""

    @abc.abstractmethod
    def pieces(self, plan: Plan) -> list[Piece]: ...

    @abc.abstractmethod
    def has_the_rest(self, plan: Plan, stored: Table) -> bool:
        """Whether all that lies outside the planned cells and rows is the same in `stored`."""

    def edited(self, plan: Plan) -> bytes:
        encoding, before, after = self._wrapping
        new = spliced(self.text, self.pieces(plan))
        try:
            return before + (new if encoding == "utf-8" else new.decode().encode(encoding)) + after
        except UnicodeError:
            raise not_kept(self.table, f"a new cell cannot be spelled in {encoding}") from None

    def compared(self, plan: Plan, data: bytes) -> Table:
        context, encoding = self.table.context, self._wrapping[0]
        options = dataclasses.replace(
            context.options,
            encoding=context.options.encoding if encoding == "utf-8" else encoding,
            max_bytes=sys.maxsize,
            max_nodes=max(context.options.max_nodes, len(plan.result)),
        )
        try:
            stored = parse_bytes(data, Context(context.source, options, rewriting=True))
        except ForebearError as error:
            raise not_kept(self.table, f"the result could not be read back ({error})") from None
        if not isinstance(stored, Table) or stored.format != self.table.format:
            raise not_kept(self.table, "the result would be read as another format")
        result = require_as_planned(plan, stored)
        if _mark(data) != _mark(self.original) or not self.has_the_rest(plan, stored):
            raise not_kept(self.table, "text outside the cells to be mended would change")
        return result

    @functools.cached_property
    def _wrapping(self) -> tuple[str, bytes, bytes]:
        """The encoding that gives the original back, and the marks before and after the text."""
        context, original = self.table.context, self.original
        given = [context.options.encoding] if context.options.encoding else []
        others = sorted(set(encodings.aliases.aliases.values()))
        head = self.text[:4096].decode(errors="ignore")
        for encoding in ("utf-8", *given, *_LIKELY_ENCODINGS, *others):
            with contextlib.suppress(LookupError, ValueError):
                if head.encode(encoding)[:256] not in original[:512]:
                    continue
                body = self.text if encoding == "utf-8" else self.text.decode().encode(encoding)
                at = original.find(body, 0, len(body) + 2 * len(codecs.BOM_UTF32))
                if at >= 0 and len(original) - len(body) - at <= 4:
                    return encoding, original[:at], original[at + len(body) :]
        raise context.error("no one encoding gives this file's bytes back; save it as UTF-8 first")


def _mark(data: bytes) -> object:
    return (found := _MARKS.match(data)) and found[0]


def spliced(text: bytes, pieces: list[Piece]) -> bytes:
    """The spans do not overlap."""
    starts = np.concatenate([piece.starts for piece in pieces])
    ends = np.concatenate([piece.ends for piece in pieces])
    order = np.argsort(starts, kind="stable")
    cuts = np.concatenate([[0], np.column_stack([starts[order], ends[order]]).ravel(), [len(text)]])
    # Old text and spans alternate in the first array; the new texts then take the spans' places.
    parts = pa.concat_arrays([arrow.from_offsets(cuts, text), *(piece.texts for piece in pieces)])
    places = np.arange(len(cuts) - 1)
    places[1::2] = len(cuts) - 1 + order
    return _bytes_of(arrow.take(parts, places))


def outside(text: bytes, spans: list[Spans]) -> bytes:
    """The bytes that are in none of the spans, which may overlap."""
    starts, ends = (np.concatenate(side) for side in zip(*spans, strict=True))
    order = np.argsort(starts, kind="stable")
    cuts = np.maximum.accumulate(np.column_stack([starts[order], ends[order]]).ravel())
    parts = arrow.from_offsets(np.concatenate([[0], cuts, [len(text)]]), text)
    return _bytes_of(arrow.take(parts, np.arange(0, len(parts), 2)))


def _bytes_of(parts: pa.Array) -> bytes:
    return bytes(memoryview(parts.buffers()[2])[: int(arrow.lengths(parts).sum())])
