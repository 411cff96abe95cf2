"""Look for a real tree on which a walk fails, by running it on Python's integers."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from forebear_fuzz import shapes
from forebear_fuzz.failure import Failure
from forebear_fuzz.limits import Limits
from forebear_fuzz.oracle import Oracle
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels.answers import require_distinct, wrong_answer
from forebear_proofs.claims import Outcome
from forebear_proofs.kernel.choices import is_true
from forebear_proofs.rules.watching import copy_of
from forebear_proofs.theory.walks import Goal
from forebear_proofs.walk_scheme import walk

_SHAPES = ("path", "star", "binary tree", "caterpillar", "random tree")
_EVERY_TREE_UP_TO, _ALL_PAIRS_UP_TO = 7, 256
_RANDOM = sorted([*range(8, 33)] * 40)
_SMALL = (16, 64, 256)
_LARGE = (1 << 13, 1 << 17, 1 << 20)
_MOST_LISTED = 10_000


class Search:
    """Each method gives a refutation, or None."""

    def __init__(self, scheme: Any, goal: Goal, L: int, limits: Limits) -> None:
        self._scheme, self._goal, self._L, self._limits = scheme, goal, L, limits
        # Where the largest trees cannot be built, the smaller L have tried those that can.
        self._large = _LARGE if limits.capacity <= _LARGE[-1] else _LARGE[:1]
        self._suspects: set[int] = set()

    def suspect(self, failed_proof: Outcome) -> None:
        """The values at which a proof fails point to the nodes that are worth asking about."""
        self._suspects.update((failed_proof.counterexample or {}).get("values", {}).values())

    def small_trees(self) -> Outcome | None:
        every = (tree for n in range(1, _EVERY_TREE_UP_TO + 1) for tree in ordered_trees(n))
        return self._first(every) or self._shapes(_SMALL)

    def large_trees(self) -> Outcome | None:
        """And first many middling ones, for a fault that needs an odd shape."""
        sizes = [min(n, self._limits.capacity) for n in _RANDOM]
        random = (shapes.uniform(n, seed).tolist() for seed, n in enumerate(sizes))
        return self._first(map(self._limits.fitted, random)) or self._shapes(self._large)

    def in_vain(self) -> str:
        most, capacity = min(self._large[-1], self._limits.capacity), self._limits.capacity
        beyond = f" A tree that fails may be too large to build: it may have {capacity:,} nodes."
        return (
            f"The trees that were tried, of up to {most:,} nodes, pass.{beyond * (most < capacity)}"
        )

    def _first(self, trees: Iterable[list[int]]) -> Outcome | None:
        within = (tree for tree in trees if not self._limits.excess(tree))
        return next(filter(None, map(self._run, within)), None)

    def _shapes(self, sizes: Sequence[int]) -> Outcome | None:
        steps = itertools.pairwise([0, *sorted({min(n, self._limits.capacity) for n in sizes})])
        for (passed, size), shape in itertools.product(steps, _SHAPES):

            def run(nodes: int, shape: str = shape) -> Outcome | None:
                return self._run(self._limits.fitted(shapes.FIXED[shape](nodes).tolist()), shape)

            if run(size):
                return run(
                    bisect.bisect(range(size), False, passed + 1, key=lambda n: bool(run(n)))
                )
        return None

    def _run(self, parents: list[int], shape: str = "") -> Outcome | None:
        labels: list[Any] = []
        try:
            labels = walk(self._scheme, self._L, parents)
            (self._check_widths if self._goal == "widths" else self._check_pairs)(parents, labels)
        except Failure as error:
            failure = error
        except (ArithmeticError, ValueError) as error:
            failure = Failure(f"{'decode' if labels else 'the walk'} raises: {error}")
        else:
            return None
        failure.reason, failure.parents = f"at L = {self._L}, {failure.reason}", parents
        if shape:
            failure.shape = f"a {shape}{', bent to fit the limits' * bool(self._limits.of_shape)}"
        if failure.pair and len(labels) > _MOST_LISTED:
            failure.pair_labels = [str(labels[node]._asdict()) for node in failure.pair]
        outcome = outcome_of(0, failure)
        if outcome.counterexample and 0 < len(labels) <= _MOST_LISTED:
            outcome.counterexample["fields"] = [each._asdict() for each in labels]
        return outcome

    def _check_widths(self, parents: list[int], labels: list[Any]) -> None:
        for name, width in zip(self._scheme.fields, self._scheme.widths(self._L), strict=True):
            for node, label in enumerate(labels):
                if (value := getattr(label, name)) >> width:
                    raise Failure(f"{name} of node {node} is {value:,}, beyond its {width} bits")

    def _check_pairs(self, parents: list[int], labels: list[Any]) -> None:
        require_distinct(labels)
        oracle, decode = Oracle(parents), self._scheme.decode
        for upper, lower in self._pairs(oracle, labels):
            answers = oracle.is_ancestor(upper, lower).tolist()
            for u, v, expected in zip(upper.tolist(), lower.tolist(), answers, strict=True):
                if is_true(decode(self._L, labels[u], copy_of(labels[v]))) != expected:
                    raise wrong_answer("decode", u, v, expected)

    def _pairs(self, oracle: Oracle, labels: list[Any]) -> Iterator[tuple[Any, Any]]:
        if len(labels) > _ALL_PAIRS_UP_TO:
            holders = {x: v for v, label in enumerate(labels) for x in label if x in self._suspects}
            marked = [0, 1, len(labels) - 1, *holders.values()]
            marked += [x for x in self._suspects if 0 <= x < len(labels)]
            yield np.repeat(marked, len(marked)), np.tile(marked, len(marked))
            nodes = np.arange(1, len(labels))
            yield nodes - 1, nodes
        yield oracle.pairs(_ALL_PAIRS_UP_TO**2)
