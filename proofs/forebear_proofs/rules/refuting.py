"""Find a tree and values that meet the rules and decode wrongly, and confirm them on integers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from forebear.backends.words import Truth
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Counterexample, Settings
from forebear_proofs.kernel.horn import LocalRules, met_on
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.obligation import Evaluate, Obligation
from forebear_proofs.kernel.solvers import discharge

_SMALL_NODES = 4


def smallest(rules: LocalRules, suspect: list[int] | None) -> Counterexample | None:
    """Small trees come first: they read better, and need nothing of Spacer."""
    trees = [parents for nodes in range(1, _SMALL_NODES + 1) for parents in ordered_trees(nodes)]
    for parents in filter(None, [*trees, suspect]):
        found = discharge("", [_right_on(rules, parents)], Settings()).counterexample
        if found and "fields" in found:
            return found
    return None


def _pairs(
    rules: LocalRules, parents: Sequence[int], nodes: Sequence[Any]
) -> Iterator[tuple[int, int, bool, Truth, Truth]]:
    """u, v, whether u is an ancestor of v, whether the decoder agrees, and whether they differ.

    Only pairs with a leaf: any other is in a smaller tree, and Spacer's suspect ends at its pair.
    """
    above: list[set[int]] = []
    for parent in parents:
        above.append(above[parent] | {parent} if parent >= 0 else set())
    branches = set(parents)
    for u, v in itertools.product(range(len(parents)), repeat=2):
        if u in branches and v in branches:
            continue
        expected = u in above[v]
        differ = u == v or rules.differ(nodes[u], nodes[v])
        yield u, v, expected, rules.decode(nodes[u], nodes[v]) == expected, differ


def _right_on(rules: LocalRules, parents: list[int]) -> Obligation:
    nodes = [rules.unknown(f"n{v}") for v in range(len(parents))]

    def explain(value_of: Evaluate) -> Counterexample:
        return _confirmed(rules, parents, [[int(value_of(x)) for x in node] for node in nodes])

    right = all_of(agrees & differ for *_, agrees, differ in _pairs(rules, parents, nodes))
    return Obligation(f"tree {parents}", met_on(rules, parents, nodes), right, explain=explain)


def _confirmed(rules: LocalRules, parents: list[int], values: list[list[int]]) -> Counterexample:
    """Empty if the solver's model is false of Python's integers, as it can be of a large shift."""
    nodes = [rules.node([Exact(x) for x in node]) for node in values]
    try:
        if not all(met_on(rules, parents, nodes)):
            return {}
        pairs = list(_pairs(rules, parents, nodes))
    except (ArithmeticError, ValueError):
        return {}
    for u, v, expected, agrees, differ in pairs:
        if not (agrees and differ):
            fault = "have the same label" if agrees else "are decoded wrongly"
            return {
                "reason": f"these fields meet the rules, yet nodes {u} and {v} {fault}",
                "parents": parents,
                "pair": [u, v],
                "expected": expected,
                "fields": [dict(zip(rules.fields, node, strict=True)) for node in values],
            }
    return {}
