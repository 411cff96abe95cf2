"""Every loop's contract is in a claim, and the theorem rests on those claims."""

from types import SimpleNamespace

import pytest

from forebear_proofs import evidence
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.kernel import development
from forebear_proofs.kernel.facts import axiom, lemma
from forebear_proofs.kernel.solvers import seems_true
from forebear_proofs.theory import catalog
from forebear_proofs.theory.loops import catalog as loops

CITED = lemma(axiom(lambda v: True), name="cited")(lambda v: True)
INNER = SimpleNamespace(name="inner", calls=[])
MIDDLE = SimpleNamespace(name="middle", calls=[INNER])
OUTER = SimpleNamespace(name="outer", calls=[MIDDLE, INNER])
SHARED = SimpleNamespace(name="shared", calls=[], cited=[lemma(CITED, name="top")(lambda v: True)])


@pytest.fixture
def claims(monkeypatch):
    modules = {("toy", "loops"): SimpleNamespace(CONTRACTS=[OUTER])}
    monkeypatch.setattr(evidence, "module_of", lambda *name: modules[name])
    monkeypatch.setattr(loops, "SHARED", [SHARED])
    monkeypatch.setattr(loops, "obligations", lambda contract: [contract])
    monkeypatch.setattr(loops.calls, "check_calls", lambda *given: given)
    monkeypatch.setattr(development, "discharge", lambda claim, found, _: (claim, *found))
    return lambda profile="quick": loops.claims_for("toy", Settings(profile))


def proved(claim):
    found = [part() for part in claim.parts()]
    assert ({each[0] for each in found}, claim.method) == ({claim.id}, "smt")
    return [each for _, *obligations in found for each in obligations]


def test_the_loops_that_all_schemes_share():
    assert [each.function.__name__.strip("_") for each in loops.SHARED][:6] == [
        *("link_siblings", "order_top_down", "fill_depths"),
        *("number_branches", "renumber", "hand_over"),
    ]
    assert loops.weights.ROOT_WEIGHS_N in loops.SHARED


def test_the_shared_claim_proves_all_that_its_contracts_assume(claims):
    shared = claims()[0]
    of_or, *others = proved(shared)
    assert (shared.id, shared.bounds) == ("shared.loops", {"functions": 1})
    assert (of_or.logic, seems_true(of_or)) == ("QF_BV", True)
    assert "bvor" in of_or.goal_query()
    assert [each.name for each in others] == ["cited", "top", "shared"]


def test_a_schemes_claim_proves_each_loop_that_is_called(claims):
    own = claims()[2]
    assert (own.id, own.bounds) == ("toy.loops", {"functions": 3})
    assert proved(own) == [OUTER, MIDDLE, INNER]
    uses = ["loops.calls", "axioms", "marker.all-trees", "codec", "certificate"]
    assert own.uses == ("shared.loops", *(f"toy.{each}" for each in uses))


def test_the_calls_of_all_of_them_are_checked(claims):
    for profile, nodes in ("quick", 4), ("full", 6), ("deep", 8):
        calls = claims(profile)[1]
        assert (calls.method, calls.bounds) == ("exhaustive", {"nodes": nodes})
        assert [part() for part in calls.parts()] == [
            ("toy", [SHARED, OUTER, MIDDLE, INNER], nodes)
        ]


def test_the_theorem_rests_on_the_loops_and_no_proof_carries_the_users_trees(monkeypatch):
    theorem = Claim("toy.theorem", "smt", "", "", {}, list, ("toy.axioms",))
    monkeypatch.setattr(development, "development_of", str)
    monkeypatch.setattr(development, "claims_of", lambda *given: [given, theorem])
    monkeypatch.setattr(loops, "claims_for", lambda *given: [given])
    *others, theorem = catalog.claims_for("toy", Settings(trees=("large",)))
    assert (others, theorem.uses) == ([("toy", Settings())] * 2, ("toy.axioms", "toy.loops"))


def test_the_report_names_all_that_the_proofs_take_on_trust():
    topics = "cvc5", "Induction", "threads", "SQL", "axioms", "overflow", "contract", "LLVM"
    assert [each for each in topics if each not in " ".join(catalog.TRUSTED_BASE)] == []
