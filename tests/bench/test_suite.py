import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE, PLOT = ROOT / "docs/benchmarks.md", ROOT / "docs/label-bits.svg"
BLOCKS = re.compile(r"(?s)<!-- (\w+) -->(.*?)<!-- /\1 -->")


def python(*arguments, corpus=""):
    environment = {**os.environ, "FOREBEAR_CORPUS": str(corpus), "PYTHONUTF8": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    page = Path(shutil.copy(PAGE, tmp_path_factory.mktemp("docs")))
    done = python("-m", "benchmarks", "--small", "--write", page)
    assert done.returncode == 0, done.stderr
    return done, page


@pytest.mark.slow
def test_a_small_run_rewrites_every_table_and_nothing_else(written):
    done, page = written
    assert "only generated trees" in done.stderr
    text = page.read_text("utf-8")
    assert BLOCKS.sub("", text) == BLOCKS.sub("", PAGE.read_text("utf-8"))
    blocks = dict(BLOCKS.findall(text))
    assert "mean nothing" in blocks.pop("machine")
    assert set(blocks) == set(re.findall(r"(?m)^## (\w+)$", done.stdout))
    assert all(line in done.stdout for block in blocks.values() for line in block.splitlines())


@pytest.mark.slow
def test_the_lines_of_the_plot_in_the_docs_are_current(written):
    fresh, committed = (
        re.findall("<path [^>]*>", path.read_text("utf-8"))
        for path in (written[1].with_name(PLOT.name), PLOT)
    )
    assert fresh
    assert fresh == committed, "run: python -m benchmarks widths --write docs/benchmarks.md"


@pytest.mark.slow
def test_a_wrong_labeling_stops_the_run():
    program = """
import sys, forebear
from benchmarks.__main__ import main
label = forebear.label
def backwards(tree, scheme):
    right = label(tree, scheme)
    return forebear.Labeling(right.labels[::-1], right.codec)
forebear.label = backwards
sys.exit(main(["labeling", "--small"]))
"""
    done = python("-c", program)
    assert (done.returncode, "the answers differ" in done.stderr) == (1, True)
    assert "|" not in done.stdout


@pytest.mark.slow
def test_real_trees_get_a_row_each(corpus):
    done = python("-m", "benchmarks", "widths", "--small", corpus=corpus)
    assert re.search(r"\| flare.json +\| 252 +\| 4 +\| 8 ", done.stdout), done.stderr


@pytest.mark.parametrize(
    ("arguments", "corpus", "message"),
    [
        (["speed"], "", "no section is called 'speed'"),
        (["widths"], "docs", "has no MANIFEST.tsv"),
        (["widths", "--write", "pyproject.toml"], "", "must have <!-- machine -->"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_measured(arguments, corpus, message):
    done = python("-m", "benchmarks", *arguments, corpus=corpus)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
