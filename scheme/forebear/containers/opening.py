"""Open a table in the container that suits it. Each is imported only when it is needed."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from forebear.containers.container import Container
from forebear.containers.document import COMPRESSIONS, stamp_of
from forebear.errors import ForebearError
from forebear.readers.context import Context
from forebear.readers.dispatch import parse_bytes
from forebear.readers.formats.detect import by_extension
from forebear.readers.formats.in_place import database_path
from forebear.readers.formats.tabular.database import is_database
from forebear.readers.options import Options
from forebear.readers.raw.source import load, name_of
from forebear.tree import Tree

_DOCUMENTS = {
    "csv": ("delimited", "Delimited"),
    "tsv": ("delimited", "Delimited"),
    "json": ("records", "Records"),
    "parquet": ("parquet.table", "Parquet"),
    "xlsx": ("xlsx", "Workbook"),
}


@contextlib.contextmanager
def opened(source: str, output: str | None, options: Options) -> Iterator[Container]:
    """`output` may be the source; "-" for standard output; or None, for a dry run."""
    context = Context(name_of(source), options, rewriting=True)
    target = None if output is None or output == "-" else Path(output)
    if target is not None and (target.is_dir() or not target.parent.is_dir()):
        cause = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
        raise ForebearError(f"cannot write {target}: {cause}")
    if (database := database_path(source)) is None:
        yield _document(source, output, target, context)
        return
    from forebear.containers.sqlite import opening

    if output == "-":
        raise ForebearError("-o must name a file, since the table is in a database")
    _check_name(target, "sqlite", source)
    with opening.opened(database, target, context) as table:
        yield table


def _document(source: str, output: str | None, target: Path | None, context: Context) -> Container:
    if os.path.isdir(source):
        raise context.error("repair writes one file, so it does not take a folder")
    stamp = stamp_of(target) if target is not None and target.is_file() else None
    data = load(source, context)
    table = parse_bytes(data, context)
    if isinstance(table, Tree):
        raise context.error("this is a nested format, which has no columns to repair")
    if table.format not in _DOCUMENTS:
        advice = "name the file itself, uncompressed" if table.format == "sqlite" else "use CSV"
        raise context.error(f"repair cannot write this {table.format} input back; {advice}")
    if output == "-" and table.format in ("parquet", "xlsx") and sys.stdout.isatty():
        raise ForebearError(f"-o must name a file, since the table is in the format {table.format}")
    _check_name(target, table.format, source)
    if target is not None and is_database(target):
        raise ForebearError(f"cannot write {target}: it is a database, which that would lose")
    module, name = _DOCUMENTS[table.format]
    kind = getattr(importlib.import_module(f"forebear.containers.{module}"), name)
    document: Container = kind(data, table, target, stamp)
    return document


def _check_name(target: Path | None, format: str, source: str) -> None:
    """Another format would not keep the cells as they are, and a misleading name is no better."""
    if target is None:
        return
    named = by_extension(target.name) or {".db": "sqlite", ".xls": "xls"}.get(target.suffix)
    packed = format == "sqlite" and target.suffix.lower() in COMPRESSIONS
    if packed or named not in (None, format, by_extension(source)):
        raise ForebearError(
            f"cannot write {target}: repair keeps a table in its own format, which is {format}"
        )
