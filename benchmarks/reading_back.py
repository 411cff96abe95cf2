"""What reading a write back and comparing it adds to a command."""

from __future__ import annotations

import contextlib
import io
import json
import pkgutil
import sqlite3
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
import pyarrow as pa
from pyarrow import csv, parquet

from benchmarks.support import shapes
from benchmarks.support.harness import Setup, Table, WrongAnswerError, duration, verdict
from forebear import cli

_ROWS = 1_000_000
_WORKBOOK_ROWS = 50_000
_MOST = 0.5
# All that a command would not do if it believed its writer.
_COMPARING = (
    "storage.document:File.read_back",
    "storage.relational.repairing:read_back",
    "storage.relational.storing:read_back",
)


def run(setup: Setup) -> list[Table]:
    count, rows = setup.size(_ROWS), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for suffix in ".csv", ".json", ".parquet", ".db", ".xlsx":
            size = setup.size(_WORKBOOK_ROWS) if suffix == ".xlsx" else count
            for work, table in ("every row", _unfilled), ("one cell", _nearly_right):
                path = _saved(table(size), folder / f"{work}{suffix}")
                rows.append(_measured(size, "repair", path, "-o", path))
                rows[-1][0] += f", {work}"
        grown = _unfilled(count + count // 100)
        old, new = _saved(grown[:count], folder / "old.pq"), _saved(grown, folder / "new.pq")
        for suffix in ".csv", ".parquet", ".db":
            labels = folder / f"labels{suffix}"
            rows.append(_measured(count, "label", old, "--editable", "-o", labels))
            rows.append(_measured(count, "update", new, labels))
    caption = "CPU time, without starting Python:"
    headings = ("Command", "Into", "Rows", "In all", "Comparing", "Adds", "Target", "Result")
    return [Table(caption, headings, rows)]


def _unfilled(count: int) -> pa.Table:
    """As django-treebeard's table is after a bulk import."""
    parents = shapes.taxonomy(count)
    columns = {
        "id": np.arange(count) + 1,
        "name": [f"node {node}" for node in range(count)],
        "parent_id": pa.array(parents + 1, mask=parents < 0),
    }
    blank = {"path": "", "depth": 0, "numchild": -1}
    return pa.table(columns | {name: pa.repeat(cell, count) for name, cell in blank.items()})


def _nearly_right(count: int) -> pa.Table:
    """With depths alone, which leave a repair the least else to do."""
    table, parents = _unfilled(count), shapes.taxonomy(count).tolist()
    depths = [0] * count
    for node in range(1, count - 1):
        depths[node] = depths[parents[node]] + 1
    return table.select(["id", "name", "parent_id"]).append_column("depth", pa.array(depths))


def _saved(table: pa.Table, path: Path) -> Path:
    if path.suffix == ".csv":
        csv.write_csv(table, path)
    elif path.suffix in (".parquet", ".pq"):
        parquet.write_table(table, path)
    elif path.suffix == ".json":
        path.write_text(json.dumps(table.to_pylist()))
    else:
        rows = zip(*table.to_pydict().values(), strict=True)
        if path.suffix == ".db":
            with contextlib.closing(sqlite3.connect(path)) as database, database:
                columns = ", ".join(table.column_names).replace("id", "id INTEGER PRIMARY KEY", 1)
                marks = ", ".join("?" * table.num_columns)
                database.execute(f"CREATE TABLE nodes ({columns})")
                database.executemany(f"INSERT INTO nodes VALUES ({marks})", rows)
        else:
            book = openpyxl.Workbook(write_only=True)
            sheet = book.create_sheet()
            for row in table.column_names, *rows:
                sheet.append(row)
            book.save(path)
    return path


def _measured(count: int, command: str, source: Path, *rest: str | Path) -> list[str]:
    spent = []

    def timed(function: Callable[..., object]) -> Callable[..., object]:
        def wrapper(*arguments: object) -> object:
            start = time.process_time()
            result = function(*arguments)
            spent.append(time.process_time() - start)
            return result

        return wrapper

    arguments = [*rest, source] if command == "update" else [source, *rest]
    with contextlib.ExitStack() as held:
        for place in _COMPARING:
            function = pkgutil.resolve_name(f"forebear.{place}")
            held.enter_context(mock.patch(f"forebear.{place}".replace(":", "."), timed(function)))
        held.enter_context(contextlib.redirect_stdout(io.StringIO()))
        said = held.enter_context(contextlib.redirect_stderr(io.StringIO()))
        start = time.process_time()
        status = cli.main([command, *map(str, arguments)])
        total = time.process_time() - start
    if status or not spent:
        raise WrongAnswerError(f"{command} failed, or compared nothing: {said.getvalue()}")
    share = sum(spent) / (total - sum(spent))
    what = [f"`{command}`", Path(rest[-1]).suffix, f"{count:,}"]
    figures = [duration(total), duration(sum(spent)), f"{share:.0%}"]
    return [*what, *figures, f"≤ {_MOST:.0%}", verdict(share <= _MOST)]
