"""Print a label table's ancestry test as SQL.

example:
  forebear sql labels.sqlite --dialect sqlite
"""

from __future__ import annotations

import argparse
import logging

from forebear.cli.shared import stored
from forebear.errors import ForebearError
from forebear.sql import to_sql
from forebear.sql.dialects import DIALECTS


def configure(parser: argparse.ArgumentParser) -> None:
    stored.add_table_arguments(parser)
    parser.add_argument("--dialect", required=True, choices=DIALECTS)
    form = parser.add_mutually_exclusive_group().add_argument
    form("--under", metavar="ID", help="print a WHERE condition for this node's descendants")
    form("--inline", action="store_true", help="print a condition on tables aliased a and b")
    form("--function", metavar="NAME", help="what to call the function (default is_ancestor)")
    parser.add_argument(
        "--column", metavar="COL", help="the column that a condition tests (default label)"
    )
    stored.add_self_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    from forebear.label_tables.questions import label_of

    with stored.opened(arguments) as source:
        codec, under = source.named([]).codec, arguments.under
        label = None if under is None else label_of(source, under, arguments.prefer)
    dialect, function, with_self = arguments.dialect, arguments.function, arguments.with_self
    if under is None and function is None and not arguments.inline:
        if DIALECTS[dialect].function is None:
            logging.getLogger("forebear").info(
                "%s has no functions in SQL; this condition holds where a row of the table "
                "aliased a is an ancestor of a row of b",
                dialect,
            )
        else:
            function = "is_ancestor_or_self" if with_self else "is_ancestor"
    column = arguments.column
    if function is not None and column is not None:
        raise ForebearError("--column needs --under or --inline: a function takes any column")
    stored.print_exactly(
        to_sql(codec, dialect, under=label, column=column, function=function, with_self=with_self)
    )
    return 0
