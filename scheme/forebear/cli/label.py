"""Label every node of a hierarchy, and write a label table.

examples:
  forebear label taxonomy.csv -o labels.parquet
  forebear label taxonomy.csv --editable -o labels.sqlite
  forebear label postgresql://app@db/shop --table categories -o postgresql://app@db/shop
"""

from __future__ import annotations

import argparse
import contextlib
import logging
from typing import TYPE_CHECKING

from forebear import schemes
from forebear.cli.shared.inputs import add_input_arguments, claim_table, input_options, read_input
from forebear.cli.shared.stored import add_writing_flags
from forebear.codec import Codec
from forebear.errors import ForebearError
from forebear.labeling import label
from forebear.progress import progress
from forebear.storage.context import counted
from forebear.storage.options import Options
from forebear.tree import ids_are_positions

if TYPE_CHECKING:
    from forebear.storage.table import Table


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add = parser.add_argument
    add(
        *("-o", "--output"),
        default="-",
        metavar="OUT",
        help=".csv, .tsv, .csv.gz, .parquet, .sqlite or a URL (default: CSV on standard output)",
    )
    add("--scheme", choices=schemes.NAMES, help=f"default {schemes.DEFAULT}, or the table's own")
    add("--editable", action="store_true", help="63-bit labels with room for `forebear update`")
    add("--capacity", type=int, metavar="N", help="use one codec for all trees of up to N nodes")
    add("--max-depth", type=int, metavar="D", help="for shallow: and of depth up to D")
    add(
        "--ids",
        choices=("text", "integer"),
        help="store ids as text (the default), or as integers that join to an integer column",
    )
    add_writing_flags(parser)
    add(
        "--table",
        metavar="NAME",
        help="the table to write (default labels); but if FILE is a URL with no --sheet, to read",
    )


def run(arguments: argparse.Namespace) -> int:
    from forebear.label_tables import writing
    from forebear.storage.label_cells import format_of
    from forebear.storage.label_columns import INTEGER_IDS
    from forebear.storage.outputs import Output, is_same

    claim_table(arguments)
    in_place = is_same(arguments.file, arguments.output)
    to = Output.of(arguments.output, is_read=in_place)
    name = writing.table_name(to, arguments.table)
    # In place, the reading waits for the output, so that no edit falls between the two.
    tree = None if in_place else read_input(arguments)
    flags = {"raw": arguments.raw, "side_effects": arguments.side_effects}
    with to.opened([arguments.file], **flags) as target:
        old = writing.replaced_in(target, name)
        if in_place and not to.is_database:
            old = _own_labels(arguments)
        tree = read_input(arguments) if tree is None else tree
        scheme, editable = _scheme(arguments, old)
        with progress("labelling"):
            sizes = {"capacity": arguments.capacity, "max_depth": arguments.max_depth}
            labeling = label(tree, scheme, editable=editable, **sizes)
        had_integers = old is not None and format_of(old) == INTEGER_IDS
        integer_ids = had_integers if arguments.ids is None else arguments.ids == "integer"
        rows = writing.stored_rows(tree, labeling, integer_ids, "keep the ids with --ids text")
        with progress("writing labels"):
            target.stage([writing.contents(target, name, rows, afresh=True)])
        target.publish()
    log = logging.getLogger("forebear")
    if editable and ids_are_positions(tree):
        log.info("the input has no ids, so `forebear update` cannot match a later version of it")
    if to.place != "-":
        count, codec = counted(len(tree), "label"), labeling.codec
        log.info("wrote %s: %s of %d bits, codec %s", to.name(name), count, codec.bits, codec)
    return 0


def _own_labels(arguments: argparse.Namespace) -> Table:
    """Only a label table may be replaced by its own relabelling."""
    from forebear.hierarchy.choosing import choose_table
    from forebear.storage.label_columns import holds_only_labels
    from forebear.storage.reading import read_table

    if not (arguments.id or arguments.parent or arguments.name):
        with contextlib.suppress(ForebearError):
            table = read_table(arguments.output, Options(**input_options(arguments)), choose_table)
            if holds_only_labels(table.names):
                return table
    raise ForebearError(
        f"cannot write {arguments.output}: it is the input, and holds more than a label table "
        "would keep; choose another name"
    )


def _scheme(arguments: argparse.Namespace, old: Table | None) -> tuple[str | None, bool]:
    """And whether it is editable. A table keeps its own, unless a flag says otherwise."""
    if old is not None and arguments.scheme is None and not arguments.editable:
        from forebear.updating.labels import is_editable

        for text in old.text("codec").unique()[:100].to_pylist():  # A new row may have none.
            with contextlib.suppress(ForebearError):
                codec = Codec.parse(text)
                return codec.scheme, is_editable(codec) and arguments.capacity is None
    return arguments.scheme, arguments.editable
