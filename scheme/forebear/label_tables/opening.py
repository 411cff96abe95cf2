"""Open a stored table as columns of text, by the quickest way that its container allows."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterator, Sequence

from forebear.hierarchy import read_columns
from forebear.label_tables import delimited
from forebear.label_tables.selecting import Kin, choose_table, read_rows
from forebear.storage import label_columns
from forebear.storage.context import Context
from forebear.storage.label_cells import require_labels
from forebear.storage.options import Options
from forebear.storage.servers.urls import is_url
from forebear.storage.source import database_path, load, name_of
from forebear.storage.sqlite.database import read_table, snapshot
from forebear.storage.table import Table


@contextlib.contextmanager
def open_columns(
    source: str, options: Options, having: Sequence[str] = label_columns.REQUIRED
) -> Iterator[Table]:
    """Any id/parent table, whose rows know their lines. In a database, the one `having` those."""
    context = Context(name_of(source), options)
    if path := database_path(source):
        with snapshot(path, context.source) as database:
            yield read_table(database, choose_table(database, context, having), context)
    else:
        yield read_columns(source, **vars(options))


@contextlib.contextmanager
def open_labels(
    source: str, options: Options, nodes: Sequence[str] | None, kin: Kin | None = None
) -> Iterator[Table]:
    """A label table, with nothing compiled. Rows but `nodes` and their `kin` may be left out."""
    context = Context(name_of(source), options)
    if path := database_path(source):
        with snapshot(path, context.source) as database:
            name = choose_table(database, context, label_columns.REQUIRED)
            columns = read_rows(database, name, context, nodes, kin)
        # The lock is gone by now, so a slow reader of the output holds up no writer.
        yield require_labels(columns)
        return
    yield _read_file(source, context)


def open_whole(source: str, options: Options) -> Table:
    """A label table with its parents, and the names of its other columns."""
    context = Context(name_of(source), options)
    if not (path := database_path(source)):
        return _read_file(source, context)
    with snapshot(path, context.source) as database:
        name = choose_table(database, context, label_columns.REQUIRED)
        columns = require_labels(read_table(database, name, context))
    columns.sheet = name
    return columns


def _read_file(source: str, context: Context) -> Table:
    options = context.options
    if is_url(source):
        return require_labels(read_columns(source, **vars(options)))
    if options.sheet is not None:
        raise context.error("--table is for SQLite, but this is not a database")
    if source != "-" and os.path.isdir(source):
        return require_labels(read_columns(source, **vars(options)))
    data = load(source, context)
    if (table := delimited.read(data)) is not None:
        del data
        return require_labels(Table.of_table(table, context))
    # Parquet; or text that was saved by something else, or is damaged.
    file = io.BytesIO(data)
    file.name = context.source
    return require_labels(read_columns(file, **vars(options)))
