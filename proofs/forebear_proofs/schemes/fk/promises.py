"""What `fk` promises, stated apart from its code."""

from __future__ import annotations

from typing import Any

import numpy as np

from forebear import Labeling, Tree
from forebear.backends.jit import compiled
from forebear.codec import kernels_of
from forebear.schemes.fk import SCHEME, kernel, lpo, marker
from forebear.tree import topology
from forebear_fuzz.failure import Failure
from forebear_fuzz.promises import Promises, lg


def _repack(layout: Any, label: int) -> int:
    i, a, b = kernel.own_fields(layout, label)
    sup_i, _, _ = kernel.supervisor_fields(layout, label)
    _, _, sup_lo, sup_hi = kernel.unpack(layout, label)
    return kernel.pack(layout, i, a, b, sup_i, sup_lo >> sup_i, (sup_hi - sup_lo) >> sup_i)


def _decoding(layout: Any, u: int, v: int) -> str:
    u_lo, u_hi, sup_lo, sup_hi = kernel.unpack(layout, u)
    v_lo, v_hi = kernel.own_interval(layout, v)
    d1, d2 = kernel.d1(sup_lo, sup_hi, v_lo, v_hi), kernel.d2(u_lo, u_hi, sup_lo, sup_hi, v_lo)
    return (
        f"D1 {'holds' if d1 else 'fails'} and D2 {'holds' if d2 else 'fails'}, with "
        f"I(u) = [{u_lo}, {u_hi}], I(sup(u)) = [{sup_lo}, {sup_hi}] and I(v) = [{v_lo}, {v_hi}]"
    )


_LPO_FAULTS = {
    lpo.EMPTY_INTERVAL: "has an empty interval",
    lpo.LPO1: "breaks LPO1",
    lpo.LPO2: "breaks LPO2",
    lpo.NOT_DISTINCT: "shares its interval with an ancestor",
}


def certify(tree: Tree, labeling: Labeling) -> None:
    """The premises of Claim 2, on the intervals that the labels hold: so all n² answers."""
    shape = topology(tree)
    _, layout = kernels_of(labeling.codec)
    work = np.empty(len(tree), SCHEME.record)
    compiled(marker.decompose)(shape.parents, shape.order, work)
    labels: Any = labeling.labels.astype(np.int64, copy=False)
    lo, hi, sup_lo, sup_hi = kernel.unpack(layout, labels)
    scratch = np.empty(2 * len(tree), np.int64)
    fault, node = compiled(lpo.first_violation)(shape.parents, work, lo, hi, scratch)
    if fault != lpo.HOLDS:
        raise Failure(f"node {node} {_LPO_FAULTS[fault]}")
    supervisors = work["supervisor"]
    if (lost := (sup_lo != lo[supervisors]) | (sup_hi != hi[supervisors])).any():
        raise Failure(f"the label of node {lost.argmax()} does not hold its supervisor's interval")


PROMISES = Promises(
    scheme="fk",
    width="L + 6⌈lg L⌉ + 7",
    bound=lambda levels, depth_bits: levels + 6 * lg(levels) + 7,
    repack=_repack,
    interval=kernel.own_interval,
    decoding=_decoding,
    exact=True,
    max_levels=26,
    certify=certify,
)
