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
    with stored.open_table(arguments, nodes or None) as table:
        if nodes:
            answers = [table.codec.is_ancestor(*table.labels(table.rows(nodes)).tolist())]
        else:
            from forebear.label_tables.pairs import answer_pairs

            answers = answer_pairs(table, arguments.pairs, stored.table_options(arguments)).tolist()
    sys.stdout.write("".join("true\n" if answer else "false\n" for answer in answers))
    return 0
