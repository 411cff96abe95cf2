"""Rebuilding a table's nested sets and paths, against django-mptt's `rebuild()`."""

from __future__ import annotations

import contextlib
import shutil
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import forebear
from benchmarks.support import mptt, shapes
from benchmarks.support.harness import (
    COMPARISON,
    Setup,
    Table,
    comparison,
    duration,
    race,
    require_same,
)
from forebear.hierarchy.choosing import choose_table
from forebear.hierarchy.repairing import repaired
from forebear.storage.opening import opened
from forebear.storage.options import Options

_MPTT_ROWS = 50_000
_MANY_ROWS = 1_000_000
# The columns that each library leaves unfilled after a bulk import.
_UNFILLED: dict[str, dict[str, int | str]] = {
    "django-mptt's nested sets": {"lft": 0, "rght": 0, "tree_id": 0, "level": 0},
    "django-treebeard's paths": {"path": "", "depth": 0, "numchild": 0},
    "the ancestry gem's paths": {"ancestry": "", "ancestry_depth": 0},
}


def run(setup: Setup) -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        return [_beside_mptt(setup, Path(folder)), _many_rows(setup, Path(folder))]


def _beside_mptt(setup: Setup, folder: Path) -> Table:
    """Each starts from the same database file, and ends with its changes committed to it."""
    count = setup.size(_MPTT_ROWS)
    damaged, theirs, ours = (folder / f"{name}.sqlite3" for name in ("damaged", "theirs", "ours"))
    seconds = mptt.rebuild({"ENGINE": "django.db.backends.sqlite3", "NAME": str(theirs)}, count)
    with contextlib.closing(sqlite3.connect(shutil.copy(theirs, damaged))) as database:
        database.executescript(f"{mptt.UNNUMBER}; VACUUM")

    def repair() -> None:
        shutil.copy(damaged, ours)
        with opened(str(ours), str(ours), Options(), choose_table) as container:
            repaired(container)
            container.publish()

    [timing] = race(repair, rounds=3)
    require_same("django-mptt's numbers", _numbers(ours), _numbers(theirs))
    row = comparison("`repair`", timing.seconds, "django-mptt's `rebuild()`", seconds)
    return Table(f"A SQLite table of {count:,} rows, none numbered, in place:", COMPARISON, [row])


def _numbers(path: Path) -> list[tuple[int, ...]]:
    with contextlib.closing(sqlite3.connect(path)) as database:
        return database.execute(mptt.NUMBERS).fetchall()


def _many_rows(setup: Setup, folder: Path) -> Table:
    count = setup.size(_MANY_ROWS)
    parents = shapes.taxonomy(count)
    given = {
        "id": np.arange(count) + 1,
        "name": [f"node {node}" for node in range(count)],
        "parent_id": pa.array(parents + 1, mask=parents < 0),
    }
    source, target = folder / "damaged.csv", folder / "mended.csv"
    rows = []
    for kind, unfilled in _UNFILLED.items():
        columns = {name: pa.repeat(value, count) for name, value in unfilled.items()}
        csv.write_csv(pa.table(given | columns), source)
        [timing] = race(lambda: setup.command("repair", source, "-o", target), rounds=2)
        alone = csv.read_csv(target, convert_options=_as_text(unfilled)).drop_columns("parent_id")
        require_same(f"the tree in {kind}", forebear.read(alone).parents, parents)
        rows.append([kind, duration(timing.seconds)])
    caption = f"The whole command, from CSV to CSV, on {count:,} rows that all change:"
    return Table(caption, ("Rebuilt", "`forebear repair`"), rows)


def _as_text(names: dict[str, int | str]) -> csv.ConvertOptions:
    return csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
