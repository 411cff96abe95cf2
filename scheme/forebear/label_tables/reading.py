"""Open a stored label table, and fetch no more of it than a question needs."""

from __future__ import annotations

import abc
import contextlib
import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.codec import kernels_of
from forebear.errors import ForebearError
from forebear.label_tables.rows import LabelTable
from forebear.storage import cells, databases, label_columns
from forebear.storage.context import Context
from forebear.storage.databases import Database, Name
from forebear.storage.options import Options
from forebear.storage.reading import read_table
from forebear.storage.sheets import Sheets
from forebear.storage.source import is_file, name_of
from forebear.storage.table import Table

# Reading the whole table is quicker than looking up more ids than this.
_MOST_IDS = 20_000


@contextlib.contextmanager
def opened(source: object, options: Options) -> Iterator[Stored]:
    """`options.sheet` picks among the label tables of a database."""
    context = Context(name_of(source), options)
    if is_file(source) and databases.is_database(source):
        with databases.opened(source, context) as database:
            yield InDatabase(database, context)
    else:
        if options.sheet is not None:
            raise context.error("--table is for a database, but this is not one")
        yield InFile(LabelTable(read_table(source, options, _choose)))


def _choose(sheets: Sheets) -> Table:
    from forebear.hierarchy.choosing import choose_table  # Slow to import, and seldom needed.

    return choose_table(sheets)


class Stored(abc.ABC):
    """It gives the whole table where that is quicker, or where the rows fetched look damaged."""

    whole: LabelTable
    columns: list[str]
    context: Context
    # After following this many links, it is quicker to read the whole table.
    _most_steps: int

    @abc.abstractmethod
    def named(self, nodes: Sequence[str]) -> LabelTable:
        """At least the rows with those ids or names."""

    @abc.abstractmethod
    def _having(self, key: str, texts: Sequence[str], columns: Sequence[str]) -> pa.Table:
        """Those columns of the rows whose `key` is one of the texts."""

    @abc.abstractmethod
    def _in_range(self, top: str, low: int, high: int) -> pa.Table | None:
        """The row `top` and those with a label in the range, if they are all of their children."""

    def above(self, ids: pa.Array) -> LabelTable:
        """At least those rows and their ancestors."""
        rows = self._followed(ids.to_pylist(), "id", "parent") if len(ids) <= _MOST_IDS else None
        if rows is not None:
            part = LabelTable(Table.of_table(rows, self.context))
            with contextlib.suppress(ForebearError):
                if part.has_exact_parents and len(part.tree):
                    return part
        return self.whole

    def below(self, table: LabelTable, row: int) -> LabelTable:
        """At least that row of `table`, as a root, and its descendants."""
        top, [label] = table.ids[row].as_py(), table.labels(np.array([row]))
        if not table.has_exact_parents:
            rows = None
        elif kernels_of(table.codec)[0].descendant_range is None:
            rows = self._followed([top], "parent", "id")
        else:
            rows = self._in_range(top, *table.codec.descendant_range(label))
        if rows is None:
            return self.whole
        part = Table.of_table(rows, self.context)
        parents = cells.where(cells.equal(part.text("id"), top), "", part.text("parent"))
        return LabelTable(part.with_cells({self.columns.index("parent"): parents}))

    def _followed(self, ids: Sequence[str], key: str, link: str) -> pa.Table | None:
        found = newest = set(ids)
        for _ in range(self._most_steps):
            if len(found) > _MOST_IDS:
                break
            if not newest:
                return self._having("id", sorted(found), self.columns)
            newest = set(self._having(key, sorted(newest), [link])[link].to_pylist()) - found - {""}
            found |= newest
        return None


class InFile(Stored):
    _most_steps = 100

    def __init__(self, whole: LabelTable) -> None:
        self.whole, self.context, self._table = whole, whole.context, whole.table
        self.columns = label_columns.own(whole.table.names)

    def named(self, nodes: Sequence[str]) -> LabelTable:
        return self.whole

    def _taken(self, mask: pa.Array, columns: Sequence[str]) -> pa.Table:
        rows, table = arrow.integers(pc.indices_nonzero(mask)), self._table
        # A few labels are asked for once, but the other columns at each step.
        found = [
            table.text_at(name, rows) if name == "label" else arrow.take(table.text(name), rows)
            for name in columns
        ]
        return pa.Table.from_arrays(found, columns)

    def _having(self, key: str, texts: Sequence[str], columns: Sequence[str]) -> pa.Table:
        column, wanted = self._table.text(key), arrow.from_strings(texts)
        if len(texts) > 3:
            return self._taken(pc.is_in(column, value_set=wanted), columns)
        return self._taken(functools.reduce(pc.or_, (pc.equal(column, x) for x in wanted)), columns)

    def _in_range(self, top: str, low: int, high: int) -> pa.Table | None:
        ids, labels = self.whole.ids, self.whole.labels()
        rows = np.flatnonzero((low <= labels) & (labels < high) | cells.equal(ids, top))
        if 4 * len(rows) > len(ids):
            return None
        children = pc.is_in(self._table.text("parent"), value_set=arrow.take(ids, rows))
        found = pc.or_(children, pc.equal(ids, cells.scalar(top)))
        is_whole = np.array_equal(arrow.integers(pc.indices_nonzero(found)), rows)
        return self._taken(found, self.columns) if is_whole else None


class InDatabase(Stored):
    _most_steps = 2000

    def __init__(self, database: Database, context: Context) -> None:
        self._database, self.context = database, context
        self.name = _label_table(database, context)
        self.columns = label_columns.own(database.describe(self.name).names)

    @functools.cached_property
    def whole(self) -> LabelTable:  # type: ignore[override]
        return LabelTable(self._database.read(self.name, self.context))

    def _select(self, columns: Sequence[str], where: str, limit: int | None = None) -> pa.Table:
        return self._database.select(self.name, columns, self.context, where, limit=limit)

    def named(self, nodes: Sequence[str]) -> LabelTable:
        if len(nodes) > _MOST_IDS or not label_columns.is_label_table(self.columns):
            return self.whole
        keys = [key for key in ("id", "name") if key in self.columns and nodes]
        where = " OR ".join(self._database.among(self.name, key, nodes) for key in keys)
        rows = self._select(self.columns, where) if where else []
        # With no match, any one row: it still tells the codec.
        rows = rows if len(rows) else self._select(self.columns, "", 1)
        return LabelTable(Table.of_table(rows, self.context))

    def _having(self, key: str, texts: Sequence[str], columns: Sequence[str]) -> pa.Table:
        return self._select(columns, self._database.among(self.name, key, texts))

    def _followed(self, ids: Sequence[str], key: str, link: str) -> pa.Table | None:
        is_quick = self._database.is_indexed(self.name, key)
        return super()._followed(ids, key, link) if is_quick else None

    def _in_range(self, top: str, low: int, high: int) -> pa.Table | None:
        database, table = self._database, f"{self._database.table(self.name)} AS t"
        if database.describe(self.name).column("label").kind != "integer":
            return None
        where = f"(label >= {low} AND label < {high} OR {database.among(self.name, 'id', [top])})"
        [(count,)] = database.run(f"SELECT count(*) FROM {table} WHERE {where}")
        if count > _MOST_IDS and not database.run(
            f"SELECT 1 FROM {table} LIMIT 1 OFFSET {2 * count}"
        ):
            return None  # Most of a table is read sooner straight through.
        inside = f"SELECT id FROM {table} WHERE {where}"
        [(children,)] = database.run(f"SELECT count(*) FROM {table} WHERE parent IN ({inside})")
        return self._select(self.columns, where) if children == count - 1 else None


def _label_table(database: Database, context: Context) -> Name:
    """The one that --table names, or the only one; a view if no table is one."""
    if context.options.sheet is not None:
        return database.require(context.options.sheet)
    for views in False, True:
        names = database.tables(views)
        found = [n for n in names if label_columns.is_label_table(database.describe(n).names)]
        if len(found) > 1:
            answers = ({"table": str(name)} for name in found)
            raise context.ask("it has several label tables. Which is meant?", *answers)
        if found:
            return found[0]
    raise context.error("not a label table, nor does it hold one; make one with `forebear label`")
