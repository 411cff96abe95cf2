"""Print a label table's ancestry test as SQL.

example:
  forebear sql labels.sqlite --dialect sqlite
"""

from __future__ import annotations

import argparse
import logging

from forebear.cli.shared import stored
from forebear.errors import ForebearError
from forebear.sql import predicates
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

    dialect, with_self = DIALECTS[arguments.dialect], arguments.with_self
    column = "label" if arguments.column is None else arguments.column
    with stored.opened(arguments) as source:
        codec, under = source.named([]).codec, arguments.under
        label = None if under is None else label_of(source, under, arguments.prefer)
    if label is not None:
        stored.print_exactly(
            predicates.under(codec, dialect, label, column=column, with_self=with_self)
        )
        return 0
    usual = "is_ancestor_or_self" if with_self else "is_ancestor"
    name = usual if arguments.function is None else arguments.function
    definition = predicates.definition(codec, dialect, name=name, with_self=with_self)
    if definition is not None and not arguments.inline:
        if arguments.column is not None:
            raise ForebearError("--column needs --under or --inline: a function takes any column")
        stored.print_exactly(definition)
        return 0
    if arguments.function is not None:
        raise ForebearError(f"--function does not apply: {dialect.name} has no functions in SQL")
    stored.print_exactly(
        predicates.join_condition(codec, dialect, column=column, with_self=with_self)
    )
    if not arguments.inline:
        logging.getLogger("forebear").info(
            "%s has no functions in SQL; this condition holds where a row of the table "
            "aliased a is an ancestor of a row of b",
            dialect.name,
        )
    return 0
