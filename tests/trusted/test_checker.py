"""The small checker passes a claim only if it, its lemmas and its lock all hold."""

import graphlib
import json
from dataclasses import replace
from functools import partial

import pytest

from forebear_proofs import lock
from forebear_proofs.claims import Claim, Outcome, Settings, Statement
from forebear_proofs.kernel.checker import recheck
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.tactics import solving
from forebear_proofs.theory.digests import digest

X = Integer.named("x")
TRUE, FALSE = Obligation("true", [X > 2], X > 1), Obligation("false", [X > 2], X > 3)
PREMISE = Statement("premise", "is small", "", "1")


def claim(name, *obligations, **more):
    parts = [solving.Proving(name, Settings(), list, [each]) for each in obligations]
    return Claim(name, "smt", "", "", {"nodes": 4}, lambda: parts, **more)


def checked(*claims, locked=None):
    """The last claim's closure."""
    found = recheck([claims[-1].id], {x.id: x for x in claims}, locked or {}, Settings())
    return {each.id: outcome for each, outcome in found}


def statuses(*claims):
    return [(name, outcome.status) for name, outcome in checked(*claims).items()]


def test_a_claim_needs_each_of_its_parts_and_lemmas():
    top, middle = claim("top", TRUE, TRUE, uses=("middle",)), claim("middle", TRUE, uses=("low",))
    found = checked(claim("unused", FALSE), claim("low", TRUE), middle, top)
    assert found == {
        name: Outcome("proved", n) for name, n in [("low", 1), ("middle", 1), ("top", 2)]
    }
    assert statuses(claim("low", TRUE, FALSE), middle, top) == [
        *(("low", "refuted"), ("middle", "unknown"), ("top", "unknown"))
    ]
    assert statuses(claim("empty")) == [("empty", "vacuous")]


def test_the_graph_of_lemmas_must_close():
    with pytest.raises(LookupError, match="absent is locked or relied on"):
        checked(claim("top", TRUE, uses=("absent",)))
    with pytest.raises(graphlib.CycleError):
        checked(claim("low", TRUE, uses=("top",)), claim("top", TRUE, uses=("low",)))


def test_it_takes_no_parts_word_for_its_obligations(monkeypatch):
    monkeypatch.setattr(solving, "discharge", lambda *_: Outcome("proved", 1))
    assert statuses(claim("lie", FALSE)) == [("lie", "refuted")]


def test_a_part_with_no_obligations_is_run_and_may_fail():
    def ran(part):
        return statuses(Claim("it", "exhaustive", "", "", {}, lambda: [part]))[0][1]

    assert ran(partial(Outcome, "checked", 1)) == "checked"
    assert ran(lambda: 1 // 0) == ran(partial(Outcome, "proved", 1)) == "error"


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({}, ""),
        ({"bounds": {"nodes": 3}}, "nodes is 3, but locked at 4"),
        ({"parts": claim("it", TRUE).parts}, "it ran 1 cases, but is locked at 2"),
        ({"statements": tuple}, "the premise is small is gone"),
        ({"statements": lambda: [PREMISE._replace(digest="2")]}, "is small has changed"),
        ({"statements": lambda: [PREMISE, PREMISE._replace(digest="2")]}, "is small has changed"),
        ({"statements": lambda: [PREMISE, PREMISE._replace(name="x")]}, "the premise x is new"),
    ],
)
def test_a_claim_must_be_as_locked(changes, says, tmp_path):
    stated, path = claim("it", TRUE, TRUE, statements=lambda: [PREMISE]), tmp_path / "lock"
    lock.write(path, {"full": {"toy": [stated]}}, {"full": {"it": {"cases": 2}}})
    found = checked(replace(stated, **changes), locked=lock.read(path, "full").section["toy"])["it"]
    assert (found.status, says in found.detail) == ("unknown" if says else "proved", True)


def test_only_a_lock_from_before_statements_allows_any(tmp_path):
    path, stating = tmp_path / "lock", claim("it", TRUE, statements=lambda: [PREMISE])
    lock.write(path, {"full": {"toy": [claim("it", TRUE)]}}, {})
    for version, status in (4, "unknown"), (3, "proved"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format": version}))
        assert (
            checked(stating, locked=lock.read(path, "full").section["toy"])["it"].status == status
        )


def test_a_digest_tells_formulas_apart_but_not_the_processes_that_built_them():
    x, namesake, y = map(Integer.fresh, "xxy")
    formulas = [x < y, y < x, x <= y, x < x, x < namesake, x < 1, x < 2, x < -1, True, False]
    assert len({digest([each]) for each in formulas}) == len(formulas)
    assert digest([x < y, x < y]) != digest([x < y]) == digest([namesake < y])
