"""Open a repair whose source or output is a URL, or whose output is a script."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator

from forebear.errors import ForebearError
from forebear.storage import opening
from forebear.storage.container import Container, path_to_write, saving
from forebear.storage.context import Context
from forebear.storage.options import Options
from forebear.storage.relational.repairing import Transaction
from forebear.storage.relational.snapshot import Name
from forebear.storage.servers.script import SYNTAXES, ExportScript, Script
from forebear.storage.servers.session import SERVER_OPTIONS, connect
from forebear.storage.servers.urls import Url, is_url
from forebear.storage.source import database_path
from forebear.storage.table import Choose


@contextlib.contextmanager
def opened(
    source: str,
    output: str | None,
    options: Options,
    choose: Choose,
    *,
    side_effects: bool,
    dialect: str | None,
    table: str | None,
) -> Iterator[Container]:
    """`table` is what --table gave. A dry run may have no `output`, and is not published."""
    path = None
    if output is not None and is_url(output):
        Url(output).check()
        if not Url(source).is_same_database(Url(output)):
            raise ForebearError(
                f"cannot write {Url(output)}: a table is repaired only in the database that "
                "it was read from; give the same URL twice, or write a script with -o fix.sql"
            )
    elif path := path_to_write(output or "-"):
        if path.suffix.lower() != ".sql":
            advice = "; to repair in place, give the same URL again" * is_url(source)
            raise ForebearError(f"cannot write {path}: a script's name ends in .sql{advice}")
        if os.path.exists(source) and path.exists() and path.samefile(source):
            raise ForebearError(f"cannot write {path}: it is the input")
    with saving(path, [source], "") as save:
        if is_url(source):
            (url := Url(source)).check()
            if dialect not in (None, url.engine):
                raise ForebearError(f"--dialect is {dialect}, but {url} is not of that kind")
            context = Context(url, options, rewriting=True)
            context.allow_only(SERVER_OPTIONS, "a database server")
            with connect(url, context, writing=not path and output != "-") as session:
                if session.writing:
                    yield Transaction(session, session.chosen(), side_effects)
                else:
                    yield Script(session, save, side_effects)
            return
        if dialect is None or (title := table or options.sheet) is None:
            raise ForebearError(
                "a script from a file needs --table, the table's name on the server, and "
                f"--dialect, which is {' or '.join(SYNTAXES)}"
            )
        if options.sheet == table and database_path(source) is None:
            options = dataclasses.replace(options, sheet=None)
        with opening.opened(source, None, options, choose) as export:
            yield ExportScript(export, SYNTAXES[dialect], Name.parse(title), save, side_effects)
