"""The obligations on machine words that every scheme's codec shares."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear_fuzz.promises import Promises
from forebear_proofs.kernel.logic import implies
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.outlines import Labels
from forebear_proofs.kernel.steps import Steps, words
from forebear_proofs.kernel.terms import Integer, Machine
from forebear_proofs.theory.folds import LEVELS


def orders_like(u_key: Machine, v_key: Machine, u: Machine, v: Machine) -> Truth:
    """Labels with different keys differ, and sort as their keys do."""
    return implies(u_key < v_key, u < v) & implies(v_key < u_key, v < u)


def any_labels(labels: Labels, case: str) -> Iterator[Obligation]:
    """What audits and range scans rely on. It holds of damaged labels too, if well formed."""
    scheme, layout = labels.scheme, labels.layout
    u, v = pair = words("u v")
    steps = Steps(
        case, [*labels.premises, *map(labels.in_range, pair), *map(labels.is_usable, pair)]
    )
    known = [
        (yield from labels.outlined(steps, "u", u)),
        (yield from labels.outlined(steps, "v", v)),
    ]

    def region_is_the_decoder() -> Truth:
        left, top, corner = scheme.region(layout, u)
        x, y = scheme.point(layout, v)
        inside = (y <= top) & ((x > left) | ((x == left) & (y < corner)))
        return scheme.is_ancestor(layout, u, v) == inside

    yield steps.show("the audit's region is the decoder", region_is_the_decoder, known)
    if (descendant_range := scheme.descendant_range) is not None:

        def range_is_the_decoder() -> Truth:
            low, high = descendant_range(layout, u)
            return scheme.is_ancestor(layout, u, v) == ((low <= v) & (v < high))

        yield steps.show("the descendant range is the decoder", range_is_the_decoder, known)


def capacities_are_short(scheme: Scheme[Any], promises: Promises) -> Iterator[Obligation]:
    """Each capacity's codec has the promised width, and up to 2^20 nodes fits an int32."""
    for levels in LEVELS:
        bits = Integer.of(scheme.layout(*scheme.for_capacity(levels, 2**levels - 1)).bits)
        short = (bits <= promises.bound(levels, levels)) & implies(levels <= 20, bits <= 31)
        yield Obligation(f"the codec for a capacity is short (L={levels})", [], short)
