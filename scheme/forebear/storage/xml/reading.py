"""XML: a document's elements are its nodes, unless they describe another hierarchy."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

import numpy as np
import pyarrow.compute as pc

from forebear import arrow
from forebear.errors import CycleError, QuestionError
from forebear.storage import cells, headings, records
from forebear.storage.context import Context, listed, shown
from forebear.storage.options import WAYS
from forebear.storage.table import Table
from forebear.storage.xml.elements import GENERIC, Elements
from forebear.storage.xml.fields import Record, collect, table_of
from forebear.tree import Tree, with_text

Answer = dict[str, str]

# By root element: the tags that are nodes, where those nest; and the vocabularies of graphs.
_NESTING = {"phyloxml": "clade", "opml": "outline", "ncx": "navPoint", "xbel": "folder,bookmark"}
_NESTING |= {"map": "node", "xmap-content": "topic"}
_GRAPHS = {"RDF", "Ontology", "graphml", "gexf", "DirectedGraph", "gxl", "nexml", "ClaML"}
_EDGE_ENDS = (("source", "target"), ("from", "to"))
_UPWARD = re.compile("broader|super(class|type)|sub[a-z]+of|^isa$|partof|extends|inherits")
_DOWNWARD = re.compile("child|narrower|haspart|^sub(?!.*of$)")
_DEPTHS = ("depth", "level", "indent")
_PROSE = re.compile(rb"[^\s>]\s*<(?![/!?])")
_SAMPLE = 2**16
_NO_PARENT = (*cells.NULLS, "0", "-1", "false")
_ELEMENTS = {"children": "*"}


def read_xml(data: bytes, context: Context) -> Tree | Table:
    options, elements = context.options, Elements(data, context)
    if options.children not in (None, "*"):
        return _nested(elements, options.children or "")
    if options.children is None and (found := _described(elements)) is not None:
        context.notices.append("for the tree of all its elements, give --children '*'")
        return found
    for key in (key for key in ("parent", "id", "name", "sheet", *WAYS) if getattr(options, key)):
        flag = f"--{key.replace('_', '-')}"
        raise context.error(f"{flag} does not apply to the format xml, unless records have it")
    names = arrow.take(arrow.from_strings(elements.names), elements.tags)
    return with_text(Tree(elements.parents), names=names)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _word(name: str) -> str:
    return "".join(headings.words(_local(name)))


def _nested(elements: Elements, given: str) -> Tree:
    """Only the elements with those tags are nodes, each under the nearest that holds it."""
    context, wanted = elements.context, given.split(",")
    is_node = np.array([tag in wanted or _local(tag) in wanted for tag in elements.names])
    if not is_node.any():
        tags = listed(elements.names)
        raise context.error(f"--children is {shown(given)}, but the tags are {tags}")
    nodes = collect(elements, {elements.names[tag] for tag in np.flatnonzero(is_node)})
    parents = records.parents_among(elements.parents, is_node[elements.tags])
    tags = arrow.from_strings([node.tag for node in nodes])
    return records.nested_tree(parents, table_of(nodes, context), tags)


def _described(elements: Elements) -> Tree | Table | None:
    """The hierarchy that the elements describe, if any. Where that is in doubt, asks."""
    context, options, names = elements.context, elements.context.options, elements.names
    root, fields = _local(names[0]), elements.fields
    ways = options.parent, options.path, options.left, options.ancestor, options.levels
    if given := next(filter(None, (*ways, options.depth)), "") or options.sheet:
        return _named(elements, given)
    if set(_NESTING.get(root, "").split(",")) & set(map(_local, names)):
        context.notices.append(f"the nodes are its {shown(_NESTING[root])} elements")
        return _nested(elements, _NESTING[root])
    if root in ("html", "svg"):
        return None
    suspects = {tag for tag in names if root in _GRAPHS or _may_link(fields[tag])}
    # Records may be linked under any name. The first few show whether to look at them all.
    tags, holders = elements.tags[1:], elements.tags[elements.parents[1:]]
    sizes = np.bincount(np.append(tags, holders[holders > 0]), minlength=1)
    main = names[sizes.argmax()]
    keyed = any(headings.is_key(name) or _word(name).endswith(_DEPTHS) for name in fields[main])
    if keyed and main not in suspects and 2 * sizes.max() > len(tags):
        sample = _kinds(collect(elements, {main}, _SAMPLE), context)
        suspects |= {main for table in sample.values() if any(True for _ in _readings(table))}
    tables = _kinds(collect(elements, suspects), context) if suspects else {}
    plain = [kind for kind, table in tables.items() if _is_plain(table) and root not in _GRAPHS]
    if len(plain) == 1:
        context.notices.append(f"the nodes are its {shown(plain[0])} records")
        return tables[plain[0]]
    if plain:
        doubt = f"the records {listed(plain)} each hold a hierarchy. Which is meant?"
        raise context.ask(doubt, *({"sheet": kind} for kind in plain), _ELEMENTS)
    answers = list(_nestings(elements))
    flat = [kind for kind in tables if all(kind != each["children"] for each in answers)]
    found = [(kind, each) for kind in flat for each in _readings(tables[kind])]
    answers += [{"sheet": kind} | each for kind, each in found if each]
    if found or answers or root in _GRAPHS:
        doubt = "its elements seem to describe a hierarchy or a graph other than their own nesting"
        ending = ". Which is meant?" if answers else ", which is not one tree. Read the nesting?"
        raise context.ask(doubt + ending, *answers[:8], _ELEMENTS)
    return None


def _named(elements: Elements, given: str) -> Table | None:
    """The records that the user's flags name."""
    context, sheet, fields = elements.context, elements.context.options.sheet, elements.fields
    first = headings.words(given.split(",")[0])

    def has_it(names: Collection[str]) -> bool:
        return first in map(headings.words, names)

    generic = {tag for tag, names in fields.items() if names.intersection(GENERIC)}
    tags = generic | {tag for tag in fields if (tag == sheet if sheet else has_it(fields[tag]))}
    tables = _kinds(collect(elements, tags), context)
    kinds = [kind for kind in tables if (kind == sheet if sheet else has_it(tables[kind].names))]
    if len(kinds) > 1:
        doubt = f"the records {listed(kinds)} each have {shown(given)}. Which are meant?"
        raise context.ask(doubt, *({"sheet": kind} for kind in kinds))
    return tables[kinds[0]] if kinds else None


def _kinds(found: list[Record], context: Context) -> dict[str, Table]:
    """A table for each tag. A bare mention in another record, as PrestaShop makes, is no row."""
    kinds: dict[str, list[Record]] = {}
    within: dict[Record | None, bool] = {}
    for record in found:
        above, steps = record.above, 0
        while above is not None and above not in within and steps < 3:
            above, steps = above.above, steps + 1
        is_inner = above in within and above is not None and above.tag == record.tag
        within[record] = True
        if not (is_inner and steps and len(record.fields) < 2):
            kinds.setdefault(record.table or record.tag, []).append(record)
    return {kind: table_of(rows, context) for kind, rows in kinds.items() if len(rows) > 1}


def _names_a_parent(name: str) -> bool:
    rank = headings.parent_rank(name)
    return rank > 2 or (rank == 2 and len(name) > 5)  # In a document, <par> and <super> are markup.


def _has_only_ways(names: Collection[str]) -> bool:
    """Nested sets, pairs or levels: headings that show a hierarchy with no id or name."""
    return headings.show_a_way([n for n in names if _word(n) not in ("id", "name", "title")])


def _may_link(names: Collection[str]) -> bool:
    words = set(map(_word, names))
    return (
        any(_names_a_parent(name) or headings.is_path(name) for name in names)
        or any(map(_UPWARD.search, words))
        or any(words.issuperset(ends) for ends in _EDGE_ENDS)
        or _has_only_ways(names)
    )


def _is_plain(table: Table) -> bool:
    """Whether a field is named for the hierarchy that it holds."""
    for column, name in enumerate(table.names):
        if _names_a_parent(name):
            others = (table.text(other) for other in range(len(table.names)) if other != column)
            parents = table.text(column)
            named = ~arrow.among(pc.utf8_lower(parents), _NO_PARENT)
            for ids in (ids for ids in others if 2 * len(ids.unique()) > len(table)):
                if (named & arrow.contained(parents, ids) & ~cells.equal(parents, ids)).any():
                    return True
        elif headings.is_path(name):
            paths = pc.utf8_rtrim(table.text(column), "/\\.")
            above = pc.replace_substring_regex(paths, r"\s*[/\\.>:|,][^/\\.>:|,]*$", "")
            extending = arrow.contained(above, paths) & ~cells.equal(above, paths)
            if 2 * extending.sum() > (~cells.equal(above, paths)).sum():
                return True
    return _has_only_ways(table.names)


def _readings(table: Table) -> Iterator[Answer]:
    """Each way in which the records may be linked: its options, or none if it is no forest."""
    words = [_word(name) for name in table.names]
    for pair in (ends for ends in _EDGE_ENDS if set(ends) <= set(words)):
        ends = [words.index(word) for word in pair]
        for above, below in ends, ends[::-1]:
            sources, targets = table.text(above), table.text(below)
            parents = cells.rows_of(sources, targets, -1)
            tops = len(arrow.take(sources, np.flatnonzero(parents < 0)).unique())
            works = tops == 1 and cells.are_distinct(targets) and _is_forest(parents)
            if works and words[below] == "target":
                yield {"id": table.names[below], "parent": table.names[above]}
            elif works or ((parents >= 0) & ~cells.equal(sources, targets)).any():
                yield {}
    keys = [c for c, word in enumerate(words) if word in ("about", "name") or headings.is_key(word)]
    keys = [key for key in keys if cells.are_distinct(table.text(key))][:4]
    for column, name in enumerate(table.names):
        texts = table.text(column)
        if words[column].endswith(_DEPTHS):
            depths, valid = cells.integers(texts)
            if valid.all() and depths[0] == depths.min() < 2 and np.diff(depths).max() == 1:
                yield {"depth": name}
        refers = _names_a_parent(name) or bool(_UPWARD.search(words[column]))
        blanks = _NO_PARENT if refers or headings.is_key(name) else cells.NULLS
        named = ~arrow.among(pc.utf8_lower(texts), blanks)
        firsts = pc.replace_substring_regex(texts, r"^#|[\s,;].*", "")
        for key in (key for key in keys if key != column and (refers or not named.all())):
            parents = cells.rows_of(texts, table.text(key), -1)
            linked = named & (parents != np.arange(len(table)))
            if linked.any() and arrow.contained(firsts, table.text(key))[linked].all():
                if (parents[linked] < 0).any() or _DOWNWARD.search(words[column]):
                    yield {}
                elif _is_forest(np.where(linked, parents, -1)):
                    yield {"id": table.names[key], "parent": name}
        if refers and named.sum() > 1:
            yield {}


def _is_forest(parents: np.ndarray) -> bool:
    try:
        return bool(len(Tree(parents)))
    except CycleError:
        return False


def _nestings(elements: Elements) -> Iterator[Answer]:
    """Tags that nest in themselves, and have their names in child elements, which are no nodes."""
    for tag, children in (below := elements.children).items():
        named = any(headings.name_rank(child) and not below[child] for child in children)
        nests = tag in children or any(tag in below[child] for child in children)
        if named and nests and not _PROSE.search(elements.data):
            try:
                _nested(elements, tag)
                yield {"children": tag}
            except QuestionError as question:
                yield {"children": tag} | {k: str(v) for k, v in question.answers[0].items()}
