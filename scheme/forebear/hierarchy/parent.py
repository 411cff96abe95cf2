"""A parent column, and the id column that it points to."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.hierarchy import libraries, naming
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.guessing import Pair, Values, is_credible, is_orderly
from forebear.hierarchy.holding import Edits, Holding, Links, flagged
from forebear.hierarchy.link import is_root_marker, link, parent_rows
from forebear.storage import cells, headings
from forebear.storage.context import Context, counted, listed, shown
from forebear.storage.table import Table
from forebear.tree import Tree, with_text

# Values alone are weak evidence, and comparing them takes time quadratic in the columns.
_MOST_UNNAMED_COLUMNS = 300
_MOST_TRIALS = 64
H = TypeVar("H", bound=Holding)


class NoHierarchyError(ForebearError):
    """Nothing in the table looks like a hierarchy."""


class Parents(Holding):
    def __init__(self, table: Table, pair: Pair) -> None:
        super().__init__(table, *pair)
        self.pair = pair
        self.doubts: list[str] = []
        self._trial = Context(table.context.source, table.context.options)

    def __str__(self) -> str:
        return "id column {}, parent column {}".format(*map(self.table.heading, self.pair))

    @property
    def flags(self) -> str:
        return " ".join(map(self.table.flag, ("id", "parent"), self.pair))

    @property
    def rank(self) -> int:
        """How plainly the heading says that these are parents, from 0 to 4; 5 if the user did."""
        given = self.table.context.options.parent or self.table.is_label_table
        return 5 if given else _ranks(self.table.names)[self.pair.parent]

    @functools.cached_property
    def id_column(self) -> int | None:
        return self.pair.id

    @functools.cached_property
    def _texts(self) -> tuple[pa.Array, pa.Array]:
        """The ids and the parents, with any root that a list of edges implies."""
        ids, parents = map(self.table.text, self.pair)
        if headings.is_child(self.table.names[self.pair.id]):
            unlisted = pc.unique(parents.filter(pc.invert(pc.is_in(parents, ids))))
            rootless = not pc.any(pc.equal(ids, parents)).as_py()
            if len(unlisted) == 1 and rootless and not is_root_marker(unlisted)[0]:
                self._trial.notices.append(
                    f"{shown(unlisted[0].as_py())} is only ever a parent, so it is added as "
                    "the root"
                )
                return pa.concat_arrays([ids, unlisted]), pa.concat_arrays([parents, unlisted])
        return ids, parents

    @property
    def implies_a_root(self) -> bool:
        return len(self._texts[0]) > len(self.table)

    @functools.cached_property
    def _rows(self) -> tuple[Words, Words]:
        own, parents = parent_rows(*self._texts, self._trial)
        count = len(self.table)
        return own[:count], np.where(parents < count, parents, ROOT)[:count]

    @property
    def targets(self) -> Words:
        """The row that each cell points to, which for a root may be its own."""
        return self._rows[1]

    @functools.cached_property
    def forest(self) -> Forest:
        return Forest(np.where(self.targets == np.arange(len(self.table)), ROOT, self.targets))

    def read(self) -> Links:
        (ids, parents), (first, targets), forest = self._texts, self._rows, self.forest
        blank = ~cells.filled(ids)[: len(first)]

        def cycle(row: int) -> str:
            chain = [row]
            while len(chain) < 9 and (len(chain) == 1 or chain[-1] != row):
                chain.append(int(targets[chain[-1]]))
            more = "" if chain[-1] == row else " -> ..."
            return f"its own ancestor, by the cycle {' -> '.join(map(self.node, chain))}{more}"

        faults = [
            *flagged(self.pair.id, blank, lambda row: "the id is blank"),
            *flagged(
                self.pair.id,
                ~blank & (first != np.arange(len(first))),
                lambda row: f"the id is repeated; it is first on {self.table.row_name(first[row])}",
            ),
            *flagged(
                self.pair.parent,
                targets == LOST,
                lambda row: f"orphan: its parent {cells.quoted(parents, row)} is missing",
            ),
            *flagged(self.pair.parent, forest.cyclic, cycle),
        ]
        return Links(np.where(forest.cyclic | (targets == LOST), LOST, forest.parents), faults)

    def rebuilt(self, forest: Forest) -> Edits:
        """The others are rebuilt from this one, which is never changed."""
        return Edits()

    @functools.cached_property
    def outcome(self) -> Tree | ForebearError:
        try:
            return link(*self._texts, None, self._trial, self.table.row_name)
        except ForebearError as error:
            return error

    def tree(self) -> Tree:
        if isinstance(self.outcome, ForebearError):
            advice = "" if self.rank else "; choose others with --id and --parent"
            raise ForebearError(f"{self.outcome} ({self}){advice}")
        if (names := self.announce()) is None:
            return self.outcome
        if self.implies_a_root:
            names = pa.concat_arrays([names, arrow.from_strings([""])])
        return with_text(self.outcome, names=names)

    def announce(self) -> pa.Array | None:
        table, options = self.table, self.table.context.options
        name, remark = naming.name_column(table, self.pair)
        if not options.id or not options.parent or (name is not None and not options.name):
            named = "" if name is None else f", name column {table.heading(name)}"
            table.context.notices.append(f"{self}{named}{remark}")
        if not self.rank:
            table.context.warn(
                f"that {table.heading(self.pair.parent)} holds parents is a guess from its values; "
                f"confirm it with {self.flags}"
            )
        ours, theirs = (table.names[column] for column in self.pair)
        if headings.is_measure(ours) and not headings.is_measure(theirs) and not options.id:
            table.context.warn(
                f"that {table.heading(self.pair.id)} holds the ids is a guess from its values; "
                "if others do, such as a pandas index, give --id"
            )
        for doubt in self.doubts:
            table.context.warn(doubt)
        table.context.notices.extend(self._trial.notices)
        return None if name is None else table.text(name)


def find(table: Table) -> Parents | None:
    """The column that the user or a heading calls the parent, even if it is broken."""
    options, names = table.context.options, table.names
    if table.is_label_table:
        options = dataclasses.replace(
            options, id=options.id or "id", parent=options.parent or "parent"
        )
    everything = ids = list(range(len(names)))
    if options.id:
        ids = [table.find(options.id, "--id")]
    elif (library := libraries.of(names)).id and not options.parent:
        ids = [libraries.column(names, library.id)]
    if options.parent:
        column = table.find(options.parent, "--parent")
        if ids == [column] and options.id:
            raise table.context.error("--id and --parent name the same column")
        if (found := _best(table, ids, [column], given=True)) is None:
            raise undecided(table, "no column's values are another's ids")
        return found
    # A broken `parent` column is an error to report, not a reason to try `manager`.
    ranks = [
        rank * (not headings.counts_things(name))
        for name, rank in zip(names, _ranks(names), strict=True)
    ]
    named = [column for column in everything if ranks[column] >= (3 if 4 in ranks else 1)]
    if (found := _best(table, ids, named, given=False)) is None:
        return None
    for column in everything:
        if ranks[column] > 1 and column not in found.pair and _is_much_fuller(column, found):
            rival = _best(table, ids, [column], given=False)
            if rival is not None and isinstance(rival.outcome, Tree):
                found = fuller(found, rival, equals=ranks[column] > 2 or found.rank < 3)
    return found


@functools.lru_cache(maxsize=64)
def _ranks(names: tuple[str, ...]) -> list[int]:
    """How plainly each heading says "parent". Among processes, `pid` is the id."""
    library = libraries.of(names)
    ranks = list(map(headings.parent_rank, names))
    if library.id:
        ranks[libraries.column(names, library.id)] = 0
    others = (name for name in names if not library.maintains(name))
    if library.parent and all(headings.parent_rank(name) < 3 for name in others):
        ranks[libraries.column(names, library.parent)] = 4
    return ranks


def _is_much_fuller(column: int, than: Parents) -> bool:
    table = than.table
    if not table.is_text(column):
        return False
    ours, theirs = (
        np.count_nonzero(~is_root_marker(table.text(i))) for i in (than.pair[1], column)
    )
    return bool(theirs > ours)


def fuller(parents: Parents, rival: H, *, equals: bool) -> Parents | H:
    """An empty or sparse parent column never beats a full one silently."""
    if parents.links.faults or rival.links.faults or parents.rank == 5:
        return parents
    ours, theirs = parents.links.linked, rival.links.linked
    if theirs <= ours:
        return parents
    table = parents.table
    sparse = f"{table.heading(parents.pair.parent)} gives {counted(ours, 'row')} a parent"
    within = rival.links.agreement(parents.forest) == 1
    if within and (not ours or (equals and 2 * ours <= theirs)):
        table.context.warn(f"{sparse}, so it is passed over; to use it, give {parents.flags}")
        return rival
    if equals and 2 * ours <= theirs:
        raise ambiguous(parents, rival)
    table.context.warn(f"{sparse}, but {rival.flags} would give {theirs:,}")
    return parents


def _best(table: Table, ids: list[int], named: list[int], *, given: bool) -> Parents | None:
    """The pair that the evidence favours. Headings outrank values that merely fit."""
    names = table.names
    if len(ids) * len(named) > _MOST_UNNAMED_COLUMNS**2:
        raise undecided(table, "too many pairs of columns could be")

    def rank(pair: Pair) -> tuple[int, int, int]:
        parent = names[pair.parent]
        strength = _ranks(names)[pair.parent]
        return (strength + 1) // 2, headings.id_rank(names[pair.id], parent), strength

    values = Values(table, named)
    pairs = sorted(_pairs(ids, named), key=rank, reverse=True)
    if len(pairs) == 1:
        return Parents(table, pairs[0])
    for (_, id_rank, _), equals in itertools.groupby(pairs, key=rank):
        # With no links at all, only a heading can vouch for the ids.
        if fitting := [pair for pair in equals if values.fit(pair, unlinked=id_rank > 0)]:
            linked = [pair for pair in fitting if values.fit(pair, unlinked=False)]
            found = _only([Parents(table, pair) for pair in linked or fitting])
            rivals = [pair for pair in pairs if _competes(table, pair, found.pair)]
            fitting = [pair for pair in rivals if values.fit(pair, unlinked=False)]
            if fitting and isinstance(found.outcome, Tree):
                _only([found, *(Parents(table, pair) for pair in fitting)])
            if id_rank in (2, 3) and isinstance(found.outcome, Tree):
                _mention_unnamed_ids(found, values)
            return found
    if pairs and rank(pairs[0])[1] and (given or rank(pairs[0])[2] > 1):
        return Parents(table, pairs[0])
    return None


def _mention_unnamed_ids(found: Parents, values: Values) -> None:
    """Beside `id`, a `badge` may be what `reports_to` refers to, or may fit by chance."""
    table = found.table
    if table.context.options.id or len(table.names) > _MOST_TRIALS:
        return
    for column, name in enumerate(table.names):
        if column in found.pair or not name or headings.is_measure(name) or headings.id_rank(name):
            continue
        other = Parents(table, Pair(column, found.pair.parent))
        fits = values.fit(other.pair, unlinked=False)
        if fits and isinstance(other.outcome, Tree) and other.links.agreement(found.forest) < 1:
            found.doubts.append(f"{other.flags} would give another tree")


def _competes(table: Table, pair: Pair, chosen: Pair) -> bool:
    """Whether another column could as well be the ids, as `employee_id` could beside `id`."""
    if pair.parent != chosen.parent or pair.id == chosen.id:
        return False
    ours, theirs, parent = (table.names[column] for column in (chosen.id, *pair))
    if headings.numbers_trees(theirs) or any(pair.id in e[:2] for e in headings.ends(table.names)):
        return False
    if headings.id_rank(ours, parent) < 4:
        return headings.id_rank(theirs, parent) > 0
    # `parent_code` settles on `code`, but `parent_id` fits `category_id` as well as `id`.
    return headings.words(ours) == ["id"] and "id" in headings.words(theirs)


def guess(table: Table) -> Parents | None:
    """By values alone: for a table that holds its hierarchy in no other way."""
    names, given = table.names, table.context.options.id
    if len(names) > _MOST_UNNAMED_COLUMNS:
        return None
    plain = [column for column, name in enumerate(names) if not headings.is_measure(name)]
    values = Values(table, plain)
    fitting = [
        Parents(table, pair)
        for pair in _pairs([table.find(given, "--id")] if given else plain, plain)
        if not headings.names_another_thing(names[pair.parent], names[pair.id])
        and values.fit(pair, unlinked=False)
    ]
    if len(fitting) > _MOST_TRIALS:
        raise undecided(table, "too many pairs of columns could be")
    # A broken guess is no more than a column of numbers, unless there is nothing else.
    sound = [each for each in fitting if isinstance(each.outcome, Tree)]
    tried = sound or (fitting if len(names) == 2 else [])
    if not (credible := [each for each in tried if is_credible(table, each.pair, each.targets)]):
        for each in sound:
            if is_orderly(table, each.pair, each.targets):
                raise undecided(table, f"{each.flags} would give a tree, but perhaps by chance")
        return None
    keyed = [each for each in credible if headings.id_rank(names[each.pair.id])]
    return _only(keyed or credible)


def beside(holding: Holding) -> Parents | None:
    """Under any heading, a column that gives most rows the parent that `holding` does."""
    table, forest, id = holding.table, holding.forest, holding.id_column
    if id is None or len(table.names) > _MOST_UNNAMED_COLUMNS:
        return None
    rows = cells.spread(np.flatnonzero(forest.is_child))
    above = arrow.take(table.text(id), forest.parents[rows])
    for column, name in enumerate(table.names):
        if column in (id, *holding.columns) or headings.is_measure(name):
            continue
        if not table.is_text(column) or headings.numbers_trees(name):
            continue
        same = cells.equal(cells.without_point_zero(arrow.take(table.text(column), rows)), above)
        if 2 * same.sum() > len(rows) and len(np.unique(forest.parents[rows[same]])) > 1:
            found = Parents(table, Pair(id, column))
            if 2 * found.forest.is_root[forest.is_root].sum() >= forest.is_root.sum():
                return found
    return None


def _pairs(ids: list[int], parents: list[int]) -> list[Pair]:
    return [Pair(*both) for both in itertools.product(ids, parents) if both[0] != both[1]]


def _only(candidates: list[Parents]) -> Parents:
    """The first that gives a tree, if none gives another; or else the first."""
    if len(candidates) == 1:
        return candidates[0]
    if len(candidates) > _MOST_TRIALS:
        raise undecided(candidates[0].table, "too many pairs of columns could be")
    trees: Iterator[tuple[Parents, Tree]] = (
        (each, each.outcome) for each in candidates if isinstance(each.outcome, Tree)
    )
    for first, tree in trees:
        for other, different in trees:
            if not np.array_equal(tree.parents, different.parents):
                raise ambiguous(first, other)
        return first
    return candidates[0]


def ambiguous(first: Holding, second: Holding) -> ForebearError:
    return first.table.context.error(
        f"the columns are ambiguous: {first.flags} gives one tree and {second.flags} another; "
        "choose with those flags"
    )


def undecided(table: Table, why: str) -> NoHierarchyError:
    if len(table.names) == 1:
        cause = (
            f"there is one column, {listed(table.names)}, but ids and parents need two; "
            "give --separator if cells are not split, or --format paths for a list of paths"
        )
    else:
        cause = (
            f"cannot tell which of {listed(table.names)} hold a hierarchy: {why}; name them with "
            "--id and --parent, or with --path, --left and --right, --ancestor, --levels or --depth"
        )
    return NoHierarchyError(*table.context.error(cause).args)
