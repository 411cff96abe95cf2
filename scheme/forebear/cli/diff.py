"""`forebear diff`."""

import io
import os
from argparse import Namespace
from typing import Any

from forebear import arrow, differences
from forebear.cli import shared
from forebear.errors import ForebearError, QuestionError
from forebear.hierarchy import read
from forebear.label_tables import reading
from forebear.progress import progress
from forebear.storage.context import Context
from forebear.storage.databases import Contents
from forebear.storage.options import WAYS
from forebear.storage.outputs import Output, is_same
from forebear.storage.servers.urls import is_url
from forebear.storage.source import load, name_of
from forebear.storage.table import NoColumnError
from forebear.tree import Tree
from forebear.updating.matching import require_ids

Source = str | io.BytesIO


def diff(arguments: Namespace) -> int:
    shared.settle_table(arguments)
    sources, to = [arguments.old, arguments.file], Output.of(arguments.output)
    if sources == ["-", "-"]:
        raise ForebearError("OLD and NEW cannot both be standard input")
    if not to.is_database and any(is_same(source, to.place) for source in sources):
        raise shared.overwriting(to.name(), "an input")
    kept = [_kept(source, arguments) for source in sources]
    with progress("comparing"):
        changes = differences.diff(*_versions(kept[0], kept[1], arguments))
    with to.opened(sources, **shared.writing_options(arguments)) as target:
        target.stage([Contents("node_changes", changes)])
        target.publish()
    kinds = arrow.as_text(changes["change"])
    counts = (f"{arrow.among(kinds, [kind]).sum():,} {kind}" for kind in differences.CHANGES)
    shared.notify(", ".join(counts))
    return int(len(changes) > 0)


def _versions(old: Source, new: Source, arguments: Namespace) -> tuple[Tree, Tree]:
    """Flags serve both. One of the two may lack their columns, and then goes by its headings."""
    flags, labelled = shared.input_options(arguments), _labelled(old, arguments)
    may_lack = labelled is None

    def hierarchy(source: Source, given: dict[str, Any]) -> Tree:
        nonlocal may_lack
        if isinstance(source, io.BytesIO):
            source.seek(0)
        try:
            return read(source, **given)
        except NoColumnError:
            if not may_lack:
                raise
            may_lack = False
            return hierarchy(source, given | dict.fromkeys(("id", "parent", "name", *WAYS)))

    before = labelled or hierarchy(old, flags | {"sheet": arguments.table or flags["sheet"]})
    require_ids(before, name_of(arguments.old))
    require_ids(after := hierarchy(new, flags), name_of(arguments.file))
    return before, after


def _kept(name: str, arguments: Namespace) -> Source:
    """A pipe can be read only once, so its bytes are kept."""
    if is_url(name) or os.path.isfile(name) or os.path.isdir(name):
        return name
    kept = io.BytesIO(load(name, Context(name_of(name), shared.label_table_options(arguments))))
    kept.name = name_of(name)
    return kept


def _labelled(source: object, arguments: Namespace) -> Tree | None:
    """A label table must agree with its own labels, or it is stale whatever NEW holds."""
    try:
        with reading.opened(source, shared.label_table_options(arguments)) as found:
            table, _ = found.whole, found.whole.codec  # Another table may have those headings.
    except ForebearError as error:
        is_ambiguous = isinstance(error, QuestionError) and "table" in error.answers[0]
        # With no label table, NEW's table would be compared with itself.
        is_new = arguments.sheet and not arguments.table and is_same(arguments.old, arguments.file)
        if is_ambiguous or is_new:
            raise
        return None
    return table.checked()[0]
