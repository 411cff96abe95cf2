"""The commands that list a node's kin from a SQLite label table, against a single `query`."""

from __future__ import annotations

import functools
import tempfile
from pathlib import Path

import numpy as np

import forebear
from benchmarks.support.harness import COMPARISON, Setup, Table, comparison, race, require_same
from forebear.arrays import Nodes


def run(setup: Setup) -> list[Table]:
    parents = setup.taxonomy.parents
    tree = forebear.Tree.from_parents(parents)
    chains = _chains(parents)
    depths = np.bincount(chains[1], minlength=len(parents))
    sizes = np.bincount(chains[0], minlength=len(parents))
    # The index is walked past earlier siblings, so the last of the largest family is a hard case.
    crowded = int(np.flatnonzero(parents == np.bincount(parents[parents >= 0]).argmax())[-1])
    cases = [
        ("ancestors", "the deepest node", int(depths.argmax())),
        ("ancestors", "a node of the largest family", crowded),
        *(
            ("descendants", "a node", int(np.abs(sizes - setup.size(size)).argmin()))
            for size in (1_000, 100_000)
        ),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "labels.sqlite"))
        forebear.write_labels(tree, forebear.label(tree), path)
        query, *timings = race(
            functools.partial(setup.command, "query", path, "0", "1"),
            *(functools.partial(setup.command, kin, path, str(node)) for kin, _, node in cases),
            rounds=1 if setup.small else 5,
        )
    rows = []
    for (kin, which, node), timing in zip(cases, timings, strict=True):
        found = timing.answer.split()
        own, other = chains[::-1] if kin == "ancestors" else chains
        require_same(kin, sorted(map(int, found)), np.sort(other[own == node]))
        work = f"`{kin}` of {which}: {len(found):,} rows"
        rows.append(comparison(work, timing.seconds, "`query`", query.seconds))
    caption = f"Whole commands on a SQLite table of {setup.taxonomy.name}, {len(tree):,} nodes:"
    return [Table(caption, COMPARISON, rows)]


def _chains(parents: Nodes) -> tuple[Nodes, Nodes]:
    """Every pair of an ancestor and a descendant, by following parents."""
    uppers, lowers = [], []
    above, below = parents, np.arange(len(parents), dtype=np.int32)
    while (has_more := above >= 0).any():
        above, below = above[has_more], below[has_more]
        uppers.append(above)
        lowers.append(below)
        above = parents[above]
    return np.concatenate(uppers), np.concatenate(lowers)
