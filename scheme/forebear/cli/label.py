"""Label every node of a hierarchy, and write a label table.

examples:
  forebear label taxonomy.csv -o labels.parquet
  forebear label taxonomy.csv --editable -o labels.sqlite
"""

from __future__ import annotations

import argparse
import contextlib
import logging
import os
import sys
from typing import TYPE_CHECKING

from forebear import schemes
from forebear.cli.shared.inputs import add_input_arguments, claim_table, input_options, read_input
from forebear.errors import ForebearError
from forebear.labeling import label
from forebear.progress import progress
from forebear.storage.options import Options
from forebear.tree import ids_are_positions

if TYPE_CHECKING:
    from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add = parser.add_argument
    add(
        *("-o", "--output"),
        default="-",
        metavar="OUT",
        help=".csv, .tsv, .csv.gz, .parquet or .sqlite (default: CSV on standard output)",
    )
    add("--scheme", choices=schemes.NAMES, help=f"default {schemes.DEFAULT}")
    add("--editable", action="store_true", help="63-bit labels with room for `forebear update`")
    add("--capacity", type=int, metavar="N", help="use one codec for all trees of up to N nodes")
    add("--max-depth", type=int, metavar="D", help="for shallow: and of depth up to D")
    add(
        "--ids",
        choices=("text", "integer"),
        help="store ids as text (the default), or as integers that join to an integer column",
    )
    add("--raw", action="store_true", help="in CSV, leave text that looks like a formula as it is")
    add(
        "--table",
        metavar="NAME",
        help="in SQLite, the table to write (default labels); with a URL, the table to read",
    )


def run(arguments: argparse.Namespace) -> int:
    from forebear.label_tables import sqlite
    from forebear.label_tables.writing import Destination, write
    from forebear.storage.sqlite.guards import transaction

    claim_table(arguments)
    to = Destination.of(arguments.output, table=arguments.table)
    with contextlib.ExitStack() as held:
        database, had_integers = None, False
        if to.path is not None and is_input(arguments.file, to.path):
            if to.container == "sqlite":
                # Begun before reading, so that no edit falls between the reading and the writing.
                database = held.enter_context(transaction(to.path))
            else:
                had_integers = _protect_input(arguments, to.path)
        if to.path is not None and to.container == "sqlite" and arguments.ids is None:
            had_integers = sqlite.has_integer_ids(to.path, to.table)
        tree = read_input(arguments)
        with progress("labelling"):
            labeling = label(
                tree,
                arguments.scheme,
                capacity=arguments.capacity,
                max_depth=arguments.max_depth,
                editable=arguments.editable,
            )
        integer_ids = had_integers if arguments.ids is None else arguments.ids == "integer"
        write(tree, labeling, to, raw=arguments.raw, integer_ids=integer_ids, within=database)
    if arguments.editable and ids_are_positions(tree):
        logging.getLogger("forebear").info(
            "the input has no ids, so `forebear update` cannot match a later version of it"
        )
    if to.path is not None:
        logging.getLogger("forebear").info(
            "wrote %s: %s of %d bits, codec %s",
            to.name,
            "1 label" if len(tree) == 1 else f"{len(tree):,} labels",
            labeling.bits,
            labeling.codec,
        )
    return 0


def is_input(file: str, output: Path) -> bool:
    try:
        source = os.stat(sys.stdin.fileno() if file == "-" else file)
        return output.is_file() and os.path.samestat(source, output.stat())
    except OSError:
        return False


def _protect_input(arguments: argparse.Namespace, output: Path) -> bool:
    """Only a label table may be replaced by its own relabelling. Say if its ids are integers."""
    from forebear.label_tables.opening import open_columns
    from forebear.storage import label_columns
    from forebear.storage.label_cells import format_of

    if not (arguments.id or arguments.parent or arguments.name):
        with (
            contextlib.suppress(ForebearError),
            open_columns(str(output), Options(**input_options(arguments))) as table,
        ):
            if label_columns.holds_only_labels(table.names):
                return format_of(table) == label_columns.INTEGER_IDS
    raise ForebearError(
        f"cannot write {output}: it is the input, and holds more than a label table would keep; "
        "choose another name"
    )
