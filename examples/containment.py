"""The theorem of docs/containment.md, just as that page proves it: L + 2⌈lg L⌉ + 3 bits.

forebear verify --scheme examples/containment.py:Containment --profile quick
"""

from typing import Any

from forebear_proofs import WalkScheme, by_cases, select


def lg(L: int) -> int:
    """The page's m. Its M is 2**m."""
    return (L - 1).bit_length()


def grains(L: int) -> range:
    """The values of lg g."""
    return range(L + 3 - lg(L))


def least(L: int, is_enough: Any) -> Any:
    """The lg of the least grain that is enough."""
    found = grains(L)[-1]
    for k in reversed(grains(L)):
        found = select(is_enough(2**k), k, found)
    return found


def grain_for(L: int, need: Any) -> Any:
    """The least lg g with need + g - 1 <= M(2g - 1)."""
    M = 1 << lg(L)
    return least(L, lambda g: need + g - 1 <= M * (2 * g - 1))


def rounded(L: int, slot: Any, need: Any) -> Any:
    """Up to a multiple of the grain for that need."""
    return by_cases(grain_for(L, need), grains(L), lambda k: (slot - 1 >> k) + 1 << k)


def first_end(L: int, start: Any, k: int) -> Any:
    """Of the M ends of grain 2**k that an interval can have, the first, in units of that grain."""
    return (start + (2**k - 1 << lg(L)) >> k) + 1


def end_of(L: int, u: Any) -> Any:
    return by_cases(u.grain, grains(L), lambda k: first_end(L, u.start, k) + u.which << k)


def most_need(L: int, size: Any, level: Any) -> Any:
    """Step 5: `size` times ρ to the power `level`, in units of 1 / 2**16."""
    M, factors = 1 << lg(L), [2**16]
    for _ in range(L + 1):
        factors.append(-(-factors[-1] * (2 * M + 1) // (2 * M - 1)))
    return by_cases(level, range(L + 2), lambda k: size * factors[k])


class Containment(WalkScheme):
    """An ancestor's interval strictly contains a descendant's."""

    # Of the latest subtree: s + N, its root's end t, and the slot at which a sibling may start.
    state = ("used", "end", "free")
    fields = ("start", "grain", "which")
    smallest_first = True  # the heavy child goes last

    def widths(self, L: int) -> Any:
        return L + 2, lg(L) + 1, lg(L)

    def enter(self, L: int, s: Any) -> Any:
        return s.free + 1, s.free + 1, s.free + 1

    def leave(self, L: int, before: Any, s: Any) -> Any:
        start, need = before.free, s.used - before.free

        def with_grain(k: int) -> Any:
            units = (s.used - 1 >> k) + 1
            end = units << k
            # Step 1: the grain of the length divides that of the need.
            j = least(L, lambda g: end - start <= 2 * g - 1 << lg(L))
            finer = range(max(k - 1, 0), k + 1)
            code = by_cases(j, finer, lambda j: (j, (units << k - j) - first_end(L, start, j)))
            return (s.used, end, s.used + 2**k - 1), (start, *code)

        return by_cases(grain_for(L, need), grains(L), with_grain)

    def decode(self, L: int, u: Any, v: Any) -> Any:
        inside = (u.start <= v.start) & (end_of(L, v) <= end_of(L, u))
        return inside & ((u.start < v.start) | (end_of(L, v) < end_of(L, u)))

    def after_subtree(self, L: int, before: Any, after: Any, size: Any) -> Any:
        need, taken = after.used - before.free, after.free - before.free
        return (
            (need << 16 <= most_need(L, size, size.bit_length() - 1))
            & (taken << 16 <= most_need(L, size, size.bit_length()))
            & (after.end <= rounded(L, after.used, need))
        )

    def after_children(self, L: int, before: Any, after: Any, size: Any, largest: Any) -> Any:
        need, taken = after.used - before.free, after.free - before.free
        return (
            (need << 16 <= most_need(L, size, (size >> 1).bit_length()))
            & (taken << 16 <= most_need(L, size, largest.bit_length()))
            & (after.end <= rounded(L, after.used, need))
        )
