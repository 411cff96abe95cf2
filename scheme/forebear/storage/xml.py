"""XML: a document's elements are its nodes, unless they describe another hierarchy."""

from __future__ import annotations

import array
import collections
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from forebear import arrow
from forebear.storage import headings, records, references
from forebear.storage.context import Context, LimitError, listed, shown
from forebear.storage.options import WAYS, flag_of
from forebear.storage.references import Answer
from forebear.storage.table import MOST_COLUMNS, Table
from forebear.tree import Tree, with_text

# By root element: the tags that are nodes; and vocabularies whose elements are not the subject.
_NESTING = {"phyloxml": "clade", "opml": "outline", "ncx": "navPoint", "xbel": "folder,bookmark"}
_NESTING |= {"map": "node", "xmap-content": "topic"}
_GRAPHS = {"RDF", "Ontology", "graphml", "gexf", "gxl", "nexml", "ClaML", "Workbook"}
_TEXT_BEFORE_A_TAG = re.compile(rb"[^\s>]\s*<(?![/!?])")
# A link whose kind is an attribute's value, as in <related nature="ChildOf" to="7"/>.
_RELATION = re.compile(rb"""(?i)=["'](child_?of|part_?of|sub_?class_?of|is_a|broader)["']""")
_SAMPLE_BYTES = 2**16
# As in <field name="parent_id">, which MySQL, phpMyAdmin and Odoo write.
GENERIC = ("field", "column")
# Expat before 2.7 recurses through entities, and overflows the stack on a long enough chain.
_MOST_COMPOSITE_ENTITIES = 2000
# Expat refuses more than this many times the input so far, and Python cannot adjust that.
_AMPLIFICATION = 100
_ERRORS = expat.errors
_TRUNCATED = (
    _ERRORS.XML_ERROR_NO_ELEMENTS,
    _ERRORS.XML_ERROR_UNCLOSED_TOKEN,
    _ERRORS.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
# Attributes by which an empty element refers to another, as in <parent ref="7"/>.
_REFERENCES = ("ref", "idref", "id", "resource", "about", "code", "value", "link")
# In OWL, neither of these is a parent: the class above all, and a condition on members.
_THING, _RESTRICTION = "http://www.w3.org/2002/07/owl#Thing", "owl:Restriction"


def read_xml(data: bytes, context: Context) -> Tree | Table:
    options, elements = context.options, Elements(data, context)
    ways = options.parent, options.path, options.left, options.ancestor, options.levels
    given = next(filter(None, (*ways, options.depth, options.sheet)), None)
    if options.children and options.children != "*":
        return _nested(elements, options.children)
    if not options.children and (
        found := _named(elements, given) if given else _described(elements)
    ):
        context.notices.append("for the tree of all its elements, give --children '*'")
        return found
    for key in (key for key in ("parent", "id", "name", "sheet", *WAYS) if getattr(options, key)):
        cause = "does not apply to the format xml, unless records have it"
        raise context.error(f"{flag_of(key)} {cause}")
    names = arrow.take(arrow.from_strings(elements.names), elements.tags)
    return with_text(Tree(elements.parents), names=names)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _nested(elements: Elements, given: str) -> Tree | Table:
    """Only the elements with those tags are nodes, each under the nearest that holds it."""
    context, wanted = elements.context, given.split(",")
    is_node = np.array([tag in wanted or _local(tag) in wanted for tag in elements.names])
    if not is_node.any():
        tags = listed(elements.names)
        raise context.error(f"--children is {shown(given)}, but the tags are {tags}")
    nodes = collect(elements, {elements.names[tag] for tag in np.flatnonzero(is_node)})
    if context.options.parent or context.options.names_a_way:
        return table_of(nodes, context)
    parents = records.parents_among(elements.parents, is_node[elements.tags])
    tags = arrow.from_strings([node.tag for node in nodes])
    return records.nested_tree(parents, table_of(nodes, context), tags)


def _described(elements: Elements) -> Tree | Table | None:
    """The hierarchy that the elements describe, if any. Where that is in doubt, asks."""
    context, names, root = elements.context, elements.names, _local(elements.names[0])
    if set(_NESTING.get(root, "").split(",")) & set(map(_local, names)):
        context.notices.append(f"the nodes are its {shown(_NESTING[root])} elements")
        return _nested(elements, _NESTING[root])
    if root in ("html", "svg"):
        return None
    # The tag of which the document mostly consists may be linked under any name.
    tags, holders = elements.tags[1:], elements.tags[elements.parents[1:]]
    sizes = np.bincount(np.append(tags, holders[holders > 0]), minlength=1)
    main = {names[sizes.argmax()]} if 2 * sizes.max() >= len(tags) else set()
    suspects = {
        tag for tag in names if root in _GRAPHS or references.may_link(elements.fields[tag])
    }
    sample = tables_of(elements, main - suspects, _SAMPLE_BYTES).values()
    suspects |= main if any(list(references.readings(table)) for table in sample) else set()
    tables = tables_of(elements, suspects)
    several = [kind for kind in tables if len(tables[kind]) > 1]
    plain = [
        kind for kind in several if root not in _GRAPHS and references.are_linked(tables[kind])
    ]
    answers = [{"sheet": kind} for kind in plain] or list(_nestings(elements))
    # A lone record with a parent, as in Maven, is a doubt only if it would be left out.
    offered = {kind for answer in answers for kind in answer.values()}
    others = [kind for kind in (tables if plain else several) if kind not in offered]
    found = [(kind, each) for kind in others for each in references.readings(tables[kind])]
    if len(plain) == 1 and not found:
        context.notices.append(f"the nodes are its {shown(plain[0])} records")
        # Records that nest may give parents by that too, so the two must agree.
        nests = plain[0] in elements.children.get(plain[0], ())
        return _nested(elements, plain[0]) if nests else tables[plain[0]]
    for kind in () if answers or found else tables:
        if kind != names[0] and (kind not in several or main & {kind, *GENERIC}):
            found += [(kind, each) for each in references.unlinked_readings(tables[kind])]
    answers += [{"sheet": kind} | each for kind, each in found if each]
    words = [set(map(references.word, each)) for each in elements.attributes.values()]
    has_edges = any("id" in w for w in words) and (
        any(w >= {"source", "target"} for w in words) or _RELATION.search(elements.data, 0, 2**18)
    )
    if answers or found or has_edges or root in _GRAPHS:
        doubt = "its elements seem to describe something other than their own nesting"
        ending = ". Which is the tree?" if answers else ", but not one tree. Read the nesting?"
        raise context.ask(doubt + ending, *answers[:8], {"children": "*"})
    return None


def _named(elements: Elements, given: str) -> Table | None:
    """The records that the user's flags name."""
    context, sheet, fields = elements.context, elements.context.options.sheet, elements.fields
    first = headings.words(given.split(",")[0])

    def has_it(names: Collection[str]) -> bool:
        return first in map(headings.words, names)

    generic = {tag for tag, names in fields.items() if names.intersection(GENERIC)}
    tags = generic | {tag for tag in fields if (tag == sheet if sheet else has_it(fields[tag]))}
    tables = tables_of(elements, tags)
    kinds = [kind for kind in tables if (kind == sheet if sheet else has_it(tables[kind].names))]
    if len(kinds) > 1:
        doubt = f"the records {listed(kinds)} each have {shown(given)}. Which are meant?"
        raise context.ask(doubt, *({"sheet": kind} for kind in kinds))
    return tables[kinds[0]] if kinds else None


def _nestings(elements: Elements) -> Iterator[Answer]:
    """Tags that nest in themselves, and have a name, and other children that may be mere fields."""
    for tag, children in (below := elements.children).items():
        leaves = {child for child in children if not below[child]}
        named = leaves and any(map(headings.name_rank, leaves | elements.attributes[tag]))
        nests = tag in children or any(tag in below[child] for child in children)
        if named and nests and not _TEXT_BEFORE_A_TAG.search(elements.data):
            yield {"children": tag}


class Elements:
    """Every element, in document order. Its tag is `names[tags[element]]`.

    For each tag, `children` has the tags that it ever holds, and `fields` its `attributes` too.
    """

    def __init__(self, data: bytes, context: Context) -> None:
        self.data, self.context, self._padding = data, context, 0
        context.check_estimate(data.count(b"<") - sum(map(data.count, (b"</", b"<!", b"<?"))))
        if b"<!ENTITY" in data:
            self._check_entities()
        parents, tags = array.array("i"), array.array("i")
        numbers: dict[str, int] = {}
        fields: dict[int, set[str]] = collections.defaultdict(set)
        unread: dict[str, None] = {}
        current = -1

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal current
            number = numbers.setdefault(tag, len(numbers))
            if attributes:
                fields[number].update(attributes)
                if tag in GENERIC and current >= 0:
                    fields[tags[current]].add(attributes.get("name", ""))
            parents.append(current)
            current = len(tags)
            tags.append(number)

        def end(tag: str) -> None:
            nonlocal current
            current = parents[current]

        def external(entity: str | None, base: object, address: str | None, public: object) -> int:
            if entity is not None:  # Otherwise it is a part of the DTD.
                unread[address or entity] = None
            return 1

        def skipped(entity: str, is_parameter: bool) -> None:
            if not is_parameter:
                unread[f"&{entity};"] = None

        parser = new_parser()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.ExternalEntityRefHandler, parser.SkippedEntityHandler = external, skipped
        self.feed(parser, inside=lambda: "" if current < 0 else list(numbers)[tags[current]])
        context.check_nodes(len(tags))
        if unread:
            what = listed(unread, 3)
            context.notices.append(f"external entities are never loaded, so {what} is left out")
        self.parents, self.tags, self.names = np.asarray(parents), np.asarray(tags), list(numbers)
        self.children: dict[str, set[str]] = {tag: set() for tag in numbers}
        pairs = self.tags[self.parents[1:]].astype(np.int64) * len(numbers) + self.tags[1:]
        for holder, tag in (divmod(pair, len(numbers)) for pair in np.unique(pairs).tolist()):
            self.children[self.names[holder]].add(self.names[tag])
        self.attributes = {tag: fields[number] for tag, number in numbers.items()}
        self.fields = {tag: self.attributes[tag] | self.children[tag] for tag in numbers}

    def feed(
        self, parser: expat.XMLParserType, size: int | None = None, inside: Callable[[], str] = str
    ) -> None:
        """Parse the whole document, or `size` bytes of it. `inside` gives the tag that is open."""
        declaration = re.match(rb"<\?xml\s.*?\?>|", self.data, re.DOTALL)
        split = declaration.end() if declaration else 0
        try:
            parser.Parse(self.data[:split] + b" " * self._padding, False)
            parser.Parse(memoryview(self.data)[split:size], size is None)
        except expat.ExpatError as error:
            cause = _ERRORS.messages[error.code]
            if cause == _ERRORS.XML_ERROR_AMPLIFICATION_LIMIT_BREACH:
                raise self._too_much() from None
            if cause in _TRUNCATED:
                cause = "the file ends before its root element does: is it truncated?"
            cause += f" (inside <{inside()[:60]}>)" * bool(inside())
            offset = max(parser.ErrorByteIndex - self._padding, 0)
            raise self.context.error_at(self.data, offset, f"malformed XML: {cause}") from None

    def _check_entities(self) -> None:
        """A dry run. Spaces count as input, and so raise Expat's limit to the user's."""
        limit = self.context.options.max_entity_bytes
        self._padding = min(limit // _AMPLIFICATION, 2**27)
        room, composite = limit + len(self.data) + self._padding, 0

        def count(text: str) -> None:
            nonlocal room
            if (room := room - len(text)) < 0:
                raise self._too_much()

        def declare(name: str, is_parameter: bool, text: str | None, *external: object) -> None:
            nonlocal composite
            composite += bool(re.search(r"[&%][^\s&;#<]+;", text or ""))
            if composite > _MOST_COMPOSITE_ENTITIES:
                cause = f"more than the limit of {composite - 1:,} entities refer to others"
                raise self.context.error(cause)

        parser = new_parser()
        parser.EntityDeclHandler = declare
        parser.DefaultHandlerExpand = parser.CharacterDataHandler = count
        self.feed(parser)

    def _too_much(self) -> LimitError:
        return self.context.past_limit("its entities expand past", "max_entity_bytes")


def new_parser() -> expat.XMLParserType:
    """It reads UTF-8, whatever the declaration says, and skips all that is external."""
    parser = expat.ParserCreate("utf-8")
    parser.specified_attributes = parser.buffer_text = True
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
    parser.ExternalEntityRefHandler = lambda *entity: 1
    return parser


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
    # Their own text is a field, as in <category id="2" parentId="1">Tools</category>.
    linked = {tag for tag in tags if 4 in map(headings.parent_rank, elements.attributes[tag])}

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
        if (text := "".join(element.text).strip()) and tag in linked:
            element.fields.setdefault("text", text)
        text = text or element.inner
        element.text.clear()
        if tag in (current.tag, _RESTRICTION):
            return
        if not text and element.fields:
            own = {_local(name): value for name, value in element.fields.items()}
            text = next(filter(None, map(own.get, _REFERENCES)), "").replace(_THING, "")
        if current.tag == "taxonomy" and tag == "scientific_name":  # It names phyloXML's clade.
            (current.above or outermost).fields.setdefault("name", text)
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
