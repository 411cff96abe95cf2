"""Horn clauses, and the obligations that make invariants a proof of their goals.

Clauses define relations by induction. If each keeps the invariants, then each invariant holds of
all that its relation does, and so does every goal that follows from them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from forebear.backends.words import Truth
from forebear_proofs.kernel.logic import all_of, any_of, implies
from forebear_proofs.kernel.obligation import Obligation, script
from forebear_proofs.kernel.terms import Condition, Integer, replacing


def flat(values: Any) -> list[Any]:
    """The members of nested tuples."""
    return [x for each in values for x in flat(each)] if isinstance(values, tuple) else [values]


@dataclass(frozen=True, eq=False)
class Relation:
    name: str
    meaning: str
    # Unknowns, or tuples of them. The relation's invariant is a condition on these.
    parameters: tuple[Any, ...]

    def __call__(self, *arguments: Any) -> Atom:
        return Atom(self, arguments)


class Atom(NamedTuple):
    relation: Relation
    arguments: tuple[Any, ...]

    def instance(self, term: Any) -> Any:
        """A term in the relation's parameters, at these arguments."""
        values = [*map(Integer.of, flat(self.arguments))]
        return type(term)(replacing(flat(self.relation.parameters), values)(term.expr))


class Clause(NamedTuple):
    """The `body` and `given` imply the `head`: an atom, or else a goal."""

    name: str
    body: Sequence[Atom]
    given: Truth
    head: Atom | Truth


Invariants: TypeAlias = Mapping[Relation, Truth]


def holds(part: Atom | Truth, invariants: Invariants) -> Truth:
    if isinstance(part, Atom):
        return part.instance(Condition.of(invariants.get(part.relation, True)))
    return part


def unknowns(condition: Truth) -> list[tuple[str, str]]:
    """The name and sort of each."""
    return re.findall(r"\(declare-fun \|?([^\s|]+)\|? \(\) (\w+)", script(condition))


def obligations(clauses: Sequence[Clause], invariants: Invariants) -> Iterator[Obligation]:
    """One for each name. The invariants may come from anywhere: wrong ones only fail."""
    for relation in invariants:
        # Any other unknown could be one of the clauses', which has another value in each.
        if unknowns(holds(relation(*(0 for _ in flat(relation.parameters))), invariants)):
            raise ValueError(f"the invariant of '{relation.name}' has an unknown of its own")
    for name in dict.fromkeys(clause.name for clause in clauses):
        steps = [
            (all_of(holds(each, invariants) for each in (*body, given)), holds(head, invariants))
            for own, body, given, head in clauses
            if own == name
        ]
        yield Obligation(
            name,
            [any_of(before for before, _ in steps)],
            all_of(implies(before, after) for before, after in steps),
        )
