"""JSON: objects that nest through `children`, or a flat list of records, which is a table."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.storage import cells, headings, records, references
from forebear.storage.context import SEVERAL_PARENTS, Context, listed, place_in, shown
from forebear.storage.json.values import ARRAY, NULL, OBJECT, STRING, WORD, Values
from forebear.storage.table import MOST_COLUMNS, Table, may_list_steps
from forebear.tree import Tree, with_text

# Their objects may have a name and an id, as nodes do, and still be something else.
_NEVER_CHILDREN = re.compile(
    r".*(tags|labels|attributes|properties|authors|owners|links|images|translations|aliases|"
    r"synonyms|keywords|roles|permissions|users|parents|ancestors|breadcrumbs)"
)


class Layout(NamedTuple):
    """Where a table of records lies among a document's values."""

    values: Values
    objects: Words  # Each record's object; or its "fields", in a Django fixture.
    cells: Callable[[int], Words]  # For a column, each record's value; -1 if it lacks the key.


def read_json(data: bytes, context: Context) -> Tree | Table:
    return _Document(Values(data, context), context).read()


class _Document:
    def __init__(self, values: Values, context: Context) -> None:
        self._values, self._context = values, context
        self._key = key = context.options.children or "children"
        keys = [key, *key.split(",")]
        self._is_children = values.under(*keys, *map(str.capitalize, keys), *map(str.upper, keys))
        holds_object = np.zeros(len(values.kinds) + 1, np.bool_)
        holds_object[values.holders[values.kinds == OBJECT]] = True
        self._holds_object = holds_object[:-1]

    def read(self) -> Tree | Table:
        values, context, options = self._values, self._context, self._context.options
        if options.children == "*":
            return self._every_key()
        if options.children and not self._is_children.any():
            raise context.error(f"--children is {shown(self._key)}, but no key has that name")
        if (values.holders[values.under("@graph")] == 0).any():
            raise context.error(f"this is JSON-LD, a form of RDF, and {SEVERAL_PARENTS}")
        top = np.flatnonzero(values.holders < 0)
        if len(top) == 1 and values.kinds[0] == ARRAY:
            top = values.inside(top)
        nesting = np.flatnonzero(self._is_children & self._holds_object)
        if len(nesting) and options.names_a_way:
            raise context.error(f"this nests by {shown(self._key)}, and is not a table")
        if options.parent and len(nesting):  # Children that lack that key only mention records.
            their_fields = values.inside(values.inside(nesting))
            nesting = nesting if values.under(options.parent)[their_fields].any() else nesting[:0]
        if len(nesting):
            return self._nested(self._roots(top, nesting))
        if values.kinds[0] != OBJECT or len(top) > 1:
            return self._flat(top)
        return self._envelope(top)

    def _every_key(self) -> Tree:
        """A node for each key, and for each text or number in an array."""
        values, context, options = self._values, self._context, self._context.options
        if options.id or options.parent or options.name or options.names_a_way:
            raise context.error("with --children '*' the keys are nodes, so there are no columns")
        keyed = np.append(values.kinds == OBJECT, False)[values.holders]
        empty = (values.kinds == STRING) & (values.ends - values.starts == 2)
        plain = np.isin(values.kinds, (STRING, WORD)) & ~empty
        if not len(nodes := np.flatnonzero(keyed | plain)):
            raise context.error("there is no key, and so no node")
        context.check_nodes(len(nodes))
        if (keyed & plain).any():
            context.notices.append("a key's own text or number is not a node")
        keys = arrow.take(values.names, values.keys[nodes])
        names = cells.where(keyed[nodes], keys, values.texts(nodes))
        return with_text(Tree(records.parents_among(values.holders, keyed | plain)), names=names)

    def _roots(self, top: Words, nesting: Words) -> Words:
        """They may be inside an envelope, such as {"version": 2, "tree": {...}}."""
        values = self._values
        if self._is_children[values.inside(top)].any():
            return top
        first = values.holders[nesting[:1]]
        holder = values.holders[first]
        whole = int((holder if values.kinds[holder] == ARRAY else first)[0])
        places = values.starts[self._is_children]
        if len(top) > 1 or places[0] < values.starts[whole] or places[-1] > values.ends[whole]:
            doubt = "one tree is under a key, and others are under other keys"
            raise self._context.ask(f"{doubt}. Is every key a node?", {"children": "*"})
        self._context.notices.append(f"the tree is under {shown(values.key(whole))}")
        return values.inside(holder) if whole == holder else first

    def _nested(self, roots: Words) -> Tree | Table:
        values = self._values
        self._require_objects(roots)
        # A value is in the tree if each step down to it from a root is into an array of children.
        is_list = self._is_children & np.append(values.kinds == OBJECT, False)[values.holders]
        is_item = np.append(is_list & (values.kinds == ARRAY), False)[values.holders]
        is_root = np.zeros_like(is_list)
        is_root[roots] = True
        inside = is_root[records.nearest(values.holders, ~is_list & ~is_item)]
        wrong = np.where(is_list, values.kinds != ARRAY, values.kinds != OBJECT)
        for value in np.flatnonzero(inside & wrong & (values.kinds != NULL))[:1]:
            raise self._error(value, f"{shown(self._key)} must be an array of objects")
        is_node = inside & (values.kinds == OBJECT)
        fields = self._table(nodes := np.flatnonzero(is_node))
        if self._context.options.parent:
            return fields
        for key in self._other_lists(nodes, {"children": self._key}):
            self._context.notices.append(f"objects under {shown(key)} are not nodes")
        return records.nested_tree(records.parents_among(values.holders, is_node), fields)

    def _envelope(self, top: Words) -> Tree | Table:
        """One object: a node with no children, or else the holder of a list of records."""
        values, context, options = self._values, self._context, self._context.options
        fields, is_array = values.inside(top), values.kinds == ARRAY
        lists = np.flatnonzero(is_array & self._holds_object)
        if len(lists) > 1:  # Only the outermost.
            lists = lists[records.nearest(values.holders, is_array)[values.holders[lists]] < 0]
        lists = lists[values.under(options.sheet)[lists]] if options.sheet else lists
        lists = lists[~np.isin(lists, values.holders[values.kinds != OBJECT])]
        if self._is_children[fields].any() and not (options.parent or options.sheet):
            return self._nested(top)
        if len(lists) == 1:
            self._other_lists(top, None)
            context.notices.append(f"the records are under {shown(values.key(lists[0]))}")
            return self._flat(values.inside(lists))
        if (values.kinds[fields] <= ARRAY).any() or options.sheet:
            raise self._neither(fields, lists)
        return self._flat(top)

    def _flat(self, top: Words) -> Tree | Table:
        values, context, options = self._values, self._context, self._context.options
        table = self._table(top)
        if set(table.names) == {"model", "pk", "fields"}:
            if len(models := table.text("model").unique().to_pylist()) > 1:
                raise context.error(f"the fixture holds {listed(models, 4)}; dump just one model")
            inner = values.inside(top)
            table = self._table(top, parts=inner[values.kinds[inner] == OBJECT])
        parent = max(table.names, key=headings.parent_rank, default="")
        has_parent = headings.parent_rank(parent) > 1
        if has_parent or headings.show_a_way(table.names) or options.names_a_way:
            self._other_lists(top, {"parent": parent} if has_parent else {}, flat=True)
        elif self._other_lists(top, {}) and not options.parent and (keys := self._list_keys()):
            raise context.ask(f"are the objects under {shown(keys)} children?", {"children": keys})
        if options.parent or options.names_a_way:
            return table
        if has_parent and not options.children:
            lists = values.under(parent) & (values.kinds == ARRAY)
            for value in np.flatnonzero(lists & (headings.parent_rank(parent) == 4))[:1]:
                raise self._error(value, f"{shown(parent)} holds a list; {SEVERAL_PARENTS}")
            if (values.under(parent) & (values.kinds != NULL)).any():
                return table
        if (linked := self._with_child_lists(top, table)) is not None:
            return linked
        unnamed = len(top) == 1 and not (has_parent or any(map(headings.name_rank, table.names)))
        if unnamed or not any(map(table.is_text, range(len(table.names)))):
            raise self._neither(values.inside(top))
        # With nothing that could put one below another, these are roots with no children.
        others = [key for key in table.names if not headings.name_rank(key) and key != "id"]
        is_empty = self._is_children & (values.kinds != WORD)
        bare = len(top) == 1 or not others or (is_empty.any() and len(others) == 1)
        return self._nested(top) if bare and not has_parent else table

    def _neither(self, fields: Words, lists: Iterable[int] = ()) -> ForebearError:
        keys = listed(dict.fromkeys(map(self._values.key, fields[:100]))) or "none"
        doubt = (
            f"expected objects with a {shown(self._key)} array, or one list of records, but the "
            f"keys are {keys}; name the right ones with --children, or --id and --parent"
        )
        if not len(fields):
            return self._context.error(doubt)
        answers = [
            {"sheet": self._values.key(each)} | answer
            for each in itertools.islice(lists, 8)
            for answer in references.readings(self._table(self._values.inside(np.array([each]))))
            if answer
        ]
        return self._context.ask(f"{doubt}. Or is it one of these?", *answers, {"children": "*"})

    def _list_keys(self) -> str:
        """Every key whose objects could be nodes."""
        values = self._values
        lists = (values.kinds == ARRAY) & self._holds_object
        keys = arrow.take(values.names, np.unique(values.keys[lists])).to_pylist()
        return ",".join(k for k in keys if k and not _NEVER_CHILDREN.fullmatch(references.word(k)))

    def _with_child_lists(self, objects: Words, table: Table) -> Table | None:
        """Records that list their children's ids, with a column of parents added."""
        values, context, options = self._values, self._context, self._context.options
        lists = values.inside(objects)
        lists = lists[(values.kinds[lists] == ARRAY) & ~self._holds_object[lists]]
        if not len(items := values.inside(lists)):
            return None
        keys = values.keys[values.holders[items]]
        ranked = sorted(table.names, key=lambda k: (-headings.id_rank(k), -headings.name_rank(k)))
        id = table.find(options.id, "--id") if options.id else table.names.index(ranked[0])
        found = []
        for code in np.unique(keys).tolist():
            key, chosen = values.names[code].as_py(), items[keys == code]
            word = references.word(key)
            sure = self._is_children[values.holders[chosen[0]]] or (
                not options.children and references.DOWNWARD.search(word)
            )
            rows = cells.rows_of(values.texts(chosen), table.text(id), -1)
            firsts = np.unique(rows, return_index=True)[1]
            wrong = np.union1d(np.delete(chosen, firsts), chosen[rows < 0])
            if sure and len(wrong) and not headings.show_a_way(table.names):
                child = f"{shown(values.texts(wrong[:1])[0].as_py())}, in {shown(key)},"
                if rows[chosen == wrong[0]] >= 0:
                    raise self._error(wrong[0], f"{child} is listed twice; {SEVERAL_PARENTS}")
                raise self._error(wrong[0], f"{child} is no record's {table.heading(id)}; try --id")
            upward = headings.is_path(key) or references.UPWARD.search(word)
            if not len(wrong) and (sure or not (options.children or upward)):
                found.append((bool(sure), key, rows, values.holders[values.holders[chosen]]))
        if not found:
            return None
        if len(found := [each for each in found if each[0]] or found) > 1 or not found[0][0]:
            doubt = f"does {listed(each[1] for each in found)} list a record's children?"
            raise context.ask(doubt, *({"children": each[1]} for each in found))
        _, key, rows, holders = found[0]
        context.notices.append(f"the parents are the records that list each id under {shown(key)}")
        above = arrow.take(table.text(id), np.searchsorted(objects, holders))
        parents = cells.replaced(pa.repeat(cells.scalar(""), len(table)), rows, above)
        options = dataclasses.replace(options, id=table.names[id], parent="(parent)")
        linked = Table(
            [*table.names, "(parent)"],
            len(table),
            lambda column: table.stored(column) if column < len(table.names) else parents,
            table.row_name,
            dataclasses.replace(context, options=options),
        )
        linked.layout, linked.listed = table.layout, table.listed
        return linked

    def _other_lists(
        self, nodes: Words, otherwise: dict[str, str] | None, *, flat: bool = False
    ) -> list[str]:
        """The nodes' other keys that hold lists of objects. Asks, if those may be nodes too."""
        values, options = self._values, self._context.options
        if len(nodes) == np.count_nonzero(values.kinds == OBJECT):
            return []
        is_list = (values.kinds == ARRAY) & self._holds_object
        is_field = np.zeros(len(values.kinds), np.bool_)
        is_field[values.inside(nodes)] = True
        field_of = records.nearest(values.holders, is_field)
        lists = np.flatnonzero(is_list & (field_of >= 0) & ~(is_field & self._is_children))
        has_children = np.zeros(len(values.kinds) + 1, np.bool_)
        has_children[values.holders[self._is_children]] = True
        node_keys, keys = np.unique(values.keys[is_field]), values.keys[field_of[lists]]
        codes = np.unique(keys).tolist()
        for code in [] if options.children or options.parent or options.sheet else codes:
            found, key = lists[keys == code], values.names[code].as_py()
            direct, deeper = found[is_field[found]], found[~is_field[found]]
            members = values.inside(direct)
            their_keys = np.unique(values.keys[values.inside(members)])
            word = references.word(key)
            alike = len(their_keys) > 0 and bool(np.isin(their_keys, node_keys).all())
            alike &= not _NEVER_CHILDREN.fullmatch(word)
            named = bool(references.DOWNWARD.search(word)) and otherwise is not None
            suspect = (alike and named) if flat else (alike or named)
            doubt = f"more nodes may be nested under {shown(key)}, and would be lost"
            nests = code in their_keys or (otherwise is not None and has_children[members].any())
            if suspect or nests:
                both = f"{self._key},{key}" if self._is_children.any() else self._list_keys()
                answers = filter(None, [{"children": both or key}, otherwise])
                raise self._context.ask(f"{doubt}. Are they nodes?", *answers)
            if (self._is_children[deeper] & ~has_children[values.holders[field_of[deeper]]]).any():
                raise self._error(field_of[deeper[0]], doubt)
        return [values.names[code].as_py() for code in codes]

    def _table(self, objects: Words, parts: Words | None = None) -> Table:
        """A row for each object, and a column for each key, also of the `parts` directly in it."""
        values, context = self._values, self._context
        self._require_objects(objects)
        row_of = np.full(len(values.kinds) + 1, -1, values.holders.dtype)
        row_of[objects] = np.arange(len(objects))
        if parts is not None:
            row_of[parts] = row_of[values.holders[parts]]
        fields = np.flatnonzero((row_of >= 0)[values.holders])
        counts = np.bincount(keys := values.keys[fields])
        if len(codes := np.flatnonzero(counts)) > MOST_COLUMNS:
            raise context.error(f"the objects have more than {MOST_COLUMNS:,} different keys")
        by_key = fields[np.argsort(np.cumsum(counts > 0, dtype=np.uint16)[keys], kind="stable")]
        columns = np.split(by_key, np.cumsum(counts[codes]))
        names = arrow.trimmed(arrow.take(values.names, codes)).to_pylist()

        def by_row(column: int, items: Words) -> Words:
            found = np.full(len(objects), -1)
            found[row_of[values.holders[columns[column]]]] = items
            return found

        def fetch(column: int) -> pa.Array:
            texts = values.texts(chosen := columns[column])
            if len(nested := np.flatnonzero(values.kinds[chosen] <= ARRAY)):
                texts = cells.replaced(texts, nested, self._paths(chosen[nested], names[column]))
                table.listed.add(column)
            places = by_row(column, np.arange(len(chosen)))
            return arrow.take(pa.concat_arrays([arrow.from_strings([""]), texts]), places + 1)

        def row_name(row: int) -> str:
            return place_in(values.data, int(values.starts[objects[row]]))

        table = Table(names, len(objects), fetch, row_name, context)
        holders = objects if parts is None or len(parts) != len(objects) else parts
        table.layout = Layout(values, holders, lambda column: by_row(column, columns[column]))
        return table

    def _paths(self, lists: Words, key: str) -> pa.Array:
        """Arrays as text, if they are a column of paths."""
        values = self._values
        if may_list_steps(key, self._context) and (values.kinds[lists] == ARRAY).all():
            steps = values.inside(lists)
            if (values.kinds[steps] > ARRAY).all():
                offsets = arrow.from_numpy(np.append(np.searchsorted(steps, lists), len(steps)))
                paths = pa.LargeListArray.from_arrays(offsets, values.texts(steps))
                return arrow.lists_as_text(paths)
        raise ValueError("it holds objects or arrays")

    def _require_objects(self, items: Words) -> None:
        if len(items) == 0:
            raise self._context.error("the array is empty: a tree has at least one node")
        for item in items[self._values.kinds[items] != OBJECT][:1]:
            raise self._error(item, "expected an object, {...}, for a node")

    def _error(self, value: int, cause: str) -> ForebearError:
        return self._context.error_at(self._values.data, int(self._values.starts[value]), cause)
