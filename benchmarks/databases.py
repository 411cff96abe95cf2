"""Count a subtree in DuckDB and PostgreSQL: labels against recursion, ltree and nested sets."""

from __future__ import annotations

import argparse
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import forebear
from benchmarks.support import harness, postgres
from benchmarks.support.harness import Setup, Table
from forebear.arrays import Nodes, Words

FACTS = 20_000_000
# The subtrees counted are the ones nearest to these shares of the tree.
DUCKDB_SHARES = (0.5, 0.2, 0.05)
POSTGRES_SHARES = (0.2, 0.005)

_RECURSIVE = """
WITH RECURSIVE below(id) AS (
    SELECT id FROM nodes WHERE parent = {top}
    UNION ALL
    SELECT nodes.id FROM nodes JOIN below ON nodes.parent = below.id
)
SELECT count(*) FROM {counted}
"""


class _Hierarchy:
    """A tree with its labels, and with nested sets and paths from a plain walk of its own."""

    def __init__(self, parents: Nodes) -> None:
        self.parents = parents
        self.labeling = forebear.label(forebear.Tree.from_parents(parents))
        left, right = [0] * len(parents), [0] * len(parents)
        for number, (node, entering) in enumerate(_walk(parents), 1):
            (left if entering else right)[node] = number
        self.left, self.right = np.array(left), np.array(right)
        self.descendants: Words = (self.right - self.left) // 2

    def nearest(self, share: float) -> int:
        return int(np.argmin(np.abs(self.descendants - share * len(self.parents))))

    def condition(self, top: int, dialect: str) -> str:
        label = int(self.labeling.labels[top])
        return forebear.to_sql(self.labeling.codec, dialect, under=label)

    def paths(self) -> list[str]:
        paths = [""] * len(self.parents)
        parents = self.parents.tolist()
        for node in np.argsort(self.left).tolist():
            paths[node] = f"{paths[parents[node]]}.{node}" if parents[node] >= 0 else str(node)
        return paths


def _walk(parents: Nodes) -> Iterator[tuple[int, bool]]:
    """Each node on the way down (True), and again on the way up."""
    by_parent = np.argsort(parents, kind="stable")
    cuts = np.searchsorted(parents[by_parent], np.arange(len(parents) + 1)).tolist()
    children = by_parent.tolist()
    pending = [(root, True) for root in children[: cuts[0]]]
    while pending:
        node, entering = step = pending.pop()
        yield step
        if entering:
            pending.append((node, False))
            pending += [(child, True) for child in children[cuts[node] : cuts[node + 1]]]


def _scalar(connection: Any, query: str) -> int:
    return int(connection.execute(query).fetchone()[0])


def _duckdb(setup: Setup, tree: _Hierarchy) -> Table:
    import duckdb

    nodes = np.random.default_rng(0).integers(len(tree.parents), size=setup.size(FACTS))
    rows = []
    with duckdb.connect() as database:
        ids = np.arange(len(tree.parents), dtype=np.int32)
        database.from_arrow(pa.table({"id": ids, "parent": tree.parents})).create("nodes")
        facts = pa.table({"node": ids[nodes], "label": tree.labeling.labels[nodes]})
        database.from_arrow(facts).create("shuffled")
        database.execute("CREATE TABLE sorted AS FROM shuffled ORDER BY label")
        for table in "shuffled", "sorted":
            for top in map(tree.nearest, DUCKDB_SHARES):
                queries = (
                    f"SELECT count(*) FROM {table} WHERE {tree.condition(top, 'duckdb')}",
                    _RECURSIVE.format(top=top, counted=f"{table} JOIN below ON node = below.id"),
                )
                ours, theirs = harness.race(
                    *(functools.partial(_scalar, database, query) for query in queries), rounds=3
                )
                work = f"{tree.descendants[top]:,} descendants, {table} rows"
                harness.require_same(work, ours.answer, theirs.answer)
                rows.append(
                    harness.comparison(work, ours.seconds, "recursive CTE and join", theirs.seconds)
                )
    caption = (
        f"DuckDB {duckdb.__version__}: counting the rows under one node, among {len(nodes):,} "
        f"rows that each name a random node of {setup.taxonomy.name}. Both queries read the "
        "same table, which is shuffled or sorted by label."
    )
    return Table(caption, harness.COMPARISON, rows)


def _postgres(setup: Setup, tree: _Hierarchy) -> Table:
    programs = postgres.programs()
    if programs is None:
        return Table("PostgreSQL was not measured: its server is not installed.", (), ())
    tops = [tree.nearest(share) for share in POSTGRES_SHARES]
    paths = tree.paths()
    # Each method: its columns, their values, its index, and its query for each subtree.
    count = "SELECT count(*) FROM nodes WHERE "
    methods: dict[str, tuple[str, list[list[Any]], str, list[str]]] = {
        "forebear": (
            "label integer" if tree.labeling.bits <= 31 else "label bigint",
            [tree.labeling.labels.tolist()],
            "btree (label)",
            [count + tree.condition(top, "postgres") for top in tops],
        ),
        "nested sets": (
            "lft integer, rgt integer",
            [tree.left.tolist(), tree.right.tolist()],
            "btree (lft)",
            [f"{count}lft > {tree.left[top]} AND lft < {tree.right[top]}" for top in tops],
        ),
        "ltree": (
            "path ltree",
            [paths],
            "gist (path)",
            [f"{count}path <@ '{paths[top]}' AND id <> {top}" for top in tops],
        ),
        "recursive CTE": (
            "parent integer",
            [tree.parents.tolist()],
            "btree (parent)",
            [_RECURSIVE.format(top=top, counted="below") for top in tops],
        ),
    }
    rows = []
    with postgres.server(programs, "shared_buffers=1GB", "wal_level=minimal",
                         "max_wal_senders=0", "jit=off") as database:  # fmt: skip
        database.execute("CREATE EXTENSION ltree")
        version = database.info.parameter_status("server_version") or ""
        for name, (declared, values, index, queries) in methods.items():
            database.execute(f"CREATE UNLOGGED TABLE nodes (id integer, {declared})")
            with database.cursor().copy("COPY nodes FROM STDIN") as copy:
                for row in zip(range(len(paths)), *values, strict=True):
                    copy.write_row(row)
            database.execute(f"CREATE INDEX by_place ON nodes USING {index}")
            database.execute("VACUUM ANALYZE nodes")
            timings = harness.race(
                *(functools.partial(_scalar, database, query) for query in queries), rounds=3
            )
            harness.require_same(name, [each.answer for each in timings], tree.descendants[tops])
            sizes = (
                _scalar(database, f"SELECT pg_relation_size('{relation}')")
                for relation in ("by_place", "nodes")
            )
            rows.append(
                [
                    name,
                    index,
                    *(harness.duration(each.seconds) for each in timings),
                    *(f"{harness.figure(size / 1e6)} MB" for size in sizes),
                ]
            )
            database.execute("DROP TABLE nodes")
    caption = (
        f"PostgreSQL {version.partition(' ')[0]}: counting a node's descendants in a table of "
        f"the {len(paths):,} nodes of {setup.taxonomy.name}, vacuumed and in memory."
    )
    counted = [f"{tree.descendants[top]:,} descendants" for top in tops]
    return Table(caption, ["Method", "Index", *counted, "Index size", "Table size"], rows)


def run(setup: Setup) -> list[Table]:
    tree = _Hierarchy(setup.taxonomy.parents)
    return [_duckdb(setup, tree), _postgres(setup, tree)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.databases", description=__doc__)
    parser.add_argument("--small", action="store_true", help="tiny sizes, to try it out")
    small = parser.parse_args().small
    corpus = os.environ.get("FOREBEAR_CORPUS")
    for table in run(Setup(Path(corpus) if corpus else None, small)):
        print(table.markdown(), end="\n\n")


if __name__ == "__main__":
    main()
