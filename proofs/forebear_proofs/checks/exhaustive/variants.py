"""For each scheme, the codecs that the exhaustive claims try and the conditions they check."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from forebear import schemes
from forebear.schemes.base import MAX_BITS, Layout, Parameters
from forebear_fuzz.failure import Failure
from forebear_fuzz.promises import lg
from forebear_proofs import scheme_modules
from forebear_proofs.checks.exhaustive import walk
from forebear_proofs.checks.exhaustive.walk import MAX_NODES, WalkBuffers, WalkOptions

WRONG_RANGE = walk.OWN_FAULTS


class Variant(NamedTuple):
    """One way to label the trees of a size."""

    codec: str
    layout: Layout
    options: WalkOptions


# (scheme, nodes) -> the variants that a claim tries on every tree of that size.
Variants: TypeAlias = Callable[[str, int], Iterator[Variant]]


@functools.cache
def _plain_marker(shipped: Callable[..., bool]) -> walk.Marker:
    def mark(layout: Any, options: WalkOptions, buffers: WalkBuffers) -> bool:
        return shipped(buffers.parents, buffers.order, layout, buffers.work, buffers.labels)

    return mark


@functools.cache
def range_conditions(descendant_range: Callable[..., tuple[Any, Any]] | None) -> walk.Conditions:
    if descendant_range is None:
        return lambda layout, options, buffers: (walk.FINE, 0)

    def conditions(layout: Any, options: WalkOptions, buffers: WalkBuffers) -> tuple[int, int]:
        count = len(buffers.parents)
        for u in range(count if options.ranges else 0):
            low, high = descendant_range(layout, buffers.labels[u])
            wrong = False
            for v in range(count):
                inside = (low <= buffers.labels[v]) & (buffers.labels[v] < high)
                wrong |= inside != (buffers.ancestors[v] >> u & 1 != 0)
            if wrong:
                return WRONG_RANGE, u
        return walk.FINE, 0

    return conditions


@dataclass(frozen=True)
class SchemeChecks:
    marker: Callable[[Callable[..., bool]], walk.Marker] = _plain_marker
    conditions: walk.Conditions | None = None
    conditions_text: str = ""
    # What each of the faults that `conditions` returns means.
    reasons: Mapping[int, str] = field(default_factory=dict)
    # Further claims: the end of the id -> what is varied, and how.
    extras: tuple[tuple[str, str, Variants], ...] = ()


def checks_of(name: str) -> SchemeChecks:
    found: SchemeChecks = scheme_modules.module_of(name, "exhaustive").CHECKS
    return found


def least_levels(nodes: int) -> int:
    return max(1, lg(nodes))


def variant_of(name: str, parameters: Parameters, options: WalkOptions) -> Variant:
    codec = ":".join([name, *map(str, parameters)])
    return Variant(codec, schemes.get(name).layout(*parameters), options)


def for_capacity(name: str, levels: int, depth: int, **more: Any) -> Variant:
    scheme = schemes.get(name)
    bits = scheme_modules.promises_of(name).bound(levels, lg(depth + 1))
    deepest = min(depth, MAX_NODES) if scheme.uses_depth else MAX_NODES
    options = WalkOptions(bits, deepest, **more)
    try:
        return variant_of(name, scheme.for_capacity(levels, depth), options)
    except (StopIteration, ValueError) as error:
        raise Failure(f"{name} finds no codec for L = {levels}: {error!r}") from None


def tightest(name: str, nodes: int, ranges: bool = False) -> Iterator[Variant]:
    yield for_capacity(name, least_levels(nodes), nodes - 1, ranges=ranges)


def capacities(name: str, nodes: int) -> Iterator[Variant]:
    promises, uses_depth = scheme_modules.promises_of(name), schemes.get(name).uses_depth
    for levels in range(least_levels(nodes), promises.max_levels + 1):
        for depth_bits in range(levels + 1) if uses_depth else [levels]:
            if promises.bound(levels, depth_bits) <= MAX_BITS:
                yield for_capacity(name, levels, 2**depth_bits - 1, ranges=True)
