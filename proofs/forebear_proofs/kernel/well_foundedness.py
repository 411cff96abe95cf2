"""A definition is assumed without proof, so it must have a solution on every finite tree.

It has one if its recursion is well founded: each value is computed from values at nodes that are
earlier in one strict order, and at its own node from symbols that are defined before it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import z3

from forebear_proofs.kernel import names
from forebear_proofs.kernel.facts import HERE, Equation, Fact, Induction, definitions, instances
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import seems_true
from forebear_proofs.kernel.symbols import recorded
from forebear_proofs.kernel.terms import Condition, Node

_ANY = Node.fresh("any")


def _recursions(facts: Sequence[Fact]) -> Iterator[list[Equation]]:
    """The definitions that lead back to themselves, in groups that lead to each other."""
    defined = definitions(facts)
    reaches: dict[Equation, set[Equation]] = {}
    for start in defined.values():
        pending, reaches[start] = [start], set()
        for each in pending:
            read = {defined[symbol] for symbol, _ in each.computed[1] if symbol in defined}
            pending += read - reaches[start]
            reaches[start] |= read
    groups = (
        tuple(other for other in reaches if other in reaches[each] and each in reaches[other])
        for each in reaches
    )
    return map(list, filter(None, dict.fromkeys(groups)))


def _descends(
    group: Sequence[Equation], order: Induction, facts: Sequence[Fact]
) -> Iterator[Obligation]:
    """No value changes if the group's other values do, but for those that come before it."""
    axioms = [fact for fact in facts if fact.kind == "axiom" and len(fact.variables) < 3]
    # A base case may hang on a condition that is defined before the group.
    conditions = {
        symbol: each
        for symbol, each in definitions(facts).items()
        if symbol.sort is Condition and each not in group
    }
    yield order.is_strict(f"the recursion of {group[0].symbol.name}")
    for rank, equation in enumerate(group):
        value, reads = equation.computed
        changes = []
        for place, each in enumerate(group):
            function = each.symbol.declaration
            other = z3.Function(names.unique("other"), Node.sort(), function.range())
            before = order.earlier(_ANY, HERE) | ((place < rank) & (_ANY == HERE))
            kept = z3.If(Condition.of(before).expr, function(_ANY.expr), other(_ANY.expr))
            changes.append((function, z3.substitute(kept, (_ANY.expr, z3.Var(0, Node.sort())))))
        changed = type(value)(z3.substitute_funs(value.expr, *changes))
        nodes = {node.key: node for _, each in [(None, [HERE]), *reads] for node in each}
        guards = [conditions[symbol](*at) for symbol, at in reads if symbol in conditions]
        yield Obligation(
            f"{equation.name} is well founded",
            [*guards, *instances(axioms, (), [*nodes.values()])],
            value == changed,
        )


def well_founded(facts: Sequence[Fact]) -> Iterator[Obligation]:
    """Each recursion descends in one of the orders that the proofs induct on, by the axioms."""
    inductions = [fact.proof.induction for fact in facts if fact.proof]
    orders = [each for each in dict.fromkeys(inductions) if each is not None]
    # An order may read no definition, or it could change with the values that it orders.
    orders = [each for each in orders if _is_given(each, facts)]
    groups = [*_recursions(facts)]
    if not groups:
        yield Obligation("no definition is recursive", [], True)
    for group in groups:
        if not orders:
            raise ValueError(f"no proof has an order for the recursion of {group[0].symbol.name}")
        # The last is not tried first: it is the one to report if none will do.
        serving = (
            each for each in orders[:-1] if all(map(seems_true, _descends(group, each, facts)))
        )
        yield from _descends(group, next(serving, orders[-1]), facts)


def _is_given(order: Induction, facts: Sequence[Fact]) -> bool:
    _, reads = recorded(lambda: order.earlier(_ANY, HERE))
    defined = definitions(facts)
    by_axioms = all(fact.kind == "axiom" for fact in order.by)
    return by_axioms and not any(symbol in defined for symbol, _ in reads)
