import csv
import itertools
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from rich.cells import cell_len

import browser
import forebear
from forebear.cli import main
from forebear.explain import figure, terminal
from forebear.explain.decoding import decode
from forebear.explain.drawing import tidy
from forebear.explain.facts import MAX_NODES, facts_of
from forebear.schemes import NAMES
from forebear.schemes.fk import kernel

DOCS = Path(__file__).parents[2] / "docs"
SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = [
    "</text><script>alert(1)</script>",
    '"a" & <b>',
    "\x1b[31mred\x07",
    "two\nlines",
    "\u202edesrever\uffff",
    "$ink {x}",
    "哺乳類" * 20,
]


def random_parents(count, seed, *, roots=1):
    random = np.random.default_rng(seed)
    return [-1] * roots + [int(random.integers(node)) for node in range(roots, count)]


def above(parents, node):
    while (node := parents[node]) >= 0:
        yield node


def save(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("id", "parent", "name"), *rows])
    return str(path)


@pytest.fixture
def family(tmp_path):
    rows = [("r", "", "top"), ("a", "r", "twin"), ("b", "r", "twin"), ("c", "b", "kid")]
    return save(tmp_path / "family.csv", rows)


@pytest.fixture
def awkward(tmp_path):
    rows = [(f"n{at}", "n0" if at else "", name) for at, name in enumerate(AWKWARD)]
    return save(tmp_path / "awkward.csv", rows)


@pytest.mark.parametrize(("count", "roots"), [(1, 1), (2, 1), (2, 2), (9, 3), (16, 1), (40, 1)])
@pytest.mark.parametrize("scheme", NAMES)
def test_every_pair_is_explained_truly(scheme, count, roots):
    parents = random_parents(count, count, roots=roots)
    tree = forebear.Tree.from_parents(parents)
    facts, labeling = facts_of(tree, scheme), forebear.label(tree, scheme)
    assert [facts.row_of(node).label for node in range(count)] == labeling.labels.tolist()
    assert len(facts.rows) == count + (roots > 1)
    for u, v in itertools.product(range(count), repeat=2):
        pair = decode(facts, u, v)
        truth = u in above(parents, v)
        assert pair.is_ancestor == truth == all(c.holds for c in pair.conditions)
        assert ("is not" in pair.conclusion) != truth
        assert pair.outer == facts.rows[pair.u.row.supervisor]
        assert int("".join(field.bits for field in pair.u.fields), 2) == pair.u.row.label
    for row in facts.rows:
        assert row.weight == 1 + sum(
            below.weight for below in facts.rows if below.parent == row.dfs
        )
    assert pair.conclusion in terminal.render(facts, pair, columns=80)


def test_only_compact_is_drawn_with_an_overhang():
    tree = forebear.Tree.from_parents(random_parents(MAX_NODES, 0))

    def overhangs(scheme):
        facts = facts_of(tree, scheme)
        assert (
            len({len(line) for line in terminal.render(facts, None, columns=80).split("\n")[3:-1]})
            == 1
        )
        return any(row.interval.hi > facts.rows[row.parent].interval.hi for row in facts.rows[1:])

    assert list(filter(overhangs, ["compact", "containment", "interval", "shallow"])) == ["compact"]


def test_the_fields_shown_are_the_bits_of_the_label():
    facts = facts_of(forebear.Tree.from_parents(random_parents(60, 0)))
    for node in range(60):
        side = decode(facts, node, 0).u
        assert int("".join(field.bits for field in side.fields), 2) == side.row.label
        for stored, bits, meaning in side.fields:
            assert int(bits, 2) + stored.endswith("−1") == int(meaning.partition("=")[2])


def test_a_change_to_the_kernel_shows_in_the_explanation(monkeypatch):
    facts = facts_of(forebear.Tree.from_parents([-1, 0]))
    assert "D1 holds" in terminal.render(facts, decode(facts, 0, 1), columns=80)
    monkeypatch.setattr(kernel, "d1", lambda *ends: False)
    assert "D1 fails" in terminal.render(facts, decode(facts, 0, 1), columns=80)


@pytest.mark.parametrize(
    ("u", "v", "lines"),
    [
        ("top", "kid", ["D1 holds", "u is light", "So top is an ancestor of kid."]),
        ("b", "c", ["ends before", "So b: twin is an ancestor of kid."]),
        ("a", "kid", ["D1 fails", "does not lie inside", "D2 holds", "is not an ancestor"]),
        ("kid", "b", ["D1 holds", "D2 fails", "u is heavy", "is not an ancestor"]),
        ("r", "r", ["D1 fails", "⊂ is strict", "So top is not an ancestor of top."]),
    ],
)
def test_the_terminal_says_why(family, capsys, u, v, lines):
    assert main(["explain", family, u, v]) == 0
    out = capsys.readouterr().out
    assert [line for line in lines if line not in out] == []


def test_the_terminal_shows_a_forest_under_its_unseen_root(tmp_path, capsys):
    rows = [("a", "", ""), ("b", "", ""), ("c", "b", "")]
    assert main(["explain", save(tmp_path / "forest.csv", rows)]) == 0
    out = capsys.readouterr().out
    assert out.startswith("3 nodes under an unseen root, codec fk:2")
    assert re.findall(r"(?m)^([ ├└─]*[○●] \S+).*━", out) == [
        "○ (unseen",
        "├─○ a",
        "└─● b",
        "  └─● c",
    ]


def test_a_long_path_fits_the_terminal():
    facts = facts_of(forebear.Tree.from_parents(range(-1, MAX_NODES - 1)))
    assert max(map(cell_len, terminal.render(facts, None, columns=80).splitlines())) <= 80


@pytest.mark.parametrize(
    ("pair", "message"), [(["top"], "both"), (["top", "nobody"], "nobody"), (["twin", "c"], "twin")]
)
def test_a_bad_pair_is_an_error_and_writes_nothing(family, tmp_path, capsys, pair, message):
    assert main(["explain", family, *pair, "-o", str(tmp_path / "out.svg")]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / "out.svg").exists()


@pytest.mark.parametrize("name", ["out.png", "family.csv"])
def test_the_picture_is_not_saved_as_another_kind_of_file(family, tmp_path, capsys, name):
    before = Path(family).read_bytes()
    assert main(["explain", family, "-o", str(tmp_path / name)]) == 2
    assert ".svg" in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_too_large_a_tree_is_refused(tmp_path, capsys):
    rows = [(f"n{at}", "n0" if at else "", "") for at in range(MAX_NODES + 1)]
    assert main(["explain", save(tmp_path / "fits.csv", rows[:-1])]) == 0
    assert main(["explain", save(tmp_path / "large.csv", rows)]) == 2
    assert "has 129 nodes, and explain draws at most 128" in capsys.readouterr().err


def test_names_cannot_control_the_terminal(awkward, capsys):
    assert main(["explain", awkward, "n2", "n4"]) == 0
    out = capsys.readouterr().out
    assert all(line.isprintable() for line in out.split("\n"))
    assert r"So \x1b[31mred\x07 is not an ancestor of \u202edesrever\uffff." in out
    assert r"two\nlines" in out


def test_names_stay_text_in_the_picture(awkward, tmp_path):
    out = tmp_path / "out.svg"
    assert main(["explain", awkward, "n0", "n1", "-o", str(out)]) == 0
    picture = ElementTree.parse(out).getroot()
    assert not list(picture.iter(f"{SVG}script"))
    assert picture.get("aria-label").endswith('is an ancestor of "a" & <b>')
    tooltips = [title.text.partition(": weight")[0] for title in picture.iter(f"{SVG}title")]
    assert {AWKWARD[0], AWKWARD[5], AWKWARD[6], r"\x1b[31mred\x07"} <= set(tooltips)


@pytest.mark.parametrize("seed", range(10))
def test_the_layout_keeps_siblings_in_order_and_nodes_apart(seed):
    parents = random_parents(60, seed)
    widths = np.random.default_rng(seed).integers(10, 120, 60).tolist()
    xs = tidy(parents, widths, 5)
    assert min(x - width / 2 for x, width in zip(xs, widths, strict=True)) == pytest.approx(0)
    lineages = [[node, *above(parents, node)][::-1] for node in range(60)]
    for a, b in itertools.permutations(range(60), 2):
        if len(lineages[a]) == len(lineages[b]) and lineages[a] < lineages[b]:
            assert xs[b] - xs[a] >= (widths[a] + widths[b]) / 2 + 5 - 1e-6


@pytest.mark.parametrize(
    ("count", "scheme", "labels"),
    [
        (MAX_NODES, "dark", "fk"),
        pytest.param(len(AWKWARD), "light", "fk", marks=pytest.mark.slow),
        pytest.param(MAX_NODES, "light", "containment", marks=pytest.mark.slow),
    ],
)
def test_chromium_draws_it_with_no_text_clipped_or_overlapping(tmp_path, count, scheme, labels):
    parents = [None if parent < 0 else parent for parent in random_parents(count, 1)]
    names = [AWKWARD[node % len(AWKWARD)] for node in range(count)]
    facts = facts_of(forebear.Tree.from_edges(range(count), parents, names=names), labels)
    out = tmp_path / "out.svg"
    out.write_text(figure.render(facts, decode(facts, count - 1, count - 1)), encoding="utf-8")
    question = """[all(".node title").length, clipped(), collisions(all("text")),
                   style(all(".sheet")[0]).fill == "rgb(255, 255, 255)"]"""
    assert browser.ask(out, question, scheme=scheme) == [count, [], [], scheme == "light"]


@pytest.mark.parametrize("page", ["explain", "containment"])
def test_the_picture_in_the_docs_is_what_their_commands_draw(page, tmp_path, monkeypatch):
    block = re.search("(?s)```sh\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"))[1]
    (_, tree, _, file), *commands = (shlex.split(c, comments=True) for c in block.splitlines())
    monkeypatch.chdir(tmp_path)
    Path(file).write_text(tree)
    assert {main(command[1:]) for command in commands} == {0}
    stale = f"docs/{page}.svg is stale: run the first commands of docs/{page}.md"
    picture = Path(f"{page}.svg")
    assert picture.read_text("utf-8") == (DOCS / picture).read_text("utf-8"), stale
