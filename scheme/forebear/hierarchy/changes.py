"""The record of a repair: every cell that it changes, adds or removes, so that it can be undone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Rows
from forebear.storage.container import Container
from forebear.storage.context import shown
from forebear.storage.plan import Change, Plan

TABLE = "repair_changes"
_COLUMNS = ("action", "row", "id", "column", "old", "new")


def record(container: Container, plan: Plan, most: int | None = None) -> pa.Table:
    """A row for each cell, in the table's order. With `most`, at least that many of the first."""
    table = plan.table
    parts = list(_parts(container, plan, slice(most)))
    if not parts:
        return pa.Table.from_arrays([arrow.from_strings([])] * len(_COLUMNS), _COLUMNS)
    actions, columns, each_rows, olds, news = zip(*parts, strict=True)
    rows = np.concatenate(each_rows)
    part = np.repeat(np.arange(len(parts)), list(map(len, each_rows)))
    ids = _nothing(len(rows))
    if plan.id_column is not None:
        known = [table.text(plan.id_column), plan.addition(plan.id_column).texts]
        ids = arrow.take(pa.concat_arrays(known), rows)
    # Columns that share a heading are told apart by their positions.
    names = [
        name if name and table.names.count(name) == 1 else str(column + 1)
        for column, name in enumerate(table.names)
    ]
    found = [
        arrow.take(arrow.from_strings(actions), part),
        container.addresses(plan, rows),
        ids,
        arrow.take(arrow.from_strings([names[column] for column in columns]), part),
        pa.concat_arrays(olds),
        pa.concat_arrays(news),
    ]
    order = arrow.from_numpy(np.argsort(rows, kind="stable"))
    return pa.Table.from_arrays(found, _COLUMNS).take(order)


def _parts(
    container: Container, plan: Plan, some: slice
) -> Iterator[tuple[str, int, Rows, pa.Array, pa.Array]]:
    def new(change: Change) -> pa.Array:
        return container.texts_to_write(plan, replace(change, texts=change.texts[some]))

    for change in plan.changes:
        rows = change.rows[some]
        yield "changed", change.column, rows, container.old_cells(change.column, rows), new(change)
    if len(rows := plan.dropped[some]):
        for column in range(len(plan.table.names)):
            yield "removed", column, rows, container.old_cells(column, rows), _nothing(len(rows))
    for column in plan.added:
        rows = len(plan.table) + np.arange(plan.added_count)[some]
        yield "added", column, rows, _nothing(len(rows)), new(plan.addition(column))


def _nothing(count: int) -> pa.Array:
    return pa.nulls(count, arrow.TEXT)


def preview(container: Container, plan: Plan, limit: int) -> list[str]:
    """A line for each of the first `limit` rows that would change."""
    by_row: dict[tuple[str, str], list[dict[str, str]]] = {}
    for cell in record(container, plan, limit).to_pylist():
        by_row.setdefault((cell["action"], cell["row"]), []).append(cell)

    def said(cell: dict[str, str]) -> str:
        old, new = (shown(cell[side]) if cell[side] else "blank" for side in ("old", "new"))
        value = {"changed": f"from {old} to {new}", "removed": old, "added": new}[cell["action"]]
        return f"{shown(cell['column'])} {value}"

    lines = []
    for (action, row), some in list(by_row.items())[:limit]:
        verb = {"changed": "change", "removed": "remove", "added": "add"}[action]
        condition = row if row.isprintable() else shown(row)
        place = f"row {row}" if row.isdigit() else f"the row where {condition}"
        node = f", id {shown(some[0]['id'])}" if some[0]["id"] else ""
        lines.append(f"would {verb} {place}{node}: {', '.join(map(said, some))}")
    return lines
