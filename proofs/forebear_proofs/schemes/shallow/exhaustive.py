"""What the exhaustive claims try and demand of `shallow`, beyond right answers."""

from __future__ import annotations

from collections.abc import Iterator

from forebear.schemes.shallow import kernel
from forebear_proofs.checks.exhaustive.variants import (
    SchemeChecks,
    Variant,
    for_capacity,
    least_levels,
)
from forebear_proofs.checks.exhaustive.walk import WalkOptions


def _coarse(name: str, nodes: int) -> Iterator[Variant]:
    levels = least_levels(nodes)
    for depth_bits in range(levels):
        yield for_capacity(name, levels, 2**depth_bits - 1)
    # No real codec rounds on trees this small. Shorter lengths do, and only need more room.
    for length_bits in 1, 2, 3:
        layout = kernel.layout(levels, levels)._replace(
            bits=57 + length_bits, length_bits=length_bits, universe=2**56
        )
        yield Variant(f"shallow, with {length_bits}-bit lengths", layout, WalkOptions(layout.bits))


CHECKS = SchemeChecks(
    extras=(("coarse", "the least d of each tree, and lengths of 1-3 bits", _coarse),)
)
