"""A table or a view on a PostgreSQL or MySQL server: the columns that could hold its hierarchy."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from forebear import arrow
from forebear.storage import cells, headings
from forebear.storage.context import Context, listed, shown
from forebear.storage.options import WAYS
from forebear.storage.servers.catalog import Column, Name, ServerTable
from forebear.storage.servers.session import Session, connect
from forebear.storage.servers.urls import Url
from forebear.storage.table import Table, counted_row

# Text that is longer than this on average is prose, unless a flag or its heading says otherwise.
_PROSE_BYTES = 512
_SAMPLE = 1000
_EMPTY = {"array": "{}", "list": "[]"}
_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+'


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """`stored` has the exact text of `columns`, with null for NULL, in the order of the key."""

    table: ServerTable
    columns: list[Column]
    stored: list[pa.Array]
    context: Context
    # How many of the last columns serve only to find rows.
    unseen: int = 0

    def as_columns(self) -> Table:
        names = [column.name for column in self.columns]
        key = [self.stored[names.index(part)] for parts in self.table.keys[:1] for part in parts]

        def row_name(row: int) -> str:
            parts = [part[int(row)].as_py() or "" for part in key]
            said = ", ".join(x if re.fullmatch(r"[\w-]{1,40}", x) else shown(x) for x in parts)
            return f"key ({said})" if len(key) > 1 else f"key {said}" if key else counted_row(row)

        # A column that was never filled in does not show how a path is spelled, but its type does.
        texts, context = list(self.stored), self.context
        for place, column in enumerate(self.columns):
            if arrow.lengths(texts[place].drop_null()).any():
                continue
            if empty := _EMPTY.get("list" if "json" in column.declared else column.kind):
                texts[place] = pc.coalesce(texts[place], cells.scalar(empty))
            elif column.kind == "ltree" and column.name == context.options.path:
                options = dataclasses.replace(context.options, step=context.options.step or ".")
                context = dataclasses.replace(context, options=options)
        seen = names[: len(names) - self.unseen]
        columns = Table(seen, len(texts[0]), texts.__getitem__, row_name, context)
        columns.sheet = str(self.table.name)
        return columns


def read_server(url: Url, context: Context) -> Table:
    with connect(url) as session:
        name = find_table(session, context)
        session.run_all(session.syntax.snapshot)
        return read_snapshot(session, session.describe(name), context).as_columns()


def name_parts(given: str) -> list[str]:
    """`s.T` as a schema and a table, either of which may be quoted."""
    found = re.fullmatch(rf"(?:({_PART})\.)?({_PART})", given)
    parts = [part for part in found.groups() if part] if found else []
    bare = [x[1:-1].replace(2 * x[0], x[0]) if x[0] in '"`' else x for x in parts]
    return bare or [given]


def find_table(session: Session, context: Context) -> Name:
    names, given = session.names(), context.options.sheet
    if given is None:
        if len(names) == 1:
            return names[0]
        if not names:
            raise context.error("the database has no table that this user can see")
        ordered = sorted(names, key=lambda name: not name.is_visible)
        raise context.error(f"choose a table with --table: {listed(map(str, ordered), 40)}")
    for fold in str, str.casefold:
        for parts in [given], name_parts(given):
            wanted = list(map(fold, parts))
            found = [
                name
                for name in names
                if wanted == [fold(name.schema), fold(name.table)]
                or (name.is_visible and wanted == [fold(name.table)])
            ]
            if len(found) == 1:
                return found[0]
    last = name_parts(given)[-1].casefold()
    alike = [name for name in names if last in name.table.casefold()] or names
    others = f"; there are {listed(map(str, alike), 40)}" if alike else ""
    raise context.error(f"there is no table {shown(given)} that this user can see{others}")


def context_of(name: Name, context: Context) -> Context:
    return dataclasses.replace(
        context, source=f"{context.source}, table {shown(str(name))}", notices=[]
    )


def read_snapshot(session: Session, table: ServerTable, outer: Context) -> Snapshot:
    context = context_of(table.name, outer)
    if not table.columns:
        raise context.error("this user may not read any of its columns")
    if table.hides_rows:
        context.warn("row-level security applies to this user, so some rows may be unseen")
    columns = _needed(session, table, context)
    unseen = _serial_of_a_closure(table, columns, context)
    columns = [*(column for column in columns if column not in unseen), *unseen]
    stored = fetch(session, table, columns, context)
    names = [column.name for column in columns]
    for key in table.keys[:1]:
        stored = in_order(stored, columns, [names.index(part) for part in key])
    return Snapshot(table, columns, stored, context, len(unseen))


def _serial_of_a_closure(
    table: ServerTable, columns: list[Column], context: Context
) -> list[Column]:
    """A repair could not fill it in for the pairs that it adds, but the server does."""
    options, names = context.options, [column.name for column in columns]
    flags = [getattr(options, option) or "" for option in ("id", "name", *WAYS)]
    pair = [names[place] for place in headings.closure_pair(names) or ()]
    if not (pair or options.ancestor) or options.parent or any(map(str.isdecimal, flags)):
        return []
    named = {name.casefold() for name in (*pair, *flags)}
    return [x for x in columns if (x.name,) in table.keys[:1] and x.name.casefold() not in named]


def _needed(session: Session, table: ServerTable, context: Context) -> list[Column]:
    """Dates, flags, documents, blobs and prose stay on the server, unless something names them."""
    names, options = [column.name for column in table.columns], context.options
    outline = Table(names, 1, lambda _: arrow.from_strings([""]), counted_row, context)
    named = {names.index(part) for key in table.keys[:1] for part in key}
    for option in "id", "parent", "name", *WAYS:
        if option != "step" and (given := getattr(options, option)):
            found = outline.find_all(given, f"--{option.replace('_', '-')}")
            # A position counts all the columns before it.
            is_position = any(x.strip().isdecimal() and x not in names for x in given.split(","))
            named.update(range(max(found) + 1) if is_position else found)
    named.update(place for pair in headings.ends(names) for place in pair[:2])
    needed, doubtful = [], []
    for place, column in enumerate(table.columns):
        is_path = headings.is_path(column.name) or column.name == options.path
        if "binary" in column.declared and (is_path or headings.name_rank(column.name)):
            column = dataclasses.replace(column, kind="text")
        if place in named or column.kind == "integer" or (is_path and column.kind != "time"):
            needed.append(column)
        elif _could_hold_it(column):
            needed.append(column)
            doubtful.append(column)
    if prose := _prose(session, table, doubtful):
        context.notices.append(f"not read, for their length: {listed(each.name for each in prose)}")
    if not (needed := [column for column in needed if column not in prose]):
        raise context.error(f"none of its columns could hold a hierarchy: {listed(names, 40)}")
    return needed


def _could_hold_it(column: Column) -> bool:
    if column.kind in ("text", "ltree", "array") or (
        column.kind == "number" and not column.decimals
    ):
        return True
    name = column.name
    refers = headings.parent_rank(name) > 1 or {*headings.words(name)[-1:]} & {"id", "uuid", "guid"}
    return column.kind != "time" and bool(refers or headings.depth_rank(name))


def _prose(session: Session, table: ServerTable, columns: Sequence[Column]) -> list[Column]:
    if not columns:
        return []
    syntax = session.syntax
    lengths = ", ".join(f"octet_length({syntax.text(x)}) AS c{n}" for n, x in enumerate(columns))
    [means] = session.run(
        f"SELECT {', '.join(f'avg(c{n})' for n in range(len(columns)))} "
        f"FROM (SELECT {lengths} FROM {syntax.table(table.name)} AS t LIMIT {_SAMPLE}) AS sample"
    )
    return [each for each, mean in zip(columns, means, strict=True) if (mean or 0) > _PROSE_BYTES]


def fetch(
    session: Session, table: ServerTable, columns: Sequence[Column], context: Context
) -> list[pa.Array]:
    names = [f"c{place}" for place in range(len(columns))]
    data, longest = bytearray(",".join(names).encode() + b"\n"), 1 << 22
    with contextlib.closing(session.csv(table, columns)) as pieces:
        for piece in pieces:
            data += piece
            longest = max(longest, len(piece))
            if len(data) > context.options.max_bytes:
                raise context.too_large()
    parsed = csv.read_csv(
        pa.py_buffer(data),
        csv.ReadOptions(block_size=min(longest, 2**31 - 1)),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=dict.fromkeys(names, arrow.TEXT),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
            check_utf8=False,
        ),
    )
    return [pa.concat_arrays([arrow.from_strings([]), *each.chunks]) for each in parsed.columns]


def order_of(
    stored: Sequence[pa.Array] | Mapping[int, pa.Array],
    columns: Sequence[Column],
    key: Sequence[int],
) -> pa.Array:
    """Sorted here, where it is quick, and the same on every server and in every collation."""
    parts = {
        str(place): stored[place].cast(pa.decimal128(20))
        if columns[place].kind == "integer"
        else stored[place]
        for place in key
    }
    table = pa.Table.from_arrays(list(parts.values()), list(parts))
    return pc.sort_indices(table, [(name, "ascending") for name in parts])


def in_order(
    stored: Sequence[pa.Array], columns: Sequence[Column], key: Sequence[int]
) -> list[pa.Array]:
    order = order_of(stored, columns, key)
    return [each.take(order) for each in stored]
