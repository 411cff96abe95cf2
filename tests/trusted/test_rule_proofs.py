"""Whoever proposes invariants, only their recheck is a proof, and only a tree is a refutation."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from forebear_proofs import rules as prover
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.obligation import script
from forebear_proofs.rules import LocalRules, prove, small_trees

RULES = LocalRules(
    ["x"], lambda r: r.x == 0, lambda p, c: p.x < c.x, lambda a, b: a.x < b.x, lambda u, v: True
)
SETTINGS, PATH, TREE = Settings(seed=5), (-1, 0, 1), {"parents": [-1]}
PROVED, OPEN = Outcome("proved", 3), Outcome("unknown", 1, detail="open")
EMPTY = Outcome("vacuous", 1, detail="the rules can be met on the tree [-1]: its premises")


@pytest.fixture
def attempt(monkeypatch):
    """With made-up answers from each helper. Also gives what was asked, in order."""

    def attempt(spacer=None, own=None, met=PROVED, shapes=(PATH,), **more):
        def discharge(claim, obligations, settings):
            assert (claim, settings) == ("claim", SETTINGS)
            asked.append(obligations if isinstance(obligations, str) else "met")
            if asked[-1] == "met":
                assert {each.name[:24] for each in obligations} == {"the rules can be met on "}
            return {"met": met, "spacer": spacer, "own": own}[asked[-1]]

        def search(rules):
            asked.append("search")
            found = spacer and "spacer"
            return SimpleNamespace(invariants=found, suspect=more.get("suspect"), why_not="gave up")

        asked, patch = [], monkeypatch.setattr
        patch(prover, "discharge", discharge)
        patch(prover.spacer, "search", search)
        patch(prover, "small_trees", lambda rules: [PATH])
        patch(prover, "is_linear", lambda rules: more.get("linear", True))
        patch(prover, "completed", lambda rules, proposed: (proposed, "stated"))
        patch(prover.horn, "obligations", lambda rules, invariants: invariants)
        patch(prover.wording, "describe", lambda rules, stated: [stated])
        patch(prover.refuting, "smallest", lambda rules, suspect: more.get("tree"))
        return prove("claim", RULES, SETTINGS, shapes, own and "own"), asked

    return attempt


def test_a_proof_is_rechecked_on_rules_that_can_be_met(attempt):
    proof = Outcome("proved", 6, findings={"invariants": ["spacer"]})
    for shapes in None, [PATH]:
        assert attempt(PROVED, PROVED, shapes=shapes) == (proof, ["search", "met", "spacer"])
    assert attempt(PROVED, shapes=[]) == (replace(proof, cases=3), ["search", "spacer"])
    assert attempt(PROVED, met=OPEN)[0] == OPEN
    assert attempt(OPEN)[0] == replace(OPEN, cases=4)
    nothing = "no fields meet the rules on the tree [-1], so a proof would say nothing"
    assert attempt(PROVED, met=EMPTY)[0] == replace(EMPTY, detail=nothing)


def test_wrong_invariants_refute_nothing(attempt):
    for values, shown in ({}, ""), ({"values": {"b": 1, "a": 2}}, ", as at a = 2, b = 1"):
        found, _ = attempt(Outcome("refuted", 1, {"reason": "not kept", **values}))
        assert found == Outcome("unknown", 4, detail=f"Spacer's invariants fail: not kept{shown}")


def test_an_invariant_that_nothing_meets_is_blamed_only_if_three_nodes_meet_the_rules(attempt):
    assert attempt(EMPTY, shapes=[PATH[:1], PATH])[0].status == "unknown"
    assert [attempt(EMPTY, shapes=each)[0].status for each in ([], [PATH[:2]])] == ["vacuous"] * 2


def test_a_class_s_own_invariants_come_first_on_products_and_otherwise_second(attempt):
    proof = Outcome("proved", 6, findings={"invariants": ["stated"]})
    assert attempt(PROVED, PROVED, linear=False) == (proof, ["met", "own"])
    assert attempt(None, PROVED) == (proof, ["search", "met", "own"])
    assert attempt(PROVED, OPEN, linear=False)[0].status == "proved"


def test_with_no_proof_there_is_a_tree_or_the_reasons(attempt):
    assert attempt(tree=TREE)[0] == attempt(own=OPEN, tree=TREE)[0] == Outcome("refuted", 0, TREE)
    assert attempt()[0] == Outcome("unknown", detail="gave up")
    assert attempt(own=OPEN)[0] == Outcome("unknown", detail="gave up; and open")
    assert attempt(own=OPEN, suspect=PATH) == (Outcome("unknown", detail="gave up"), ["search"])


def test_one_tree_stands_for_the_small_ones_only_if_it_is_plainly_met(monkeypatch):
    def trees(linear, met, allowed=bool):
        monkeypatch.setattr(prover, "is_linear", lambda rules: linear)
        monkeypatch.setattr(prover, "is_plainly_met", lambda premises: met)
        return small_trees(RULES, allowed)

    every = [tree for nodes in range(1, 8) for tree in ordered_trees(nodes)]
    assert trees(False, True) == trees(True, False) == every
    assert trees(True, True, lambda tree: len(tree) <= 4) == [[-1, 0, 1, 2, 1, 0, 5, 0]]


def test_each_shape_is_met_by_unknowns_of_its_own():
    (found,) = prover._satisfiable(RULES, [PATH])
    assert (found.goal, script(all_of(found.premises)).count("declare-fun")) == (True, 3)
