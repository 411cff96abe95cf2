"""List a node's descendants, in the table's order.

example:
  forebear descendants labels.parquet mammals --names
"""

from __future__ import annotations

import argparse

from forebear.cli.shared import stored


def configure(parser: argparse.ArgumentParser) -> None:
    stored.add_listing_arguments(parser, nargs=1)


def run(arguments: argparse.Namespace) -> int:
    from forebear.label_tables.questions import with_descendants

    with stored.opened(arguments) as source:
        table, row = with_descendants(source, arguments.nodes[0], arguments.prefer)
    rows = table.descendants(row, with_self=arguments.with_self)
    stored.print_nodes(table, rows, names=arguments.names)
    return 0
