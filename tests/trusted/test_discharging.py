"""From answers to a status: only `unsat`, with premises that can hold, is a proof."""

import dataclasses
import itertools

import cvc5
import pytest
import z3

from forebear_proofs.claims import Settings
from forebear_proofs.kernel import solvers
from forebear_proofs.kernel.logic import all_of, any_of
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Machine, Node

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

        def check_in_turn(solver, query, logic):
            return premises, check(solver, query, logic)

        asked = []
        monkeypatch.setattr(solvers._Z3, "check_in_turn", check_in_turn)
        for each in SOLVERS.values():
            monkeypatch.setattr(each, "check", check)
        monkeypatch.setattr(solvers, "_answers", {})
        monkeypatch.setattr(solvers, "witness_for", lambda *_: witness)
        monkeypatch.setattr(solvers, "pinned_to", lambda *_: "; pinned")
        monkeypatch.setattr(solvers, "_counterexample", lambda obligation, seed: obligation.name)
        return asked

    return answering


@pytest.mark.parametrize("logic", ["ALL", "QF_BV"])
def test_each_pair_of_answers(answering, logic):
    both = [dataclasses.replace(each, logic=logic) for each in (TRUE, FALSE)]
    for goal, premises in itertools.product(["sat", "unsat", "unknown", ""], repeat=2):
        answering(goal, premises)
        found = outcome(*both)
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
        assert outcome(ON_WORDS, solver=solver).status == expected


def test_a_question_on_words_is_asked_once_of_each_solver_seed_and_limit(answering, monkeypatch):
    asked, other = answering(), Machine.named("other")
    renamed = Obligation("renamed", [other > 2], other > 1, "QF_BV")
    different = Obligation("different", [other > 2], other > 0, "QF_BV")

    def goals(*obligations, **settings):
        asked.clear()
        assert outcome(*obligations, **settings).status == "proved"
        return [(solver, seed) for solver, seed, kind in asked if kind == "goal"]

    assert goals(ON_WORDS, renamed, different) == goals(TRUE, TRUE) == [(solvers._Z3, 0)] * 2
    impossible = Obligation("impossible", [other > 2, other < 2], other > 1, "QF_BV")
    assert len(goals(ON_WORDS, impossible)) == 1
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


@pytest.mark.parametrize(
    ("premises", "goal", "answers"),
    [
        ([], True, ("sat", "unsat")),
        ([], False, ("sat", "sat")),
        ([False], False, ("unsat", "unsat")),
        ([X > 2, X < 1], True, ("unsat", "unsat")),
        ([X > 2, X < 9], (X > 1) & (X < 10), ("sat", "unsat")),
        ([X > 2, X < 9], ~((X > 3) & (X < 5)), ("sat", "sat")),
    ],
)
def test_z3_is_asked_of_all_the_premises_and_then_of_the_goal(premises, goal, answers):
    query = Obligation("", premises, goal).goal_query()
    assert solvers._Z3(0).check_in_turn(query, "ALL") == answers


def test_only_unsat_seems_true(answering):
    for goal in "sat", "unsat", "unknown":
        asked = answering(goal)
        assert solvers.seems_true(TRUE) == (goal == "unsat")
        assert asked == [(solvers._Z3, 0, "goal")]


def test_each_solver_is_given_its_seed(monkeypatch):
    given = {}

    class Noting(cvc5.Solver):
        def setOption(self, name, value):
            given[name] = value

    monkeypatch.setattr(cvc5, "Solver", Noting)
    monkeypatch.setattr(z3.Solver, "set", lambda *_, **options: given.update(options))
    for solver in SOLVERS.values():
        solver(7).check(TRUE.goal_query(), "ALL")
    assert (given["random_seed"], given["seed"], given["sat-random-seed"]) == (7, "7", "7")


def test_queries_on_words_share_no_context_and_the_others_share_their_parts():
    solver = solvers._Z3(0)
    assert solver.load("", "QF_BV").ctx is not solver.context
    assert solver.load("", "ALL").ctx is solver.context is not z3.main_ctx()


@pytest.mark.parametrize("solver", SOLVERS)
def test_linear_arithmetic_has_settings_that_each_solver_accepts(solver):
    query = Obligation("linear", [X > 2], X > 1, "QF_UFLIA").goal_query()
    assert SOLVERS[solver](0).check(query, "QF_UFLIA") == "unsat"


def test_both_queries_are_exported_under_a_plain_name(answering, tmp_path):
    answering()
    named = Obligation("(X of k=1.5: a-b, X)", TRUE.premises, TRUE.goal)
    for _ in range(2):
        outcome(named, export=tmp_path / "new")
    assert {each.name: each.read_text() for each in (tmp_path / "new/claim").iterdir()} == {
        "X_of_k=1.5_a-b_X.smt2": named.goal_query(),
        "X_of_k=1.5_a-b_X.premises.smt2": named.premises_query(),
    }


def values(premises, goal, logic="ALL"):
    return solvers._counterexample(Obligation("wrong", premises, goal, logic), 0)["values"]


def test_a_counterexample_has_the_goals_numbers_and_conditions():
    size, flag, node = Symbol("size", Integer), Condition.named("flag"), Node.fresh("v")
    premises = [size(node) == -3, X == 5, flag, Integer.named("unseen") == 1]
    found = outcome(Obligation("wrong", premises, ~flag | (size(node) + X > X + 1))).counterexample
    assert found.pop("reason") == "the obligation 'wrong' does not hold"
    assert (found["obligation"], [*found["values"]]) == ("wrong", ["flag", "x", "size(v)"])
    assert (found["values"]["flag"] is True, found["values"]["x"]) == (True, 5)
    assert found["values"]["size(v)"] == -3
    assert values([WORD == -2], WORD > 0, "QF_BV") == {"w": -2}
    assert values([X == 2], X.bit_length() == (1 << X) + (9 >> X)) == {"x": 2}


def test_a_counterexample_shows_each_of_its_first_24_unknowns_once():
    many = [Condition.named(f"c{place}") for place in range(25)]
    assert len(values([], all_of(many))) == 24
    assert len(solvers._unknowns(((X > 0) & (X < 0)).expr)) == 1


def test_a_counterexample_is_sought_among_ever_larger_natural_numbers(monkeypatch):
    def add(solver, bounds):
        if isinstance(bounds, list):
            tried.extend(" ".join(each.sexpr().split()) for each in bounds)
        real(solver, bounds)

    tried, real = [], z3.Solver.add
    monkeypatch.setattr(z3.Solver, "add", add)
    assert values([any_of([X == -1, X == 2**40, X == 100])], X == 0) == {"x": 100}
    assert values([X == 2**40], X < 0) == {"x": 2**40}
    bounds = [f"(and (>= x 0) (< x {2**bits}))" for bits in (2, 4, 6, 8, 16, 32)]
    assert tried == bounds[:4] + bounds


def test_a_small_model_replaces_the_one_that_was_found_first():
    solver = z3.SimpleSolver(ctx=z3.Context())
    solver.add(any_of([X == 3, X == 2**40]).expr.translate(solver.ctx))
    solver.check((X > 3).expr.translate(solver.ctx))
    assert solvers._small_model(solver, [X.expr])(X.expr) == 3


def test_an_obligation_may_explain_its_own_counterexample():
    def explain(value_of):
        return {"pair": [value_of(X), value_of(7)], "nodes": value_of(Integer.named("free"))}

    found = solvers._counterexample(Obligation("wrong", [X == 5], False, explain=explain), 0)
    assert (found["obligation"], found["pair"], found["nodes"]) == ("wrong", [5, 7], 0)
    assert list(solvers._counterexample(TRUE, 0)) == ["reason", "obligation"]
