"""Find a tree and values that meet the rules and decode wrongly, and confirm them on integers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from forebear.backends.words import Truth
from forebear_proofs.checks.labels.answers import wrong_answer
from forebear_proofs.claims import Counterexample
from forebear_proofs.kernel.choices import NoCaseError
from forebear_proofs.kernel.horn import flat
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of, negate
from forebear_proofs.rules.searching import small_values
from forebear_proofs.rules.vacuity import every_small
from forebear_proofs.theory.local_rules import LocalRules, met_on

_SMALL_NODES = 4
# Each small tree on which the solver fails, or errs, costs seconds.
_MOST_DOUBTS = 4


def smallest(
    rules: LocalRules, derivation: Sequence[tuple[str, list[int]]]
) -> Counterexample | None:
    """Small trees come first: they read better, and need nothing of Spacer."""
    small, doubts = every_small(rules, _SMALL_NODES, _SMALL_NODES), 0
    for parents in *small, _tree_of(derivation):
        if doubts >= _MOST_DOUBTS and parents in small:
            continue
        nodes = [rules.unknown(f"n{v}") for v in range(len(parents))]
        right = all_of(agrees & differ for *_, agrees, differ in _pairs(rules, parents, nodes))
        values = small_values([*met_on(rules, parents, nodes), negate(right)], flat((*nodes,)))
        if values and (found := _confirmed(rules, parents, values)):
            return found
        doubts += values != []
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


def _confirmed(rules: LocalRules, parents: list[int], found: list[int]) -> Counterexample:
    """Empty if the solver's model is false of Python's integers, as it can be of a large shift."""
    width = len(rules.fields)
    values = [found[start : start + width] for start in range(0, len(found), width)]
    nodes = [rules.node([Exact(x) for x in node]) for node in values]
    try:
        if not all(met_on(rules, parents, nodes)):
            return {}
    except (ArithmeticError, ValueError):
        return {}
    fields = [dict(zip(rules.fields, node, strict=True)) for node in values]
    try:
        pairs = list(_pairs(rules, parents, nodes))
    except NoCaseError as error:
        reason = f"these fields meet the rules, yet in decode {error}"
        return {"reason": reason, "parents": parents, "fields": fields}
    except (ArithmeticError, ValueError):
        return {}
    for u, v, expected, agrees, differ in pairs:
        if not (agrees and differ):
            wrong = wrong_answer("decode", u, v, expected).reason + ", or of its copy" * (u == v)
            fault = f"nodes {u} and {v} have the same label" if agrees else wrong
            return {
                "reason": f"these fields meet the rules, yet {fault}",
                "parents": parents,
                "pair": [u, v],
                "expected": expected,
                "fields": fields,
            }
    return {}
