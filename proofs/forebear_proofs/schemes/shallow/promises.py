"""What `shallow` promises, stated apart from its code."""

from __future__ import annotations

from typing import Any

from forebear.schemes.shallow import kernel
from forebear_fuzz.promises import Promises


def _repack(layout: Any, label: int) -> int:
    lo, hi = kernel.unpack(layout, label)
    i = ((hi - lo) // (label % (1 << layout.length_bits) + 1)).bit_length() - 1
    return int(kernel.pack(layout, i, lo >> i, (hi - lo) >> i))


def _interval(layout: Any, label: int) -> tuple[int, int]:
    lo, hi = kernel.unpack(layout, label)
    return lo, hi - 1


PROMISES = Promises(
    scheme="shallow",
    width="L + ⌈lg(d + 1)⌉ + 5",
    bound=lambda levels, depth_bits: levels + depth_bits + 5,
    repack=_repack,
    interval=_interval,
)
