"""A server's table, repaired where it is, in one transaction that keeps other writers out."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.comparing.findings import Rows
from forebear.storage.container import Container, not_kept
from forebear.storage.context import Context, listed, shown
from forebear.storage.plan import Plan
from forebear.storage.servers import reading as server
from forebear.storage.servers.catalog import Column
from forebear.storage.servers.edits import Edits, as_rows
from forebear.storage.servers.session import LOST, Session
from forebear.storage.table import Table

_WHY = "by a trigger, a rule or a foreign key"


class Served(Container):
    """A server's table that can be repaired, as it was read."""

    def __init__(self, session: Session, context: Context, *, locked: bool) -> None:
        self._session, syntax = session, session.syntax
        name = server.find_table(session, context)
        table = session.describe(name)
        refusal = server.context_of(name, context).error
        if table.unwritable:
            raise refusal(f"cannot repair it, since {table.unwritable}")
        if table.hides_rows:
            raise refusal(
                "row-level security may hide rows from this user, and a repair needs them all; "
                "connect as a user to whom it does not apply"
            )
        self._references = session.references(name)
        session.run_all(syntax.begin(name) if locked else syntax.snapshot)
        # Described again, now that nobody can alter it.
        self._before = server.read_snapshot(session, session.describe(name), context)
        self.table = self._before.as_columns()

    def _edits_for(self, plan: Plan) -> Edits:
        edits = Edits(self._session.syntax, self._before, plan, lambda c: self.new_blank(plan, c))
        edits.check_references(self._references)
        return edits

    def old_cells(self, column: int, rows: Rows) -> pa.Array:
        return arrow.take(self._before.stored[column], rows)

    def new_blank(self, plan: Plan, column: int) -> str | None:
        return super().new_blank(plan, column) if self._before.columns[column].is_nullable else ""

    def addresses(self, plan: Plan, rows: Rows) -> pa.Array:
        """SQL conditions on the key; for an added row, on the cells that it is given."""
        before, syntax = self._before, self._session.syntax

        def conditions(texts: Mapping[int, pa.Array]) -> list[str]:
            columns = [before.columns[place] for place in texts]
            return [" AND ".join(syntax.equal(columns, row)) for row in as_rows([*texts.values()])]

        distinct, places = np.unique(rows, return_inverse=True)
        old, new = np.split(distinct, [np.searchsorted(distinct, len(self.table))])
        key = self._edits_for(plan).whole_key
        found = conditions({part: self.old_cells(part, old) for part in key})
        found += conditions(
            {c: arrow.take(x, new - len(self.table)) for c, x in plan.added.items()}
        )
        return arrow.take(arrow.from_strings(found), places)


class Transaction(Served):
    """The lock comes before the reading, so that no edit falls between that and the writing."""

    def __init__(self, session: Session, context: Context) -> None:
        super().__init__(session, context, locked=True)

    def write(self, plan: Plan) -> None:
        session = self._session
        self._edits = self._edits_for(plan)
        session.run_all(self._edits.deletes())
        self._unread = self._digests_of_unread(plan)
        session.run_all(self._edits.updates())
        session.run_all(self._edits.inserts())
        session.run_all(session.syntax.settle)

    def _digests_of_unread(self, plan: Plan) -> dict[Column, Any]:
        """The server compares the columns that were not fetched, over the rows that are not new."""
        before, syntax = self._before, self._session.syntax
        read = {column.name for column in before.columns}
        unread = [c for c in before.table.columns if c.name not in read and not c.is_generated]
        if not unread or plan.added_count:
            return {}
        key = [before.columns[part] for part in self._edits.key]
        digests = ", ".join(syntax.digest([*key, column]) for column in unread)
        [found] = self._session.run(f"SELECT {digests} FROM {syntax.table(before.table.name)} AS t")
        return dict(zip(unread, found, strict=True))

    def read_back(self, plan: Plan) -> Table:
        before, edits, result = self._before, self._edits, plan.result
        stored = server.fetch(self._session, before.table, before.columns, before.context)
        if len(stored[0]) != len(result):
            sizes = f"{len(stored[0]):,} rows, not {len(result):,}"
            raise not_kept(result, f"the table would have {sizes}, {_WHY}")
        # Rows are matched by key. New ones, which may have none yet, by the cells they were given.
        match = [place for place in list(edits.added) or edits.key if place in edits.expected]
        wanted_order = server.order_of(edits.expected, before.columns, match)
        order = server.order_of(stored, before.columns, match).take(pc.sort_indices(wanted_order))
        stored = [each.take(order) for each in stored]
        for place, wanted in edits.expected.items():
            count = len(result) if place in edits.added else len(plan.kept)
            self._require(plan, place, stored[place][:count], wanted[:count])
        moved = [c for c, now in self._digests_of_unread(plan).items() if now != self._unread[c]]
        if others := [column.name for column in moved if column.kind != "time"]:
            raise not_kept(result, f"column {listed(others)} would be changed too, {_WHY}")
        if moved:
            times = listed(column.name for column in moved)
            before.context.notices.append(f"a trigger has set the time in {times}")
        return dataclasses.replace(before, stored=stored).as_columns()

    def _require(self, plan: Plan, column: int, stored: pa.Array, wanted: pa.Array) -> None:
        if stored.equals(wanted):
            return
        pairs = enumerate(zip(stored.to_pylist(), wanted.to_pylist(), strict=True))
        row, pair = next((row, pair) for row, pair in pairs if pair[0] != pair[1])
        found, planned = ("NULL" if text is None else shown(text) for text in pair)
        why = "as it is generated" if self._before.columns[column].is_generated else _WHY
        raise not_kept(
            plan.result,
            f"column {self.table.heading(column)} would hold {found} in place of {planned}, "
            f"by its type or {why}",
            row,
        )

    def publish(self) -> None:
        try:
            self._session.run("COMMIT")
        except self._session.error as error:
            if not self._session.cause(error).startswith(LOST):
                raise
            raise self._before.context.error(
                f"{LOST} as the repair was committed, so it was made whole or not at all; "
                "`forebear audit` tells which"
            ) from None
