"""Invariants are a proof of Horn clauses only if every clause keeps them and every goal follows."""

import itertools

import pytest
import z3

from forebear_proofs.claims import Settings
from forebear_proofs.kernel import horn
from forebear_proofs.kernel.horn import Clause, Relation
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.tactics.solving import discharge

x, y, z = map(Integer.named, "xyz")
COUNT = Relation("count", "x is reached", (x,))
BELOW = Relation("below", "x comes before y", ((x, y),))
CLAUSES = [
    Clause("counting", [], True, COUNT(0)),
    Clause("counting", [COUNT(y)], y < 9, COUNT(y + 1)),
    Clause("ordering", [COUNT(y), COUNT(x)], y < x, BELOW((y, x))),
    Clause("the goal", [BELOW((y, z))], True, y < 9),
]


def verdicts(invariants):
    found = horn.obligations(CLAUSES, invariants)
    return {each.name: discharge("", [each], Settings()).status for each in found}


@pytest.mark.parametrize(
    ("invariants", "expected"),
    [
        ({COUNT: x <= 9, BELOW: x < 9}, "proved proved proved"),
        ({COUNT: x <= 8, BELOW: x < 9}, "refuted proved proved"),
        ({COUNT: (x > 0) & (x <= 9), BELOW: x < 9}, "refuted proved proved"),
        ({COUNT: x <= 9, BELOW: y < 9}, "proved refuted refuted"),
        ({COUNT: x <= 9}, "proved proved refuted"),
        ({COUNT: False, BELOW: False}, "refuted vacuous vacuous"),
    ],
)
def test_each_name_is_one_obligation(invariants, expected):
    names = "counting", "ordering", "the goal"
    assert verdicts(invariants) == dict(zip(names, expected.split(), strict=True))


def test_an_obligation_can_hold_if_one_of_its_clauses_applies():
    for first, second in itertools.product([False, True], repeat=2):
        clauses = [Clause("both", [], first, True), Clause("both", [], second, False)]
        [found] = horn.obligations(clauses, {})
        assert (found.premises, found.goal) == ([first or second], not second)


@pytest.mark.parametrize("invariant", [x <= y, Condition.fresh("other"), x <= Integer.named("a:b")])
def test_an_invariant_is_about_its_parameters_alone(invariant):
    with pytest.raises(ValueError, match="'count' has an unknown of its own"):
        verdicts({COUNT: invariant})


def test_a_function_is_no_unknown():
    assert horn.unknowns(Condition(z3.Function("f", z3.IntSort(), z3.BoolSort())(x.expr))) == [
        ("x", "Int")
    ]


def test_relations_are_told_apart_by_identity():
    assert horn.holds(Relation(*vars(COUNT).values())(0), {COUNT: False}).expr.eq(z3.BoolVal(True))
