"""Open a table of a database for mending: in place, or in a copy of the whole database."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from forebear import atomic
from forebear.errors import ForebearError
from forebear.storage.context import Context, shown
from forebear.storage.reading import read_table
from forebear.storage.sheets import Choose
from forebear.storage.sqlite import guards
from forebear.storage.sqlite.database import connected, has_log, is_database, snapshot, tables_of
from forebear.storage.sqlite.table import SqliteTable


@contextlib.contextmanager
def opened(
    source: Path, target: Path | None, context: Context, choose: Choose
) -> Iterator[SqliteTable]:
    """With no target, the copy is a temporary one, so that a dry run needs no right to write."""
    title = context.options.sheet
    with snapshot(source, context.source) as database:
        tables = tables_of(database)
    if title is None and len(tables) == 1:
        title = tables[0]
    elif title not in tables:
        title = read_table(source, context.options, choose).sheet
    if title is None or title not in tables:
        raise context.error(f"{shown(title or '')} is a view; name its table with --table")
    inner = Context(f"{context.source}, table {shown(title)}", context.options)
    in_place = target is not None and target.exists() and target.samefile(source)
    with contextlib.ExitStack() as held:
        held.enter_context(atomic.unwinding())
        place = target
        if target is not None and not in_place:
            _check_replaceable(target, tables)
            place = held.enter_context(atomic.replacing(target))
        written = held.enter_context(connected(place, f"cannot write {target or source}"))
        if not in_place:
            with snapshot(source, context.source) as database:
                database.backup(written)
        guards.begin(written)
        yield SqliteTable(written, title, inner)
        assert target is None or not written.in_transaction, "it was not published"


def _check_replaceable(target: Path, tables: list[str]) -> None:
    """An earlier copy may be replaced; a database with other tables, or in use, may not."""
    if has_log(target):
        raise ForebearError(f"cannot write {target}: another program is using it, or was killed")
    if is_database(target):
        with snapshot(target, str(target)) as database:
            if set(tables_of(database)) <= set(tables):
                return
    elif not target.is_file() or not os.path.getsize(target):
        return
    raise ForebearError(
        f"cannot write {target}: replacing it would lose what it holds; choose another name"
    )
