"""The tool that generates mutants: what it makes, and that each wrong outcome fails the run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from tests.mutation.generated import covered
from tests.mutation.generated.operators import mutants

SOURCE = '''\
def clipped(x: int = 0) -> "int":
    """é"""
    if x < 9:
        raise ValueError("small", 1)
    if x > 9:
        x -= 3
    return max(x, 5)
'''
TEST = """\
import inspect
import pytest
from forebear.toy import clipped

def test_large():
    assert [clipped(9), clipped(10)] == [9, 7]

def test_small():
    with pytest.raises(ValueError):
        clipped(8)
    assert "x: int = 0" in inspect.getsource(clipped)
"""


def test_each_operator_constant_condition_and_statement_is_mutated_but_no_wording():
    names = [each.name.removeprefix("clipped: ") for each in mutants(SOURCE)]
    assert {"x < 9 -> x <= 9", "9 -> 10 in x < 9", "x < 9 -> True", "without x -= 3"} < {*names}
    assert {"x -= 3 -> x += 3", "max(x, 5) -> min(x, 5)"} < {*names}
    assert [name for name in names if "small" in name or "'int" in name or "é" in name] == [
        "without raise ValueError('small', 1)"
    ]
    assert len({each.applied(SOURCE) for each in mutants(SOURCE)}) == len({*names}) == len(names)


def test_no_mutant_runs_a_file_as_a_program():
    assert mutants('if __name__ == "__main__":\n    serve(1)\n') == []


def test_a_name_outlives_an_edit_elsewhere():
    moved = "import os\ndef other(x):\n    return x < 9\n" + SOURCE.replace(" < ", "<")
    assert {each.name for each in mutants(SOURCE)} < {each.name for each in mutants(moved)}


def test_nothing_that_is_listed_is_stale():
    listed = [each for each in covered.covered() if each.equivalent or each.only]
    assert [(each.file, name) for each in listed for name in each.stale()] == []


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_survivor_a_stale_entry_and_an_equivalent_that_is_killed_each_fail(tmp_path):
    for part in "scheme/forebear", "tests/mutation/generated":
        shutil.copytree(covered.ROOT / part, tmp_path / part)
    (tmp_path / "scheme/forebear/toy.py").write_text(SOURCE, encoding="utf-8")
    (test := tmp_path / "tests/test_toy.py").write_text(TEST)
    (tmp_path / Path(covered.__file__).with_suffix(".toml").relative_to(covered.ROOT)).write_text(
        '["scheme/forebear/toy.py"]\ntests = ["tests/test_toy.py"]\nequivalent = [{ why = "", '
        'mutants = ["gone", "clipped: x < 9 -> True", "clipped: 5 -> 4 in max(x, 5)"] }]'
    )
    paths = f"{tmp_path}/scheme"
    environment = {**os.environ, "PYTHONPATH": paths, "FOREBEAR_CACHE": str(tmp_path / "cache")}

    def run(*arguments):
        command = [sys.executable, "-m", covered.__package__, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    done = run()
    assert done.returncode == 1, done.stderr
    assert [line.partition(".py")[2] for line in done.stdout.splitlines()[2:-1]] == [
        ": listed, but not in the file: gone",
        ":3: listed as equivalent, but killed by tests/test_toy.py::test_large: "
        "clipped: x < 9 -> True",
        ":7: survived: clipped: 5 -> 6 in max(x, 5)",
    ]
    test.write_text(TEST.replace("[9, 7]", "[9, 8]"))
    done = run()
    assert (done.returncode, "with no mutant" in done.stderr) == (2, True)
