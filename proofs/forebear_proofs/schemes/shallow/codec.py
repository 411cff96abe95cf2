"""The codec of `shallow` on signed 64-bit words, and the theorem that it completes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from forebear.backends.words import Truth, low_bits
from forebear.schemes.base import MAX_BITS
from forebear.schemes.shallow import SCHEME, kernel
from forebear.schemes.shallow.kernel import ShallowLayout
from forebear_proofs.kernel.facts import from_codec, lemma
from forebear_proofs.kernel.layouts import only, together_or_apart
from forebear_proofs.kernel.logic import all_of, between, equal, implies
from forebear_proofs.kernel.models import once
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.outlines import Labels, Outline, of_ends
from forebear_proofs.kernel.steps import Steps, words
from forebear_proofs.kernel.terms import Machine, Node
from forebear_proofs.rules import certificate
from forebear_proofs.schemes.shallow import marker
from forebear_proofs.schemes.shallow.promises import PROMISES
from forebear_proofs.theory import ranges
from forebear_proofs.theory.codecs import any_labels
from forebear_proofs.theory.folds import LEVELS
from forebear_proofs.theory.labels import labels_are_right, labels_say
from forebear_proofs.theory.ranges import end, position


def _layouts(depth_bits: int) -> list[ShallowLayout]:
    """Those whose labels fit a word."""
    return [
        kernel.layout(levels, depth_bits)
        for levels in LEVELS
        if depth_bits <= levels <= MAX_BITS - depth_bits - 5
    ]


def _outline(shared: ShallowLayout, label: Machine) -> Outline:
    lo, hi = kernel.unpack(shared, label)
    return of_ends(lo=lo, hi=hi)


def _labels(shared: ShallowLayout, bits: int) -> Labels:
    return Labels(SCHEME, shared, bits, _outline)


def certificate_obligations(depth_bits: int) -> Iterator[Obligation]:
    layouts, case = _layouts(depth_bits), f"D={depth_bits}"
    (bits,) = words("bits")
    shared = only(layouts[-1], "length_bits", bits=bits)
    width = between(layouts[0].bits, bits, layouts[-1].bits)

    def proof(layout: Any, bits: int, case: str, width: Truth = True) -> Iterator[Obligation]:
        examples = [kernel.pack(layout, 0, *each) for each in ((0, 2), (1, 1), (2, 1))]
        yield from certificate.obligations(_labels(layout, bits), case, width, examples)

    return together_or_apart(
        proof(shared, layouts[-1].bits, case, width),
        (proof(each, each.bits, f"L={each.levels} {case}") for each in layouts),
    )


def obligations(depth_bits: int) -> Iterator[Obligation]:
    """Only the bound depends on L, so one query serves every L."""
    layouts = _layouts(depth_bits)
    return together_or_apart(
        _codec(only(layouts[-1], "length_bits"), layouts, f"D={depth_bits}"),
        (_codec(each, [each], f"L={each.levels} D={depth_bits}") for each in layouts),
    )


def _codec(
    shared: ShallowLayout, layouts: Sequence[ShallowLayout], case: str
) -> Iterator[Obligation]:
    widest = layouts[-1]
    i, a, b, witness = words("i a b witness")
    lo, hi = a << i, (a + b) << i
    longest = between(1, b, min(1 << widest.length_bits, widest.universe))
    grains = between(marker.GRAINS[0], i, marker.GRAINS[-1])
    inside = between(0, a, widest.universe) & (a + b <= widest.universe >> i)
    steps = Steps(case, [grains, longest, inside])
    # This holds for every D, so a step that uses nothing else is solved once.
    most = marker.LARGEST_UNIVERSE
    loose = grains & between(0, a, most) & between(1, b, most) & (a + b <= most >> i)

    def middle() -> Machine:
        return (2 * a + 1) << i

    def packed() -> Machine:
        return kernel.pack(shared, i, a, b)

    def fits() -> Truth:
        return all_of(
            implies(hi <= each.universe, between(0, packed(), (1 << each.bits) - 1))
            & (each.bits == PROMISES.bound(each.levels, widest.depth_bits))
            & (each.length_bits == widest.length_bits)
            & (each.universe == kernel.layout(each.levels, 0).universe)
            for each in layouts
        )

    def starts_before_its_end() -> Truth:
        return (middle() > 0) & (middle() >> 1 < (a + b) << i)

    def fields() -> list[Machine]:
        return [packed() >> shared.length_bits, low_bits(packed(), shared.length_bits) + 1]

    def comes_back() -> Truth:
        found = kernel.unpack(shared, packed()), SCHEME.rules.unpack(shared, packed(), witness)
        return all_of(equal(each, (lo, hi)) for each in found) & kernel.well_formed(
            shared, packed()
        )

    yield steps.show("the fields are loosely bounded", lambda: loose)
    yield steps.show("an interval starts before its end", starts_before_its_end, [loose])
    bounded = hi <= widest.universe
    yield steps.show("it ends within the universe", lambda: bounded, [grains, longest, inside])
    known = [longest, starts_before_its_end(), bounded]
    yield steps.show_equal("a label gives back its fields", fields, [middle(), b], known)
    yield steps.show_equal(
        "its lowest bit is the grain", lambda: [middle() & (0 - middle())], [1 << i], [loose]
    )
    yield steps.show_equal("b grains make its length", lambda: [b * (1 << i)], [b << i], [loose])
    yield steps.show("the interval comes back", comes_back, [loose])
    steps.generalise(middle=middle(), hi=hi)
    yield steps.show("a label is within its width", fits, known)

    u, v = words("u v")
    (u_lo, u_hi), (v_lo, v_hi) = kernel.unpack(shared, u), kernel.unpack(shared, v)
    contained = (u_lo < v_lo) & (v_hi <= u_hi)
    goal = kernel.is_ancestor(shared, u, v) == contained
    yield Obligation(f"decoder is containment ({case})", [], goal, "QF_BV")
    yield from any_labels(_labels(shared, widest.bits), case)


@from_codec
def labels_hold_the_interval(u: Node, v: Node) -> Truth:
    say = labels_say(
        u,
        v,
        decoded=(position(u) < position(v)) & (end(v) <= end(u)),
        apart=position(u) != position(v),
    )
    return implies(once(marker.packable, u) & once(marker.packable, v), say)


theorem = lemma(
    labels_hold_the_interval,
    marker.every_node_is_packable,
    marker.reach_is,
    ranges.range_covers_the_subtree,
    ranges.descendant_lies_in_its_ancestor,
    ranges.range_holds_just_the_descendants,
)(labels_are_right)
