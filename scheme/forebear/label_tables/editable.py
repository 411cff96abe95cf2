"""Read and check an editable label table, and work out how an update differs from it."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Nodes, Words
from forebear.codec import Codec
from forebear.errors import ForebearError
from forebear.hierarchy.link import link
from forebear.label_tables.lookup import LabelTable
from forebear.label_tables.writing import as_integers, label_rows
from forebear.labeling import label_with_room
from forebear.storage import label_columns
from forebear.storage.context import shown
from forebear.storage.label_cells import format_of, is_plain_integer
from forebear.storage.table import Table
from forebear.tree import Tree, id_column, name_column, with_text
from forebear.updating.labels import StaleError, Version, checked_version, is_editable
from forebear.updating.matching import Tally, old_numbers

_AFRESH = "`forebear label FILE --editable`, which changes every label"


@dataclass(frozen=True, eq=False)
class Stored:
    tree: Tree
    codec: Codec
    version: Version
    integer_ids: bool
    other_columns: list[str]
    parent_cells: pa.Array

    @classmethod
    def of(cls, columns: Table) -> Stored:
        """Refuse a table that is not editable, or whose labels are not those of its own tree."""
        table, error = LabelTable(columns), columns.context.error
        if not is_editable(table.codec):
            raise error(
                f"the table is not editable: its codec, {table.codec}, leaves no room for edits; "
                f"make one that is with {_AFRESH} this once"
            )
        damaged = f"restore it from a copy, or start again with {_AFRESH}"
        try:
            parents = columns.text("parent")
            tree = link(table.ids, parents, table.names, columns.context, columns.row_name)
            version = checked_version(tree, table.codec, table.labels())
        except StaleError:
            raise error(
                "the table is damaged: its labels do not agree with its parent column, and "
                f"`forebear audit` shows where. Edits belong in FILE; {damaged}"
            ) from None
        except ForebearError as cause:
            raise ForebearError(f"{cause}. The table is damaged: {damaged}") from None
        ours = (*label_columns.ALL, label_columns.VERSION)
        others = [name for name in columns.names if name not in ours]
        integer_ids = format_of(columns) == label_columns.INTEGER_IDS
        return cls(tree, table.codec, version, integer_ids, others, parents)


class Update:
    """A stored table, brought up to a new version of its tree. Rows are in that version's order."""

    def __init__(self, old: Stored, tree: Tree) -> None:
        if old.integer_ids:
            _require_integers(id_column(tree))
        self.old = old
        self.numbers: Nodes = old_numbers(old.tree, tree)
        labeling = label_with_room(tree, old.codec, (old.version, self.numbers))
        self.labels = labeling.labels
        self.tally = Tally.of(old.version.labels, self.labels, self.numbers)
        if name_column(tree) is None and (names := name_column(old.tree)) is not None:
            # A file with no names says nothing of them, so those in the table stay.
            names = pa.concat_arrays([names, arrow.from_strings([""])])
            with_text(tree, names=arrow.take(names, self.numbers % len(names)))
        self._tree = tree
        self.rows = label_rows(tree, labeling, integer_ids=old.integer_ids)

    @functools.cached_property
    def removed(self) -> Words:
        """Rows of the old table."""
        gone = np.ones(len(self.old.tree), np.bool_)
        gone[self.numbers[self.numbers >= 0]] = False
        return np.flatnonzero(gone)

    @functools.cached_property
    def altered(self) -> dict[str, NDArray[np.bool_]]:
        """By column, which of the rows that both tables have differ in it."""
        numbers, old, new = self.numbers, self.old.tree, self._tree
        # Where a parent is new, -2 stands for it: -1 is a root's.
        parents = np.append(np.where(numbers < 0, -2, numbers), -1)[new.parents]
        found = {
            "parent": parents != old.parents[numbers],
            "label": self.labels != self.old.version.labels[numbers],
        }
        if (names := name_column(new)) is not None:
            found["name"] = np.ones(len(new), np.bool_)
            if (before := name_column(old)) is not None:
                before = arrow.take(before, np.maximum(numbers, 0))
                found["name"] = arrow.flags(pc.not_equal(names, before))
        return {name: differs & (numbers >= 0) for name, differs in found.items()}

    @property
    def is_empty(self) -> bool:
        return self.tally.kept == sum(self.tally) and not any(map(np.any, self.altered.values()))

    def old_ids(self, rows: Words) -> pa.Array:
        ids = arrow.take(id_column(self.old.tree), rows)
        return as_integers(ids) if self.old.integer_ids else ids

    def changes(self) -> pa.Table:
        """A row for each node that was relabelled or added, and then for each that was removed."""
        olds, numbers = self.old.version.labels, self.numbers
        rows = np.flatnonzero((numbers < 0) | (olds[numbers] != self.labels))
        ids = arrow.take(self.rows["id"].combine_chunks(), rows)
        columns = {
            "id": pa.concat_arrays([ids, self.old_ids(self.removed)]),
            "old_label": _labels_at(olds, np.append(numbers[rows], self.removed)),
            "new_label": _labels_at(self.labels, np.append(rows, np.full(len(self.removed), -1))),
        }
        return pa.Table.from_arrays(list(columns.values()), list(columns))


def _require_integers(ids: pa.Array) -> None:
    if len(others := np.flatnonzero(~is_plain_integer(ids))):
        raise ForebearError(
            f"the table's ids are integers, and the new id {shown(ids[int(others[0])].as_py())} "
            "would not come back the same from a 64-bit integer; change that id, or start again "
            f"with ids as text, by {_AFRESH}"
        )


def _labels_at(labels: Words, rows: Words) -> pa.Array:
    """Null for a row of -1."""
    present = pa.py_buffer(np.packbits(rows >= 0, bitorder="little"))
    return pa.Array.from_buffers(pa.int64(), len(rows), [present, pa.py_buffer(labels[rows])])
