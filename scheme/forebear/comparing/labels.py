"""Audit the labels of any scheme."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from forebear.arrays import Words
from forebear.backends.jit import compiled
from forebear.codec import Codec, kernels_of
from forebear.comparing.dominance import Geometry
from forebear.comparing.findings import Findings, Mask, bad_rows, earlier_holders, wrong_pairs
from forebear.schemes.base import Layout, Scheme
from forebear.tree import Tree, topology


def audit_labels(
    tree: Tree, codec: Codec, labels: Words, present: Mask, ident: Callable[[int], str], limit: int
) -> Findings:
    """Judge the rows that are `present`. `ident` names a row's node."""
    scheme, layout = kernels_of(codec)
    in_range = present & (labels >> codec.bits == 0)
    usable = in_range.copy()
    planes = np.zeros((len(Geometry._fields), len(labels)), np.int64)
    _projection(scheme)(layout, labels, usable, planes)
    twins = earlier_holders(labels, usable)
    bad = [
        bad_rows(
            present & ~in_range,
            lambda row: f"label {labels[row]} is outside {codec}'s 0 to 2**{codec.bits} - 1",
        ),
        bad_rows(in_range & ~usable, lambda row: f"{labels[row]} is not a label of {codec}"),
        bad_rows(twins >= 0, lambda row: f"label {labels[row]} is also on {ident(twins[row])}"),
    ]
    count, pairs = wrong_pairs(
        topology(tree),
        Geometry(*planes),
        usable,
        lambda u, others: codec.is_ancestor(labels[u : u + 1], labels[others]),
        limit,
    )
    return Findings(bad, count, pairs)


@functools.cache
def _projection(scheme: Scheme[Any]) -> Callable[[Layout, Words, Mask, Words], None]:
    well_formed, point, region = scheme.well_formed, scheme.point, scheme.region

    def project(layout: Layout, labels: Words, usable: Mask, planes: Words) -> None:
        for row in range(len(labels)):
            usable[row] = usable[row] and well_formed(layout, labels[row])
            if usable[row]:
                planes[0, row], planes[1, row] = point(layout, labels[row])
                planes[2, row], planes[3, row], planes[4, row] = region(layout, labels[row])

    return compiled(project)
