"""`forebear repair`."""

import contextlib
from argparse import Namespace

from forebear.cli.shared import input_options, overwriting, writing_options
from forebear.errors import ForebearError
from forebear.hierarchy import changes, repairing
from forebear.hierarchy.choosing import choose_table
from forebear.progress import progress
from forebear.storage.container import Container
from forebear.storage.databases import Contents
from forebear.storage.options import Options
from forebear.storage.outputs import Output, is_same, recording
from forebear.storage.servers.urls import is_url

_PREVIEWED = 10


def repair(arguments: Namespace) -> int:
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
            flags = writing_options(arguments)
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


def _is_script(arguments: Namespace) -> bool:
    if is_url(output := arguments.output or ""):
        return False
    is_sql = output.lower().endswith(".sql") and not is_same(arguments.file, output)
    return is_sql or is_url(arguments.file) or arguments.dialect is not None


def _opened(
    arguments: Namespace, output: str | None
) -> contextlib.AbstractContextManager[Container]:
    options = Options(**input_options(arguments))
    if not _is_script(arguments) and not is_url(arguments.output):
        from forebear.storage import opening

        return opening.opened(arguments.file, output, options, choose_table, arguments.side_effects)
    from forebear.storage.servers.repairing import opened

    return opened(
        arguments.file,
        arguments.output,
        options,
        choose_table,
        side_effects=arguments.side_effects,
        dialect=arguments.dialect,
        table=arguments.input_table,
    )


def _changes_to(arguments: Namespace) -> Output | None:
    """Refuse now, before any long work, whatever would lose data."""
    if arguments.changes is None:
        return None
    to, output = Output.of(arguments.changes), arguments.output
    is_output = (
        output is not None and to.is_also(output) and not (arguments.dry_run and output == "-")
    )
    if is_output or is_same(arguments.file, to.place):
        raise overwriting(f"the changes to {to.name()}", "already this command's input or output")
    return to
