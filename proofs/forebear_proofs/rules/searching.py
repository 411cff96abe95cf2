"""What the searches for invariants and counterexamples share. Nothing here is trusted."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.obligation import script
from forebear_proofs.kernel.terms import Integer

# In z3's units of work, and in CPU seconds, for a question that may be left open.
_BRIEFLY, _BRIEF_SECONDS = 2_000_000, 3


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


def briefly(conditions: Sequence[Truth]) -> bool | None:
    """Whether they can hold together; None if that is not quickly seen."""
    with contextlib.suppress(z3.Z3Exception), context_for(_BRIEF_SECONDS) as context:
        return {"sat": True, "unsat": False}.get(str(_solver(context, conditions).check()))
    return None


def small_values(conditions: Sequence[Truth], unknowns: Sequence[Integer]) -> list[int] | None:
    """Values that meet the conditions; [] if there are none, and None if that stays open."""
    found = None
    with contextlib.suppress(z3.Z3Exception), context_for(_BRIEF_SECONDS) as context:
        solver, own = _solver(context, conditions), [x.expr.translate(context) for x in unknowns]
        if solver.check() == z3.unsat:
            return []
        found = [solver.model().eval(x, True).as_long() for x in own]
        for bits in 2, 4, 8, 16:
            if solver.check(z3.And([z3.And(x >= 0, x < 1 << bits) for x in own])) == z3.sat:
                return [solver.model().eval(x, True).as_long() for x in own]
    return found


def _solver(context: Any, conditions: Sequence[Truth]) -> Any:
    solver = z3.SimpleSolver(ctx=context)
    solver.set(rlimit=_BRIEFLY)
    solver.from_string(script(all_of(conditions)))
    return solver
