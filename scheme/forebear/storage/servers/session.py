"""One connection to a server, for one transaction."""

import abc
import contextlib
import importlib
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from forebear import arrow
from forebear.errors import ForebearError
from forebear.storage import headings
from forebear.storage.context import Context, listed
from forebear.storage.delimited.cells import NULLS, parse
from forebear.storage.options import COLUMNS
from forebear.storage.relational.database import Database
from forebear.storage.relational.edits import Edits
from forebear.storage.relational.snapshot import Column, Name, Relation
from forebear.storage.servers.syntax import Syntax
from forebear.storage.servers.urls import Url
from forebear.storage.table import Table

SERVER_OPTIONS = (*COLUMNS, "sheet")
_DRIVERS = {"postgres": ("psycopg", "psycopg[binary]"), "mysql": ("pymysql", "PyMySQL[rsa]")}
LOST = "the connection was lost"
BUSY = "another program has kept the table locked; try again"
_LONG_BYTES, _SAMPLE, _END = 512, 1000, 24
Pieces = Generator[bytes, None, None]


class Session(Database):
    dialect: Syntax
    error: type[Exception]  # What its driver raises.

    def run_all(self, statements: Iterable[str]) -> None:
        for statement in statements:
            self.run(statement)

    def commit(self) -> None:
        try:
            super().commit()
        except self.error as error:
            if not self.cause(error).startswith(LOST):
                raise
            raise self.context.error(
                f"{LOST} during the commit, so the change was made whole or not at all; "
                "`forebear audit` tells which"
            ) from None

    def chosen(self) -> Name:
        """The table that --table names, or the only one."""
        if (given := self.context.options.sheet) is not None:
            return self.require(given)
        if len(names := sorted(self.names(), key=lambda name: not name.is_visible)) > 1:
            doubt = f"choose a table with --table: {listed(map(str, names), 40)}"
            raise self.context.ask(doubt, *({"sheet": str(name)} for name in names[:10]))
        if not names:
            raise self.context.error("the database has no table that this user can see")
        return names[0]

    def lock(self, name: Name, exists: bool = True) -> None:
        super().lock(name)
        if self.writing:
            self._lock(name, exists)
        else:  # A snapshot from before a TRUNCATE would see neither the old rows nor the new.
            waiting = f"SELECT 1 FROM {self.table(name)} LIMIT 0"
            self.run_all(["ROLLBACK", *self.dialect.begin("read"), waiting])

    def triggers(self, edits: Edits) -> list[str]:
        """Describe those whose writes cannot be observed; refuse any that could not be undone."""
        return []

    def among(self, name: Name, column: str, texts: Sequence[str]) -> str:
        syntax, found = self.dialect, self.describe(name).column(column)
        is_integer = found.kind == "integer"
        fits = "-?[0-9]+" if is_integer else "[^\0]*" if self.engine == "postgres" else "(?s).*"
        possible = arrow.from_strings([text for text in texts if re.fullmatch(fits, text)])
        literals = syntax.literals(found if is_integer else Column(column), possible).to_pylist()
        is_plain = is_integer or re.search("text|char", found.declared)
        cell = syntax.cell(found) if is_plain else syntax.text(found)
        return f"{cell} IN ({', '.join(literals) or 'NULL'})"

    def _columns_to_fetch(self, relation: Relation, context: Context) -> list[Column]:
        """All, but that long cells stay on the server if they can play no part in the hierarchy.

        A column is long in a sample of rows. It is fetched anyway if a flag or its heading names
        it, or if its cells start or end alike, as paths do. If they repeat, a digest stands in.
        """
        columns, named, doubtful = list(relation.columns), _named(relation, context), {}
        for place, column in enumerate(columns):
            name, is_short = column.name, column.kind in ("integer", "number", "time")
            is_headed = headings.is_path(name) or headings.name_rank(name)
            if name not in named and not is_short:
                doubtful[place] = self.dialect.content(column)
            elif "binary" in column.declared and (is_headed or name == context.options.path):
                columns[place] = column._replace(kind="text")

        def sampled(figure: str, cells: list[str]) -> tuple[Any, ...]:
            own = ", ".join(f"{cell} AS c{at}" for at, cell in enumerate(cells))
            figures = ", ".join(figure.format(f"c{at}") for at in range(len(cells)))
            sample = f"SELECT {own} FROM {self.table(relation.name)} AS t LIMIT {_SAMPLE}"
            return self.run(f"SELECT {figures} FROM ({sample}) AS s")[0] if cells else ()

        means = sampled("avg({})", [f"octet_length({cell})" for cell in doubtful.values()])
        for (place, cell), mean in zip(doubtful.items(), means, strict=True):
            if (mean or 0) > _LONG_BYTES:
                ends = [f"{end}({cell}, {_END})" for end in ("left", "right")]
                parts = [f"md5({cell})", *ends * (columns[place].kind != "binary")]
                filled, distinct, *rest = sampled("count({0}), count(DISTINCT {0})", parts)
                if all(count >= 0.9 * distinct for count in rest[1::2]):
                    column, compares = columns[place], self.writing or distinct < filled
                    columns[place] = column._replace(extent="digest" if compares else "none")
        return columns

    def fetch(
        self, relation: Relation, columns: Sequence[Column], context: Context, rest: str = ""
    ) -> list[pa.Array]:
        data = bytearray(b"heading," * (len(columns) - 1) + b"heading\n")
        with contextlib.closing(self._csv(relation, columns, rest)) as pieces:
            for piece in pieces:
                data += piece
                if len(data) > context.options.max_bytes:
                    raise context.too_large()
        return list(map(arrow.whole, parse(data, ",", headed=True, **NULLS).columns))

    @staticmethod
    @abc.abstractmethod
    def cause(error: Any) -> str:
        """The driver's complaint, for a person."""

    @abc.abstractmethod
    def connected(self, url: Url) -> contextlib.AbstractContextManager[object]: ...

    @abc.abstractmethod
    def _lock(self, name: Name, exists: bool) -> None:
        """Take a turn among forebear's writers of that name, and lock the table if it exists."""

    @abc.abstractmethod
    def _csv(self, relation: Relation, columns: Sequence[Column], rest: str) -> Pieces:
        """Whole lines in UTF-8. NULL is an empty cell with no quotes. `rest` follows FROM."""


def _named(relation: Relation, context: Context) -> set[str]:
    """The columns that a key, a flag or their heading gives a role."""
    flags = [value for value in vars(context.options).values() if isinstance(value, str)]
    given = {part.strip() for value in flags for part in (value, *value.split(","))}
    spelled, names = [headings.words(each) for each in given], relation.names
    given.update(*relation.keys)
    # The best heading for names may be taken by the ids, unless another column is headed as those.
    ranks = [headings.name_rank(name) for name in names if name not in given]
    least_rank = max([1, *ranks]) if any(map(headings.is_key, names)) else 1
    return {
        name
        for place, name in enumerate(names, 1)
        if len(names) <= 2
        or {name, str(place)} & given
        or headings.words(name) in spelled
        or headings.name_rank(name) >= least_rank
        or any(role(name) for role in (headings.is_path, headings.is_key, headings.parent_rank))
    }


@contextlib.contextmanager
def connect(url: Url, context: Context, writing: bool = False) -> Iterator[Session]:
    url.check()
    driver, package = _DRIVERS[str(url.engine)]
    try:
        importlib.import_module(driver)
    except ImportError:
        raise ForebearError(f"{url}: this needs a driver: pip install '{package}'") from None
    module = importlib.import_module(f"{__package__}.{url.engine}")
    session: Session = module.Connection(context, writing)
    try:
        with session.connected(url):
            session.run_all(session.dialect.begin("write" if writing else "query"))
            yield session
    except session.error as error:
        cause = " ".join(session.cause(error).split())[:400]
        raise ForebearError(f"{url}: {cause if cause.isprintable() else ascii(cause)}") from None


def read_server(url: Url, context: Context) -> Table:
    context.allow_only(SERVER_OPTIONS, "a database server")
    with connect(url, context) as session:
        name = session.chosen()
        return session.read(name, session.context_of(name))
