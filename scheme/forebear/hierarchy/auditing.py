"""Audit a table, or each table of a database that holds a hierarchy."""

import dataclasses
import logging
import sys
from typing import Any

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrow import is_a
from forebear.errors import ForebearError, QuestionError
from forebear.hierarchy import suggestions
from forebear.hierarchy.choosing import hierarchies_in, none_found
from forebear.hierarchy.inspection import Inspection
from forebear.hierarchy.pairs import Pairs, is_meant_as_labels
from forebear.hierarchy.reading import announce, reference_of, without_deleted
from forebear.hierarchy.recognition import recognise
from forebear.hierarchy.report import Report, of_inspection
from forebear.hierarchy.spec import NoHierarchyError, Origin
from forebear.storage.context import listed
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
            report = dataclasses.replace(report, error=QuestionError(question.doubt, *answers))
        reports.append(report)
    return reports or [_audit(first, limit)]


def _audit(table: Table, limit: int) -> Report:
    def settled(trial: Table) -> None:
        if error := _judge(trial, limit).error:
            raise error

    try:
        report = _judge(table, limit)
    except QuestionError as question:
        raise suggestions.tried(question, settled, table) from None
    if isinstance(report.error, QuestionError):
        report = dataclasses.replace(report, error=suggestions.tried(report.error, settled, table))
    table.context.announce()
    return report


def _judge(whole: Table, limit: int) -> Report:
    table, rows = without_deleted(whole)
    report = _by_pairs(table, limit) or _by_links(table, limit)
    entries = [each._replace(row=int(rows[each.row])) for each in report.entries]
    deleted = {"deleted": given} if (given := table.context.options.deleted) else {}
    return dataclasses.replace(report, entries=entries, keywords=report.keywords | deleted)


def _by_links(table: Table, limit: int) -> Report:
    inspection = Inspection(table)
    question = next(iter(inspection.doubts), None)
    # The faults may all be those of rows that are no longer in the tree.
    if (inspection.faults or question) and (
        doubt := suggestions.about_deletion(inspection.reference)
    ):
        without = table.quietly(**{key: str(x) for key, x in doubt.answers[0].items()})
        if not Inspection(without_deleted(without)[0]).faults:
            raise doubt
    if question and not inspection.faults:
        raise question
    announce(inspection.reference)
    return dataclasses.replace(of_inspection(inspection, limit), error=question)


def _by_pairs(table: Table, limit: int) -> Report | None:
    """For a label table, and for nested sets that are all that flags name."""
    options = table.context.options
    if options.path or options.levels or options.depth or options.child_count or options.ancestor:
        return None
    if options.left is None or options.right is None:
        if not is_meant_as_labels(table):
            return None
        spec = recognise(require_labels(table), to_read=True)
        return Pairs(reference_of(table, spec), limit).labels()
    spec = recognise(table)
    if spec.roles[0].kind != "parent":
        return None
    parents, sets = reference_of(table, spec), spec.roles[1]
    announce(parents)
    scope = table.find_all(options.tree_id, "--tree-id")
    report = Pairs(parents, limit).nested_sets(sets.columns[0], sets.columns[1], scope)
    # A library needs more of its numbers than that they give the right pairs.
    is_whole = any(role.kind == "depth" and role.origin is Origin.PRESET for role in spec.roles)
    if report.ok and is_whole and "tree-per-root" in sets.conventions:
        inspection = Inspection(table.quietly())
        if any(each.role.kind == "left" for each in inspection.stale):
            return of_inspection(inspection, limit)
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
