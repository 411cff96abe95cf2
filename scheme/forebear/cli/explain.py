"""`forebear explain`."""

import os
import shutil
import sys
from argparse import Namespace

from forebear import arrow, atomic
from forebear.cli.shared import notify, overwriting, read_input
from forebear.errors import ForebearError
from forebear.explain import figure, terminal
from forebear.explain.decoding import decode
from forebear.explain.facts import facts_of
from forebear.label_tables.rows import Finder
from forebear.storage.context import Context
from forebear.storage.options import Options
from forebear.storage.source import name_of
from forebear.tree import id_column, name_column


def explain(arguments: Namespace) -> int:
    source, output, pair = arguments.file, arguments.output, None
    if (arguments.u is None) != (arguments.v is None):
        raise ForebearError("give both U and V, or neither")
    if output not in (None, "-") and not output.lower().endswith(".svg"):
        raise ForebearError(f"cannot write {output}: the picture is SVG, so end its name in .svg")
    if output and all(map(os.path.exists, (source, output))) and os.path.samefile(source, output):
        raise overwriting(output, "the input")
    tree = read_input(arguments)
    facts = facts_of(tree, arguments.scheme)
    if arguments.u is not None:  # Found just as `query` would find them in this tree's table.
        finder = Finder(id_column(tree), name_column(tree), Context(name_of(source), Options()))
        nodes = finder.rows(arrow.from_strings([arguments.u, arguments.v]), arguments.prefer)
        pair = decode(facts, *nodes.tolist())
    if output is None:
        text = terminal.render(facts, pair, columns=shutil.get_terminal_size((100, 24)).columns)
    else:
        text = figure.render(facts, pair)
    if output in (None, "-"):
        sys.stdout.buffer.write(text.encode())  # It needs more characters than a code page has.
    else:
        atomic.write_text(output, text, [source])
        notify(f"wrote {output}")
    return 0
