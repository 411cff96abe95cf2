"""From a scheme's lemmas to its claims: each is proved once, and each use is recorded."""

from types import SimpleNamespace

import pytest

from forebear_proofs import evidence
from forebear_proofs.claims import Settings
from forebear_proofs.kernel import development
from forebear_proofs.kernel.development import Development, Section, claims_of
from forebear_proofs.kernel.facts import Witness, axiom, define, from_codec, hypothesis, lemma
from forebear_proofs.kernel.models import LARGER_TREES
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer

size = Symbol("size", Integer)
AXIOM, CODEC = axiom(lambda v: size(v) > 0), from_codec(lambda v: size(v) < 9)
DEFINED, HYPOTHESIS = define(size, lambda v: 1), hypothesis(lambda v: size(v) == 1)


def proved(name, *using, body=None):
    return lemma(*using, name=name)(body or (lambda v: size(v) > 0))


def developed(**goals):
    sections = [Section(what, "says", "over", {"k": 2}, each) for what, each in goals.items()]
    return Development("toy", sections, "models", lambda settings: [settings])


HELPER = proved("helper", AXIOM)
FIRST, SECOND = proved("first", HELPER, HYPOTHESIS), proved("second", DEFINED, CODEC)
STANDING = proved("standing", DEFINED, body=HYPOTHESIS.body)
TOY = developed(
    one=[FIRST], two=[SECOND], three=[STANDING, proved("third", HELPER)], theorem=[proved("last")]
)


@pytest.fixture
def claims(monkeypatch):
    modules = {("toy", "development"): SimpleNamespace(DEVELOPMENT=TOY)}
    monkeypatch.setattr(evidence, "module_of", lambda *name: modules[name])
    monkeypatch.setattr(development, "check_models", lambda *given: given)
    monkeypatch.setattr(development, "ordered_trees", lambda nodes: nodes)
    monkeypatch.setattr(
        development,
        "discharge",
        lambda claim, found, settings: (claim, settings.profile, *[x.name for x in found]),
    )
    return lambda profile="quick": claims_of(TOY, Settings(profile))


def test_each_lemma_is_proved_in_the_first_section_that_cites_it(claims):
    _, other, *sections = claims()
    assert other == Settings("quick")
    names = {"one": ["helper", "first"], "two": ["second"], "three": ["third", "standing"]}
    for claim, (what, lemmas) in zip(
        sections, [*names.items(), ("theorem", ["last"])], strict=True
    ):
        founding = ["no definition is recursive"] * (what == "two")
        assert sorted(part() for part in claim.parts()) == sorted(
            (f"toy.{what}", "quick", name) for name in lemmas + founding
        )
        assert (claim.method, claim.bounds) == ("smt", {"k": 2, "lemmas": len(lemmas)})


def test_a_claim_uses_what_it_cites_and_the_theorem_uses_all(claims):
    assert [" ".join(claim.uses).replace("toy.", "") for claim in claims()[2:]] == [
        "axioms",
        "axioms codec",
        "axioms one",
        "axioms one two three",
    ]


@pytest.mark.parametrize(("profile", "nodes"), [("quick", 6), ("full", 8), ("deep", 9)])
def test_all_that_is_assumed_is_checked_on_every_size_of_tree(claims, profile, nodes):
    axioms = claims(profile)[0]
    assert (axioms.id, axioms.method) == ("toy.axioms", "exhaustive")
    assert (axioms.bounds, set(TOY.assumed)) == ({"nodes": nodes}, {AXIOM, CODEC, DEFINED})
    assert [part() for part in axioms.parts()] == [
        (TOY.assumed, "models", trees) for trees in [*range(1, nodes + 1), LARGER_TREES]
    ]


def test_a_hypothesis_needs_a_proof_that_does_not_assume_it():
    assert TOY.facts.index(STANDING) < TOY.facts.index(HYPOTHESIS) < TOY.facts.index(FIRST)
    with pytest.raises(ValueError, match="no lemma proves the hypothesis"):
        _ = developed(one=[FIRST]).facts
    with pytest.raises(ValueError, match="cycle"):
        _ = developed(one=[proved("circular", FIRST, body=HYPOTHESIS.body)]).facts


def test_that_some_node_will_do_does_not_prove_that_all_do():
    of_all = hypothesis(lambda u, v: u == v)
    of_some = lemma(witnesses=(Witness("same", 1),))(of_all.body)
    with pytest.raises(ValueError, match="no lemma proves the hypothesis"):
        _ = developed(one=[of_some, proved("user", of_all)]).facts


def test_sections_have_distinct_names():
    with pytest.raises(ValueError, match="two sections are called one"):
        _ = Development("toy", [TOY.sections[0]] * 2, None, None).lemmas
