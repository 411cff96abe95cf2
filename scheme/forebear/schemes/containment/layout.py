"""What `containment:bits:w:m` stands for. A label has the same two fields as one of `compact`."""

from __future__ import annotations

from collections.abc import Iterator

from forebear.schemes.base import MAX_BITS, require_between
from forebear.schemes.compact.kernel import span_of
from forebear.schemes.compact.layout import MAX_SLOT_BITS, CompactLayout
from forebear.schemes.containment.kernel import code_for

MAX_MANTISSA = 6
MAX_EXPONENT_BITS = 6


def _code_widths(mantissa: int) -> range:
    """A fine mantissa with few exponents would serve only trees that hardly round."""
    return range(mantissa + max(1, mantissa - 1), mantissa + MAX_EXPONENT_BITS + 1)


def layout(bits: int, code_bits: int, mantissa: int) -> CompactLayout:
    """`slots` is how many the marker may use. An update uses all that the label has bits for."""
    require_between("m", mantissa, 0, MAX_MANTISSA)
    require_between("w", code_bits, _code_widths(mantissa)[0], _code_widths(mantissa)[-1])
    require_between("bits", bits, code_bits, MAX_BITS)
    starts, codes = 1 << (bits - code_bits), 1 << code_bits
    # Leaves take the largest power of two among the codes that no length needs; at least one.
    length_codes = code_for(mantissa, starts) + 1
    leaf_bits = max(1, codes - length_codes).bit_length() - 1
    first_leaf = min(length_codes, codes - (1 << leaf_bits))
    slots = min(starts, span_of(mantissa, first_leaf), 1 << MAX_SLOT_BITS)
    return CompactLayout(bits, code_bits, mantissa, leaf_bits, first_leaf, slots)


def all_layouts(most_bits: int = MAX_BITS) -> Iterator[CompactLayout]:
    """Shortest first."""
    for bits in range(1, most_bits + 1):
        for code_bits in range(1, min(bits, MAX_MANTISSA + MAX_EXPONENT_BITS) + 1):
            for mantissa in range(MAX_MANTISSA, -1, -1):
                if code_bits in _code_widths(mantissa):
                    yield layout(bits, code_bits, mantissa)
