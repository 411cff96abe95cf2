"""Houdini's algorithm: guess many invariants, and drop each one that a clause does not keep.

Nothing here is trusted.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.horn import Atom, Clause, Invariants, Relation, holds
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition
from forebear_proofs.rules.searching import context_for

# Of CPU time, to sift one clause's guesses once. After that they are all dropped.
_SECONDS = 20


def kept(
    clauses: Sequence[Clause], guesses: Mapping[Relation, Sequence[Truth]], assumed: Invariants
) -> dict[Relation, Truth]:
    """What is `assumed`, with the most guesses that every clause then keeps."""
    left = {relation: [*map(Condition.of, each)] for relation, each in guesses.items()}
    steps = [each for each in clauses if isinstance(each.head, Atom) and each.head.relation in left]
    found = {**assumed, **{r: all_of([assumed.get(r, True), *left[r]]) for r in left}}
    pending = set(range(len(steps)))
    while pending:
        pending.remove(first := min(pending))
        _, body, given, head = steps[first]
        relation, known = head.relation, all_of(holds(each, found) for each in (*body, given))
        if len(still := _implied(known, head, left[relation])) < len(left[relation]):
            left[relation], found[relation] = still, all_of([assumed.get(relation, True), *still])
            pending |= {i for i, step in enumerate(steps) if relation in dict(step.body)}
    return found


def _implied(known: Truth, head: Atom, guesses: list[Condition]) -> list[Condition]:
    whole = head.instance(Condition(z3.And([each.expr for each in guesses]))).expr
    with contextlib.suppress(z3.Z3Exception), context_for(_SECONDS) as context:
        solver = z3.SimpleSolver(ctx=context)
        solver.add(Condition.of(known).expr.translate(context))
        left = dict(enumerate(whole.translate(context).children()))
        while left:
            solver.add(z3.Not(z3.And(*left.values())))
            if (answer := solver.check()) != z3.sat:
                return [guesses[i] for i in left] if answer == z3.unsat else []
            model = solver.model()
            left = {i: each for i, each in left.items() if z3.is_true(model.eval(each, True))}
    return []
