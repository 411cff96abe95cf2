"""A class's own two invariants, completed to one for each relation. Nothing here is trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.horn import Invariants, holds
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, replacing
from forebear_proofs.rules import houdini
from forebear_proofs.theory.local_rules import LocalRules, clauses


class Proposed(NamedTuple):
    """What holds when u is an ancestor of v, and when u is on an earlier branch."""

    above: Callable[[Any, Any], Truth]
    apart: Callable[[Any, Any], Truth]


def _conjuncts(condition: Truth) -> list[Any]:
    pending = [Condition.of(condition).expr]
    for each in pending:
        pending += each.children() if z3.is_and(each) else []
    return [each for each in pending if not z3.is_and(each)]


def completed(rules: LocalRules, proposed: Proposed) -> tuple[Invariants, Invariants]:
    """An invariant for each relation of a forest, and those of them that a report need show."""
    node, above, later, apart, roots, _ = rules.relations.values()
    p, a, b, u, v = map(rules.unknown, "pabuv")
    # What the rules say of one node may hold of them all.
    without_parent = replacing(p, v)
    guesses = _conjuncts(rules.root(v))
    guesses += [each for each in _conjuncts(rules.child(p, v)) if without_parent(each).eq(each)]
    of_nodes = houdini.kept(clauses(rules), {node: [*map(Condition, guesses)]}, {})
    stated = {above: proposed.above(u, v), apart: proposed.apart(u, v)}
    siblings = {
        later: all_of([rules.child(p, a), rules.child(p, b), proposed.apart(a, b)]),
        roots: all_of([rules.root(a), rules.root(b), proposed.apart(a, b)]),
    }
    whole = {
        relation: all_of([*(holds(node(x), of_nodes) for x in relation.parameters), invariant])
        for relation, invariant in (stated | siblings).items()
    }
    return of_nodes | whole, of_nodes | stated
