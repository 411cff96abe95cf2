"""Audit a table, or each table of a database that holds a hierarchy."""

import logging
import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrow import is_a
from forebear.errors import ForebearError, QuestionError
from forebear.hierarchy import pairs, suggestions
from forebear.hierarchy.choosing import hierarchies_in, none_found
from forebear.hierarchy.encodings.base import rows_with
from forebear.hierarchy.inspection import Inspection
from forebear.hierarchy.reading import announce, reference_of, without_deleted
from forebear.hierarchy.recognition import recognise
from forebear.hierarchy.report import Report, first_entries
from forebear.hierarchy.spec import NoHierarchyError, Origin
from forebear.storage.context import counted, listed
from forebear.storage.label_cells import require_labels
from forebear.storage.options import Options
from forebear.storage.reading import read_table
from forebear.storage.table import Sheets, Table


def audit_source(source: object, options: Options, limit: int) -> list[Report]:
    """A table that is the only one raises what keeps it from being judged."""
    if isinstance(limit, bool) or not isinstance(limit, int) or limit < 1:
        raise ForebearError(f"--limit is {limit!r}, but must be 1 or more")
    tables: list[Table] = []

    def choose_all(sheets: Sheets) -> Table:
        tables.extend(hierarchies_in(sheets))
        if not tables:
            raise none_found(sheets)
        if others := [x for x in sheets.titles if all(x != table.sheet for table in tables)]:
            notice = f"not audited, since no heading declares a hierarchy: {listed(others, 40)}"
            logging.getLogger("forebear").info("%s: %s", sheets.context.source, notice)
        return tables[0]

    first = read_table(source, options, choose_all)
    if len(tables) < 2:
        return [_audit(first, limit)]
    reports = []
    for table in tables:
        try:
            report = _audit(table, limit)
        except NoHierarchyError as error:
            logging.getLogger("forebear").info("%s", error.doubt)
            continue
        except ForebearError as error:
            report = Report(table.sheet, error=error)
        if isinstance(question := report.error, QuestionError):
            answers = ({"sheet": table.sheet or "", **each} for each in question.answers)
            report = replace(report, error=QuestionError(question.doubt, *answers))
        reports.append(report)
    return reports or [_audit(first, limit)]


def _audit(table: Table, limit: int) -> Report:
    def settled(trial: Table) -> None:
        if error := _judge(trial, limit).error:
            raise error

    try:
        report = _judge(table, limit)
    except QuestionError as question:
        report = Report(table.sheet, error=question)
    if isinstance(report.error, QuestionError):
        error = suggestions.tried(report.error, settled, table)
        if not report.entries:
            raise error
        report = replace(report, error=error)
    table.context.announce()
    return report


def _judge(whole: Table, limit: int) -> Report:
    table, rows = without_deleted(whole)
    report = _by_pairs(table, limit) or _by_links(table, limit)
    entries = [each._replace(row=int(rows[each.row])) for each in report.entries]
    deleted = {"deleted": given} if (given := table.context.options.deleted) else {}
    return replace(report, entries=entries, keywords=report.keywords | deleted)


def _by_links(table: Table, limit: int) -> Report:
    inspection = Inspection(table)
    reference, question = inspection.reference, next(iter(inspection.doubts), None)
    # The faults may all be those of rows that are no longer in the tree.
    if (inspection.faults or question) and (doubt := suggestions.about_deletion(reference)):
        without = table.quietly(**{key: str(x) for key, x in doubt.answers[0].items()})
        if not Inspection(without_deleted(without)[0]).faults:
            raise doubt
    announce(reference)
    return replace(_report(inspection, limit), error=question)


def _report(inspection: Inspection, limit: int) -> Report:
    table, reference, faults = inspection.table, inspection.reference, inspection.faults
    entries = first_entries(reference, inspection.own_faults, limit)
    entries += first_entries(reference, inspection.derived_faults, limit - len(entries))
    size = counted(len(table), "node" if reference.has_a_row_per_node else "row")
    by = "the parent column" if reference.role.kind == "parent" else f"the {reference}"
    if faults:
        total, rows = sum(len(x.rows) for x in faults), rows_with(faults, len(table))
        columns = table.heading(*sorted({fault.column for fault in faults}))
        verdict = f"FAILED: of {size}, {rows.sum():,} with a fault, in {columns}"
        if total > len(entries):
            verdict += f"; {len(entries):,} of {total:,} faults are shown, and --limit shows more"
        for other in filter(inspection.has_lost_links_of, inspection.stale):
            verdict += f"; the parent column has few of the links that the {other} have"
    elif others := [str(each) for each in inspection.checked if each is not reference]:
        verdict = f"ok: {size}; these agree with {by}: {'; '.join(others)}"
    else:
        verdict = f"ok: {size}; no fault in {by}"
    return Report.of([reference, *inspection.checked], entries, verdict)


def _by_pairs(table: Table, limit: int) -> Report | None:
    """For a label table, and for nested sets that are all that flags name."""
    options = table.context.options
    if options.path or options.levels or options.depth or options.child_count or options.ancestor:
        return None
    if options.left is None:
        if not pairs.is_meant_as_labels(table):
            return None
        spec = recognise(require_labels(table), to_read=True)
        return pairs.audit_label_table(reference_of(table, spec), limit)
    spec = recognise(table)
    if spec.roles[0].kind != "parent":
        return None
    announce(parents := reference_of(table, spec))
    report = pairs.audit_nested_sets(parents, spec.roles[1].columns[:2], limit)
    # A library needs more of its numbers than that they give the right pairs.
    is_whole = any(role.kind == "depth" and role.origin is Origin.PRESET for role in spec.roles)
    if report.ok and is_whole and "tree-per-root" in spec.roles[1].conventions:
        inspection = Inspection(table.quietly())
        if any(each.role.kind == "left" for each in inspection.stale):
            return _report(inspection, limit)
    return report


def as_frame(reports: list[Report], like: object) -> Any:
    """A row for each fault, in a table of the same kind as `like`."""
    entries = [entry for report in reports for entry in report.entries]
    for error in filter(None, (report.error for report in reports)):
        if not entries:
            raise error
        logging.getLogger("forebear").warning("%s", error)
    columns = {"row": arrow.from_numpy(np.array([entry.row for entry in entries], np.int64))}
    for name in "id", "column", "fault":
        columns[name] = arrow.from_strings([getattr(entry, name) for entry in entries])
    if len(reports) > 1:
        columns["table"] = arrow.from_strings([x.table or "" for x in reports for _ in x.entries])
    table = pa.table(columns)
    if is_a(like, "pandas", "DataFrame") or is_a(like, "pandas", "Series"):
        return table.to_pandas()
    if is_a(like, "polars", "DataFrame") or is_a(like, "polars", "LazyFrame"):
        return sys.modules["polars"].from_arrow(table)
    return table
