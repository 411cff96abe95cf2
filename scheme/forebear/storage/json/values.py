"""Parse JSON into flat arrays. The standard parser recurses, and so fails on deep nesting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from forebear import arrow
from forebear.arrays import Words
from forebear.storage.context import Context
from forebear.storage.scanning import (
    BACKSLASH,
    CLOSE_BRACE,
    CLOSE_BRACKET,
    COLON,
    COMMA,
    CR,
    LF,
    OPEN_BRACE,
    OPEN_BRACKET,
    QUOTE,
    SPACE,
    TAB,
    Bytes,
    byte_set,
    scan,
)

OBJECT, ARRAY, STRING, WORD = range(4)

_DONE, _TOO_MANY, _UNFINISHED, _NO_COMMA, _NO_KEY, _NO_COLON, _NO_VALUE, _BAD_STRING = range(8)
_CAUSES = {
    _UNFINISHED: "the file ends inside a JSON value: is it truncated?",
    _NO_COMMA: "malformed JSON: expected ',' or the closing bracket",
    _NO_KEY: "malformed JSON: expected a key in double quotes",
    _NO_COLON: "malformed JSON: expected ':' after the key",
    _NO_VALUE: "malformed JSON: expected a value",
    _BAD_STRING: "malformed JSON: a string has a bad escape, a line break or a control character",
}
# With the NaN and Infinity that Python writes.
_VALID_WORD = r"^(-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?|true|false|null|NaN|-?Infinity)$"
_IN_WORD = byte_set(b"+-.0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
_ESCAPED = np.zeros(256, np.uint8)
_ESCAPED[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_LOWER_A, _LOWER_F, _LOWER_U, _ZERO, _NINE = b"afu09"


@dataclass(frozen=True, eq=False)
class Values:
    """Every value in document order. Several may be at the top, as in JSON Lines."""

    kinds: Bytes
    holders: Words  # The object or array that a value is directly in, or -1.
    offsets: Words  # Where it starts in the file.
    keys: pa.Array  # "" outside an object.
    texts: pa.Array  # "" for null, an object or an array.


def parse_values(data: bytes, context: Context) -> Values:
    room = min(len(data), context.options.max_cells)
    kinds, text = np.empty(room, np.uint8), np.empty(len(data), np.uint8)
    holders, offsets = np.empty(room, np.int64), np.empty(room, np.int64)
    ends = np.empty(2 * room + 2, np.int64)
    status, offset, count = scan(
        _scan_values, data, _IN_WORD, _ESCAPED, kinds, holders, offsets, ends, text
    )
    if status == _TOO_MANY:
        raise context.too_large("the document in memory is")
    if status != _DONE:
        cause = _CAUSES[_UNFINISHED if offset >= len(data) else status]
        raise context.error_at(data, offset, cause)
    ends[2 * count + 1] = ends[2 * count]
    strings = arrow.from_offsets(ends[: 2 * count + 2], text)
    places = np.arange(1, 2 * count, 2)
    keys = arrow.take(strings, places - 1)
    word_values = np.flatnonzero(kinds[:count] == WORD)
    words = arrow.take(strings, places[word_values])
    if not (valid := arrow.matching(words, _VALID_WORD)).all():
        raise context.error_at(data, int(offsets[word_values[valid.argmin()]]), _CAUSES[_NO_VALUE])
    places[word_values[arrow.among(words, ["null", "NaN"])]] = 2 * count
    return Values(
        kinds[:count], holders[:count], offsets[:count], keys, arrow.take(strings, places)
    )


def _scan_values(
    data: Bytes,
    in_word: Bytes,
    escaped: Bytes,
    kinds: Bytes,
    holders: Words,
    offsets: Words,
    ends: Words,
    text: Bytes,
) -> tuple[int, int, int]:
    """Copy each value's key and then its text; return a status, its offset, and the count."""
    size = len(data)
    at = count = written = ends[0] = 0
    holder = -1
    while True:
        at = _past_spaces(data, at)
        if at == size:
            return (_DONE if holder < 0 else _UNFINISHED), at, count
        if holder >= 0:
            in_object = kinds[holder] == OBJECT
            if data[at] == (CLOSE_BRACE if in_object else CLOSE_BRACKET):
                holder = holders[holder]
                at += 1
                continue
            if holder != count - 1:
                if data[at] != COMMA:
                    return _NO_COMMA, at, count
                at = _past_spaces(data, at + 1)
            if in_object:
                if at == size or data[at] != QUOTE:
                    return _NO_KEY, at, count
                at, written = _copy_string(data, at + 1, escaped, text, written)
                if written < 0:
                    return _BAD_STRING, at, count
                at = _past_spaces(data, at)
                if at == size or data[at] != COLON:
                    return _NO_COLON, at, count
                at = _past_spaces(data, at + 1)
            if at == size:
                return _UNFINISHED, at, count
        if count == len(kinds):
            return _TOO_MANY, at, count
        holders[count], offsets[count], ends[2 * count + 1] = holder, at, written
        if data[at] in (OPEN_BRACE, OPEN_BRACKET):
            kinds[count] = OBJECT if data[at] == OPEN_BRACE else ARRAY
            holder = count
            at += 1
        elif data[at] == QUOTE:
            kinds[count] = STRING
            at, written = _copy_string(data, at + 1, escaped, text, written)
            if written < 0:
                return _BAD_STRING, at, count
        elif in_word[data[at]]:
            kinds[count] = WORD
            while at < size and in_word[data[at]]:
                text[written] = data[at]
                written += 1
                at += 1
        else:
            return _NO_VALUE, at, count
        count += 1
        ends[2 * count] = written


def _past_spaces(data: Bytes, at: int) -> int:
    while at < len(data) and data[at] in (SPACE, LF, CR, TAB):
        at += 1
    return at


def _copy_string(
    data: Bytes, at: int, escaped: Bytes, text: Bytes, written: int
) -> tuple[int, int]:
    """Return the offset past the closing quote and the new `written`, or a fault's and -1."""
    while at < len(data) and data[at] >= SPACE:
        byte = data[at]
        at += 1
        if byte == QUOTE:
            return at, written
        if byte == BACKSLASH:
            if at < len(data) and escaped[data[at]]:
                byte = escaped[data[at]]
                at += 1
            else:
                point = _escaped_unit(data, at - 1)
                if point < 0:
                    return at, -1
                at += 5
                low = _escaped_unit(data, at)
                if 0xD800 <= point < 0xDC00 <= low < 0xE000:
                    point = 0x10000 + ((point - 0xD800) << 10) + low - 0xDC00
                    at += 6
                written = _put_utf8(0xFFFD if 0xD800 <= point < 0xE000 else point, text, written)
                continue
        text[written] = byte
        written += 1
    return at, -1


def _escaped_unit(data: Bytes, at: int) -> int:
    """The UTF-16 unit of a backslash, a u and four hexadecimal digits; otherwise -1."""
    if at + 6 > len(data) or data[at] != BACKSLASH or data[at + 1] != _LOWER_U:
        return -1
    unit = 0
    for place in range(at + 2, at + 6):
        digit = data[place]
        if _ZERO <= digit <= _NINE:
            unit = 16 * unit + digit - _ZERO
        elif _LOWER_A <= digit | SPACE <= _LOWER_F:
            unit = 16 * unit + (digit | SPACE) - _LOWER_A + 10
        else:
            return -1
    return unit


def _put_utf8(point: int, text: Bytes, written: int) -> int:
    trailing = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000)
    lead = (0xFF80 >> trailing) & 0xFF if trailing else 0
    text[written] = lead | point >> 6 * trailing
    for place in range(1, trailing + 1):
        text[written + place] = 0x80 | (point >> 6 * (trailing - place)) & 0x3F
    return written + trailing + 1
