"""Make a label table's rows, and store them."""

import os
from typing import Literal

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.comparing.labels import checked
from forebear.errors import ForebearError
from forebear.ids import integers_if_plain
from forebear.labeling import Labeling
from forebear.storage import cells, label_columns
from forebear.storage.context import shown
from forebear.storage.databases import Contents
from forebear.storage.label_cells import format_of, is_plain_integer
from forebear.storage.outputs import Output, TableFile, Tables
from forebear.storage.table import Table
from forebear.tree import Tree, id_column, name_column

DEFAULT_TABLE = "labels"


def to_table(tree: Tree, labeling: Labeling) -> pa.Table:
    """An Arrow table with a row for each node: id, parent, label, codec, and name if there is one.

    Ids are integers if all are plain integers, and otherwise text. A root's parent is null.
    The labels are checked against the tree.
    """
    return _rows(tree, checked(tree, labeling), integers_if_plain(id_column(tree)))


def write_labels(
    tree: Tree,
    labeling: Labeling,
    path: str | os.PathLike[str],
    *,
    table: str | None = None,
    ids: Literal["text", "integer"] = "text",
    raw: bool = False,
    side_effects: bool = False,
) -> None:
    """Write a label table, as `forebear label -o` does: whole or not at all.

    `path` is a database's URL, or ends in .csv or .tsv (each also with .gz), .parquet or .sqlite.
    `table` names the table in a database, and `side_effects` lets its triggers write elsewhere.
    `raw` leaves text that looks like a formula as it is.
    The labels are checked against the tree, for every pair of nodes; any that are right pass.
    """
    if ids not in ("text", "integer"):
        raise ForebearError(f"ids is {ids!r}, but must be 'text' or 'integer'")
    if not isinstance(path, str | os.PathLike):
        raise ForebearError(f"path is a {type(path).__name__}, but must be a path")
    to = Output.of(os.fsdecode(path))
    name, labeling = table_name(to, table), checked(tree, labeling)
    rows = stored_rows(tree, labeling, ids == "integer", "keep them with ids='text'")
    with to.opened([], raw=raw, side_effects=side_effects) as target:
        replaced_in(target, name)
        target.stage([contents(target, name, rows, afresh=True)])
        target.publish()


def _rows(tree: Tree, labeling: Labeling, ids: pa.Array) -> pa.Table:
    columns = {
        "id": ids,
        "parent": arrow.take_or_null(ids, tree.parents),
        "label": arrow.from_numpy(labeling.labels),
        "codec": pa.repeat(cells.scalar(str(labeling.codec)), len(tree)),
    }
    if (names := name_column(tree)) is not None:
        columns["name"] = names
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def stored_rows(tree: Tree, labeling: Labeling, integer_ids: bool, advice: str) -> pa.Table:
    """In format 1, or with `integer_ids` in format 2. `advice` is for an id that is no integer."""
    ids = id_column(tree)
    if not integer_ids:
        return _rows(tree, labeling, ids)
    if len(bad := np.flatnonzero(~is_plain_integer(ids))):
        others = f" ({len(bad):,} ids would not)" if len(bad) > 1 else ""
        raise ForebearError(
            f"the id {cells.quoted(ids, bad[0])} would not come back the same from a 64-bit "
            f"integer{others}; {advice}"
        )
    return _in_format(_rows(tree, labeling, ids.cast(pa.int64())), label_columns.INTEGER_IDS)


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
    schema = pa.schema(each.with_nullable(each.name in ("parent", "name")) for each in rows.schema)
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
