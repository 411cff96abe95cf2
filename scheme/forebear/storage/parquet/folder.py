"""A folder of Parquet files that are one table, as Spark, Hive, Dask and Arrow write it."""

from __future__ import annotations

import bisect
import itertools
import os
import re
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from forebear import arrow
from forebear.storage.context import Context, shown
from forebear.storage.parquet.reading import Allowance, ParquetFile
from forebear.storage.source import load
from forebear.storage.table import Table, counted_row

_NULL = "__HIVE_DEFAULT_PARTITION__"
# Beside one of these, the files that are there are not the table's rows.
_SIGNS = {
    "_temporary": "a job is still writing this folder, or has failed",
    "_delta_log": "this is a Delta table, which keeps old rows too; export it as plain Parquet",
    ".hoodie": "this is a Hudi table, which keeps old rows too; export it as plain Parquet",
}


def read_folder(folder: Path, context: Context) -> Table:
    """A subfolder called KEY=VALUE gives its rows that column."""
    paths = _parts(folder, context)
    allowance, stored, files = Allowance(context), Allowance(context), []
    for path in paths:
        own = Context(os.path.join(context.source, path), context.options, context.notices)
        data = load(folder / path, own)
        stored.spend(len(data))
        if not data.startswith(b"PAR1"):
            raise own.error("not a Parquet file, and a folder is read only as the parts of one")
        files.append(ParquetFile(data, own, allowance))
    keys = [_keys(path) for path in paths]
    filled = [part for part, file in enumerate(files) if file.rows]
    names = list(dict.fromkeys(n for part in filled for n in (*files[part].names, *keys[part])))
    starts = [0, *itertools.accumulate(file.rows for file in files)]

    def cells(part: int, name: str) -> pa.Array:
        file = files[part]
        if name in file.names:
            return arrow.as_text(file.column(file.names.index(name)))
        if name not in keys[part]:
            raise ValueError(f"the part {shown(str(paths[part]))} has no such column")
        allowance.spend(file.rows * len(keys[part][name]))
        return pa.repeat(arrow.from_strings([keys[part][name]])[0], file.rows)

    def fetch(column: int) -> pa.ChunkedArray:
        return pa.chunked_array([cells(part, names[column]) for part in filled])

    def place(row: int) -> str:
        part = bisect.bisect_right(starts, row) - 1
        return f"{counted_row(row - starts[part])} of {shown(str(paths[part]))}"

    return Table(names, starts[-1], fetch, place, context)


def _parts(folder: Path, context: Context) -> list[Path]:
    """Relative to `folder`, with part-2 before part-10."""

    def refuse(error: OSError) -> None:
        raise context.error(f"cannot list {error.filename}: {error.strerror}")

    def is_data(name: str) -> bool:
        return not name.startswith((".", "_")) or (name[0] == "_" and "=" in name)

    paths = []
    for place, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        for sign in _SIGNS.keys() & folders:
            raise context.error(f"{_SIGNS[sign]} (it holds {sign})")
        folders[:] = filter(is_data, folders)
        paths += [Path(place, name).relative_to(folder) for name in filter(is_data, files)]
    if not paths:
        raise context.error("this is a folder, and it holds no Parquet file")
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.as_posix()))


def _keys(path: Path) -> dict[str, str]:
    pairs = (step.split("=", 1) for step in path.parts[:-1] if "=" in step)
    return {unquote(key): "" if value == _NULL else unquote(value) for key, value in pairs}
