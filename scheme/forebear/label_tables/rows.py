"""A label table's rows in memory: all of them, or those that a question needs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.hierarchy.link import link
from forebear.storage import cells, label_cells
from forebear.storage.context import Context, listed, shown
from forebear.storage.table import Table
from forebear.tree import Tree

# Fewer pairs than this take less time in Python than numba takes to load.
_COMPILED_FROM = 400_000
AUDIT = "`forebear audit` lists the damage"
UNKNOWN, AMBIGUOUS = -1, -2


class Finder:
    """Finds the row that a user means by an id or a name."""

    def __init__(self, ids: pa.Array, names: pa.Array | None, context: Context) -> None:
        self.ids, self.names, self.context = ids, names, context

    def _matches(self, nodes: Sequence[str]) -> tuple[Words, Words]:
        """For each, the row with that id and the row with that name; or UNKNOWN, or AMBIGUOUS."""
        wanted = arrow.from_strings(nodes).dictionary_encode()
        texts, which = wanted.dictionary, arrow.integers(wanted.indices)
        by_name = np.full(len(texts), UNKNOWN)
        if self.names is not None:
            by_name = np.where(cells.filled(texts), _only_rows(self.names, texts), UNKNOWN)
        return _only_rows(self.ids, texts)[which], by_name[which]

    def are_unknown(self, nodes: Sequence[str]) -> NDArray[np.bool_]:
        by_id, by_name = self._matches(nodes)
        return np.asarray((by_id == UNKNOWN) & (by_name == UNKNOWN))

    def rows(
        self, nodes: Sequence[str], prefer: str | None, place: Callable[[int], str] = lambda _: ""
    ) -> Words:
        """`prefer` is "id" or "name", for text that is both. `place` starts an error."""
        by_id, by_name = self._matches(nodes)
        first, second = (by_name, by_id) if prefer == "name" else (by_id, by_name)
        rows = np.where(first == UNKNOWN, second, first)
        for at in map(int, np.flatnonzero(rows < 0)):
            raise ForebearError(place(at) + self._why_not(nodes[at], by_id[at]))
        both = np.flatnonzero((by_name != UNKNOWN) & (by_name != rows))
        if prefer is None and len(both):
            choices = ["id"] if (by_name == AMBIGUOUS).any() else ["id", "name"]
            doubt = f"{shown(nodes[both[0]])} is one node's id and another's name. Which is meant?"
            raise self.context.ask(doubt, *({"prefer": choice} for choice in choices))
        return rows

    def _why_not(self, node: str, by_id: int) -> str:
        source = self.context.source
        if by_id == AMBIGUOUS:
            return f"the id {shown(node)} is ambiguous: {source} has it on several rows"
        if self.names is None:
            return f"unknown node: {source} has no id {shown(node)}"
        if not node or not len(rows := np.flatnonzero(arrow.among(self.names, [node]))):
            return f"unknown node: {source} has no id or name {shown(node)}"
        return (
            f"the name {shown(node)} is ambiguous: {len(rows):,} nodes of {source} have it; "
            f"give one of the ids {listed(arrow.take(self.ids, rows[:9]).to_pylist(), 8)}"
        )


def _only_rows(column: pa.Array, texts: pa.Array) -> Words:
    """The one row of `column` that holds each of the distinct `texts`."""
    matches = pc.index_in(column, value_set=texts)
    which = arrow.integers(matches.drop_null())
    rows = np.full(len(texts), UNKNOWN)
    rows[which] = arrow.integers(pc.indices_nonzero(matches.is_valid()))
    rows[np.bincount(which, minlength=len(texts)) > 1] = AMBIGUOUS
    return rows


class LabelTable(Finder):
    """An answer is given only where the labels and the parent column agree on it."""

    def __init__(self, table: Table) -> None:
        self.table = label_cells.require_labels(table)
        names = table.text("name") if "name" in table.names else None
        super().__init__(table.text("id"), names, table.context)
        codecs = pc.unique(arrow.trimmed(pc.unique(table.text("codec")))).to_pylist()
        if len(codecs) > 1:
            raise self.context.error(
                f"its rows have different codecs, {listed(codecs, 3)}; {AUDIT}"
            )
        self.codec = label_cells.stored_codec(codecs[0], self.context)

    @functools.cached_property
    def tree(self) -> Tree:
        table = self.table
        return link(self.ids, table.text("parent"), self.names, self.context, table.row_name)

    @functools.cached_property
    def _by_row(self) -> Tree:
        """The same tree, with row numbers for ids."""
        return Tree.from_parents(self.tree.parents)

    @functools.cached_property
    def has_exact_parents(self) -> bool:
        """Otherwise only `tree` can tell whom they mean: pandas saves the parent 7 as 7.0."""
        return not pc.any(pc.ends_with(self.table.text("parent"), ".0")).as_py()

    def labels(self, rows: Words | None = None) -> Words:
        """Those rows' labels, or all."""
        texts = self.table.text("label") if rows is None else self.table.text_at("label", rows)
        labels, valid = cells.integers(texts)
        for bad in np.flatnonzero(~valid | (labels >> self.codec.bits != 0)):
            node = cells.quoted(self.ids, int(bad if rows is None else rows[bad]))
            raise self.context.error(
                f"id {node} has {shown(texts[bad].as_py())}, which is not a label of "
                f"{self.codec}; {AUDIT}"
            )
        return labels

    def _decoded(self, a: Words, b: Words) -> NDArray[np.bool_]:
        u, v = np.broadcast_arrays(self.labels(a), self.labels(b))
        if len(u) >= _COMPILED_FROM:
            return self.codec.is_ancestor(u, v)
        return np.fromiter(map(self.codec.is_ancestor, u.tolist(), v.tolist()), bool, len(u))

    def is_ancestor(self, a: Words, b: Words) -> NDArray[np.bool_]:
        """Takes rows, and broadcasts."""
        answers = self._decoded(a, b)
        for at in np.flatnonzero(answers != self._by_row.is_ancestor(a, b)):
            above, below = (cells.quoted(self.ids, rows[at % len(rows)]) for rows in (a, b))
            raise self.context.error(
                f"its labels say that {above} is {'' if answers[at] else 'not '}an ancestor of "
                f"{below}, but its parent column says otherwise; {AUDIT}. If the labels were "
                "rounded or the parents edited, label the table again"
            )
        return answers

    def descendants(self, row: int, *, with_self: bool) -> Words:
        """In the table's order."""
        top, rows = np.array([row]), np.arange(len(self.ids))
        below = self._decoded(top, rows)
        # Quicker than building the tree: a subtree's children are all of it but its top.
        inside = arrow.take(self.ids, np.append(rows[below], top))
        children = arrow.contained(self.table.text("parent"), inside)
        if not (self.has_exact_parents and np.array_equal(children, below)):
            self.is_ancestor(top, rows)
        below[row] = with_self
        return np.flatnonzero(below)

    def ancestors(self, rows: Words, *, with_self: bool) -> Words:
        """Those above every one of the rows, from the root down."""
        tree, own = self._by_row, rows.tolist()
        for row in set(own):
            self.is_ancestor(tree.ancestors(row), np.array([row]))
        lowest = functools.reduce(
            lambda a, b: None if a is None else tree.lowest_common_ancestor(a, b), own
        )
        if lowest is None:
            return rows[:0]
        return tree.ancestors(lowest, with_self or lowest not in own)
