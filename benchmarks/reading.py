"""From Newick to labels, and from CSV to a tree, against peers that only read the file."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import treeswift

import forebear
from benchmarks.support import answers, shapes
from benchmarks.support.harness import (
    COMPARISON,
    SARS_FILE,
    Setup,
    Table,
    comparison,
    race,
    require_same,
)


def run(setup: Setup) -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        name, path = "the SARS-CoV-2 phylogeny", setup.file(SARS_FILE)
        if path is None or setup.small:
            name, path = "a generated phylogeny", Path(folder, "generated.nwk")
            path.write_text(_newick(setup.size(360_000)))
        return [_measure(name, path), _csv(setup.size(1_000_000), Path(folder, "tree.csv"))]


def _csv(count: int, path: Path) -> Table:
    names = [f"node {node}" for node in range(count)]
    columns = {"id": range(count), "parent": shapes.taxonomy(count), "name": names}
    pd.DataFrame(columns).to_csv(path, index=False)
    contestants: list[Callable[[], Any]] = [lambda: forebear.read(path), lambda: pd.read_csv(path)]
    ours, peer = race(*contestants, rounds=3)
    require_same("the parents that pandas read", ours.answer.parents, peer.answer["parent"])
    row = comparison("`read`", ours.seconds, "pandas' `read_csv`", peer.seconds)
    return Table(f"A CSV file of {count:,} rows and three columns:", COMPARISON, [row])


def _newick(tips: int) -> str:
    clades = [f"tip{number}:0.1" for number in range(tips)]
    while len(clades) > 1:
        clades = [f"({','.join(clades[at : at + 2])}):0.1" for at in range(0, len(clades), 2)]
    return f"{clades[0]};\n"


def _measure(name: str, path: Path) -> Table:
    def read_and_label() -> tuple[forebear.Tree, forebear.Labeling]:
        tree = forebear.read(path)
        return tree, forebear.label(tree)

    contestants: list[Callable[[], Any]] = [
        read_and_label,
        lambda: treeswift.read_tree_newick(str(path)),
    ]
    ours, peer = race(*contestants, rounds=2)
    tree, labeling = ours.answer
    parents: list[int] = []
    names, stack = [], [(peer.answer.root, -1)]
    while stack:
        node, parent = stack.pop()
        stack += [(child, len(parents)) for child in reversed(node.children)]
        parents.append(parent)
        names.append(node.label or "")
    require_same("the parents that TreeSwift read", tree.parents, parents)
    require_same("the names that TreeSwift read", tree.names, np.array(names, object))
    answers.check(name, tree.parents, labeling)
    row = comparison(
        "`read` and `label`", ours.seconds, "TreeSwift's `read_tree_newick`", peer.seconds
    )
    return Table(f"The Newick file of {name}, {len(tree):,} nodes:", COMPARISON, [row])
