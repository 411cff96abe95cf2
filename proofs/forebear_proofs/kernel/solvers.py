"""Ask a solver about obligations, and turn its answers into a verdict."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import z3

from forebear_proofs.claims import Counterexample, Outcome, Settings
from forebear_proofs.kernel.obligation import Obligation

# In each solver's own units of work, so that a verdict does not depend on the machine's load.
RESOURCE_LIMITS = {"z3": 400_000_000, "cvc5": 20_000_000}


class Solver(NamedTuple):
    name: str
    seed: int

    @classmethod
    def of(cls, settings: Settings) -> Solver:
        return cls(settings.solver, (settings.seed or 0) % 2**31)

    def answers(self, obligation: Obligation) -> tuple[str, str]:
        """Whether the premises can hold, and whether the goal can fail when they do."""
        premises, goal = obligation.premises_query(), obligation.goal_query()
        return self.check(premises, obligation.logic), self.check(goal, obligation.logic)

    def check(self, query: str, logic: str) -> str:
        if self.name == "cvc5":
            return self._ask_cvc5(query, logic)
        # A new context, so that the search does not depend on what was solved before.
        solver = self.new_z3(logic, z3.Context())
        solver.from_string(query)
        return str(solver.check())

    def new_z3(self, logic: str, context: Any) -> Any:
        solver = z3.SolverFor(logic, context) if logic == "QF_BV" else z3.SimpleSolver(context)
        if logic == "QF_UFLIA":
            # Plain simplex, which is much faster where nothing is multiplied.
            solver.set("smt.arith.solver", 2)
        solver.set(random_seed=self.seed, rlimit=RESOURCE_LIMITS["z3"])
        return solver

    def _ask_cvc5(self, query: str, logic: str) -> str:
        import cvc5

        solver = cvc5.Solver(cvc5.TermManager())
        options = {
            "incremental": "false",
            "rlimit": RESOURCE_LIMITS["cvc5"],
            "seed": self.seed,
            "sat-random-seed": self.seed,
        }
        if logic == "QF_UFLIA":
            # Its defaults for this logic take minutes on the proofs of loops.
            options |= {"decision": "justification", "theoryof-mode": "term"}
        for name, value in options.items():
            solver.setOption(name, str(value))
        parser = cvc5.InputParser(solver)
        parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, query, "obligation")
        output = ""
        while not (command := parser.nextCommand()).isNull():
            output += command.invoke(solver, parser.getSymbolManager())
        return output.strip()


def failure_of(obligation: Obligation) -> Counterexample:
    name = obligation.name
    return {"reason": f"the obligation '{name}' does not hold", "obligation": name}


def decide(
    obligations: Iterable[Obligation],
    answers: Callable[[Obligation], tuple[str, str]],
    solver: str,
    explain: Callable[[Obligation], Counterexample] = failure_of,
) -> Outcome:
    """Stop at a refutation. Go on after `unknown`, so that all that stay open are listed."""
    closed, still_open = 0, []
    for obligation in obligations:
        can_hold, can_fail = answers(obligation)
        if can_fail == "sat":
            return Outcome("refuted", closed, explain(obligation))
        if can_hold == "unsat":
            return Outcome("vacuous", closed, detail=f"{obligation.name}: its premises contradict")
        if (can_hold, can_fail) == ("sat", "unsat"):
            closed += 1
        else:
            still_open.append(obligation.name)
    if still_open:
        detail = f"{solver} could not close {', '.join(still_open)}"
        return Outcome("unknown", closed, detail=detail)
    if not closed:
        return Outcome("vacuous", detail="there was nothing to prove")
    return Outcome("proved", closed)
