"""Check a table's labels, paths, nested sets, depths and counts against its parent column.

examples:
  forebear audit categories.csv
  forebear audit postgresql://app@db/shop --table categories
"""

from __future__ import annotations

import argparse

from forebear.cli.shared.inputs import add_table_input, input_options
from forebear.progress import progress
from forebear.storage.options import Options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--limit", type=int, default=10, metavar="N", help="faults to show (default 10)"
    )
    add_table_input(parser)


def run(arguments: argparse.Namespace) -> int:
    from forebear.hierarchy.auditing.judging import judge

    options = Options(**input_options(arguments))
    with progress("auditing"):
        report = judge(arguments.file, options, arguments.limit)
    print(*report.lines, sep="\n")
    return 0 if report.ok else 1
