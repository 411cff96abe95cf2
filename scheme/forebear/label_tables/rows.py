"""A label table's rows in memory: all of them, or those that a question needs."""

import functools
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Nodes, Words
from forebear.bulk import Vector
from forebear.codec import Codec, kernels_of
from forebear.comparing.labels import right_labeling
from forebear.errors import ForebearError
from forebear.hierarchy.link import link, parent_rows
from forebear.labeling import Labeling
from forebear.storage import cells, label_cells
from forebear.storage.context import Context, listed, shown
from forebear.storage.table import Table
from forebear.tree import Tree

AUDIT = "`forebear audit` lists the damage"
UNKNOWN, AMBIGUOUS = -1, -2


class Finder:
    """Finds the row that a user means by an id or a name."""

    def __init__(self, ids: pa.Array, names: pa.Array | None, context: Context) -> None:
        self.ids, self.names, self.context = ids, names, context

    def matches(self, nodes: pa.Array) -> Words:
        """For each, the row with that id and the row with that name; or UNKNOWN, or AMBIGUOUS."""
        wanted = nodes.dictionary_encode()
        texts, found = wanted.dictionary, np.full((2, len(wanted.dictionary)), UNKNOWN)
        for rows, column in zip(found, (self.ids, self.names), strict=True):
            if column is not None:
                places = pc.index_in(column, value_set=texts)
                which = arrow.integers(places.drop_null())
                rows[which] = arrow.integers(pc.indices_nonzero(places.is_valid()))
                rows[np.bincount(which, minlength=len(texts)) > 1] = AMBIGUOUS
        found[:, ~cells.filled(texts)] = UNKNOWN
        return found[:, arrow.integers(wanted.indices)]

    def rows(
        self, nodes: pa.Array, prefer: str | None, place: Callable[[int], str] = lambda _: ""
    ) -> Words:
        """`prefer` is "id" or "name", for text that is both. `place` starts an error."""
        by_id, by_name = self.matches(nodes)
        first, second = (by_name, by_id) if prefer == "name" else (by_id, by_name)
        rows: Words = np.where(first == UNKNOWN, second, first)
        for at in map(int, np.flatnonzero(rows < 0)):
            raise ForebearError(place(at) + self._why_not(nodes[at].as_py(), by_id[at], rows[at]))
        both = np.flatnonzero((by_name != UNKNOWN) & (by_name != rows))
        if prefer is None and len(both):
            choices = ["id"] if (by_name == AMBIGUOUS).any() else ["id", "name"]
            node = cells.quoted(nodes, both[0])
            doubt = f"{node} is one node's id and another's name. Which is meant?"
            raise self.context.ask(doubt, *({"prefer": choice} for choice in choices))
        return rows

    def _why_not(self, node: str, by_id: int, row: int) -> str:
        source, keys = self.context.source, "id" if self.names is None else "id or name"
        if row == UNKNOWN:
            return f"unknown node: {source} has no {keys} {shown(node)}"
        if by_id == AMBIGUOUS:
            return f"the id {shown(node)} is ambiguous: {source} has it on several rows"
        rows = np.flatnonzero(cells.equal(self.names, node))
        return (
            f"the name {shown(node)} is ambiguous: {len(rows):,} nodes of {source} have it; "
            f"give one of the ids {listed(arrow.take(self.ids, rows[:9]).to_pylist(), 8)}"
        )


class LabelTable(Finder):
    """An answer is given only where the labels and the parent column agree on it.

    Answers use NumPy alone: a `Tree` or a compiled decoder would take longer than the reading.
    """

    def __init__(self, table: Table) -> None:
        self.table = label_cells.require_labels(table)
        names = table.text("name") if "name" in table.names else None
        super().__init__(table.text("id"), names, table.context)

    @functools.cached_property
    def codec(self) -> Codec:
        first, *others = arrow.trimmed(self.table.text("codec").unique()).unique().to_pylist()
        if others:
            codecs = listed([first, *others], 3)
            raise self.context.error(f"its rows have different codecs, {codecs}; {AUDIT}")
        return label_cells.stored_codec(first, self.context)

    def tree(self) -> Tree:
        table = self.table
        return link(self.ids, table.text("parent"), self.names, self.context, table.row_name)

    def checked(self) -> tuple[Tree, Labeling]:
        """The labels are right for every pair."""
        tree, labels = self.tree(), self.labels()
        complaint = f"{self.context.source}: its labels do not agree with its parents"
        return tree, right_labeling(tree, self.codec, labels, complaint, AUDIT)

    def has_exact_parents(self) -> bool:
        """Otherwise only the whole table tells whom they mean: pandas saves the parent 7 as 7.0."""
        return not pc.any(pc.ends_with(self.table.text("parent"), ".0")).as_py()

    @functools.cached_property
    def _lineage(self) -> tuple[list[Nodes], Words]:
        """Each row's ancestor 1, 2, 4, ... steps up, and its depth. Row -1 is above every root."""
        own, parents = parent_rows(self.ids, self.table.text("parent"), None)
        jumps = [np.append(np.where(parents == own, -1, parents), -1).astype(np.int32)]
        depths = (jumps[0] >= 0).astype(np.int64)
        while (above := jumps[-1]).max() >= 0 and len(jumps) <= len(own).bit_length():
            depths += depths[above]
            jumps.append(above[above])
        if parents.min() < -1 or above.max() >= 0 or (own != np.arange(len(own))).any():
            self.tree()  # It names the orphan, the cycle or the repeated id.
        return jumps, depths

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
        scheme, layout = kernels_of(self.codec)
        return np.asarray(scheme.is_ancestor(layout, a.view(Vector), b.view(Vector)))

    def is_ancestor(self, a: Words, b: Words) -> NDArray[np.bool_]:
        """Takes rows, and broadcasts."""
        answers = self._decoded(self.labels(a), self.labels(b))
        jumps, depths = self._lineage
        steps, lifted = depths[b] - depths[a], b
        for bit, above in enumerate(jumps):
            lifted = np.where(steps >> bit & 1, above[lifted], lifted)
        for at in np.flatnonzero(answers != ((steps > 0) & (lifted == a))):
            u, v = (cells.quoted(self.ids, rows[at % len(rows)]) for rows in (a, b))
            raise self.context.error(
                f"its labels say that {u} is {'' if answers[at] else 'not '}an ancestor of {v}, "
                f"but its parent column says otherwise; {AUDIT}. If the labels were rounded or "
                "the parents edited, label the table again"
            )
        return answers

    def each_pair(self, rows: Words) -> NDArray[np.bool_]:
        return self.is_ancestor(rows[0::2], rows[1::2])

    def descendants(self, top: Words, with_self: bool = False) -> Words:
        """The rows below the one in `top`, in the table's order."""
        below = self._decoded(self.labels(top), self.labels())
        # Quicker than finding every parent: a subtree's children are all of it but its top.
        inside = arrow.take(self.ids, np.append(np.flatnonzero(below), top))
        children = arrow.contained(self.table.text("parent"), inside)
        if not (self.has_exact_parents() and np.array_equal(children, below)):
            self.is_ancestor(top, np.arange(len(below)))
        below[top] = with_self
        return np.flatnonzero(below)

    def ancestors(self, rows: Words, with_self: bool = False) -> Words:
        """Those above every one of the rows, from the root down."""
        found = np.arange(len(self.ids))
        for row in rows[:, None]:
            found = found[self.is_ancestor(found, row) | (with_self & (found == row))]
        return found[np.argsort(self._lineage[1][found])]
