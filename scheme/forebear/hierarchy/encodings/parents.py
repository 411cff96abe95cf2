"""A parent column, and the id column that it points to."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.comparing.findings import Fault, flagged
from forebear.hierarchy.encodings.base import Encoding, Links
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.link import is_root_marker, link, parent_rows
from forebear.storage import cells, headings
from forebear.storage.context import SEVERAL_PARENTS, shown
from forebear.tree import Tree, with_text


class Parents(Encoding):
    """`targets` has the row that each cell points to, which for a root may be its own."""

    noun = singular = "parent column"
    links_check_ids = True

    def prepare(self) -> None:
        self.id_column = self.column
        self._ids, self._parents = map(self.table.text, self.columns)
        self._root = self._root_without_a_row()
        linked = self.table.derived(_linked, *self.columns, root=self._root or self.spec.root)
        self._firsts, self.targets, self.forest = linked
        self._repeated: Mask = self._firsts != np.arange(len(self.table))

    def __str__(self) -> str:
        return f"parent column {self.table.heading(self.columns[1])}"

    def _root_without_a_row(self) -> str | None:
        """In a list of edges, the one parent that is nobody's child."""
        if not headings.is_child(self.table.names[self.column]) or self.spec.root:
            return None
        unlisted = pc.unique(self._parents.filter(pc.invert(pc.is_in(self._parents, self._ids))))
        has_a_root = len(unlisted) != 1 or cells.equal(self._ids, self._parents).any()
        return None if has_a_root or is_root_marker(unlisted)[0] else str(unlisted[0].as_py())

    def read(self) -> Links:
        (id, parent), targets, forest = self.columns, self.targets, self.forest
        blank = ~cells.filled(self._ids)

        def cycle(row: int) -> str:
            chain = [row]
            while len(chain) < 9 and (len(chain) == 1 or chain[-1] != row):
                chain.append(int(targets[chain[-1]]))
            more = "" if chain[-1] == row else " -> ..."
            return f"its own ancestor, by the cycle {' -> '.join(map(self.node, chain))}{more}"

        def repeated(row: int) -> str:
            return f"the id is repeated; it is first on {self.table.row_name(self._firsts[row])}"

        faults = [
            *flagged(id, blank, lambda row: "the id is blank"),
            *flagged(id, ~blank & self._repeated, repeated),
            *flagged(
                parent,
                targets == LOST,
                lambda row: f"orphan: its parent {cells.quoted(self._parents, row)} is missing",
            ),
            *flagged(parent, forest.cyclic, cycle),
        ]
        is_loose = forest.cyclic | (targets == LOST)
        return Links(np.where(is_loose, LOST, forest.parents) if faults else forest.parents, faults)

    @property
    def missing_top(self) -> str | None:
        unknown = arrow.take(self._parents, np.flatnonzero(self.targets == LOST)).unique()
        if len(unknown) != 1 or (self.forest.is_root.any() and not is_root_marker(unknown)[0]):
            return None
        return str(unknown[0].as_py())

    def disputed_roots(self, stale: Mask) -> list[Fault]:
        """Its own id marks a root, unless it is unusual here and other columns disagree."""
        loops = (self.targets == np.arange(len(stale))) & stale & (self.targets == ROOT).any()
        return flagged(self.columns[1], loops, lambda row: "its own parent, by a cycle of one")

    def tree(self) -> Tree:
        ids, parents, names, context = self._ids, self._parents, self.names, self.table.context
        if self._root is not None:
            context.notices.append(f"{shown(self._root)} is only ever a parent, so it is the root")
            ids, parents = (_with_last(each, self._root) for each in (ids, parents))
            names = None if names is None else _with_last(names, "")
        elif not self.links.faults:
            marks = arrow.take(parents, np.flatnonzero(self.targets == ROOT)).unique().to_pylist()
            for mark in filter(None, marks):
                context.notices.append(f"parent {shown(mark)} is not an id, and marks a root")
            return with_text(self.forest.tree, ids=ids, names=names)
        return link(ids, parents, names, context, self.table.row_name, self.spec.root)

    def require_one_forest(self) -> None:
        table, id = self.table, self.column
        if not self._repeated.any() or not cells.filled(self._ids).all():
            return
        # In a list of edges a row is a link, so only the same link twice is a repeat.
        edges = cells.joined(self._ids, self._parents, separator="\0")
        if headings.is_child(table.names[id]) and cells.are_distinct(edges):
            cause = f"has more than one parent; {SEVERAL_PARENTS}"
            self.refuse_any(self._repeated, lambda row: f"{self.node(row)} {cause}")
        others = set(range(len(table.names))) - set(self.columns)
        for column in others if self._repeated.sum() > 1 else ():
            if table.is_text(column) and self._are_tenants(cells.codes(table.text(column))):
                raise table.context.error(
                    f"the ids in {table.heading(id)} repeat, but not within one "
                    f"{table.heading(column)}, and a key of two columns is not read; take the rows "
                    f"of each {table.heading(column)} by themselves"
                )

    def _are_tenants(self, groups: Words) -> bool:
        """A name tells any two rows apart too, but a tenant also keeps each row with its parent."""
        keys, wanted = (groups * len(groups) + rows for rows in (self._firsts, self.targets))
        wanted = wanted[self.targets >= 0]
        are_distinct = len(np.unique(keys)) == len(keys)
        return are_distinct and len(wanted) > 0 and bool(np.isin(wanted, keys).all())


def _linked(ids: pa.Array, parents: pa.Array, root: str | None) -> tuple[Words, Words, Forest]:
    firsts, targets = parent_rows(ids, parents, root)
    return firsts, targets, Forest(np.where(targets == np.arange(len(ids)), ROOT, targets))


def _with_last(texts: pa.Array, last: str) -> pa.Array:
    return pa.concat_arrays([texts, arrow.from_strings([last])])
