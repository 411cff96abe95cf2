"""What a scheme's arithmetic may use, so that one source runs on every back end.

A kernel is a pure, branch-free function over `Word`s. Python ints are words. So are numba's
machine integers, z3 terms (`forebear_proofs.kernel.terms`) and expression nodes (`expression`).
Conditions combine with `&` and `|`; there is no `~`, which on a Python bool is not "not".
"""

from __future__ import annotations

from typing import Any, Protocol, Self, SupportsInt, TypeAlias, TypeVar

# A condition is whatever a back end's comparisons return: bool, a z3 formula, an SQL node.
Truth: TypeAlias = Any


class Word(Protocol):
    def __add__(self, other: Self | int, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __sub__(self, other: Self | int, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...
    def __lshift__(self, other: Self | int, /) -> Self: ...
    def __rlshift__(self, other: int, /) -> Self: ...
    def __rshift__(self, other: Self | int, /) -> Self: ...
    def __rrshift__(self, other: int, /) -> Self: ...
    def __and__(self, other: Self | int, /) -> Self: ...
    def __or__(self, other: Self | int, /) -> Self: ...
    def __lt__(self, other: Self | int, /) -> Truth: ...
    def __le__(self, other: Self | int, /) -> Truth: ...
    def __gt__(self, other: Self | int, /) -> Truth: ...
    def __ge__(self, other: Self | int, /) -> Truth: ...
    def bit_length(self) -> Self: ...


W = TypeVar("W", bound=Word)


def select(condition: Truth, if_true: W | int, if_false: W | int) -> W:
    """`if_true if condition else if_false`. A symbolic condition brings its own definition."""
    if hasattr(condition, "select"):
        return condition.select(if_true, if_false)  # type: ignore[no-any-return]
    return if_true if condition else if_false  # type: ignore[return-value]


def bit_length(value: W) -> W:
    """The number of binary digits of `value` ≥ 0."""
    return value.bit_length()


def widen(value: SupportsInt) -> int:
    """An array's entry as a signed 64-bit word. Compiled, `int` would keep the entry's own type."""
    return int(value)


def prefetch(array: object, index: SupportsInt) -> None:
    """Compiled, it asks the processor to bring an entry into its cache. Any index is harmless."""


def maximum(left: W, right: W | int) -> W:
    return select(left >= right, left, right)


def low_bits(value: W, count: int) -> W:
    return value & ((1 << count) - 1)


def shift_up(value: W, count: W | int) -> W:
    """⌈value / 2^count⌉."""
    return ((value - 1) >> count) + 1


def ceil_lg(value: W) -> W:
    """⌈lg value⌉ for `value` ≥ 1."""
    return bit_length(value - 1)


def levels_for(size: W) -> W:
    """max(1, ⌈lg size⌉): L for a capacity, and Lemma 1's k for a subtree."""
    return maximum(ceil_lg(size), 1)
