"""Codes whose parent is their longest prefix in the table, as in NAICS and ICD-10."""

from __future__ import annotations

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.hierarchy.forest import LOST, ROOT, Forest
from forebear.hierarchy.holding import Edits, Fault, Holding, Links, flagged
from forebear.storage import cells, headings
from forebear.storage.table import Table

STEP = "prefix"
_MOST_COLUMNS = 8


def likely(table: Table) -> Prefixes | None:
    """A column to mention in a refusal. It is never read so without the flag."""
    for column, name in enumerate(table.names[:_MOST_COLUMNS]):
        if headings.is_measure(name) or not table.is_text(column):
            continue
        text = table.text(column)
        if not cells.are_distinct(text) or not arrow.matching(text[:256], r"^[\w.-]{1,24}$").all():
            continue
        # Among the numbers from 1 to n, most start with another.
        numbers, whole = cells.integers(text)
        counted = whole.mean() > 0.9 and np.ptp(numbers[whole]) < 4 * len(table)
        if arrow.matching(text[:256], r"\d").mean() > 0.5 and not counted:
            found = Prefixes(table, column)
            if 2 * found.links.linked >= len(table) > 2:
                return found
    return None


class Prefixes(Holding):
    noun = "codes"
    is_given = True

    @property
    def flags(self) -> str:
        return f"{self.table.flag('path', *self.columns)} --step {STEP}"

    @functools.cached_property
    def id_column(self) -> int | None:
        given = self.table.context.options.id
        return self.table.find(given, "--id") if given else self.columns[0]

    def read(self) -> Links:
        column, codes = self.columns[0], self.table.text(self.columns[0])
        sizes = arrow.integers(pc.utf8_length(codes))
        parents = np.where(sizes > 0, ROOT, LOST)
        for size in np.unique(sizes[sizes > 0])[::-1].tolist():
            rows = np.flatnonzero((sizes > size) & (parents == ROOT))
            starts = pc.utf8_slice_codeunits(arrow.take(codes, rows), 0, size)
            holders = np.append(np.flatnonzero(sizes == size), ROOT)
            parents[rows] = holders[cells.rows_of(starts, arrow.take(codes, holders[:-1]), -1)]
        first = cells.rows_of(codes, codes, LOST)
        faults = flagged(column, sizes == 0, lambda row: self.says(column, row)) + flagged(
            column,
            (sizes > 0) & (first != np.arange(len(first))),
            lambda row: f"{self.says(column, row)}, as it is on {self.table.row_name(first[row])}",
        )
        return Links(parents, faults)

    def announce(self) -> pa.Array | None:
        codes = self.table.text(self.columns[0])
        spans = arrow.matching(codes, r"^\w+-\w+$") & self.forest.is_root
        for row in np.flatnonzero(spans & (self.forest.children == 0))[:1]:
            self.table.context.warn(
                f"{cells.quoted(codes, row)} looks like a range, but is the prefix of no code, "
                "so nothing is below it"
            )
        return super().announce()

    def audit(self, forest: Forest) -> list[Fault]:
        column = self.columns[0]
        return self.links.faults or flagged(
            column,
            forest.attached & (self.links.parents != forest.parents),
            lambda row: f"{self.says(column, row)}, whose longest prefix is not its parent's code",
        )

    def rebuilt(self, forest: Forest) -> Edits:
        for fault in self.audit(forest):
            row = int(fault.rows[0])
            raise self.refusal(row, f"{fault.reason(row)}; repair does not invent a code")
        return Edits()
