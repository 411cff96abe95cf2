"""What `forebear verify` prints."""

from dataclasses import replace

import pytest

import forebear_proofs
from forebear.cli import main
from forebear_proofs.claims import Statement
from forebear_proofs.report.text import claim_line
from gate_helpers import SPEC, claim, offer, refuting, verify_toy

LONG = "Each node " + "and every other node " * 9 + "is fine."


@pytest.fixture
def printed(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "60")

    def printed(*arguments, wrong=False):
        first = claim("a", *[refuting([-1, 0])] * wrong)
        offer(monkeypatch, replace(first, statement=LONG), claim("b" * 60), claim("c"))
        verify_toy(tmp_path, *arguments)
        return capsys.readouterr().out

    return printed


def test_a_claim_takes_one_line_within_the_terminal(printed):
    lines = printed().splitlines()
    assert [line.split()[0] for line in lines[:3]] == ["checked"] * 3
    assert (lines[3], lines[-1]) == ("", "PASSED: 3 passed")
    assert max(map(len, lines)) <= 60


def test_a_long_name_gives_way_to_the_counts(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    entry = {"id": "TreebeardNestedSetsLocked.edits.concurrent.fuzz", "status": "tested"}
    entry |= {"seconds": 123.4, "cases": 10_000, "counts": {"raised": 1234}, "reused": 0}
    entry["method"] = "fuzz"
    assert claim_line(entry) == (
        "tested ...SetsLocked.edits.concurrent.fuzz 123.4s 10,000 schedules, 1,234 raised"
    )


def test_the_statement_is_shown_with_v_and_on_failure(printed):
    assert "Each node" not in printed()
    for out in printed("-v"), printed("-q", wrong=True):
        assert f"{LONG} scope: up to 5" in " ".join(out.split())
    assert max(map(len, printed("-v").splitlines())) <= 60


def test_a_failure_is_wrapped_to_the_terminal_but_for_its_command(tmp_path, monkeypatch, capsys):
    offer(monkeypatch, claim("a", refuting([-1, *range(60)], LONG)))
    monkeypatch.setenv("COLUMNS", "60")
    verify_toy(tmp_path, "--only", "toy.a", "--only", "a long filter that matches nothing at all")
    out = capsys.readouterr().out
    assert LONG in " ".join(out.split())
    assert [line for line in out.splitlines() if len(line) > 60] == [
        f"  replay: forebear verify --profile full --scheme {SPEC} --only toy.a"
    ]


def test_a_quiet_filtered_run_ends_with_its_counts(printed):
    out = printed("-q", "--only", "toy.[ac]")
    assert "toy." not in out
    assert out.endswith("PASSED IN PART: 2 passed, 1 deselected\n")


def test_a_list_runs_nothing_and_in_full_shows_what_is_assumed(monkeypatch, capsys):
    assumed = Statement("axiom", "one_root", "there is one root", "0123abcd")
    offer(monkeypatch, replace(claim("a", refuting([-1])), statements=lambda: [assumed]))
    assert main(["verify", "--scheme", SPEC, "--list"]) == 0
    assert capsys.readouterr().out.split() == ["toy.a", "it", "holds"]
    assert main(["verify", "--scheme", SPEC, "--list", "-v"]) == 0
    assert "  axiom one_root [0123abcd]\n    there is one root\n" in capsys.readouterr().out
    assert main(["verify", "--scheme", SPEC, "--list", "--only", "absent"]) == 1


def test_a_lemmas_name_selects_its_claim_and_the_page_shows_its_source(tmp_path, capsys):
    page = tmp_path / "page.html"
    choice = ["verify", "--profile", "quick", "--scheme", "fk", "--only", "*claim_2*"]
    assert main([*choice, "--list", "-q"]) == 0
    listed = capsys.readouterr().out.split()
    assert ("fk.lpo-decodes.all-trees" in listed, "fk.theorem" in listed) == (True, False)
    assert main([*choice, "--html", str(page)]) == 0
    assert "<title>Passed in part: fk</title>" in page.read_text("utf-8")
    assert "def claim_2" in page.read_text("utf-8")


def test_only_takes_a_list(monkeypatch):
    offer(monkeypatch, claim("a"), claim("b"), claim("c"))
    report = forebear_proofs.verify(SPEC, only=["*.a", "*.c"])
    assert ([each["id"] for each in report["claims"]], report["deselected"]) == (
        ["toy.a", "toy.c"],
        1,
    )
