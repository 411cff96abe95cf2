"""Inputs that are read where they lie, because their bytes alone are not their content."""

from __future__ import annotations

import contextlib
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forebear.storage.context import Context

if TYPE_CHECKING:
    from forebear.storage.sheets import Sheets
    from forebear.storage.table import Table


def _path_of(source: Any) -> Path | None:
    """An open file has one too, if nothing of it has been read and its name still leads to it."""
    if isinstance(source, str | os.PathLike) and source != "-":
        return Path(os.fsdecode(source)) if os.fspath(source) else None
    with contextlib.suppress(AttributeError, OSError, TypeError, ValueError):
        file, name = (sys.stdin, "/dev/stdin") if source == "-" else (source, source.name)
        path = Path(os.path.realpath(name))
        if os.path.samestat(os.fstat(file.fileno()), path.stat()) and file.tell() == 0:
            return path
    return None


def database_path(source: object) -> Path | None:
    from forebear.storage.sqlite.database import is_database

    path = _path_of(source)
    return path if path is not None and is_database(path) else None


def format_of(source: object, context: Context) -> str | None:
    if context.options.format in {None, "sqlite"} and database_path(source):
        return "sqlite"
    path = _path_of(source)
    if context.options.format in {None, "parquet"} and path and os.path.isdir(path):
        return "parquet"
    return None


def read(source: object, format: str, context: Context) -> Table | Sheets:
    path = _path_of(source)
    assert path is not None
    if format == "parquet":
        from forebear.storage.parquet.folder import read_folder

        return read_folder(path, context)
    from forebear.storage.sqlite.reading import read_sqlite

    return read_sqlite(path, context)
