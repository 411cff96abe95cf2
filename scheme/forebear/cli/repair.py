"""Rebuild a table's paths, nested sets, depths and counts from its parent column.

examples:
  forebear repair categories.csv -o repaired.csv
  forebear repair postgresql://app@db/shop --table categories -o fix.sql
"""

from __future__ import annotations

import argparse
import contextlib
from typing import TYPE_CHECKING

from forebear.cli.shared.inputs import add_table_input, input_options
from forebear.errors import ForebearError
from forebear.progress import progress
from forebear.storage.options import Options
from forebear.storage.servers.urls import ENGINES, is_url

if TYPE_CHECKING:
    from forebear.storage.container import Container
    from forebear.storage.outputs import Output

_PREVIEWED = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        *("-o", "--output"),
        metavar="OUT",
        help="where to write it, in the same format: TABLE itself, or - for standard output; "
        "or a script for a server, NAME.sql",
    )
    add("--dialect", choices=ENGINES, help="for a script from a file: the server that will run it")
    add("--dry-run", action="store_true", help="say what would change, and leave OUT alone")
    add(
        "--side-effects",
        action="store_true",
        help="in a database, let triggers and foreign keys change other cells and tables",
    )
    add(
        "--changes",
        metavar="CHANGES",
        help="also write each cell that changes, with its old and new value: .csv, .parquet or -",
    )
    add(
        "--raw",
        action="store_true",
        help="in CHANGES, leave text that looks like a formula as it is",
    )
    add_table_input(parser)


def run(arguments: argparse.Namespace) -> int:
    from forebear.hierarchy import changes, repairing
    from forebear.storage.databases import Contents
    from forebear.storage.outputs import recording

    if arguments.output is None and not arguments.dry_run:
        raise ForebearError("give -o OUT, which may be TABLE itself; or --dry-run to write nothing")
    changes_to = _changes_to(arguments)
    done = not arguments.dry_run and not _is_script(arguments)
    output = None if arguments.dry_run else arguments.output
    lines = []
    # The changes are written first, and published last: only if the table was.
    with (
        progress("repairing"),
        contextlib.ExitStack() as last,
        _opened(arguments, output) as container,
    ):
        plan = repairing.repaired(container)
        if changes_to is not None:
            record = Contents(changes.TABLE, changes.record(container, plan))
            flags = {"raw": arguments.raw, "side_effects": arguments.side_effects}
            last.enter_context(recording(changes_to, record, [arguments.file], **flags))
        if arguments.dry_run:
            lines = changes.preview(container, plan, _PREVIEWED)
        else:
            container.publish()
    if "-" in (output, arguments.changes):
        repairing.announce(plan, done=done)
        return 0
    if len(plan.changed_rows) + len(plan.dropped) + plan.added_count > len(lines) > 0:
        lines.append(f"... and more: --changes {'has' if changes_to else 'lists'} them all")
    print(*lines, plan.summary(done=done), sep="\n")
    return 0


def _is_script(arguments: argparse.Namespace) -> bool:
    from forebear.storage.outputs import is_same

    if is_url(output := arguments.output or ""):
        return False
    is_sql = output.lower().endswith(".sql") and not is_same(arguments.file, output)
    return is_sql or is_url(arguments.file) or arguments.dialect is not None


def _opened(
    arguments: argparse.Namespace, output: str | None
) -> contextlib.AbstractContextManager[Container]:
    from forebear.hierarchy.choosing import choose_table

    options = Options(**input_options(arguments))
    if not _is_script(arguments) and not is_url(arguments.output):
        from forebear.storage import opening

        return opening.opened(arguments.file, output, options, choose_table, arguments.side_effects)
    from forebear.storage.servers.opening import opened

    return opened(
        arguments.file,
        arguments.output,
        options,
        choose_table,
        side_effects=arguments.side_effects,
        dialect=arguments.dialect,
        table=arguments.input_table,
    )


def _changes_to(arguments: argparse.Namespace) -> Output | None:
    """Refuse now, before any long work, whatever would lose data."""
    from forebear.storage.outputs import Output, is_same

    if arguments.changes is None:
        return None
    to, output = Output.of(arguments.changes), arguments.output
    is_output = (
        output is not None and to.is_also(output) and not (arguments.dry_run and output == "-")
    )
    if is_output or is_same(arguments.file, to.place):
        raise ForebearError(
            f"cannot write the changes to {to.name()}: it is already this command's input or "
            "output; choose another name"
        )
    return to
