"""`forebear update`."""

import contextlib
from argparse import Namespace

from forebear.cli import shared
from forebear.cli.shared import notify, overwriting, read_input
from forebear.errors import ForebearError, QuestionError
from forebear.label_tables import reading, writing
from forebear.label_tables.rows import LabelTable
from forebear.label_tables.updating import Update
from forebear.progress import progress
from forebear.storage import label_columns
from forebear.storage.context import Context, listed, shown
from forebear.storage.databases import Contents, Database
from forebear.storage.outputs import Output, Tables, is_same, recording
from forebear.storage.servers.urls import is_url
from forebear.storage.source import name_of
from forebear.updating.matching import require_ids


def update(arguments: Namespace) -> int:
    shared.settle_table(arguments)
    to, changes_to = _outputs(arguments)
    in_place, sources = is_same(arguments.old, to.place), [arguments.old, arguments.file]
    flags = shared.writing_options(arguments)
    # The output is opened before the table is read, so that no edit falls between the two.
    # The changes are published last, and only if the table was.
    with contextlib.ExitStack() as last, to.opened(sources, **flags) as target:
        with progress("checking the table"):
            own = target.database if in_place and isinstance(target, Tables) else None
            update = Update(old := _read_old(arguments, own))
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
            update.to(tree)
        if not (update.is_related or arguments.force):
            raise old.context.ask(
                f"only {update.recognised:,} of its {len(old.ids):,} nodes are recognised in "
                f"{name_of(arguments.file)}, which may be another tree. If that is the right "
                "file, read by the right columns, confirm it",
                {"force": True},
            )
        if not in_place:
            writing.replaced_in(target, name)
        rows = update.with_root_marks() if in_place and to.is_database else update.rows
        tables = [writing.contents(target, name, rows, afresh=not in_place)]
        tables = [] if in_place and update.is_empty else tables
        if changes_to is not None:
            changes = Contents("label_changes", update.changes(), indexed=["old_label"])
            if to.is_also(changes_to.place):
                tables.append(changes)
            else:
                last.enter_context(recording(changes_to, changes, sources, **flags))
        if tables:
            with progress("writing labels"):
                target.stage(tables)
            target.publish()
    if others and not in_place:
        notify(f"the new table leaves out the column {listed(others)}")
    notify(f"{to.name(name)}: labels {update.tally}")
    return 0


def _read_old(arguments: Namespace, database: Database | None) -> LabelTable:
    """`database` is the transaction that will write the table, if there is one."""
    is_both = is_url(arguments.file) and is_same(arguments.file, arguments.old)
    if database and is_both and not arguments.table:
        name = database.find(arguments.sheet or "")
        if name and label_columns.is_label_table(database.describe(name).names):
            raise database.context.error(
                f"{shown(str(name))} is a label table, not its new version; give the hierarchy's "
                "table as --sheet, and the label table as --table"
            )
    options = shared.label_table_options(arguments)
    try:
        if database:
            return reading.InDatabase(database, Context(name_of(arguments.old), options)).whole
        with reading.opened(arguments.old, options) as stored:
            return stored.whole
    except QuestionError as question:
        # An answer's --table takes the place of one that named FILE's table.
        sheet = {"sheet": arguments.sheet} if arguments.sheet else {}
        raise QuestionError(question.doubt, *({**x, **sheet} for x in question.answers)) from None


def _outputs(arguments: Namespace) -> tuple[Output, Output | None]:
    """Refuse now, before any long work, whatever would lose data."""
    old, file = arguments.old, arguments.file
    if old == file == "-":
        raise ForebearError("TABLE and FILE cannot both be standard input")
    output = old if arguments.output is None else arguments.output
    to = Output.of(output, is_read=is_same(old, output))
    if not to.is_database and is_same(file, output) and not is_same(old, output):
        raise overwriting(output, "the hierarchy")
    if arguments.changes is None:
        return to, None
    changes_to = Output.of(arguments.changes)
    is_written = to.is_also(changes_to.place)
    is_read = is_same(old, changes_to.place) or is_same(file, changes_to.place)
    # A database takes the changes as one more table.
    if (is_read or is_written) and not changes_to.is_database:
        role = f"already this command's {'output' if is_written else 'input'}"
        raise overwriting(f"the changes to {changes_to.name()}", role)
    return to, changes_to
