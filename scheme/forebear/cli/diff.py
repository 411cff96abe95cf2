"""`forebear diff`."""

import io
import os
from argparse import Namespace

from forebear import arrow, differences
from forebear.cli import shared
from forebear.errors import ForebearError, QuestionError
from forebear.hierarchy import read
from forebear.label_tables import reading
from forebear.progress import progress
from forebear.storage.context import Context
from forebear.storage.databases import Contents
from forebear.storage.outputs import Output, is_same
from forebear.storage.servers.urls import is_url
from forebear.storage.source import load, name_of
from forebear.tree import Tree
from forebear.updating.matching import require_ids


def diff(arguments: Namespace) -> int:
    shared.settle_table(arguments)
    sources, to = [arguments.old, arguments.file], Output.of(arguments.output)
    if sources == ["-", "-"]:
        raise ForebearError("OLD and NEW cannot both be standard input")
    if not to.is_database and any(is_same(source, to.place) for source in sources):
        raise shared.overwriting(to.name(), "an input")
    with progress(f"reading {arguments.old}"):
        require_ids(old := _read_old(arguments), name_of(arguments.old))
    require_ids(new := shared.read_input(arguments), name_of(arguments.file))
    changes = differences.diff(old, new)
    with to.opened(sources, **shared.writing_options(arguments)) as target:
        target.stage([Contents("node_changes", changes)])
        target.publish()
    kinds = arrow.as_text(changes["change"])
    counts = (f"{arrow.among(kinds, [kind]).sum():,} {kind}" for kind in differences.CHANGES)
    shared.notify(", ".join(counts))
    return int(len(changes) > 0)


def _read_old(arguments: Namespace) -> Tree:
    """A label table must agree with its own labels, or it is stale whatever NEW holds."""
    source, options = arguments.old, shared.label_table_options(arguments)
    if not (is_url(source) or os.path.isfile(source) or os.path.isdir(source)):
        source = io.BytesIO(load(source, Context(name_of(source), options)))  # A pipe reads once.
        source.name = name_of(arguments.old)
    try:
        with reading.opened(source, options) as found:
            table, _ = found.whole, found.whole.codec  # Another table may have those headings.
    except ForebearError as error:
        is_ambiguous = isinstance(error, QuestionError) and "table" in error.answers[0]
        # With no label table, NEW's table would be compared with itself.
        is_new = arguments.sheet and not arguments.table and is_same(arguments.old, arguments.file)
        if is_ambiguous or is_new:
            raise
    else:
        return table.checked()[0]
    if isinstance(source, io.BytesIO):
        source.seek(0)
    flags = shared.input_options(arguments)
    return read(source, **{**flags, "sheet": arguments.table or flags["sheet"]})
