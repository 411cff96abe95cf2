"""Answer questions from a label table's labels alone. Its parent column is never read."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Words
from forebear.codec import Codec
from forebear.errors import ForebearError
from forebear.storage import label_cells
from forebear.storage.context import listed, shown
from forebear.storage.table import Table

# Fewer pairs than this take less time in Python than numba takes to load.
_COMPILED_FROM = 100_000
_AUDIT = "`forebear audit` lists the damage"
UNKNOWN, AMBIGUOUS = -1, -2


class LabelTable:
    def __init__(self, columns: Table) -> None:
        self._columns = columns
        self._error = columns.context.error
        self.ids = columns.text("id")
        codecs = pc.unique(arrow.trimmed(pc.unique(columns.text("codec")))).to_pylist()
        if len(codecs) > 1:
            raise self._error(f"its rows have different codecs, {listed(codecs, 3)}; {_AUDIT}")
        self.codec = label_cells.stored_codec(codecs[0], columns.context)

    @property
    def names(self) -> pa.Array | None:
        return self._columns.text("name") if "name" in self._columns.names else None

    def locate(self, nodes: Sequence[str]) -> Words:
        """The row with each id, or else with that name; UNKNOWN or AMBIGUOUS if not just one."""
        wanted = arrow.from_strings(nodes).dictionary_encode()
        texts = wanted.dictionary
        rows = _only_rows(self.ids, texts)
        if self.names is not None:
            named = _only_rows(self.names, texts)
            named[arrow.lengths(texts) == 0] = UNKNOWN
            if len(both := np.flatnonzero((rows >= 0) & (named != UNKNOWN) & (named != rows))):
                logging.getLogger("forebear").info(
                    "%s: both an id and another node's name; taken as the id",
                    listed(arrow.take(texts, both[:4]).to_pylist(), 3),
                )
            rows = np.where(rows == UNKNOWN, named, rows)
        found: Words = rows[arrow.integers(wanted.indices)]
        return found

    def rows(self, nodes: Sequence[str], place: Callable[[int], str] | None = None) -> Words:
        """`place` says where `nodes[i]` was asked for."""
        rows = self.locate(nodes)
        if len(failed := np.flatnonzero(rows < 0)):
            where = f"{place(int(failed[0]))}: " if place else ""
            raise ForebearError(f"{where}{self._why_not(nodes[failed[0]])}")
        return rows

    def _why_not(self, node: str) -> str:
        source = self._columns.context.source
        if repeats := int(arrow.among(self.ids, [node]).sum()):
            return f"the id {shown(node)} is ambiguous: {source} has it on {repeats:,} rows"
        if self.names is None:
            return f"unknown node: {source} has no id {shown(node)}"
        if not node or not len(rows := np.flatnonzero(arrow.among(self.names, [node]))):
            return f"unknown node: {source} has no id or name {shown(node)}"
        return (
            f"the name {shown(node)} is ambiguous: {len(rows):,} nodes of {source} have it; "
            f"give one of the ids {listed(arrow.take(self.ids, rows[:9]).to_pylist(), 8)}"
        )

    def labels(self, rows: Words | None = None) -> Words:
        """Those rows' labels, or all."""
        table = self._columns
        texts = table.text("label") if rows is None else table.text_at("label", rows)
        labels, valid = label_cells.integers(texts)
        if len(bad := np.flatnonzero(~valid | (labels >> self.codec.bits != 0))):
            first = int(bad[0])
            node = self.ids[first if rows is None else int(rows[first])].as_py()
            raise self._error(
                f"id {shown(node)} has {shown(texts[first].as_py())}, which is not a label of "
                f"{self.codec}; {_AUDIT}"
            )
        return labels

    def is_ancestor(self, a: Words, b: Words) -> NDArray[np.bool_]:
        return decide(self.codec, a, b)

    def descendants(self, node: str, *, with_self: bool = False) -> Words:
        """Rows, in the table's order."""
        labels, own = self.labels(), self.rows([node])
        below = self.is_ancestor(labels[own], labels)
        below[own] = with_self
        return np.flatnonzero(below)

    def ancestors(self, *nodes: str, with_self: bool = False) -> Words:
        """The rows that are above every one of the nodes, from the root down."""
        labels = self.labels()
        rows = np.arange(len(labels))
        for own in self.rows(nodes):
            above = self.is_ancestor(labels[rows], labels[[own]])
            rows = rows[above | (with_self & (rows == own))]
        # Presorted, because most schemes' labels ascend down a path already.
        rows = rows[np.argsort(labels[rows], kind="stable")]
        chain = labels[rows].tolist()
        downward = functools.cmp_to_key(
            lambda i, j: -1 if self.codec.is_ancestor(chain[i], chain[j]) else 1
        )
        return rows[sorted(range(len(rows)), key=downward)]


def decide(codec: Codec, a: Words, b: Words) -> NDArray[np.bool_]:
    """Takes labels, and broadcasts."""
    a, b = np.broadcast_arrays(a, b)
    if len(a) >= _COMPILED_FROM:
        return codec.is_ancestor(a, b)
    return np.fromiter(map(codec.is_ancestor, a.tolist(), b.tolist()), np.bool_, len(a))


def _only_rows(column: pa.Array, texts: pa.Array) -> Words:
    """The one row of `column` that holds each of the distinct `texts`."""
    matches = pc.index_in(column, value_set=texts)
    which = arrow.integers(matches.drop_null())
    rows = np.full(len(texts), UNKNOWN)
    rows[which] = arrow.integers(pc.indices_nonzero(matches.is_valid()))
    rows[np.bincount(which, minlength=len(texts)) > 1] = AMBIGUOUS
    return rows
