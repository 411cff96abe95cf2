"""How many bits a label takes: on each real tree, and for every tree of a capacity."""

from __future__ import annotations

import csv
import functools
from pathlib import Path
from typing import NamedTuple

import forebear
from benchmarks.support import answers, shapes
from benchmarks.support.harness import NCBI_NODES, Setup, Table
from forebear import schemes
from forebear.backends.words import ceil_lg, levels_for
from forebear.labeling import choose_codec
from forebear.tree import stats, topology

# `shallow` needs a bound on the depth as well as a capacity.
SHALLOW_DEPTH = 15
_SMALL_FILE = 50_000


class Fitted(NamedTuple):
    name: str
    nodes: int
    depth: int
    levels: int
    bits: dict[str, int]


def capacity_bits(scheme: str, levels: int) -> int:
    depth = SHALLOW_DEPTH if schemes.get(scheme).uses_depth else None
    lone = forebear.Tree.from_parents([-1])
    return choose_codec(lone, scheme, capacity=1 << levels, max_depth=depth).bits


def record_bits(levels: int) -> int:
    """The bound of Dahlgaard, Knudsen and Rotbart."""
    return levels + 2 * ceil_lg(levels) + 3


@functools.cache
def fitted(setup: Setup) -> list[Fitted]:
    if setup.corpus is None:
        generators = shapes.taxonomy, shapes.path, shapes.star, shapes.random
        return [
            _fit(shape.__name__, forebear.Tree.from_parents(shape(setup.size(NCBI_NODES))))
            for shape in generators
        ]
    with (setup.corpus / "MANIFEST.tsv").open(encoding="utf-8", newline="") as manifest:
        files: list[Path] = [
            setup.corpus / row["file"] for row in csv.DictReader(manifest, delimiter="\t")
        ]
    files = [path for path in files if not setup.small or path.stat().st_size < _SMALL_FILE]
    return sorted((_fit(f.name, forebear.read(f)) for f in files), key=lambda tree: -tree.nodes)


def _fit(name: str, tree: forebear.Tree) -> Fitted:
    bits = {}
    for scheme in schemes.NAMES:
        labeling = forebear.label(tree, scheme)
        answers.check(f"{scheme} on {name}", tree.parents, labeling)
        bits[scheme] = labeling.bits
    levels = levels_for(len(topology(tree).parents))
    return Fitted(name, len(tree), stats(tree).max_depth, levels, bits)


def run(setup: Setup) -> list[Table]:
    names = [f"`{scheme}`" for scheme in schemes.NAMES]
    trees = [
        [tree.name, *(f"{n:,}" for n in (tree.nodes, tree.depth, tree.levels, *tree.bits.values()))]
        for tree in fitted(setup)
    ]
    capacities = [
        [f"{1 << levels:,}", str(levels), *(str(capacity_bits(s, levels)) for s in schemes.NAMES)]
        for levels in (8, 12, 16, 20, 24, 26)
    ]
    return [
        Table(
            "Bits a label, with the codec fitted to the tree:",
            ["Tree", "Nodes", "Depth", "L", *names],
            trees,
        ),
        Table(
            f"With a capacity, and for `shallow` a depth of at most {SHALLOW_DEPTH}:",
            ["Capacity", "L", *names],
            capacities,
        ),
    ]
