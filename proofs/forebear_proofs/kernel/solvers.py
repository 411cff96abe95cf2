"""Put obligations to a solver. It reads the very text that `--export` writes."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import z3

from forebear_proofs.claims import Counterexample, Outcome, Settings
from forebear_proofs.kernel import names
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import Condition, Term
from forebear_proofs.kernel.witnesses import pinned_to, witness_for

# In each solver's own units of work, so that a verdict does not depend on the machine's load.
RESOURCE_LIMITS = {"z3": 400_000_000, "cvc5": 20_000_000}
_MOST_VALUES_SHOWN = 24
_questions = functools.cache(z3.Context)
_answers: dict[tuple[object, ...], tuple[tuple[str, str], object]] = {}


class _Z3:
    def __init__(self, seed: int) -> None:
        self.seed = seed

    @functools.cached_property
    def context(self) -> Any:
        """One of its own: the search must not depend on what this process solved before."""
        return z3.Context()

    def new(self, logic: str, context: Any) -> Any:
        if logic == "QF_BV":
            solver = z3.SolverFor(logic, ctx=context)
        else:
            solver = z3.SimpleSolver(ctx=context)
        if logic == "QF_UFLIA":
            # Plain simplex, which is much faster where nothing is multiplied.
            solver.set("smt.arith.solver", 2)
        solver.set(random_seed=self.seed, rlimit=RESOURCE_LIMITS["z3"])
        return solver

    def load(self, query: str, logic: str) -> Any:
        # Which queries on words a part skips depends on the process, so these share nothing.
        solver = self.new(logic, z3.Context() if logic == "QF_BV" else self.context)
        solver.from_string(query)
        return solver

    def check(self, query: str, logic: str) -> str:
        return str(self.load(query, logic).check())

    def check_in_turn(self, goal_query: str, logic: str) -> tuple[str, str]:
        """The premises alone, and then with the goal's failure: reading them is half the work."""
        (whole,) = z3.parse_smt2_string(goal_query, ctx=self.context)
        *premises, failure = whole.children()
        solver = self.new(logic, self.context)
        solver.add(*premises)
        can_hold = str(solver.check())
        solver.add(failure)
        return can_hold, str(solver.check())


class _Cvc5:
    def __init__(self, seed: int) -> None:
        self.seed = seed

    def check(self, query: str, logic: str) -> str:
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


def _can_hold(solver: _Z3 | _Cvc5, obligation: Obligation) -> str:
    premises, logic = obligation.premises_query(), obligation.logic
    witness = witness_for(obligation.name, premises, functools.partial(_Z3(solver.seed).new, logic))
    if witness is not None and (
        isinstance(solver, _Z3) or solver.check(pinned_to(witness, premises), logic) == "sat"
    ):
        return "sat"
    return solver.check(premises, logic)


def _can_hold_and_fail(solver: _Z3 | _Cvc5, obligation: Obligation) -> tuple[str, str]:
    goal, logic = obligation.goal_query(), obligation.logic

    def apart() -> tuple[str, str]:
        return _can_hold(solver, obligation), solver.check(goal, logic)

    if logic != "QF_BV":
        return solver.check_in_turn(goal, logic) if isinstance(solver, _Z3) else apart()
    # Many codecs, and a proof's two labels, ask one question under different names.
    # z3 keeps one copy of each formula, however it was printed. Its id lasts as long as it does.
    (formula,) = z3.parse_smt2_string(names.anonymous(goal), ctx=_questions())
    key = (type(solver), solver.seed, *RESOURCE_LIMITS.values(), formula.get_id())
    if key not in _answers:
        _answers[key] = apart(), formula
    return _answers[key][0]


def seems_true(obligation: Obligation) -> bool:
    """For choosing among proofs. The one that is chosen must still be discharged."""
    return _Z3(0).check(obligation.goal_query(), obligation.logic) == "unsat"


def _with_earlier_steps(obligations: Iterable[Obligation]) -> Iterator[Obligation]:
    """A proof that forgets to hand in a step has still assumed it."""
    seen: set[Obligation] = set()
    for obligation in obligations:
        yield from (step for step in obligation.rests_on if step not in seen)
        yield obligation
        seen.update(obligation.rests_on, [obligation])


def discharge(claim: str, obligations: Iterable[Obligation], settings: Settings) -> Outcome:
    """Stop at a refutation. Go on after `unknown`, so that all that stay open are listed."""
    seed = (settings.seed or 0) % 2**31
    solver = _Z3(seed) if settings.solver == "z3" else _Cvc5(seed)
    closed, still_open = 0, []
    for obligation in _with_earlier_steps(obligations):
        if settings.export is not None:
            premises, goal = obligation.premises_query(), obligation.goal_query()
            folder = settings.export / claim
            folder.mkdir(parents=True, exist_ok=True)
            stem = re.sub(r"[^\w=.-]+", "_", obligation.name).strip("_")
            (folder / f"{stem}.smt2").write_text(goal, encoding="utf-8")
            (folder / f"{stem}.premises.smt2").write_text(premises, encoding="utf-8")
        can_hold, can_fail = _can_hold_and_fail(solver, obligation)
        if can_fail == "sat":
            return Outcome("refuted", closed, _counterexample(obligation, seed))
        if can_hold == "unsat":
            return Outcome("vacuous", closed, detail=f"{obligation.name}: its premises contradict")
        if (can_hold, can_fail) == ("sat", "unsat"):
            closed += 1
        else:
            still_open.append(obligation.name)
    if still_open:
        detail = f"{settings.solver} could not close {', '.join(still_open)}"
        return Outcome("unknown", closed, detail=detail)
    if not closed:
        return Outcome("vacuous", detail="there was nothing to prove")
    return Outcome("proved", closed)


def _unknowns(formula: Any) -> list[Any]:
    """The uninterpreted numbers and conditions in a formula, outermost first."""
    found, seen, pending = [], set(), [formula]
    for expr in pending:
        if expr.get_id() not in seen:
            seen.add(expr.get_id())
            pending.extend(expr.children())
            is_node = expr.sort_kind() == z3.Z3_UNINTERPRETED_SORT
            is_helper = expr.decl().name() in {"shift_left", "shift_right", "bit_length"}
            if expr.decl().kind() == z3.Z3_OP_UNINTERPRETED and not is_node and not is_helper:
                found.append(expr)
    return found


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


def _counterexample(obligation: Obligation, seed: int) -> Counterexample:
    found: Counterexample = {
        "reason": f"the obligation '{obligation.name}' does not hold",
        "obligation": obligation.name,
    }
    # Not from its text: a sort that is parsed is not the one that `translate` makes.
    solver = _Z3(seed).new(obligation.logic, z3.Context())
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
