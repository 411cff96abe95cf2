"""Local rules as Horn clauses, and the obligations that make invariants a proof for every tree.

Take any tree whose nodes have fields that meet the rules. By induction on the clauses, each
relation below holds of the nodes that it describes, and two nodes are always the same, one above
the other, or apart. So if the goals hold of the relations, the decoder is right on every pair.
"""

from __future__ import annotations

import functools
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from forebear.backends.words import Truth
from forebear_proofs.kernel.logic import all_of, any_of, implies, negate
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import Condition, Integer, plain, without_text

# Each relation's nodes, and what it says of them.
RELATIONS = {
    "node": ("v", "v is a node"),
    "above": ("uv", "u is an ancestor of v"),
    "later": ("pab", "a and b are children of p, and b comes later"),
    "apart": ("uv", "u is on an earlier branch than v"),
    "roots": ("ab", "a and b are roots, and b comes later"),
    "chain": ("uv", "parents lead from v to u, with or without a root"),
}


@functools.cache
def node_type(fields: tuple[str, ...]) -> Any:
    return namedtuple("Node", fields)


@dataclass(frozen=True)
class LocalRules:
    """Each function takes nodes that have the `fields` as attributes, and gives a condition."""

    fields: Sequence[str]
    root: Callable[[Any], Truth]
    child: Callable[[Any, Any], Truth]
    follows: Callable[[Any, Any], Truth]
    decode: Callable[[Any, Any], Truth]
    # If given, any two nodes must also differ in one of these fields.
    key: Sequence[str] = ()
    # Whether there may be several roots, as siblings. Then a cycle must break the rules too.
    forests: bool = False

    def node(self, values: Sequence[object]) -> Any:
        return node_type(tuple(self.fields))(*values)

    def unknown(self, name: str) -> Any:
        return self.node([Integer.named(f"{name}.{field}") for field in self.fields])

    def differ(self, u: Any, v: Any) -> Truth:
        if not self.key:
            return True
        return any_of(getattr(u, field) != getattr(v, field) for field in self.key)


class Atom(NamedTuple):
    relation: str
    nodes: tuple[Any, ...]


class Clause(NamedTuple):
    head: Atom
    body: Atom | None
    given: Truth


class Goal(NamedTuple):
    name: str
    of: Atom
    holds: Truth


# (relation, its nodes) -> a condition on their fields.
Invariants: TypeAlias = Mapping[str, Callable[..., Truth]]


def _checked(rule: Callable[..., Truth]) -> Callable[..., Truth]:
    def condition(*nodes: Any) -> Truth:
        with without_text():
            result = rule(*nodes)
        return result if isinstance(result, Condition) else plain(result)

    return condition


def _atoms(*relations: str) -> Iterator[Callable[..., Atom]]:
    for relation in relations:
        yield lambda *nodes, relation=relation: Atom(relation, nodes)


def clauses(rules: LocalRules) -> list[Clause]:
    root, child, follows = _checked(rules.root), _checked(rules.child), _checked(rules.follows)
    node, above, later, apart, roots, chain = _atoms(*RELATIONS)
    p, a, b, c, u = map(rules.unknown, "pabcu")
    of_trees = [
        Clause(node(a), None, root(a)),
        Clause(node(c), node(p), child(p, c)),
        Clause(above(p, c), node(p), child(p, c)),
        Clause(above(u, c), above(u, p), child(p, c)),
        Clause(later(p, a, b), node(p), child(p, a) & child(p, b) & follows(a, b)),
        Clause(later(p, a, c), later(p, a, b), child(p, c) & follows(b, c)),
        Clause(apart(a, b), later(p, a, b), True),
        Clause(apart(c, b), apart(a, b), child(a, c)),
        Clause(apart(a, c), apart(a, b), child(b, c)),
    ]
    of_forests = [
        Clause(roots(a, b), None, root(a) & root(b) & follows(a, b)),
        Clause(roots(a, c), roots(a, b), root(c) & follows(b, c)),
        Clause(apart(a, b), roots(a, b), True),
        Clause(chain(p, c), None, child(p, c)),
        Clause(chain(u, c), chain(u, p), child(p, c)),
    ]
    return of_trees + of_forests * rules.forests


def goals(rules: LocalRules) -> list[Goal]:
    decode = _checked(rules.decode)
    node, above, _, apart, _, chain = _atoms(*RELATIONS)
    u, v = map(rules.unknown, "uv")
    one_way = negate(decode(v, u)) & rules.differ(u, v)
    same = all_of(x == y for x, y in zip(u, v, strict=True))
    return [
        Goal("no node decodes as its own ancestor", node(v), negate(decode(v, v))),
        Goal("an ancestor decodes, one way", above(u, v), decode(u, v) & one_way),
        Goal("nodes apart do not decode", apart(u, v), negate(decode(u, v)) & one_way),
        *[Goal("no cycle meets the rules", chain(u, v), negate(same))] * rules.forests,
    ]


def obligations(rules: LocalRules, invariants: Invariants) -> Iterator[Obligation]:
    """Quantifier-free. The invariants may come from anywhere: wrong ones only fail."""

    def holds(atom: Atom | None) -> Truth:
        return True if atom is None else invariants[atom.relation](*atom.nodes)

    every = clauses(rules)
    for relation in dict.fromkeys(clause.head.relation for clause in every):
        steps = [
            (holds(clause.body) & clause.given, holds(clause.head))
            for clause in every
            if clause.head.relation == relation
        ]
        yield Obligation(
            f"the invariant of '{relation}' is kept",
            [any_of(before for before, _ in steps)],
            all_of(implies(before, after) for before, after in steps),
        )
    for goal in goals(rules):
        yield Obligation(goal.name, [holds(goal.of)], goal.holds)


def met_on(rules: LocalRules, parents: Sequence[int], nodes: Sequence[Any]) -> list[Truth]:
    """The rules on one tree, whose siblings come in the order of their numbers."""
    root, child, follows = _checked(rules.root), _checked(rules.child), _checked(rules.follows)
    met, latest = [], dict[int, int]()
    for v, parent in enumerate(parents):
        met.append(root(nodes[v]) if parent < 0 else child(nodes[parent], nodes[v]))
        if parent in latest:
            met.append(follows(nodes[latest[parent]], nodes[v]))
        latest[parent] = v
    return met
