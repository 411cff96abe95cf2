"""A database's table, repaired where it is, in one transaction that keeps other writers out."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.storage import cells
from forebear.storage.container import Container, nulled
from forebear.storage.plan import Change, Plan
from forebear.storage.relational.database import Database
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.reading_back import read_back
from forebear.storage.relational.snapshot import Name
from forebear.storage.table import Table


class Transaction(Container):
    def __init__(self, database: Database, name: Name, side_effects: bool) -> None:
        database.writable(name)
        self._database, self._side_effects = database, side_effects
        self._before = database.snapshot(name, database.context_of(name))
        self.table = self._before.as_table()

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return self._before.text(column, arrow.take(self._before.stored[column], rows))

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return super().new_blank(plan, column) if self._before.columns[column].is_nullable else ""

    def _new_cells(self, plan: Plan, change: Change) -> pa.Array:
        texts, is_blank = change.texts, ~cells.filled(change.texts)
        if is_blank.any() and self.new_blank(plan, change.column) is None:
            texts = nulled(texts, is_blank)
        return self._before.stored_form(change.column, texts, change.is_text)

    def _edits_for(self, plan: Plan) -> Edits:
        before, changed, allowed = self._before, {}, self._side_effects
        for each in plan.changes:
            new = self._new_cells(plan, each)
            changed[each.column] = cells.replaced(before.stored[each.column], each.rows, new)
        added = {column: self._new_cells(plan, plan.addition(column)) for column in plan.added}
        ids = () if plan.id_column is None else (plan.id_column,)
        involved = {*plan.involved, *plan.reference, *plan.written_columns, *ids}
        texts = {each.column for each in plan.changes if each.is_text}
        return Edits(before, changed, plan.dropped, added, involved, texts, allowed, plan.depths)

    def write(self, plan: Plan) -> None:
        self._edits, relation = self._edits_for(plan), self._before.relation
        changing = [x.name for x in relation.columns if x.is_generated]
        changing += [relation.names[column] for column in plan.written_columns]
        with self._database.keeping_dependents(relation.name, None if plan.resizes else changing):
            self._effects = self._database.apply(self._edits)

    def read_back(self, plan: Plan) -> Table | None:
        now = read_back(self._database, self._edits, self._effects)
        if self._effects or plan.resizes or any(column.is_generated for column in now.columns):
            return dataclasses.replace(now, context=plan.result.context).as_table()
        return None

    def publish(self) -> None:
        self._database.commit()

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        """SQL conditions on the key; for an added row, on the cells that it is given."""
        before, edits = self._before, self._edits_for(plan)

        def conditions(stored: Mapping[int, pa.Array], rows: Rows) -> pa.Array:
            taken = ((before.columns[x], arrow.take(each, rows)) for x, each in stored.items())
            parts = [before.dialect.equations(*each) for each in taken]
            return cells.joined(*parts, separator=" AND ") if parts else arrow.from_strings([])

        distinct, places = np.unique(rows, return_inverse=True)
        old, new = np.split(distinct, [np.searchsorted(distinct, len(before))])
        key = {part: before.stored[part] for part in edits.key}
        found = [conditions(key, old), conditions(edits.added, new - len(before))]
        return arrow.take(pa.concat_arrays(found), places)
