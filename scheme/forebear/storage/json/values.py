"""Find where each value of a JSON document lies, and see objects as a table.

No library does this: `json` recurses, and so fails on deep nesting, and neither it nor ijson gives
a value's place, which a repair needs in order to keep every other byte. pyarrow undoes escapes.
"""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Mask, Words
from forebear.errors import ForebearError
from forebear.storage import cells, headings, spans
from forebear.storage.context import Context, listed, place_in
from forebear.storage.spans import Bytes
from forebear.storage.table import MOST_COLUMNS, Table, may_list_steps

OBJECT, ARRAY, STRING, WORD, NULL = range(5)

_DONE, _TOO_MANY, _NO_COMMA, _NO_KEY, _NO_VALUE, _BAD_STRING = range(6)
_CAUSES = {
    _NO_COMMA: "expected ',' or the closing bracket",
    _NO_KEY: "expected a key in double quotes, and ':'",
    _NO_VALUE: "expected a value",
    _BAD_STRING: "a string has a bad escape, a line break or a control character",
}
# With the NaN and Infinity that Python writes.
_VALID_WORD = r"^(-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?|true|false|null|NaN|-?Infinity)$"
_VALID_ESCAPES = re.compile(rb'(?:[^\\]++|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*+')
_SURROGATES = re.compile(rb"(?i)\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)")
_IN_WORD = spans.byte_set(b"+-.0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
_TAB, _LF, _CR, _SPACE, _QUOTE, _COMMA, _COLON, _BACKSLASH = b'\t\n\r ",:\\'
_OPEN_BRACE, _CLOSE_BRACE, _OPEN_BRACKET, _CLOSE_BRACKET = b"{}[]"
# Keys that hold a record's fields: in Django, Strapi, GeoJSON, Elasticsearch and GraphQL.
_RECORD_WRAPPERS = ("fields", "attributes", "properties", "_source", "node")
# Keys that may hold the id and name of a node, beside its children.
NODE_WRAPPERS = (*_RECORD_WRAPPERS, "data", "item", "category")
# Keys that hold a field's value: in MongoDB and WordPress.
_VALUE_WRAPPERS = ("$oid", "$uuid", "$numberInt", "$numberLong", "rendered")


class Values:
    """Every value, in document order. Several may be at the top, as in JSON Lines.

    `holders` has the object or array that each is directly in, or -1. A value's key is
    `names[keys[value]]`, which is "" outside an object.
    """

    def __init__(self, data: bytes, context: Context) -> None:
        # A value follows a comma, is the first in its holder, or is an object or array at the top.
        room = 1 + data.count(b",") + 2 * (data.count(b"{") + data.count(b"["))
        kinds = np.empty(min(room, context.options.max_cells), np.uint8)
        places = np.empty((5, len(kinds)), np.int32 if len(data) < 2**31 else np.int64)
        status, at, count = spans.scan(_scan, data, _IN_WORD, kinds, *places)
        if status == _DONE and b"\\" in data and (valid := _VALID_ESCAPES.match(data)):
            status, at = (_DONE if valid.end() == len(data) else _BAD_STRING), valid.end()
        if status == _TOO_MANY:
            raise context.too_large("the document in memory is")
        if status != _DONE:
            cut = "the file ends inside a JSON value: is it truncated?"
            cause = cut if at >= len(data) else f"malformed JSON: {_CAUSES[status]}"
            raise context.error_at(data, min(at, len(data)), cause)
        self.data, self.context, self.kinds = data, context, kinds[:count]
        self.holders, self.starts, self.ends, key_starts, key_ends = places[:, :count]
        keyed = np.flatnonzero(key_ends > key_starts)
        keys = spans.texts(data, np.append(0, key_starts[keyed]), np.append(0, key_ends[keyed]))
        keys = keys.dictionary_encode()
        names = _unescaped(keys.dictionary).dictionary_encode()
        self.names, self.keys = names.dictionary, np.zeros(count, np.int32)
        self.keys[keyed] = arrow.integers(names.indices.take(keys.indices))[1:]
        for first in range(0, count, 2**20):  # In batches, to spare memory.
            words = first + np.flatnonzero(self.kinds[first : first + 2**20] == WORD)
            texts, initials = self.texts(words), np.frombuffer(data, np.uint8)[self.starts[words]]
            odd = np.flatnonzero(~arrow.flags(pc.ascii_is_decimal(texts)) | (initials == ord("0")))
            for word in words[odd[~arrow.matching(arrow.take(texts, odd), _VALID_WORD)]][:1]:
                raise self.error(word, f"malformed JSON: {_CAUSES[_NO_VALUE]}")
            self.kinds[words[(initials == ord("n")) | (initials == ord("N"))]] = NULL

    def texts(self, values: Words) -> pa.Array:
        """Of values in document order. Null, an object and an array give ""."""
        quoted, word = self.kinds[values] == STRING, self.kinds[values] == WORD
        starts = self.starts[values] + quoted
        ends = np.where(quoted | word, self.ends[values] - quoted, starts)
        return _unescaped(spans.texts(self.data, starts, ends))

    def key(self, value: int) -> str:
        return str(self.names[int(self.keys[value])].as_py())

    def under(self, *names: str) -> Mask:
        """Which values have one of those keys."""
        return arrow.among(self.names, names)[self.keys]

    def by_key(self, values: Words) -> dict[str, Words]:
        keys = self.keys[values].astype(np.min_scalar_type(len(self.names)))  # Quicker to sort.
        counts = np.bincount(keys)
        codes = np.flatnonzero(counts)
        groups = np.split(values[np.argsort(keys, kind="stable")], np.cumsum(counts[codes]))
        return dict(zip(arrow.take(self.names, codes).to_pylist(), groups, strict=False))

    def mask(self, chosen: Words) -> Mask:
        """Which values are those. It has one more entry, for the holder -1, which is false."""
        found = np.zeros(len(self.kinds) + 1, np.bool_)
        found[chosen] = chosen >= 0
        return found

    def inside(self, holders: Words) -> Words:
        """The values that are directly in those."""
        return np.flatnonzero(self.mask(holders)[self.holders])

    def error(self, value: int, cause: str) -> ForebearError:
        return self.context.error_at(self.data, int(self.starts[value]), cause)


def _unescaped(raw: pa.Array) -> pa.Array:
    if b"\\" not in spans.joined(raw):
        return raw
    from pyarrow import json

    lines = spans.joined(cells.joined('{"":"', raw, '"}\n'))
    if b"\\ud" in lines or b"\\uD" in lines:  # Half of a surrogate pair is no character.
        lines = _SURROGATES.sub(lambda found: b"\\ufffd" if found[1] else found[0], lines)
    blocks = json.ReadOptions(block_size=max(2**20, 2 * int(arrow.lengths(raw).max())))
    types = json.ParseOptions(explicit_schema=pa.schema([("", arrow.TEXT)]))
    return json.read_json(pa.BufferReader(lines), blocks, types).column(0).combine_chunks()


def _scan(
    data: Bytes,
    in_word: Mask,
    kinds: Bytes,
    holders: Words,
    starts: Words,
    ends: Words,
    key_starts: Words,
    key_ends: Words,
) -> tuple[int, int, int]:
    """Return a status, its offset, and the number of values."""
    at, count, holder = 0, 0, -1
    while True:
        at = key_start = key_end = _past_spaces(data, at)
        if holder < 0 and at == len(data):
            return _DONE, at, count
        in_object = holder >= 0 and kinds[holder] == OBJECT
        if holder >= 0 and _byte(data, at) == (_CLOSE_BRACE if in_object else _CLOSE_BRACKET):
            at = ends[holder] = at + 1
            holder = holders[holder]
            continue
        if 0 <= holder < count - 1:
            if _byte(data, at) != _COMMA:
                return _NO_COMMA, at, count
            at = _past_spaces(data, at + 1)
        if in_object:
            if _byte(data, at) != _QUOTE:
                return _NO_KEY, at, count
            key_start, key_end = at + 1, _end_of_string(data, at + 1)
            at = _past_spaces(data, key_end + 1)
            if _byte(data, key_end) != _QUOTE or _byte(data, at) != _COLON:
                return _NO_KEY, at, count
            at = _past_spaces(data, at + 1)
        if count == len(kinds):
            return _TOO_MANY, at, count
        holders[count], starts[count], first = holder, at, _byte(data, at)
        key_starts[count], key_ends[count] = key_start, key_end
        if first in (_OPEN_BRACE, _OPEN_BRACKET):
            kinds[count], holder = OBJECT if first == _OPEN_BRACE else ARRAY, count
        elif first == _QUOTE and holder >= 0:
            kinds[count], at = STRING, _end_of_string(data, at + 1)
            if _byte(data, at) != _QUOTE:
                return _BAD_STRING, at, count
        elif in_word[first] and holder >= 0:
            kinds[count] = WORD
            while at + 1 < len(data) and in_word[data[at + 1]]:
                at += 1
        else:
            return _NO_VALUE, at, count
        at = ends[count] = at + 1
        count += 1


def _byte(data: Bytes, at: int) -> int:
    return data[at] if at < len(data) else 0


def _past_spaces(data: Bytes, at: int) -> int:
    while at < len(data) and data[at] in (_SPACE, _LF, _CR, _TAB):
        at += 1
    return at


def _end_of_string(data: Bytes, at: int) -> int:
    """Its closing quote, or a control character."""
    while at < len(data) and data[at] >= _SPACE and data[at] != _QUOTE:
        at += 2 if data[at] == _BACKSLASH else 1
    return at


def _show_links(keys: Collection[str]) -> bool:
    return any(headings.parent_rank(key) > 1 for key in keys) or headings.show_a_way(list(keys))


def _show_a_node(keys: Collection[str]) -> bool:
    return any(map(headings.is_id_or_name, keys))


class Objects:
    """`holders` has each record's object; or the one inside it that wraps its fields."""

    def __init__(self, values: Values, objects: Words, *, flat: bool = True) -> None:
        context = values.context
        if len(objects) == 0:
            raise context.error("the array is empty: a tree has at least one node")
        for item in objects[values.kinds[objects] != OBJECT][:1]:
            raise values.error(item, "expected an object, {...}, for a node")
        self.values, self.holders = values, objects
        self.fields = fields = values.by_key(values.inside(objects))
        is_fixture = fields.keys() == {"model", "pk", "fields"}
        if is_fixture and len(models := values.texts(fields["model"]).unique().to_pylist()) > 1:
            raise context.error(f"the fixture holds {listed(models, 4)}; dump just one model")
        keys, shows = (_RECORD_WRAPPERS, _show_links) if flat else (NODE_WRAPPERS, _show_a_node)
        for wrappers in (fields[key] for key in keys if key in fields):
            if len(wrappers) == len(objects) and not shows(self.fields):
                inner = values.by_key(values.inside(wrappers))
                if is_fixture or shows(inner):
                    self.holders, self.fields = wrappers, fields | inner
        if len(self.fields) > MOST_COLUMNS:
            raise context.error(f"the objects have more than {MOST_COLUMNS:,} different keys")
        self._columns = list(self.fields.values())
        self._row_of = np.empty_like(values.holders)
        self._row_of[objects] = self._row_of[self.holders] = np.arange(len(objects))

        def row_name(row: int) -> str:
            return place_in(values.data, int(values.starts[objects[row]]))

        names = arrow.trimmed(arrow.from_strings(list(self.fields))).to_pylist()
        self.table = Table(names, len(objects), self._fetch, row_name, context, self)
        if flat and values.key(objects[-1]):  # They are the values of a map.
            self._add_column("(key)", arrow.take(values.names, values.keys[objects]))

    def with_parents(self, id: int, parents: Words) -> Table:
        """The table with one more column, that gives each row the id of that one, or none."""
        table = self.table
        self._add_column("(parent)", arrow.take_or_null(table.text(id), parents))
        options = replace(table.context.options, id=table.names[id], parent="(parent)")
        self.table.context = replace(table.context, options=options)
        return self.table

    def _add_column(self, name: str, texts: pa.Array) -> None:
        table, names = self.table, [*self.table.names, name]

        def fetch(column: int) -> pa.Array:
            return table.stored(column) if column < len(table.names) else texts

        self.table = Table(names, len(table), fetch, table.row_name, table.context, self)
        self.table.listed = table.listed

    def rows(self, fields: Words) -> Words:
        rows: Words = self._row_of[self.values.holders[fields]]
        return rows

    def items(self, column: int) -> Words:
        """Each record's value in that column; -1 if it lacks the key."""
        found = np.full(len(self.table), -1)
        found[self.rows(self._columns[column])] = self._columns[column]
        return found

    def _unwrapped(self, column: int, chosen: Words) -> tuple[Words, Words]:
        """What those values stand for, and which of them stand for something.

        {"$oid": "7"} stands for 7. As a parent, so do {"id": 7} and [7], and [] is none.
        """
        values, name = self.values, self.table.names[column]
        if (values.kinds[chosen] > ARRAY).all():
            return chosen, chosen
        is_parent = headings.parent_rank(name) > 1 or name == values.context.options.parent
        members = values.inside(chosen[values.kinds[chosen] == OBJECT])
        members = members[values.under(*_VALUE_WRAPPERS, *("id", "_id") * is_parent)[members]]
        if is_parent and not may_list_steps(name, values.context):
            items = values.inside(chosen[values.kinds[chosen] == ARRAY])
            if np.diff(values.holders[items]).all():  # No list has two.
                members = np.append(members, items)
                is_filled = values.mask(values.holders[items])[chosen]
                chosen = chosen[is_filled | (values.kinds[chosen] != ARRAY)]
        held = chosen.copy()
        held[np.searchsorted(chosen, values.holders[members])] = members
        return held, chosen

    def _fetch(self, column: int) -> pa.Array:
        values, chosen = self.values, self._columns[column]
        held, chosen = self._unwrapped(column, chosen)
        texts = values.texts(held)
        if len(nested := np.flatnonzero(values.kinds[held] <= ARRAY)):
            steps = values.inside(lists := held[nested])
            are_flat = (values.kinds[lists] == ARRAY).all() and (values.kinds[steps] > ARRAY).all()
            if not are_flat or not may_list_steps(self.table.names[column], values.context):
                raise ValueError("it holds objects or arrays")
            offsets = arrow.from_numpy(np.append(np.searchsorted(steps, lists), len(steps)))
            paths = pa.LargeListArray.from_arrays(offsets, values.texts(steps))
            texts = cells.replaced(texts, nested, arrow.lists_as_text(paths))
            self.table.listed.add(column)
        blanks = pa.repeat(cells.scalar(""), len(self.table))
        return cells.replaced(blanks, self.rows(chosen), texts)
