"""Say whether U is an ancestor of V, from a label table.

example:
  forebear query labels.parquet mammals cat
"""

from __future__ import annotations

import argparse
import sys

from forebear.cli.shared import stored
from forebear.errors import ForebearError


def configure(parser: argparse.ArgumentParser) -> None:
    stored.add_table_arguments(parser)
    for name, role in ("u", "the possible ancestor"), ("v", "the possible descendant"):
        node = parser.add_argument(name, metavar=name.upper(), help=f"{role}: an id, or a name")
        # Not nargs="?", with which argparse cannot take an option between TABLE and U.
        node.required = False
    parser.add_argument(
        "--pairs", metavar="FILE", help="answer each line's U and V instead; - for standard input"
    )


def run(arguments: argparse.Namespace) -> int:
    nodes = [node for node in (arguments.u, arguments.v) if node is not None]
    if len(nodes) != (2 if arguments.pairs is None else 0):
        raise ForebearError("give either U and V, or --pairs FILE")
    if arguments.pairs == arguments.file == "-":
        raise ForebearError("TABLE and --pairs cannot both be standard input")
    from forebear.label_tables.questions import answer_pairs, with_ancestors

    with stored.opened(arguments) as source:
        if nodes:
            table, rows = with_ancestors(source, nodes, arguments.prefer)
            answers = table.is_ancestor(rows[:1], rows[1:])
        else:
            options = stored.table_options(arguments)
            answers = answer_pairs(source, arguments.pairs, options, arguments.prefer)
    sys.stdout.write("".join("true\n" if answer else "false\n" for answer in answers.tolist()))
    return 0
