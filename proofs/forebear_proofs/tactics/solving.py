"""Discharge obligations as the kernel does, but sooner: share work, and remember answers."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import z3

from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.kernel import names, solvers
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import Solver, decide
from forebear_proofs.kernel.terms import Condition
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
    solver, obligations = Solver.of(settings), list(obligations)
    logics = {each.logic for each in obligations}
    sessions = {x: _z3_session(solver, [y for y in obligations if y.logic == x]) for x in logics}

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
            is_closed = next(sessions[obligation.logic])
            return ("sat", "unsat") if is_closed else solver.answers(obligation)
        can_hold = _can_hold(solver, obligation)
        return can_hold, solver.check(obligation.goal_query(), obligation.logic)

    return decide(obligations, answers, solver.name, functools.partial(counterexample, solver))


def _z3_session(solver: Solver, obligations: Sequence[Obligation]) -> Iterator[bool]:
    """Whether each is soon closed by one incremental solver. Neighbours share most premises, so
    these stay asserted, with those that will be needed longest at the bottom of its stack."""
    session = solver.new_z3(obligations[0].logic, None)
    session.set(rlimit=_brief_limit())
    premises = [{x.key: x for x in map(Condition.of, each.premises)} for each in obligations]
    # For each obligation, the last one in the unbroken run that needs each of its premises.
    last_needed: list[dict[object, int]] = [{}]
    for place, own in reversed([*enumerate(premises)]):
        last_needed.append({key: last_needed[-1].get(key, place) for key in own})
    frames: list[set[object]] = []
    can_hold = False
    for obligation, own in zip(obligations, premises, strict=True):
        until = last_needed.pop()
        while not (asserted := set().union(*frames)) <= own.keys():
            frames.pop()
            session.pop()
        new = sorted((key for key in own if key not in asserted), key=lambda x: -until[x])
        for _, keys in itertools.groupby(new, until.get):
            frames.append(set(group := list(keys)))
            session.push()
            session.add(Condition.of(all_of(own[key] for key in group)).expr)
        can_hold = (not new and can_hold) or session.check() == z3.sat
        session.push()
        session.add((~Condition.of(obligation.goal)).expr)
        yield can_hold and session.check() == z3.unsat
        session.pop()


def _remembered(solver: Solver, obligation: Obligation) -> tuple[str, str]:
    """Many codecs, and a proof's two labels, ask one question under different names."""
    goal = obligation.goal_query()
    places = {name: f"~{place}" for place, name in enumerate(names.declared(goal))}
    anonymous = _WORD.sub(lambda found: places.get(found[0], found[0]), goal)
    # z3 keeps one copy of each formula, however it was printed. Its id lasts as long as it does.
    (formula,) = z3.parse_smt2_string(anonymous, ctx=_questions())
    key = (solver, *solvers.RESOURCE_LIMITS.values(), formula.get_id())
    if key not in _answers:
        is_closed = solver.name == "z3" and _is_soon_unsat(formula, solver.seed)
        can_fail = "unsat" if is_closed else solver.check(goal, obligation.logic)
        _answers[key] = (_can_hold(solver, obligation), can_fail), formula
    return _answers[key][0]


def _is_soon_unsat(formula: Any, seed: int) -> bool:
    """Most bit-vector queries are so small that setting up z3's default tactic dominates."""
    search = _bit_blasting().solver()
    search.set(rlimit=_brief_limit(), random_seed=seed)
    search.add(formula)
    return bool(search.check() == z3.unsat)


@functools.cache
def _bit_blasting() -> Any:
    steps = "simplify", "propagate-values", "solve-eqs", "elim-uncnstr", "simplify", "bit-blast"
    return z3.Then(*steps, "sat", ctx=_questions())


def _brief_limit() -> int:
    """For a search that depends on what the process did before. If it fails, the kernel decides."""
    return 1 + solvers.RESOURCE_LIMITS["z3"] // 20


def _can_hold(solver: Solver, obligation: Obligation) -> str:
    premises, logic = obligation.premises_query(), obligation.logic
    witness = witness_for(obligation.name, premises, functools.partial(solver.new_z3, logic))
    if witness is not None and (
        solver.name == "z3" or solver.check(pinned_to(witness, premises), logic) == "sat"
    ):
        return "sat"
    return solver.check(premises, logic)
