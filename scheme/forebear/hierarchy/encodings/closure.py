"""A closure table: a row for each pair of an ancestor and a descendant, perhaps with a distance."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.comparing.findings import Fault, earlier_holders, flagged
from forebear.hierarchy.encodings.base import Edits, Encoding, Links, mostly, refuse
from forebear.hierarchy.forest import ROOT, Forest
from forebear.preorder import Preorder
from forebear.storage import cells
from forebear.storage.context import SEVERAL_PARENTS, LimitError, shown
from forebear.tree import Tree, topology, with_text


class _Measure(NamedTuple):
    """What a column beside a pair holds: `start`, plus so many times the depth of each end."""

    values: Words
    above: int
    below: int
    start: int

    def of(self, above: Words, below: Words) -> Words:
        return self.start + self.above * above + self.below * below


class Closure(Encoding):
    """Here rows are pairs: `links.parents` is of nodes, and `links.faults` of rows.

    The columns after the ancestors' and the descendants' may hold distances.
    """

    noun = singular = "closure table"
    has_a_row_per_node = False
    links_check_ids = True

    def prepare(self) -> None:
        table, role = self.table, self.role
        above, below, *others = role.columns
        self.columns, self.id_column = (above, below), below
        self._blank = cells.is_null(table.text(above)) | ~cells.filled(table.text(below))
        # A blank ancestor is taken as the node itself, as where a root has a NULL one.
        tops = cells.where(self._blank, table.text(below), table.text(above))
        encoded = pa.concat_arrays([table.text(below), tops]).dictionary_encode()
        self._ids = encoded.dictionary
        self._below, self._above = arrow.integers(encoded.indices).reshape(2, -1)
        self._own: Mask = self._above == self._below
        selves = np.unique(self._below[self._own & ~self._blank])
        self.is_reflexive = 2 * len(selves) > len(self._ids)
        self._pairs = self._keys(self._above, self._below)
        self._twins = earlier_holders(self._pairs, np.ones_like(self._own))
        # How many ancestors the rows give each node.
        pairs = self._below[~self._own & (self._twins < 0)]
        self._heights = np.bincount(pairs, minlength=len(self._ids))
        measures = {column: self._measure(column) for column in others}
        # By column. OMOP has two; they are the same in a tree.
        self._distances = {
            column: measure
            for column, measure in measures.items()
            if column in self.spec.flagged or self._is_borne_out(column, measure)
        }
        self.role = dataclasses.replace(role, columns=(above, below, *self._distances))

    @property
    def used_columns(self) -> tuple[int, ...]:
        return self.role.columns

    def _keys(self, above: Words, below: Words) -> Words:
        return below * len(self._ids) + above

    def _id(self, node: int) -> str:
        return shown(self._ids[int(node)].as_py())

    def _measure(self, column: int) -> _Measure:
        """The distance; but OpenCart gives the ancestor's depth, and others the descendant's."""
        values, valid = self.table.integers(column)
        own, others = self._own & valid & ~self._blank, ~self._own
        selves = np.full(len(self._ids), -1)
        selves[self._below[own]] = values[own]
        if self.is_reflexive and own.any() and np.ptp(values[own]) > 0:
            start = int(
                2 * np.count_nonzero(values[own] == 0) <= np.count_nonzero(self._heights == 0)
            )
            for ends, weights in (self._above, (1, 0)), (self._below, (0, 1)):
                if 2 * np.count_nonzero(others & (values == selves[ends])) > others.sum():
                    return _Measure(values, *weights, start)
        start = int(self.is_reflexive and 2 * np.count_nonzero(values[own] == 1) > own.sum())
        return _Measure(values, -1, 1, start)

    def _is_borne_out(self, column: int, measure: _Measure) -> bool:
        """Whether most rows have what the counts of their nodes' ancestors would give."""
        fits = measure.values == measure.of(self._heights[self._above], self._heights[self._below])
        if mostly(fits, ~self._blank) or cells.is_unset(self.table.text(column)).all():
            return True
        # Where pairs are missing, the counts fall short; but each node has a parent.
        has_parent = np.zeros(len(self._ids), np.bool_)
        has_parent[self._below[~self._own & (measure.values == measure.start + 1)]] = True
        selves = mostly(fits, self._own) or not self._own.any()
        return measure.above < 0 and selves and mostly(has_parent, self._heights > 0)

    @functools.cached_property
    def _direct(self) -> Mask:
        """The rows that claim to link a parent to its child."""
        for values, above, below, start in self._distances.values():
            if above and below:  # A distance.
                adjacent = values == start + 1
            elif above:  # The ancestor's depth.
                depths = np.zeros(len(self._ids), np.int64)
                depths[self._below[self._own]] = values[self._own]
                adjacent = values == depths[self._below] - 1
            else:
                continue
            adjacent &= ~self._own
            found: Mask = adjacent & (earlier_holders(self._pairs, adjacent) < 0)
            return found
        return np.zeros_like(self._own)

    def _nearest(self) -> Words:
        """A node's parent is its ancestor at distance 1; or else the one with most ancestors."""
        rows = np.flatnonzero(~self._own)
        above, below = self._above[rows], self._below[rows]
        order = np.lexsort((self._heights[above], self._direct[rows], below))
        last = order[np.append(below[order][1:] != below[order][:-1], True)[: len(order)]]
        parents = np.full(len(self._ids), ROOT)
        parents[below[last]] = above[last]
        return parents

    def read(self) -> Links:
        parents = self._nearest()
        return Links(parents, self.audit(Forest(parents)))

    def require_one_forest(self) -> None:
        if not self.links.faults:
            return
        above, below = map(self.table.text, self.columns)
        virtual = arrow.among(above, ("0", "-1")) & ~arrow.contained(above, below)
        cause = "has no row of its own, so it may only mark the top; leave out its rows, or if it"
        self.refuse_any(
            virtual & self.is_reflexive,
            lambda row: f"the ancestor {cells.quoted(above, row)} {cause} is a node, add its own",
        )
        # The right closure of a graph has no fault. It is just not a tree's.
        pairs = ~self._own & (self._twins < 0)
        steps = self._direct if self._direct.any() else pairs
        strays = steps & ~self._true_pairs(self.forest) & ~self.forest.cyclic.any()

        def forked(row: int) -> str:
            node = self._below[row]
            both = f"{self._id(self.forest.parents[node])} and {self._id(self._above[row])}"
            neither = f"neither is below the other; {SEVERAL_PARENTS}"
            return f"{self._id(node)} is below both {both}, and {neither}"

        if strays.any() and ("graph" in self.role.conventions or self._is_closed(steps, pairs)):
            self.refuse_any(strays, forked)

    def _is_closed(self, steps: Mask, pairs: Mask) -> bool:
        """Whether each step's lower node has a row for every ancestor of its upper one."""
        keys = np.sort(self._pairs[pairs])
        firsts, heights = np.cumsum(self._heights) - self._heights, self._heights
        rows = np.flatnonzero(steps)
        for nth in itertools.count():
            if not len(rows := rows[heights[self._above[rows]] > nth]):
                break
            ancestors = keys[firsts[self._above[rows]] + nth] % len(self._ids)
            wanted = self._keys(ancestors, self._below[rows])
            if (keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] != wanted).any():
                return False
        return True

    def _true_pairs(self, forest: Forest) -> Mask:
        inside: Mask = Preorder(topology(forest.tree)).is_ancestor(self._above, self._below)
        return inside | self._own

    def _lacking(self, forest: Forest, kept: Mask) -> Mask:
        """The nodes that have too few rows."""
        counted = kept & (self.is_reflexive | ~self._own)
        held = np.bincount(self._below[counted], minlength=len(forest))
        return (held < forest.depths + self.is_reflexive) & forest.attached

    def _absent(self, forest: Forest, nodes: Words, kept: Mask) -> tuple[Words, Words]:
        """The pairs that those nodes should have and lack: by node, and the nearest first."""
        above, wanted = nodes if self.is_reflexive else forest.parents[nodes], [nodes[:0]]
        while len(nodes := nodes[above >= 0]):
            above = above[above >= 0]
            wanted.append(self._keys(above, nodes))
            above = forest.parents[above]
        keys = np.concatenate(wanted)
        keys = keys[~np.isin(keys, self._pairs[kept])]
        below, above = np.divmod(keys[np.argsort(keys // len(forest), kind="stable")], len(forest))
        return above, below

    def audit(self, forest: Forest) -> list[Fault]:
        above, below = self._above, self._below
        first, second = self.columns
        true, fresh = self._true_pairs(forest), self._twins < 0
        judged = forest.attached[below] & fresh
        # A fault of a node, not of a row, is put on the first row that names it.
        home = np.unique(np.append(below, above), return_index=True)[1] % len(below)

        def of_nodes(nodes: Mask, reason: Callable[[int], str]) -> list[Fault]:
            at = np.full(len(below), -1)
            at[home[nodes]] = np.flatnonzero(nodes)
            return flagged(second, at >= 0, lambda row: reason(at[row]))

        def absent(node: int) -> str:
            ancestor = self._absent(forest, np.array([node]), below == node)[0][0]
            return f"no row pairs {self._id(ancestor)} with its descendant {self._id(node)}"

        def untrue(row: int) -> str:
            parent = f"{self._id(forest.parents[below[row]])}, the parent of {self._id(below[row])}"
            return f"{self._id(above[row])} is not above {parent}; {SEVERAL_PARENTS}"

        def again(row: int) -> str:
            return f"the pair is also on {self.table.row_name(int(self._twins[row]))}"

        faults = [
            *flagged(second, ~cells.filled(self.table.text(second)), lambda row: "the id is blank"),
            *flagged(second, ~fresh & ~self._blank, again),
            *of_nodes(forest.cyclic, lambda x: f"{self._id(x)} is its own ancestor, by a cycle"),
            *flagged(first, judged & ~true, untrue),
            *of_nodes(self._lacking(forest, true & fresh), absent),
        ]
        judged &= true & ~self._blank
        return faults + self.differences(self._right_distances(forest), judged)

    def _right_distances(self, forest: Forest) -> dict[int, pa.Array]:
        above, below = forest.depths[self._above], forest.depths[self._below]
        return {
            column: self.renumbered(column, measure.of(above, below))
            for column, measure in self._distances.items()
        }

    def rebuilt(self, forest: Forest) -> Edits:
        """The rows at distance 1 are the parent column."""
        if not self._direct.any():
            if any(fault.column not in self._distances for fault in self.links.faults):
                advice = "; with no distances, nothing says which rows are right"
                refuse(self.table, self.links.faults, advice)
            return Edits(self._right_distances(forest))
        claims = np.bincount(self._below[self._direct], minlength=len(forest))
        unsure = (claims != (forest.parents >= 0)) | ~forest.attached
        cause = "has no one parent at distance 1 that leads to a root"
        self.refuse_any(
            (unsure | ~cells.filled(self._ids))[self._below],
            lambda row: f"{self._id(self._below[row])} {cause}, and repair does not invent one",
        )
        self._check_size(int(forest.depths.sum()) + self.is_reflexive * len(forest))
        kept = self._true_pairs(forest) & (self._twins < 0)
        distances = {
            column: cells.where(kept & ~self._blank, right, self.table.text(column))
            for column, right in self._right_distances(forest).items()
        }
        return Edits(distances, np.flatnonzero(~kept), self._added(forest, kept))

    def _check_size(self, rows: int) -> None:
        """A chain's closure is quadratic in the rows that are left of it."""
        options = self.table.context.options
        for most, flag in (
            (options.max_nodes, "--max-nodes"),
            (options.max_cells // len(self.table.names), "--max-bytes"),
        ):
            if rows > most:
                raise LimitError(
                    f"{self.table.context.source}: the mended table would have {rows:,} rows, "
                    f"more than the limit of {most:,}; raise it with {flag}"
                )

    def _added(self, forest: Forest, kept: Mask) -> dict[int, pa.Array]:
        if not len(lacking := np.flatnonzero(self._lacking(forest, kept))):
            return {}
        filled = {*self.role.columns, *self.table.serial}
        if others := sorted(set(range(len(self.table.names))) - filled):
            cause = f"repair cannot fill in {self.table.heading(*others)} for their rows"
            raise self.table.context.error(f"pairs are missing, and {cause}")
        above, below = self._absent(forest, lacking, kept)
        added = {
            column: cells.numerals(measure.of(forest.depths[above], forest.depths[below]))
            for column, measure in self._distances.items()
        }
        for column, nodes in zip(self.columns, (above, below), strict=True):
            added[column] = arrow.take(self._ids, nodes)
        return dict(sorted(added.items()))

    def tree(self) -> Tree:
        """Nodes are in the order in which they first appear as descendants."""
        self.require_one_forest()
        tree = super().tree()
        if (names := self.names) is not None:
            rows = cells.rows_of(self._ids, self.table.text(self.columns[1]), -1)
            names = cells.where(rows < 0, "", arrow.take(names, np.maximum(rows, 0)))
        return with_text(tree, ids=self._ids, names=names)
