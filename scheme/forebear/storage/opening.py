"""Open a table in the container that suits it. Each is imported only when it is needed."""

import contextlib
import os
import pkgutil
import sys
from collections.abc import Iterator
from pathlib import Path

from forebear.errors import ForebearError
from forebear.storage.container import COMPRESSIONS, Container, path_to_write, saving
from forebear.storage.context import Context
from forebear.storage.detect import by_extension
from forebear.storage.options import Options
from forebear.storage.reading import parse_bytes
from forebear.storage.source import database_path, load, name_of
from forebear.storage.table import Choose, Sheets
from forebear.tree import Tree

_DOCUMENTS = {
    "csv": "delimited.writing:Delimited",
    "tsv": "delimited.writing:Delimited",
    "json": "json.editing:Records",
    "parquet": "parquet.editing:Parquet",
    "xlsx": "xlsx.editing:Workbook",
}


@contextlib.contextmanager
def opened(
    source: str, output: str | None, options: Options, choose: Choose, side_effects: bool = False
) -> Iterator[Container]:
    """`output` may be the source; "-" for standard output; or None, for a dry run."""
    context = Context(name_of(source), options, rewriting=True)
    target = path_to_write(output or "-")
    if (database := database_path(source)) is not None:
        from forebear.storage.sqlite.opening import repairing

        _check_output(output, target, "sqlite", source)
        with repairing(database, target, context, choose, side_effects) as container:
            yield container
        return
    if os.path.isdir(source):
        raise context.error("repair writes one file, so it does not take a folder")
    with saving(target, [source], target.suffix.lower() if target else "") as save:
        table = parse_bytes(data := load(source, context), context)
        table = choose(table) if isinstance(table, Sheets) else table
        if isinstance(table, Tree):
            raise context.error("this is a nested format, which has no columns to repair")
        if table.format not in _DOCUMENTS:
            advice = "name the file itself, uncompressed" if table.format == "sqlite" else "use CSV"
            raise context.error(f"repair cannot write this {table.format} input back; {advice}")
        _check_output(output, target, table.format, source)
        document = pkgutil.resolve_name(f"forebear.storage.{_DOCUMENTS[table.format]}")
        yield document(data, table, save)


def _check_output(output: str | None, target: Path | None, format: str, source: str) -> None:
    """Another format would not keep the cells as they are, and a misleading name is no better."""
    if output == "-" and format == "sqlite":
        raise ForebearError("-o must name a file, since the table is in a database")
    if output == "-" and format in ("parquet", "xlsx") and sys.stdout.isatty():
        raise ForebearError(f"-o must name a file, since the table is in the format {format}")
    if target is None:
        return
    named = by_extension(target.name) or {".db": "sqlite", ".xls": "xls"}.get(target.suffix)
    packed = format == "sqlite" and target.suffix.lower() in COMPRESSIONS
    if packed or named not in (None, format, by_extension(source)):
        cause = f"repair keeps a table in its own format, which is {format}"
        raise ForebearError(f"cannot write {target}: {cause}")
    if format != "sqlite" and database_path(target):
        raise ForebearError(f"cannot write {target}: it is a database, which that would lose")
