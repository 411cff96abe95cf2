"""What `compact:bits:w:m` stands for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from forebear.schemes.base import require_between

# Within these limits no label below 2^bits can overflow the decoder.
MAX_SLOT_BITS = 33
MAX_CODE_BITS = 14
MAX_EXPONENT_BITS = 5


class CompactLayout(NamedTuple):
    """A label is a slot, then a code of w bits. Codes from `first_leaf` up mark leaves."""

    bits: int
    code_bits: int  # w
    mantissa: int  # m
    leaf_bits: int  # a slot holds 2^leaf_bits leaves
    first_leaf: int
    slots: int


def layout(bits: int, code_bits: int, mantissa: int) -> CompactLayout:
    require_between("w", code_bits, 1, MAX_CODE_BITS)
    require_between("m", mantissa, max(0, code_bits - MAX_EXPONENT_BITS), code_bits)
    require_between("bits", bits, code_bits, code_bits + MAX_SLOT_BITS)
    slot_bits = bits - code_bits
    # Leaves take the largest power of two among the codes that no span needs; at least one.
    span_codes = (max(0, slot_bits - mantissa) << mantissa) + (1 << min(mantissa, slot_bits))
    leaf_bits = max(1, (1 << code_bits) - span_codes).bit_length() - 1
    first_leaf = (1 << code_bits) - (1 << leaf_bits)
    return CompactLayout(bits, code_bits, mantissa, leaf_bits, first_leaf, 1 << slot_bits)


def all_layouts(most_bits: int = MAX_CODE_BITS + MAX_SLOT_BITS) -> Iterator[CompactLayout]:
    """Shortest first."""
    for bits in range(1, most_bits + 1):
        for code_bits in range(max(1, bits - MAX_SLOT_BITS), min(bits, MAX_CODE_BITS) + 1):
            for mantissa in range(code_bits, max(0, code_bits - MAX_EXPONENT_BITS) - 1, -1):
                yield layout(bits, code_bits, mantissa)
