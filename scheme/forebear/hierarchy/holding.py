"""The interface behind which each way of holding a hierarchy reads, audits and rebuilds it."""

from __future__ import annotations

import abc
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear.arrays import Words
from forebear.comparing.findings import Mask, Rows
from forebear.errors import ForebearError
from forebear.hierarchy import libraries, naming
from forebear.hierarchy.forest import LOST, Forest
from forebear.storage import cells
from forebear.storage.context import shown
from forebear.storage.table import Table
from forebear.tree import Tree, with_text


class Fault(NamedTuple):
    """Rows that are wrong in one column in one way, and how to say why for one of them."""

    column: int
    rows: Rows
    reason: Callable[[int], str]


def flagged(column: int, mask: Mask, reason: Callable[[int], str]) -> list[Fault]:
    return [Fault(column, np.flatnonzero(mask), reason)] if mask.any() else []


class Links(NamedTuple):
    """Each row's parent row, ROOT or LOST; and what keeps the rows from being a forest."""

    parents: Words
    faults: list[Fault]

    def agreement(self, known: Forest) -> float:
        """The share of the known links that these have too."""
        same = self.parents[known.is_child] == known.parents[known.is_child]
        return float(same.mean()) if len(same) else 1.0

    @property
    def linked(self) -> int:
        return int(np.count_nonzero(self.parents >= 0))

    @property
    def faulty(self) -> int:
        return sum(len(fault.rows) for fault in self.faults)


class Support(NamedTuple):
    """Of the rows that could show whether a column follows the tree, how many do."""

    following: int
    telling: int

    @classmethod
    def of(cls, telling: Mask, *ways: Mask) -> Support:
        """By whichever way of following the most rows have."""
        return cls(max(int((way & telling).sum()) for way in ways), int(telling.sum()))

    def reaches(self, share: float) -> bool:
        return self.following >= share * self.telling > 0


@dataclass(frozen=True)
class Edits:
    """New text for whole columns, by position. Only a closure table loses or gains rows."""

    cells: Mapping[int, pa.Array] = field(default_factory=dict)
    dropped: Rows = field(default_factory=lambda: np.empty(0, np.intp))
    added: Sequence[Mapping[int, str]] = ()
    # Table of paths or names, which are text even where they look like numbers.
    texts: Sequence[int] = ()
    id_column: int | None = None
    # The columns from which the tree was read.
    reference: tuple[int, ...] = ()


class Derived(abc.ABC):
    """Table whose cells follow from the tree."""

    noun: str

    def __init__(self, table: Table, *columns: int) -> None:
        self.table, self.columns = table, columns
        self.library = libraries.of(table.names)

    def __str__(self) -> str:
        return f"{self.noun} {self.table.heading(*self.columns)}"

    @property
    def heading(self) -> str:
        return self.table.names[self.columns[0]]

    @property
    def is_empty(self) -> bool:
        """Whether it was never filled in: every cell is blank, or 0."""
        return bool(cells.is_unset(self.table.text(self.columns[0])).all())

    @abc.abstractmethod
    def support(self, forest: Forest) -> Support:
        """Link by link: a subtree that was moved is stale throughout, but breaks only one link."""

    @abc.abstractmethod
    def rebuilt(self, forest: Forest) -> Edits:
        """The columns as they should be, in their own conventions. Right cells stay as they are."""

    def audit(self, forest: Forest) -> list[Fault]:
        return self.differences(self.rebuilt(forest).cells, forest.attached)

    def differences(self, expected: Mapping[int, pa.Array], judged: Mask) -> list[Fault]:
        def of(column: int, right: pa.Array) -> list[Fault]:
            stored = self.table.text(column)
            return flagged(
                column,
                judged & ~cells.equal(stored, right),
                lambda row: f"{self.says(column, row)}, but should be {cells.quoted(right, row)}",
            )

        return [fault for column, right in expected.items() for fault in of(column, right)]

    def says(self, column: int, row: int) -> str:
        return f"{self.table.heading(column)} is {cells.quoted(self.table.text(column), row)}"

    def renumbered(self, column: int, numbers: Words) -> pa.Array:
        """The column with those numbers. A cell that means its number keeps its spelling."""
        stored = self.table.text(column)
        values, valid = cells.integers(stored)
        return cells.where(valid & (values == numbers), stored, cells.numerals(numbers))

    def refusal(self, row: int, cause: str) -> ForebearError:
        return self.table.context.error(cause, self.table.row_name(int(row)))


class Holding(Derived):
    """Table from which the tree can be read."""

    # False if they need the order of the rows too, and so say little beside other columns.
    stands_alone = True
    # Whether a flag names these columns; and whether that, or else their headings, gave their role.
    is_given = False
    is_headed = True

    @property
    @abc.abstractmethod
    def flags(self) -> str:
        """What a user would type to choose this."""

    @abc.abstractmethod
    def read(self) -> Links:
        """What these columns say, by themselves."""

    @functools.cached_property
    def links(self) -> Links:
        return self.read()

    @functools.cached_property
    def forest(self) -> Forest:
        return Forest(self.links.parents)

    def support(self, forest: Forest) -> Support:
        return Support.of(forest.is_child, self.links.parents == forest.parents)

    @property
    def rows_are_not_nodes(self) -> bool:
        """Whether the rows only mention nodes, as a list of leaves' paths does."""
        return False

    @functools.cached_property
    def id_column(self) -> int | None:
        return naming.id_column(self.table, self.columns)

    def node(self, row: int) -> str:
        """A row's id, for a message."""
        if self.id_column is None:
            return f"the node on {self.table.row_name(int(row))}"
        return shown(self.table.text(self.id_column)[int(row)].as_py())

    def require_sound(self, advice: str = "") -> None:
        if faults := self.links.faults:
            first = min(faults, key=lambda fault: fault.rows[0])
            row = int(first.rows[0])
            raise self.refusal(row, first.reason(row) + advice)

    def tree(self) -> Tree:
        """One node for each row, in order; then any that the rows imply."""
        self.require_sound(f" ({self}); `forebear audit` lists every fault")
        assert LOST not in self.links.parents
        ids = None if self.id_column is None else naming.ids(self.table, self.id_column)
        return with_text(Tree(self.links.parents), ids=ids, names=self.announce())

    def announce(self) -> pa.Array | None:
        """Say which columns were chosen, and return the names."""
        taken = self.columns if self.id_column is None else (*self.columns, self.id_column)
        name, remark = naming.name_column(self.table, taken)
        parts = (
            [] if self.id_column is None else [f"id column {self.table.heading(self.id_column)}"]
        )
        parts.append(str(self))
        if name is not None:
            parts.append(f"name column {self.table.heading(name)}")
        self.table.context.notices.append(", ".join(parts) + remark)
        return None if name is None else self.table.text(name)
