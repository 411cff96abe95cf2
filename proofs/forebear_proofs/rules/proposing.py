"""A class's own two invariants, completed to one for each relation. Nothing here is trusted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.horn import RELATIONS, Invariants, LocalRules
from forebear_proofs.kernel.logic import all_of, negate
from forebear_proofs.kernel.obligation import script
from forebear_proofs.kernel.terms import Condition

# In z3's units of work, for a question whose answer only saves time or suggests an invariant.
_BRIEFLY = 2_000_000


class Proposed(NamedTuple):
    """What holds when u is an ancestor of v, and when u is on an earlier branch."""

    above: Callable[[Any, Any], Truth]
    apart: Callable[[Any, Any], Truth]


def _briefly(conditions: Sequence[Truth], context: Any) -> Any:
    solver = z3.SimpleSolver(ctx=context)
    solver.set(rlimit=_BRIEFLY)
    solver.from_string(script(all_of(conditions)))
    return solver.check()


def is_plainly_met(conditions: Sequence[Truth]) -> bool:
    return bool(_briefly(conditions, z3.Context()) == z3.sat)


def is_linear(rules: LocalRules) -> bool:
    u, v = rules.unknown("u"), rules.unknown("v")
    stated = rules.root(u), rules.child(u, v), rules.follows(u, v), rules.decode(u, v)
    pending = [Condition.of(each).expr for each in stated]
    seen = set()
    for each in pending:
        if z3.is_mul(each) and not any(map(z3.is_int_value, each.children())):
            return False
        if each.get_id() not in seen:
            seen.add(each.get_id())
            pending += each.children()
    return True


def _conjuncts(condition: Truth) -> list[Any]:
    pending = [Condition.of(condition).expr]
    for each in pending:
        pending += each.children() if z3.is_and(each) else []
    return [each for each in pending if not z3.is_and(each)]


def _of_every_node(rules: LocalRules) -> Callable[[Any], Truth]:
    """Of the rules' own conditions on one node, the most that pass from a parent to its child."""
    p, c, context = rules.unknown("p"), rules.unknown("c"), z3.Context()

    def at(node: Any, formulas: Sequence[Any], old: Any = c) -> Truth:
        pairs = [(x.expr, y.expr) for x, y in zip(old, node, strict=True)]
        return all_of(Condition(z3.substitute(each, *pairs)) for each in formulas)

    def follows_from(premises: Sequence[Truth], formula: Any) -> bool:
        return bool(_briefly([*premises, negate(Condition(formula))], context) == z3.unsat)

    of_child = [each for each in _conjuncts(rules.child(p, c)) if at(c, [each], p).expr.eq(each)]
    kept = _conjuncts(rules.root(c))
    kept += [each for each in of_child if follows_from([rules.root(c)], each)]
    kept = list({each.get_id(): each for each in kept}.values())
    while True:
        before = [at(p, kept), rules.child(p, c)]
        if len(still := [each for each in kept if follows_from(before, each)]) == len(kept):
            return lambda node: at(node, kept)
        kept = still


def completed(rules: LocalRules, proposed: Proposed) -> tuple[Invariants, Invariants]:
    """An invariant for each relation of a tree, and those of them that a report need show."""
    node = _of_every_node(rules)

    def of_nodes(invariant: Callable[..., Truth]) -> Callable[..., Truth]:
        return lambda *nodes: all_of([*map(node, nodes), invariant(*nodes)])

    def later(p: Any, a: Any, b: Any) -> Truth:
        return all_of([rules.child(p, a), rules.child(p, b), proposed.apart(a, b)])

    stated = proposed._asdict()
    whole = {name: of_nodes(each) for name, each in (stated | {"later": later}).items()}
    unknown = dict.fromkeys(RELATIONS, lambda *nodes: True)
    return unknown | whole | {"node": node}, stated | {"node": node}
