"""Send an input to the reader for its format. Each reader is imported only when it is needed."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from forebear.errors import ForebearError
from forebear.readers.context import Context, LimitError
from forebear.readers.formats import detect, in_place, taxdump
from forebear.readers.options import WAYS
from forebear.readers.raw import decoding
from forebear.readers.raw.source import is_file, load
from forebear.servers.urls import Url, is_url
from forebear.tree import Tree

if TYPE_CHECKING:
    from forebear.readers.columns import Columns

_COLUMNS = ("id", "parent", "name", *WAYS)
_DELIMITED = (*_COLUMNS, "header_row", "separator", "encoding")
# Format: its module, its function, and the options that mean something to it.
_READERS = {
    "csv": ("tabular.delimited", "read_csv", _DELIMITED),
    "tsv": ("tabular.delimited", "read_tsv", _DELIMITED),
    "dmp": ("tabular.dump", "read_dump", (*_COLUMNS, "encoding")),
    "parquet": ("tabular.parquet", "read_parquet", _COLUMNS),
    "xlsx": ("tabular.xlsx", "read_xlsx", (*_COLUMNS, "header_row", "sheet")),
    "sqlite": ("tabular.sqlite", "read_sqlite", (*_COLUMNS, "sheet")),
    "xml": ("nested.xml", "read_xml", (*_COLUMNS, "children", "sheet", "encoding")),
    "newick": ("nested.newick", "read_newick", ("encoding",)),
    "nexus": ("nested.nexus", "read_nexus", ("encoding",)),
    "json": ("nested.json", "read_json", (*_COLUMNS, "children", "encoding")),
    "paths": ("nested.paths", "read_paths", ("separator", "encoding")),
}


def parse(source: object, context: Context) -> Tree | Columns:
    if not is_file(source):
        from forebear.readers.formats.tabular import objects

        if objects.is_graph(source):
            _check_options(context, ("name",), "a graph")
            return objects.read_graph(source, context)
        _check_options(context, _COLUMNS, "a table in memory")
        return objects.read_frame(source, context)
    if isinstance(source, str) and is_url(source):
        from forebear.readers.formats.tabular.server import read_server

        check_server_options(context)
        return read_server(Url(source), context)
    if taxdump.is_folder(source):
        _check_options(context, ("format", *_COLUMNS), "NCBI's taxdump")
        return _stamped(taxdump.read_folder(source, context), "dmp")
    if format := in_place.format_of(source, context):
        _check_options(context, ("format", *_READERS[format][2]), f"the format {format}")
        return _stamped(in_place.read(source, format, context), format)
    return parse_bytes(load(source, context), context)


def parse_bytes(data: bytes, context: Context) -> Tree | Columns:
    if not data:
        raise context.error("the file is empty")
    given = context.options.format
    format = given or detect.by_container(data, context)
    if format == "dmp" and taxdump.is_archive(data):
        _check_options(context, ("format", *_COLUMNS), "NCBI's taxdump")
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
    _check_options(context, ("format", *options), f"the format {format}")
    reader = getattr(importlib.import_module(f"forebear.readers.formats.{module}"), function)
    try:
        result: Tree | Columns = reader(data, context)
    except ForebearError as error:
        if guessed and format != "csv" and not isinstance(error, LimitError):
            raise ForebearError(f"{error} (read as {format}; --format overrides)") from None
        raise
    return result if isinstance(result, Tree) else _stamped(result, format)


def check_server_options(context: Context) -> None:
    _check_options(context, (*_COLUMNS, "sheet"), "a database server")


def _stamped(columns: Columns, format: str) -> Columns:
    columns.format = format
    return columns


def _check_options(context: Context, allowed: tuple[str, ...], what: str) -> None:
    for option, value in vars(context.options).items():
        if value is not None and option not in allowed and not option.startswith("max_"):
            raise context.error(f"--{option.replace('_', '-')} does not apply to {what}")
