"""JSON: objects that nest through `children`, or a flat list of records with ids and parents."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.hierarchy.link import link
from forebear.hierarchy.naming import name_column
from forebear.hierarchy.parent import NoHierarchyError
from forebear.hierarchy.survey import reference
from forebear.storage import headings
from forebear.storage.cells import replaced, where
from forebear.storage.context import SEVERAL_PARENTS, Context, listed, place_in, shown
from forebear.storage.json.values import ARRAY, OBJECT, WORD, parse_values
from forebear.storage.scanning import Bytes, scan
from forebear.storage.table import MOST_COLUMNS, Table, may_list_steps
from forebear.tree import Tree, with_text

_UNRELATED = -2
_ALWAYS_CHILDREN = re.compile(r".*(child|kids|replies|descendants).*|sub(nodes|categories|tasks)")
# Their objects may have a name and an id, as nodes do, and still be something else.
_NEVER_CHILDREN = re.compile(
    r".*(tags|labels|attributes|properties|authors|owners|links|images|translations|aliases|"
    r"synonyms|keywords|roles|permissions|users|parents|ancestors|breadcrumbs)"
)


class Layout(NamedTuple):
    """Where records lie in their UTF-8 text."""

    text: bytes
    # Where each record's "{" is; or that of its "fields", in a fixture.
    objects: Words
    # For a column, where each record's value starts; -1 if it lacks the key.
    values: Callable[[int], Words]


def read_json(data: bytes, context: Context) -> Tree | Table:
    return _Document(data, context).read()


class _Document:
    def __init__(self, data: bytes, context: Context) -> None:
        self._data, self._context = data, context
        self._values = values = parse_values(data, context)
        self._key = context.options.children or "children"
        keys = {self._key, *self._key.split(",")}
        spellings = [each for key in keys for each in (key, key.capitalize(), key.upper())]
        self._is_children = arrow.among(values.keys, spellings)
        # The objects and arrays that have an object directly in them, with a place for holder -1.
        self._holds_object = np.zeros(len(values.kinds) + 1, np.bool_)
        self._holds_object[values.holders[values.kinds == OBJECT]] = True

    def read(self) -> Tree | Table:
        values, options = self._values, self._context.options
        if options.children == "*":
            return self._every_key()
        if options.children and not self._is_children.any():
            raise self._context.error(f"--children is {shown(self._key)}, but no key has that name")
        if (arrow.among(values.keys, ["@graph"]) & (values.holders == 0)).any():
            raise self._context.error(f"this is JSON-LD, a form of RDF, and {SEVERAL_PARENTS}")
        top = np.flatnonzero(values.holders < 0)
        if len(top) == 1 and values.kinds[0] == ARRAY:
            top = self._members(0)
        nesting = np.flatnonzero(self._is_children & self._holds_object[:-1])
        if len(nesting) and not options.parent:
            if options.names_a_way:
                raise self._context.error(f"this nests by {shown(self._key)}, and is not a table")
            return self._nested(self._unwrapped(top, nesting))
        return self._flat(top)

    def _every_key(self) -> Tree:
        """A node for each key, and for each text or number in an array."""
        values, context = self._values, self._context
        options = context.options
        if options.id or options.parent or options.name or options.names_a_way:
            raise context.error(
                "with --children '*' the keys are the nodes, so there are no columns"
            )
        keyed = np.append(values.kinds == OBJECT, False)[values.holders]
        plain = (values.kinds > ARRAY) & (arrow.lengths(values.texts) > 0)
        is_node = keyed | (plain & (values.holders >= 0))
        if not len(nodes := np.flatnonzero(is_node)):
            raise context.error("there is no key, and so no node")
        context.check_nodes(len(nodes))
        if (keyed & plain).any():
            context.notices.append("a key's own text or number is not a node")
        nearest = np.where(is_node, np.cumsum(is_node) - 1, -1)
        scan(_spread_down, values.holders, is_node, nearest)
        parents = np.append(nearest, -1)[values.holders[nodes]]
        names = arrow.take(where(keyed, values.keys, values.texts), nodes)
        return with_text(Tree(parents), names=names)

    def _unwrapped(self, top: Words, nesting: Words) -> Words:
        """The roots, which may be inside an envelope such as {"version": 2, "tree": {...}}."""
        values = self._values
        if np.isin(values.holders[self._is_children], top).any():
            return top
        first = int(values.holders[nesting[0]])
        holder = int(values.holders[first])
        whole = holder if values.kinds[holder] == ARRAY else first
        outside = np.flatnonzero(values.holders[whole + 1 :] < whole) + whole + 1
        end = int(outside[0]) if len(outside) else len(values.kinds)
        if len(top) > 1 or nesting[-1] >= end:
            raise self._error(
                whole,
                "one tree is here and others are under other keys; put the roots in an array, or "
                "if the keys themselves are the nodes, give --children '*'",
            )
        self._context.notices.append(f"the tree is under {shown(values.keys[whole].as_py())}")
        return self._members(whole) if whole == holder else np.array([first])

    def _flat(self, top: Words) -> Tree | Table:
        values, context = self._values, self._context
        inner = self._inner(top)
        lists = inner[(values.kinds[inner] == ARRAY) & self._holds_object[inner]]
        enveloped = len(top) == 1 and len(lists) == 1 and not self._is_children[lists[0]]
        objects = self._members(int(lists[0])) if enveloped else top
        given = context.options.parent or context.options.names_a_way
        if len(top) == 1 and len(inner) and not given and not self._is_children.any():
            # Nothing here is a record's cell, so a key such as "Parents" is no heading.
            mixed = enveloped and (values.kinds[objects] != OBJECT).any()
            columnar = arrow.among(values.keys, ["id"])[inner].any()
            if mixed or (not (enveloped or columnar) and (values.kinds[inner] <= ARRAY).all()):
                raise self._neither(inner)
        records = self._records(objects)
        if set(records.names) == {"model", "pk", "fields"}:
            return self._django_fixture(objects, records)
        if enveloped:
            context.notices.append(f"the records are under {shown(values.keys[lists[0]].as_py())}")
        self._refuse_lists_of_parents(objects, records)
        if given or any(headings.parent_rank(key) > 1 for key in records.names):
            self._check_other_keys(objects, flat=True)
            return records
        if not self._is_children.any():
            try:
                reference(records.quietly())
            except NoHierarchyError:
                self._check_only_roots(top, inner, records)
                context.notices.append(f"no key holds {self._key} or parents")
            else:
                self._check_other_keys(objects, flat=True)
                return records
        return self._nested(top)

    def _refuse_lists_of_parents(self, objects: Words, records: Table) -> None:
        values = self._values
        named = [
            key for key in records.names if headings.parent_rank(key) == 4 or key == "ancestors"
        ]
        if len(objects) < 2 or self._context.options.parent or len(named) != 1:
            return
        if named == ["ancestors"]:
            with contextlib.suppress(NoHierarchyError):
                if reference(records.quietly()).links.linked:
                    return
        inner = self._inner(objects)
        lists = inner[(values.kinds[inner] == ARRAY) & arrow.among(values.keys, named)[inner]]
        if len(lists):
            raise self._error(
                int(lists[0]), f"{shown(named[0])} holds a list, not one parent; {SEVERAL_PARENTS}"
            )

    def _django_fixture(self, objects: Words, records: Table) -> Table:
        if len(models := pc.unique(records.text("model")).to_pylist()) > 1:
            raise self._context.error(
                f"the fixture holds the models {listed(models, 4)}; dump just the tree's"
            )
        inner = self._inner(objects)
        return self._records(objects, parts=inner[self._values.kinds[inner] == OBJECT])

    def _check_only_roots(self, top: Words, inner: Words, records: Table) -> None:
        values = self._values
        deeper = inner[(values.kinds[inner] == OBJECT) | self._holds_object[inner]]
        named = any(headings.name_rank(key) or headings.is_key(key) for key in records.names)
        if len(deeper) or not named or (len(top) == 1 and (values.kinds[inner] == ARRAY).any()):
            raise self._neither(deeper if len(deeper) else inner)

    def _neither(self, fields: Words) -> ForebearError:
        keys = pc.unique(arrow.take(self._values.keys, fields)).to_pylist()
        return self._context.error(
            f"expected objects with a {shown(self._key)} array, or a list of records with ids and "
            f"parents, but the keys are {listed(keys) or 'none'}; name the right ones with "
            "--children, or --id and --parent; if the keys are the nodes, give --children '*'"
        )

    def _nested(self, roots: Words) -> Tree:
        values, context = self._values, self._context
        self._check_objects(roots)
        is_null = (values.kinds == WORD) & (arrow.lengths(values.texts) == 0)
        above = np.full(len(values.kinds), _UNRELATED)
        above[roots] = -1
        fault = scan(
            _follow_children, values.kinds, values.holders, self._is_children, is_null, above
        )
        if fault >= 0:
            raise self._error(fault, f"{shown(self._key)} must be an array of objects")
        nodes = np.flatnonzero((above != _UNRELATED) & (values.kinds == OBJECT))
        parents = np.where(above[nodes] < 0, -1, np.searchsorted(nodes, above[nodes]))
        self._check_other_keys(nodes, flat=False)
        fields = self._records(nodes)
        name, _ = name_column(fields, ())
        if name is None and "id" in fields.names and not context.options.id:
            name = fields.names.index("id")
        names = None if name is None else fields.text(name)
        if not context.options.id:
            own = [key for key in fields.names if headings.is_key(key) or key == "_id"]
            for key in sorted(own, key=headings.id_rank, reverse=True)[:1]:
                context.warn(
                    f"nodes are numbered from 0; for the file's own ids, give --id {shown(key)}"
                )
            return with_text(Tree(parents), names=names)
        ids = fields.text(context.options.id, "--id")
        parent_ids = arrow.take(ids, np.where(parents < 0, np.arange(len(nodes)), parents))
        return link(ids, parent_ids, names, context, fields.row_name)

    def _check_other_keys(self, nodes: Words, *, flat: bool) -> None:
        """Refuse if nodes would be lost; mention other objects that a reader may take for nodes."""
        values, context = self._values, self._context
        if len(nodes) == np.count_nonzero(values.kinds == OBJECT):
            return
        is_node = np.zeros(len(values.kinds) + 1, np.bool_)
        is_node[nodes] = True
        is_list = (values.kinds == ARRAY) & self._holds_object[:-1]
        fields = is_node[values.holders]
        # For each value, the field of a node that it is somewhere under; -1 if none or a node.
        under = np.where(fields, np.arange(len(fields)), -1)
        scan(_spread_down, values.holders, is_node, under)
        has_children = np.zeros_like(is_node)
        has_children[values.holders[self._is_children]] = True

        node_keys = set(pc.unique(arrow.take(values.keys, np.flatnonzero(fields))).to_pylist())
        lists = np.flatnonzero(is_list & (under >= 0) & ~(fields & self._is_children))
        keys = arrow.take(values.keys, under[lists])
        for key in pc.unique(keys).to_pylist():
            found = lists[arrow.among(keys, [key])]
            direct, deeper = found[fields[found]], found[~fields[found]]
            members = self._inner(direct)
            their_keys = set(pc.unique(arrow.take(values.keys, self._inner(members))).to_pylist())
            word = "".join(headings.words(key))
            nested = self._is_children[deeper] & ~has_children[values.holders[under[deeper]]]
            if context.options.children is None and not context.options.parent:
                alike = bool(their_keys) and their_keys <= node_keys
                alike &= not _NEVER_CHILDREN.fullmatch(word)
                childlike = _ALWAYS_CHILDREN.fullmatch(word) and (alike or not flat)
                nests = key in their_keys or has_children[members].any()
                if nested.any() or nests or childlike or (alike and not flat):
                    both = key if flat else f"{self._key},{key}"
                    raise self._error(
                        int(under[found[0]]),
                        f"more nodes are nested under {shown(key)}, and would be lost"
                        + (f"; to read them, give --children {shown(both)}" if len(direct) else ""),
                    )
            if not flat:
                context.notices.append(
                    f"objects under {shown(key)} are not nodes; only those under "
                    f"{shown(self._key)} are"
                )

    def _records(self, objects: Words, parts: Words | None = None) -> Table:
        """One row per object, and one column per key, also of the `parts` directly in them."""
        values = self._values
        self._check_objects(objects)
        row_of = np.full(len(values.kinds) + 1, -1)
        row_of[objects] = np.arange(len(objects))
        if parts is not None:
            row_of[parts] = row_of[values.holders[parts]]
        fields = np.flatnonzero(row_of[values.holders] >= 0)
        keys = arrow.take(values.keys, fields).dictionary_encode()
        if len(keys.dictionary) > MOST_COLUMNS:
            raise self._context.error(f"the objects have more than {MOST_COLUMNS:,} different keys")
        codes = arrow.integers(keys.indices)

        def fetch(column: int) -> pa.Array:
            chosen = fields[codes == column]
            nested, texts = chosen[values.kinds[chosen] <= ARRAY], values.texts
            if len(nested):
                texts = self._with_lists(nested, names[column])
                columns.listed.add(column)
            # An object's own text is blank, which is what an absent key should give.
            cells = objects.copy()
            cells[row_of[values.holders[chosen]]] = chosen
            return arrow.take(texts, cells)

        def row_name(row: int) -> str:
            return place_in(self._data, int(values.offsets[objects[row]]))

        names = arrow.trimmed(keys.dictionary).to_pylist()
        columns = Table(names, len(objects), fetch, row_name, self._context)

        def starts(column: int) -> Words:
            chosen, found = fields[codes == column], np.full(len(objects), -1)
            found[row_of[values.holders[chosen]]] = values.offsets[chosen]
            return found

        if self._context.rewriting:
            holders = objects if parts is None or len(parts) != len(objects) else parts
            columns.layout = Layout(self._data, values.offsets[holders], starts)
        return columns

    def _with_lists(self, lists: Words, key: str) -> pa.Array:
        """Every value's text, with that of those arrays if they are a column of paths."""
        values, steps = self._values, self._inner(lists)
        flat = (values.kinds[lists] == ARRAY).all() and (values.kinds[steps] > ARRAY).all()
        if not flat or not may_list_steps(key, self._context):
            raise ValueError("it holds objects or arrays")
        offsets = arrow.from_numpy(np.append(np.searchsorted(steps, lists), len(steps)))
        paths = pa.LargeListArray.from_arrays(offsets, arrow.take(values.texts, steps))
        return replaced(values.texts, lists, arrow.lists_as_text(paths))

    def _members(self, holder: int) -> Words:
        return np.flatnonzero(self._values.holders == holder)

    def _inner(self, holders: Words) -> Words:
        return np.flatnonzero(np.isin(self._values.holders, holders))

    def _check_objects(self, values: Words) -> None:
        if len(values) == 0:
            raise self._context.error("the array is empty: a tree has at least one node")
        if len(others := values[self._values.kinds[values] != OBJECT]):
            raise self._error(int(others[0]), "expected an object, {...}, for a node")

    def _error(self, value: int, cause: str) -> ForebearError:
        return self._context.error_at(self._data, int(self._values.offsets[value]), cause)


def _spread_down(holders: Words, is_node: NDArray[np.bool_], under: Words) -> None:
    for value in range(len(holders)):
        if under[value] < 0 and holders[value] >= 0 and not is_node[value]:
            under[value] = under[holders[value]]


def _follow_children(
    kinds: Bytes,
    holders: Words,
    is_children: NDArray[np.bool_],
    is_null: NDArray[np.bool_],
    above: Words,
) -> int:
    """Set `above` for each node, and each array of children, to the node that it is under.

    Return the first value of the wrong kind, or -1.
    """
    for value in range(len(kinds)):
        holder = holders[value]
        if holder < 0 or above[holder] == _UNRELATED or is_null[value]:
            continue
        if kinds[holder] == ARRAY:
            if kinds[value] != OBJECT:
                return value
            above[value] = above[holder]
        elif is_children[value]:
            if kinds[value] != ARRAY:
                return value
            above[value] = holder
    return -1
