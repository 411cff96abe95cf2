"""Repair a text file by splicing, so that every other byte stays as it was."""

from __future__ import annotations

import abc
import contextlib
import dataclasses
import functools
import sys

from forebear.errors import ForebearError
from forebear.storage import spans
from forebear.storage.container import not_kept, require_as_planned
from forebear.storage.context import Context
from forebear.storage.document import Document
from forebear.storage.plan import Plan
from forebear.storage.reading import parse_bytes
from forebear.storage.source import encoding_of
from forebear.storage.table import Table


class Text(Document):
    @property
    @abc.abstractmethod
    def text(self) -> bytes:
        """The original in UTF-8, with no byte-order mark."""

    @abc.abstractmethod
    def pieces(self, plan: Plan) -> list[spans.Piece]: ...

    @abc.abstractmethod
    def has_the_rest(self, plan: Plan, stored: Table) -> bool:
        """Whether all that lies outside the planned cells and rows is the same in `stored`."""

    def edited(self, plan: Plan) -> bytes:
        encoding, before, after = self._wrapping
        new = spans.spliced(self.text, self.pieces(plan))
        try:
            return before + (new if encoding == "utf-8" else new.decode().encode(encoding)) + after
        except UnicodeError:
            raise not_kept(self.table, f"a new cell cannot be spelled in {encoding}") from None

    def compared(self, plan: Plan, data: bytes) -> Table:
        context, (encoding, before, after) = self.table.context, self._wrapping
        options = dataclasses.replace(
            context.options,
            encoding=encoding,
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
        is_wrapped = data.startswith(before) and data.endswith(after)
        if not is_wrapped or not self.has_the_rest(plan, stored):
            raise not_kept(self.table, "text outside the cells to be mended would change")
        return result

    @functools.cached_property
    def _wrapping(self) -> tuple[str, bytes, bytes]:
        """The encoding that gives the original back, and the marks before and after the text."""
        context, original = self.table.context, self.original
        found = encoding_of(original, self.table.quietly().context).removesuffix("-sig")
        for encoding in f"{found}-le", f"{found}-be", found:
            with contextlib.suppress(LookupError, ValueError):
                body = self.text if encoding == "utf-8" else self.text.decode().encode(encoding)
                mark = "\ufeff".encode(encoding, "ignore")
                for before in b"", mark, 2 * mark:
                    if original.startswith(before + body):
                        return encoding, before, original[len(before) + len(body) :]
        raise context.error("no one encoding gives this file's bytes back; save it as UTF-8 first")
