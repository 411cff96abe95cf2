"""Shards pass together only if each is there once, unchanged, and of the same run."""

import json

import pytest

from forebear.errors import ForebearError
from forebear_proofs.claims import Outcome
from forebear_proofs.gate import dependencies, shards
from forebear_proofs.gate.plan import Plan
from forebear_proofs.gate.request import Shard
from forebear_proofs.report.results import Outline

OPTIONS = {"profile": "quick", "solver": "z3", "seed": 0}


def heading(name="a", **changes):
    fixed = {"method": "fuzz", "statement": "", "scope": "all", "uses": []}
    return {"id": name, "parts": 2, **fixed, **changes}


def planned(number, of, claims=None, options=OPTIONS, parts=None, **changes):
    header = {"source": "ours+theirs", "problems": [], "partial": [], **changes}
    outline = Outline(header, claims or [heading()], {"a": {"cases": 6}})
    return Plan(outline, parts, {}, Shard(number, of), options)


@pytest.fixture
def shard(tmp_path, monkeypatch):
    monkeypatch.setattr(dependencies, "own_source", lambda: "ours")
    monkeypatch.setattr("importlib.metadata.version", str)

    def shard(number, of=2, status="tested", place=None, **changes):
        outcome = Outcome(status, 3, {"reason": "wrong", "replay": f"replay {number}"})
        results = {"a": {number - 1 if place is None else place: outcome} if status else {}}
        content = shards.record(planned(number, of, **changes), results)
        path = tmp_path / str(len([*tmp_path.iterdir()]))
        path.write_text(json.dumps({"for_merge": content, "seconds": 1.5}, sort_keys=True))
        return path

    return shard


def test_a_shard_vouches_for_its_own_parts_alone():
    plan = planned(
        2, 3, [heading(), heading("b")], parts={"a": {1: None}, "b": {}}, partial=["why"]
    )
    header, claims, least = shards.narrowed(plan)
    assert (claims, least) == ([heading(parts=1, scope="shard 2/3 of: all")], {})
    assert header["partial"] == ["why", "this is shard 2/3, to be merged"]


def test_all_the_shards_make_the_whole_gate(shard):
    shown = []
    merged = shards.merge([shard(2), shard(1)], shown.append)
    assert (merged["ok"], merged["complete"], merged["seconds"]) == (True, True, 3)
    assert (merged["claims"], shown[0]["cases"]) == (shown, 6)
    assert not shards.merge([shard(1), shard(2, status="refuted")])["ok"]
    assert not shards.merge([shard(1, status=None), shard(2, status=None)])["ok"]


def test_what_any_shard_reports_is_reported_once(shard):
    later = [shard(number, 3, problems=["wrong"], partial=["less"]) for number in (2, 3)]
    merged = shards.merge([shard(1, 3), *later])
    assert (merged["problems"], merged["partial"]) == (["wrong"], ["less"])


def test_a_missing_shard_fails(shard):
    merged = shards.merge([shard(2)])
    assert merged["problems"] == ["missing shard: 1/2"]
    assert merged["partial"] == ["1 of 2 shards were merged"]
    assert shards.merge([shard(1, 3)])["problems"] == ["missing shards: 2/3, 3/3"]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"number": 1}, "shard 1/2 is repeated"),
        ({"of": 3}, "is shard 2/3, but"),
        ({"source": "ours+edited"}, "come from different source"),
        ({"options": OPTIONS | {"seed": 1}}, "has seed 1, but"),
        ({"claims": [heading("b")]}, "list different claims"),
        ({"claims": [heading(parts=3)]}, "list different claims"),
    ],
)
def test_a_shard_of_another_run_is_left_out(shard, changes, problem):
    first, missing = shards.merge([shard(1), shard(**{"number": 2, **changes})])["problems"]
    assert (problem in first, missing) == (True, "missing shard: 2/2")


def test_the_shards_must_be_of_this_source(shard):
    (problem,) = shards.merge([shard(1, 1, source="edited+ours")])["problems"]
    assert "different source than this forebear" in problem


def test_the_replay_is_that_of_the_first_part_to_be_refuted(shard):
    def seeded(number, status, place):
        claims = [heading(parts=3, scope=f"seed {number}")]
        return shard(number, 3, status, place, claims=claims)

    files = [seeded(1, "tested", 0), seeded(2, "refuted", 2), seeded(3, "refuted", 1)]
    (entry,) = shards.merge(files)["claims"]
    assert entry["scope"] == "seed 1 | seed 2 | seed 3"
    assert entry["counterexample"]["replay"] == "replay 3"


def test_a_file_that_is_no_shards_is_refused(shard):
    path = shard(1, status="refuted")
    edited = path.read_text().replace("refuted", "tested")
    others = ["", "[]", "{}", '{"for_merge": 1}', "[" * 10**5]
    for text, message in (edited, "has changed"), *((each, "is not the") for each in others):
        path.write_text(text)
        with pytest.raises(ForebearError, match=message):
            shards.merge([path])
    with pytest.raises(ForebearError, match="cannot read"):
        shards.merge([path.with_name("absent")])
