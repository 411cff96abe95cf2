"""What a database says about a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

# An "array" is of integers or UUIDs, and is read as {1,2}. A "list" is of text: ["a","b c"].
# In SQLite the kind is the column's affinity, and "other" if it has none.
Kind = Literal["integer", "number", "text", "ltree", "array", "list", "binary", "time", "other"]
_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+'


class Name(NamedTuple):
    """`is_visible` says whether it is found without its schema."""

    schema: str
    table: str
    is_visible: bool = True
    is_view: bool = False

    @classmethod
    def parse(cls, text: str) -> Name:
        """`table` or `schema.table`, where either part may be quoted."""
        if (found := re.fullmatch(rf"(?:({_PART})\.)?({_PART})", text)) is None:
            return cls("", text)
        schema, table = (
            part[1:-1].replace(2 * part[0], part[0]) if part.startswith(('"', "`")) else part
            for part in found.groups("")
        )
        return cls(schema, table, not schema)

    def __str__(self) -> str:
        return self.table if self.is_visible else f"{self.schema}.{self.table}"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "text"
    declared: str = ""
    is_nullable: bool = True
    is_generated: bool = False
    # The database numbers it in a new row.
    is_serial: bool = False
    # MySQL's ON UPDATE CURRENT_TIMESTAMP.
    is_stamped: bool = False
    # How much of each cell is fetched.
    extent: Literal["whole", "digest", "none"] = "whole"


@dataclass(frozen=True)
class Relation:
    """A table or a view. `columns` are those that the user may read."""

    name: Name
    columns: Sequence[Column]
    # The columns that find a row: those of the primary key, and then of each other.
    keys: Sequence[Sequence[str]] = ()
    # The columns of each unique index, with None for an expression.
    unique: Sequence[Sequence[str | None]] = ()
    may_have_triggers: bool = True
    # Why it cannot be changed in a transaction, if it cannot.
    unwritable: str | None = None
    # SQLite's, where no column stands for it.
    rowid: Column | None = None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def is_view(self) -> bool:
        return self.name.is_view

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]
