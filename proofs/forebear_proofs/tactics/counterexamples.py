"""Small values at which an obligation fails, for a person to read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import z3

from forebear_proofs.claims import Counterexample
from forebear_proofs.kernel import names
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import Solver, failure_of
from forebear_proofs.kernel.symbols import subterms
from forebear_proofs.kernel.terms import Condition, Term

_MOST_VALUES_SHOWN = 24


def _unknowns(formula: Any) -> list[Any]:
    """The uninterpreted numbers and conditions in a formula, outermost first."""
    return [
        expr
        for expr in subterms(formula)
        if expr.decl().kind() == z3.Z3_OP_UNINTERPRETED
        and expr.sort_kind() != z3.Z3_UNINTERPRETED_SORT
        and expr.decl().name() not in {"shift_left", "shift_right", "bit_length"}
    ]


def _small_model(solver: Any, unknowns: list[Any]) -> Callable[[Any], int | bool]:
    model = solver.model()
    numbers = [each.translate(solver.ctx) for each in unknowns if not z3.is_bool(each)]
    for bits in 2, 4, 6, 8, 16, 32:
        solver.push()
        solver.add([z3.And(each >= 0, each < 1 << bits) for each in numbers])
        if solver.check() == z3.sat:
            model = solver.model()
            break
        solver.pop()

    def value_of(expr: Any) -> int | bool:
        value = model.eval(expr.translate(solver.ctx), model_completion=True)
        if z3.is_bool(value):
            return bool(z3.is_true(value))
        return int(value.as_signed_long() if z3.is_bv(value) else value.as_long())

    return value_of


def counterexample(asked: Solver, obligation: Obligation) -> Counterexample:
    found = failure_of(obligation)
    # Not from its text: a sort that is parsed is not the one that `translate` makes.
    solver = asked.new_z3(obligation.logic, z3.Context())
    solver.add(obligation.failure().expr.translate(solver.ctx))
    if solver.check() != z3.sat:
        return found
    unknowns = _unknowns(Condition.of(obligation.goal).expr)
    value_of = _small_model(solver, unknowns)
    if obligation.explain is None:
        shown = unknowns[:_MOST_VALUES_SHOWN]
        found["values"] = {
            " ".join(names.readable(str(each)).split()): value_of(each) for each in shown
        }
    else:
        found |= obligation.explain(
            lambda term: value_of(term.expr) if isinstance(term, Term) else term
        )
    return found
