"""For each scheme, the codecs that the exhaustive claims try and the conditions they check."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from forebear import schemes
from forebear.schemes.base import MAX_BITS, Layout, Parameters
from forebear_fuzz.promises import lg
from forebear_proofs import evidence
from forebear_proofs.checks.exhaustive import conditions
from forebear_proofs.checks.exhaustive.walk import MAX_NODES, Conditions, Marker, Trial


class Variant(NamedTuple):
    """One way to label the trees of a size."""

    codec: str
    layout: Layout
    trial: Trial


class NoCodec(Exception):
    """The scheme cannot serve a capacity that it promises to."""


# (scheme, nodes) -> the variants that a claim tries on every tree of that size.
Variants: TypeAlias = Callable[[str, int], Iterator[Variant]]


@dataclass(frozen=True)
class Subject:
    marker: Callable[[Callable[..., bool]], Marker] = conditions.plain_marker
    conditions: Conditions | None = None
    conditions_text: str = ""
    # What each of the faults that `conditions` returns means.
    reasons: Mapping[int, str] = field(default_factory=dict)
    # Further claims: the end of the id -> what is varied, and how.
    extras: tuple[tuple[str, str, Variants], ...] = ()


def subject_of(name: str) -> Subject:
    found: Subject = evidence.module_of(name, "exhaustive").SUBJECT
    return found


def least_levels(nodes: int) -> int:
    return max(1, lg(nodes))


def variant_of(name: str, parameters: Parameters, trial: Trial) -> Variant:
    codec = ":".join([name, *map(str, parameters)])
    return Variant(codec, schemes.get(name).layout(*parameters), trial)


def for_capacity(name: str, levels: int, depth: int, **trial: Any) -> Variant:
    scheme = schemes.get(name)
    bits = evidence.promises_of(name).bound(levels, lg(depth + 1))
    deepest = min(depth, MAX_NODES) if scheme.uses_depth else MAX_NODES
    try:
        return variant_of(name, scheme.for_capacity(levels, depth), Trial(bits, deepest, **trial))
    except (StopIteration, ValueError) as error:
        raise NoCodec(f"{name} finds no codec for L = {levels}: {error!r}") from None


def tightest(name: str, nodes: int) -> Iterator[Variant]:
    yield for_capacity(name, least_levels(nodes), nodes - 1)


def tightest_with_ranges(name: str, nodes: int) -> Iterator[Variant]:
    yield for_capacity(name, least_levels(nodes), nodes - 1, ranges=True)


def capacities(name: str, nodes: int) -> Iterator[Variant]:
    promises, uses_depth = evidence.promises_of(name), schemes.get(name).uses_depth
    for levels in range(least_levels(nodes), promises.max_levels + 1):
        for depth_bits in range(levels + 1) if uses_depth else [levels]:
            if promises.bound(levels, depth_bits) <= MAX_BITS:
                yield for_capacity(name, levels, 2**depth_bits - 1, ranges=True)
