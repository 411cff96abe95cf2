"""A table from any source, seen as named columns of text; and a choice of several."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.errors import ForebearError
from forebear.storage import headings
from forebear.storage.cells import counts
from forebear.storage.context import Context, listed, reason, shown
from forebear.storage.label_columns import is_label_table
from forebear.storage.options import Options

MOST_COLUMNS = 2**14
Derived = TypeVar("Derived")


class _NotTextError(ForebearError):
    """The column's values cannot serve as ids or names."""


class Table:
    """`names` are the headings: "1", "2", ... where the table has none.

    Cells are trimmed, except in a label table, whose text is exactly what was labelled.
    """

    def __init__(
        self,
        names: Sequence[str],
        rows: int,
        fetch: Callable[[int], pa.Array | pa.ChunkedArray],
        row_name: Callable[[int], str],
        context: Context,
        layout: Any = None,
    ) -> None:
        if rows == 0:
            raise context.error("the table is empty: it has no rows of data")
        context.check_nodes(rows)
        self.names, self._rows, self.row_name, self.context = tuple(names), rows, row_name, context
        # A column as its format gives it: not trimmed, and in its own type.
        self.stored = fetch
        self.is_label_table = is_label_table(names)
        # Where the cells lie, for whoever writes the table back. Each is set by who knows it.
        self.format: str | None = None
        self.sheet: str | None = None
        self.layout = layout
        # Its first rows as a table, if whole columns cost much more to fetch.
        self.head: Table | None = None
        # The columns of lists that `stored` has given as text.
        self.listed: set[int] = set()
        # The columns that a database numbers by itself in a new row.
        self.serial: set[int] = set()
        # In a database, an id that lost its spaces would no longer join to its row.
        self.has_exact_ids = False
        self._texts: dict[int, pa.Array] = {}
        self._derived: dict[tuple[Any, ...], Any] = {}
        # For what is worked out from the options too.
        self.cache: dict[Hashable, Any] = {}

    @classmethod
    def of_table(cls, table: pa.Table, context: Context) -> Table:
        return cls(table.column_names, table.num_rows, table.column, counted_row, context)

    def __len__(self) -> int:
        return self._rows

    def quietly(self, **options: Any) -> Table:
        """The same columns, perhaps with other options, for a trial that nobody will hear of."""
        twin = copy.copy(self)
        twin.context = Context(self.context.source, replace(self.context.options, **options))
        twin.cache = {}
        return twin

    def with_cells(self, texts: Mapping[int, pa.Array]) -> Table:
        """A quiet copy in which those columns have other text."""
        twin = self.quietly()
        twin._texts, twin.head = {**self._texts, **texts}, None
        kept = self._derived.items()
        twin._derived = {key: value for key, value in kept if texts.keys().isdisjoint(key[1])}
        return twin

    def only(self, rows: Words) -> Table:
        """Those rows, which keep their names."""
        twin = copy.copy(self)
        twin._rows, twin.cache, twin._derived, twin.head = len(rows), {}, {}, None
        twin._texts = {column: arrow.take(text, rows) for column, text in self._texts.items()}
        twin.stored = lambda column: arrow.take(self.stored(column), rows)
        twin.row_name = lambda row: self.row_name(int(rows[row]))
        return twin

    def derived(self, make: Callable[..., Derived], *columns: int, **how: Hashable) -> Derived:
        """`make` of those columns' texts, worked out once for this table and its copies."""
        key = make, columns, *how.items()
        if key not in self._derived:
            self._derived[key] = make(*map(self.text, columns), **how)
        found: Derived = self._derived[key]
        return found

    def integers(self, column: int) -> tuple[Words, Mask]:
        return self.derived(counts, column)

    def heading(self, *columns: int) -> str:
        return listed(self.names[column] for column in columns)

    def spelled(self, *columns: int) -> str:
        """What a user would type to choose those columns: their headings, or else positions."""
        names = [self.names[column] for column in columns]
        if all(
            re.fullmatch(r"[^,]+", x) and x.isprintable() and self.names.count(x) == 1
            for x in names
        ):
            return ",".join(names)
        return ",".join(str(column + 1) for column in columns)

    def find_all(self, names: str | None, flag: str) -> tuple[int, ...]:
        """Several columns, split by commas."""
        parts = [] if names is None else [names] if names in self.names else names.split(",")
        return tuple(self.find(part.strip(), flag) for part in parts)

    def find(self, name: str, flag: str) -> int:
        """The column that a user means by `name`: a heading, or a position from 1."""
        spellings: tuple[Callable[[str], object], ...] = (str, str.casefold, headings.words)
        for spelling in spellings:
            found = [i for i, each in enumerate(self.names) if spelling(each) == spelling(name)]
            if len(found) == 1 and spelling(name):
                return found[0]
            if len(found) > 1 and spelling(name):
                raise self.context.error(
                    f"{len(found)} columns are called {shown(name)}; give {flag} a position, "
                    f"such as {found[0] + 1}"
                )
        if name in (str(position + 1) for position in range(len(self.names))):
            return int(name) - 1
        cause = f"is {shown(name)}, but the columns are {listed(self.names, 40)}"
        raise self.context.option_error(flag, cause)

    def text(self, column: int | str, flag: str = "the column") -> pa.Array:
        """A large_string array with "" for a blank cell. An int is a position from 0."""
        index = column if isinstance(column, int) else self.find(column, flag)
        if index not in self._texts:
            self._texts[index] = self._as_text(index, None)
        return self._texts[index]

    def text_at(self, column: str, rows: Words) -> pa.Array:
        """Those rows of `text`, without turning the others into text."""
        return self._as_text(self.find(column, "the column"), rows)

    def _as_text(self, index: int, rows: Words | None) -> pa.Array:
        try:
            cells = self.stored(index)
            if arrow.is_flat_list(cells.type) and may_list_steps(self.names[index], self.context):
                cells = arrow.lists_as_text(cells)
            text = arrow.as_text(cells if rows is None else arrow.take(cells, rows))
        except (ForebearError, MemoryError):
            raise
        except (pa.ArrowException, ValueError, OverflowError) as error:
            cause = f"cannot read column {shown(self.names[index])} as text: {reason(error)}"
            raise _NotTextError(*self.context.error(cause).args) from None
        return text if self.is_label_table else arrow.trimmed(text)

    def holds_lists(self, column: int) -> bool:
        return arrow.is_flat_list(self.stored(column).type) or column in self.listed

    def is_text(self, column: int | str) -> bool:
        try:
            self.text(column)
        except _NotTextError:
            return False
        return True


def may_list_steps(heading: str, context: Context) -> bool:
    """A column of lists is read only as paths."""
    given = context.options.path or ""
    return headings.is_path(heading) or (bool(given) and heading in (given, *given.split(",")))


def index_holds_ids(names: list[str], counts_rows: bool, options: Options) -> bool:
    """Of pandas' index, if it is integers with no name. Mostly those only number the rows."""
    if options.id:
        return options.id == "index" and "index" not in names
    has_other_ids = (options.parent or "").isdigit() or any(map(headings.id_rank, names))
    return len(names) == 1 or not (has_other_ids or counts_rows)


def counted_row(row: int) -> str:
    return f"row {row + 1}"


class Sheets(NamedTuple):
    """Several tables, of which the user named none. `noun` is "sheet" or "table"."""

    noun: str
    titles: Sequence[str]
    read: Callable[[str, Context], Table]
    context: Context
    # Those of `titles` that are derived from others.
    views: Sequence[str] = ()

    def load(self, title: str) -> Table:
        source = f"{self.context.source}, {self.noun} {shown(title)}"
        table = self.read(title, Context(source, self.context.options))
        table.sheet = title
        return table

    def narrowed(self) -> Table | Sheets:
        """The table that --sheet names, or the only one; failing that, all of them."""
        titles, given = self.titles, self.context.options.sheet
        if given is not None:
            alike = [title for title in titles if title.casefold() == given.casefold()]
            if not alike:
                raise self.context.error(
                    f"--sheet is {shown(given)}, but the {self.noun}s are {listed(titles, 40)}"
                )
            return self.load(given if given in alike else alike[0])
        if not titles:
            raise self.context.error(f"the file is empty: it has no {self.noun}")
        return self.load(titles[0]) if len(titles) == 1 else self


# Picks one of several tables, or asks.
Choose = Callable[[Sheets], Table]
