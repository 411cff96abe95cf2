"""Read XML elements as records, whose fields are their attributes and their children's text."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from forebear import arrow
from forebear.storage import headings
from forebear.storage.context import Context
from forebear.storage.table import MOST_COLUMNS, Table
from forebear.storage.xml.elements import GENERIC, Elements, new_parser

# Attributes by which an empty element refers to another, as in <parent ref="7"/>.
_REFERENCES = ("ref", "idref", "id", "rdf:resource", "rdf:about", "code", "value")


@dataclass(slots=True, eq=False)
class Record:
    tag: str
    above: Record | None
    line: int
    fields: dict[str, str]
    text: list[str] = field(default_factory=list)
    # The first text below it, as in <name><language id="1">Home</language></name>.
    inner: str = ""
    # The table that a row of generic fields belongs to.
    table: str = ""


def collect(elements: Elements, tags: Collection[str], size: int | None = None) -> list[Record]:
    """The elements that have those tags, in the whole document or in that many bytes of it."""
    parser, records = new_parser(), []
    current = outermost = Record("", None, 0, {})

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal current
        if current is outermost and tag not in tags:
            outermost.fields = attributes
            return
        current = Record(tag, current, parser.CurrentLineNumber, attributes)
        if tag in tags:
            records.append(current)

    def end(tag: str) -> None:
        nonlocal current
        if current is outermost:
            return outermost.text.clear()
        element, current = current, current.above or outermost
        text = "".join(element.text).strip() or element.inner
        element.text.clear()
        if tag == current.tag:
            return
        if not text and element.fields:
            text = next(filter(None, map(element.fields.get, _REFERENCES)), "")
        current.inner = current.inner or text
        if current.tag not in tags:
            return
        if tag in GENERIC and "name" in element.fields:
            if not current.table:  # These attributes name the table, and are not the row's cells.
                holder = current.fields or (current.above or outermost).fields
                current.table = holder.get("model") or holder.get("name") or current.tag
                current.fields.pop("name", None)
            tag = element.fields["name"]
        # Of several names the first will do, but a second parent must show.
        first = current.fields.setdefault(tag, text)
        if first != text and text and len(first) < 1000 and not headings.name_rank(tag):
            current.fields[tag] = f"{first} {text}".lstrip()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: current.text.append(text)
    elements.feed(parser, size)
    return records


def tables_of(
    elements: Elements, tags: Collection[str], size: int | None = None
) -> dict[str, Table]:
    """A table for each kind of record."""
    kinds: dict[str, list[Record]] = {}
    for record in collect(elements, tags, size) if tags else ():
        # A bare mention further inside another record, as PrestaShop makes, is no row.
        holder = record.above and record.above.above
        outer = (each.tag for each in (holder, holder and holder.above) if each)
        if len(record.fields) > 1 or record.tag not in outer:
            kinds.setdefault(record.table or record.tag, []).append(record)
    return {kind: table_of(rows, elements.context) for kind, rows in kinds.items()}


def table_of(records: list[Record], context: Context) -> Table:
    names = list(dict.fromkeys(name for each in records for name in each.fields))
    if len(names) > MOST_COLUMNS:
        raise context.error(f"the records have more than {MOST_COLUMNS:,} different fields")
    if len(names) * len(records) > context.options.max_cells:
        raise context.too_large("the table in memory is")
    return Table(
        names,
        len(records),
        lambda column: arrow.from_strings([each.fields.get(names[column], "") for each in records]),
        lambda row: f"line {records[row].line}",
        context,
    )
