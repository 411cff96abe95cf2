"""A tree's own questions, by id: common ancestors of many pairs, and every subtree's total."""

from __future__ import annotations

from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

import forebear
from benchmarks.queries import tskit_tree
from benchmarks.support import answers
from benchmarks.support.harness import (
    COMPARISON,
    NCBI_FILE,
    Setup,
    Table,
    comparison,
    race,
    require_same,
)
from forebear.arrays import Words

_RECURSIVE = """
WITH RECURSIVE pairs(top, amount) AS (
    SELECT id, amount FROM nodes
    UNION ALL
    SELECT parent, sum(pairs.amount)::BIGINT FROM pairs JOIN nodes ON id = top
    WHERE parent IS NOT NULL GROUP BY parent
)
SELECT top, sum(amount)::BIGINT AS total FROM pairs GROUP BY top
"""


def run(setup: Setup) -> list[Table]:
    path = None if setup.small else setup.file(NCBI_FILE)
    tree = forebear.read(path) if path else forebear.Tree.from_parents(setup.taxonomy.parents)
    ids = tree.ids.astype(np.int64)
    rows = [*_common_ancestors(tree, ids, setup.size(1_000_000)), _totals(tree, ids)]
    return [Table(f"On {setup.taxonomy.name}, {len(tree):,} nodes:", COMPARISON, rows)]


def _common_ancestors(tree: forebear.Tree, ids: Words, count: int) -> list[list[str]]:
    left, _ = answers.nested_sets(tree.parents, answers.preorder_of(tree.parents))
    peer = tskit_tree(tree.parents, left)
    u, v = np.random.default_rng(0).integers(len(tree), size=(2, count))
    a, b, first, second = ids[u], ids[v], u.tolist(), v.tolist()
    few_a, few_b = a[: count // 100].tolist(), b[: count // 100].tolist()
    ours, singly, theirs = race(
        lambda: tree.lowest_common_ancestor(a, b),
        lambda: list(map(tree.lowest_common_ancestor, few_a, few_b)),
        lambda: list(map(peer.mrca, first, second)),
        rounds=3,
    )
    require_same("common ancestors", ours.answer, ids[theirs.answer])
    require_same("common ancestors, singly", singly.answer, ours.answer[: len(few_a)])
    name, each = "tskit's `mrca`", theirs.seconds / count
    work = f"`lowest_common_ancestor`, a pair among {count:,} at random"
    return [
        comparison(work, ours.seconds / count, name, each),
        comparison("`lowest_common_ancestor`, one pair", singly.seconds / len(few_a), name, each),
    ]


def _totals(tree: forebear.Tree, ids: Words) -> list[str]:
    amounts = ids % 97
    parents = pa.array(ids[tree.parents], mask=tree.parents < 0)
    with duckdb.connect() as duck:
        duck.from_arrow(pa.table({"id": ids, "parent": parents, "amount": amounts})).create("nodes")

        def recursive() -> Any:
            return duck.execute(_RECURSIVE).fetchnumpy()

        ours, theirs = race(lambda: tree.subtree_sums(amounts), recursive, rounds=3)
    found = theirs.answer
    require_same("totals", ours.answer[np.argsort(ids)], found["total"][np.argsort(found["top"])])
    peer = "DuckDB's recursive CTE, summing at each level"
    return comparison("`subtree_sums`", ours.seconds, peer, theirs.seconds)
