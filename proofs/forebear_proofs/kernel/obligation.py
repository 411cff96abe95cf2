"""One question for a solver, and its SMT-LIB text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import z3

from forebear.backends.words import Truth
from forebear_proofs.claims import Counterexample
from forebear_proofs.kernel import names
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Term

Evaluate: TypeAlias = Callable[[Term], int | bool]
Named: TypeAlias = tuple[str, Truth]


@dataclass(frozen=True, eq=False)
class Obligation:
    """The premises can hold together, and whenever they do, so does the goal."""

    name: str
    premises: Sequence[Truth]
    goal: Truth
    logic: str = "ALL"
    # The rest is for people. This turns the solver's model into a counterexample.
    explain: Callable[[Evaluate], Counterexample] | None = None
    premise_names: Sequence[str] = ()
    # The function that states it or is proved by it, and the names of the facts that it cites.
    source: Callable[..., object] | None = None
    uses: Sequence[str] = ()

    @classmethod
    def of(
        cls, name: str, premises: Sequence[Named], goal: Truth, logic: str = "ALL", **more: Any
    ) -> Obligation:
        called, truths = [each for each, _ in premises], [each for _, each in premises]
        return cls(name, truths, goal, logic, premise_names=called, **more)

    def premises_query(self) -> str:
        return names.renumbered(script(all_of(self.premises), self.logic))

    def goal_query(self) -> str:
        return names.renumbered(script(self.failure(), self.logic))

    def failure(self) -> Condition:
        """Always a conjunction, whose last part is the negated goal."""
        return Condition.of(all_of(self.premises)) & ~Condition.of(self.goal)  # type: ignore[no-any-return]


def script(assertion: Truth, logic: str = "ALL") -> str:
    formula = Condition.of(assertion).expr
    text = z3.Z3_benchmark_to_smtlib_string(
        formula.ctx_ref(), "", logic, "unknown", "", 0, (z3.Ast * 0)(), formula.ast
    )
    return str(text).removeprefix("; \n")
