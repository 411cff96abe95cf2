"""The proof machinery refuses what is false, vacuous, circular or out of its reach."""

import inspect
import itertools
import re

import pytest
import z3

from forebear import schemes
from forebear.schemes.fk.layout import layout
from forebear_proofs.claims import Settings
from forebear_proofs.kernel import solvers
from forebear_proofs.kernel.facts import Cases, Witness, cited_by, lemma, obligations
from forebear_proofs.kernel.logic import implies
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import Solver
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.schemes.claims import claims_for
from forebear_proofs.schemes.fk import bounded, codec, decoding, marking
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory import folds
from forebear_proofs.theory.development import development_of
from forebear_proofs.theory.tree import (
    OVER_ANCESTORS,
    TREE,
    above,
    ancestor,
    ancestors_form_a_chain,
    parent,
    root,
    toward,
    weight,
)
from forebear_proofs.theory.word_lemmas import Family
from forebear_proofs.vcgen.steps import words


@pytest.fixture(params=["z3", "cvc5"])
def solve(request):
    pytest.importorskip(request.param)
    return lambda found: discharge("test", found, Settings(solver=request.param))


def test_the_four_verdicts(solve):
    x = Integer.named("x")
    assert solve([Obligation("true", [x > 2], x > 1)]).status == "proved"
    assert solve([Obligation("empty", [x > 2, x < 1], x > 9)]).status == "vacuous"
    assert solve([]).status == "vacuous"
    refuted = solve([Obligation("false", [x > 2], x > 1000)])
    assert refuted.status == "refuted"
    assert refuted.counterexample["values"] == {"x": 3}


def test_running_out_of_resources_names_each_open_obligation(solve, monkeypatch):
    monkeypatch.setattr(solvers, "RESOURCE_LIMITS", {"z3": 50, "cvc5": 50})
    hard = codec.CODECS.geometry(Family("", [layout(9)]))[-2:]
    outcome = solve(hard)
    assert outcome.status == "unknown"
    assert all(each.name in outcome.detail for each in hard)


def test_induction_is_needed_and_does_not_prove_everything(solve):
    def terms(*nodes):
        return [parent(nodes[-1]), root()]

    assert solve(obligations(ancestors_form_a_chain)).status == "proved"
    without = lemma(*TREE, terms=terms)(ancestors_form_a_chain.body)
    assert solve(obligations(without)).status == "refuted"
    false = lemma(*TREE, terms=terms, induction=OVER_ANCESTORS)(lambda v: v == root())
    assert solve(obligations(false)).status == "refuted"


def test_a_wrong_witness_is_refuted(solve):
    @lemma(*TREE, witnesses=(Witness("child", 2),), candidates=lambda u, v: [(v,)])
    def wrong(u, v, child):
        return implies(ancestor(u, v), (parent(child) == u) & above(child, v))

    assert solve(obligations(wrong)).status == "refuted"


@pytest.mark.parametrize("symbol", [parent, toward])
def test_a_witness_must_be_fresh(symbol):
    with pytest.raises(ValueError, match="not a fresh witness"):
        lemma(witnesses=(symbol,))(ancestor)


def test_an_impossible_antecedent_is_vacuous(solve):
    impossible = lemma(*TREE)(lambda u, v: implies(ancestor(u, v) & ancestor(v, u), u == v))
    assert solve(obligations(impossible)).status == "vacuous"


def test_a_case_split_must_cover_every_case(solve):
    split = Cases(weight, [1, 2], [folds.weights_are_positive])
    outcome = solve(obligations(lemma(cases=split)(lambda v: weight(v) < 3)))
    assert outcome.status == "refuted"
    assert "no other case" in outcome.counterexample["obligation"]


def test_only_the_same_question_gets_a_remembered_answer(solve):
    x, y = words("x y")
    assert solve([Obligation("step", [x < y], x <= y, "QF_BV")]).status == "proved"
    assert solve([Obligation("step", [x < y], y <= x, "QF_BV")]).status == "refuted"
    assert solve([Obligation("step", [x < y, y < x], x <= y, "QF_BV")]).status == "vacuous"


def test_the_unknown_marking_ranges_over_every_marking():
    parents = [-1, 0, 1, 1, 0, 0]
    children = [[v for v, up in enumerate(parents) if up == node] for node in range(6)]
    expected = set()
    for heavy in itertools.product(*[[None, *row] for row in children]):
        tops, visited, pending = [], [], [0]
        for v, up in enumerate(parents):
            tops.append(tops[up] if v in heavy else v)
        while pending:
            visited.append(pending.pop())
            pending += sorted(children[visited[-1]], key=heavy.__contains__)[::-1]
        expected.add(tuple((v not in heavy, tops[v], visited.index(v)) for v in range(6)))
    numbers = [bounded.Interval(Integer.of(v), Integer.of(v)) for v in range(6)]
    means = bounded.Marking(parents).meanings(numbers)
    terms = [
        [
            Condition.of(means[marking.light](v)),
            means[decoding.lo](means[marking.sup](v)),
            means[marking.dfs](v),
        ]
        for v in range(6)
    ]
    found = set()
    for flags in itertools.product([False, True], repeat=5):
        chosen = [(z3.Bool(f"heavy{v}"), z3.BoolVal(flag)) for v, flag in enumerate(flags, 1)]
        rows = [[z3.simplify(z3.substitute(x.expr, *chosen)) for x in row] for row in terms]
        found.add(tuple((z3.is_true(a), b.as_long(), c.as_long()) for a, b, c in rows))
    assert found == expected


def test_claim_2_assumes_no_more_than_a_marked_tree_and_its_hypotheses():
    assumed = [fact for fact in cited_by([decoding.claim_2]) if not fact.proof]
    assert {fact.kind for fact in assumed} == {"axiom", "hypothesis"}


@pytest.mark.parametrize("scheme", schemes.NAMES)
def test_the_docs_list_every_axiom_and_premise(scheme, pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "soundness.md").read_text("utf-8")
    trusted = [f for f in development_of(scheme).facts if f.kind in {"axiom", "premise"}]
    assert trusted
    assert [fact.name for fact in trusted if f"`{fact.name}`" not in page] == []


@pytest.mark.parametrize("name", ["fk.lpo-decodes.all-trees", "fk.codec", "fk.loops"])
def test_exported_files_stand_alone_and_name_each_premise(name, tmp_path):
    (claim,) = (x for x in claims_for("fk", Settings("quick", export=tmp_path)) if x.id == name)
    cases = claim.parts()[-1 if "trees" in name else 1]().cases
    files = sorted((tmp_path / name).iterdir())
    assert len(files) == 2 * cases > 0
    for file in files:
        text, expected = file.read_text("utf-8"), "sat" if ".premises" in file.name else "unsat"
        assert text.count("(assert") == text.count(":named")
        for solver in "z3", "cvc5":
            assert Solver(solver, 0).check(text, "ALL") == expected


def test_an_exported_file_says_what_it_is(tmp_path):
    discharge("claim", obligations(decoding.claim_2), Settings(export=tmp_path))
    text = (tmp_path / "claim/claim_2.smt2").read_text("utf-8")
    line = inspect.getsourcelines(decoding.claim_2.body)[1]
    assert text.splitlines()[:4] == [
        "; lemma: claim_2",
        f"; source: forebear_proofs/schemes/fk/decoding.py:{line}",
        "; uses: ancestors_are_decoded, others_are_not_decoded",
        "; expect: unsat",
    ]
    assert re.findall(r":named \|(.*) #1\|", text) == [
        *("ancestors_are_decoded", "others_are_not_decoded", "the goal fails")
    ]
