"""Dahlgaard, Knudsen and Rotbart's scheme (arXiv:1407.5011), in lg n + 2 lg lg n + O(1) bits.

forebear verify --scheme examples/dahlgaard.py:Dahlgaard --profile quick
"""

from typing import Any

from forebear_proofs import WalkScheme, by_cases, select


def slots(L: int, size: Any, level: Any) -> Any:
    """`size` times (1 + 1/L) to the power `level`, in units of 1 / 2**10."""
    return by_cases(level, range(L + 2), lambda k: size * ((L + 1) ** k * 2**10 // L**k))


class Dahlgaard(WalkScheme):
    """A label is an interval whose length is rounded up to a floating-point number."""

    state = ("used", "free")  # just past the last start, and just past the furthest interval
    fields = ("start", "exponent", "mantissa")
    smallest_first = True  # so the rounding of the largest child costs its parent nothing

    def widths(self, L: int) -> Any:
        return L + 2, (L + 1).bit_length(), L.bit_length() + 1

    def enter(self, L: int, s: Any) -> Any:
        return s.free + 1, s.free + 1

    def leave(self, L: int, before: Any, s: Any) -> Any:
        below = s.used - before.free - 1
        exponent = (below >> self.widths(L)[2]).bit_length()
        mantissa, length = by_cases(
            exponent, range(L + 2), lambda k: (below >> k, (below >> k) + 1 << k)
        )
        end = before.free + length
        return (s.used, select(end > s.free, end, s.free)), (before.free, exponent, mantissa)

    def decode(self, L: int, u: Any, v: Any) -> Any:
        end = u.start + by_cases(u.exponent, range(L + 2), lambda k: u.mantissa + 1 << k)
        return (u.start < v.start) & (v.start < end)

    def after_subtree(self, L: int, before: Any, after: Any, size: Any) -> Any:
        used = after.used - before.free << 10 <= slots(L, size, size.bit_length() - 1)
        return used & (after.free - before.free << 10 <= slots(L, size, size.bit_length()))

    def after_children(self, L: int, before: Any, after: Any, size: Any, largest: Any) -> Any:
        used = after.used - before.free << 10 <= slots(L, size, (size >> 1).bit_length())
        return used & (after.free - before.free << 10 <= slots(L, size, largest.bit_length()))
