"""What the subcommands that read or write a label table share."""

from __future__ import annotations

import argparse
import contextlib
import functools
import sys
from typing import TYPE_CHECKING

from forebear.cli.shared.inputs import add_limits
from forebear.errors import ForebearError
from forebear.storage.options import Options

if TYPE_CHECKING:
    from forebear.arrays import Words
    from forebear.label_tables.reading import Stored
    from forebear.label_tables.rows import LabelTable

_BATCH = 1 << 16
_NEEDS_QUOTES = r'^"|[\t\r\n]'


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="TABLE", help="a label table, or its database's URL; - for standard input"
    )
    parser.add_argument(
        "--table", metavar="NAME", help="which label table, in a database with several"
    )
    add_prefer_flag(parser)
    add_limits(parser)


def table_options(arguments: argparse.Namespace) -> Options:
    return Options(
        sheet=arguments.table, max_nodes=arguments.max_nodes, max_bytes=arguments.max_bytes
    )


def opened(arguments: argparse.Namespace) -> contextlib.AbstractContextManager[Stored]:
    """Print nothing inside the block: a slow reader would keep a database locked."""
    from forebear.label_tables import reading

    return reading.opened(arguments.file, table_options(arguments))


def add_prefer_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prefer", choices=("id", "name"), help="for text that is one node's id and another's name"
    )


def add_writing_flags(parser: argparse.ArgumentParser) -> None:
    add = functools.partial(parser.add_argument, action="store_true")
    add("--raw", help="in CSV, leave text that looks like a formula as it is")
    add("--side-effects", help="let a database's triggers and foreign keys change other tables")


def add_self_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--with-self", action="store_true", help="count a node as its own ancestor and descendant"
    )


def add_listing_arguments(parser: argparse.ArgumentParser, *, nargs: int | str) -> None:
    add_table_arguments(parser)
    parser.add_argument(
        "nodes", nargs=nargs, metavar="NODE", help="an id, or a name that only one node has"
    )
    add_self_flag(parser)
    parser.add_argument(
        "--names", action="store_true", help="follow each id with a tab and its name"
    )


def print_nodes(table: LabelTable, rows: Words, *, names: bool) -> None:
    from forebear import arrow
    from forebear.storage import cells
    from forebear.storage.delimited.writing import quoted

    if names and table.names is None:
        raise ForebearError("--names was given, but the table has no name column")
    columns = [table.ids, table.names] if names else [table.ids]
    for start in range(0, len(rows), _BATCH):
        texts = (
            quoted(arrow.take(c, rows[start : start + _BATCH]), _NEEDS_QUOTES) for c in columns
        )
        print_exactly("\n".join(cells.joined(*texts, separator="\t").to_pylist()))


def print_exactly(text: str) -> None:
    """In UTF-8 for a program, which an escape would mislead. A console gets what it can show."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        print(text)
    else:
        sys.stdout.buffer.write(f"{text}\n".encode(errors="surrogateescape"))
