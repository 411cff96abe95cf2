"""Open a stored table as columns of text, by the quickest way that its container allows."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterator, Sequence

from forebear.readers import label_columns, read_columns
from forebear.readers.columns import Columns
from forebear.readers.context import Context, listed, shown
from forebear.readers.formats.in_place import database_path
from forebear.readers.formats.tabular.database import read_table, snapshot
from forebear.readers.options import Options
from forebear.readers.raw.source import load, name_of
from forebear.servers.urls import is_url
from forebear.tables import cells, delimited
from forebear.tables.selecting import Kin, choose_table, read_rows


@contextlib.contextmanager
def open_columns(
    source: str, options: Options, having: Sequence[str] = label_columns.REQUIRED
) -> Iterator[Columns]:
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
) -> Iterator[Columns]:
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


def open_whole(source: str, options: Options) -> Columns:
    """A label table with its parents, and the names of its other columns."""
    context = Context(name_of(source), options)
    if not (path := database_path(source)):
        return _read_file(source, context)
    with snapshot(path, context.source) as database:
        name = choose_table(database, context, label_columns.REQUIRED)
        columns = require_labels(read_table(database, name, context))
    columns.sheet = name
    return columns


def _read_file(source: str, context: Context) -> Columns:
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
        return require_labels(Columns.of_table(table, context))
    # Parquet; or text that was saved by something else, or is damaged.
    file = io.BytesIO(data)
    file.name = context.source
    return require_labels(read_columns(file, **vars(options)))


def require_labels(table: Columns, advice: str = "") -> Columns:
    version = cells.format_of(table)
    if not label_columns.is_label_table(table.names):
        missing = [name for name in label_columns.REQUIRED if name not in table.names]
        raise table.context.error(
            f"not a label table: it has no column {listed(missing)}; "
            f"make one with `forebear label`{advice}"
        )
    if version == label_columns.INTEGER_IDS:
        ids = table.text("id")
        if not (valid := cells.integers(ids)[1]).all():
            raise table.context.error(
                f"the ids of format {version} are integers, but one is "
                f"{shown(ids[int(valid.argmin())].as_py())}; if a later release wrote the table, "
                "upgrade forebear"
            )
    return table
