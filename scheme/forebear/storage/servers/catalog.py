"""What a server says about a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

# An "array" is of integers or UUIDs, and is read as {1,2}. A "list" is of text: ["a","b c"].
Kind = Literal["integer", "number", "text", "ltree", "array", "list", "binary", "time", "other"]


class Name(NamedTuple):
    """`is_visible` says whether it is found without its schema."""

    schema: str
    table: str
    is_visible: bool = True

    def __str__(self) -> str:
        return self.table if self.is_visible else f"{self.schema}.{self.table}"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "text"
    declared: str = ""
    is_nullable: bool = True
    is_generated: bool = False
    # MySQL's ON UPDATE CURRENT_TIMESTAMP.
    is_stamped: bool = False

    @property
    def decimals(self) -> int:
        found = re.match(r"(?:numeric|decimal)\(\d+,(\d+)\)", self.declared)
        return int(found[1]) if found else 0


class Reference(NamedTuple):
    """A foreign key to one column. Each rule is in SQL's words, or is "DEFERRED"."""

    table: str
    column: str
    on_update: str
    on_delete: str


@dataclass(frozen=True)
class ServerTable:
    """`columns` are those that the user may read. The first of `keys` is the primary one."""

    name: Name
    columns: tuple[Column, ...]
    keys: tuple[tuple[str, ...], ...] = ()
    # The columns under a unique index. None if that is not known, as of one on a generated column.
    unique: frozenset[str] | None = None
    hides_rows: bool = False
    # Why it cannot be changed in a transaction, if it cannot.
    unwritable: str | None = None

    @classmethod
    def of(
        cls,
        name: Name,
        columns: tuple[Column, ...],
        indexes: Sequence[tuple[bool, Sequence[str | None]]],
        *,
        hides_rows: bool = False,
        unwritable: str | None = None,
    ) -> ServerTable:
        """`indexes` are the unique ones: whether each covers every row, and its columns."""
        readable = {column.name for column in columns}
        stored = {column.name for column in columns if not column.is_generated}
        whole = [parts for is_whole, parts in indexes if is_whole and {*parts} <= readable]
        keys = tuple(tuple(map(str, parts)) for parts in whole)
        indexed = {part for _, parts in indexes for part in parts}
        unique = frozenset(map(str, indexed)) if indexed <= stored else None
        return cls(name, columns, keys, unique, hides_rows, unwritable)
