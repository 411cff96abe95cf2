"""The codec of `interval` on signed 64-bit words."""

from __future__ import annotations

from collections.abc import Iterator

from forebear.backends.words import Truth, W
from forebear.schemes.interval import SCHEME, kernel
from forebear.schemes.interval.kernel import IntervalLayout
from forebear_proofs.kernel.logic import between, equal
from forebear_proofs.kernel.terms import Machine
from forebear_proofs.theory.codecs import Abstraction, Codecs, is_label, unpacked
from forebear_proofs.theory.word_lemmas import Goals, Script, WordLemma
from forebear_proofs.vcgen.opaque import opaque


def _given(layout: IntervalLayout, start: W, last: W) -> Iterator[Truth]:
    yield between(0, start, last) & (last < 1 << layout.levels)


def _shows(layout: IntervalLayout, start: W, last: W) -> Goals:
    def label() -> W:
        return opaque(kernel.pack, layout, start, last)  # type: ignore[no-any-return]

    def round_trip() -> Truth:
        comes_back = equal(unpacked(SCHEME, layout, label(), 0), (start, last))
        return is_label(SCHEME, layout, label) & comes_back

    return {"a label holds its range": round_trip}


def _proof(script: Script, layout: IntervalLayout, start: Machine, last: Machine) -> None:
    script.show(
        "labels sort in preorder",
        lambda: kernel.pack(layout, start, last) == (start << layout.levels) + last,
    )


ROUND_TRIP = WordLemma("the round trip", SCHEME, _given, _shows, _proof)
CODECS = Codecs(SCHEME, lambda layout, word: Abstraction({}, between(0, word, 2**layout.bits - 1)))
