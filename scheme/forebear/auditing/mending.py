"""Decide what a repair changes, or why it must not."""

from __future__ import annotations

import dataclasses

import pyarrow as pa

from forebear.auditing.hierarchy import Inspection
from forebear.auditing.judging import is_meant_as_labels
from forebear.readers.columns import Columns
from forebear.readers.hierarchies.closure import Closure
from forebear.readers.hierarchies.holding import Edits, Fault, Holding
from forebear.readers.hierarchies.parent import Parents


def edits_for(table: Columns) -> Edits:
    """The new cells and rows. It also announces which columns were chosen, and which were not."""
    if is_meant_as_labels(table):
        raise table.context.error("this is a label table; to renew it, run `forebear label` on it")
    inspection = Inspection(table)
    reference = inspection.reference
    if isinstance(reference, Closure):
        edits = reference.rebuilt(reference.forest) if inspection.own_faults else Edits()
    else:
        _require_a_reference(inspection)
        rebuilt: dict[int, pa.Array] = {}
        for other, faults in inspection.faults.items():
            rebuilt |= other.rebuilt(reference.forest).cells if faults else {}
        edits = Edits(rebuilt)
        if rebuilt:
            again = Inspection(table.with_cells(rebuilt))
            _refuse(table, again.all_faults, "repair cannot mend this")
    inspection.announce()
    return _described(edits, inspection)


def _require_a_reference(inspection: Inspection) -> None:
    table, reference = inspection.table, inspection.reference
    options = table.context.options
    if isinstance(reference, Parents):
        _refuse(table, inspection.own_faults, "repair does not invent a parent: correct that first")
        if inspection.fuller:
            raise table.context.error(
                f"the parent column has few of the links that the {inspection.fuller} have, and a "
                f"repair would erase the rest; if that is meant, give {reference.flags}"
            )
        return
    _refuse(table, inspection.own_faults, "repair needs a parent column to mend this")
    if options.path or options.left or options.levels:
        return
    for other, faults in inspection.faults.items():
        if faults and isinstance(other, Holding) and other.stands_alone and not other.links.faults:
            raise table.context.error(
                f"the {reference} and the {other} disagree, and there is no parent column; "
                f"say which is right with {reference.flags} or {other.flags}"
            )


def _refuse(table: Columns, faults: list[Fault], why: str) -> None:
    if not faults:
        return
    first = min(faults, key=lambda fault: fault.rows[0])
    row, total = int(first.rows[0]), sum(len(fault.rows) for fault in faults)
    more = f" (`forebear audit` lists all {total:,})" if total > 1 else ""
    raise table.context.error(f"{first.reason(row)}; {why}{more}", table.row_name(row))


def _described(edits: Edits, inspection: Inspection) -> Edits:
    reference = inspection.reference
    named = [each for each in inspection.faults if each.noun in ("paths", "levels")]
    return dataclasses.replace(
        edits,
        texts=[column for each in named for column in each.columns],
        id_column=None if isinstance(reference, Closure) else reference.id_column,
        reference=reference.columns,
    )
