"""JSON: objects that nest through `children`, or a flat list of records, which is a table."""

import re

import numpy as np

from forebear import arrow
from forebear.arrays import Words
from forebear.errors import ForebearError
from forebear.storage import cells, headings, records, references
from forebear.storage.context import SEVERAL_PARENTS, Context, listed, shown
from forebear.storage.json.values import (
    ARRAY,
    NODE_WRAPPERS,
    NULL,
    OBJECT,
    STRING,
    WORD,
    Objects,
    Values,
)
from forebear.storage.references import DOWNWARD, UPWARD
from forebear.storage.table import Table
from forebear.tree import Tree, with_text

# Their objects may have a name and an id, as nodes do, and still be something else.
_NEVER_CHILDREN = re.compile(
    r".*(tags|labels|attributes|properties|authors|owners|links|images|translations|aliases|"
    r"synonyms|keywords|roles|permissions|users|parents|ancestors|breadcrumbs)"
)
_LOST = "more nodes may be nested under {}, and would be lost"


def read_json(data: bytes, context: Context) -> Tree | Table:
    values = Values(data, context)
    return _every_key(values) if context.options.children == "*" else _Document(values).read()


def _every_key(values: Values) -> Tree:
    """A node for each key, and for each text or number in an array."""
    context, options = values.context, values.context.options
    if options.id or options.parent or options.name or options.names_a_way:
        raise context.error("with --children '*' the keys are nodes, so there are no columns")
    keyed = np.append(values.kinds == OBJECT, False)[values.holders]
    plain = (values.kinds == WORD) | ((values.kinds == STRING) & (values.ends - values.starts > 2))
    if not len(nodes := np.flatnonzero(keyed | plain)):
        raise context.error("there is no key, and so no node")
    context.check_nodes(len(nodes))
    if (keyed & plain).any():
        context.notices.append("a key's own text or number is not a node")
    keys = arrow.take(values.names, values.keys[nodes])
    names = cells.where(keyed[nodes], keys, values.texts(nodes))
    return with_text(Tree(records.parents_among(values.holders, keyed | plain)), names=names)


class _Document:
    def __init__(self, values: Values) -> None:
        self._values, self._context, self._options = values, values.context, values.context.options
        self._holds_objects = values.mask(values.holders[values.kinds == OBJECT])[:-1]
        self._is_list = self._holds_objects & (values.kinds == ARRAY)
        self._key = key = self._options.children or self._usual_key()
        keys = [key, *key.split(",")]
        self._is_children = values.under(*keys, *map(str.capitalize, keys), *map(str.upper, keys))

    def _usual_key(self) -> str:
        """`children`, unless just one key such as `child` or `replies` nests lists in itself."""
        values = self._values
        lists = values.by_key(np.flatnonzero(self._is_list))
        keys = [key for key in lists if DOWNWARD.search(references.word(key))]
        is_table = self._options.parent or self._options.names_a_way
        if is_table or len(keys) != 1 or keys == ["children"]:
            return "children"
        nests = values.under(*keys)[values.inside(values.inside(lists[keys[0]]))].any()
        return keys[0] if nests else "children"

    def read(self) -> Tree | Table:
        values, context, options = self._values, self._context, self._options
        if options.children and not self._is_children.any():
            raise context.error(f"--children is {shown(self._key)}, but no key has that name")
        if (values.holders[values.under("@graph")] == 0).any():
            raise context.error(f"this is JSON-LD, a form of RDF, and {SEVERAL_PARENTS}")
        top = np.flatnonzero(values.holders < 0)
        is_one_object = len(top) == 1 and values.kinds[0] == OBJECT
        top = values.inside(top) if len(top) == 1 and not is_one_object else top
        if len(nesting := np.flatnonzero(self._is_children & self._holds_objects)):
            if options.names_a_way:
                raise context.error(f"this nests by {shown(self._key)}, and is not a table")
            # Children that lack the parent's key only mention records.
            their_fields = values.inside(values.inside(nesting)) if options.parent else None
            if not options.parent or values.under(options.parent)[their_fields].any():
                return self._nested(self._roots(top, nesting))
        return self._envelope(top) if is_one_object else self._flat(top)

    def _roots(self, top: Words, nesting: Words) -> Words:
        """They may be inside an envelope, such as {"version": 2, "tree": {...}}."""
        values = self._values
        if self._is_children[values.inside(top)].any():
            return top
        first = values.holders[nesting[:1]]
        holder = values.holders[first]
        # Chrome keeps its bookmarks in {"roots": {"bookmark_bar": {...}, "other": {...}}}.
        are_several = values.kinds[holder] == ARRAY or values.key(holder[0]) == "roots"
        whole = int((holder if are_several else first)[0])
        places = values.starts[self._is_children]
        if len(top) > 1 or places[0] < values.starts[whole] or places[-1] > values.ends[whole]:
            doubt = "one tree is under a key, and others are under other keys"
            raise self._context.ask(f"{doubt}. Is every key a node?", {"children": "*"})
        self._context.notices.append(f"the tree is under {shown(values.key(whole))}")
        roots = values.inside(holder) if whole == holder else first
        return roots if values.kinds[holder] == ARRAY else roots[values.kinds[roots] == OBJECT]

    def _nested(self, roots: Words) -> Tree | Table:
        values, is_root = self._values, self._values.mask(roots)
        # A value is in the tree if each step down to it from a root is into an array of children.
        is_list = self._is_children & np.append(values.kinds == OBJECT, False)[values.holders]
        is_item = np.append(is_list & (values.kinds == ARRAY), False)[values.holders]
        inside = is_root[records.nearest(values.holders, ~is_list & ~is_item)] & ~is_root[:-1]
        wrong = np.where(is_list, values.kinds != ARRAY, values.kinds != OBJECT)
        for value in np.flatnonzero(inside & wrong & (values.kinds != NULL))[:1]:
            raise values.error(value, f"{shown(self._key)} must be an array of objects")
        is_node = is_root[:-1] | (inside & (values.kinds == OBJECT))
        table = Objects(values, nodes := np.flatnonzero(is_node), flat=False).table
        if self._options.parent:
            return table
        for key in self._other_lists(nodes, {"children": self._key}):
            self._context.notices.append(f"objects under {shown(key)} are not nodes")
        if not self._options.children and len(nodes) < np.count_nonzero(values.kinds == OBJECT):
            self._ask_about_other_objects(nodes)
        return records.nested_tree(records.parents_among(values.holders, is_node), table)

    def _ask_about_other_objects(self, nodes: Words) -> None:
        """Ask about an object under another key, alone or in a map, that looks like a node.

        It has an id or a name; and it has children, or its key is one such as `child`.
        """
        values, fields = self._values, self._values.inside(nodes)
        fields = fields[(values.kinds[fields] == OBJECT) & ~self._is_children[fields]]
        keys = {key for key in values.by_key(fields) if not headings.parent_rank(key)}
        keys -= set(NODE_WRAPPERS)
        fields = fields[values.under(*keys)[fields]]
        members = values.inside(fields)
        objects, field_of = np.append(fields, members), np.append(fields, values.holders[members])
        child_keys = (key for key in keys if DOWNWARD.search(references.word(key)))
        has_children = values.mask(values.holders[self._is_children & (values.kinds <= ARRAY)])
        suspects = objects[values.under(*child_keys)[field_of] | has_children[objects]]
        for key, found in values.by_key(values.inside(suspects)).items():
            if headings.is_id_or_name(key):
                field = field_of[objects == values.holders[found[0]]][0]
                doubt = f"{_LOST.format(shown(values.key(field)))}. To leave them out:"
                raise self._context.ask(doubt, {"children": self._key})

    def _envelope(self, top: Words) -> Tree | Table:
        """One object: a node with no children, or else the holder of a list of records."""
        values, options, fields = self._values, self._options, self._values.inside(top)
        if self._is_children[fields].any() and not (options.parent or options.sheet):
            return self._nested(top)
        lists = np.flatnonzero(self._is_list)
        if len(lists) > 1:  # Only the outermost.
            arrays = records.nearest(values.holders, values.kinds == ARRAY)
            lists = lists[arrays[values.holders[lists]] < 0]
        lists = lists[~values.mask(values.holders[values.kinds != OBJECT])[lists]]
        lists = lists[values.under(options.sheet)[lists]] if options.sheet else lists
        if not options.sheet and (holder := self._map(lists)) is not None:
            return self._under(holder)
        if len(lists) == 1:
            self._other_lists(top, None)
            return self._under(lists)
        if (values.kinds[fields] <= ARRAY).any() or options.sheet:
            raise self._neither(fields, lists)
        return self._flat(top)

    def _map(self, lists: Words) -> Words | None:
        """The one object that holds all the records, each under its id, and all those lists."""
        values = self._values
        objects = np.flatnonzero(values.kinds == OBJECT)[1:]
        fields = values.inside(objects[values.kinds[values.holders[objects]] == OBJECT])
        keys = [key for key in values.by_key(fields) if headings.parent_rank(key) == 4]
        links = values.under(*keys) | (self._is_children & values.mask(values.holders)[:-1])
        linked = np.unique(values.holders[fields[links[fields]]])
        holder = np.unique(values.holders[linked])
        if len(linked) < 2 or len(holder) > 1:
            return None
        # A member that shares no key with the linked ones, such as "meta", is no record.
        members = values.inside(holder)
        alike = fields[np.isin(values.keys[fields], values.keys[values.inside(linked)])]
        inside = (lists > holder) & (values.ends[lists] < values.ends[holder])
        return (
            holder if inside.all() and values.mask(values.holders[alike])[members].all() else None
        )

    def _under(self, holder: Words) -> Tree | Table:
        if key := self._values.key(holder[0]):
            self._context.notices.append(f"the records are under {shown(key)}")
        return self._flat(self._values.inside(holder))

    def _flat(self, top: Words) -> Tree | Table:
        values, options = self._values, self._options
        table = (objects := Objects(values, top)).table
        parent = max(table.names, key=headings.parent_rank, default="")
        has_parent = headings.parent_rank(parent) > 1
        is_table = has_parent or options.names_a_way or headings.show_a_way(table.names)
        own = top if objects.holders is top else np.append(top, objects.holders)
        nested = self._other_lists(own, {"parent": parent} if has_parent else {}, flat=is_table)
        # phpMyAdmin's array has an entry for a header, one for the database and one for the table.
        if nested == ["data"] and "type" in table.names and not has_parent:
            lists = objects.fields["data"]
            if len(lists) == 1 and table.text("type")[0].as_py() == "header":
                return self._under(lists)
        if options.parent or options.names_a_way:
            return table
        if nested and not is_table and (keys := self._list_keys(top)):
            doubt = f"are the objects under {shown(keys)} children?"
            raise self._context.ask(doubt, {"children": keys})
        if has_parent and not options.children:
            kinds = np.where(values.under(parent), values.kinds, NULL)
            if headings.parent_rank(parent) == 4 and len(lists := np.flatnonzero(kinds == ARRAY)):
                cause = f"{shown(parent)} holds a list; {SEVERAL_PARENTS}"
                if table.is_text(table.names.index(parent)):
                    doubt = f"{cause}. Is the one item of each list the parent?"
                    raise self._context.ask(doubt, {"parent": parent})
                raise values.error(lists[0], cause)
            if (kinds != NULL).any():
                return table
        if (linked := self._with_child_lists(objects)) is not None:
            return linked
        others = [key for key in table.names if not headings.name_rank(key)]
        unnamed = len(top) == 1 and not has_parent and len(others) == len(table.names)
        if unnamed or not any(map(table.is_text, range(len(table.names)))):
            raise self._neither(values.inside(top), top[:0])
        # With nothing that could put one below another, these are roots with no children.
        has_no_children = (self._is_children & (values.kinds != WORD)).any()
        bare = len(top) == 1 or len(set(others) - {"id"}) <= has_no_children
        return self._nested(top) if bare and not has_parent else table

    def _neither(self, fields: Words, lists: Words) -> ForebearError:
        values = self._values
        keys = listed(dict.fromkeys(map(values.key, fields[:100]))) or "none"
        doubt = (
            f"expected objects with a {shown(self._key)} array, or one list of records, but the "
            f"keys are {keys}; name the right ones with --children, or --id and --parent"
        )
        if not len(fields):
            return self._context.error(doubt)
        answers = []
        for each in lists[:8, None]:
            found = references.readings(Objects(values, values.inside(each)).table)
            answers += [{"sheet": values.key(each[0])} | answer for answer in found if answer]
        return self._context.ask(f"{doubt}. Or is it one of these?", *answers, {"children": "*"})

    def _list_keys(self, nodes: Words) -> str:
        """Every key within those nodes whose objects could be nodes too."""
        values = self._values
        within = records.nearest(values.holders, values.mask(nodes)[:-1]) >= 0
        keys = values.by_key(np.flatnonzero(self._is_list & within))
        return ",".join(k for k in keys if k and not _NEVER_CHILDREN.fullmatch(references.word(k)))

    def _with_child_lists(self, objects: Objects) -> Table | None:
        """Records that list their children's ids, with a column of parents added."""
        values, context, table = self._values, self._context, objects.table
        fields, is_flat = objects.fields, (values.kinds == ARRAY) & ~self._is_list
        lists = {key: fields[key][is_flat[fields[key]]] for key in fields}
        items = {key: x for key in lists if len(lists[key]) and len(x := values.inside(lists[key]))}
        if not items:
            return None
        named = [key for key in items if self._is_children[lists[key][0]]]
        words = {key: references.word(key) for key in items if not self._options.children}
        named += [key for key in words if DOWNWARD.search(words[key]) and key not in named]
        others = [key for key in words if not (headings.is_path(key) or UPWARD.search(words[key]))]
        best = max(table.names, key=lambda key: (headings.id_rank(key), headings.name_rank(key)))
        id, found = table.find(self._options.id or best, "--id"), {}
        for key in named or others:
            rows = cells.rows_of(children := values.texts(items[key]), table.text(id), -1)
            is_wrong = (rows < 0) | (cells.firsts(children) < np.arange(len(rows)))
            if not is_wrong.any():
                found[key] = rows
            elif key in named and not headings.show_a_way(table.names):
                at, unknown = int(is_wrong.argmax()), f"no record's {table.heading(id)}; try --id"
                cause = unknown if rows[at] < 0 else f"listed twice; {SEVERAL_PARENTS}"
                cause = f"{cells.quoted(children, at)}, in {shown(key)}, is {cause}"
                raise values.error(items[key][at], cause)
        if not found:
            return None
        if len(found) > 1 or (key := next(iter(found))) not in named:
            doubt = f"does {listed(found)} list a record's children?"
            raise context.ask(doubt, *({"children": key} for key in found))
        context.notices.append(f"the parents are the records that list each id under {shown(key)}")
        above = np.full(len(table), -1)
        above[found[key]] = objects.rows(values.holders[items[key]])
        return objects.with_parents(id, above)

    def _other_lists(
        self, nodes: Words, otherwise: dict[str, str] | None, *, flat: bool = False
    ) -> list[str]:
        """The nodes' other keys that hold lists of objects. Asks, if those may be nodes too."""
        values, options = self._values, self._options
        if len(nodes) == np.count_nonzero(values.kinds == OBJECT):
            return []
        is_field = values.mask(fields := values.inside(nodes))[:-1]
        field_of = records.nearest(values.holders, is_field)
        lists = np.flatnonzero(self._is_list & (field_of >= 0) & ~(is_field & self._is_children))
        has_children = values.mask(values.holders[self._is_children])
        by_key = values.by_key(np.unique(field_of[lists]))
        for key in () if options.children or options.parent or options.sheet else by_key:
            members = values.inside(by_key[key][self._is_list[by_key[key]]])
            their_keys, word = values.keys[values.inside(members)], references.word(key)
            alike = len(their_keys) > 0 and bool(np.isin(their_keys, values.keys[fields]).all())
            alike &= not _NEVER_CHILDREN.fullmatch(word)
            named = otherwise is not None and DOWNWARD.search(word)
            nests = values.keys[by_key[key][0]] in their_keys
            nests |= otherwise is not None and bool(has_children[members].any())
            doubt = _LOST.format(shown(key))
            if nests or ((alike and named) if flat else (alike or named)):
                both = f"{self._key},{key}" if self._is_children.any() else self._list_keys(nodes)
                answers = filter(None, [{"children": both or key}, otherwise])
                raise self._context.ask(f"{doubt}. Are they nodes?", *answers)
            # Children that are wrapped in another object, in a node that has none of its own.
            wrappers = np.intersect1d(field_of[lists[self._is_children[lists]]], by_key[key])
            for wrapper in wrappers[~has_children[values.holders[wrappers]]][:1]:
                raise values.error(wrapper, doubt)
        return list(by_key)
