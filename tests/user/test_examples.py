"""The examples, run from an empty folder as a user would."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import literal
from forebear.cli import main
from forebear_proofs import verify

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    for example in EXAMPLES.glob("*.py"):
        shutil.copy(example, tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(scheme, *options):
        command = ["verify", "--profile", "quick", "--jobs", "1", "--scheme", scheme]
        capfd.readouterr()
        status = main([*command, "--json", "report.json", *options])
        done = subprocess.CompletedProcess(command, status, *capfd.readouterr())
        assert "Traceback" not in done.stderr
        report = tmp_path / "report.json"
        claims = json.loads(report.read_text())["claims"] if report.exists() else []
        return done, {claim["id"]: claim for claim in claims}

    return run


@pytest.mark.slow
def test_the_right_example_passes_and_leaves_only_its_report(run, tmp_path):
    before = set(tmp_path.iterdir())
    done, claims = run("prefix.py:PrefixCode")
    assert done.returncode == 0, done.stdout + done.stderr
    assert {name: (claim["status"], claim["cases"]) for name, claim in claims.items()} == {
        "PrefixCode.exhaustive": ("checked", 3047),
        "PrefixCode.exhaustive.ordered": ("checked", 2056),
        "PrefixCode.fuzz": ("tested", 240),
        "PrefixCode.large": ("tested", 324),
    }
    assert set(tmp_path.iterdir()) - before == {tmp_path / "report.json"}


def test_the_wrong_example_fails_with_a_smallest_tree_in_every_report(run, tmp_path):
    done, claims = run("rounded.py:RoundedSpans", "--html", "page.html", "--junit", "junit.xml")
    assert done.returncode == 1
    assert len(claims) == len(ElementTree.parse(tmp_path / "junit.xml").findall(".//failure")) == 4
    for claim in claims.values():
        found = claim["counterexample"]
        assert len(found["parents"]) == 6 or claim["id"].endswith("large")
        assert found["expected"] is literal.is_ancestor(found["parents"], *found["pair"]) is False
        assert str(found["parents"]) in done.stdout
        assert found["reason"] in (tmp_path / "page.html").read_text()


def test_the_wrong_example_is_right_below_six_nodes_but_a_lock_notices(run, tmp_path):
    narrow = ("rounded:RoundedSpans", "--max-nodes", "5", "--only", "*.ordered")
    lock = str(tmp_path / "my.lock")
    assert (
        main(["verify", "--scheme", f"{EXAMPLES}/rounded.py:RoundedSpans", "--write-lock", lock])
        == 0
    )
    done, claims = run(*narrow, "--lock", "my.lock")
    assert claims["RoundedSpans.exhaustive.ordered"]["status"] == "checked"
    assert done.returncode == 1
    assert "narrower than locked" in done.stdout


def test_the_symbolic_examples_are_proved_and_refuted(run):
    done, claims = run("symbolic.py:Nested", "--scheme", "symbolic.py:Touching")
    assert done.returncode == 1
    assert claims["Nested.conditions.bounded"]["status"] == "proved"
    found = claims["Touching.conditions.bounded"]["counterexample"]
    assert found["parents"] == [-1, 0, 0]
    assert found["intervals"][1][1] == found["intervals"][2][0]


def test_the_manual_s_store_is_refuted_as_it_shows(run, tmp_path):
    manual = (EXAMPLES.parent / "docs" / "stores.md").read_text("utf-8")
    store, shown = re.search(
        r"(?s)(import forebear_proofs.*?)```.*?```text\n(.*?)```", manual
    ).groups()
    (tmp_path / "scheme.py").write_text(store)
    done, _ = run("scheme.py:Paths", "--only", "*.exhaustive", "--html", "page.html")
    assert shown in done.stdout
    page = (tmp_path / "page.html").read_text()
    assert all(each in page for each in ("Before move(", "As the store has it, by descendants."))
    assert not any(each in page for each in ("unseen root", '"ring u"', '"ring v"'))


def test_a_missing_class_is_bad_input(run):
    done, _ = run("prefix.py:Prefix")
    assert (done.returncode, done.stdout) == (2, "")
    assert "there is no Prefix; it defines PrefixCode" in done.stderr


@pytest.mark.slow
def test_one_call_checks_a_local_class_both_ways():
    class Flat:
        def mark(self, parents):
            return list(range(len(parents)))

        def is_ancestor(self, n, a, b):
            return a == 0 != b

        def bits(self, n):
            return n

        def conditions(self, parents, intervals):
            return [interval.lo == node for node, interval in enumerate(intervals)]

        def decode(self, u, v):
            return (u.lo == 0) & (v.lo != 0)

    with pytest.raises(AssertionError) as failed:
        verify(Flat, max_nodes=3)
    for claim in "exhaustive", "exhaustive.ordered", "fuzz", "conditions.bounded":
        assert f"Flat.{claim}: refuted" in str(failed.value)
    assert "parents [-1, 0, 1]" in str(failed.value)
