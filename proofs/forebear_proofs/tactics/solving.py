"""Discharge obligations as the kernel does, but sooner: share work, and remember answers."""

import functools
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import z3

from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.kernel import names, solvers
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import Solver, decide
from forebear_proofs.tactics.export import export
from forebear_proofs.tactics.models import counterexample, pinned_to, witness_for

Source: TypeAlias = Callable[..., Iterable[Obligation]]

_WORD = re.compile(r"[^\s()|]+")
_questions = functools.cache(z3.Context)
_answers: dict[tuple[object, ...], tuple[tuple[str, str], object]] = {}


class Proving:
    """A part of a claim: the obligations `source(*arguments)`. All of these pickle."""

    def __init__(self, claim: str, settings: Settings, source: Source, *arguments: object) -> None:
        self.claim, self.settings, self.source, self.arguments = claim, settings, source, arguments

    def obligations(self) -> Iterable[Obligation]:
        return self.source(*self.arguments)

    def __call__(self) -> Outcome:
        return discharge(self.claim, self.obligations(), self.settings)


def discharge(claim: str, obligations: Iterable[Obligation], settings: Settings) -> Outcome:
    solver, context = Solver.of(settings), functools.cache(z3.Context)

    def answers(obligation: Obligation) -> tuple[str, str]:
        if settings.export is not None:
            export(obligation, settings.export / claim)
        if settings.recheck:
            return solver.answers(obligation)
        if obligation.logic == "QF_BV" and obligation.goal is True:
            return _can_hold(solver, obligation), "unsat"
        if obligation.logic == "QF_BV":
            return _remembered(solver, obligation)
        if solver.name == "z3":
            return _in_one_session(solver.new_z3(obligation.logic, context()), obligation)
        can_hold = _can_hold(solver, obligation)
        return can_hold, solver.check(obligation.goal_query(), obligation.logic)

    return decide(obligations, answers, solver.name, functools.partial(counterexample, solver))


def _in_one_session(session: Any, obligation: Obligation) -> tuple[str, str]:
    """The premises alone, and then with the negated goal: reading them is half the work."""
    (whole,) = z3.parse_smt2_string(obligation.goal_query(), ctx=session.ctx)
    *premises, failure = whole.children()
    session.add(*premises)
    can_hold = str(session.check())
    session.add(failure)
    return can_hold, str(session.check())


def _remembered(solver: Solver, obligation: Obligation) -> tuple[str, str]:
    """Many codecs, and a proof's two labels, ask one question under different names."""
    goal = obligation.goal_query()
    places = {name: f"~{place}" for place, name in enumerate(names.declared(goal))}
    anonymous = _WORD.sub(lambda found: places.get(found[0], found[0]), goal)
    # z3 keeps one copy of each formula, however it was printed. Its id lasts as long as it does.
    (formula,) = z3.parse_smt2_string(anonymous, ctx=_questions())
    key = (solver, *solvers.RESOURCE_LIMITS.values(), formula.get_id())
    if key not in _answers:
        found = _can_hold(solver, obligation), solver.check(goal, obligation.logic)
        _answers[key] = found, formula
    return _answers[key][0]


def _can_hold(solver: Solver, obligation: Obligation) -> str:
    premises, logic = obligation.premises_query(), obligation.logic
    witness = witness_for(obligation.name, premises, functools.partial(solver.new_z3, logic))
    if witness is not None and (
        solver.name == "z3" or solver.check(pinned_to(witness, premises), logic) == "sat"
    ):
        return "sat"
    return solver.check(premises, logic)
