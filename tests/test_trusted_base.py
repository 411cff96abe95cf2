"""docs/soundness.md lists the trusted code, and says how much there is.

Run this file to renew the sizes.
"""

import re
from pathlib import Path

import pytest

from forebear import schemes

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / "scheme/forebear", ROOT / "proofs/forebear_proofs"]
PAGE = ROOT / "docs/soundness.md"
TRUSTED = PAGE.read_text("utf-8").partition("## Trusted")[2]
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


def test_the_kernel_is_small():
    assert lines_in("`kernel/*.py`") <= 1500


def test_make_recheck_covers_every_scheme():
    recipes = re.findall(r"verify --recheck.*", (ROOT / "Makefile").read_text("utf-8"))
    assert sorted(re.findall(r"--scheme (\w+)", " ".join(recipes))) == sorted(schemes.NAMES)


if __name__ == "__main__":
    text, sizes = PAGE.read_text("utf-8"), [round(lines_in(row[1]), -1) for row in ROWS[:-1]]
    for (what, files, old), new in zip(ROWS, [*sizes, sum(sizes)], strict=True):
        text = text.replace(f"| {what} | {files} | {old} |", f"| {what} | {files} | {new:,} |")
    PAGE.write_text(text, "utf-8")
