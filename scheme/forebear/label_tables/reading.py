"""Open a stored label table, and fetch no more of it than a question needs."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.codec import kernels_of
from forebear.errors import ForebearError
from forebear.hierarchy.choosing import choose_table
from forebear.label_tables.rows import LabelTable
from forebear.labeling import Labeling
from forebear.storage import label_columns
from forebear.storage.context import Context
from forebear.storage.options import MAX_BYTES, MAX_NODES, Options
from forebear.storage.reading import read_table
from forebear.storage.servers.urls import is_url
from forebear.storage.source import database_path, is_file, name_of
from forebear.storage.table import Table
from forebear.tree import Tree

if TYPE_CHECKING:
    from forebear.storage.databases import Database, Name

T = TypeVar("T")
Question = Callable[[LabelTable, Words], T]
# Past these, the whole table is quicker: ids to find in a file, and in a database; and round trips.
_MOST_SEARCHES, _MOST_IDS, _MOST_STEPS = 128, 20_000, 2000
# In a database a few rows are always found by index. Each costs as much as so many read in turn.
_FEW_ROWS, _COST_BY_ID, _COST_IN_RANGE = 2000, 20, 5


@contextlib.contextmanager
def opened(source: object, options: Options) -> Iterator[Stored]:
    """`options.sheet` picks among the label tables of a database."""
    context = Context(name_of(source), options)
    if is_file(source) and (is_url(source) or database_path(source)):
        from forebear.storage import databases

        with databases.opened(source, context) as database:
            yield InDatabase(database, context)
    elif options.sheet is not None:
        raise context.error("--table is for a database, but this is not one")
    else:
        yield Stored(LabelTable(read_table(source, options, choose_table)))


def read_labels(
    source: object,
    *,
    table: str | None = None,
    max_nodes: int = MAX_NODES,
    max_bytes: int = MAX_BYTES,
) -> tuple[Tree, Labeling]:
    """The tree and the labels of a label table: a file, a database's URL or a data frame.

    The labels are checked against the parent column, so they are right for every pair.
    `table` picks among the label tables of a database.
    """
    with opened(source, Options(sheet=table, max_nodes=max_nodes, max_bytes=max_bytes)) as stored:
        whole = stored.whole
    return whole.checked()


class Stored:
    """A label table in a file. A question is put to the rows that its answer rests on.

    It is put to the whole table where that is quicker, or where those rows look damaged.
    """

    def __init__(self, whole: LabelTable) -> None:
        self.whole, self.context = whole, whole.context

    def named(self, nodes: pa.Array) -> LabelTable:
        """At least the rows with those ids or names."""
        return self.whole

    def ask_below(self, question: Question[T], named: LabelTable, row: Words) -> T:
        """A question about the descendants of one row of `named`."""
        return question(named, row)

    def ask_above(self, question: Question[T], named: LabelTable, rows: Words) -> T:
        """A question about the ancestors of those rows of `named`."""
        found, parents = list(set(rows.tolist())), named.table.text("parent")
        for row in found:
            if len(found) > _MOST_SEARCHES:
                return question(named, rows)
            above = pc.index(named.ids, parents[row]).as_py()
            found += [above] if above >= 0 and above not in found else []
        return self._ask(question, named, rows, named.table.only(np.array(found)))

    def _ask(self, question: Question[T], named: LabelTable, rows: Words, part: Table | None) -> T:
        ids = arrow.take(named.ids, rows)
        with contextlib.suppress(ForebearError):
            if part and (table := LabelTable(part)).has_exact_parents():
                return question(table, table.rows(ids, "id"))
        return question(self.whole, rows if named is self.whole else self.whole.rows(ids, "id"))


class InDatabase(Stored):
    """Its rows are found by index."""

    def __init__(self, database: Database, context: Context) -> None:
        self._database, self.context = database, context
        self._name = _label_table(database, context)
        self._columns = label_columns.own(database.describe(self._name).names)
        self._among = functools.partial(database.among, self._name)

    @functools.cached_property
    def whole(self) -> LabelTable:  # type: ignore[override]
        return LabelTable(self._database.read(self._name, self.context))

    def _part(self, where: str, limit: int = 0) -> Table | None:
        rows = self._database.select(self._name, self._columns, self.context, where, limit=limit)
        return Table.of_table(rows, self.context) if len(rows) else None

    def _are_many(self, count: int, cost: int) -> bool:
        """Whether the table is read sooner than so many rows, each at the `cost` of several."""
        beyond = f"SELECT 1 FROM {self._database.table(self._name)} LIMIT 1 OFFSET {cost * count}"
        return count > _FEW_ROWS and not self._database.run(beyond)

    def named(self, nodes: pa.Array) -> LabelTable:
        is_sound = label_columns.is_label_table(self._columns)
        if not is_sound or len(nodes) > _MOST_IDS or self._are_many(len(nodes), _COST_BY_ID):
            return self.whole
        keys = [key for key in ("id", "name") if key in self._columns and len(nodes)]
        where = " OR ".join(self._among(key, nodes.to_pylist()) for key in keys)
        # With no match, any one row: it still tells the codec.
        part = self._part(where or "1 = 0") or self._part("", limit=1)
        return LabelTable(part) if part else self.whole

    def ask_above(self, question: Question[T], named: LabelTable, rows: Words) -> T:
        ids = arrow.take(named.ids, rows).unique()
        are_many = self._are_many(len(ids), _COST_BY_ID)
        part = None if are_many else self._followed(ids.to_pylist(), "id", "parent")
        return self._ask(question, named, rows, part)

    def ask_below(self, question: Question[T], named: LabelTable, row: Words) -> T:
        top, [label] = named.ids[row[0]].as_py(), named.labels(row)
        if kernels_of(named.codec)[0].descendant_range is None:
            part = self._followed([top, f"{top}.0"], "parent", "id")
        else:
            part = self._in_range(top, *named.codec.descendant_range(label))
        return self._ask(question, named, row, part)

    def _followed(self, ids: list[str], key: str, link: str) -> Table | None:
        """The rows that are reached from those ids, by going from `key` to `link` at each step."""
        found = newest = set(ids)
        for _ in range(_MOST_STEPS if self._database.is_indexed(self._name, key) else 0):
            if len(found) > _MOST_IDS:
                break
            if not newest:
                return self._part(self._among("id", sorted(found)))
            where = self._among(key, sorted(newest))
            linked = self._database.select(self._name, [link], self.context, where)
            newest = set(linked[link].to_pylist()) - found - {""}
            found |= newest
        return None

    def _in_range(self, top: str, low: int, high: int) -> Table | None:
        """The row `top` and those with a label in the range, if they are all of their children."""
        database, table = self._database, f"{self._database.table(self._name)} AS t"
        if database.describe(self._name).column("label").kind != "integer":
            return None
        where = f"(label >= {low} AND label < {high} OR {self._among('id', [top])})"
        [(count,)] = database.run(f"SELECT count(*) FROM {table} WHERE {where}")
        if self._are_many(count, _COST_IN_RANGE):
            return None
        inside = f"SELECT id FROM {table} WHERE {where}"
        [(children,)] = database.run(f"SELECT count(*) FROM {table} WHERE parent IN ({inside})")
        return self._part(where) if children == count - 1 else None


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
