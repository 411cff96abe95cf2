"""Check a table's labels, paths, nested sets, depths and counts against its parent column.

examples:
  forebear audit categories.csv
  forebear audit postgresql://app@db/shop --table categories
"""

from __future__ import annotations

import argparse
import json
import logging
from typing import TYPE_CHECKING

from forebear.cli.questions import as_flags, with_commands
from forebear.cli.shared.inputs import add_table_input, input_options
from forebear.errors import QuestionError
from forebear.progress import progress
from forebear.storage.context import shown
from forebear.storage.options import Options

if TYPE_CHECKING:
    from forebear.hierarchy.report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--limit", type=int, default=10, metavar="N", help="faults to show (default 10)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_table_input(parser)


def run(arguments: argparse.Namespace) -> int:
    from forebear.hierarchy.auditing import audit_source

    with progress("auditing"):
        reports = audit_source(arguments.file, Options(**input_options(arguments)), arguments.limit)
    if arguments.json:
        print(json.dumps(_as_json(reports)))
    for report in reports:
        title = f"{shown(report.table or '')}: " * (len(reports) > 1)
        for line in () if arguments.json else report.lines:
            print(title + line, flush=True)
        if isinstance(report.error, QuestionError):
            logging.getLogger("forebear").error("%s", with_commands(report.error, arguments.line))
        elif report.error:
            logging.getLogger("forebear").error("error: %s", report.error)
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
