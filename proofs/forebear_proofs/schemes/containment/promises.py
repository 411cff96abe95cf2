"""What `containment` promises, stated apart from its code."""

from __future__ import annotations

from typing import Any

import numpy as np

from forebear import Labeling, Tree
from forebear.codec import kernels_of
from forebear.schemes.compact.kernel import pack, slot_of
from forebear.schemes.containment import kernel
from forebear_fuzz.failure import Failure
from forebear_fuzz.promises import Promises, lg


def _repack(layout: Any, label: int) -> int:
    slot, code = slot_of(layout, label), label % (1 << layout.code_bits)
    if code < layout.first_leaf:
        code = kernel.code_for(layout.mantissa, kernel.end_slot(layout, label) - slot)
    return pack(layout, slot, code)


def _interval(layout: Any, label: int) -> tuple[int, int]:
    return label, kernel.descendant_range(layout, label)[1] - 1


class _Words(np.ndarray[Any, Any]):
    """All the labels as one word of a kernel."""

    def select(self, if_true: Any, if_false: Any) -> Any:
        return np.where(self, if_true, if_false).view(_Words)


def _intervals_nest(tree: Tree, labeling: Labeling) -> None:
    """Right answers alone would allow a child to overhang its parent."""
    labels: Any = labeling.labels.astype(np.int64).view(_Words)
    _, highs = kernel.descendant_range(kernels_of(labeling.codec)[1], labels)
    if (overhangs := (tree.parents >= 0) & (highs > highs[tree.parents])).any():
        node = int(overhangs.argmax())
        parent = tree.parents[node]
        raise Failure(f"the interval of node {node} overhangs that of its parent, {parent}")


PROMISES = Promises(
    scheme="containment",
    width="L + 2⌈lg L⌉ + 3",
    bound=lambda levels, depth_bits: levels + 2 * lg(levels) + 3,
    repack=_repack,
    interval=_interval,
    certify=_intervals_nest,
)
