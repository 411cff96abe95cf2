"""From answers to a status: only `unsat`, with premises that can hold, is a proof."""

import itertools
from random import Random

import cvc5
import pytest
import z3

from forebear_proofs.claims import Settings
from forebear_proofs.kernel import solvers
from forebear_proofs.kernel.logic import all_of, any_of
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import Solver
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Machine, Node
from forebear_proofs.tactics import solving

X, WORD = Integer.named("x"), Machine.named("w")
TRUE, FALSE = Obligation("true", [X > 2], X > 1), Obligation("false", [X > 2], X > 1000)
ON_WORDS = Obligation("words", [WORD > 2], WORD > 1, "QF_BV")
SOLVERS = "z3", "cvc5"


def outcome(*obligations, **settings):
    return solving.discharge("claim", obligations, Settings(**settings))


def test_each_pair_of_answers():
    for pair in itertools.product(["sat", "unsat", "unknown", ""], repeat=2):
        found = solvers.decide([TRUE, FALSE], lambda _, pair=pair: pair, "z3")
        if pair[1] == "sat":
            assert (found.status, found.cases) == ("refuted", 0)
            assert found.counterexample["obligation"] == "true"
        elif pair[0] == "unsat":
            assert (found.status, found.cases) == ("vacuous", 0)
        elif pair == ("sat", "unsat"):
            assert (found.status, found.cases) == ("proved", 2)
        else:
            assert (found.status, found.cases, found.detail[-11:]) == ("unknown", 0, "true, false")
    assert solvers.decide([], None, "z3").status == "vacuous"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("recheck", [False, True])
@pytest.mark.parametrize(("x", "logic"), [(X, "ALL"), (X, "QF_UFLIA"), (WORD, "QF_BV")])
def test_shortcuts_change_no_verdict(solver, recheck, x, logic):
    for premises, goal, status in [
        ([], True, "proved"),
        ([], False, "refuted"),
        ([False], False, "vacuous"),
        ([x > 2, x < 1], True, "vacuous"),
        ([x > 2, x < 9], (x > 1) & (x < 10), "proved"),
        ([x > 2, x < 9], ~((x > 3) & (x < 5)), "refuted"),
    ]:
        asked = Obligation("", premises, goal, logic)
        assert outcome(asked, solver=solver, recheck=recheck).status == status


@pytest.mark.parametrize("seed", range(20))
def test_no_obligation_borrows_from_its_neighbours(seed):
    """Each says that x is none of some values below 4, and is judged by trying all four."""
    random, true = Random(seed), []
    for _ in range(12):
        excluded, goal = random.sample(range(4), random.randint(0, 4)), random.randrange(4)
        asked = Obligation("", [X >= 0, *(each != X for each in excluded), X < 4], goal != X)
        status = "vacuous" if len(excluded) == 4 else "proved" if goal in excluded else "refuted"
        found = outcome(*true, asked, *true[::-1])
        cases = 2 * len(true) + 1 if status == "proved" else len(true)
        assert (found.status, found.cases) == (status, cases)
        true += [asked] * (status == "proved")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_stops_at_its_limit_whatever_it_answered_before(solver, monkeypatch):
    hard = Obligation("", [WORD * WORD == 49, WORD > 0, WORD < 99], WORD < 8, "QF_BV")
    assert outcome(hard, solver=solver).status == "proved"
    monkeypatch.setitem(solvers.RESOURCE_LIMITS, solver, 1)
    assert outcome(hard, solver=solver).status == "unknown"


def test_the_solver_that_is_named_is_asked_with_its_seed(monkeypatch):
    given = {}

    class Noting(cvc5.Solver):
        def setOption(self, name, value):
            given[name] = value

    monkeypatch.setattr(cvc5, "Solver", Noting)
    monkeypatch.setattr(z3.Solver, "set", lambda *_, **options: given.update(options))
    for solver, seeds in (
        ("z3", {"random_seed": 7}),
        ("cvc5", {"seed": "7", "sat-random-seed": "7"}),
    ):
        given.clear()
        Solver.of(Settings(solver=solver, seed=2**31 + 7)).answers(TRUE)
        assert {name: each for name, each in given.items() if "seed" in name} == seeds
    assert [Solver.of(Settings(seed=each)).seed for each in (None, 2**30)] == [0, 2**30]


def values(premises, goal, logic="ALL"):
    return outcome(Obligation("wrong", premises, goal, logic)).counterexample["values"]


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


def test_a_counterexample_has_few_and_small_values():
    assert len(values([], all_of(Condition.named(f"c{place}") for place in range(25)))) == 24
    assert values([any_of([X == -1, X == 2**40, X == 100])], X == 0) == {"x": 100}
    assert values([X == 2**40], X < 0) == {"x": 2**40}


def test_an_obligation_may_explain_its_own_counterexample():
    def explain(value_of):
        return {"pair": [value_of(X), value_of(7)], "nodes": value_of(Integer.named("free"))}

    found = outcome(Obligation("wrong", [X == 5], False, explain=explain)).counterexample
    assert (found["obligation"], found["pair"], found["nodes"]) == ("wrong", [5, 7], 0)
