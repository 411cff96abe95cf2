"""XML: every element is a node, unless records name their parents. Nothing outside is loaded."""

from __future__ import annotations

import array
import collections
from typing import TYPE_CHECKING
from xml.parsers import expat

import numpy as np

from forebear import arrow
from forebear.storage.context import Context, listed
from forebear.storage.options import WAYS
from forebear.storage.xml import records as xml_records
from forebear.storage.xml.entities import check_entities, new_parser, too_much_expansion
from forebear.tree import Tree, with_text

if TYPE_CHECKING:
    from forebear.storage.table import Table

_codes = expat.errors.codes
_TRUNCATED = {
    _codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}
_AMPLIFIED = _codes[expat.errors.XML_ERROR_AMPLIFICATION_LIMIT_BREACH]
# Root elements whose documents describe another hierarchy than that of their own tags.
_VOCABULARIES = {
    "RDF": "RDF, whose SKOS concepts and OWL classes are not read",
    "Ontology": "OWL, whose classes are not read",
    "phyloxml": "phyloXML; for its clades alone, export it as Newick",
    "nexml": "NeXML; for its trees, export it as Newick",
    "graphml": "GraphML, whose edges are not read",
    "gexf": "GEXF, whose edges are not read",
    "ClaML": "ClaML, whose classes are not read",
}


def read_xml(data: bytes, context: Context) -> Tree | Table:
    options = context.options
    if options.children not in (None, "*"):
        raise context.error("in XML, --children can only be '*', which asks for every element")
    context.check_estimate(data.count(b"<") - sum(map(data.count, (b"</", b"<!", b"<?"))))
    parents, tags = array.array("i"), array.array("i")
    numbers: dict[str, int] = {}
    spellings: list[str] = []
    fields: dict[str, set[str]] = collections.defaultdict(set)
    unread: dict[str, None] = {}
    limit = context.options.max_nodes
    current = -1

    def start(tag: str, attributes: list[str]) -> None:
        nonlocal current
        if attributes:
            fields[tag].update(attributes[::2])
            if tag in xml_records.GENERIC and current >= 0:
                fields[spellings[tags[current]]].update(attributes[1::2])
        if tag not in numbers:
            spellings.append(tag)
        parents.append(current)
        current = len(tags)
        tags.append(numbers.setdefault(tag, len(numbers)))
        if current == limit:
            raise context.too_many_nodes()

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
    body, padding = check_entities(data, context)
    pieces = data[:body], b" " * padding, memoryview(data)[body:]
    try:
        for piece in pieces:
            parser.Parse(piece, False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if error.code == _AMPLIFIED:
            raise too_much_expansion(context) from None
        offset = parser.ErrorByteIndex - (padding if parser.ErrorByteIndex > body else 0)
        cause = f"malformed XML: {expat.errors.messages[error.code]}"
        if error.code in _TRUNCATED:
            cause = "the file ends before its root element does: is it truncated?"
        if current >= 0:
            cause += f" (inside <{spellings[tags[current]][:60]}>)"
        raise context.error_at(data, max(offset, 0), cause) from None
    if unread:
        context.notices.append(
            f"external entities are never loaded, so any elements in {listed(unread, 3)} "
            "are left out"
        )
    named = [key for key in ("parent", "id", "name", "sheet", *WAYS) if getattr(options, key)]
    vocabulary = _VOCABULARIES.get(spellings[0].rpartition(":")[2])
    if vocabulary and not named:
        context.warn(f"this is the element tree, a node for each tag, but the file is {vocabulary}")
    elif not options.children:
        holders = {
            tag
            for tag, names in fields.items()
            if any(xml_records.is_wanted(x, context) for x in names)
        }
        wanted = [number for tag, number in numbers.items() if xml_records.is_wanted(tag, context)]
        above = np.asarray(parents)[np.isin(tags, wanted)]
        holders.update(spellings[each] for each in np.unique(np.asarray(tags)[above[above >= 0]]))
        if holders and (records := _records(pieces, holders, context)) is not None:
            return records
    if named:
        raise context.error(
            f"--{named[0].replace('_', '-')} does not apply to the format xml, unless it is read "
            "as records that name their parents"
        )
    names = arrow.take(arrow.from_strings(spellings), np.asarray(tags))
    return with_text(Tree(parents), names=names)


def _records(
    pieces: tuple[bytes, bytes, memoryview], tags: set[str], context: Context
) -> Table | None:
    """A second pass, over a document that has proved well formed and within the limits."""
    parser, collector = new_parser(), xml_records.Collector(tags, context)
    parser.ordered_attributes = False
    parser.StartElementHandler = lambda tag, fields: collector.start(
        tag, fields, parser.CurrentLineNumber
    )
    parser.EndElementHandler, parser.CharacterDataHandler = collector.end, collector.text
    parser.ExternalEntityRefHandler = lambda *entity: 1
    for piece in pieces:
        parser.Parse(piece, False)
    parser.Parse(b"", True)
    return collector.columns()
