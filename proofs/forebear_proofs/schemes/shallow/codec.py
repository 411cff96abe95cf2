"""The codec of `shallow` on signed 64-bit words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from forebear.backends.words import Truth, W, low_bits
from forebear.schemes.shallow import SCHEME, kernel
from forebear.schemes.shallow.kernel import ShallowLayout
from forebear_proofs.kernel.logic import between, equal
from forebear_proofs.kernel.terms import Machine
from forebear_proofs.theory.codecs import Abstraction, Codecs, is_label, of_ends, unpacked
from forebear_proofs.theory.word_lemmas import Goals, Script, WordLemma
from forebear_proofs.vcgen.opaque import opaque
from forebear_proofs.vcgen.steps import words

GRAINS = range(32)
LARGEST_UNIVERSE = 2**32


def _ends_by(i: W, a: W, b: W, universe: W) -> Truth:
    return a + b <= universe >> i


def _given(layout: ShallowLayout, i: W, a: W, b: W) -> Iterator[Truth]:
    yield between(GRAINS[0], i, GRAINS[-1])
    yield between(1, b, 1 << layout.length_bits)
    yield between(0, a, LARGEST_UNIVERSE) & (b <= LARGEST_UNIVERSE)
    yield opaque(_ends_by, i, a, b, layout.universe)


def _shows(layout: ShallowLayout, i: W, a: W, b: W) -> Goals:
    def label() -> Any:
        return opaque(kernel.pack, layout, i, a, b)

    return {
        "it is a label": lambda: is_label(SCHEME, layout, label),
        "the interval comes back": lambda: equal(
            unpacked(SCHEME, layout, label(), 0), opaque(kernel.interval, i, a, b)
        ),
    }


def _proof(steps: Script, layout: ShallowLayout, i: Machine, a: Machine, b: Machine) -> None:
    family, (grains, longest, *_) = steps.family, steps.given
    universe, (_, hi) = family.within["universe"], kernel.interval(i, a, b)
    # This holds for every D, so a step that uses nothing else is solved once.
    most = LARGEST_UNIVERSE
    loose = grains & between(0, a, most) & between(1, b, most) & (a + b <= most >> i)

    def middle() -> Machine:
        return (a * 2 + 1) << i

    def starts_before_its_end() -> Truth:
        return (middle() > 0) & (middle() >> 1 < kernel.interval(i, a, b)[1])

    def fields() -> list[Machine]:
        label = kernel.pack(layout, i, a, b)
        return [label >> layout.length_bits, low_bits(label, layout.length_bits) + 1]

    steps.show("the fields are loosely bounded", lambda: loose, [universe, *steps.given])
    steps.show("an interval starts before its end", starts_before_its_end, [loose])
    bounded = hi <= layout.universe
    steps.show("it ends within the universe", lambda: bounded, [universe, *steps.given])
    known = [universe, longest, starts_before_its_end(), bounded]
    steps.show_equal("a label gives back its fields", fields, [middle(), b], known)
    steps.show_equal(
        "its lowest bit is the grain", lambda: [middle() & (0 - middle())], [1 << i], [loose]
    )
    steps.show_equal("b grains make its length", lambda: [b * (1 << i)], [b << i], [loose])
    steps.reach("the interval comes back", [loose])
    steps.generalise(middle=middle(), hi=hi)
    steps.reach("it is a label", [family.is_one_of_them, *known])

    u, v = words("u v")
    (u_lo, u_hi), (v_lo, v_hi) = kernel.unpack(layout, u), kernel.unpack(layout, v)
    is_defined = kernel.is_ancestor(layout, u, v) == ((u_lo < v_lo) & (v_hi <= u_hi))
    steps.show("the decoder is containment", lambda: is_defined, [])


def _abstraction(layout: ShallowLayout, label: Machine) -> Abstraction:
    lo, hi = kernel.unpack(layout, label)
    return of_ends(lo=lo, hi=hi)


ROUND_TRIP = WordLemma("the round trip", SCHEME, _given, _shows, _proof)
CODECS = Codecs(
    SCHEME,
    _abstraction,
    lambda layout: f"D={layout.depth_bits}",
    quick=["D=0", "D=3", "D=6"],
    examples=lambda layout: [kernel.pack(layout, 0, *each) for each in ((0, 2), (1, 1), (2, 1))],
)
