"""Make a database's table hold exactly some rows, as label tables and records of changes do."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.storage import cells
from forebear.storage.context import shown
from forebear.storage.relational.catalog import Name
from forebear.storage.relational.database import Database
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.reading_back import read_back
from forebear.storage.relational.snapshot import Snapshot, filled


class Contents(NamedTuple):
    """`rows` has integers and text. A new table gets an index on `key` and on each of `indexed`.

    Rows are matched by `key`, and only those that differ are written. But with `afresh` the table
    is emptied and filled in the rows' order, unless a trigger or a foreign key would act on that.
    """

    table: str
    rows: pa.Table
    key: str | None = None
    indexed: Sequence[str] = ()
    afresh: bool = False


def store(database: Database, *contents: Contents, side_effects: bool = False) -> None:
    """Tables are all defined before any is written, since MySQL commits when it defines one."""
    defined = [_defined(database, each) for each in contents]
    for each, (name, new_columns) in zip(contents, defined, strict=True):
        with database.keeping_dependents(name):
            _write(database, name, each, new_columns, side_effects)


def _defined(database: Database, contents: Contents) -> tuple[Name, list[str]]:
    """The table, made if need be; and which of its columns are new."""
    wanted = Name("", contents.table) if database.engine == "sqlite" else Name.parse(contents.table)
    schema = contents.rows.schema
    database.lock(wanted, exists=False)
    if (name := database.find(contents.table)) is None:
        return database.create(wanted, schema, contents.key), schema.names
    relation = database.writable(name)
    missing = [field for field in schema if field.name not in relation.names]
    for field in missing:
        database.run(f"ALTER TABLE {database.table(name)} ADD {database.declaration(field)}")
    return name, [field.name for field in missing]


def _write(
    database: Database, name: Name, contents: Contents, new_columns: list[str], side_effects: bool
) -> None:
    rows, key, context = contents.rows, contents.key, database.context_of(contents.table)
    is_afresh, last = contents.afresh or key is None, list[str]()
    if is_afresh and new_columns != rows.column_names:
        database.lock(name)
        if not database.has_dependents(name):
            last = database.empty(database.describe(name), rows.schema)
    before, database.last_read = database.last_read, None
    if before is None or before.relation.name != name or is_afresh or new_columns:
        before = database.snapshot(name, context)
    before = dataclasses.replace(before, context=context)
    edits = _edits(before, rows, key)
    read_back(database, edits, database.apply(edits), side_effects)
    for statement in last:
        database.finish(statement)
    for column in [*filter(None, [key]), *contents.indexed]:
        is_wanted = column in (rows.column_names if is_afresh else new_columns)
        if is_wanted and not database.is_indexed(name, column):
            database.finish(database.index(name, column, rows, column == key))
    context.announce()


def _edits(before: Snapshot, rows: pa.Table, key: str | None) -> Edits:
    sources = np.full(len(rows), -1)
    if key is not None and len(before):
        ids = arrow.as_text(before.text(before.places[key]))
        sources = cells.rows_of(arrow.as_text(rows[key]), ids, -1)
    # In the table's order, in which the database finds them soonest.
    kept, new = np.flatnonzero(sources >= 0), np.flatnonzero(sources < 0)
    kept = kept[np.argsort(sources[kept], kind="stable")]
    changes, added, texts = {}, {}, set()
    for field, values in zip(rows.schema, rows.columns, strict=True):
        place, is_text = before.places[field.name], not pa.types.is_integer(field.type)
        column, old = before.columns[place], before.stored[place]
        if not is_text and column.kind in ("text", "binary"):
            raise before.refusal(f"column {shown(field.name)} is not declared to hold integers")
        wanted = pa.concat_arrays([arrow.from_strings([]), *values.cast(arrow.TEXT).chunks])
        stored = before.spelling.stored_form(column, old, wanted, is_text)
        # A blank stays as it is, whether it is NULL or empty text.
        sides = arrow.take(before.text(place), sources[kept]), arrow.take(wanted, kept)
        differs = kept[~cells.equal(*map(filled, sides))]
        if len(differs):
            changes[place] = sources[differs], arrow.take(stored, differs)
        added[place] = arrow.take(stored, new) if len(kept) else stored
        texts |= {place} if is_text else set()
    dropped = np.delete(np.arange(len(before)), sources[kept])
    return Edits(before, changes, dropped, added, added.keys(), texts)
