"""The interface through which each encoding is read, audited and rebuilt."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from forebear.arrays import Mask, Rows, Words
from forebear.comparing.findings import Fault, flagged
from forebear.hierarchy.forest import Forest
from forebear.hierarchy.spec import Keywords, Origin, Role, Spec
from forebear.storage import cells
from forebear.storage.table import Table
from forebear.tree import Tree, with_text


def rows_with(faults: list[Fault], count: int) -> Mask:
    found = np.zeros(count, np.bool_)
    for fault in faults:
        found[fault.rows] = True
    return found


def refuse(table: Table, faults: list[Fault], advice: str = "") -> None:
    """Raise the first of the faults, if there is one."""
    if faults:
        first = min(faults, key=lambda fault: fault.rows[0])
        row = int(first.rows[0])
        raise table.context.error(first.reason(row) + advice, table.row_name(row))


class Links(NamedTuple):
    """Each row's parent row, ROOT or LOST; and what keeps the rows from being a forest."""

    parents: Words
    faults: list[Fault]

    @property
    def linked(self) -> int:
        return int(np.count_nonzero(self.parents >= 0))

    @property
    def give_a_tree(self) -> bool:
        return self.linked > 0 and not self.faults

    @property
    def faulty(self) -> int:
        return sum(len(fault.rows) for fault in self.faults)


@dataclass(frozen=True)
class Edits:
    """New text for whole columns, by position. Only a closure table loses or gains rows."""

    cells: Mapping[int, pa.Array] = field(default_factory=dict)
    dropped: Rows = field(default_factory=lambda: np.empty(0, np.intp))
    added: dict[int, pa.Array] = field(default_factory=dict)


class Encoding:
    """The columns of one role, under one convention: the words that --convention takes.

    `known` is the tree that they should follow, if other columns give it.
    """

    # For messages, such as "depths" and "a depth".
    noun: str
    singular: str
    # Whether a stale column can look healthy under this convention, so that it must be declared.
    must_be_declared = False
    # Whether its cells are text even where they look like numbers.
    is_text = False
    # False if it needs the order of the rows too, or cannot be read at all.
    can_hold_a_tree = False
    # Whether columns that give a tree can be wrong all the same.
    has_rules_of_its_own = False
    # False if a row is a pair of nodes.
    has_a_row_per_node = True
    # Whether the faults of `links` include those of the ids.
    links_check_ids = False
    # Whether every cell changes by the same amount when a root is put above all, or taken away.
    shifts_with_the_top = False

    def __init__(
        self, table: Table, spec: Spec, role: Role, known: Forest | None, *convention: str
    ) -> None:
        self.table, self.spec, self.role, self.known = table, spec, role, known
        self.columns, self.id_column, self.convention = role.columns, spec.id, convention
        # The first of the columns, which for most encodings is the only one.
        self.column, self.text = role.columns[0], table.text(role.columns[0])
        self.faults = functools.cache(self.audit)
        self.prepare()

    def prepare(self) -> None:
        """Parse the cells."""

    def variants(self) -> Sequence[Encoding]:
        """These columns under each convention that they might follow, the likeliest first."""
        return [self]

    def under(self, *convention: str) -> Self:
        return type(self)(self.table, self.spec, self.role, self.known, *convention)

    def __str__(self) -> str:
        return f"{self.noun} {self.table.heading(*self.columns)}"

    @property
    def keywords(self) -> Keywords:
        """The options that declare the role."""
        return self.role.keywords(self.table)

    @property
    def used_columns(self) -> tuple[int, ...]:
        """Its own, and those that its cells are made from."""
        return self.columns

    def columns_with(self, others: Sequence[Encoding]) -> set[int]:
        """Every column that these and the others use, and the ids."""
        used = {column for each in (self, *others) for column in each.used_columns}
        return used if self.id_column is None else {*used, self.id_column}

    # Reading the tree from these columns.

    def read(self) -> Links:
        """What these columns say, by themselves."""
        raise NotImplementedError

    @functools.cached_property
    def links(self) -> Links:
        return self.read()

    @functools.cached_property
    def forest(self) -> Forest:
        return Forest(self.links.parents)

    def holds_a_tree(self) -> bool:
        """With no parent column, whether the tree is to be read from here, even if it is broken."""
        return self.role.origin >= Origin.PRESET

    def disputed_roots(self, stale: Mask) -> list[Fault]:
        """Faults that show only because other columns are stale in the same rows."""
        return []

    @property
    def only_mentions_nodes(self) -> bool:
        """Whether the rows are not the nodes, as in a list of leaves' paths."""
        return False

    @property
    def missing_top(self) -> str | None:
        """What every orphan hangs from, if that could be a root marker."""
        return None

    def require_one_forest(self) -> None:
        """Refuse a table that may be healthy, but holds something else, such as a graph."""

    def tree(self) -> Tree:
        """One node for each row, in order; then any that the rows imply."""
        refuse(self.table, self.links.faults, f" ({self}); `forebear audit` lists every fault")
        refuse(self.table, self.id_faults())
        ids = None if self.id_column is None else self.table.text(self.id_column)
        return with_text(self.forest.tree, ids=ids, names=self.names)

    @property
    def names(self) -> pa.Array | None:
        return None if self.spec.name is None else self.table.text(self.spec.name)

    def id_faults(self) -> list[Fault]:
        if (column := self.id_column) is None or self.links_check_ids:
            return []
        ids = self.table.text(column)
        blank = ~cells.filled(ids)
        return flagged(column, blank, lambda row: "the id is blank") + self.repeats(
            column, ids, ~blank, lambda row: f"id {self.node(row)} is repeated; it is first on"
        )

    # Judging these columns by a tree, and rebuilding them from it.

    def rebuilt(self, forest: Forest) -> Edits:
        """The columns as they should be. Right cells stay as they are."""
        return Edits()

    def audit(self, forest: Forest) -> list[Fault]:
        """Call `faults`, which remembers the result."""
        return self.differences(self.rebuilt(forest).cells, forest.attached)

    def holds(self, forest: Forest) -> Mask:
        """Link by link: a subtree that was moved is stale throughout, but breaks only one link."""
        same: Mask = self.links.parents == forest.parents
        return same

    @functools.cached_property
    def unset(self) -> Mask:
        """The rows that were never filled in."""
        return cells.is_unset(self.text)

    def is_certain(self, forest: Forest) -> bool:
        """Whether the columns are known to follow the tree, however wrong they are."""
        return self.role.origin >= Origin.PRESET

    def is_likely(self, forest: Forest) -> bool:
        """Whether they are right in at least half of their links."""
        return mostly(self.holds(forest), forest.is_child & ~self.unset)

    # For messages.

    def differences(self, expected: Mapping[int, pa.Array], judged: Mask) -> list[Fault]:
        def of(column: int, right: pa.Array) -> list[Fault]:
            rows = judged & ~cells.equal(self.table.text(column), right)
            return self.wrong_in(column, rows, lambda x: f"but should be {cells.quoted(right, x)}")

        return [fault for column, right in expected.items() for fault in of(column, right)]

    def repeats(
        self, column: int, texts: pa.Array, judged: Mask, start: Callable[[int], str] | None = None
    ) -> list[Fault]:
        """The rows that have an earlier row's text."""
        first = cells.firsts(texts)
        say = start or (lambda row: f"{self.says(column, row)}, as it is on")
        return flagged(
            column,
            judged & (first != np.arange(len(first))),
            lambda row: f"{say(row)} {self.table.row_name(int(first[row]))}",
        )

    def wrong(self, rows: Mask, why: str = "", start: str = "") -> list[Fault]:
        """Those rows' cells in the first column, each quoted before `why`."""
        return flagged(self.column, rows, lambda row: start + self.says(self.column, row) + why)

    def wrong_in(self, column: int, rows: Mask, why: Callable[[int], str]) -> list[Fault]:
        return flagged(column, rows, lambda row: f"{self.says(column, row)}, {why(row)}")

    def says(self, column: int, row: int) -> str:
        return f"{self.table.heading(column)} is {cells.quoted(self.table.text(column), row)}"

    def node(self, row: int) -> str:
        if self.id_column is None:
            return f"the node on {self.table.row_name(int(row))}"
        return cells.quoted(self.table.text(self.id_column), row)

    def refuse_any(self, rows: Mask, cause: Callable[[int], str]) -> None:
        refuse(self.table, flagged(self.column, rows, cause))

    def renumbered(self, column: int, numbers: Words) -> pa.Array:
        """The column with those numbers. A cell that means its number keeps its spelling."""
        values, valid = self.table.integers(column)
        stored = self.table.text(column)
        return cells.where(valid & (values == numbers), stored, cells.numerals(numbers))


def mostly(holds: Mask, among: Mask) -> bool:
    """Whether it holds for at least half of those rows, of which there are some."""
    return bool(2 * np.count_nonzero(holds & among) >= np.count_nonzero(among) > 0)
