"""No claim about a scheme is left out, and each says what it rests on."""

import logging
from types import SimpleNamespace

import pytest

import forebear_proofs
from forebear.errors import ForebearError
from forebear_proofs import catalog
from forebear_proofs.claims import PASSING, Outcome, Settings, widest

SETTINGS = Settings(seed=1)
KINDS = ["exhaustive", "smt", "fuzzing", "corrupting", "large"]


@pytest.fixture(autouse=True)
def _made_up_claims(monkeypatch):
    for kind in *KINDS, "editing":
        monkeypatch.setattr(
            getattr(catalog, kind),
            "claims_for",
            lambda *given, kind=kind: [(kind, *given[:-1], given[-1].seed)],
        )
    user = SimpleNamespace(claims_for=lambda scheme, settings: [("user", scheme, settings.seed)])
    monkeypatch.setattr(forebear_proofs, "user", user, raising=False)


def test_a_built_in_scheme_has_every_kind_and_only_samples_take_the_fuzzing_seed():
    assert catalog.claims_for("fk", SETTINGS) == [(kind, "fk", 1) for kind in KINDS]
    found = catalog.claims_for("containment", SETTINGS, 2)
    assert ([each[-1] for each in found], found[-1][0]) == ([1, 1, 2, 2, 1, 2], "editing")
    with pytest.raises(ForebearError, match="or your own as"):
        catalog.claims_for("other", SETTINGS)


def test_a_users_scheme_is_named_by_its_class():
    for scheme, name in (dict, "dict"), ("c:/a.py:Mine", "Mine"), ("a:Outer.Inner", "Inner"):
        assert catalog.claims_for(scheme, SETTINGS, 2) == [("user", scheme, 2)]
        assert (catalog.name_of(scheme), catalog.is_built_in(scheme)) == (name, False)


def test_proofs_that_cannot_be_stated_are_a_failing_claim(monkeypatch, caplog):
    monkeypatch.setattr(catalog.smt, "claims_for", lambda *_: 1 // 0)
    monkeypatch.setattr(logging.getLogger("forebear"), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "forebear")
    claim = catalog.claims_for("fk", SETTINGS)[1]
    (outcome,) = (part() for part in claim.parts())
    assert (claim.id, claim.method, claim.scope) == ("fk.unstated", "smt", "none")
    assert (outcome.status, outcome.detail) == ("error", caplog.messages[0])


def test_by_default_a_claim_is_of_the_full_profile_and_a_part_has_tried_nothing():
    assert Settings() == Settings("full", solver="z3", any_shape=False)
    assert Outcome("proved").cases == 0
    assert not Outcome("proved").detail
    assert PASSING == {"smt": "proved", "exhaustive": "checked", "fuzz": "tested"}


def test_the_width_that_is_shown_is_the_widest_on_the_largest_trees():
    widths = [
        {"nodes": nodes, "observed": bits} for nodes, bits in [(2, 9), (3, 4), (3, 5), (3, 1)]
    ]
    assert widest(widths) == {"nodes": 3, "observed": 5}
