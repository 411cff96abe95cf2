"""From a Newick file to labels, against TreeSwift only reading it."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import treeswift

import forebear
from benchmarks.support import answers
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
    if (path := setup.file(SARS_FILE)) and not setup.small:
        return [_measure("the SARS-CoV-2 phylogeny", path)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "generated.nwk")
        path.write_text(_newick(setup.size(360_000)))
        return [_measure("a generated phylogeny", path)]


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
