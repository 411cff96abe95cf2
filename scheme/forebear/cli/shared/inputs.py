"""The arguments of every subcommand that reads a hierarchy."""

from __future__ import annotations

import argparse
import dataclasses
import re
from typing import Any

from forebear.hierarchy import read
from forebear.progress import progress
from forebear.storage.options import (
    CONVENTIONS,
    FORMATS,
    MAX_BYTES,
    MAX_ENTITY_BYTES,
    MAX_NODES,
    Options,
)
from forebear.storage.servers.urls import is_url
from forebear.tree import Tree

_OR_ELSE = "a postgresql:// or mysql:// URL; or - for standard input"


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=f"a hierarchy, compressed or not; {_OR_ELSE}")
    add_input_options(parser)


def add_table_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="TABLE", help=f"in any tabular format; {_OR_ELSE}")
    add_table_flag(parser)
    add_input_options(parser)


def add_table_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--table", dest="input_table", metavar="NAME", help="which table, in a database"
    )


def claim_table(arguments: argparse.Namespace) -> None:
    """Where --table names a label table, a URL has first call on it, unless --sheet is given."""
    if is_url(arguments.file) and arguments.sheet is None:
        arguments.sheet, arguments.table = arguments.table, None


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """The flags alone, for a subcommand that names its own file argument."""
    add = parser.add_argument_group("input (found from the content unless given)").add_argument
    add("--format", choices=FORMATS, metavar="F", help=", ".join(FORMATS))
    add("--id", metavar="COL", help="the column of ids: a heading, or a position from 1")
    add("--parent", metavar="COL", help="the column of parent ids")
    add("--name", metavar="COL", help="the column of names")
    add(
        "--children",
        metavar="KEY",
        help="the JSON key of a node's children, or the XML tag of nodes; '*' for every one",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the table of a database")
    add("--header-row", type=int, metavar="N", help="the line of the headings; 0 for none")
    add("--footer-rows", type=int, metavar="N", help="how many rows at the end are no data")
    add("--separator", metavar="TEXT", help="what splits cells, or the steps of a path")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add = parser.add_argument_group("tables that hold a hierarchy in another way").add_argument
    add(
        "--path",
        metavar="COLS",
        help="the column of paths or outline numbers; several, split by commas, to audit or repair",
    )
    add("--step", metavar="TEXT", help="what splits that column's steps, their width, or 'prefix'")
    add("--left", metavar="COL", help="nested sets: the column of left numbers, such as lft")
    add("--right", metavar="COL", help="nested sets: the column of right numbers, such as rght")
    add("--tree-id", metavar="COLS", help="nested sets: what says which numbering a row is in")
    add("--ancestor", metavar="COL", help="a closure table's ancestors; --id is its descendants")
    add("--levels", metavar="COLS", help="a column for each level, from the top, split by commas")
    add("--depth", metavar="COLS", help="depths; with no other way, rows are in outline order")
    add("--child-count", metavar="COLS", help="counts of children or of descendants")
    add("--ignore", metavar="COLS", help="columns that are data, whatever their headings")
    add("--root", metavar="VALUE", help="the parent cell of a root, or the start of every path")
    add("--deleted", metavar="COL", help="rows in which this is set are no part of the tree")
    add("--convention", metavar="WORDS", help=f"split by commas: {', '.join(CONVENTIONS)}")
    add_limits(
        parser, ("--max-entity-bytes", MAX_ENTITY_BYTES, "bytes that XML entities expand to")
    )


def add_limits(parser: argparse.ArgumentParser, *more: tuple[str, int, str]) -> None:
    """The limits on every input, and `more`: each a flag, its default, and what it counts."""
    add = parser.add_argument_group("limits (K, M and G are powers of 1024)").add_argument
    for flag, default, what in (
        ("--max-nodes", MAX_NODES, "nodes"),
        ("--max-bytes", MAX_BYTES, "bytes after decompression"),
        *more,
    ):
        add(flag, type=_amount, default=default, metavar="N", help=f"{what} (default {default:,})")


def input_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read`."""
    options = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Options)}
    if options["sheet"] is None:
        options["sheet"] = getattr(arguments, "input_table", None)
    return options


def read_input(arguments: argparse.Namespace) -> Tree:
    if arguments.file == "-":  # A spinner would draw over what is being typed.
        return read("-", **input_options(arguments))
    with progress(f"reading {arguments.file}"):
        return read(arguments.file, **input_options(arguments))


def _amount(text: str) -> int:
    match = re.fullmatch(r"(\d[\d,_]*)(?:([KMG])I?B?)?", text.upper())
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 5000000 or 8G")
    return int(re.sub("[,_]", "", match[1])) << 10 * " KMG".index(match[2] or " ")
