"""docs/soundness.md lists the trusted code, and says how much there is."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / "scheme/forebear", ROOT / "proofs/forebear_proofs"]
TRUSTED = (ROOT / "docs/soundness.md").read_text("utf-8").partition("## Trusted")[2]
ROWS = re.findall(r"(?m)^\| (.+) \| (.*) \| ([\d,]+) \|$", TRUSTED)


def lines_in(files):
    total = 0
    for name in re.findall(r"`(.+?)`", files):
        found = [each for package in PACKAGES for each in package.glob(name)]
        assert found, name
        total += sum(len(each.read_text("utf-8").splitlines()) for each in found)
    return total


def test_the_sizes_are_those_of_the_files():
    *parts, (_, _, total) = ROWS
    sizes = [int(size.replace(",", "")) for _, _, size in parts]
    assert sizes == pytest.approx([lines_in(files) for _, files, _ in parts], rel=0.1)
    assert sum(sizes) == int(total.replace(",", ""))
