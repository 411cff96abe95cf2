"""Nothing but a claim whose every part and lemma passed gets through the gate."""

import os
import signal
import subprocess
import sys
from functools import partial
from xml.etree import ElementTree

import pytest

from forebear.cli import main
from forebear_proofs.claims import Outcome
from gate_helpers import SPEC, claim, offer, refuting, verify_toy


def statuses(claims):
    return {name.removeprefix("toy."): entry["status"] for name, entry in claims.items()}


def test_each_way_to_fail(monkeypatch, tmp_path, capsys):
    def noisy():
        print('{"status": "refuted"}')
        return Outcome("checked", 2)

    offer(
        monkeypatch,
        claim("raises", lambda: 1 / 0),
        claim("exits", partial(sys.exit, 0)),
        claim("dies", lambda: os.kill(os.getpid(), signal.SIGKILL)),
        claim("quits", partial(os._exit, 0)),
        claim("overclaims", partial(Outcome, "proved", 1), method="fuzz"),
        claim("empty", partial(Outcome, "checked", 0)),
        claim(
            "open",
            partial(Outcome, "unknown", detail="no x"),
            lambda: Outcome("proved"),
            method="smt",
        ),
        claim("noisy", noisy, noisy),
    )
    status, report, claims = verify_toy(tmp_path)
    assert (status, report["ok"]) == (1, False)
    assert statuses(claims) == {
        **dict.fromkeys(["raises", "exits", "dies", "quits", "overclaims"], "error"),
        "empty": "vacuous",
        "open": "unknown",
        "noisy": "checked",
    }
    assert claims["toy.noisy"]["cases"] == 4
    assert "ZeroDivisionError" in claims["toy.raises"]["detail"]
    assert "Not confirmed by z3: toy.open\n" in capsys.readouterr().out


def test_the_smallest_refutation_wins_and_stops_the_rest(monkeypatch, tmp_path):
    larger_done, never = tmp_path / "larger", tmp_path / "never"

    def smaller():
        import time

        while not larger_done.exists():
            time.sleep(0.01)
        time.sleep(0.2)
        return refuting([-1])()

    def larger():
        larger_done.touch()
        return refuting([-1, 0])()

    offer(monkeypatch, claim("a", smaller, larger, never.touch))
    _, _, claims = verify_toy(tmp_path, "--jobs", 2, "--seed", 7)
    assert claims["toy.a"]["counterexample"] == {
        "reason": "it is wrong",
        "parents": [-1],
        "replay": f"forebear verify --profile full --scheme {SPEC} --only toy.a --seed 7",
    }
    assert not never.exists()


def test_a_failed_lemma_fails_all_above_it(monkeypatch, tmp_path):
    offer(
        monkeypatch,
        claim("top", uses=["middle"]),
        claim("middle", uses=["base"]),
        claim("base", refuting([-1])),
        claim("other"),
    )
    status, report, claims = verify_toy(tmp_path, "--only", "*.top")
    assert (status, report["complete"]) == (1, False)
    assert statuses(claims) == {"top": "unknown", "middle": "unknown", "base": "refuted"}


def test_cycles_and_unknown_lemmas(monkeypatch, tmp_path):
    offer(
        monkeypatch,
        claim("a", uses=["b"]),
        claim("b", uses=["a"]),
        claim("self", uses=["self"]),
        claim("above", uses=["a"]),
    )
    status, report, claims = verify_toy(tmp_path)
    assert statuses(claims) == {"a": "error", "b": "error", "self": "error", "above": "unknown"}
    assert (status, len(report["problems"])) == (1, 2)
    offer(monkeypatch, claim("a", uses=["ghost"]))
    assert verify_toy(tmp_path)[1]["problems"] == ["toy.a uses toy.ghost, which is not a claim"]


def test_every_filter_must_match(monkeypatch, tmp_path, capsys):
    offer(monkeypatch, claim("a"), claim("b"))
    status, report, _ = verify_toy(tmp_path, "--only", "toy.a", "--only", "typo")
    assert (status, report["problems"]) == (1, ["--only 'typo' matches no claim"])
    assert verify_toy(tmp_path, "--only", "toy.a")[0] == 0
    assert "PASSED IN PART" in capsys.readouterr().out.splitlines()[-1]


def test_cvc5_takes_the_smt_claims_and_their_lemmas(monkeypatch, tmp_path):
    pytest.importorskip("cvc5")
    offer(monkeypatch, claim("a"), claim("axioms"), claim("proof", method="smt", uses=["axioms"]))
    _, report, claims = verify_toy(tmp_path, "--solver", "cvc5")
    assert (set(claims), report["complete"]) == ({"toy.axioms", "toy.proof"}, False)


def test_junit_and_html(monkeypatch, tmp_path):
    offer(
        monkeypatch, claim("a"), claim("b", refuting([-1, 0], "<b>\0")), claim("c", lambda: 1 / 0)
    )
    verify_toy(tmp_path, "--junit", tmp_path / "j.xml", "--html", tmp_path / "p.html")
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["4", "1", "1"]
    assert "parents [-1, 0]" in suite.find("testcase[@name='toy.b']/failure").text
    assert "&lt;b&gt;" in (tmp_path / "p.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--scheme", "nope"], "FILE.py:Name"),
        (["--scheme", "absent.py:X"], "absent.py"),
        (["--json", "no/such/folder.json"], "cannot write"),
        (["--scheme", "fk", "--lock", "absent.lock"], "absent.lock"),
        (["--scheme", "fk", "--max-nodes", "33"], "stops at 32"),
        (["--merge", "a.json", "--profile", "quick"], "cannot be used with --profile"),
        (["--merge", __file__], "is not the --json report"),
    ],
)
def test_bad_usage(arguments, message, capsys):
    assert main(["verify", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_one_call_from_a_script_with_no_main_guard(tmp_path):
    script = tmp_path / "check.py"
    script.write_text(
        "import forebear_proofs\n"
        "print('started')\n"
        "class Numbers:\n"
        "    def mark(self, parents): return list(range(len(parents)))\n"
        "    def is_ancestor(self, n, a, b): return a < b\n"
        "    def bits(self, n): return n\n"
        "print(forebear_proofs.verify(Numbers, max_nodes=2, only='*.exhaustive')['ok'])\n"
        "forebear_proofs.verify(Numbers, only='*.exhaustive')\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.stdout == "started\nTrue\n"
    assert "AssertionError" in done.stderr
    assert "parents [-1, 0, 0]" in done.stderr


def test_a_worker_compiles_however_small_the_tree(monkeypatch, tmp_path):
    def part():
        import forebear

        forebear.Tree.from_parents([1, -1, 0])
        return Outcome("checked", int("numba" in sys.modules))

    monkeypatch.setenv("FOREBEAR_COMPILE", "never")
    offer(monkeypatch, claim("a", part))
    assert verify_toy(tmp_path)[0] == 0
