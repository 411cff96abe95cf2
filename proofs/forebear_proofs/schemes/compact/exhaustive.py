"""What the exhaustive claims try and demand of `compact`, beyond right answers."""

from __future__ import annotations

from collections.abc import Iterator

from forebear_proofs.checks.exhaustive.variants import SchemeChecks, Variant, variant_of
from forebear_proofs.checks.exhaustive.walk import WalkOptions

# For each m, one leaf to a slot and several. Each has slots for any tree of MAX_NODES.
_COARSE = (19, 4, 0), (17, 4, 0), (15, 4, 0), (21, 5, 1), (20, 5, 1), (23, 6, 2), (22, 6, 2)


def _coarse(name: str, nodes: int) -> Iterator[Variant]:
    for parameters in _COARSE:
        yield variant_of(name, parameters, WalkOptions(bits=parameters[0], ranges=True))


CHECKS = SchemeChecks(
    extras=(("coarse", "m = 0, 1, 2, with one leaf to a slot and several", _coarse),)
)
