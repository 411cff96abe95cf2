"""From answers to a status: only `unsat`, with premises that can hold, is a proof."""

import itertools

import pytest

from forebear_proofs.claims import Settings
from forebear_proofs.smt.prover import solvers
from forebear_proofs.smt.prover.obligation import Obligation
from forebear_proofs.smt.prover.terms import Integer, Machine

X, WORD = Integer.named("x"), Machine.named("w")
TRUE, FALSE = Obligation("true", [X > 2], X > 1), Obligation("false", [X > 2], X > 1000)
ON_WORDS = Obligation("words", [WORD > 2], WORD > 1, "QF_BV")
SOLVERS = {"z3": solvers._Z3, "cvc5": solvers._Cvc5}


def outcome(*obligations, **settings):
    return solvers.discharge("claim", obligations, Settings(**settings))


@pytest.fixture
def answering(monkeypatch):
    """Both solvers give made-up answers. Returns who was asked, with what seed, and what."""

    def answering(goal="unsat", premises="sat", pinned="unknown", witness=None):
        def check(solver, query, logic):
            kind = "pinned" if "pinned" in query else "goal" if "unsat" in query else "premises"
            asked.append((type(solver), solver.seed, kind))
            return {"goal": goal, "premises": premises, "pinned": pinned}[kind]

        asked = []
        for each in SOLVERS.values():
            monkeypatch.setattr(each, "check", check)
        monkeypatch.setattr(solvers, "_answers", {})
        monkeypatch.setattr(solvers, "witness_for", lambda *_: witness)
        monkeypatch.setattr(solvers, "pinned_to", lambda *_: "; pinned")
        monkeypatch.setattr(solvers, "_counterexample", lambda obligation, seed: obligation.name)
        return asked

    return answering


def test_each_pair_of_answers(answering):
    for goal, premises in itertools.product(["sat", "unsat", "unknown", ""], repeat=2):
        answering(goal, premises)
        found = outcome(TRUE, FALSE)
        if goal == "sat":
            assert (found.status, found.cases, found.counterexample) == ("refuted", 0, "true")
        elif premises == "unsat":
            assert (found.status, found.cases) == ("vacuous", 0)
        elif (goal, premises) == ("unsat", "sat"):
            assert (found.status, found.cases) == ("proved", 2)
        else:
            assert (found.status, found.cases, found.detail[-11:]) == ("unknown", 0, "true, false")
    assert outcome().status == "vacuous"


def test_the_second_solver_takes_no_model_on_trust(answering):
    for solver, pinned in itertools.product(SOLVERS, ["sat", "unsat", "unknown"]):
        answering(premises="unknown", pinned=pinned, witness="a model")
        expected = "proved" if solver == "z3" or pinned == "sat" else "unknown"
        assert outcome(TRUE, solver=solver).status == expected


def test_a_question_on_words_is_asked_once_of_each_solver_seed_and_limit(answering, monkeypatch):
    asked, other = answering(), Machine.named("other")
    renamed = Obligation("renamed", [other > 2], other > 1, "QF_BV")
    different = Obligation("different", [other > 2], other > 0, "QF_BV")

    def goals(*obligations, **settings):
        asked.clear()
        assert outcome(*obligations, **settings).status == "proved"
        return [(solver, seed) for solver, seed, kind in asked if kind == "goal"]

    assert goals(ON_WORDS, renamed, different) == goals(TRUE, TRUE) == [(solvers._Z3, 0)] * 2
    assert goals(ON_WORDS, seed=2**32 + 2**31 + 2**30) == [(solvers._Z3, 2**30)]
    assert goals(ON_WORDS, solver="cvc5") == [(solvers._Cvc5, 0)]
    monkeypatch.setitem(solvers.RESOURCE_LIMITS, "z3", 5)
    assert len(goals(ON_WORDS)) == 1


def test_the_steps_that_one_rests_on_are_discharged_once(answering):
    answering()
    later = [Obligation("later", [], True, rests_on=[TRUE, FALSE]) for _ in range(2)]
    assert outcome(TRUE, *later).cases == 4


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_real_solver_answers_within_its_limit(solver, monkeypatch):
    assert outcome(TRUE, ON_WORDS, solver=solver).status == "proved"
    assert outcome(Obligation("", [X > 2, X < 1], False), solver=solver).status == "vacuous"
    monkeypatch.setitem(solvers.RESOURCE_LIMITS, solver, 1)
    assert outcome(Obligation("", [WORD * WORD == 49], WORD < 8), solver=solver).status == "unknown"
