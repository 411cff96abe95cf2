"""The manual's examples run as pasted, and its links lead somewhere."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import engines

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Its SQL uses the files that its sessions write, so one test runs both.
DATABASES = ROOT / "docs" / "database.md"


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def pages_with(language, but=None):
    pages = [page for page in PAGES if blocks(page, language) and page != but]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def run_sessions(page, folder):
    lines = "".join(blocks(page, "console")).splitlines(keepends=True)
    script = "".join(line[2:] for line in lines if line.startswith("$ "))
    said = "forebear: ", "  forebear "  # On stderr.
    shown = "".join(line for line in lines if not line.startswith(("$ ", *said)))
    if "sqlite3 " in script and shutil.which("sqlite3") is None:
        engines.absent("the sqlite3 shell is not installed")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, shown), done.stderr
    assert all(line in done.stderr for line in lines if line.startswith(said))


@pages_with("console", but=DATABASES)
def test_terminal_sessions(page, tmp_path):
    run_sessions(page, tmp_path)


@pages_with("python")
def test_python_examples(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pages_with("pycon")
def test_python_sessions(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, "", "", 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.slow
def test_from_a_csv_to_a_subtree_query(tmp_path, monkeypatch):
    run_sessions(DATABASES, tmp_path)
    [for_duckdb] = blocks(DATABASES, "sql")
    monkeypatch.chdir(tmp_path)
    with engines.start_duckdb() as engine:
        script = re.sub(r"\.read (.*)", lambda read: Path(read[1]).read_text(), for_duckdb)
        assert sorted(engine.run(script)) == [("Animals", 4), ("Mammals", 2)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8")
        headings = re.findall(r"(?m)^#+ (.*)", text)
        slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
        assert not anchor or anchor in slugs, f"{target}#{anchor}"
