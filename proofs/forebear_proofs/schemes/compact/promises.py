"""What `compact` promises, stated apart from its code."""

from __future__ import annotations

from typing import Any

from forebear.schemes.compact import kernel
from forebear_fuzz.promises import Promises, lg


def _repack(layout: Any, label: int) -> int:
    code = label % (1 << layout.code_bits)
    if code < layout.first_leaf:
        code = kernel.code_for(layout.mantissa, kernel.span_of(layout.mantissa, code) + 1)
    return kernel.pack(layout, kernel.slot_of(layout, label), code)


def _interval(layout: Any, label: int) -> tuple[int, int]:
    _, high = kernel.descendant_range(layout, label)
    return kernel.slot_of(layout, label), kernel.slot_of(layout, high - 1)


PROMISES = Promises(
    scheme="compact",
    width="min(2L, L + 2⌈lg L⌉ + 3)",
    bound=lambda levels, depth_bits: min(2 * levels, levels + 2 * lg(levels) + 3),
    repack=_repack,
    interval=_interval,
)
