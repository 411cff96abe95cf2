"""One connection to a server, for one transaction."""

from __future__ import annotations

import abc
import contextlib
import importlib
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

from forebear.errors import ForebearError
from forebear.storage.servers.catalog import Column, Name, Reference, ServerTable
from forebear.storage.servers.syntax import Syntax
from forebear.storage.servers.urls import Url

_DRIVERS = {"postgres": ("psycopg", "PostgreSQL"), "mysql": ("pymysql", "MySQL")}
LOST = "the connection was lost"
BUSY = "another program has kept the table locked; try again"


class Session(abc.ABC):
    syntax: Syntax
    # What its driver raises.
    error: type[Exception]

    @abc.abstractmethod
    def __init__(self, url: Url) -> None: ...

    @staticmethod
    @abc.abstractmethod
    def cause(error: Any) -> str:
        """The driver's complaint, for a person."""

    @abc.abstractmethod
    def close(self) -> None:
        """The server rolls back whatever was not committed."""

    @abc.abstractmethod
    def run(self, statement: str) -> list[tuple[Any, ...]]: ...

    def run_all(self, statements: Iterable[str]) -> None:
        for statement in statements:
            self.run(statement)

    @abc.abstractmethod
    def names(self) -> list[Name]:
        """Of the tables and views that are not the server's own."""

    @abc.abstractmethod
    def describe(self, name: Name) -> ServerTable: ...

    @abc.abstractmethod
    def references(self, name: Name) -> list[Reference]:
        """The foreign keys to it. MariaDB opens every table that it has to find them."""

    @abc.abstractmethod
    def csv(self, table: ServerTable, columns: Sequence[Column]) -> Generator[bytes, None, None]:
        """Whole lines in UTF-8, in any order. NULL is an empty cell with no quotes."""


@contextlib.contextmanager
def connect(url: Url) -> Iterator[Session]:
    url.check()
    assert url.engine is not None
    driver, title = _DRIVERS[url.engine]
    try:
        importlib.import_module(driver)
    except ImportError:
        raise ForebearError(
            f"{url}: {title} needs the package {driver}: pip install 'forebear[{url.engine}]'"
        ) from None
    kind: type[Session] = importlib.import_module(f"{__package__}.{url.engine}").Connection
    try:
        with contextlib.closing(kind(url)) as session:
            yield session
    except kind.error as error:
        cause = " ".join(kind.cause(error).split())[:400]
        raise ForebearError(f"{url}: {cause if cause.isprintable() else ascii(cause)}") from None
