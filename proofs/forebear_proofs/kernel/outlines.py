"""Reason about one label's costly terms once, so that steps about two labels can forget them."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear_proofs.kernel.logic import all_of, between
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.steps import Steps, runs
from forebear_proofs.kernel.terms import INT64, Machine


class Outline(NamedTuple):
    """A wrong one can only fail a step."""

    # What the kernels compute from a label.
    terms: Mapping[str, Machine]
    # All that later steps need to know. The more codecs share its bounds, the less is solved.
    known: Truth


def of_ends(**ends: Machine) -> Outline:
    """For a decoder that only compares these, and may add 1 to them."""
    return Outline(ends, all_of(each < INT64[-1] for each in ends.values()))


# (layout, a usable label) -> its outline.
OutlineOf: TypeAlias = Callable[[Any, Machine], Outline]


class Labels(NamedTuple):
    """The labels of one codec, or of several whose layout has symbolic fields."""

    scheme: Scheme[Any]
    layout: Any
    most_bits: int
    outline_of: OutlineOf
    # On the symbolic fields that the scheme's own kernels read.
    premises: Sequence[Truth] = ()

    def in_range(self, word: Machine) -> Truth:
        return between(0, word, (1 << self.most_bits) - 1)

    def is_usable(self, word: Machine) -> Truth:
        """The certificate puts 0 in place of a word that is no label."""
        return (word == 0) | self.scheme.well_formed(self.layout, word)

    def can_be_judged(self, steps: Steps, name: str, word: Machine) -> Obligation:
        return steps.show(
            f"well_formed cannot overflow on {name}",
            lambda: runs(self.scheme.well_formed(self.layout, word)),
            [*self.premises, self.in_range(word)],
        )

    def outlined(
        self, steps: Steps, name: str, word: Machine
    ) -> Generator[Obligation, None, Truth]:
        """Of a word that is in range and usable. Returns what is then known of it."""
        yield self.can_be_judged(steps, name, word)
        yield steps.show(
            f"what {name} holds is bounded",
            lambda: self.outline_of(self.layout, word).known,
            [*self.premises, self.in_range(word), self.is_usable(word)],
        )
        terms, known = self.outline_of(self.layout, word)
        steps.generalise(**{f"{name}_{part}": term for part, term in terms.items()})
        return known
