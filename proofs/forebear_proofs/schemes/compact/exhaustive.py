"""What the exhaustive claims try and demand of `compact`, beyond right answers."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from forebear.schemes.base import Parameters
from forebear_proofs.checks.exhaustive.variants import SchemeChecks, Variant, Variants, variant_of
from forebear_proofs.checks.exhaustive.walk import WalkOptions


def _variants(codecs: tuple[Parameters, ...], name: str, nodes: int) -> Iterator[Variant]:
    return (variant_of(name, each, WalkOptions(bits=each[0], ranges=True)) for each in codecs)


def coarse(*codecs: Parameters) -> tuple[str, str, Variants]:
    """Codecs that round even on small trees. Each has slots for any tree of MAX_NODES."""
    # A closure would be pickled with its file's path, so no other checkout could reuse its pass.
    variants = functools.partial(_variants, codecs)
    return "coarse", "m = 0, 1, 2, with one leaf to a slot and several", variants


_COARSE = coarse((19, 4, 0), (17, 4, 0), (15, 4, 0), (21, 5, 1), (20, 5, 1), (23, 6, 2), (22, 6, 2))
CHECKS = SchemeChecks(extras=(_COARSE,))
