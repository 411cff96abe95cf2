"""Find where each value of a JSON document lies.

No library does this: `json` recurses, and so fails on deep nesting, and neither it nor ijson gives
a value's place, which a repair needs in order to keep every other byte. pyarrow undoes escapes.
"""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.arrays import Words
from forebear.comparing.findings import Mask
from forebear.storage import cells, spans
from forebear.storage.context import Context
from forebear.storage.spans import Bytes

OBJECT, ARRAY, STRING, WORD, NULL = range(5)

_DONE, _TOO_MANY, _UNFINISHED, _NO_COMMA, _NO_KEY, _NO_VALUE, _BAD_STRING = range(7)
_CAUSES = {
    _UNFINISHED: "the file ends inside a JSON value: is it truncated?",
    _NO_COMMA: "malformed JSON: expected ',' or the closing bracket",
    _NO_KEY: "malformed JSON: expected a key in double quotes, and ':'",
    _NO_VALUE: "malformed JSON: expected a value",
    _BAD_STRING: "malformed JSON: a string has a bad escape, a line break or a control character",
}
# With the NaN and Infinity that Python writes.
_VALID_WORD = r"^(-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?|true|false|null|NaN|-?Infinity)$"
_BATCH = 2**20
_SURROGATES = re.compile(rb"(?i)\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)")
_ESCAPED, _HEX = spans.byte_set(b'"\\/bfnrtu'), spans.byte_set(b"0123456789abcdefABCDEF")
_IN_WORD = spans.byte_set(b"+-.0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
_TAB, _LF, _CR, _SPACE, _QUOTE, _COMMA, _COLON, _BACKSLASH, _U = b'\t\n\r ",:\\u'
_OPEN_BRACE, _CLOSE_BRACE, _OPEN_BRACKET, _CLOSE_BRACKET = b"{}[]"


class Values:
    """Every value, in document order. Several may be at the top, as in JSON Lines.

    `holders` has the object or array that each is directly in, or -1. A value's key is
    `names[keys[value]]`, which is "" outside an object.
    """

    def __init__(self, data: bytes, context: Context) -> None:
        # A value follows a comma, is the first in its holder, or is an object or array at the top.
        room = data.count(b",") + 2 * (data.count(b"{") + data.count(b"["))
        room = min(room + 1, context.options.max_cells)
        kinds = np.empty(room, np.uint8)
        places = np.empty((5, room), np.int32 if len(data) < 2**31 else np.int64)
        status, offset, count = spans.scan(
            _scan, data, _IN_WORD, _ESCAPED + 2 * _HEX, kinds, *places
        )
        if status == _TOO_MANY:
            raise context.too_large("the document in memory is")
        if status != _DONE:
            cause = _CAUSES[_UNFINISHED if offset >= len(data) else status]
            raise context.error_at(data, min(offset, len(data)), cause)
        self.data, self.kinds = data, kinds[:count]
        self.holders, self.starts, self.ends, key_starts, key_ends = places[:, :count]
        keyed = np.flatnonzero(key_ends > key_starts)
        keys = spans.texts(data, np.append(0, key_starts[keyed]), np.append(0, key_ends[keyed]))
        keys = keys.dictionary_encode()
        names = _unescaped(keys.dictionary).dictionary_encode()
        self.names, self.keys = names.dictionary, np.zeros(count, np.int32)
        self.keys[keyed] = arrow.integers(names.indices.take(keys.indices))[1:]
        for first in range(0, count, _BATCH):
            words = first + np.flatnonzero(self.kinds[first : first + _BATCH] == WORD)
            texts, initials = self.texts(words), np.frombuffer(data, np.uint8)[self.starts[words]]
            odd = np.flatnonzero(~arrow.flags(pc.ascii_is_decimal(texts)) | (initials == ord("0")))
            for word in words[odd[~arrow.matching(arrow.take(texts, odd), _VALID_WORD)]][:1]:
                raise context.error_at(data, int(self.starts[word]), _CAUSES[_NO_VALUE])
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

    def inside(self, holders: Words) -> Words:
        """The values that are directly in those."""
        chosen = np.zeros(len(self.kinds) + 1, np.bool_)
        chosen[holders] = True
        return np.flatnonzero(chosen[self.holders])


def _unescaped(raw: pa.Array) -> pa.Array:
    if not (np.frombuffer(raw.buffers()[2], np.uint8) == _BACKSLASH).any():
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
    in_word: Bytes,
    escapes: Bytes,
    kinds: Bytes,
    holders: Words,
    starts: Words,
    ends: Words,
    key_starts: Words,
    key_ends: Words,
) -> tuple[int, int, int]:
    """Return a status, its offset, and the number of values."""
    size = len(data)
    at = count = 0
    holder = -1
    while True:
        at = key_start = key_end = _past_spaces(data, at)
        if at == size:
            return (_DONE if holder < 0 else _UNFINISHED), at, count
        if holder >= 0:
            if data[at] == (_CLOSE_BRACE if kinds[holder] == OBJECT else _CLOSE_BRACKET):
                at = ends[holder] = at + 1
                holder = holders[holder]
                continue
            if holder != count - 1:
                if data[at] != _COMMA:
                    return _NO_COMMA, at, count
                at = _past_spaces(data, at + 1)
            if at < size and kinds[holder] == OBJECT:
                key_start, key_end = at + 1, _end_of_string(data, at + 1, escapes)
                colon = _past_spaces(data, key_end + 1)
                if data[at] != _QUOTE:
                    return _NO_KEY, at, count
                if colon >= size or data[key_end] != _QUOTE or data[colon] != _COLON:
                    return _NO_KEY, colon, count
                at = _past_spaces(data, colon + 1)
        if at == size or count == len(kinds):
            return (_UNFINISHED if at == size else _TOO_MANY), at, count
        holders[count], starts[count] = holder, at
        key_starts[count], key_ends[count] = key_start, key_end
        if data[at] == _OPEN_BRACE or data[at] == _OPEN_BRACKET:
            kinds[count] = OBJECT if data[at] == _OPEN_BRACE else ARRAY
            holder = count
            at += 1
        elif data[at] == _QUOTE and holder >= 0:
            kinds[count] = STRING
            at = _end_of_string(data, at + 1, escapes)
            if at >= size or data[at] != _QUOTE:
                return _BAD_STRING, at, count
            at += 1
        elif in_word[data[at]] and holder >= 0:
            kinds[count] = WORD
            while at < size and in_word[data[at]]:
                at += 1
        else:
            return _NO_VALUE, at, count
        ends[count] = at
        count += 1


def _past_spaces(data: Bytes, at: int) -> int:
    while at < len(data) and data[at] in (_SPACE, _LF, _CR, _TAB):
        at += 1
    return at


def _end_of_string(data: Bytes, at: int, escapes: Bytes) -> int:
    """Its closing quote, or a fault. In `escapes`, 1 may follow a backslash and 2 is a digit."""
    while at < len(data) and data[at] >= _SPACE and data[at] != _QUOTE:
        at += 1
        if data[at - 1] == _BACKSLASH and at < len(data):
            size = 5 if data[at] == _U else 1
            for place in range(at, min(at + size, len(data))):
                if not escapes[data[place]] & (1 if place == at else 2):
                    return at - 1
            at += size
    return at
