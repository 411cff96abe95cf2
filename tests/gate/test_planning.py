"""A plan runs every part of every claim that is asked for, and says how it falls short."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from forebear import schemes
from forebear.cli import main
from forebear.errors import ForebearError
from forebear_proofs import catalog, lock
from forebear_proofs.checks.exhaustive.trees import RangePart
from forebear_proofs.claims import Claim, Hierarchy, Settings
from forebear_proofs.gate import dependencies, plan, user_source
from forebear_proofs.gate.request import Request, Shard

TOY, OTHER = "toys:toy", "toys:other"


def claim(name, *uses, method="exhaustive", parts=("part",), **bounds):
    return Claim(name, method, "it holds", "some", bounds, lambda: parts, uses)


@pytest.fixture(autouse=True)
def offered(monkeypatch, tmp_path):
    """By scheme, its claims; or a function of the settings and the seed that gives them."""
    offered = {TOY: [claim("toy.a"), claim("toy.b", "toy.a")], OTHER: [claim("other.a")]}
    offered |= {"fk": [claim("fk.a")], "interval": [claim("interval.a")]}

    def claims_for(scheme, settings, seed=None):
        logging.getLogger("forebear").warning("about %s", scheme)
        return offered[scheme](settings, seed) if callable(offered[scheme]) else offered[scheme]

    monkeypatch.setattr(schemes, "NAMES", ("fk", "interval"))
    monkeypatch.setattr(catalog, "claims_for", claims_for)
    monkeypatch.setattr(dependencies, "own_source", lambda: "ours")
    monkeypatch.setattr(user_source, "digest", lambda spec: f"of {spec}")
    monkeypatch.setattr(lock, "BUILT_IN", tmp_path / "built-in.lock")
    plan.write_lock(lock.BUILT_IN, Request(), {})
    return offered


def planned(*chosen, only=(), lock=True, **settings):
    return plan.plan(Request(Settings(**settings), chosen, only, lock))


def verdict(*chosen, **options):
    header, claims, _ = planned(*chosen, **options).outline
    return [each["id"] for each in claims], header["problems"], header["partial"]


def locked(path, *chosen, counts=None):
    plan.write_lock(path / "own.lock", Request(schemes=chosen), counts or {})
    return path / "own.lock"


def test_a_filter_keeps_the_lemmas_and_makes_the_run_partial():
    assert verdict(TOY, only=("*.b",)) == (["toy.a", "toy.b"], [], [])
    assert verdict(TOY, only=("*.a", "x")) == (
        ["toy.a"], ["--only 'x' matches no claim"], ["1 of 2 claims were selected"]
    )  # fmt: skip
    assert verdict(TOY, only=("x",))[1] == ["--only 'x' matches no claim"]


def test_a_second_solver_checks_only_proofs(offered):
    assert verdict(TOY, solver="cvc5")[1] == ["there is no claim for cvc5 to check"]
    offered[TOY].append(claim("toy.c", method="smt"))
    assert verdict(TOY, solver="cvc5")[:2] == (["toy.c"], [])


def test_an_unknown_lemma_fails(offered):
    offered[TOY] = [claim("toy.a", "nothing"), claim("toy.b")]
    found = plan.plan(Request(schemes=(TOY,)))
    assert found.outline.header["problems"] == ["toy.a uses nothing, which is not a claim"]
    assert found.parts["toy.b"] == {0: "part"}
    assert found.parts["toy.a"][0]().status == "error"


def test_no_scheme_is_stated_needlessly(offered):
    del offered["interval"]
    assert verdict(TOY)[1] == []


def test_two_schemes_may_share_a_claim_but_not_an_id_or_a_name(offered):
    offered[OTHER] = [claim("toy.a")]
    assert verdict(TOY, OTHER)[1] == []
    offered[OTHER] = [claim("toy.a", nodes=1)]
    assert verdict(TOY, OTHER)[1] == ["two different claims have the id toy.a"]
    with pytest.raises(ForebearError, match="two schemes are called toy"):
        verdict(TOY, "elsewhere:toy")


def test_the_built_in_lock_holds_the_built_in_schemes_that_are_chosen(offered):
    assert verdict() == (["fk.a", "interval.a"], [], [])
    offered["fk"] = [claim("fk.new")]
    missing, part = ["fk.a is locked, but missing"], ["2 of 3 claims were selected"]
    assert verdict()[1:] == (missing, part)
    assert verdict("fk", TOY)[1] == missing
    assert verdict("interval")[1] == verdict(only=("interval.*",))[1] == []
    assert verdict("fk", TOY, lock=False)[1:] == ([], ["the lock was ignored"])
    assert verdict(TOY)[1:] == verdict(TOY, lock=False)[1:] == ([], [])


def test_a_scheme_that_has_gone_is_missed(monkeypatch):
    monkeypatch.setattr(schemes, "NAMES", ("fk",))
    assert verdict()[1] == ["interval.a is locked, but missing"]


def test_a_lock_of_ones_own(tmp_path, offered):
    path = locked(tmp_path, TOY)
    assert verdict(TOY, OTHER, lock=path)[1] == ["the lock has no claims about other"]
    offered[TOY] = [claim("toy.a"), claim("toy.b")]
    assert "toy.b is locked as resting on toy.a" in verdict(TOY, lock=path)[1][0]


def test_only_ones_own_lock_of_the_first_format_asks_for_any_shape(tmp_path, offered):
    for path in locked(tmp_path, "fk"), lock.BUILT_IN:
        path.write_text(path.read_text().replace('"format": 4', '"format": 1'))
    offered["fk"] = lambda settings, seed: [claim(f"fk.{settings.any_shape}")]
    assert verdict("fk")[0] == ["fk.False"]
    assert "--lock" in planned("fk", lock=tmp_path / "own.lock").replays["fk.True"]


def test_fewer_nodes_than_usual_are_a_part_of_the_gate_where_no_lock_says_otherwise(
    tmp_path, offered
):
    def sized(settings, seed):
        bounds = {"nodes": settings.max_nodes or 5, "same": 0}
        return [claim("toy.a", **bounds), *[claim("toy.b", nodes=1)] * (not settings.max_nodes)]

    offered[TOY] = sized
    assert [len(verdict(TOY, max_nodes=n)[2]) for n in (4, 5, 6, None)] == [1, 0, 0, 0]
    assert "max-nodes" not in str(verdict(TOY, max_nodes=4, lock=locked(tmp_path, TOY))[2])
    for usual in 0, 1:
        bounds = {None: {"nodes": usual}, 9: {}}
        offered[TOY] = lambda settings, _, by=bounds: [claim("toy.a", **by[settings.max_nodes])]
        assert len(verdict(TOY, max_nodes=9)[2]) == usual


def test_only_deep_fuzzing_draws_a_seed_and_its_replay_names_it(offered, monkeypatch):
    monkeypatch.setattr("secrets.randbelow", lambda bound: bound - 1)
    offered[TOY] = lambda _, seed: [claim(f"toy.{seed}", method="fuzz"), claim("toy.b")]
    assert verdict(TOY)[0][0] == "toy.None"
    assert verdict(TOY, profile="deep", seed=3)[0][0] == "toy.3"
    (fuzzed, replay), (_, other) = planned(TOY, profile="deep").replays.items()
    assert replay.endswith(f"--seed {int(fuzzed[4:])}")
    assert int(fuzzed[4:]) > 10**6
    assert "--seed" not in other


def test_shards_know_a_tree_by_its_parents_alone():
    def options(file, parents, dtype=np.int32):
        return planned(TOY, trees=(Hierarchy(file, np.array(parents, dtype)),)).options

    assert options("a", [-1, 0, 0]) == options("b", [-1, 0, 0], ">i8") != options("a", [-1, 0, 1])


class Splitting(RangePart):
    def __init__(self):
        pass

    def split(self, pieces):
        return list(range(pieces))


def test_the_shards_deal_out_every_part_in_turn(offered):
    offered[TOY] = [claim("toy.a", parts="xy"), claim("toy.b", parts=[Splitting(), "z"])]
    shares = [plan.plan(Request(schemes=(TOY,), shard=Shard(n, 3))).parts for n in (1, 2, 3)]
    assert shares == [
        {"toy.a": {0: "x"}, "toy.b": {1: 1}},
        {"toy.a": {1: "y"}, "toy.b": {2: 2}},
        {"toy.a": {}, "toy.b": {0: 0, 3: "z"}},
    ]
    assert plan.plan(Request(schemes=(TOY,))).parts["toy.b"] == {0: 0, 1: "z"}


def test_a_claim_with_no_parts_fails_unless_it_rests_on_lemmas(offered):
    crashing = replace(claim("toy.c"), parts=lambda: 1 / 0)
    offered[TOY] = [claim("toy.a", parts=()), claim("toy.b", "toy.a", parts=()), crashing]
    parts = plan.plan(Request(schemes=(TOY,))).parts
    statuses = [[part().status for part in own.values()] for own in parts.values()]
    assert statuses == [["error"], [], ["error"]]


def test_a_lock_is_written_for_each_profile_and_only_if_every_claim_is_stated(tmp_path, offered):
    offered[TOY] = lambda settings, seed: [claim(f"toy.{settings.profile}.{seed}")]
    assert plan.write_lock(tmp_path / "lock", Request(schemes=(TOY,)), {}) == 3
    assert [*lock.read(tmp_path / "lock", "deep").section["toy"]] == ["toy.deep.0"]
    offered[TOY] = [claim("toy.a"), claim("toy" + catalog.UNSTATED)]
    with pytest.raises(ForebearError, match="could not be stated"):
        locked(tmp_path, TOY)


def test_a_notice_is_given_once_in_each_run(tmp_path, capsys):
    for _ in range(2):
        assert main(["verify", "--scheme", TOY, "--write-lock", str(tmp_path / "lock")]) == 0
    assert capsys.readouterr().err.count(f"about {TOY}") == 2
