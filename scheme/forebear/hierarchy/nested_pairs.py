"""Audit nested sets on every pair, under both of the tests that applications run on one."""

import logging
from collections.abc import Callable

import numpy as np

from forebear.arrays import Words
from forebear.comparing.dominance import Geometry
from forebear.comparing.findings import Findings, Mask, Rows, bad_rows, earlier_holders, wrong_pairs
from forebear.tree import Tree, topology


def audit_nested_sets(
    tree: Tree,
    left: Words,
    right: Words,
    tree_ids: Words,
    present: Mask,
    ident: Callable[[int], str],
    limit: int,
) -> Findings:
    """Judge the rows that are `present`. `tree_ids` numbers the trees from 0, without gaps."""
    leaves = present.copy()
    leaves[tree.parents[tree.parents >= 0]] = False
    # 1 where right is the last descendant's left, so that a leaf has left == right; else 0.
    closed = int(2 * np.count_nonzero((left == right) & leaves) > np.count_nonzero(leaves))
    if closed:
        logging.getLogger("forebear").info(
            "most leaves have left = right, so right is read as the last descendant's left"
        )
    usable = present & (left <= right if closed else left < right)
    low, high = _on_one_line(left, right, tree_ids)

    # Rows' ends alternate in `ends`. Closed sets share right ends by design.
    ends = np.column_stack([low, high]).ravel()
    distinct = np.column_stack([usable, usable & (not closed)]).ravel()
    twins = earlier_holders(ends, distinct).reshape(-1, 2)

    def shared(row: int) -> str:
        side = int(twins[row, 0] < 0)
        end = f"right {right[row]}" if side else f"left {left[row]}"
        return f"{end} is also used by {ident(twins[row, side] // 2)}"

    bad = [
        bad_rows(present & ~usable, lambda row: f"left is {left[row]}, but right is {right[row]}"),
        bad_rows(twins.max(axis=1) >= 0, shared),
    ]

    def judge(y: Words, stored: Words) -> Findings:
        def answers(u: int, v: Rows) -> Mask:
            within = stored[v] <= right[u] if closed else stored[v] < right[u]
            inside: Mask = (tree_ids[v] == tree_ids[u]) & (left[u] < left[v]) & within
            return inside

        geometry = Geometry(low, y, low + 1, high - 1 + closed, high + 1)
        return Findings(bad, *wrong_pairs(topology(tree), geometry, usable, answers, limit))

    # "v's left is between u's ends" misses a child that overhangs its parent, and "both of
    # v's ends are" misses siblings that overlap.
    findings = judge(low, left)
    if not findings.misjudging:
        findings = judge(high, right)
    gaps = np.count_nonzero(right - left != high - low)
    if findings.ok and gaps and not closed:
        logging.getLogger("forebear").info(
            "the numbering has gaps: ancestry is unharmed, but (right - left - 1) / 2 is not "
            "the number of descendants for %s of the nodes",
            f"{gaps:,}",
        )
    return findings


def _on_one_line(left: Words, right: Words, tree_ids: Words) -> tuple[Words, Words]:
    """Renumber the ends densely, in their order, with one tree after another."""
    _, ranks = np.unique(np.stack([left, right]), return_inverse=True)
    ranks = ranks.reshape(2, -1)
    if tree_ids.any():
        _, ranks = np.unique(tree_ids * ranks.size + ranks, return_inverse=True)
    low, high = ranks.reshape(2, -1).astype(np.int64, copy=False)
    return low, high
