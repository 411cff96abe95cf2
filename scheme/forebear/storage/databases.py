"""Tables in SQLite, PostgreSQL or MySQL, behind one interface."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from forebear import atomic
from forebear.storage.context import Context
from forebear.storage.relational.catalog import Name, Relation
from forebear.storage.relational.database import Database
from forebear.storage.relational.storing import Contents, store
from forebear.storage.servers.urls import Url, is_url
from forebear.storage.source import database_path
from forebear.storage.sqlite import opening

__all__ = [
    "Contents",
    "Database",
    "Name",
    "Relation",
    "is_database",
    "opened",
    "same_database",
    "store",
]


def is_database(source: object) -> bool:
    return is_url(source) or database_path(source) is not None


def same_database(one: str, other: str) -> bool:
    if is_url(one) or is_url(other):
        return Url(one).is_same_database(Url(other))
    first, second = database_path(one), database_path(other)
    return first is not None and second is not None and first.samefile(second)


@contextlib.contextmanager
def opened(
    source: object, context: Context, writing: bool = False, sources: Sequence[atomic.AnyPath] = ()
) -> Iterator[Database]:
    """One transaction. When `writing`, it is committed if the block succeeds.

    A new SQLite file then appears whole, with no reader that one of its `sources` lacks.
    """
    manager: contextlib.AbstractContextManager[Database]
    if isinstance(source, str) and is_url(source):
        from forebear.storage.servers.session import connect

        manager = connect(Url(source), context, writing)
    else:
        path = database_path(source) or Path(str(source))
        manager = (
            opening.writing(path, context, sources) if writing else opening.reading(path, context)
        )
    with manager as database:
        yield database
        if writing:
            database.commit()
