"""Find a table in a SQLite database, and by its indexes the rows that a question needs."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.backends.expression import Expression
from forebear.codec import Codec, kernels_of
from forebear.label_tables.lookup import decide
from forebear.sql.dialects import DIALECTS
from forebear.sql.printer import to_sql
from forebear.storage import label_cells, label_columns
from forebear.storage.context import Context, listed, shown
from forebear.storage.sqlite.database import columns_of, quote, read_table, select, tables_of
from forebear.storage.table import Table

Kin = Literal["ancestors", "descendants"]
_WINDOW = 128
_SCANNED = 1 << 20


def choose_table(database: sqlite3.Connection, context: Context, having: Sequence[str]) -> str:
    """The one that --table names, or the one with the columns `having`; a view if no table has."""
    tables, views = tables_of(database), tables_of(database, "view")
    if (given := context.options.sheet) is not None:
        if not columns_of(database, given):
            raise context.error(f"there is no table {shown(given)}, only {listed(tables + views)}")
        return given

    def fits(table: str) -> bool:
        return set(map(str.casefold, having)) <= set(map(str.casefold, columns_of(database, table)))

    fitting = list(filter(fits, tables)) or list(filter(fits, views))
    if len(fitting) > 1:
        raise context.error(f"the tables {listed(fitting)} would each do; choose one with --table")
    if not fitting and len(tables) != 1:
        raise context.error(f"no table has the columns {listed(having)}")
    return (fitting or tables)[0]


def read_rows(
    database: sqlite3.Connection,
    table: str,
    context: Context,
    nodes: Sequence[str] | None,
    kin: Kin | None,
) -> Table:
    """At least the rows with those ids or names and, of the first, its `kin`. With no nodes, all.

    The indexes only narrow the search: it is the decoder that answers, from the rows returned.
    """
    names = columns_of(database, table)
    if not label_columns.is_label_table(names):
        return read_table(database, table, context)
    names = [name for name in names if name in (*label_columns.ALL, label_columns.VERSION)]
    quoted = quote(table)

    def rows(source: str, values: Sequence[object] = ()) -> pa.Table:
        wanted = [name for name in names if name != "parent"]
        found = select(database, wanted, source, context, values)
        return found.append_column("parent", pa.nulls(len(found)))

    def whole() -> Table:
        return Table.of_table(rows(f"{quoted} NOT INDEXED"), context)

    if nodes is None:
        return whole()
    named, values = _naming(nodes, [key for key in ("id", "name") if key in names])
    if len(values) > database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER):
        return whole()
    found = rows(f"{quoted} WHERE {named}", values)
    # With no match, any one row: it still tells the codec.
    columns = Table.of_table(found if len(found) else rows(f"{quoted} LIMIT 1"), context)
    if kin is None or not len(found):
        return columns
    matches = np.flatnonzero(arrow.among(columns.text("id"), nodes[:1]))
    if not len(matches) and "name" in names:
        matches = np.flatnonzero(arrow.among(columns.text("name"), nodes[:1]))
    if len(matches) != 1:
        return columns  # Unknown or ambiguous, as these rows show.
    label_cells.format_of(columns)  # A later format may have codecs of its own.
    codec = label_cells.stored_codec(columns.text("codec")[matches[0]].as_py(), context)
    key = _row_key(database, table)
    if key is None or not _has_indexed_labels(database, quoted, codec):
        return whole()
    labels, valid = label_cells.integers(columns.text_at("label", matches))
    if not valid.all():
        return columns
    related = _related(database, quoted, codec, int(labels[0]), kin)
    if _is_much_of(database, quoted, related):
        return whole()
    chosen = " UNION ALL ".join(f"SELECT {key} FROM {quoted} WHERE {t}" for t in (named, related))
    source = f"{quoted} WHERE ({key}) IN ({chosen}) ORDER BY {key}"
    return Table.of_table(rows(source, values), context)


def _naming(nodes: Sequence[str], keys: Sequence[str]) -> tuple[str, list[object]]:
    """A condition and its values. A column with no type tells 7 from '7', so both are tried."""
    texts = arrow.from_strings(nodes)
    numbers = arrow.take(texts, np.flatnonzero(label_cells.is_plain_integer(texts)))
    values = [*texts.to_pylist(), *map(int, numbers.to_pylist())]
    marks = ", ".join("?" * len(values))
    return " OR ".join(f"{key} IN ({marks})" for key in keys), values * len(keys)


def _row_key(database: sqlite3.Connection, table: str) -> str | None:
    """What the table is stored in the order of. A view has no such thing."""
    if table.lower() in map(str.lower, tables_of(database, "view")):
        return None
    # Only a table WITHOUT ROWID can be asked about as an index.
    key = [name for (name,) in database.execute("SELECT name FROM pragma_index_info(?)", [table])]
    return ", ".join(map(quote, key)) or "_rowid_"


def _has_indexed_labels(database: sqlite3.Connection, table: str, codec: Codec) -> bool:
    """NULL sorts before numbers and text after them, so damage shows at the index's ends."""
    query = f"SELECT label FROM {table} ORDER BY label"
    if any("TEMP B-TREE" in step for *_, step in database.execute(f"EXPLAIN QUERY PLAN {query}")):
        return False
    [ends] = database.execute(f"SELECT ({query} LIMIT 1), ({query} DESC LIMIT 1)")
    return all(isinstance(end, int) and end >> codec.bits == 0 for end in ends)


def _is_much_of(database: sqlite3.Connection, table: str, condition: str) -> bool:
    """Whether reading the table straight through is quicker than finding those rows one by one."""
    [(count,)] = database.execute(f"SELECT count(*) FROM {table} WHERE {condition}")
    beyond = f"SELECT 1 FROM {table} LIMIT 1 OFFSET {2 * count}"
    return not database.execute(beyond).fetchall()


def _related(database: sqlite3.Connection, table: str, codec: Codec, label: int, kin: Kin) -> str:
    """A condition that holds for the `kin` of the node labelled `label`."""
    if kernels_of(codec)[0].descendant_range is None:
        labels = _scanned(database, table, codec, label, kin)
    elif kin == "ancestors":
        labels = _enclosing(database, table, codec, label)
    else:
        return "label >= {} AND label < {}".format(*codec.descendant_range(label))
    return f"label IN ({', '.join(labels)})"


def _enclosing(database: sqlite3.Connection, table: str, codec: Codec, label: int) -> Iterator[str]:
    """Walk the index up to `label` a window at a time, leaping over subtrees that end before it."""
    scheme, layout = kernels_of(codec)
    assert scheme.descendant_range is not None
    _, high = scheme.descendant_range(layout, Expression("a"))
    end = to_sql(high, DIALECTS["sqlite"], {"a": "label"})
    query = f"""
        SELECT max(CASE WHEN high > :node THEN label + 1 ELSE max(high, label + 1) END),
            group_concat(CASE WHEN high > :node THEN label END)
        FROM (SELECT label, {end} AS high FROM {table}
            WHERE label >= :start AND label < :node ORDER BY label LIMIT {_WINDOW})"""
    start = 0
    while start is not None:
        [(start, found)] = database.execute(query, {"start": start, "node": label})
        if found is not None:
            yield found


def _scanned(
    database: sqlite3.Connection, table: str, codec: Codec, label: int, kin: Kin
) -> Iterator[str]:
    """Where a subtree is no range: decode every label of the index, and read no other column."""
    query = f"""
        SELECT max(label), group_concat(CAST(label AS INTEGER))
        FROM (SELECT label FROM {table} WHERE label > ? ORDER BY label LIMIT {_SCANNED})"""
    last, own = -1, np.array([label])
    while True:
        [(last, text)] = database.execute(query, [last])
        if text is None:
            return
        labels = np.fromstring(text, np.int64, sep=",")
        pair = (labels, own) if kin == "ancestors" else (own, labels)
        yield from map(str, labels[decide(codec, *pair)].tolist())
