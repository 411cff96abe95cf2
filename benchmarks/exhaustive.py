"""Checking every tree of a size on one core, against networkx only listing trees."""

from __future__ import annotations

from functools import partial

import networkx as nx

from benchmarks.support.harness import COMPARISON, Setup, Table, comparison, race, require_same
from forebear import schemes
from forebear_proofs.checks.exhaustive import check_all
from forebear_proofs.checks.exhaustive.completeness import a000081


def run(setup: Setup) -> list[Table]:
    nodes = 9 if setup.small else 16
    [peer] = race(lambda: sum(1 for _ in nx.nonisomorphic_trees(nodes)), rounds=3)
    require_same("networkx's trees", peer.answer, nx.number_of_nonisomorphic_trees(nodes))
    timings = race(*(partial(check_all, scheme, nodes) for scheme in schemes.NAMES), rounds=3)
    rows = []
    for scheme, ours in zip(schemes.NAMES, timings, strict=True):
        found = ours.answer.status, ours.answer.cases
        require_same(f"the exhaustive check of {scheme}", found, ("checked", a000081(nodes)))
        rows.append(
            comparison(
                f"`{scheme}`",
                ours.seconds / ours.answer.cases,
                "networkx's `nonisomorphic_trees`",
                peer.seconds / peer.answer,
            )
        )
    caption = (
        f"Time a tree, on one core. forebear labels and checks the {a000081(nodes):,} rooted trees "
        f"of {nodes} nodes; networkx lists the {peer.answer:,} unrooted ones:"
    )
    return [Table(caption, COMPARISON, rows)]
