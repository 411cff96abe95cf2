"""Every real file goes through `label`, `audit` and `info` with no flags."""

import json
import os
from pathlib import Path

import pytest

from marks import slow_if
from table_helpers import read_csv, succeed

FIGURES = ("nodes", "roots", "leaves", "max_depth", "ancestor_pairs")
MANIFEST = Path(os.environ.get("FOREBEAR_CORPUS", ""), "MANIFEST.tsv")
ENTRIES = read_csv(MANIFEST, "\t") if MANIFEST.is_file() else [{"file": "absent"}]


def is_huge(entry):
    return int(entry.get("nodes", 0)) > 500_000


@pytest.mark.parametrize("entry", slow_if(is_huge, ENTRIES), ids=lambda entry: entry["file"])
def test_label_audit_info(corpus, entry, tmp_path):
    table = tmp_path / "labels.csv"
    # The manifest counts every element of the phyloXML file, and not just its clades.
    flags = ["--children", "*"] * ("phyloxml" in entry["file"])
    succeed("label", corpus / entry["file"], *flags, "-o", table)
    assert succeed("audit", table).startswith(f"ok: {int(entry['nodes']):,} nodes")
    for source in [corpus / entry["file"], *flags], [table]:
        figures = json.loads(succeed("info", *source, "--json"))
        assert [figures[name] for name in FIGURES] == [int(entry[name]) for name in FIGURES]
    if entry["file"].startswith("ncbi-taxonomy"):
        mammals, bacteria, human = 40674, 2, 9606
        assert succeed("query", table, mammals, human) == "true\n"
        assert succeed("query", table, bacteria, human) == "false\n"
    table.unlink()
