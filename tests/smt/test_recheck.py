"""`forebear verify --recheck`, from the command line."""

import json

import pytest

from forebear.cli import main
from forebear_proofs import lock

QUICK = ["verify", "--recheck", "--profile", "quick", "--scheme", "fk"]
DECODES = [*QUICK, "--only", "*.lpo-decodes.all-trees"]


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
def test_it_checks_a_proof_and_what_that_rests_on(solver, capsys):
    assert main([*DECODES, "--solver", solver]) == 0
    *lines, _, last = capsys.readouterr().out.splitlines()
    assert [line.split()[:2] for line in lines] == [
        ["checked", "fk.axioms"],
        ["proved", "fk.lpo-decodes.all-trees"],
    ]
    assert last.startswith(f"PASSED: 2 passed, rechecked by {solver}")


@pytest.mark.parametrize("command", [DECODES, [each for each in DECODES if each != "--recheck"]])
def test_it_and_the_gate_fail_if_a_statement_is_not_as_locked(command, tmp_path, capsys):
    content = json.loads(lock.BUILT_IN.read_text("utf-8"))
    content["statements"]["fk.lpo-decodes.all-trees"][-1] += "0"
    (tmp_path / "lock").write_text(json.dumps(content))
    assert main([*command, "--lock", str(tmp_path / "lock")]) == 1
    assert "the theorem claim_2 has changed" in capsys.readouterr().out


def test_a_locked_proof_may_not_be_missing(tmp_path, capsys):
    content = json.loads(lock.BUILT_IN.read_text("utf-8"))
    content["quick"]["fk"]["fk.gone"] = content["quick"]["fk"]["fk.codec"]
    (tmp_path / "lock").write_text(json.dumps(content))
    assert main([*QUICK, "--lock", str(tmp_path / "lock")]) == 1
    assert "fk.gone is locked or relied on, but is no claim" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("more", "says"),
    [
        (["--jobs", "2"], "--recheck cannot be used with --jobs"),
        (["--shard", "1/2"], "--recheck cannot be used with --shard"),
        (["--only", "fk.fuzz"], "'fk.fuzz' matches no proof"),
    ],
)
def test_bad_usage(more, says, capsys):
    assert main([*QUICK, *more]) == 2
    assert says in capsys.readouterr().err
