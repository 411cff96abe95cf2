"""Values under which premises hold. Evaluating some costs far less than searching for them."""

from __future__ import annotations

import functools
from typing import Any

import z3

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
