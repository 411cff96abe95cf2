"""Values that meet a condition: small ones for a person to read, or any that show it can hold."""

import contextlib
import functools
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import z3

from forebear.backends.words import Truth
from forebear_proofs.claims import Counterexample
from forebear_proofs.kernel import names
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.obligation import Obligation, script
from forebear_proofs.kernel.solvers import Solver, failure_of
from forebear_proofs.kernel.symbols import subterms
from forebear_proofs.kernel.terms import Condition, Integer, Term

_MOST_VALUES_SHOWN = 24
# In z3's units of work, and in CPU seconds, for a question that may be left open.
_BRIEFLY, _BRIEF_SECONDS = 2_000_000, 3


def _unknowns(formula: Any) -> list[Any]:
    """The uninterpreted numbers and conditions in a formula, outermost first."""
    return [
        expr
        for expr in subterms(formula)
        if expr.decl().kind() == z3.Z3_OP_UNINTERPRETED
        and expr.sort_kind() != z3.Z3_UNINTERPRETED_SORT
        and expr.decl().name() not in {"shift_left", "shift_right", "bit_length"}
    ]


def _ever_smaller(solver: Any, numbers: list[Any]) -> Iterator[Any]:
    """The solver's model, and then one with small numbers, if there is one."""
    yield solver.model()
    for bits in 2, 4, 6, 8, 16, 32:
        if solver.check([z3.And(x >= 0, x < 1 << bits) for x in numbers]) == z3.sat:
            yield solver.model()
            return


def counterexample(asked: Solver, obligation: Obligation) -> Counterexample:
    found = failure_of(obligation)
    # Not from its text: a sort that is parsed is not the one that `translate` makes.
    solver = asked.new_z3(obligation.logic, z3.Context())
    solver.add(obligation.failure().expr.translate(solver.ctx))
    if solver.check() != z3.sat:
        return found
    unknowns = _unknowns(Condition.of(obligation.goal).expr)
    numbers = [each.translate(solver.ctx) for each in unknowns if not z3.is_bool(each)]
    *_, model = _ever_smaller(solver, numbers)

    def value_of(expr: Any) -> int | bool:
        value = model.eval(expr.translate(solver.ctx), model_completion=True)
        if z3.is_bool(value):
            return bool(z3.is_true(value))
        return int(value.as_signed_long() if z3.is_bv(value) else value.as_long())

    if obligation.explain is not None:
        return found | obligation.explain(lambda x: value_of(x.expr) if isinstance(x, Term) else x)
    shown = unknowns[:_MOST_VALUES_SHOWN]
    values = {" ".join(names.readable(str(each)).split()): value_of(each) for each in shown}
    return found | {"values": values}


@contextlib.contextmanager
def context_for(seconds: float) -> Iterator[Any]:
    """A z3 context that is interrupted after so much CPU time, which does not depend on the load.

    z3's own limit counts steps, and on huge coefficients each step can be very slow.
    """
    context, done, deadline = z3.Context(), threading.Event(), time.process_time() + seconds

    def watch() -> None:
        while not done.wait(0.1):
            if time.process_time() > deadline:
                context.interrupt()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield context
    finally:
        done.set()


def small_values(conditions: Sequence[Truth], unknowns: Sequence[Integer]) -> list[int] | None:
    """Values that meet the conditions; [] if there are none, and None if that stays open."""
    found = None
    with contextlib.suppress(z3.Z3Exception), context_for(_BRIEF_SECONDS) as context:
        solver, own = _solver(context, conditions), [x.expr.translate(context) for x in unknowns]
        if solver.check() == z3.unsat:
            return []
        for model in _ever_smaller(solver, own):
            found = [model.eval(x, True).as_long() for x in own]
    return found


def can_hold(conditions: Sequence[Truth]) -> bool | None:
    """Whether they can hold together; None if that is not quickly seen."""
    with contextlib.suppress(z3.Z3Exception), context_for(_BRIEF_SECONDS) as context:
        return {"sat": True, "unsat": False}.get(str(_solver(context, conditions).check()))
    return None


def _solver(context: Any, conditions: Sequence[Truth]) -> Any:
    solver = z3.SimpleSolver(ctx=context)
    solver.set(rlimit=_BRIEFLY)
    solver.from_string(script(all_of(conditions)))
    return solver


# Evaluating a model costs far less than searching for one.
# By the name of a step without its case, what last served it; under "", what last served any.
_served: dict[str, Any] = {}
_context = functools.cache(z3.Context)


def witness_for(name: str, query: str, solver: Any) -> Any:
    """A model of the query, or None. `solver(context)` searches where no earlier model serves."""
    step = name.partition(" (")[0]
    # The text of a query that is plainly true asserts nothing.
    (formula,) = [*z3.parse_smt2_string(query, ctx=_context())] or [z3.BoolVal(True, _context())]
    for model in dict.fromkeys(_served[each] for each in (step, "") if each in _served):
        if z3.is_true(model.eval(formula, model_completion=True)):
            break
    else:
        search = solver(_context())
        search.add(formula)
        if search.check() != z3.sat:
            return None
        model = search.model()
    _served[step] = _served[""] = model
    return model


def pinned_to(model: Any, query: str) -> str:
    """The query with the model's numbers asserted too: if that is satisfiable, so is the query."""
    # A model also has the unknowns of earlier queries, which may be namesakes of another sort.
    pins = [
        f"(assert (= {each.name()} {model[each].sexpr()}))\n"
        for each in model
        if each.arity() == 0
        and f"(declare-fun {each.name()} () {each.range().sexpr()})" in query
        and each.range().kind() in {z3.Z3_BV_SORT, z3.Z3_INT_SORT}
    ]
    return query.replace("(check-sat)", f"{''.join(pins)}(check-sat)")
