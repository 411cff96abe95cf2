"""Thrift's compact protocol, in which a Parquet file describes itself. Unknown fields are kept."""

from __future__ import annotations

from typing import Any

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)
_FIXED = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8}


class Struct(dict[int, Any]):
    """Values by their fields' numbers. A field that is added must be given its kind."""

    def __init__(self) -> None:
        self.kinds: dict[int, int] = {}


class Items(list[Any]):
    kind: int


class Reader:
    def __init__(self, data: bytes, at: int) -> None:
        self._data, self.at = data, at

    def struct(self) -> Struct:
        found, number = Struct(), 0
        while head := self._bytes(1)[0]:
            number = number + (head >> 4) if head >> 4 else self._value(I16)
            found.kinds[number] = kind = head & 15
            found[number] = None if kind in (TRUE, FALSE) else self._value(kind)
        return found

    def _value(self, kind: int) -> Any:
        if kind in (I16, I32, I64):
            zigzag = self._unsigned()
            return (zigzag >> 1) ^ -(zigzag & 1)
        if kind == BINARY:
            return self._bytes(self._unsigned())
        if kind == STRUCT:
            return self.struct()
        if kind in _FIXED:
            return self._bytes(_FIXED[kind])
        if kind not in (LIST, SET):
            raise ValueError("its footer has a kind of field that is not known")
        head, items = self._bytes(1)[0], Items()
        items.kind, count = head & 15, self._unsigned() if head >> 4 == 15 else head >> 4
        items.extend(self._value(items.kind) for _ in range(count))
        return items

    def _unsigned(self) -> int:
        value = shift = 0
        while (byte := self._bytes(1)[0]) & 128:
            value, shift = value | (byte & 127) << shift, shift + 7
        return value | byte << shift

    def _bytes(self, count: int) -> bytes:
        self.at += count
        if self.at > len(self._data):
            raise ValueError("its footer or an index is cut short")
        return self._data[self.at - count : self.at]


def encoded(value: Any, kind: int = STRUCT) -> bytes:
    if kind in (I16, I32, I64):
        return _unsigned(2 * value if value >= 0 else -2 * value - 1)
    if kind == BINARY:
        return _unsigned(len(value)) + bytes(value)
    if kind in (LIST, SET):
        head = bytes([min(len(value), 15) << 4 | value.kind])
        count = _unsigned(len(value)) if len(value) >= 15 else b""
        return head + count + b"".join(encoded(item, value.kind) for item in value)
    if kind != STRUCT:
        return bytes(value or b"")
    parts, last = [], 0
    for number in sorted(value):
        kind, step, last = value.kinds[number], number - last, number
        head = bytes([step << 4 | kind]) if 0 < step < 16 else bytes([kind]) + encoded(number, I16)
        parts += [head, encoded(value[number], kind)]
    return b"".join(parts) + b"\0"


def _unsigned(value: int) -> bytes:
    digits = bytearray()
    while value > 127:
        digits.append(value & 127 | 128)
        value >>= 7
    return bytes([*digits, value])
