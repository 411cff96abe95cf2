"""How many labels an update changes, against what paths and nested sets would; and its time."""

from __future__ import annotations

import itertools
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet

import forebear
from benchmarks.support import answers, shapes
from benchmarks.support.harness import (
    COMPARISON,
    NCBI_FILE,
    NCBI_NODES,
    Setup,
    Table,
    WrongAnswerError,
    comparison,
    figure,
    race,
)
from forebear.arrays import Nodes
from forebear.updating.matching import Tally, old_numbers

_WEAR_NODES, _WEAR_UPDATES = 10_000, 2_000
# (a random node, the nodes so far, the nodes at the start) -> the new node's parent.
_WEAR: dict[str, Callable[[int, int, int], int]] = {
    "anywhere": lambda anywhere, count, start: anywhere,
    "always under one parent": lambda anywhere, count, start: start - 1,
    "always under the newest node": lambda anywhere, count, start: count - 1,
}


def _releases(setup: Setup, folder: Path) -> dict[str, Path]:
    """NCBI's, from `releases/` beside the corpus; or else generated ones."""
    newest = setup.file(NCBI_FILE)
    if newest and not setup.small:
        older = sorted(newest.resolve().parents[1].glob("releases/ncbi-taxonomy-*.parquet"))
        if older:
            files = sorted([*older, newest], key=lambda path: path.name)
            return {path.stem.removeprefix("ncbi-taxonomy-"): path for path in files}
    found = {}
    for number, table in enumerate(_generated(setup.size(NCBI_NODES)), 1):
        found[f"generated {number}"] = folder / f"{number}.parquet"
        parquet.write_table(table, folder / f"{number}.parquet")
    return found


def _generated(count: int) -> Iterator[pa.Table]:
    """Each version adds 1% of leaves, and moves 0.1% of the nodes up to their grandparents."""
    parents, random = shapes.taxonomy(count).astype(np.int64), np.random.default_rng(0)
    for _ in range(3):
        ids = np.arange(len(parents))
        yield pa.table({"id": ids, "parent": pa.array(parents, mask=parents < 0)})
        moved = random.choice(
            np.flatnonzero((parents >= 0) & (parents[parents] >= 0)), count // 1000
        )
        parents = np.append(parents, random.choice(ids, count // 100))
        parents[moved] = parents[parents[moved]]


def _lineages(tree: forebear.Tree, keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The sum of each node's ancestors' random keys: equal just where the ancestors are."""
    sums, above = np.append(keys, np.uint64(0)), np.append(tree.parents, -1)
    while (above >= 0).any():
        sums, above = sums + sums[above], above[above]
    return sums[:-1] - keys


def _peers_change(old: forebear.Tree, new: forebear.Tree, numbers: Nodes) -> list[int]:
    """Among the survivors: those whose surviving ancestors, path, or nested-set numbers differ."""
    both = numbers >= 0
    keys = np.random.default_rng(0).integers(0, 2**64, len(old) + len(new), np.uint64)
    old_keys, new_keys = keys[: len(old)], np.where(both, keys[numbers], keys[len(old) :])
    survives = np.zeros(len(old), np.bool_)
    survives[numbers[both]] = True
    pairs = [
        (_lineages(old, old_keys * survives), _lineages(new, new_keys * both)),
        (_lineages(old, old_keys), _lineages(new, new_keys)),
        (_nested_sets(old), _nested_sets(new)),
    ]
    return [int(np.count_nonzero(both & (before[numbers] != after))) for before, after in pairs]


def _nested_sets(tree: forebear.Tree) -> NDArray[np.uint64]:
    """Both numbers of each node, in fields that do not depend on the size of the tree."""
    return forebear.label(tree, "interval", capacity=2**31).labels.astype(np.uint64)


def _steps(releases: dict[str, Path]) -> Table:
    rows = []
    trees = ((name, forebear.read(path)) for name, path in releases.items())
    labeling = None
    for (earlier, old), (later, new) in itertools.pairwise(trees):
        before = labeling or forebear.label(old, editable=True)
        labeling = forebear.update(old, before, new)
        answers.check(f"the update to {later}", new.parents, labeling)
        numbers = old_numbers(old, new)
        tally = Tally.of(before.labels, labeling.labels, numbers)
        ancestors, paths, nested_sets = _peers_change(old, new, numbers)
        counts = len(new), tally.added, tally.removed, tally.changed, ancestors, paths, nested_sets
        rows.append([f"{earlier} → {later}", *(f"{count:,}" for count in counts)])
    changes = ["forebear", "Surviving ancestors changed", "Paths (`ltree`)", "Nested sets"]
    return Table(
        "Nodes in both releases whose label changes, with each update built on the last:",
        ["Step", "Nodes", "Added", "Removed", *changes],
        rows,
    )


def _forebear(*arguments: object) -> None:
    command = [sys.executable, "-m", "forebear", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise WrongAnswerError(done.stderr)


def _update_a_copy(first: Path, table: Path, new: Path) -> None:
    shutil.copy(first, table)
    _forebear("update", table, new)


def _times(releases: dict[str, Path], folder: Path, *, small: bool) -> Table:
    *_, (earlier, old), (later, new) = releases.items()
    rows = []
    for suffix in [".parquet"] if small else [".parquet", ".csv", ".sqlite"]:
        first, table = folder / f"first{suffix}", folder / f"labels{suffix}"
        _forebear("label", old, "--editable", "-o", first)
        ours, theirs = race(
            partial(_update_a_copy, first, table, new),
            partial(_forebear, "label", new, "-o", folder / f"afresh{suffix}"),
            rounds=1 if small else 3,
        )
        work = f"`forebear update`, in place, a {suffix} table"
        rows.append(comparison(work, ours.seconds, "`forebear label`", theirs.seconds))
    return Table(f"From file to file, {earlier} → {later}, each as a command:", COMPARISON, rows)


def _wear(setup: Setup) -> Table:
    start, updates = setup.size(_WEAR_NODES), setup.size(_WEAR_UPDATES)
    rows = []
    for name, choose in _WEAR.items():
        random, tree = np.random.default_rng(0), forebear.Tree.from_parents(shapes.random(start))
        labeling, changed = forebear.label(tree, editable=True), []
        for count in range(start, start + updates):
            parent = choose(int(random.integers(count)), count, start)
            grown = forebear.Tree.from_parents(np.append(tree.parents, parent))
            newer = forebear.update(tree, labeling, grown)
            changed.append(np.count_nonzero(newer.labels[:count] != labeling.labels))
            tree, labeling = grown, newer
        answers.check(f"adding {name}", tree.parents, labeling)
        rows.append([name, figure(float(np.mean(changed))), f"{max(changed):,}"])
    return Table(
        f"Wear: old labels changed by each of {updates:,} updates that add one node, "
        f"from a random tree of {start:,}:",
        ["The node is added", "On average", "At most"],
        rows,
    )


def run(setup: Setup) -> list[Table]:
    with tempfile.TemporaryDirectory() as name:
        releases = _releases(setup, Path(name))
        return [_steps(releases), _times(releases, Path(name), small=setup.small), _wear(setup)]
