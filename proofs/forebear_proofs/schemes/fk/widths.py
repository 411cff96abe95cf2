"""Lemma 1 is proved on unbounded integers. Up to L = 26, signed 64-bit words suffice."""

from __future__ import annotations

from forebear.backends.words import Truth
from forebear.schemes.fk import kernel
from forebear_proofs.kernel.facts import Cases, lemma
from forebear_proofs.kernel.logic import all_of, between, for_value, implies, no_overflow
from forebear_proofs.kernel.terms import Constant, Node
from forebear_proofs.schemes.fk.decoding import hi, lo
from forebear_proofs.schemes.fk.marking import (
    dfs,
    light,
    top,
)
from forebear_proofs.schemes.fk.placement import (
    a,
    alpha,
    b,
    every_interval_lies_in_j,
    i,
    interval_starts_in_j,
    j_is_within_the_universe,
    level_is_the_smallest_that_serves,
    root_interval_lies_in_j,
    size,
    size_is_positive_and_bounded,
    tree_is_within_capacity,
)
from forebear_proofs.schemes.fk.promises import PROMISES
from forebear_proofs.theory.scope import levels
from forebear_proofs.theory.tree import (
    itself,
    root,
    weight,
)

WORD_LEVELS = range(1, PROMISES.max_levels + 1)


@lemma(
    tree_is_within_capacity,
    j_is_within_the_universe,
    size_is_positive_and_bounded,
    level_is_the_smallest_that_serves,
    every_interval_lies_in_j,
    interval_starts_in_j,
)
def values_are_small(v: Node) -> Truth:
    most = WORD_LEVELS[-1]
    counts = [between(0, each(v), 2**most) for each in (size, weight, dfs)]
    points = [between(1, each(v), 4 * most * 2**most) for each in (alpha, lo, hi)]
    return implies(levels() <= most, all_of([*counts, *points, i(v) <= most]))


_AT_EACH_LEVEL = lemma(
    values_are_small.at(itself),
    values_are_small.at(lambda v: root()),
    size_is_positive_and_bounded.at(itself),
    root_interval_lies_in_j.at(itself),
    cases=Cases(i, WORD_LEVELS, [values_are_small, level_is_the_smallest_that_serves]),
)


@_AT_EACH_LEVEL
def fields_are_small(v: Node) -> Truth:
    fields = between(1, i(v), 2**7) & between(1, a(v), 2**32 - 1) & between(1, b(v), 2**7)
    return implies(levels() <= WORD_LEVELS[-1], fields)


@_AT_EACH_LEVEL
def placing_fits_machine_words(v: Node) -> Truth:
    def steps(k: Constant) -> Truth:
        return no_overflow(
            lambda: (
                kernel.piece_level(kernel.piece_size(light(v), weight(v))),
                kernel.place(alpha(v), size(v), k),
                kernel.interval(k, a(v), b(v)),
            )
        )

    return implies(levels() <= WORD_LEVELS[-1], for_value(i(v), WORD_LEVELS, steps))


@lemma(values_are_small, level_is_the_smallest_that_serves.at(top), terms=lambda v: [top(v)])
def starting_fits_machine_words(v: Node) -> Truth:
    def step(k: Constant) -> Truth:
        return no_overflow(lambda: kernel.piece_start(lo(top(v)), k, dfs(top(v)), dfs(v)))

    return implies(levels() <= WORD_LEVELS[-1], for_value(i(top(v)), WORD_LEVELS, step))
