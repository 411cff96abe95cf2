"""List the nodes that were added, removed, moved or renamed; exit with 1 if there are any.

examples:
  forebear diff taxonomy-1.csv taxonomy-2.csv
  forebear diff labels.sqlite taxonomy.csv -o changes.parquet
"""

from __future__ import annotations

import argparse
import io
import logging
import os

from forebear.cli.shared import inputs, stored
from forebear.errors import ForebearError, QuestionError
from forebear.hierarchy import read
from forebear.progress import progress
from forebear.storage.context import Context
from forebear.storage.servers.urls import is_url
from forebear.storage.source import load, name_of
from forebear.tree import Tree
from forebear.updating.matching import require_ids


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("old", metavar="OLD", help="a label table, or a hierarchy that is read as NEW is")
    add("file", metavar="NEW", help="a hierarchy; either may be a URL, or - for standard input")
    add("-o", "--output", metavar="OUT", default="-", help="a file or database, as for `label`")
    add("--table", metavar="NAME", help="OLD's table; but if NEW is a URL with no --sheet, NEW's")
    stored.add_writing_flags(parser)
    inputs.add_input_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from forebear import arrow
    from forebear.differences import CHANGES, diff
    from forebear.storage.databases import Contents
    from forebear.storage.outputs import Output, is_same

    inputs.claim_table(arguments)
    sources, to = [arguments.old, arguments.file], Output.of(arguments.output)
    if sources == ["-", "-"]:
        raise ForebearError("OLD and NEW cannot both be standard input")
    if not to.is_database and any(is_same(source, to.place) for source in sources):
        raise ForebearError(f"cannot write {to.name()}: it is an input; choose another name")
    with progress(f"reading {arguments.old}"):
        require_ids(old := _read_old(arguments), name_of(arguments.old))
    require_ids(new := inputs.read_input(arguments), name_of(arguments.file))
    changes = diff(old, new)
    with to.opened(sources, raw=arguments.raw, side_effects=arguments.side_effects) as target:
        target.stage([Contents("node_changes", changes)])
        target.publish()
    kinds = arrow.as_text(changes["change"])
    counts = (f"{arrow.among(kinds, [kind]).sum():,} {kind}" for kind in CHANGES)
    logging.getLogger("forebear").info("%s", ", ".join(counts))
    return int(len(changes) > 0)


def _read_old(arguments: argparse.Namespace) -> Tree:
    """A label table must agree with its own labels, or it is stale whatever NEW holds."""
    from forebear.label_tables import public, reading
    from forebear.storage.outputs import is_same

    source, new, options = arguments.old, arguments.file, stored.table_options(arguments)
    if not (is_url(source) or os.path.isfile(source) or os.path.isdir(source)):
        source = io.BytesIO(load(source, Context(name_of(source), options)))  # A pipe reads once.
        source.name = name_of(arguments.old)
    try:
        with reading.opened(source, options) as found:
            table = found.whole
    except ForebearError as error:
        is_ambiguous = isinstance(error, QuestionError) and "table" in error.answers[0]
        # With no label table, NEW's table would be compared with itself.
        if is_ambiguous or (
            arguments.sheet and not arguments.table and is_same(arguments.old, new)
        ):
            raise
    else:
        return public.certified(table)[0]
    if isinstance(source, io.BytesIO):
        source.seek(0)
    flags = inputs.input_options(arguments)
    return read(source, **{**flags, "sheet": arguments.table or flags["sheet"]})
