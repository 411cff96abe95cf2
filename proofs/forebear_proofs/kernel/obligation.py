"""One question for a solver, and its standalone SMT-LIB text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import z3

from forebear.backends.words import Truth
from forebear_proofs.claims import Counterexample
from forebear_proofs.kernel import names
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Term

Evaluate: TypeAlias = Callable[[Term], int | bool]


@dataclass(frozen=True, eq=False)
class Obligation:
    """The premises can hold together, and whenever they do, so does the goal."""

    name: str
    premises: Sequence[Truth]
    goal: Truth
    logic: str = "ALL"
    # Turns the solver's model into a counterexample that a person can read.
    explain: Callable[[Evaluate], Counterexample] | None = None
    # The steps whose goals are among the premises. They are discharged with it.
    rests_on: Sequence[Obligation] = ()

    def premises_query(self) -> str:
        return self._query("sat", all_of(self.premises))

    def goal_query(self) -> str:
        return self._query("unsat", self.failure())

    def failure(self) -> Condition:
        """Always a conjunction, whose last part is all that is not a premise."""
        return Condition.of(all_of(self.premises)) & ~Condition.of(self.goal)  # type: ignore[no-any-return]

    def _query(self, expected: str, assertion: Truth) -> str:
        title = " ".join(self.name.split())
        return f"; {title}: expect {expected}\n{names.renumbered(script(assertion, self.logic))}"


def script(assertion: Truth, logic: str = "ALL") -> str:
    """With every name as this process knows it."""
    formula = Condition.of(assertion).expr
    text = z3.Z3_benchmark_to_smtlib_string(
        formula.ctx_ref(), "", logic, "unknown", "", 0, (z3.Ast * 0)(), formula.ast
    )
    return str(text).removeprefix("; \n")
