"""Make a label table's rows, and say how they are stored."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.errors import ForebearError
from forebear.labeling import Labeling
from forebear.storage import cells, label_columns
from forebear.storage.context import shown
from forebear.storage.databases import Contents
from forebear.storage.label_cells import format_of, is_plain_integer
from forebear.storage.outputs import Output, TableFile, Tables
from forebear.storage.table import Table
from forebear.tree import Tree, id_column, name_column

DEFAULT_TABLE = "labels"
_OPTIONAL = ("parent", "name")


def label_rows(tree: Tree, labeling: Labeling, ids: pa.Array) -> pa.Table:
    """`ids` are the tree's, as text or as integers."""
    columns = {
        "id": ids,
        "parent": taken(ids, tree.parents),
        "label": arrow.from_numpy(labeling.labels),
        "codec": pa.repeat(cells.scalar(str(labeling.codec)), len(tree)),
    }
    if (names := name_column(tree)) is not None:
        columns["name"] = names
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def taken(column: pa.Array, rows: np.ndarray) -> pa.Array:
    """Null for a row of -1."""
    present = pa.py_buffer(np.packbits(rows >= 0, bitorder="little"))
    places = arrow.from_numpy(rows)
    return column.take(
        pa.Array.from_buffers(places.type, len(rows), [present, places.buffers()[1]])
    )


def stored_rows(tree: Tree, labeling: Labeling, integer_ids: bool, advice: str) -> pa.Table:
    """In format 1, or with `integer_ids` in format 2. `advice` is for an id that is no integer."""
    ids = id_column(tree)
    if not integer_ids:
        return label_rows(tree, labeling, ids)
    if len(bad := np.flatnonzero(~is_plain_integer(ids))):
        others = f" ({len(bad):,} ids would not)" if len(bad) > 1 else ""
        raise ForebearError(
            f"the id {cells.quoted(ids, bad[0])} would not come back the same from a 64-bit "
            f"integer{others}; {advice}"
        )
    return _in_format(label_rows(tree, labeling, ids.cast(pa.int64())), label_columns.INTEGER_IDS)


def _in_format(rows: pa.Table, version: str) -> pa.Table:
    column = arrow.from_numpy(np.full(len(rows), int(version), np.int32))
    return rows.append_column(label_columns.VERSION, column)


def contents(target: TableFile | Tables, table: str, rows: pa.Table, afresh: bool) -> Contents:
    """With `afresh`, these rows replace the table's; otherwise only the differences are written."""
    if not isinstance(target, Tables):
        return Contents(table, rows)
    database, version = target.database, label_columns.VERSION
    if (name := database.find(table)) and version not in rows.column_names:
        # Only SQLite defines a table anew, and so drops the column.
        is_new = afresh and database.engine == "sqlite" and not database.has_dependents(name)
        if version in database.describe(name).names and not is_new:
            rows = _in_format(rows, label_columns.TEXT_IDS)
    schema = pa.schema(field.with_nullable(field.name in _OPTIONAL) for field in rows.schema)
    rows = pa.Table.from_arrays(rows.columns, schema=schema)
    return Contents(table, rows, "id", ("label", "parent", "name"), afresh)


def replaced_in(target: TableFile | Tables, table: str) -> Table | None:
    """A row of the table to be replaced in a database. Refuse if more than labels would go."""
    if not isinstance(target, Tables) or (name := target.database.find(table)) is None:
        return None
    database, relation = target.database, target.database.describe(name)
    columns = [column.name for column in relation.columns if not column.is_generated]
    if relation.is_view or not label_columns.holds_only_labels(columns):
        raise database.context.error(
            f"its table {shown(table)} holds more than labels, and replacing it would lose that; "
            "choose another name with --table"
        )
    if not len(first := database.select(name, columns, database.context, limit=1)):
        return None
    format_of(found := Table.of_table(first, database.context))
    return found


def table_name(to: Output, table: str | None) -> str:
    if table == "":
        raise ForebearError("--table is empty, and an SQL name cannot be empty")
    if table is not None and not to.is_database:
        raise ForebearError("--table is for a database, but the output is no SQLite file or URL")
    return table or DEFAULT_TABLE
