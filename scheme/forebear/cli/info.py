"""Print a hierarchy's size and shape, and the label width of each scheme.

example:
  forebear info taxonomy.csv
"""

from __future__ import annotations

import argparse
import json

from forebear import schemes
from forebear.cli.shared.inputs import add_input_arguments, add_table_flag, read_input
from forebear.labeling import choose_codec
from forebear.progress import progress
from forebear.tree import stats


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_table_flag(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    tree = read_input(arguments)
    with progress("measuring"):
        figures = stats(tree)._asdict()
        bits = {name: choose_codec(tree, name).bits for name in schemes.NAMES}
    if arguments.json:
        print(json.dumps({**figures, "bits": bits}))
        return 0
    for name, figure in figures.items():
        print(f"{name:<16}{figure:,}")
    print(f"{'bits':<16}{', '.join(f'{name} {width}' for name, width in bits.items())}")
    return 0
