"""Bring an editable label table up to a new version of its hierarchy, keeping its labels.

examples:
  forebear update labels.sqlite taxonomy-2.csv -o labels-2.sqlite
  forebear update postgresql://app@db/shop postgresql://app@db/shop --table categories
"""

from __future__ import annotations

import argparse
import contextlib
import logging
from typing import TYPE_CHECKING

from forebear.cli.shared.inputs import add_input_arguments, claim_table, read_input
from forebear.cli.shared.stored import add_writing_flags, table_options
from forebear.errors import ForebearError, QuestionError
from forebear.progress import progress
from forebear.storage.context import Context, listed, shown
from forebear.storage.servers.urls import is_url
from forebear.storage.source import name_of
from forebear.updating.matching import require_ids

if TYPE_CHECKING:
    from forebear.label_tables.rows import LabelTable
    from forebear.storage.databases import Database
    from forebear.storage.outputs import Output

_CHANGES = "label_changes"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("old", metavar="TABLE", help="from `forebear label --editable`; - for standard input")
    add_input_arguments(parser)
    add("-o", "--output", metavar="OUT", help="write a new table, as `label` does (default: TABLE)")
    add(
        "--changes",
        metavar="CHANGES",
        help="also write id, old_label and new_label of each node added, removed or relabelled",
    )
    add("--force", action="store_true", help="even if FILE has little in common with TABLE")
    add_writing_flags(parser)
    add(
        "--table",
        metavar="NAME",
        help="which label table; but if FILE is a URL with no --sheet, its table",
    )


def run(arguments: argparse.Namespace) -> int:
    from forebear.label_tables import updating, writing
    from forebear.storage import label_columns
    from forebear.storage.databases import Contents
    from forebear.storage.outputs import Tables, is_same, recording

    claim_table(arguments)
    to, changes_to = _outputs(arguments)
    in_place, sources = is_same(arguments.old, to.place), [arguments.old, arguments.file]
    flags = {"raw": arguments.raw, "side_effects": arguments.side_effects}
    # The output is opened before the table is read, so that no edit falls between the two.
    # The changes are published last, and only if the table was.
    with contextlib.ExitStack() as last, to.opened(sources, **flags) as target:
        with progress("checking the table"):
            own = target.database if in_place and isinstance(target, Tables) else None
            old = _read_old(arguments, own)
            version = updating.checked(old)
        name = old.table.sheet or writing.DEFAULT_TABLE
        others = [each for each in old.table.names if not label_columns.own([each])]
        if others and in_place and not to.is_database:
            raise ForebearError(
                f"cannot update {to.name()} in place: its column {listed(others)} would be lost; "
                "write a new table with -o, or keep the table in a database"
            )
        tree = read_input(arguments)
        require_ids(tree, name_of(arguments.file))
        with progress("updating"):
            update = updating.Update(old, version, tree)
        if not (update.is_related or arguments.force):
            raise old.context.ask(
                f"only {update.recognised:,} of its {len(old.ids):,} nodes are recognised in "
                f"{name_of(arguments.file)}, so most labels would be lost. If that is the right "
                "file, read by the right columns, confirm it",
                {"force": True},
            )
        if not in_place:
            writing.replaced_in(target, name)
        rows = update.with_root_marks() if in_place and to.is_database else update.rows
        tables = [writing.contents(target, name, rows, afresh=not in_place)]
        tables = [] if in_place and update.is_empty else tables
        if changes_to is not None:
            changes = Contents(_CHANGES, update.changes(), indexed=["old_label"])
            if to.is_also(changes_to.place):
                tables.append(changes)
            else:
                last.enter_context(recording(changes_to, changes, sources, **flags))
        if tables:
            with progress("writing labels"):
                target.stage(tables)
            target.publish()
    log = logging.getLogger("forebear")
    if others and not in_place:
        log.info("the new table leaves out the column %s", listed(others))
    log.info("%s: labels %s", to.name(name), update.tally)
    return 0


def _read_old(arguments: argparse.Namespace, database: Database | None) -> LabelTable:
    """`database` is the transaction that will write the table, if there is one."""
    from forebear.label_tables import reading
    from forebear.storage.label_columns import is_label_table
    from forebear.storage.outputs import is_same

    if (
        database
        and not arguments.table
        and is_url(arguments.file)
        and is_same(arguments.file, arguments.old)
    ):
        name = database.find(arguments.sheet or "")
        if name and is_label_table(database.describe(name).names):
            raise database.context.error(
                f"{shown(str(name))} is a label table, not its new version; give the hierarchy's "
                "table as --sheet, and the label table as --table"
            )
    options = table_options(arguments)
    try:
        if database:
            return reading.InDatabase(database, Context(name_of(arguments.old), options)).whole
        with reading.opened(arguments.old, options) as stored:
            return stored.whole
    except QuestionError as question:
        # An answer's --table takes the place of one that named FILE's table.
        sheet = {"sheet": arguments.sheet} if arguments.sheet else {}
        raise QuestionError(question.doubt, *({**x, **sheet} for x in question.answers)) from None


def _outputs(arguments: argparse.Namespace) -> tuple[Output, Output | None]:
    """Refuse now, before any long work, whatever would lose data."""
    from forebear.storage.outputs import Output, is_same

    old, file = arguments.old, arguments.file
    if old == file == "-":
        raise ForebearError("TABLE and FILE cannot both be standard input")
    output = old if arguments.output is None else arguments.output
    to = Output.of(output, is_read=is_same(old, output))
    if not to.is_database and is_same(file, output) and not is_same(old, output):
        raise ForebearError(f"cannot write {output}: it is the hierarchy; choose another name")
    if arguments.changes is None:
        return to, None
    changes_to = Output.of(arguments.changes)
    is_written = to.is_also(changes_to.place)
    is_read = is_same(old, changes_to.place) or is_same(file, changes_to.place)
    # A database takes the changes as one more table.
    if (is_read or is_written) and not changes_to.is_database:
        raise ForebearError(
            f"cannot write the changes to {changes_to.name()}: it is already this command's "
            f"{'output' if is_written else 'input'}; choose another name"
        )
    return to, changes_to
