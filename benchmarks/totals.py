"""A total for every subtree: the join that `forebear sql --inline` prints, against recursion."""

from __future__ import annotations

import contextlib
import functools
import sqlite3
from collections.abc import Iterator
from typing import Any

import forebear
from benchmarks.support import postgres, shapes
from benchmarks.support.harness import COMPARISON, Setup, Table, comparison, race, require_same

_NODES = 100_000
_BY_LABELS = """
SELECT a.id, sum(b.amount) FROM nodes a JOIN nodes b ON {condition} GROUP BY a.id ORDER BY a.id
"""
_RECURSIVE = """
WITH RECURSIVE pairs(top, id, amount) AS (
    SELECT id, id, amount FROM nodes
    UNION ALL
    SELECT top, nodes.id, nodes.amount FROM pairs JOIN nodes ON nodes.parent = pairs.id
)
SELECT top, sum(amount) FROM pairs GROUP BY top ORDER BY top
"""


def _engines() -> Iterator[tuple[str, str, Any]]:
    import duckdb

    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        yield f"SQLite {sqlite3.sqlite_version}", "sqlite", connection
    with duckdb.connect() as duck:
        yield f"DuckDB {duckdb.__version__}", "duckdb", duck
    if (programs := postgres.programs()) is not None:
        with postgres.server(programs, "jit=off", "work_mem=64MB") as server:
            yield postgres.title(server), "postgres", server


def _answer(connection: Any, query: str) -> list[tuple[int, int]]:
    return list(connection.execute(query).fetchall())


def run(setup: Setup) -> list[Table]:
    parents = shapes.taxonomy(setup.size(_NODES))
    labeling = forebear.label(forebear.Tree.from_parents(parents))
    values = ", ".join(
        f"({node}, {parent}, {label}, {node % 97})"
        for node, (parent, label) in enumerate(zip(parents, labeling.labels, strict=True))
    )
    rows = []
    for name, dialect, connection in _engines():
        for statement in (
            "CREATE TABLE nodes (id INTEGER PRIMARY KEY, parent INT, label BIGINT, amount INT)",
            f"INSERT INTO nodes VALUES {values}",
            "CREATE INDEX by_label ON nodes (label, amount)",
            "CREATE INDEX by_parent ON nodes (parent, amount)",
            "ANALYZE",
        ):
            connection.execute(statement)
        condition = forebear.to_sql(labeling.codec, dialect, with_self=True)
        queries = _BY_LABELS.format(condition=condition), _RECURSIVE
        ours, theirs = race(*(functools.partial(_answer, connection, q) for q in queries), rounds=3)
        require_same(name, ours.answer, theirs.answer)
        rows.append(comparison(name, ours.seconds, "recursive CTE", theirs.seconds))
    caption = (
        f"The sum of a column over each subtree of a generated taxonomy of {len(parents):,} nodes, "
        "with an index for each query that holds all it reads:"
    )
    return [Table(caption, COMPARISON, rows)]
