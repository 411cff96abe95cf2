"""What an audit says, for a person and for a program."""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forebear.errors import ForebearError
from forebear.hierarchy.encodings.base import Encoding, Fault, rows_with
from forebear.hierarchy.inspection import Inspection
from forebear.hierarchy.spec import Keywords, Spec
from forebear.storage.context import counted, listed, shown
from forebear.storage.table import Table

_MOST_NAMED = 6


class Entry(NamedTuple):
    """One fault: its parts for a program, and a `line` for a person."""

    row: int
    id: str
    column: str
    fault: str
    line: str


@dataclass(frozen=True)
class Report:
    """Of one table. `error` is a question, or whatever else kept it from being wholly judged."""

    table: str | None
    rows: int = 0
    entries: Sequence[Entry] = ()
    verdict: str = ""
    keywords: Keywords = dataclasses.field(default_factory=dict)
    checked: Sequence[str] = ()
    not_checked: Sequence[str] = ()
    advice: str = ""
    error: ForebearError | None = None

    @property
    def ok(self) -> bool:
        return not self.entries and self.error is None

    @property
    def lines(self) -> list[str]:
        if not self.verdict:
            return []
        more = len(self.not_checked) - _MOST_NAMED
        left = listed(self.not_checked[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
        verdict = self.verdict + f"; not checked: {left}" * bool(left)
        return [*(entry.line for entry in self.entries), verdict, *filter(None, [self.advice])]


def report_of(
    table: Table, spec: Spec, used: Collection[int], entries: Sequence[Entry], verdict: str
) -> Report:
    not_checked = spec.left_out(table, used)
    checked = [table.names[column] for column in sorted(used)]
    roles = tuple(role for role in spec.roles if role.columns[0] in used)
    keywords = dataclasses.replace(spec, roles=roles).keywords(table)
    return Report(table.sheet, len(table), entries, verdict, keywords, checked, not_checked)


def described(reference: Encoding, row: int) -> tuple[str, str]:
    """A row's id; and that with its name, for a message."""
    table, column, name = reference.table, reference.id_column, reference.spec.name
    id = "" if column is None else table.text(column)[row].as_py()
    text = "" if name is None or name == column else table.text(name)[row].as_py()
    return id, shown(id) + (f" ({shown(text)})" if text else "") if id else ""


def bad_row(reference: Encoding, row: int, heading: str, fault: str) -> Entry:
    id, node = described(reference, row)
    place = reference.table.row_name(row) + f", id {node}" * bool(node)
    return Entry(row, id, heading, fault, f"bad row: {place}: {fault}")


def of_inspection(inspection: Inspection, limit: int) -> Report:
    table, reference, faults = inspection.table, inspection.reference, inspection.faults
    size = counted(len(table), "node" if reference.has_a_row_per_node else "row")
    entries = _first_entries(inspection, faults, limit)
    by = "the parent column" if reference.role.kind == "parent" else f"the {reference}"
    if faults:
        total, rows = sum(len(x.rows) for x in faults), rows_with(faults, len(table))
        columns = table.heading(*sorted({fault.column for fault in faults}))
        verdict = f"FAILED: of {size}, {np.count_nonzero(rows):,} with a fault, in {columns}"
        if total > len(entries):
            verdict += f"; {len(entries):,} of {total:,} faults are shown, and --limit shows more"
        for other in filter(inspection.has_lost_links_of, inspection.stale):
            verdict += f"; the parent column has few of the links that the {other} have"
    elif others := [str(each) for each in inspection.checked if each is not reference]:
        verdict = f"ok: {size}; these agree with {by}: {'; '.join(others)}"
    else:
        verdict = f"ok: {size}; no fault in {by}"
    report = report_of(table, inspection.spec, inspection.used_columns, entries, verdict)
    return dataclasses.replace(report, keywords=inspection.keywords)


def _first_entries(inspection: Inspection, faults: list[Fault], limit: int) -> list[Entry]:
    firsts = sorted(
        (place >= len(inspection.own_faults), int(row), place)
        for place, fault in enumerate(faults)
        for row in fault.rows[:limit]
    )
    names = inspection.table.names
    return [
        bad_row(inspection.reference, row, names[faults[place].column], faults[place].reason(row))
        for _, row, place in firsts[:limit]
    ]
