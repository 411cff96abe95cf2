"""Local rules as Horn clauses.

Take any tree whose nodes have fields that meet the rules. By induction on the clauses, each
relation below holds of the nodes that it describes, and two nodes are always the same, one above
the other, or apart. So if the goals hold of the relations, the decoder is right on every pair.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from forebear.backends.words import Truth
from forebear_proofs.kernel.horn import Atom, Clause, Relation
from forebear_proofs.kernel.logic import any_of, equal, negate
from forebear_proofs.kernel.terms import Condition, Integer, plain, without_text
from forebear_proofs.walk_scheme import record

# Each relation's nodes, and what it says of them.
_RELATIONS = {
    "node": ("v", "v is a node"),
    "above": ("uv", "u is an ancestor of v"),
    "later": ("pab", "a and b are children of p, and b comes later"),
    "apart": ("uv", "u is on an earlier branch than v"),
    "roots": ("ab", "a and b are roots, and b comes later"),
    "chain": ("uv", "parents lead from v to u, with or without a root"),
}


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
    # Whether there may be several roots, as siblings.
    forests: bool = False
    # Whether a forest's parents are known to have no cycle. If not, a cycle must break the rules.
    acyclic: bool = False

    def node(self, values: Sequence[object]) -> Any:
        return record(tuple(self.fields))(*values)

    def unknown(self, name: str) -> Any:
        return self.node([Integer.named(f"{name}.{field}") for field in self.fields])

    def unknowns(self, parents: Sequence[int]) -> list[Any]:
        return [self.unknown(f"n{v}") for v in range(len(parents))]

    def differ(self, u: Any, v: Any) -> Truth:
        if not self.key:
            return True
        return any_of(getattr(u, field) != getattr(v, field) for field in self.key)

    @functools.cached_property
    def relations(self) -> dict[str, Relation]:
        return {
            name: Relation(name, meaning, tuple(map(self.unknown, nodes)))
            for name, (nodes, meaning) in _RELATIONS.items()
        }


def _checked(rule: Callable[..., Truth]) -> Callable[..., Truth]:
    def condition(*nodes: Any) -> Truth:
        with without_text():
            result = rule(*nodes)
        return result if isinstance(result, Condition) else plain(result)

    return condition


def _step(head: Atom, body: Atom | None, given: Truth) -> Clause:
    name = f"the invariant of '{head.relation.name}' is kept"
    return Clause(name, [body] if body else [], given, head)


def clauses(rules: LocalRules) -> list[Clause]:
    root, child, follows = _checked(rules.root), _checked(rules.child), _checked(rules.follows)
    decode = _checked(rules.decode)
    node, above, later, apart, roots, chain = rules.relations.values()
    p, a, b, c, u, v = map(rules.unknown, "pabcuv")
    one_way = negate(decode(v, u)) & rules.differ(u, v)
    found = [
        _step(node(a), None, root(a)),
        _step(node(c), node(p), child(p, c)),
        _step(above(p, c), node(p), child(p, c)),
        _step(above(u, c), above(u, p), child(p, c)),
        _step(later(p, a, b), node(p), child(p, a) & child(p, b) & follows(a, b)),
        _step(later(p, a, c), later(p, a, b), child(p, c) & follows(b, c)),
        _step(apart(a, b), later(p, a, b), True),
        _step(apart(c, b), apart(a, b), child(a, c)),
        _step(apart(a, c), apart(a, b), child(b, c)),
    ]
    if rules.forests:
        found += [
            _step(roots(a, b), None, root(a) & root(b) & follows(a, b)),
            _step(roots(a, c), roots(a, b), root(c) & follows(b, c)),
            _step(apart(a, b), roots(a, b), True),
        ]
    if rules.forests and not rules.acyclic:
        found += [
            _step(chain(p, c), None, child(p, c)),
            _step(chain(u, c), chain(u, p), child(p, c)),
            Clause("no cycle meets the rules", [chain(u, v)], True, negate(equal(u, v))),
        ]
    return [
        *found,
        Clause("no node decodes as its own ancestor", [node(v)], True, negate(decode(v, v))),
        Clause("an ancestor decodes, one way", [above(u, v)], True, decode(u, v) & one_way),
        Clause("nodes apart do not decode", [apart(u, v)], True, negate(decode(u, v)) & one_way),
    ]


def duties(parents: Sequence[int], order: Iterable[int]) -> Iterator[tuple[str, list[int]]]:
    """Each rule that a forest must meet, and at which nodes, if siblings come in this order."""
    latest = dict[int, int]()
    for v in order:
        yield ("root", [v]) if parents[v] < 0 else ("child", [parents[v], v])
        if parents[v] in latest:
            yield "follows", [latest[parents[v]], v]
        latest[parents[v]] = v


def met_on(rules: LocalRules, parents: Sequence[int], nodes: Sequence[Any]) -> list[Truth]:
    """The rules on one forest, whose siblings come in the order of their numbers."""
    every = duties(parents, range(len(parents)))
    return [_checked(getattr(rules, rule))(*(nodes[v] for v in at)) for rule, at in every]
