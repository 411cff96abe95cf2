"""Show that definitions have a solution on every finite tree, so that they assume nothing.

They have one if each symbol is defined once, is not constrained by an axiom, and is computed from
values at earlier nodes in one strict order, and at its own node from symbols defined before it.
"""

from __future__ import annotations

import graphlib
from collections.abc import Iterator, Sequence
from typing import Any

import z3

from forebear_proofs.kernel import names
from forebear_proofs.kernel.facts import Definition, Fact, Induction, Witness, instances
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.symbols import Symbol, reads
from forebear_proofs.kernel.terms import Condition, Node

_HERE, _ANY = Node.fresh("v"), Node.fresh("any")


def well_founded(facts: Sequence[Fact]) -> Iterator[Obligation]:
    defined: dict[Symbol[Any], Definition] = {}
    for fact in facts:
        if isinstance(fact, Definition) and defined.setdefault(fact.symbol, fact) is not fact:
            raise ValueError(f"{fact.symbol.name} is defined twice")
    axioms = [fact for fact in facts if fact.kind == "axiom"]
    orders = [each.order for each in defined.values() if each.order]
    if any(fact.kind != "axiom" for order in orders for fact in order.by):
        raise ValueError("the order of a recursion may rest only on axioms")
    given = [fact(*[*map(Node.fresh, fact.variables)]) for fact in axioms]
    for formula in (*given, *(order.earlier(_ANY, _HERE) for order in orders)):
        for symbol, _ in reads(Condition.of(formula)):
            if symbol in defined or isinstance(symbol, Witness):
                raise ValueError(f"an axiom or an order speaks of {symbol.name}, which is derived")
    values = {symbol: symbol.sort.of(each.value(_HERE)) for symbol, each in defined.items()}
    read = {symbol: reads(value) for symbol, value in values.items()}
    if any(isinstance(each, Witness) for found in read.values() for each, _ in found):
        raise ValueError("a definition cannot read a witness, whose choice may depend on it")

    def descends(group: list[Symbol[Any]], order: Induction, rank: int) -> Obligation:
        """The value stays the same, whatever the group's values that do not come before it."""
        symbol, changes = group[rank], []
        for place, each in enumerate(group):
            other = z3.Function(names.unique("other"), Node.sort(), each.sort.sort())
            before = order.earlier(_ANY, _HERE) | ((place < rank) & (_ANY == _HERE))
            kept = z3.If(Condition.of(before).expr, each(_ANY).expr, other(_ANY.expr))
            body = z3.substitute(kept, (_ANY.expr, z3.Var(0, Node.sort())))
            changes.append((each.declaration, body))
        changed = symbol.sort(z3.substitute_funs(values[symbol].expr, *changes))
        nodes = {node.key: node for _, at in [(None, [_HERE]), *read[symbol]] for node in at}
        premises = [*instances([x for x in axioms if len(x.variables) < 3], (), [*nodes.values()])]
        # A base case may depend on a condition that is defined before the group.
        premises += [
            (defined[each].name, defined[each](*at))
            for each, at in read[symbol]
            if each in defined and each.sort is Condition and each not in {*group}
        ]
        name, source = f"{defined[symbol].name} is well founded", defined[symbol].value
        return Obligation.of(name, premises, values[symbol] == changed, source=source)

    yield Obligation("each symbol is defined once, and by no axiom", [], True)
    for group in _recursions(read):
        order = next(filter(None, (defined[each].order for each in group)), None)
        if order is None:
            raise ValueError(f"the recursion of {group[0].name} needs an order")
        yield order.is_strict(f"the recursion of {group[0].name}")
        yield from (descends(group, order, rank) for rank in range(len(group)))


def _recursions(read: dict[Symbol[Any], Any]) -> list[list[Symbol[Any]]]:
    """The groups of symbols that depend on each other. Each comes after what it reads at v."""
    at_v = {
        symbol: [each for each, at in found if each in read and at[0].key == _HERE.key]
        for symbol, found in read.items()
    }
    try:
        reaches = {each: set[Any]() for each in graphlib.TopologicalSorter(at_v).static_order()}
    except graphlib.CycleError as error:
        cycle = " needs ".join(each.name for each in reversed(error.args[1]))
        raise ValueError(f"a definition is ill founded: {cycle}") from None
    for start, reached in reaches.items():
        pending = [start]
        for symbol in pending:
            new = {each for each, _ in read[symbol] if each in read} - reached
            pending += new
            reached |= new
    groups = [[y for y in reaches if y in reaches[x] and x in reaches[y]] for x in reaches]
    return [*{group[0]: group for group in groups if group}.values()]
