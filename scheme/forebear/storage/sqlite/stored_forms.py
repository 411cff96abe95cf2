"""SQLite's cells, each of which has a type of its own, whatever its column declares.

A cell's stored form is its text if it has its column's usual type. Otherwise a mark and the first
letter of its type come before that. A blob's text is hexadecimal.
"""

import secrets
from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from forebear import arrow
from forebear.storage import cells
from forebear.storage.container import nulled
from forebear.storage.relational.snapshot import Column, Dialect

_MARK = f"\x1e{secrets.token_hex(4)}"
_PYTHON: dict[str, Callable[[str], object]] = {"i": int, "r": float, "b": bytes.fromhex, "t": str}


def _usual(column: Column) -> str:
    return "integer" if column.kind == "integer" else "text"


def _is_usual(stored: pa.Array) -> bool:
    return not pc.any(pc.starts_with(stored, _MARK)).as_py()


def split(column: Column, stored: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The first letter of each cell's type, and its text."""
    is_marked, end = arrow.flags(pc.starts_with(arrow.or_blank(stored), _MARK)), len(_MARK) + 1
    types = pc.binary_slice(stored.view(pa.large_binary()), end - 1, end).view(arrow.TEXT)
    texts = pc.binary_replace_slice(stored, 0, end, "")
    return cells.where(is_marked, types, _usual(column)[0]), cells.where(is_marked, texts, stored)


def joined(column: Column, types: pa.Array, texts: pa.Array) -> pa.Array:
    if (is_usual := cells.equal(types, _usual(column)[0])).all():
        return texts
    return cells.where(is_usual, texts, cells.joined(_MARK, types, texts))


def values(column: Column, stored: pa.Array) -> list[object]:
    """As Python's objects, to be bound to a statement."""
    if _is_usual(stored):
        return list((stored.cast(pa.int64()) if column.kind == "integer" else stored).to_pylist())
    pairs = zip(*(part.to_pylist() for part in split(column, stored)), strict=True)
    return [None if text is None else _PYTHON[kind](text) for kind, text in pairs]


def fetched(texts: pa.Array) -> pa.Array:
    """The stored forms, from what `Cells.selected` gives."""
    return texts if _is_usual(texts) else nulled(texts, cells.equal(texts, _MARK))


class Cells(Dialect):
    keeps_order = True

    def selected(self, column: Column) -> str:
        """SQL for the stored form, with the mark alone for NULL."""
        cell = self.identifier(column.name)
        return (
            f"CASE typeof({cell}) WHEN '{_usual(column)}' THEN {cell} WHEN 'null' THEN '{_MARK}' "
            f"WHEN 'blob' THEN '{_MARK}b' || hex({cell}) "
            f"ELSE '{_MARK}' || substr(typeof({cell}), 1, 1) || {cell} END"
        )

    def text_of(self, column: Column, stored: pa.Array) -> pa.Array:
        return stored if _is_usual(stored) else split(column, stored)[1]

    def literals(self, column: Column, stored: pa.Array) -> pa.Array:
        types, texts = split(column, stored)
        inner = pc.replace_substring(pc.replace_substring(texts, "'", "''"), "\0", "'||char(0)||'")
        quoted = cells.joined(cells.where(cells.equal(types, "b"), "X'", "'"), inner, "'")
        found = cells.where(arrow.among(types, ["i", "r"]), texts, quoted)
        return pc.coalesce(found, cells.scalar("NULL"))

    def stored_form(self, column: Column, old: pa.Array, new: pa.Array, is_text: bool) -> pa.Array:
        """New cells get the type that most have, so that the queries that find those find them."""
        types, _ = split(column, old[:10_000].drop_null())
        usual = cells.commonest(types) if len(types) else "t" if is_text else "i"
        if usual != "b":
            by_affinity = {"text": "t", "integer": "i", "number": "t" if is_text else "r"}
            usual = by_affinity.get(column.kind, usual)
        if usual == "t" == _usual(column)[0]:
            return new
        texts = arrow.or_blank(new)
        if usual == "b":
            fits = arrow.matching(texts, "^([0-9A-F]{2})+$")
        else:
            fits = cells.equal(cells.numerals(cells.integers(texts)[0]), texts)
        if usual == "r":
            new = cells.where(fits, cells.joined(new, ".0"), new)
        return joined(column, cells.where(fits, usual, "t"), new)
