"""Each run is a new process on a copy of the package, with a cache folder of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import forebear

SCRIPT = """
import logging, forebear
logging.basicConfig(level=logging.INFO)
print(forebear.__file__)
print(forebear.Codec.parse("interval:4").is_ancestor([0x03], [0x11, 0x33, 0x44]).tolist())
"""
RIGHT = "[True, True, False]"


@pytest.fixture
def package(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(forebear.__path__[0], tmp_path / "forebear", ignore=ignore))


def run(package, cache):
    """The answers, and whether the run said that it was compiling."""
    done = subprocess.run(
        [sys.executable, "-B", "-c", SCRIPT],
        cwd=package.parent,
        env={**os.environ, "FOREBEAR_CACHE": str(cache), "FOREBEAR_COMPILE": "always"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    loaded, answers = done.stdout.splitlines()
    assert Path(loaded).parent == package
    return answers, "compiling" in done.stderr


@pytest.mark.slow
def test_a_read_only_package_compiles_once_and_recovers_from_a_damaged_cache(package, tmp_path):
    before, cache = sorted(package.rglob("*")), tmp_path / "cache"
    for path in [package, *before]:
        path.chmod(0o555)
    assert run(package, cache) == (RIGHT, True)
    written = {file: file.stat().st_mtime_ns for file in cache.iterdir()}
    assert run(package, cache) == (RIGHT, False)
    assert written == {file: file.stat().st_mtime_ns for file in cache.iterdir()} != {}
    for file in written:
        file.write_bytes(file.read_bytes()[:-100])
    assert run(package, cache) == (RIGHT, True)
    assert sorted(package.rglob("*")) == before


def test_editing_a_callee_in_another_file_is_never_served_stale(package, tmp_path):
    assert run(package, tmp_path / "cache") == (RIGHT, True)
    # Two calls and two files away from the compiled loop; size and time stay the same.
    words = package / "backends/words.py"
    text, times = words.read_text(), words.stat()
    assert "((1 << count) - 1)" in text
    words.write_text(text.replace("((1 << count) - 1)", "((1 << count) - 2)"))
    os.utime(words, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert run(package, tmp_path / "cache") == ("[True, False, False]", True)


@pytest.mark.slow
def test_an_unwritable_cache_costs_only_time(package, tmp_path):
    # Below a file, since permissions do not bind root.
    (tmp_path / "file").touch()
    assert run(package, tmp_path / "file" / "cache") == (RIGHT, True)
