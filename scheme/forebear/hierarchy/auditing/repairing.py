"""Repair a table: plan, write aside, read back and compare, audit, and only then publish."""

from __future__ import annotations

import dataclasses
import logging

import numpy as np

from forebear import arrow
from forebear.hierarchy import survey
from forebear.hierarchy.auditing.hierarchy import Inspection
from forebear.hierarchy.auditing.mending import edits_for
from forebear.hierarchy.choosing import choose_table
from forebear.hierarchy.closure import Closure
from forebear.hierarchy.paths.column import Paths
from forebear.storage import cells
from forebear.storage.container import Container, not_kept
from forebear.storage.opening import opened
from forebear.storage.options import Options
from forebear.storage.plan import Change, Plan
from forebear.storage.table import Table


def plan_for(table: Table) -> Plan:
    """Its result passes an audit."""
    edits, changes = edits_for(table), []
    for column, texts in sorted(edits.cells.items()):
        differs = ~cells.equal(texts, table.text(column))
        differs[edits.dropped] = False
        if len(rows := np.flatnonzero(differs)):
            changes.append(Change(column, rows, arrow.take(texts, rows), column in edits.texts))
    added = {
        column: arrow.from_strings([row[column] for row in edits.added])
        for column in sorted(edits.added[0] if edits.added else ())
    }
    plan = Plan(table, changes, edits.dropped, added, edits.id_column, edits.reference)
    if not plan.changes_nothing:
        reference = survey.reference(table.quietly())
        ways = [reference, *survey.derived(reference)]
        involved = {column for each in ways for column in each.columns}
        sources = (each.steps.source for each in ways if isinstance(each, Paths))
        involved |= {column for column in (*sources, plan.id_column) if column is not None}
        involved.update(reference.distances if isinstance(reference, Closure) else ())
        depths = None if isinstance(reference, Closure) else reference.forest.depths
        plan = dataclasses.replace(plan, involved=tuple(sorted(involved)), depths=depths)
    # For a table of nodes, `edits_for` has seen to that. A closure table has no id column.
    if plan.resizes or (edits.cells and plan.id_column is None):
        _require_sound(plan.result)
    return plan


def repaired(container: Container) -> Plan:
    """All but publishing."""
    plan = plan_for(container.table)
    if not plan.changes_nothing:
        container.stage(plan, _require_sound)
    container.table.context.announce()
    return plan


def repair_file(source: str, output: str, options: Options) -> Plan:
    with opened(source, output, options, choose_table) as container:
        plan = repaired(container)
        container.publish()
    return plan


def _require_sound(table: Table) -> None:
    for fault in Inspection(table.quietly()).all_faults:
        row = int(fault.rows[0])
        raise not_kept(table, f"the result would fail its audit: {fault.reason(row)}", row)


def announce(plan: Plan, *, done: bool = True) -> None:
    logging.getLogger("forebear").info("%s: %s", plan.table.context.source, plan.summary(done=done))
