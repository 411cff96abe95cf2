"""What every scheme proves of its packed labels, on the way to its theorem."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from forebear.backends.words import Truth
from forebear.schemes.base import MAX_BITS, Scheme
from forebear_proofs.kernel.facts import Body, Definition
from forebear_proofs.kernel.logic import all_of, between, implies, no_overflow
from forebear_proofs.kernel.terms import INT64, Node
from forebear_proofs.theory.any_labels import Labels
from forebear_proofs.theory.labels import answer, certified, fits, label, passes
from forebear_proofs.theory.scope import layout_of
from forebear_proofs.theory.word_lemmas import WordFact
from forebear_proofs.vcgen.opaque import opaque


@dataclass(frozen=True, eq=False)
class Codecs:
    """How the proofs on words cover a scheme's codecs."""

    labels: Labels
    # Codecs for which this gives one text are proved together.
    case_of: Callable[[Any], str]
    # The cases of `quick`, if not all.
    quick: Sequence[str] = ()
    # For `rules_can_be_met`.
    examples: Callable[[Any], Sequence[int]] = lambda layout: ()

    @functools.cached_property
    def kernels_are_the_rules(self) -> WordFact:
        scheme = self.labels.scheme
        lemma = self.labels.certificate()
        return lemma.at(lambda u, v: (*certified(scheme, u), *certified(scheme, v)))

    def cases(self, layouts: Iterable[Hashable]) -> dict[str, list[Any]]:
        found: dict[str, list[Any]] = {}
        layout: Any
        for layout in dict.fromkeys(layouts):
            if layout.bits <= MAX_BITS:
                found.setdefault(self.case_of(layout), []).append(layout)
        return found


def _can_be_stored(layout: Any, pack: Callable[[], Any]) -> Truth:
    word = pack()
    fits_its_dtype = between(0, word, INT64[-1]) & implies(layout.bits <= 31, word < 2**31)
    return no_overflow(pack) & fits_its_dtype


def is_label(scheme: Scheme[Any], layout: Any, pack: Callable[[], Any]) -> Truth:
    within = opaque(fits, layout, pack()) & opaque(scheme.well_formed, layout, pack())
    return _can_be_stored(layout, pack) & within


def is_stored(scheme: Scheme[Any], label_is: Definition) -> Body:
    """All that a marker's loop needs of the codec."""

    def label_can_be_stored(v: Node) -> Truth:
        return label_is(v) & _can_be_stored(layout_of(scheme), lambda: label_is.value(v))

    return label_can_be_stored


def stand_for(scheme: Scheme[Any], fields: Callable[[Node], Any]) -> Body:
    def labels_stand_for_their_fields(u: Node, v: Node) -> Truth:
        rules, of_u, of_v = scheme.rules, fields(u), fields(v)
        return all_of(
            [
                answer(scheme, u, v) == rules.decode(of_u, of_v),
                implies(label(u) == label(v), (of_u.lo == of_v.lo) & (of_u.hi == of_v.hi)),
                opaque(fits, layout_of(scheme), label(v)),
                implies(rules.root(of_v), passes(scheme, "root", v)),
                implies(rules.child(of_u, of_v), passes(scheme, "child", u, v)),
                implies(rules.follows(of_u, of_v), passes(scheme, "follows", u, v)),
            ]
        )

    return labels_stand_for_their_fields
