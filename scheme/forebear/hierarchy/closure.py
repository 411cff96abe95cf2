"""A closure table: a row for each pair of an ancestor and a descendant, perhaps with a distance."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask, earlier_holders
from forebear.hierarchy import libraries, naming
from forebear.hierarchy.forest import ROOT, Forest, sums_before
from forebear.hierarchy.holding import Edits, Fault, Holding, Links, flagged
from forebear.storage import cells, headings
from forebear.storage.context import SEVERAL_PARENTS, LimitError, shown
from forebear.storage.table import Table
from forebear.tree import Tree, with_text

_DISTANCE_WORDS = {"generations", "generation", "distance", "depth", "length", "level", "levels"}
_DISTANCE_WORDS |= {"hops", "dist", "lvl", "separation", "steps", "gap"}
_MOST_UNNAMED_COLUMNS = 5


def find(table: Table) -> Iterator[Closure]:
    options = table.context.options
    named, library = headings.closure_pair(table.names), libraries.of(table.names)
    if library.ancestor:
        above, below = (libraries.column(table.names, x) for x in (library.ancestor, library.id))
        named = above, below
    if options.ancestor:
        above = table.find(options.ancestor, "--ancestor")
        if not options.id and not named:
            raise table.context.error("--ancestor needs --id, the column of descendants")
        below = table.find(options.id, "--id") if options.id else named[1] if named else above
        if above == below:
            raise table.context.error("--id and --ancestor name the same column")
        yield Closure(table, above, below)
    elif named and not options.parent and not options.names_a_way:
        yield Closure(table, *named)


def find_by_values(table: Table) -> Iterator[Closure]:
    """Under other headings, such as parent and child, it needs distances or each node's own row.

    With neither it is a graph with several parents, and only with both may it have faults.
    """
    if len(table.names) > _MOST_UNNAMED_COLUMNS:
        return
    usable = [
        column
        for column, name in enumerate(table.names)
        if table.is_text(column) and not _is_distance(name) and not headings.is_measure(name)
    ]
    for above, below in itertools.permutations(usable, 2):
        heading, pair = table.names[above], (table.text(above), table.text(below))
        named = headings.parent_rank(heading) or "ancestor" in heading.lower()
        if headings.parent_rank(table.names[below]) or cells.are_distinct(pair[1]):
            continue
        if not named and cells.equal(*pair).sum() < max(3, len(pc.unique(pair[1]))):
            continue
        found = Closure(table, above, below)
        found.is_headed = False
        marked = found.is_reflexive or (bool(found.distances) and found.links.linked > 1)
        plain = named and found.is_reflexive and found.has_distances
        if not marked or not found.links.linked or (found.links.faults and not plain):
            continue
        # A chain's closure reads as well upside down, so headings must tell which way is up.
        if named or (found.forest.children.max() > 1 and found.forest.depths.max() > 1):
            yield found


def _is_distance(heading: str) -> bool:
    return not _DISTANCE_WORDS.isdisjoint(headings.words(heading))


class _Measure(NamedTuple):
    """What a column beside a pair holds: `start`, plus so many times the depth of each end."""

    values: Words
    above: int
    below: int
    start: int

    def of(self, above: Words, below: Words) -> Words:
        return self.start + self.above * above + self.below * below


class Closure(Holding):
    """Here rows are pairs: `links.parents` is of nodes, and `links.faults` of rows."""

    noun = "closure table"

    def __init__(self, table: Table, above: int, below: int) -> None:
        super().__init__(table, above, below)
        self._blank = cells.is_null(table.text(above)) | ~cells.filled(table.text(below))
        # A blank ancestor is taken as the node itself, as where a root has a NULL one.
        tops = cells.where(self._blank, table.text(below), table.text(above))
        encoded = pa.concat_arrays([table.text(below), tops]).dictionary_encode()
        self._ids = encoded.dictionary
        self._below, self._above = arrow.integers(encoded.indices).reshape(2, -1)
        self._own: Mask = self._above == self._below
        selves = np.unique(self._below[self._own & ~self._blank])
        self.is_reflexive = 2 * len(selves) > len(self._ids)
        self._twins = earlier_holders(self._keys(self._above, self._below), np.ones_like(self._own))
        given = table.context.options.depth
        first = [table.find(given, "--depth")] if given else []
        named = [
            column
            for column, name in enumerate(table.names)
            if _is_distance(name) and column not in (above, below, *first) and table.is_text(column)
        ]
        # By column. OMOP has two; they are the same in a tree.
        self.distances = {column: self._measure(column) for column in (*first, *named)}
        self.passed_over = [column for column in named if not self._is_borne_out(column)]
        for column in self.passed_over:
            del self.distances[column]

    @property
    def flags(self) -> str:
        return " ".join(map(self.table.flag, ("ancestor", "id"), self.columns))

    @functools.cached_property
    def id_column(self) -> int | None:
        return self.columns[1]

    def _keys(self, above: Words, below: Words) -> Words:
        return below * len(self._ids) + above

    def _id(self, node: int) -> str:
        return shown(self._ids[int(node)].as_py())

    def _measure(self, column: int) -> _Measure:
        """The distance; but OpenCart gives the ancestor's depth, and others the descendant's."""
        values, valid = cells.integers(self.table.text(column))
        own, others = self._own & valid & ~self._blank, ~self._own
        selves = np.full(len(self._ids), -1)
        selves[self._below[own]] = values[own]
        if self.is_reflexive and own.any() and np.ptp(values[own]) > 0:
            start = int(2 * np.count_nonzero(values[own] == 0) <= np.count_nonzero(self._tops))
            for ends, weights in (self._above, (1, 0)), (self._below, (0, 1)):
                if 2 * np.count_nonzero(others & (values == selves[ends])) > others.sum():
                    return _Measure(values, *weights, start)
        start = int(self.is_reflexive and 2 * np.count_nonzero(values[own] == 1) > own.sum())
        return _Measure(values, -1, 1, start)

    @functools.cached_property
    def _heights(self) -> Words:
        """How many ancestors the rows give each node."""
        rows = ~self._own & (self._twins < 0)
        return np.bincount(self._below[rows], minlength=len(self._ids))

    @property
    def _tops(self) -> Mask:
        found: Mask = self._heights == 0
        return found

    def _is_borne_out(self, column: int) -> bool:
        """Whether most rows have what the counts of their nodes' ancestors would give."""
        measure, rows = self.distances[column], ~self._blank
        if cells.is_unset(self.table.text(column)).all():
            return True
        fits = measure.values == measure.of(self._heights[self._above], self._heights[self._below])
        if measure.above < 0:
            # Where pairs are missing, the counts fall short; but each node has a parent.
            adjacent = np.unique(self._below[~self._own & (measure.values == measure.start + 1)])
            selves = fits[self._own & rows]
            if 2 * len(adjacent) >= (~self._tops).sum() and 2 * selves.sum() >= len(selves):
                return True
        return bool(2 * fits[rows].sum() >= rows.sum())

    @property
    def has_distances(self) -> bool:
        """Whether some row is at distance 1, from a node that has its own row too."""
        return bool(np.isin(self._below[self._direct], self._below[self._own]).any())

    @functools.cached_property
    def _direct(self) -> Mask:
        """The rows that claim to link a parent to its child."""
        for values, above, below, start in self.distances.values():
            if above and below:  # A distance.
                adjacent = values == start + 1
            elif above:  # The ancestor's depth.
                depths = np.zeros(len(self._ids), np.int64)
                depths[self._below[self._own]] = values[self._own]
                adjacent = values == depths[self._below] - 1
            else:
                continue
            found: Mask = adjacent & ~self._own & (self._twins < 0)
            return found
        return np.zeros_like(self._own)

    def _nearest(self) -> Words:
        """A node's parent is its ancestor at distance 1; or else the one with most ancestors."""
        rows = np.flatnonzero(~self._own & (self._twins < 0))
        above, below = self._above[rows], self._below[rows]
        order = np.lexsort((self._heights[above], self._direct[rows], below))
        last = order[np.append(below[order][1:] != below[order][:-1], True)[: len(order)]]
        parents = np.full(len(self._ids), ROOT)
        parents[below[last]] = above[last]
        return parents

    def read(self) -> Links:
        parents = self._nearest()
        forest = Forest(parents)
        faults = self.audit(forest)
        if faults and self.is_headed and not forest.cyclic.any():
            self._refuse_a_graph(forest)
        return Links(parents, faults)

    def _refuse_a_graph(self, forest: Forest) -> None:
        """The right closure of a graph has no fault. It is just not a tree's."""
        pairs = ~self._own & (self._twins < 0)
        steps = self._direct if self._direct.any() else pairs
        strays = np.flatnonzero(steps & ~self._true_pairs(forest))
        if len(strays) and (self.library.is_graph or self._is_closed(steps, pairs)):
            above, below = self._above[strays[0]], self._below[strays[0]]
            raise self.refusal(
                strays[0],
                f"{self._id(below)} is below both {self._id(forest.parents[below])} and "
                f"{self._id(above)}, and neither is below the other; {SEVERAL_PARENTS}",
            )

    def _is_closed(self, steps: Mask, pairs: Mask) -> bool:
        """Whether each step's lower node has a row for every ancestor of its upper one."""
        keys = np.sort(self._keys(self._above[pairs], self._below[pairs]))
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
        order = np.argsort(forest.parents, kind="stable")
        steps = np.empty(len(forest), np.int64)
        steps[order] = sums_before(forest.parents[order], forest.sizes[order]) + 1
        places = forest.summed_down(steps)
        offsets = places[self._below] - places[self._above]
        inside: Mask = (offsets >= 0) & (offsets < forest.sizes[self._above])
        return inside

    def _lacking(self, forest: Forest, kept: Mask) -> Mask:
        """The nodes that have too few rows."""
        counted = kept & (self.is_reflexive | ~self._own)
        held = np.bincount(self._below[counted], minlength=len(forest))
        return (held < forest.depths + self.is_reflexive) & forest.attached

    def _missing(self, forest: Forest, node: int, held: set[int]) -> Iterator[int]:
        above = node if self.is_reflexive else int(forest.parents[node])
        while above >= 0:
            if above not in held:
                yield above
            above = int(forest.parents[above])

    def audit(self, forest: Forest) -> list[Fault]:
        above, below = self._above, self._below
        first, second = self.columns
        true, fresh = self._true_pairs(forest), self._twins < 0
        judged = forest.attached[below] & fresh
        # A fault of a node, not of a row, is put on the first row that names it.
        home = np.unique(np.append(below, above), return_index=True)[1] % len(below)

        def of_nodes(nodes: Mask, what: str) -> list[Fault]:
            found = np.flatnonzero(nodes)
            at = dict(zip(home[found].tolist(), found.tolist(), strict=True))

            def reason(row: int) -> str:
                node = at[row]
                if what:
                    return f"{self._id(node)} {what}"
                absent = next(self._missing(forest, node, set(above[below == node].tolist())))
                return f"no row pairs {self._id(absent)} with its descendant {self._id(node)}"

            return [Fault(second, np.array(sorted(at)), reason)] if at else []

        faults = [
            *flagged(second, ~cells.filled(self.table.text(second)), lambda row: "the id is blank"),
            *flagged(
                second,
                ~fresh & ~self._blank,
                lambda row: f"the pair is also on {self.table.row_name(int(self._twins[row]))}",
            ),
            *of_nodes(forest.cyclic, "is its own ancestor, by a cycle"),
            *flagged(
                first,
                judged & ~true,
                lambda row: (
                    f"{self._id(above[row])} is not above {self._id(forest.parents[below[row]])}, "
                    f"the parent of {self._id(below[row])}; {SEVERAL_PARENTS}"
                ),
            ),
            *of_nodes(self._lacking(forest, true & fresh), ""),
        ]
        judged &= true & ~self._blank
        return faults + self.differences(self._right_distances(forest), judged)

    def _right_distances(self, forest: Forest) -> dict[int, pa.Array]:
        above, below = forest.depths[self._above], forest.depths[self._below]
        return {
            column: self.renumbered(column, measure.of(above, below))
            for column, measure in self.distances.items()
        }

    def rebuilt(self, forest: Forest) -> Edits:
        """The rows at distance 1 are the parent column."""
        if not self._direct.any():
            if any(fault.column not in self.distances for fault in self.links.faults):
                self.require_sound("; with no distances, nothing says which rows are right")
            return Edits(self._right_distances(forest))
        claims = np.bincount(self._below[self._direct], minlength=len(forest))
        unsure = (claims != (forest.parents >= 0)) | ~forest.attached
        for row in np.flatnonzero(unsure[self._below] | ~cells.filled(self._ids)[self._below])[:1]:
            raise self.refusal(
                row,
                f"{self._id(self._below[row])} has no one parent at distance 1 that leads to a "
                "root, and repair does not invent one",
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

    def _added(self, forest: Forest, kept: Mask) -> list[dict[int, str]]:
        lacking = self._lacking(forest, kept)
        filled = {*self.columns, *self.distances, *self.table.serial}
        if lacking.any() and (others := sorted(set(range(len(self.table.names))) - filled)):
            raise self.table.context.error(
                f"pairs are missing, and repair cannot fill in {self.table.heading(*others)} "
                "for their rows"
            )
        held: dict[int, set[int]] = {node: set() for node in np.flatnonzero(lacking).tolist()}
        for row in np.flatnonzero(kept & lacking[self._below]):
            held[int(self._below[row])].add(int(self._above[row]))
        ids, depths, added = self._ids.to_pylist(), forest.depths.tolist(), []
        for node, present in held.items():
            for above in self._missing(forest, node, present):
                cell = dict(zip(self.columns, (ids[above], ids[node]), strict=True))
                for column, measure in self.distances.items():
                    cell[column] = str(measure.of(depths[above], depths[node]))
                added.append(cell)
        return added

    def tree(self) -> Tree:
        """Nodes are in the order in which they first appear as descendants."""
        self.require_sound(f" ({self}); `forebear audit` lists every fault")
        self.table.context.notices.append(str(self))
        names = None
        if self.table.context.options.name:
            name = naming.name_column(self.table, ())[0]
            assert name is not None
            rows = cells.rows_of(self._ids, self.table.text(self.columns[1]), -1)
            names = cells.where(
                rows < 0, "", arrow.take(self.table.text(name), np.maximum(rows, 0))
            )
        return with_text(Tree(self.links.parents), ids=self._ids, names=names)
