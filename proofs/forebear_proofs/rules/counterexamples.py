"""Find a tree on which a user's rules or walk go wrong, and confirm it on Python's integers."""

import bisect
import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from forebear.backends.words import Truth
from forebear_fuzz import shapes
from forebear_fuzz.failure import Failure
from forebear_fuzz.limits import Limits
from forebear_fuzz.oracle import Oracle
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels.answers import Pairs, require_distinct, wrong_answer
from forebear_proofs.claims import Outcome
from forebear_proofs.kernel.choices import NoCaseError, is_true
from forebear_proofs.kernel.horn import flat
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of, negate
from forebear_proofs.rules.tracing import copy_of
from forebear_proofs.rules.vacuity import every_small
from forebear_proofs.tactics.models import small_values
from forebear_proofs.theory.local_rules import LocalRules, met_on
from forebear_proofs.theory.walks import Goal
from forebear_proofs.walk_scheme import packed, walk

_SMALL_NODES = 4
# Each small tree on which the solver fails, or errs, costs seconds.
_MOST_DOUBTS = 4


def small_fields(
    rules: LocalRules, parents: Sequence[int], also: Callable[[list[Any]], Truth]
) -> list[Any] | None:
    """Each node's fields, meeting the rules and `also`; [] if none do, None if that stays open."""
    nodes, width = rules.unknowns(parents), len(rules.fields)
    values = small_values([*met_on(rules, parents, nodes), also(nodes)], flat((*nodes,)))
    return values and [rules.node(values[at : at + width]) for at in range(0, len(values), width)]


def refuted(reason: str, parents: list[int], nodes: Sequence[Any] = (), *more: Any) -> Outcome:
    """With each node's fields. `more` is the pair, and the answer that was expected of it."""
    fields = [dict(zip(node._fields, map(int, node), strict=True)) for node in nodes]
    return outcome_of(0, replace(Failure(reason, parents, *more), fields=fields))


def failed_step(outcome: Outcome) -> str:
    """Which obligation was not closed, and at what values if it is false."""
    if not (found := outcome.counterexample):
        return outcome.detail
    values = ", ".join(f"{name} = {x}" for name, x in sorted(found.get("values", {}).items()))
    return f"{found['reason']}{', as at ' * bool(values)}{values}"


def of_rules(rules: LocalRules, derivation: Sequence[tuple[str, list[int]]]) -> Outcome | None:
    """Small trees come first: they read better, and need no Spacer."""

    def goes_wrong(parents: list[int], nodes: list[Any]) -> Truth:
        return negate(all_of(a & b for *_, a, b in _pairs(rules, parents, nodes)))

    small, doubts = every_small(_SMALL_NODES, _SMALL_NODES * rules.forests), 0
    for parents in *small, _tree_of(derivation):
        if doubts >= _MOST_DOUBTS and parents in small:
            continue
        if rows := small_fields(rules, parents, functools.partial(goes_wrong, parents)):
            nodes = [rules.node([*map(Exact, row)]) for row in rows]
            # The solver's model may be false of Python's integers, as of a large shift.
            with contextlib.suppress(ArithmeticError, ValueError):
                if all(met_on(rules, parents, nodes)) and (found := _fault(rules, parents, nodes)):
                    return found
        doubts += rows != []
    return None


def _tree_of(derivation: Sequence[tuple[str, list[int]]]) -> list[int]:
    """Each step of Spacer's derivation adds a node or two."""
    parents: list[int] = []

    def under(parent: int) -> int:
        parents.append(parent)
        return len(parents) - 1

    tip = left = right = -1
    for (before, old), (relation, new) in itertools.pairwise([("", []), *derivation]):
        if relation in {"node", "above"}:
            tip = under(tip)
        elif relation in {"later", "roots"}:
            left = left if before == relation else under(tip)
            right = under(tip)
        elif before == "apart" and old[: len(old) // 2] != new[: len(new) // 2]:
            left = under(left)
        elif before == "apart":
            right = under(right)
    return parents


def _pairs(
    rules: LocalRules, parents: Sequence[int], nodes: Sequence[Any]
) -> Iterator[tuple[int, int, bool, Truth, Truth]]:
    """u, v, whether u is an ancestor of v, whether the decoder agrees, and whether they differ.

    Only pairs with a leaf: any other is in a smaller tree, and Spacer's suspect ends at its pair.
    """
    oracle, branches = Oracle(parents), set(parents)
    for u, v in itertools.product(range(len(parents)), repeat=2):
        if not {u, v} <= branches:
            expected = bool(oracle.is_ancestor(u, v))
            differ = u == v or rules.differ(nodes[u], nodes[v])
            yield u, v, expected, rules.decode(nodes[u], nodes[v]) == expected, differ


def _fault(rules: LocalRules, parents: list[int], nodes: list[Any]) -> Outcome | None:
    yet = "these fields meet the rules, yet "
    try:
        for u, v, expected, agrees, differ in _pairs(rules, parents, nodes):
            if not (agrees and differ):
                wrong = wrong_answer("decode", u, v, expected).reason
                reason = f"nodes {u} and {v} have the same label" if agrees else wrong
                reason += ", or of its copy" * (u == v)
                return refuted(yet + reason, parents, nodes, (u, v), expected)
    except NoCaseError as error:
        return refuted(f"{yet}in decode {error}", parents, nodes)
    return None


# For a walk, trees are tried one by one.

_SHAPES = ("path", "star", "binary tree", "caterpillar", "random tree")
_EVERY_TREE_UP_TO, _ALL_PAIRS_UP_TO, _MOST_LISTED = 7, 256, 10_000
_RANDOM = sorted([*range(8, 33)] * 40)
_SMALL, _LARGE = (16, 64, 256), (1 << 13, 1 << 17, 1 << 20)


@dataclass
class WalkTrials:
    """Each method gives a refutation, or None."""

    scheme: Any
    goal: Goal
    L: int
    limits: Limits
    # The values at which a proof failed point to the nodes that are worth asking about.
    suspects: set[int] = field(default_factory=set)

    def small_trees(self) -> Outcome | None:
        return self._first(every_small(_EVERY_TREE_UP_TO, 0, self.limits), _SMALL)

    def large_trees(self) -> Outcome:
        """And first many middling ones, for a fault that needs an odd shape. Else `unknown`."""
        capacity = self.limits.capacity
        random = (shapes.uniform(min(n, capacity), seed).tolist() for seed, n in enumerate(_RANDOM))
        # Where the largest trees cannot be built, the smaller L have tried those that can.
        sizes = _LARGE if capacity <= _LARGE[-1] else _LARGE[:1]
        said = f"The trees that were tried, of up to {min(sizes[-1], capacity):,} nodes, pass."
        if sizes[-1] < capacity:
            said += f" A tree that fails may be too large to build: it may have {capacity:,} nodes."
        return self._first(random, sizes) or Outcome("unknown", detail=said)

    def _first(self, trees: Iterable[list[int]], sizes: Sequence[int]) -> Outcome | None:
        """Of these trees, and then of the fixed shapes at these sizes."""
        for found in filter(None, map(self._run, trees)):
            return found
        steps = itertools.pairwise([0, *sorted({min(n, self.limits.capacity) for n in sizes})])
        for (passed, size), shape in itertools.product(steps, _SHAPES):

            def run(nodes: int, shape: str = shape) -> Outcome | None:
                return self._run(shapes.FIXED[shape](nodes).tolist(), shape)

            if run(size):
                least = bisect.bisect(range(size), False, passed + 1, key=lambda n: bool(run(n)))
                return run(least)
        return None

    def _run(self, tree: list[int], shape: str | None = None) -> Outcome | None:
        parents, labels = self.limits.fitted(tree), []
        try:
            labels = walk(self.scheme, self.L, parents)
            if self.goal == "widths":
                packed(self.scheme, self.L, labels)
            else:
                self._check_pairs(Oracle(parents), labels)
            return None
        except Failure as error:
            failure = error
        except (ArithmeticError, ValueError) as error:
            step = "decode" if labels and self.goal == "decoding" else "the walk"
            failure = Failure(f"{step} raises: {error}")
        failure.reason, failure.parents = f"at L = {self.L}, {failure.reason}", parents
        failure.shape = shape and shapes.Fixed(shape, 0).description_of(parents)
        if len(labels) <= _MOST_LISTED:
            failure.fields = [each._asdict() for each in labels]
        elif failure.pair:
            failure.pair_labels = [str(labels[node]._asdict()) for node in failure.pair]
        return outcome_of(0, failure)

    def _check_pairs(self, oracle: Oracle, labels: list[Any]) -> None:
        require_distinct(labels)
        pairs, nodes = [oracle.pairs(_ALL_PAIRS_UP_TO**2)], np.arange(1, len(labels))
        if len(labels) > _ALL_PAIRS_UP_TO:
            holders = {x: v for v, label in enumerate(labels) for x in label if x in self.suspects}
            marked = [0, 1, len(labels) - 1, *holders.values()]
            marked += [x for x in self.suspects if 0 <= x < len(labels)]
            among = np.repeat(marked, len(marked)), np.tile(marked, len(marked))
            pairs = [among, (nodes - 1, nodes), *pairs]
        decode = functools.partial(self.scheme.decode, self.L)
        for upper, lower in pairs:
            asked = zip(upper.tolist(), lower.tolist(), strict=True)
            answers = [is_true(decode(labels[u], copy_of(labels[v]))) for u, v in asked]
            Pairs.of(oracle, upper, lower).require("decode", answers)
