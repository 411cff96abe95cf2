"""A database's table, repaired where it is, in one transaction that keeps other writers out."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.storage import cells
from forebear.storage.container import Container, nulled
from forebear.storage.plan import Change, Plan
from forebear.storage.relational.catalog import Name
from forebear.storage.relational.database import Database
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.reading_back import read_back
from forebear.storage.relational.snapshot import Snapshot
from forebear.storage.table import Table


class Keyed(Container):
    """A table whose rows are edited by key: in a transaction, or by a script."""

    def __init__(self, before: Snapshot, side_effects: bool) -> None:
        self._before, self._side_effects = before, side_effects
        self.table = before.as_table()

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return self._before.text(column, arrow.take(self._before.stored[column], rows))

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return super().new_blank(plan, column) if self._before.columns[column].is_nullable else ""

    def _new_cells(self, plan: Plan, change: Change) -> pa.Array:
        before, place, is_blank = self._before, change.column, ~cells.filled(change.texts)
        texts = change.texts
        if is_blank.any() and self.new_blank(plan, place) is None:
            texts = nulled(texts, is_blank)
        column, old = before.columns[place], before.stored[place]
        return before.spelling.stored_form(column, old, texts, change.is_text)

    def _edits_for(self, plan: Plan) -> Edits:
        ids = () if plan.id_column is None else (plan.id_column,)
        return Edits(
            self._before,
            {each.column: (each.rows, self._new_cells(plan, each)) for each in plan.changes},
            plan.dropped,
            {column: self._new_cells(plan, plan.addition(column)) for column in plan.added},
            {*plan.involved, *plan.reference, *plan.written_columns, *ids},
            {each.column for each in plan.changes if each.is_text},
            plan.depths,
        )

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        """SQL conditions on the key; for an added row, on the cells that it is given."""
        before, edits = self._before, self._edits_for(plan)

        def conditions(stored: Mapping[int, pa.Array], rows: Rows) -> pa.Array:
            parts = [
                before.spelling.equations(before.columns[place], arrow.take(each, rows))
                for place, each in stored.items()
            ]
            return cells.joined(*parts, separator=" AND ") if parts else arrow.from_strings([])

        distinct, places = np.unique(rows, return_inverse=True)
        old, new = np.split(distinct, [np.searchsorted(distinct, len(before))])
        found = [conditions({part: before.stored[part] for part in edits.key}, old)]
        found.append(conditions(edits.added, new - len(before)))
        return arrow.take(pa.concat_arrays(found), places)


class Transaction(Keyed):
    def __init__(self, database: Database, name: Name, side_effects: bool) -> None:
        database.writable(name)
        super().__init__(database.snapshot(name, database.context_of(name)), side_effects)
        self._database = database

    def write(self, plan: Plan) -> None:
        self._edits, relation = self._edits_for(plan), self._before.relation
        changing = [x.name for x in relation.columns if x.is_generated]
        changing += [relation.names[column] for column in plan.written_columns]
        with self._database.keeping_dependents(relation.name, None if plan.resizes else changing):
            self._effects = self._database.apply(self._edits)

    def read_back(self, plan: Plan) -> Table:
        edits = self._edits
        now = read_back(self._database, edits, self._effects, self._side_effects)
        is_derived = any(column.is_generated for column in now.columns)
        if is_derived or self._effects or plan.resizes:
            return dataclasses.replace(now, context=plan.result.context).as_table()
        return plan.result

    def publish(self) -> None:
        self._database.commit()
