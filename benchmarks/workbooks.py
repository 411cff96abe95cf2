"""From a workbook to a tree, against pandas only reading the sheet."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import forebear
from benchmarks.support import shapes
from benchmarks.support.harness import COMPARISON, Setup, Table, comparison, race, require_same


def run(setup: Setup) -> list[Table]:
    parents = shapes.taxonomy(setup.size(50_000))
    frame = pd.DataFrame({"id": range(len(parents)), "parent": parents})
    frame["name"] = [f"node {node}" for node in frame["id"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tree.xlsx")
        frame.to_excel(path, index=False, engine="xlsxwriter")
        engines = "openpyxl", "calamine"
        contestants: list[Callable[[], Any]] = [
            functools.partial(forebear.read, path),
            *(functools.partial(pd.read_excel, path, engine=engine) for engine in engines),
        ]
        ours, *peers = race(*contestants, rounds=2)
    rows = []
    for engine, peer in zip(engines, peers, strict=True):
        require_same(f"the parents that {engine} read", ours.answer.parents, peer.answer["parent"])
        name = f"pandas' `read_excel`, with {engine}"
        rows.append(comparison("`read`", ours.seconds, name, peer.seconds))
    return [Table(f"A workbook of {len(parents):,} rows and three columns:", COMPARISON, rows)]
