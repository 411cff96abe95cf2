"""Where each field of an `fk` label lies (Section 4.1.3 of the paper)."""

from __future__ import annotations

from typing import NamedTuple

from forebear.backends.words import ceil_lg
from forebear.schemes.base import require_between


class FkLayout(NamedTuple):
    """From the least significant bit: i − 1, a − 1, b − 1, i′ − 1, b′ − 1, t."""

    bits: int
    levels: int  # L, the paper's log n
    universe: int  # 4 n log n, the last point of any interval
    i_bits: int
    a_bits: int
    b_bits: int
    t_bits: int
    a_at: int
    b_at: int
    sup_i_at: int
    sup_b_at: int
    t_at: int


def layout(levels: int) -> FkLayout:
    require_between("L", levels, 1, 64)
    g = ceil_lg(levels)
    i_bits = g
    a_bits = levels + g + 1
    b_bits = g + 2
    t_bits = g + 2
    a_at = i_bits
    b_at = a_at + a_bits
    sup_i_at = b_at + b_bits
    sup_b_at = sup_i_at + i_bits
    t_at = sup_b_at + b_bits
    universe = (4 * levels) << levels
    return FkLayout(
        t_at + t_bits, levels, universe,
        i_bits, a_bits, b_bits, t_bits,
        a_at, b_at, sup_i_at, sup_b_at, t_at,
    )  # fmt: skip
