"""The audit geometry of a scheme whose descendants are one range of labels."""

from __future__ import annotations

from collections.abc import Callable

from forebear.backends.words import W
from forebear.schemes.base import Layout, LayoutT


def point(layout: Layout, label: W) -> tuple[W, W]:
    return label, label


def region_of(
    descendant_range: Callable[[LayoutT, W], tuple[W, W]],
) -> Callable[[LayoutT, W], tuple[W, W, W]]:
    def region(layout: LayoutT, label: W) -> tuple[W, W, W]:
        low, high = descendant_range(layout, label)
        return low, high - 1, high

    return region
