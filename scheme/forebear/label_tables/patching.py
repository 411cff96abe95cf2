"""Apply an update to a label table in SQLite, touching only the rows that change."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from forebear import arrow
from forebear.codec import kernels_of
from forebear.label_tables import sqlite
from forebear.label_tables.editable import Update
from forebear.storage import cells, label_columns
from forebear.storage.context import shown
from forebear.storage.sqlite import guards
from forebear.storage.sqlite.comparing import Copy, stored_texts
from forebear.storage.sqlite.database import columns_of, quote
from forebear.storage.sqlite.editing import Editor, Edits, Row, rows_of
from forebear.storage.whole import first_difference


def patch(database: sqlite3.Connection, table: str, update: Update) -> None:
    """Within a transaction. The table's other columns stay as they are, and its triggers fire."""
    rows, present = update.rows, columns_of(database, table, generated=False)
    if label_columns.VERSION in present and label_columns.VERSION not in rows.column_names:
        version = cells.scalar(label_columns.TEXT_IDS)
        rows = rows.append_column(label_columns.VERSION, pa.repeat(version, len(rows)))
    if "name" in rows.column_names and "name" not in columns_of(database, table):
        database.execute(f"ALTER TABLE {quote(table)} ADD name TEXT")
        sqlite.create_index(database, table, "name")
    others = [name for name in present if name not in rows.column_names]
    # A trigger that writes to the table itself has the user's leave to change those.
    is_fixed = others and not guards.Triggers(database, table).writing_to([table])
    before = Copy(database, table, ["id"], others) if is_fixed else None
    editor = Editor(database, table, ["id"])
    with (
        guards.keeping_references(database, table),
        guards.keeping_text_indexes(database, table),
        editor.indexed(),
    ):
        editor.apply(list(_edits(editor, rows, update)))
        _check_stored(database, table, rows, update)
        if before is not None:
            _check_others(database, table, before)


def _edits(editor: Editor, rows: pa.Table, update: Update) -> Iterator[Edits]:
    def picked(mask: NDArray[np.bool_], names: Sequence[str]) -> list[Row]:
        return list(rows_of(rows.select(names).take(arrow.from_numpy(np.flatnonzero(mask)))))

    yield editor.deletes([[id_] for id_ in update.old_ids(update.removed).to_pylist()])
    # No label has a slot's last code.
    spare = {"label": f"label | {(1 << kernels_of(update.old.codec)[1].code_bits) - 1}"}
    kinds = np.packbits(list(update.altered.values()), axis=0, bitorder="little")[0]
    for kind in range(1, 1 << len(update.altered)):
        names = [name for bit, name in enumerate(update.altered) if kind >> bit & 1]
        yield editor.updates(names, picked(kinds == kind, ["id", *names]), spare)
    yield editor.inserts(rows.column_names, picked(update.numbers < 0, rows.column_names))


def _check_stored(database: sqlite3.Connection, table: str, rows: pa.Table, update: Update) -> None:
    """Every row, touched or not. A column's type converts: INTEGER turns the id 007 into 7."""
    parents, old = arrow.as_text(rows["parent"]), np.maximum(update.numbers, 0)
    # A root that was one keeps its own mark, such as 0.
    stays = ~cells.filled(parents) & (update.numbers >= 0) & (update.old.tree.parents[old] < 0)
    marks = arrow.take(update.old.parent_cells, old[stays])
    rows = rows.set_column(1, "parent", cells.replaced(parents, np.flatnonzero(stays), marks))
    if found := first_difference(stored_texts(database, table, rows.column_names), rows):
        raise sqlite3.DataError(
            f"the column {found.column} of its table {shown(table)} would hold {found}; "
            "change its type, or the trigger that does so"
        )


def _check_others(database: sqlite3.Connection, table: str, before: Copy) -> None:
    altered = before.first_altered(range(len(before.names)))
    for (column,) in database.execute(
        f"SELECT {altered} FROM {before.joined} WHERE {altered} >= 0 LIMIT 1"
    ):
        raise sqlite3.DataError(
            f"the column {shown(before.names[column])} of its table {shown(table)} would not be "
            "kept as it is"
        )
