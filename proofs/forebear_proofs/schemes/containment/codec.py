"""The codec of `containment` on signed 64-bit words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from forebear.backends.words import Truth, W, select
from forebear.schemes.base import MAX_BITS
from forebear.schemes.compact.layout import CompactLayout
from forebear.schemes.containment import SCHEME, kernel
from forebear_proofs.kernel.logic import between, equal
from forebear_proofs.kernel.terms import Machine
from forebear_proofs.schemes.compact import codec as compact
from forebear_proofs.theory.codecs import Abstraction, Codecs, is_label, unpacked
from forebear_proofs.theory.word_lemmas import Goals, Script, WordLemma
from forebear_proofs.vcgen.opaque import opaque


def _end(layout: CompactLayout, slot: W, code: W) -> Any:
    """The slot at which a branch ends. A leaf's code, read as a span, could overflow."""
    return opaque(kernel.end_of, layout.mantissa, slot, select(code < layout.first_leaf, code, 0))


def _given(layout: CompactLayout, slot: W, code: W) -> Iterator[Truth]:
    yield from compact.in_range(layout, slot, code)
    yield (code >= layout.first_leaf) | (_end(layout, slot, code) <= layout.slots)


def _shows(layout: CompactLayout, slot: W, code: W) -> Goals:
    def label() -> Any:
        return compact.packed(layout, slot, code)

    def rules_read_its_interval() -> Truth:
        branch_end = _end(layout, slot, code) << layout.code_bits
        high = select(code < layout.first_leaf, branch_end, label() + 1)
        return equal(unpacked(SCHEME, layout, label(), 0), (label(), high))

    return {
        "it holds its fields": lambda: compact.holds_its_fields(layout, slot, code),
        "the rules read its interval": rules_read_its_interval,
        "it is a label": lambda: is_label(SCHEME, layout, label),
    }


def _proof(steps: Script, layout: CompactLayout, slot: Machine, code: Machine) -> None:
    family, end = steps.family, _end(layout, slot, code)
    known = compact.unpack_fields(steps, layout, slot, code)
    steps.reach("it holds its fields", known)
    known += [family.within["first_leaf"], family.within["slots"], *steps.given]
    is_bounded = between(0, end, layout.slots)
    steps.show("its end is within the slots", lambda: is_bounded, known)
    steps.generalise(end=end)
    steps.reach("the rules read its interval", [*known, is_bounded])
    steps.reach("it is a label", [family.is_one_of_them, *known, is_bounded])


def _abstraction(layout: CompactLayout, label: Machine) -> Abstraction:
    end_slot = kernel.end_slot(layout, label)
    fits = between(0, end_slot, 2 ** (MAX_BITS - layout.code_bits) - 1)
    return Abstraction({"end": end_slot}, between(0, label, 2**MAX_BITS - 2) & fits)


ROUND_TRIP = WordLemma("the round trip", SCHEME, _given, _shows, _proof)
_QUICK = ["w=6 m=1", "w=9 m=5", "w=12 m=6"]
CODECS = Codecs(SCHEME, _abstraction, compact.shape_of, _QUICK, reads=["first_leaf"])
