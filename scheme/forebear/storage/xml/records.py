"""XML whose elements are records that name their parents, as WordPress and GnuCash write it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from forebear import arrow
from forebear.hierarchy.link import is_root_marker
from forebear.storage import cells, headings
from forebear.storage.context import Context, listed, shown
from forebear.storage.table import MOST_COLUMNS, Table

# As in <field name="parent_id">, which MySQL, phpMyAdmin and Odoo write.
GENERIC = ("field", "column")
ELEMENT_TREE = "for the tree of elements, give --children '*'"


def is_wanted(name: str, context: Context) -> bool:
    """Whether an attribute or an element of this name makes a record of what holds it."""
    options = context.options
    if given := options.parent or options.path or options.left or options.ancestor:
        return headings.words(given) == headings.words(name)
    # In a document, <par> and <super> are markup.
    rank = headings.parent_rank(name)
    return rank > 2 or (rank == 2 and len(name) > 5)


@dataclass
class _Element:
    tag: str
    above: _Element | None
    line: int
    fields: dict[str, str]
    # The first text in it or below it, as in <name><language id="1">Home</language></name>.
    text: list[str] = field(default_factory=list)
    inner: str = ""
    table: str = ""

    @property
    def place(self) -> tuple[str, ...]:
        """The tags just above it."""
        above = self.above
        return tuple(each.tag for each in (above, above and above.above) if each)


class Collector:
    """Keeps the elements that have those tags, each with its attributes and its children's text."""

    def __init__(self, tags: Collection[str], context: Context) -> None:
        self._tags, self._context = tags, context
        self._open: _Element | None = None
        self._records: list[_Element] = []

    def start(self, tag: str, attributes: Mapping[str, str], line: int) -> None:
        self._open = _Element(tag, self._open, line, dict(attributes))
        if tag in self._tags:
            self._records.append(self._open)

    def text(self, text: str) -> None:
        if self._open is not None:
            self._open.text.append(text)

    def end(self, tag: str) -> None:
        element = self._open
        assert element is not None
        self._open = above = element.above
        text = "".join(element.text).strip() or element.inner
        element.text.clear()
        if above is None or tag == above.tag:
            return
        above.inner = above.inner or text
        if above.tag not in self._tags:
            return
        if tag in GENERIC and "name" in element.fields:
            if not above.table:  # These attributes name the table, and are not the row's cells.
                holder = above.fields or (above.above.fields if above.above else {})
                above.table = holder.get("model") or holder.get("name") or above.tag
                above.fields.pop("name", None)
            tag = element.fields["name"]
        refers = element.fields.get("ref") or element.fields.get("id") or ""
        above.fields.setdefault(tag, text or refers)

    def columns(self) -> Table | None:
        """The one kind of record that holds a hierarchy, if any does."""
        context = self._context
        kinds: dict[str, list[_Element]] = {}
        for each in self._records:
            kinds.setdefault(each.table or each.tag, []).append(each)
        if (sheet := context.options.sheet) is not None:
            if sheet not in kinds:
                raise context.error(
                    f"--sheet is {shown(sheet)}, but the records are {listed(kinds)}"
                )
            kinds = {sheet: kinds[sheet]}
        tables = {kind: self._table(records) for kind, records in kinds.items()}
        found = {
            f"{name} in <{kind}>": (name, table)
            for kind, table in tables.items()
            if table is not None
            for name in table.names
            if is_wanted(name, context)
        }
        given = context.options.parent or context.options.names_a_way
        linked = {key: each for key, each in found.items() if given or _has_links(*each)}
        chosen = list(dict.fromkeys(table for _, table in linked.values()))
        if len(chosen) > 1:
            raise context.error(
                f"several kinds of record name their parents: {listed(linked)}; choose one with "
                f"--parent, or with --sheet and its tag; {ELEMENT_TREE}"
            )
        for key, (_, table) in linked.items():
            context.notices.append(
                f"the nodes are the records that have {shown(key)}; {ELEMENT_TREE}"
            )
            return table
        if several := [key for key, (_, table) in found.items() if len(table) > 1]:
            context.warn(
                f"this is the element tree, a node for each tag: no record is named by "
                f"{listed(several)}"
            )
        return None

    def _table(self, elements: list[_Element]) -> Table | None:
        """The same tag elsewhere, as in PrestaShop's <associations>, only mentions a record."""
        context = self._context
        wanted = {
            name
            for name in {name for each in elements for name in each.fields}
            if is_wanted(name, context)
        }
        holders = [each for each in elements if not wanted.isdisjoint(each.fields)]
        places, tops = {each.place for each in holders}, {id(each.above) for each in holders}
        records = [each for each in elements if each.place in places or id(each) in tops]
        names = list(dict.fromkeys(name for each in records for name in each.fields))
        if len(names) > MOST_COLUMNS:
            raise context.error(f"the records have more than {MOST_COLUMNS:,} different fields")
        if len(names) * len(records) > context.options.max_cells:
            raise context.too_large("the table in memory is")

        def fetch(column: int) -> pa.Array:
            return arrow.from_strings([each.fields.get(names[column], "") for each in records])

        def row_name(row: int) -> str:
            return f"line {records[row].line}"

        return Table(names, len(records), fetch, row_name, context) if records else None


def _has_links(name: str, table: Table) -> bool:
    """Whether some record's parent is a field of another, which could be its id."""
    column = table.names.index(name)
    parents = table.text(column)
    named = ~is_root_marker(parents)
    for other in range(len(table.names)):
        ids = table.text(other)
        varied = other != column and 2 * (int(cells.codes(ids).max()) + 1) > len(table)
        found = named & arrow.contained(parents, ids) & ~cells.equal(parents, ids)
        if varied and 4 * found.sum() >= named.sum() > 0:
            return True
    return False
