"""Repair a table: plan, write aside, read back and compare, audit, and only then publish."""

from __future__ import annotations

import logging

import numpy as np

from forebear import arrow
from forebear.auditing.hierarchy import Inspection
from forebear.auditing.mending import edits_for
from forebear.containers.container import Container, not_kept
from forebear.containers.opening import opened
from forebear.containers.plan import Change, Plan
from forebear.readers.columns import Columns
from forebear.readers.hierarchies import cells
from forebear.readers.options import Options


def plan_for(table: Columns) -> Plan:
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
    # For a table of nodes, `edits_for` has seen to that. A closure table has no id column.
    if plan.resizes or (edits.cells and plan.id_column is None):
        _require_sound(plan.result)
    return plan


def repaired(container: Container) -> Plan:
    """All but publishing."""
    plan = plan_for(container.table)
    if not plan.changes_nothing:
        container.write(plan)
        if (stored := container.read_back(plan)) is not plan.result:
            _require_sound(stored)
    container.table.context.announce()
    return plan


def repair_file(source: str, output: str, options: Options) -> Plan:
    with opened(source, output, options) as container:
        plan = repaired(container)
        container.publish()
    return plan


def _require_sound(table: Columns) -> None:
    for fault in Inspection(table.quietly()).all_faults:
        row = int(fault.rows[0])
        raise not_kept(table, f"the result would fail its audit: {fault.reason(row)}", row)


def announce(plan: Plan, *, done: bool = True) -> None:
    logging.getLogger("forebear").info("%s: %s", plan.table.context.source, plan.summary(done=done))
