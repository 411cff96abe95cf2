"""Claims 1 and 2 on each small tree under every marking, with no axiom and no induction."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from forebear.backends.words import Truth, select
from forebear_fuzz.limits import Limits
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.kernel.facts import Fact
from forebear_proofs.kernel.logic import all_of, any_of, negate
from forebear_proofs.kernel.obligation import Evaluate, Obligation
from forebear_proofs.kernel.symbols import Meanings, interpreted
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.rules.bounded import NODES, Interval, batches, free_intervals, pairs_obligation
from forebear_proofs.schemes.fk import decoding
from forebear_proofs.schemes.fk.marking import dfs, light, sup
from forebear_proofs.tactics.solving import Proving
from forebear_proofs.theory.tree import above, tree_meanings

_HYPOTHESES = (
    decoding.intervals_are_not_empty,
    decoding.intervals_are_distinct,
    decoding.lpo1,
    decoding.lpo2,
)
_WITNESS_NODES, _TREES_PER_PART = 3, 32


class _OneOf(dict[int, Truth]):
    """A node that depends on the marking: each that it may be, and when it is."""

    def __eq__(self, other: object) -> Truth:
        return self.get(operator.index(other), False)  # type: ignore[arg-type]

    def __ne__(self, other: object) -> Truth:
        return negate(self == other)


def _chosen(values: Sequence[Integer], node: int | _OneOf) -> Integer:
    if isinstance(node, int):
        return values[node]
    first, *others = node
    value = values[first]
    for other in others:
        value = select(node[other], values[other], value)
    return value


class Marking:
    """Any marking of a concrete tree: the solver chooses at most one heavy child of each node."""

    def __init__(self, parents: Sequence[int]) -> None:
        self.parents, nodes = parents, range(len(parents))
        self._above = tree_meanings(parents)[above]
        self.weights = [sum(self._above(u, v) for v in nodes) for u in nodes]
        self.light: list[Truth] = [True]
        for v in nodes[1:]:
            free = all_of(self.light[s] for s in range(v) if parents[s] == parents[v])
            self.light.append(negate(Condition.named(f"heavy{v}") & free))
        self.sup, self.dfs = [_OneOf({0: True})], [Integer.of(0)]
        for v in nodes[1:]:
            heavy, up = negate(self.light[v]), parents[v]
            higher = {u: heavy & when for u, when in self.sup[up].items()}
            self.sup.append(_OneOf(higher | {v: self.light[v]}))
            # The light children come in their own order, and then the heavy one.
            passed: list[Integer] = [
                select(self.light[s] if s < v else heavy, self.weights[s], 0)
                for s in nodes
                if s != v and parents[s] == up
            ]
            self.dfs.append(sum(passed, self.dfs[up] + 1))

    def meanings(self, intervals: Sequence[Interval]) -> Meanings:
        def is_above(u: int | _OneOf, v: int) -> Truth:
            choices = {u: True} if isinstance(u, int) else u
            return any_of(when for each, when in choices.items() if self._above(each, v))

        return {
            **tree_meanings(self.parents),
            above: is_above,
            light: self.light.__getitem__,
            sup: self.sup.__getitem__,
            dfs: self.dfs.__getitem__,
            decoding.lo: partial(_chosen, [each.lo for each in intervals]),
            decoding.hi: partial(_chosen, [each.hi for each in intervals]),
        }

    def instances(self, facts: Sequence[Fact], intervals: Sequence[Interval]) -> list[Truth]:
        nodes: Any = range(len(self.parents))
        with interpreted(self.meanings(intervals)):
            return [
                fact(*chosen)
                for fact in facts
                for chosen in itertools.product(nodes, repeat=len(fact.variables))
            ]


def _decodes(marking: Marking, hypotheses: Sequence[Fact]) -> Obligation:
    def right(u: Any, v: Any) -> Truth:
        return decoding.claim_1(u, v) & decoding.claim_2(u, v)

    def note(value_of: Evaluate) -> str:
        return f" (heavy nodes: {[v for v, it in enumerate(marking.light) if not value_of(it)]})"

    intervals = free_intervals(len(marking.parents))
    premises = marking.instances(hypotheses, intervals)
    with interpreted(marking.meanings(intervals)):
        return pairs_obligation(marking.parents, premises, right, note)


def _obligations(trees: list[list[int]]) -> Iterator[Obligation]:
    for marking in map(Marking, trees):
        yield _decodes(marking, _HYPOTHESES)
        # The premises can hold under each marking, and not just under one.
        rows = zip(marking.dfs, marking.light, marking.weights, strict=True)
        blocks = [
            Interval(at, select(is_light, at + (size - 1), at)) for at, is_light, size in rows
        ]
        name = f"every marking of the tree {marking.parents} has such intervals"
        yield Obligation(name, [], all_of(marking.instances(_HYPOTHESES, blocks)))


def _each_condition_is_needed() -> Iterator[Obligation]:
    """A counterexample exists: these premises say that there is one, and must be satisfiable."""
    for dropped in decoding.lpo1, decoding.lpo2:
        rest = [fact for fact in _HYPOTHESES if fact is not dropped]
        fails = any_of(
            _decodes(Marking(parents), rest).failure() for parents in ordered_trees(_WITNESS_NODES)
        )
        yield Obligation(f"a counterexample without {dropped.name}", [fails], True)


def claims_for(settings: Settings) -> list[Claim]:
    nodes, claim = NODES[settings.profile], "fk.lpo-decodes.bounded"
    trees = partial(batches, nodes, _TREES_PER_PART, Limits())
    return [
        Claim(
            claim,
            "smt",
            "LPO1, LPO2 and distinctness imply Claim 1, and D1 and D2 for just the ancestors.",
            f"every ordered tree of up to {nodes} nodes, every marking, any integer intervals",
            {"nodes": nodes},
            lambda: [Proving(claim, settings, _obligations, each) for each in trees()],
        ),
        Claim(
            "fk.lpo-needed",
            "smt",
            "Without LPO1, or without LPO2, Claims 1 and 2 have a counterexample.",
            "one is found among the marked trees of 3 nodes",
            {},
            lambda: [Proving("fk.lpo-needed", settings, _each_condition_is_needed)],
        ),
    ]
