"""What a built-in scheme guarantees beyond right answers: its width, capacity and fields."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from forebear import Labeling, Tree
from forebear.schemes.base import MAX_BITS


def lg(value: int) -> int:
    """⌈lg value⌉ by its definition: the bounds must not share `words.ceil_lg` with the layouts."""
    return next(power for power in range(value + 1) if 2**power >= value)


@dataclass(frozen=True)
class Promises:
    """The width is written out as the docs state it, not read from the scheme's layout."""

    scheme: str
    width: str
    # (L, D) -> that width, for trees of up to 2^L nodes and a depth below 2^D.
    bound: Callable[[int, int], int]
    # (layout, label) -> the label, taken apart and packed again.
    repack: Callable[[Any, int], int]
    # (layout, label) -> the closed interval that it stands for, to show in a refutation.
    interval: Callable[[Any, int], tuple[int, int]]
    # (layout, a, b) -> which of the decoder's conditions hold, to show in a refutation.
    decoding: Callable[[Any, int, int], str] | None = None
    # Whether labels are exactly as wide as the bound.
    exact: bool = False
    # The largest L for which some codec fits a machine word.
    max_levels: int = 31
    # Raises Failure. It gets a tree with one root.
    certify: Callable[[Tree, Labeling], None] | None = None

    @property
    def width_in_words(self) -> str:
        return f"{'exactly' if self.exact else 'at most'} {self.width} bits"

    @property
    def levels_at_any_depth(self) -> int:
        """The largest L whose labels fit a column, however deep the tree."""
        return max(L for L in range(1, self.max_levels + 1) if self.bound(L, L) <= MAX_BITS)
