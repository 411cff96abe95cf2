import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import browser
from forebear.cli import main
from forebear_proofs.report.html import render
from forebear_proofs.report.html.counterexample import excerpt
from forebear_proofs.report.html.legend import TRUSTED_BASE

AWKWARD = "</style><script>x()</script><img src=x onerror='x()'> \"&amp; $ink \x1b[0m\ud800"
SHOWN = AWKWARD.replace("\x1b", r"\x1b").replace("\ud800", r"\ud800")
BLANK = {
    "problems": [],
    "partial": [],
    "schemes": [],
    "user_schemes": [],
    "source": "",
    "reused": 0,
}


class Page(HTMLParser):
    def __init__(self, report):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(render(BLANK | report).encode().decode())

    def handle_starttag(self, tag, attrs):
        self.elements.append({"tag": tag, **dict(attrs)})

    def handle_data(self, data):
        self.text += data

    def having(self, *classes):
        return [e for e in self.elements if set(classes) <= set(e.get("class", "").split())]


def claim(name, status="proved", **more):
    about = {"statement": f"{name} is so.", "scope": f"all of {name}", "seconds": 0.25}
    about |= {"cases": 0, "reused": 0}
    return {"id": name, "method": "smt", "status": status, "uses": [], **about, **more}


def failing(*claims, problems=()):
    return {"ok": False, "claims": list(claims), "problems": list(problems)}


def refuted(name="s.exhaustive", **counterexample):
    return claim(name, "refuted", counterexample={"reason": "It is wrong.", **counterexample})


def test_a_passing_report_shows_each_claim_and_the_trusted_base():
    claims = [claim("s.codec"), claim("s.exhaustive", "checked", method="exhaustive", cases=12345)]
    page = Page({"ok": True, "claims": claims})
    expected = ["Passed", "2 of 2 claims passed", "12,345", "✓ proved", "✓ checked", *TRUSTED_BASE]
    expected += [entry[key] for entry in claims for key in ("statement", "scope")]
    assert [text for text in expected if text not in page.text] == []
    assert not page.having("bad")


def test_a_partial_run_says_so():
    page = Page({"ok": True, "claims": [claim("s.codec")], "partial": ["only s.codec was run"]})
    assert "Passed in part" in page.text
    assert "only s.codec was run" in page.text


def test_a_problem_fails_the_page_though_every_claim_passed():
    page = Page(failing(claim("s.codec"), problems=["s.fuzz is locked, but missing."]))
    assert "Passed" not in page.text
    assert "s.fuzz is locked, but missing." in page.text


@pytest.mark.parametrize("status", ["refuted", "vacuous", "unknown", "error"])
def test_no_failure_looks_like_a_pass(status):
    page = Page(failing(claim("s.codec", status, detail="the cause")))
    assert "0 of 1 claim passed" in page.text
    assert "the cause" in page.text
    assert not page.having("good")


def test_lemmas_lead_to_their_theorem():
    claims = [
        claim("s.a", "refuted"),
        claim("s.b", "unknown", uses=["s.a", "s.skipped"]),
        claim("s.theorem", "unknown", uses=["s.a", "s.b"]),
        claim("s.apart"),
        claim("s.exhaustive", "checked", method="exhaustive", uses=["s.apart"]),
    ]
    page = Page(failing(*claims))
    boxes = {box.get("href"): box["class"] for box in page.having("lemma")}
    assert boxes == {
        "#claim-s.a": "lemma bad",
        "#claim-s.b": "lemma unsure",
        "#claim-s.theorem": "lemma unsure theorem",
        None: "lemma absent",
    }
    assert len(page.having("arrow")) == 3
    targets = {f"#{element.get('id')}" for element in page.elements}
    assert {e["href"] for e in page.elements if e["tag"] == "a"} <= targets


def test_a_cycle_of_lemmas_is_named():
    claims = claim("s.top", uses=["s.a"]), claim("s.a", uses=["s.b"]), claim("s.b", uses=["s.a"])
    assert "s.a → s.b → s.a" in Page(failing(*claims)).text


def test_a_counterexample_with_no_tree_shows_the_model():
    page = Page(failing(refuted(obligation="round-trip", values={"i": 3, "light": True})))
    assert all(text in page.text for text in ("round-trip", "i = 3", "light = True"))
    assert not page.having("node")


@pytest.mark.parametrize("parents", [[], [1, 0], [-1, 7], [-1, -2]])
def test_parents_that_are_no_tree_are_listed_but_not_drawn(parents):
    page = Page(failing(refuted(parents=parents, pair=[0, 1])))
    assert "do not form a tree" in page.text
    assert str(parents) in page.text


def large_trees():
    count, random = 20_000, np.random.default_rng(0)
    yield list(range(-1, count - 1))
    yield [-1] + [0] * (count - 1)
    yield [-1] * count
    yield [-1, -1] + [int(random.integers(max(0, node - 9), node)) for node in range(2, count)]
    yield [*(int(random.integers(node + 1, count)) for node in range(count - 1)), -1]


@pytest.mark.parametrize("parents", list(large_trees()))
@pytest.mark.parametrize("pair", [(), (5, 5), (0, 19_999), (15_000, 700), (9_000, 9_001)])
def test_an_excerpt_is_small_true_and_accounts_for_every_node(parents, pair):
    nodes, shown = excerpt(parents, pair)
    assert len(nodes) <= 48
    counts = [re.sub(r"\D", "", node.text) or 0 for node in nodes if node.kind == "ghost"]
    assert len(shown) + sum(map(int, counts)) == len(parents)
    marked = {mark: int(node.text) for node in nodes for mark in node.marks}
    assert marked == dict(zip("uv", pair, strict=False))
    for node in (node for node in nodes if node.kind != "ghost"):
        drawn_above, real_above, at = [], [], node
        while at.parent >= 0:
            at = nodes[at.parent]
            drawn_above += [int(at.text)] if at.kind != "ghost" else []
        real = int(node.text)
        while (real := parents[real]) >= 0:
            real_above += [real] * (real in shown)
        assert drawn_above == real_above


@pytest.mark.parametrize("pair", [[], [0, 20], [19, 20], [10, 3]])
def test_a_long_chain_is_folded(pair):
    page = Page(failing(refuted(parents=list(range(-1, 20)), pair=pair)))
    [picture] = [element for element in page.elements if element["tag"] == "svg"]
    assert float(picture["height"]) < 550


def test_a_tree_too_large_to_list_is_named_with_its_pair():
    found = {"shape": "a star", "nodes": 2**24, "pair": [0, 9], "pair_labels": [777, "'x'"]}
    page = Page(failing(refuted(**found)))
    assert all(text in page.text for text in ("16,777,216 nodes (a star)", "777", "'x'"))


@pytest.mark.parametrize(
    ("scheme", "width"), [pytest.param("light", 1200, marks=pytest.mark.slow), ("dark", 380)]
)
def test_chromium_shows_the_wrong_pair_and_treats_text_as_text(tmp_path, scheme, width):
    text = dict.fromkeys(["reason", "codec", "obligation", "replay"], AWKWARD)
    report = failing(
        refuted(parents=[-1, 0, 0, 1], pair=[2, 3], expected=False, labels=[9, 8, 7, 6]),
        refuted(AWKWARD, values={AWKWARD: 1}, **text),
        claim("s.top", "error", uses=[AWKWARD], statement=AWKWARD, scope=AWKWARD, detail=AWKWARD),
        problems=[AWKWARD],
    )
    out = tmp_path / "page.html"
    out.write_text(render(BLANK | report), encoding="utf-8")
    question = """({
        verdict: all("h1")[0].innerText,
        pair: ["u", "v"].map(mark => all(`.node:has(.ring.${mark}) .name`)[0].textContent),
        problem: all(".problems li")[0].innerText,
        active: all("script, img, [src], [onerror]").length,
        deadLinks: all("a").filter(a => !page.getElementById(a.getAttribute("href").slice(1))),
        clipped: clipped(),
        scrollsSideways: page.documentElement.scrollWidth > page.documentElement.clientWidth,
        white: style(page.body).backgroundColor == "rgb(255, 255, 255)",
    })"""
    assert browser.ask(out, question, scheme=scheme, width=width) == {
        "verdict": "Failed",
        "pair": ["2", "3"],
        "problem": SHOWN,
        "active": 0,
        "deadLinks": [],
        "clipped": [],
        "scrollsSideways": False,
        "white": scheme == "light",
    }


WRONG_SCHEME = """
class Depths:
    def mark(self, parents):
        def depth(node):
            return 0 if parents[node] < 0 else 1 + depth(parents[node])
        return [depth(node) * len(parents) + node for node in range(len(parents))]

    def is_ancestor(self, n, a, b):
        return a // n < b // n

    def bits(self, n):
        return 2 * n.bit_length()
"""


@pytest.mark.slow
def test_chromium_shows_the_counterexample_of_a_real_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "depths.py").write_text(WRONG_SCHEME)
    command = "verify --profile quick --scheme depths.py:Depths --only Depths.exhaustive"
    assert main([*command.split(), "--json", "report.json", "--html", "report.html"]) == 1
    [found] = json.loads((tmp_path / "report.json").read_text())["claims"]
    found = found["counterexample"]
    question = """[all(".node").length, all(".reason")[0].innerText,
        ["u", "v"].map(mark => +all(`.node:has(.ring.${mark}) .name`)[0].textContent)]"""
    assert browser.ask(tmp_path / "report.html", question) == [4, found["reason"], found["pair"]]


def test_a_store_s_answer_is_drawn_even_where_it_is_no_forest():
    forest = [[0, -1], [1, 0], [2, -1]]
    found = {"reason": "wrong", "script": "store.reset()", "edit": "add(2, None)"}
    found |= {"before": [], "after": forest, "answer": ["nodes()", "0", "77"]}
    page = Page(failing(claim("S.edits.fuzz", "refuted", counterexample=found)))
    # An empty forest, two trees, and the query with its two items.
    assert len(page.having("node")) == 1 + 3 + 3
    assert all(each in page.text for each in ("nodes()", "77", "What the store answered."))
    assert not page.having("ring")
