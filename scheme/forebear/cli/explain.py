"""Show how a scheme labels a small tree, and why U is or is not an ancestor of V.

examples:
  forebear explain life.nwk mammals cat
  forebear explain life.nwk --scheme containment -o picture.svg
"""

from __future__ import annotations

import argparse
import logging
import shutil
import sys
from pathlib import Path

from forebear import atomic, schemes
from forebear.cli.shared.inputs import add_input_arguments, add_table_flag, read_input
from forebear.cli.shared.stored import add_prefer_flag
from forebear.errors import ForebearError
from forebear.storage.options import Options
from forebear.tree import Tree, id_column, name_column


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_prefer_flag(parser)
    add_table_flag(parser)
    for name, role in ("u", "ancestor"), ("v", "descendant"):
        text = f"optional: the possible {role}, as an id or a name"
        # Not nargs="?", with which argparse cannot take an option between FILE and U.
        parser.add_argument(name, metavar=name.upper(), help=text).required = False
    parser.add_argument(
        "--scheme", choices=schemes.NAMES, default="fk", help="default %(default)s, the paper's"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT.svg", help="draw a picture instead; - for standard output"
    )


def run(arguments: argparse.Namespace) -> int:
    from forebear.explain import figure, terminal
    from forebear.explain.decoding import decode
    from forebear.explain.facts import facts_of

    output = arguments.output
    if (arguments.u is None) != (arguments.v is None):
        raise ForebearError("give both U and V, or neither")
    if output not in (None, "-"):
        _check_output(Path(output), Path(arguments.file))
    tree = read_input(arguments)
    facts = facts_of(tree, arguments.scheme)
    pair = None if arguments.u is None else decode(facts, *_find(tree, arguments))
    if output is None:
        _print(terminal.render(facts, pair, columns=shutil.get_terminal_size((100, 24)).columns))
    elif output == "-":
        _print(figure.render(facts, pair))
    else:
        atomic.write_text(output, figure.render(facts, pair), [arguments.file])
        logging.getLogger("forebear").info("wrote %s", output)
    return 0


def _check_output(output: Path, source: Path) -> None:
    if output.suffix.lower() != ".svg":
        raise ForebearError(f"cannot write {output}: the picture is SVG, so end its name in .svg")
    if output.exists() and source.exists() and output.samefile(source):
        raise ForebearError(f"cannot write {output}: it is the input; choose another name")


def _find(tree: Tree, arguments: argparse.Namespace) -> list[int]:
    """U and V, found just as `query` would find them in this tree's label table."""
    from forebear.label_tables.rows import Finder
    from forebear.storage.context import Context
    from forebear.storage.source import name_of

    context = Context(name_of(arguments.file), Options())
    finder = Finder(id_column(tree), name_column(tree), context)
    return [int(row) for row in finder.rows([arguments.u, arguments.v], arguments.prefer)]


def _print(text: str) -> None:
    # The drawing needs more characters than a legacy code page has.
    sys.stdout.buffer.write(text.encode())
