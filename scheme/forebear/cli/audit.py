"""`forebear audit`."""

import json
from argparse import Namespace

from forebear.cli.questions import as_flags, with_commands
from forebear.cli.shared import input_options, notify
from forebear.errors import QuestionError
from forebear.hierarchy.auditing import audit_source
from forebear.hierarchy.report import Report
from forebear.progress import progress
from forebear.storage.context import shown
from forebear.storage.options import Options


def audit(arguments: Namespace) -> int:
    with progress("auditing"):
        reports = audit_source(arguments.file, Options(**input_options(arguments)), arguments.limit)
    if arguments.json:
        print(json.dumps(_as_json(reports)))
    for report in reports:
        title = f"{shown(report.table or '')}: " * (len(reports) > 1)
        for line in () if arguments.json else report.lines:
            print(title + line, flush=True)
        if isinstance(report.error, QuestionError):
            notify(with_commands(report.error, arguments.line))
        elif report.error:
            notify(f"error: {report.error}")
    return 1 if any(each.entries for each in reports) else 2 * any(each.error for each in reports)


def _as_json(reports: list[Report]) -> dict[str, object]:
    tables = [
        {
            "table": report.table,
            "ok": report.ok,
            "rows": report.rows,
            "flags": as_flags(report.keywords),
            "checked": report.checked,
            "not_checked": report.not_checked,
            "error": report.error and str(report.error),
        }
        for report in reports
    ]
    faults = [
        {"table": report.table, "row": row, "id": id, "column": column, "fault": fault}
        for report in reports
        for row, id, column, fault, _ in report.entries
    ]
    return {"ok": all(report.ok for report in reports), "tables": tables, "faults": faults}
