"""Send an input to the reader for its format. Each reader is imported only when it is needed."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from forebear.errors import ForebearError
from forebear.storage import decoding, detect, in_place, taxdump
from forebear.storage.context import Context, LimitError
from forebear.storage.options import WAYS, Options
from forebear.storage.servers.urls import Url, is_url
from forebear.storage.source import is_file, load, name_of
from forebear.tree import Tree

if TYPE_CHECKING:
    from forebear.storage.sheets import Choose, Sheets
    from forebear.storage.table import Table

_COLUMNS = ("id", "parent", "name", *WAYS)
_DELIMITED = (*_COLUMNS, "header_row", "separator", "encoding")
# Format: its module, its function, and the options that mean something to it.
_READERS = {
    "csv": ("delimited.reading", "read_csv", _DELIMITED),
    "tsv": ("delimited.reading", "read_tsv", _DELIMITED),
    "dmp": ("dump", "read_dump", (*_COLUMNS, "encoding")),
    "parquet": ("parquet.reading", "read_parquet", _COLUMNS),
    "xlsx": ("xlsx.reading", "read_xlsx", (*_COLUMNS, "header_row", "sheet")),
    "sqlite": ("sqlite.reading", "read_sqlite", (*_COLUMNS, "sheet")),
    "xml": ("xml.reading", "read_xml", (*_COLUMNS, "children", "sheet", "encoding")),
    "newick": ("newick", "read_newick", ("encoding",)),
    "nexus": ("nexus", "read_nexus", ("encoding",)),
    "json": ("json.reading", "read_json", (*_COLUMNS, "children", "encoding")),
    "paths": ("path_lists", "read_paths", ("separator", "encoding")),
}


def read_source(source: object, options: Options, choose: Choose) -> tuple[Tree | Table, Context]:
    """A nested format gives a tree. The context holds the notices about the file as a whole."""
    from forebear.storage.sheets import Sheets

    context = Context(name_of(source), options)
    try:
        found = parse(source, context)
        return choose(found) if isinstance(found, Sheets) else found, context
    except MemoryError:
        raise context.error("there is not enough memory to read it") from None


def read_table(source: object, options: Options, choose: Choose) -> Table:
    found, context = read_source(source, options, choose)
    if isinstance(found, Tree):
        raise context.error("this is a nested format, not a table with columns")
    return found


def parse(source: object, context: Context) -> Tree | Table | Sheets:
    if not is_file(source):
        from forebear.storage.frames import reading as objects

        check_options(context, _COLUMNS, "a table in memory")
        return objects.read_frame(source, context)
    if isinstance(source, str) and is_url(source):
        from forebear.storage.servers.reading import read_server

        check_server_options(context)
        return read_server(Url(source), context)
    if taxdump.is_folder(source):
        check_options(context, ("format", *_COLUMNS), "NCBI's taxdump")
        return _stamped(taxdump.read_folder(source, context), "dmp")
    if format := in_place.format_of(source, context):
        check_options(context, ("format", *_READERS[format][2]), f"the format {format}")
        return _stamped(in_place.read(source, format, context), format)
    return parse_bytes(load(source, context), context)


def parse_bytes(data: bytes, context: Context) -> Tree | Table | Sheets:
    if not data:
        raise context.error("the file is empty")
    given = context.options.format
    format = given or detect.by_container(data, context)
    if format == "dmp" and taxdump.is_archive(data):
        check_options(context, ("format", *_COLUMNS), "NCBI's taxdump")
        return _stamped(taxdump.read_archive(data, context), format)
    guessed = format is None
    if format is None or "encoding" in _READERS[format][2]:
        data = decoding.to_utf8(data, context)
        format = given or (
            detect.corrected(format, data, context) if format else detect.by_text(data, context)
        )
    if given == "paths":
        detect.refuse_a_table(data, context)
    module, function, options = _READERS[format]
    check_options(context, ("format", *options), f"the format {format}")
    reader = getattr(importlib.import_module(f"forebear.storage.{module}"), function)
    try:
        result: Tree | Table | Sheets = reader(data, context)
    except ForebearError as error:
        if guessed and format != "csv" and not isinstance(error, LimitError):
            raise ForebearError(f"{error} (read as {format}; --format overrides)") from None
        raise
    return result if isinstance(result, Tree) else _stamped(result, format)


def check_server_options(context: Context) -> None:
    check_options(context, (*_COLUMNS, "sheet"), "a database server")


def _stamped(found: Table | Sheets, format: str) -> Table | Sheets:
    from forebear.storage.table import Table

    if isinstance(found, Table):
        found.format = format
    return found


def check_options(context: Context, allowed: tuple[str, ...], what: str) -> None:
    for option, value in vars(context.options).items():
        if value is not None and option not in allowed and not option.startswith("max_"):
            raise context.error(f"--{option.replace('_', '-')} does not apply to {what}")
