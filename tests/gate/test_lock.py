import json
from functools import partial
from pathlib import Path

import pytest

from forebear.cli import main
from forebear_proofs import catalog
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.gate.plan import plan
from forebear_proofs.gate.request import Request
from gate_helpers import SPEC, claim, offer, refuting, verify, verify_toy


@pytest.fixture
def lock(monkeypatch, tmp_path):
    offer(monkeypatch, claim("a"), claim("b", uses=["a"]))
    assert main(["verify", "--scheme", SPEC, "--write-lock", str(tmp_path / "toy.lock")]) == 0
    return tmp_path / "toy.lock"


@pytest.mark.parametrize(
    ("now", "problem"),
    [
        ([], "toy.b is locked, but missing"),
        ([claim("b", uses=["a"], nodes=4)], "narrower than locked: nodes is 4, but locked at 5"),
        ([claim("b", uses=["a"], method="fuzz")], "locked as exhaustive"),
        ([claim("b")], "resting on toy.a"),
    ],
)
def test_falling_short_fails_though_every_claim_passes(monkeypatch, tmp_path, lock, now, problem):
    offer(monkeypatch, claim("a"), *now)
    status, report, claims = verify_toy(tmp_path, "--lock", lock)
    assert {entry["status"] for entry in claims.values()} <= {"checked", "tested"}
    assert status == 1
    assert [problem in each for each in report["problems"]] == [True]


def test_wider_and_new_claims_pass(monkeypatch, tmp_path, lock):
    offer(monkeypatch, claim("a", nodes=6), claim("b", uses=["a"]), claim("c"))
    status, report, _ = verify_toy(tmp_path, "--lock", lock)
    assert (status, report["complete"]) == (0, True)


def test_a_lock_about_another_scheme_fails(tmp_path, lock):
    _, report, _ = verify(tmp_path / "r.json", "--scheme", "toys:renamed", "--lock", lock)
    assert report["problems"] == ["the lock has no claims about renamed"]


@pytest.mark.parametrize(
    "text", ["", "[]", '{"format": 1}', '{"format": 1, "full": {"toy": {"toy.a": {}}}}']
)
def test_a_damaged_lock_is_bad_input(lock, text, capsys):
    lock.write_text(text)
    assert main(["verify", "--scheme", SPEC, "--lock", str(lock)]) == 2
    assert str(lock) in capsys.readouterr().err


def test_max_nodes_cannot_pass_for_the_gate(tmp_path):
    small = ["--scheme", "interval", "--only", "*.enumeration", "--max-nodes", 4, "--jobs", 1]
    status, report, _ = verify(tmp_path / "r.json", *small)
    assert (status, "narrower than locked" in report["problems"][0]) == (1, True)
    status, report, _ = verify(tmp_path / "r.json", *small, "--no-lock")
    assert (status, report["complete"]) == (0, False)


def test_write_lock_takes_a_profile_and_still_locks_all_three(lock, tmp_path):
    other = tmp_path / "other.lock"
    assert main(["verify", "--scheme", SPEC, "--profile", "quick", "--write-lock", str(other)]) == 0
    assert other.read_bytes() == lock.read_bytes()


@pytest.mark.parametrize(("nodes", "complete"), [(3, False), (5, True), (6, True)])
def test_with_no_lock_a_small_max_nodes_passes_in_part(monkeypatch, tmp_path, nodes, complete):
    def sized(scheme, settings, seed=None):
        return [claim("a", nodes=settings.max_nodes or 5)]

    monkeypatch.setattr(catalog, "claims_for", sized)
    status, report, _ = verify_toy(tmp_path, "--max-nodes", nodes)
    assert (status, report["complete"]) == (0, complete)


def counting(cases, codecs):
    return partial(Outcome, "checked", cases, findings={"counts": {"codecs": codecs}})


class TestCounts:
    """The made-up claims pass for a built-in scheme's."""

    @pytest.fixture
    def counted(self, monkeypatch, tmp_path):
        offer(monkeypatch, claim("a", counting(2, 3), counting(4, 5)))
        arguments = ["--scheme", "fk", "--jobs", "1", "--profile", "quick"]
        assert main(["verify", *arguments, "--count", "--write-lock", str(tmp_path / "l")]) == 0
        return [*arguments, "--lock", str(tmp_path / "l")]

    @pytest.mark.parametrize(
        ("parts", "problems"),
        [
            ([counting(7, 8)], []),
            ([counting(5, 8)], ["toy.a ran 5 cases, but is locked at 6"]),
            ([counting(2, 3), counting(4, 4)], ["toy.a ran 7 codecs, but is locked at 8"]),
        ],
    )
    def test_running_less_than_was_counted_fails(
        self, monkeypatch, tmp_path, counted, parts, problems
    ):
        offer(monkeypatch, claim("a", *parts))
        status, report, _ = verify(tmp_path / "r.json", *counted)
        assert (status, report["problems"]) == (len(problems), problems)

    def test_shards_are_counted_when_merged(self, monkeypatch, tmp_path, counted):
        offer(monkeypatch, claim("a", counting(2, 3), counting(3, 5)))
        paths = [tmp_path / f"{number}.json" for number in (1, 2)]
        for number, path in enumerate(paths, 1):
            assert verify(path, *counted, "--shard", f"{number}/2")[0] == 0
        status, report, _ = verify(tmp_path / "r.json", "--merge", *paths)
        assert (status, report["problems"]) == (1, ["toy.a ran 5 cases, but is locked at 6"])

    def test_a_count_lasts_as_long_as_its_bounds(self, monkeypatch, tmp_path, counted):
        def rewritten(*more):
            status = main(["verify", "--scheme", "fk", "--write-lock", counted[-1], *more])
            return status, json.loads((tmp_path / "l").read_text())["quick"]["fk"]["toy.a"].get(
                "ran"
            )

        assert rewritten() == (0, {"cases": 6, "codecs": 8})
        offer(monkeypatch, claim("a", refuting([-1]), nodes=6))
        assert rewritten("--count") == (1, {"cases": 6, "codecs": 8})
        assert rewritten() == (0, None)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_lock_of_an_earlier_format_still_holds(tmp_path, number):
    kept = Path(__file__).parent / "kept" / f"format-{number}.lock"
    assert json.loads(kept.read_text())["format"] == number

    def problems(**settings):
        request = Request(Settings("quick", **settings), ("interval",), ("*.exhaustive",), kept)
        return plan(request).outline.header["problems"]

    assert problems() == []
    assert any("nodes is 13, but locked at 14" in each for each in problems(max_nodes=13))


def test_the_proofs_are_no_narrower_than_in_a_lock_of_format_3():
    kept = Path(__file__).parent / "kept" / "format-3.lock"
    for profile in "quick", "full":
        outline = plan(Request(Settings(profile), (), ("*.theorem",), kept)).outline
        assert outline.header["problems"] == []
        assert not any(outline.least.get(x["id"]) for x in outline.claims if x["method"] == "smt")
