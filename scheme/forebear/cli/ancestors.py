"""List the ancestors of a node, or those common to several, from the root down.

examples:
  forebear ancestors labels.parquet cat
  forebear ancestors labels.parquet cat pine --lowest
"""

from __future__ import annotations

import argparse
import logging

from forebear.cli.shared import stored


def configure(parser: argparse.ArgumentParser) -> None:
    stored.add_listing_arguments(parser, nargs="+")
    parser.add_argument(
        "--lowest",
        action="store_true",
        help="only the lowest common ancestor, which may be one of the nodes",
    )


def run(arguments: argparse.Namespace) -> int:
    from forebear.label_tables.questions import with_ancestors

    with stored.opened(arguments) as source:
        table, rows = with_ancestors(source, arguments.nodes, arguments.prefer)
    rows = table.ancestors(rows, with_self=arguments.with_self or arguments.lowest)
    stored.print_nodes(table, rows[-1:] if arguments.lowest else rows, names=arguments.names)
    if arguments.lowest and not len(rows):
        logging.getLogger("forebear").info("the nodes are not all in one tree")
    return 0
