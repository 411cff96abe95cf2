import csv
import io
import json
import subprocess
import sys

import pytest

import forebear
from forebear.cli import main
from forebear.tree import Stats, stats


def test_info_prints_the_widths_that_labels_have(tmp_path, capsys):
    path = tmp_path / "t.nwk"
    path.write_text("((a,b),c);(d);")
    assert main(["info", str(path), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    bits = report.pop("bits")
    assert report == {"nodes": 7, "roots": 2, "leaves": 4, "max_depth": 2, "ancestor_pairs": 7}
    assert set(bits) == {"fk", "interval", "compact", "shallow", "containment"}
    assert bits == {name: forebear.label(forebear.read(path), name).bits for name in bits}
    assert main(["info", str(path)]) == 0
    assert "ancestor_pairs  7\n" in capsys.readouterr().out


def test_a_bad_file_gets_one_message_and_status_2(tmp_path, capsys):
    path = tmp_path / "t.csv"
    path.write_bytes(b"Caf\xe9\nid,parent\n1,\n2,9\n")
    assert main(["info", str(path), "--max-bytes", "1K"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert f"{path}, line 4" in err


def test_importing_and_building_a_tree_load_no_arrow():
    script = (
        "import sys, forebear, forebear.cli.info; assert 'numba' not in sys.modules;"
        "forebear.Tree.from_parents([-1, 0]); assert 'pyarrow' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.slow
def test_the_corpus_gives_its_figures_by_name_and_by_content(corpus, monkeypatch):
    with open(corpus / "MANIFEST.tsv", encoding="utf-8") as manifest:
        rows = list(csv.DictReader(manifest, delimiter="\t"))
    assert rows
    for row in rows:
        path = corpus / row["file"]
        expected = Stats(*(int(row[field]) for field in Stats._fields))
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
        options = {"children": "*"} if "phyloxml" in path.name else {}
        for source in path, "-":
            assert stats(forebear.read(source, **options)) == expected, path.name
