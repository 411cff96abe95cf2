"""`forebear info`."""

import json
from argparse import Namespace

from forebear import schemes
from forebear.cli.shared import read_input
from forebear.labeling import choose_codec
from forebear.progress import progress
from forebear.tree import stats


def info(arguments: Namespace) -> int:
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
