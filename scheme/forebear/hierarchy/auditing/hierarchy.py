"""Audit every column that holds a table's hierarchy, or follows from it."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from forebear import arrow
from forebear.errors import ForebearError
from forebear.hierarchy import naming, survey
from forebear.hierarchy.auditing.other_shapes import refuse_other_shapes
from forebear.hierarchy.auditing.report import Entry, Report
from forebear.hierarchy.auditing.trust import Trust, looks_like_a_hierarchys, trusts
from forebear.hierarchy.closure import Closure
from forebear.hierarchy.forest import LOST
from forebear.hierarchy.holding import Derived, Fault, Holding, flagged
from forebear.hierarchy.nested_sets.ends import NestedSets
from forebear.hierarchy.parent import Parents
from forebear.hierarchy.paths.column import Paths
from forebear.storage import cells, headings
from forebear.storage.context import counted, shown
from forebear.storage.table import Table


def unchecked(table: Table, checked: Collection[int], suspects: Collection[int] = ()) -> list[str]:
    """The headings that look like a hierarchy's, and those of `suspects`, but for the `checked`."""
    names = table.names
    likely = {column for column, name in enumerate(names) if looks_like_a_hierarchys(name)}
    likely.update(suspects, *headings.level_groups(names), *(e[:2] for e in headings.ends(names)))
    return [names[column] for column in sorted(likely.difference(checked))]


def _require_a_sure_reading(reference: Holding) -> None:
    """Where the trouble is more likely in the choice of columns, the table is not at fault."""
    links = reference.links
    if isinstance(reference, Parents):
        lost = np.flatnonzero(reference.targets == LOST)
        strangers = arrow.take(reference.table.text(reference.pair.parent), lost).unique()
        # A `manager` may be in another table, and a `parent` may be a name and not an id.
        few = len(lost) > links.linked if reference.rank < 3 else not links.linked
        doubtful = reference.rank < 5 and few and len(strangers) > 2
    else:
        of_ids = isinstance(reference, Paths) and reference.steps.source is not None
        doubtful = not (reference.is_headed or of_ids or isinstance(reference, Closure))
    if doubtful and not reference.rows_are_not_nodes:
        reference.require_sound(
            f"; but the choice of {reference} is a guess: if it is right, give {reference.flags}"
        )


class Inspection:
    """`reference` is what other columns are judged by, and `faults` has what each has wrong.

    Columns that may be data are judged only if they agree; otherwise they are `passed_over`.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        with survey.naming_prefixes(table):
            self.reference = reference = survey.reference(table)
            _require_a_sure_reading(reference)
        refuse_other_shapes(reference)
        if reference.rows_are_not_nodes:
            raise table.context.error(
                f"there is nothing to check: the {reference} name ancestors that have no rows, "
                "or repeat, and no other column holds the hierarchy"
            )
        self.fuller = survey.fuller_than(reference)
        self.trust = trusts(reference, survey.derived(reference))
        if self.fuller:
            same = (each for each in self.trust if each.columns == self.fuller.columns)
            self.trust[next(same, self.fuller)] = Trust.CHECKED
        self.faults: dict[Derived, list[Fault]] = {}
        self.passed_over: list[Derived] = []
        for each, trust in self.trust.items():
            if trust is not Trust.DATA:
                self.faults[each] = each.audit(reference.forest)
            elif self._agrees(each):
                self.faults[each] = []
            else:
                self.passed_over.append(each)
        # Nested sets that give a tree may still break their library's rules for numbering it.
        if isinstance(reference, NestedSets) and not reference.links.faults:
            self.faults[reference] = reference.audit(reference.forest)
            self.trust[reference] = Trust.WRITABLE if reference.is_headed else Trust.CHECKED
        self.own_faults = [*reference.links.faults, *self._bad_ids(), *self._own_parents()]

    def _agrees(self, each: Derived) -> bool:
        forest = self.reference.forest
        support = each.support(forest)
        try:
            return support.following == support.telling and not each.audit(forest)
        except ForebearError:
            return False

    @property
    def unchecked(self) -> list[str]:
        reference = self.reference
        checked = {column for each in (reference, *self.faults) for column in each.columns}
        checked.update(reference.distances if isinstance(reference, Closure) else ())
        checked.update(() if reference.id_column is None else (reference.id_column,))
        suspects = [column for each in self.passed_over for column in each.columns]
        suspects += reference.passed_over if isinstance(reference, Closure) else ()
        return unchecked(self.table, checked, suspects)

    def _bad_ids(self) -> list[Fault]:
        column = self.reference.id_column
        if column is None or isinstance(self.reference, Parents | Closure):
            return []
        ids = self.table.text(column)
        first = cells.rows_of(ids, ids, -1)
        return flagged(column, ~cells.filled(ids), lambda row: "the id is blank") + flagged(
            column,
            cells.filled(ids) & (first != np.arange(len(ids))),
            lambda row: f"the id is repeated; it is first on {self.table.row_name(first[row])}",
        )

    def _own_parents(self) -> list[Fault]:
        """That marks a root, unless the roots are marked otherwise and other columns disagree."""
        if not isinstance(self.reference, Parents):
            return []
        targets = self.reference.targets
        loops = targets == np.arange(len(targets))
        if not loops.any() or not (targets == -1).any():
            return []
        disputed = np.zeros_like(loops)
        for faults in self.faults.values():
            for fault in faults:
                disputed[fault.rows] = True
        column = self.reference.pair.parent
        return flagged(column, loops & disputed, lambda row: "its own parent, by a cycle of one")

    @property
    def all_faults(self) -> list[Fault]:
        return [*self.own_faults, *(each for some in self.faults.values() for each in some)]

    def announce(self) -> None:
        if isinstance(self.reference, Closure):
            self.table.context.notices.append(str(self.reference))
        else:
            self.reference.announce()
        for each in self.passed_over:
            if not each.library.leaves(each.heading):
                advice = ""
                if isinstance(each, Holding) and each.support(self.reference.forest).following:
                    advice = f"; if they should, give {each.flags}"
                self.table.context.warn(
                    f"the cells of {self.table.heading(*each.columns)} do not all follow from the "
                    f"tree as {each.noun} would, and may be data, so they are passed over{advice}"
                )
        self.table.context.announce()

    def report(self, limit: int) -> Report:
        return self._verdict(limit).leaving(self.unchecked)

    def _verdict(self, limit: int) -> Report:
        faults, reference = self.all_faults, self.reference
        size = counted(len(self.table), "row" if isinstance(reference, Closure) else "node")
        by = "the parent column" if isinstance(reference, Parents) else f"the {reference}"
        if not faults:
            checked = "; ".join(str(each) for each in self.faults if each is not reference)
            verdict = (
                f"these agree with {by}: {checked}"
                if checked
                else f"no fault in {by}"
                + ("" if self.unchecked else ", and no other column to check")
            )
            return Report([], [f"ok: {size}; {verdict}"], ok=True)
        # Orphans and cycles come first: they are the cause of much else, and stop a repair.
        firsts = [
            (place >= len(self.own_faults), int(row), place)
            for place, fault in enumerate(faults)
            for row in fault.rows[:limit]
        ]
        entries = [self._entry(faults[place], row) for _, row, place in sorted(firsts)[:limit]]
        total = sum(len(fault.rows) for fault in faults)
        rows = len(np.unique(np.concatenate([fault.rows for fault in faults])))
        columns = self.table.heading(*sorted({fault.column for fault in faults}))
        closing = [f"FAILED: of {size}, {rows:,} with a fault, in {columns}"]
        if total > len(entries):
            closing[0] += (
                f"; {len(entries):,} of {total:,} faults are shown, and --limit shows more"
            )
        if self.fuller:
            closing.append(f"the parent column has few of the links that the {self.fuller} have")
        return Report(entries, closing, ok=False)

    def _entry(self, fault: Fault, row: int) -> Entry:
        table, column = self.table, self.reference.id_column
        id = "" if column is None else table.text(column)[row].as_py()
        name = naming.name_column(table, self.reference.columns)[0]
        text = "" if name in (None, column) else table.text(name or 0)[row].as_py()
        node = shown(id) + (f" ({shown(text)})" if text else "") if id else ""
        heading = table.names[fault.column]
        return Entry.of_row(row, id, heading, table.row_name(row), node, fault.reason(row))
