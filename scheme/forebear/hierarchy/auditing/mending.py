"""Decide what a repair changes, or why it must not."""

from __future__ import annotations

import dataclasses

import pyarrow as pa

from forebear.hierarchy.auditing.hierarchy import Inspection
from forebear.hierarchy.auditing.judging import is_meant_as_labels
from forebear.hierarchy.auditing.trust import Trust
from forebear.hierarchy.closure import Closure
from forebear.hierarchy.holding import Edits, Fault, Holding
from forebear.hierarchy.parent import Parents
from forebear.hierarchy.paths.column import Paths
from forebear.storage.context import listed
from forebear.storage.table import Table


def edits_for(table: Table) -> Edits:
    """The new cells and rows. It also announces which columns were chosen, and which were not."""
    if is_meant_as_labels(table):
        raise table.context.error("this is a label table; to renew it, run `forebear label` on it")
    inspection = Inspection(table)
    reference = inspection.reference
    if isinstance(reference, Closure):
        edits = reference.rebuilt(reference.forest) if inspection.own_faults else Edits()
    else:
        _require_a_reference(inspection)
        _require_leave(inspection)
        rebuilt: dict[int, pa.Array] = {}
        for other, faults in inspection.faults.items():
            rebuilt |= other.rebuilt(reference.forest).cells if faults else {}
        edits = Edits(rebuilt)
        if rebuilt:
            again = Inspection(table.with_cells(rebuilt))
            _refuse(table, again.all_faults, "repair cannot mend this")
    if (edits.cells or edits.added or len(edits.dropped)) and (left := inspection.unchecked):
        table.context.notices.append(
            f"not checked, and left as they were: {listed(left, len(left))}"
        )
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
        if reference.rank > 2:
            return
    else:
        _refuse(table, inspection.own_faults, "repair needs a parent column to mend this")
    if options.path or options.left or options.levels:
        return
    for other, faults in inspection.faults.items():
        if other is reference or not (faults and isinstance(other, Holding) and other.stands_alone):
            continue
        if not isinstance(reference, Parents):
            if not other.links.faults:
                raise table.context.error(
                    f"the {reference} and the {other} disagree, and there is no parent column; "
                    f"say which is right with {reference.flags} or {other.flags}"
                )
        # A `manager` may be of another hierarchy than the paths beside it.
        elif not reference.rank or (
            other.links.linked and other.links.agreement(reference.forest) < 0.5
        ):
            raise table.context.error(
                f"the {other} disagree with {table.heading(reference.pair.parent)}, which may "
                f"not be the parent column; if it is, give {reference.flags}"
            )


def _require_leave(inspection: Inspection) -> None:
    """Only a flag lets a repair overwrite a column that is known by its values alone."""
    guessed = [
        each
        for each, faults in inspection.faults.items()
        if faults and isinstance(each, Holding) and inspection.trust[each] is Trust.CHECKED
    ]
    if not guessed:
        return
    table = inspection.table
    flags = [each.flags for each in guessed if not isinstance(each, Paths)]
    if any(isinstance(each, Paths) for each in guessed):
        named = [each for each in inspection.faults if isinstance(each, Paths) and each.is_given]
        paths = [each for each in (*named, *guessed) if isinstance(each, Paths)]
        flags.append(table.flag("path", *(each.columns[0] for each in paths)))
    raise table.context.error(
        f"the {' and the '.join(map(str, guessed))} do not follow the tree, but that they should "
        f"is a guess; to overwrite them, give {' '.join(flags)}"
    )


def _refuse(table: Table, faults: list[Fault], why: str) -> None:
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
