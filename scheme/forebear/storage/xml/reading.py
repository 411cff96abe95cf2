"""XML: a document's elements are its nodes, unless they describe another hierarchy."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

import numpy as np

from forebear import arrow
from forebear.errors import QuestionError
from forebear.storage import headings, records, references
from forebear.storage.context import Context, listed, shown
from forebear.storage.options import WAYS
from forebear.storage.references import Answer
from forebear.storage.table import Table
from forebear.storage.xml.elements import GENERIC, Elements
from forebear.storage.xml.fields import collect, table_of, tables_of
from forebear.tree import Tree, with_text

# By root element: the tags that are nodes; and vocabularies whose elements are not the subject.
_NESTING = {"phyloxml": "clade", "opml": "outline", "ncx": "navPoint", "xbel": "folder,bookmark"}
_NESTING |= {"map": "node", "xmap-content": "topic"}
_GRAPHS = {"RDF", "Ontology", "graphml", "gexf", "gxl", "nexml", "ClaML", "Workbook"}
_TEXT_BEFORE_A_TAG = re.compile(rb"[^\s>]\s*<(?![/!?])")
_SAMPLE_BYTES = 2**16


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
        flag = f"--{key.replace('_', '-')}"
        raise context.error(f"{flag} does not apply to the format xml, unless records have it")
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
        return tables[plain[0]]
    for kind in () if answers or found else tables:
        if kind != names[0] and (kind not in several or main & {kind, *GENERIC}):
            found += [(kind, each) for each in references.unlinked_readings(tables[kind])]
    answers += [{"sheet": kind} | each for kind, each in found if each]
    words = [set(map(references.word, each)) for each in elements.attributes.values()]
    has_edges = any(w >= {"source", "target"} for w in words) and any("id" in w for w in words)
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
            try:
                _nested(elements, tag)
                yield {"children": tag}
            except QuestionError as question:
                yield {"children": tag} | {k: str(v) for k, v in question.answers[0].items()}
