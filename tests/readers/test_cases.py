"""Small inputs shaped like those of public bug reports, each with its right answer."""

import csv
from pathlib import Path

import pytest

from forebear import read
from table_helpers import forebear, offered

FOLDER = Path(__file__).parent / "cases"
CASES = list(csv.DictReader((FOLDER / "CASES.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_right_answer(case, tmp_path):
    """A tree is judged by its whole parent array: a wrong one may have the right counts."""
    command, *flags = case["command"].split()
    file, out = FOLDER / case["file"], tmp_path / "out.csv"
    outcome = forebear(command, file, *flags, *["-o", out] * (command == "repair"))
    kind, _, right = case["right"].partition(" ")
    if kind == "parents":
        options = dict(zip((flag[2:] for flag in flags[::2]), flags[1::2], strict=True))
        assert (outcome.status, str(read(file, **options).parents.tolist())) == (
            0,
            f"[{right.replace(',', ', ')}]",
        )
    elif kind == "asks":
        assert (outcome.status, out.exists()) == (2, False)
        statuses = {forebear(*each).status for each in offered(outcome)}
        assert {0} <= statuses <= {0, int(command == "audit")}
    elif kind == "exit":
        assert outcome.status == int(right), outcome
    elif kind in ("says", "prints"):
        assert right in (outcome.err if kind == "says" else outcome.out)
    else:
        assert (outcome.status, forebear("audit", out).status) == (0, 0)
        like = {"unchanged": file, "gives": FOLDER / right, "passes": None}[kind]
        assert like is None or out.read_bytes() == like.read_bytes()


@pytest.mark.parametrize(
    ("file", "faults"),
    [
        ("wrong-level.csv", ["id '6' ('Loppers'): 'level' is '1', but should be '3'"]),
        (
            "orphans.csv",
            ["'9' ('Lost'): orphan", "'10' ('Lost2'): orphan", "'3' ('Seeds'): '_rgt'"],
        ),
        ("path-against-parent.csv", ["id '3'", "id '4'", "id '6': 'path'", "id '6': 'depth'"]),
    ],
)
def test_the_faults_that_are_listed(file, faults):
    *lines, _ = forebear("audit", FOLDER / file).out.splitlines()
    assert all(fault in line for fault, line in zip(faults, lines, strict=True))
