"""What `interval` promises, stated apart from its code."""

from __future__ import annotations

from typing import Any

from forebear.schemes.interval import kernel
from forebear_fuzz.promises import Promises


def _repack(layout: Any, label: int) -> int:
    low, high = kernel.descendant_range(layout, label)
    return int(kernel.pack(layout, (low >> layout.levels) - 1, (high >> layout.levels) - 1))


PROMISES = Promises(
    scheme="interval",
    width="2L",
    bound=lambda levels, depth_bits: 2 * levels,
    repack=_repack,
    interval=lambda layout, label: divmod(label, 2**layout.levels),
    exact=True,
)
