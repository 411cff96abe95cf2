"""Bring an editable label table up to a new version of its tree."""

from __future__ import annotations

import contextlib

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.errors import ForebearError
from forebear.label_tables.rows import LabelTable
from forebear.label_tables.writing import stored_rows, taken
from forebear.labeling import label_with_room
from forebear.storage import cells, label_columns
from forebear.storage.label_cells import format_of
from forebear.tree import Tree, name_column, with_text
from forebear.updating.labels import StaleError, Version, checked_version, is_editable
from forebear.updating.matching import Tally, old_numbers

_AFRESH = "`forebear label FILE --editable`, which changes every label"


def checked(old: LabelTable) -> Version:
    """Refuse a table that is not editable, or whose labels are not those of its own tree."""
    if not is_editable(old.codec):
        raise old.context.error(
            f"the table is not editable: its codec, {old.codec}, leaves no room for edits; "
            f"make one that is with {_AFRESH} this once"
        )
    damaged = f"restore it from a copy, or start again with {_AFRESH}"
    try:
        return checked_version(old.tree, old.codec, old.labels())
    except StaleError:
        raise old.context.error(
            "the table is damaged: its labels do not agree with its parent column, and "
            f"`forebear audit` shows where. Edits belong in FILE; {damaged}"
        ) from None
    except ForebearError as cause:
        raise ForebearError(f"{cause}. The table is damaged: {damaged}") from None


class Update:
    """`rows` is the new table, in the order of the new version."""

    def __init__(self, old: LabelTable, version: Version, tree: Tree) -> None:
        numbers = old_numbers(old.tree, tree)
        labeling = label_with_room(tree, old.codec, (version, numbers))
        self._old, self._numbers, self._old_labels = old, numbers, version.labels
        self.tally = Tally.of(version.labels, labeling.labels, numbers)
        stays, rows = numbers >= 0, np.maximum(numbers, 0)
        self._same_label = stays & (labeling.labels == version.labels[rows])
        # Where a parent is new, -2 stands for it: -1 is a root's.
        parents = np.append(np.where(stays, numbers, -2), -1)[tree.parents]
        self._same_parent = stays & (parents == old.tree.parents[rows])
        self._old_roots = np.flatnonzero(self._same_parent & (parents == -1))
        names, before = name_column(tree), old.names
        same_name = np.full(len(tree), names is None)
        known = self._same_label | self._same_parent
        if before is not None and names is not None:
            same_name = stays & cells.equal(names, arrow.take(before, rows))
            known |= same_name & cells.filled(names)
        elif before is not None:
            # A file with no names says nothing of them, so those in the table stay.
            with_text(tree, names=cells.where(stays, arrow.take(before, rows), ""))
        # Ids alone prove little, since unrelated files both number their rows from 1.
        self.recognised = int(known.sum())
        self.is_related = self.recognised >= max(
            min(len(tree), len(old.ids)) / 2, len(old.ids) / 10
        )
        self.is_empty = self.tally.kept == sum(self.tally) and (self._same_parent & same_name).all()
        advice = f"change it, or start again with ids as text, by {_AFRESH}"
        integer_ids = format_of(old.table) == label_columns.INTEGER_IDS
        self.rows = stored_rows(tree, labeling, integer_ids, advice)

    def with_root_marks(self) -> pa.Table:
        """`rows`, in which a root that was one keeps its own mark, such as 0."""
        parents, roots = self.rows["parent"].combine_chunks(), self._old_roots
        marks = arrow.take(self._old.table.text("parent"), self._numbers[roots])
        marked = np.flatnonzero(cells.filled(marks))
        roots, marks = roots[marked], arrow.take(marks, marked)
        with contextlib.suppress(pa.ArrowInvalid):
            marks = marks.cast(parents.type)
            if len(roots) and not arrow.contained(self.rows["id"].combine_chunks(), marks).any():
                return self.rows.set_column(1, "parent", cells.replaced(parents, roots, marks))
        return self.rows

    def changes(self) -> pa.Table:
        """A row for each node that was relabelled or added, and then for each that was removed."""
        numbers, ids = self._numbers, self.rows["id"].combine_chunks()
        rows = np.flatnonzero(~self._same_label)
        removed = np.delete(np.arange(len(self._old_labels)), numbers[numbers >= 0])
        gone = arrow.take(self._old.ids, removed).cast(ids.type)
        columns = [
            pa.concat_arrays([arrow.take(ids, rows), gone]),
            taken(arrow.from_numpy(self._old_labels), np.append(numbers[rows], removed)),
            taken(self.rows["label"], np.append(rows, np.full(len(removed), -1))),
        ]
        return pa.Table.from_arrays(columns, ["id", "old_label", "new_label"])
