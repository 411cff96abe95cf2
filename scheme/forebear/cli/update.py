"""Bring an editable label table up to a new version of its hierarchy, keeping its labels.

example:
  forebear update labels.sqlite taxonomy-2.csv -o labels-2.sqlite
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import logging
import sqlite3
from typing import TYPE_CHECKING

from forebear.cli.label import is_input
from forebear.cli.shared.inputs import add_input_arguments, claim_table, read_input
from forebear.cli.shared.stored import table_options
from forebear.errors import ForebearError
from forebear.progress import progress

if TYPE_CHECKING:
    from forebear.label_tables.editable import Stored, Update
    from forebear.label_tables.writing import Destination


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
    add("--raw", action="store_true", help="in CSV, leave text that looks like a formula as it is")
    add("--table", metavar="NAME", help="which label table, in a SQLite database with several")


def run(arguments: argparse.Namespace) -> int:
    from forebear.label_tables import changes
    from forebear.label_tables.editable import Update
    from forebear.storage.context import listed
    from forebear.storage.source import name_of
    from forebear.storage.sqlite.guards import transaction
    from forebear.updating.matching import require_ids

    claim_table(arguments)
    to, changes_to = _destinations(arguments)
    in_place = to.path is not None and is_input(arguments.old, to.path)
    # The changes are published last, and only if the table was.
    with contextlib.ExitStack() as last, contextlib.ExitStack() as first:
        database = None
        if to.path is not None and to.container == "sqlite" and to.path.exists():
            # Begun before reading, so that no edit falls between the reading and the writing.
            database = first.enter_context(transaction(to.path))
        old, table = _read_old(arguments)
        to = dataclasses.replace(to, table=table or to.table)
        if old.other_columns and in_place and database is None:
            raise ForebearError(
                f"cannot update {to.path} in place: its column {listed(old.other_columns)} would "
                "be lost; write a new table with -o, or keep the table in SQLite"
            )
        tree = read_input(arguments)
        require_ids(tree, name_of(arguments.file))
        with progress("updating"):
            update = Update(old, tree)
        if changes_to is not None and database is not None and _is_one_file(to, changes_to):
            changes.replace(database, update.changes())
        elif changes_to is not None:
            last.enter_context(changes.staged(update.changes(), changes_to, raw=arguments.raw))
        if not (in_place and update.is_empty):
            _write(update, to, database, in_place=in_place, raw=arguments.raw)
    log = logging.getLogger("forebear")
    if old.other_columns and not in_place:
        log.info("the new table leaves out the column %s", listed(old.other_columns))
    log.info("%s: labels %s", to.name, update.tally)
    return 0


def _destinations(arguments: argparse.Namespace) -> tuple[Destination, Destination | None]:
    """Refuse now, before any long work, whatever would lose data."""
    from forebear.label_tables.writing import Destination

    if arguments.old == arguments.file == "-":
        raise ForebearError("TABLE and FILE cannot both be standard input")
    output = arguments.old if arguments.output is None else arguments.output
    to = Destination.of(output)
    if to.path is not None and is_input(arguments.old, to.path):
        to = to.as_it_is()
    elif to.path is not None and to.container != "sqlite" and is_input(arguments.file, to.path):
        raise ForebearError(f"cannot write {to.path}: it is the hierarchy; choose another name")
    if arguments.changes is None:
        return to, None
    changes_to = Destination.of(arguments.changes)
    path = changes_to.path
    is_read = path is not None and any(is_input(f, path) for f in (arguments.old, arguments.file))
    is_written = _is_one_file(to, changes_to)
    # An existing database takes the changes as one more table.
    if (is_read or is_written) and not (
        path and changes_to.container == "sqlite" and path.exists()
    ):
        raise ForebearError(
            f"cannot write the changes to {changes_to.name}: it is already this command's "
            f"{'output' if is_written else 'input'}; choose another name"
        )
    return to, changes_to


def _is_one_file(one: Destination, other: Destination) -> bool:
    if one.path is None or other.path is None:
        return one.path is other.path
    return one.path.resolve() == other.path.resolve() or is_input(str(one.path), other.path)


def _read_old(arguments: argparse.Namespace) -> tuple[Stored, str | None]:
    """The table, checked; and in a database, its name."""
    from forebear.label_tables.editable import Stored
    from forebear.label_tables.opening import open_whole

    with progress("checking the table"):
        columns = open_whole(arguments.old, table_options(arguments))
        return Stored.of(columns), columns.sheet


def _write(
    update: Update,
    to: Destination,
    database: sqlite3.Connection | None,
    *,
    in_place: bool,
    raw: bool,
) -> None:
    from forebear.label_tables.patching import patch
    from forebear.label_tables.writing import write_rows

    if in_place and database is not None:
        with progress("writing the changed rows"):
            patch(database, to.table, update)
    else:
        write_rows(update.rows, to, raw=raw, within=database)
