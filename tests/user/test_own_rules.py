"""A user's local rules: the proof for every tree, and `assign` against the rules."""

import contextlib
import functools
import pickle
import runpy
import sys
import time
from pathlib import Path

import cloudpickle
import pytest

import gate_helpers
import user_helpers
from forebear_fuzz.limits import Limits
from forebear_proofs import by_cases, select
from forebear_proofs.adapters import rules
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.source import locate
from forebear_proofs.claims import Outcome, Settings
from user_helpers import claim_of, outcome, outcomes, refutation

EXAMPLES = Path(__file__).parents[2] / "examples" / "rules.py"
TINY = Settings("quick", max_nodes=4)


class Nested:
    fields = ("lo", "hi", "depth")

    def root(self, r):
        return (r.lo < r.hi) & (r.depth == 0)

    def child(self, p, c):
        return (p.lo < c.lo) & ~(c.hi <= c.lo) & (c.hi < p.hi) & (c.depth == p.depth + 1)

    def follows(self, a, b):
        return a.hi < b.lo

    def decode(self, u, v):
        return (u.lo < v.lo) & (v.hi < u.hi)

    def assign(self, parents):
        rows, pending = {}, [(parents.index(-1), 0)]
        for number in range(2 * len(parents)):
            node, depth = pending.pop()
            if node in rows:
                rows[node] = rows[node], number, depth
            else:
                rows[node] = number
                pending.append((node, depth))
                pending += [(v, depth + 1) for v, above in enumerate(parents) if above == node]
        return [self.spoil(*rows[node]) for node in range(len(parents))]

    def spoil(self, *row):
        return row


def variant(**members):
    return type("Nested", (Nested,), members)


@pytest.mark.slow
def test_the_examples_are_proved_and_refuted_in_every_report(tmp_path, capsys):
    options = ["-v", "--jobs", 1, "--max-nodes", 4, "--html", tmp_path / "page.html"]
    for name in "NestedSets", "Overhanging", "Lpo", "Careless":
        options += ["--scheme", f"{EXAMPLES}:{name}"]
    _, _, claims = gate_helpers.verify(tmp_path / "report.json", *options)
    assert [entry["status"] for entry in claims.values()] == [
        *("proved", "checked", "proved", "proved", "refuted")
    ]
    assert "not about mark" in claims["Lpo.rules.all-trees"]["statement"]
    assert "not about mark" not in claims["NestedSets.rules.all-trees"]["statement"]
    text, page = capsys.readouterr().out, (tmp_path / "page.html").read_text()
    for invariant in claims["Lpo.rules.all-trees"]["invariants"]:
        assert invariant in " ".join(text.split())
        assert invariant.partition(",")[0] in page
    found = claims["Careless.rules.all-trees"]["counterexample"]
    u, v = (found["fields"][node] for node in found["pair"])
    assert (found["parents"], u["lo"] < v["lo"] <= u["hi"]) == ([-1, 0, -1], True)
    assert f"far {u['far']}" in text
    assert "Induction over a tree" in page
    assert "heavy marking" not in page


@pytest.fixture
def in_process(monkeypatch):
    """To start the sandbox and its solver costs more than these proofs do."""
    monkeypatch.setattr(
        Subject, "within", lambda it, check, *given: check(*given, pickle.loads(it.source.payload))
    )
    monkeypatch.setattr(user_helpers, "outcomes", parts_as_they_are)


def parts_as_they_are(scheme, what, settings):
    return [part() for part in claim_of(scheme, what, settings).parts()]


def test_rational_intervals_are_proved_by_their_own_invariants(in_process):
    rational = runpy.run_path(str(EXAMPLES))["Rational"]
    small = type("Rational", (rational,), {"max_nodes": 4})
    assert outcome(small, "rules.all-trees")[0] == "proved"


def test_declared_limits_narrow_the_proof(in_process):
    def decode(self, u, v):
        return Nested.decode(self, u, v) & (v.depth < 6)

    assert outcome(variant(decode=decode, max_depth=5), "rules.all-trees")[0] == "proved"
    found = refutation(variant(decode=decode, max_depth=6), "rules.all-trees")
    assert found["parents"] == list(range(-1, 6))
    assert "depth at most 6" in claim_of(variant(max_depth=6), "rules.all-trees").scope


def test_a_limit_on_children_narrows_the_proof(in_process):
    def follows(self, a, b):
        """Right for neighbours, but a third sibling may come back to the first."""
        return (a.hi < b.lo) | (b.hi < a.lo)

    narrow = variant(follows=follows, single_root=True, max_children=2)
    assert outcome(narrow, "rules.all-trees")[0] == "proved"
    found = refutation(type("Nested", (narrow,), {"max_children": 3}), "rules.all-trees")
    assert found["parents"] == [-1, 0, 0, 0]


@pytest.mark.parametrize(
    ("members", "status", "detail"),
    [
        ({"follows": lambda self, a, b: (a.hi < b.lo) & (b.hi < a.lo)}, "vacuous", "[-1, 0, 0]"),
        ({"root": lambda self, r: r.low < r.hi}, "error", "root raised AttributeError"),
        ({"child": lambda self, p, c: None}, "error", "child gave None, which is not a condition"),
        ({"decode": lambda *_: all(iter(lambda: 1, 0)), "timeout": 0.5}, "error", "decode hung"),
    ],
)
def test_rules_that_prove_nothing_say_why(members, status, detail):
    [found] = outcomes(variant(**members), "rules.all-trees")
    assert (found.status, detail in found.detail) == (status, True)


@pytest.mark.parametrize(
    ("spoil", "nodes", "reason"),
    [
        (lambda lo, hi, depth: (lo, hi, depth + 1), 1, "break root(node 0)"),
        (lambda lo, hi, depth: (lo, lo if depth else hi, depth), 2, "break child(node 0, node 1)"),
        (lambda lo, hi, depth: (depth, 99 - depth, depth), 3, "break follows(node 1, node 2)"),
        (lambda lo, hi, depth: (lo % 256, hi % 256, depth), 129, "break child"),
        (lambda lo, hi, depth: (lo, hi), 1, "returned (0, 1) for node 0, not a tuple of 3"),
        (lambda lo, hi, depth: (lo, hi, 0 // (depth - 2) + depth), 3, "raised ZeroDivisionError"),
    ],
)
def test_an_assign_that_breaks_a_rule_is_refuted(spoil, nodes, reason):
    found = refutation(variant(spoil=staticmethod(spoil)), "rules.met", TINY)
    assert (len(found["parents"]), reason in found["reason"]) == (nodes, True)


class Mptt:
    """The numbers start again in each tree, and decode forgets which tree a node is in."""

    fields = ("tree", "lo", "hi")

    def root(self, r):
        return (r.lo == 1) & (r.lo < r.hi)

    def child(self, p, c):
        return (p.tree == c.tree) & (p.lo < c.lo) & (c.lo < c.hi) & (c.hi < p.hi)

    def follows(self, a, b):
        return select(a.tree == b.tree, a.hi < b.lo, a.tree < b.tree)

    def decode(self, u, v):
        return (u.lo < v.lo) & (v.hi < u.hi)


def test_a_decoder_that_forgets_the_tree_is_refuted_on_a_forest():
    found = refutation(Mptt, "rules.all-trees")
    assert found["parents"].count(-1) == 2
    assert "declare single_root" in found["reason"]
    one = claim_of(type("Mptt", (Mptt,), {"single_root": True}), "rules.all-trees")
    assert (one.parts()[0]().status, "one root only" in one.scope) == ("proved", True)


def test_the_verdict_says_what_a_proof_leaves_out(tmp_path, capsys):
    (file := tmp_path / "mine.py").write_text(
        f"exec(open({str(EXAMPLES)!r}).read())\n"
        "class Mine(NestedSets):\n"
        "    def root(self, r): return (r.lo == 1) & (r.lo < r.hi)\n"
        "    def mark(self, parents): return self.assign(parents)\n"
        "    def is_ancestor(self, n, a, b): return True\n"
    )
    options = "--scheme", f"{file}:Mine", "--only", "*.all-trees", "--jobs", 1
    gate_helpers.verify(tmp_path / "report.json", *options)
    text = capsys.readouterr().out
    assert "Mine.rules.all-trees: one root only." in text
    assert "Mine.rules.all-trees: the proof is not about is_ancestor" in text


@pytest.mark.parametrize(
    ("within", "tree"),
    [
        (lambda c: (c.lo >= 0) & (c.hi < 16), "a path of 9 nodes"),
        (lambda c: c.depth < 100, "a path of 101 nodes"),
        (lambda c: (c.depth != 1) | ((c.lo >= 0) & (c.lo < 500)), "a star of 252 nodes"),
    ],
)
def test_rules_that_a_larger_tree_cannot_meet_are_vacuous(in_process, within, tree):
    def child(self, p, c):
        return Nested.child(self, p, c) & within(p) & within(c)

    [found] = outcomes_of(variant(child=child, single_root=True))
    assert (found.status, tree in found.detail) == ("vacuous", True), found
    assert outcomes_of(variant(child=child, single_root=True, max_nodes=8))[0].status == "proved"


def outcomes_of(scheme):
    return parts_as_they_are(scheme, "rules.all-trees", TINY)


@pytest.mark.parametrize(
    ("is_ancestor", "status"),
    [
        (lambda a, b: a[0] < b[0] < a[1], "checked"),
        (lambda a, b: a[0] < b[0] <= a[1] + 1, "refuted"),
        (lambda a, b: a[0] % 2**16 < b[0] % 2**16 < a[1] % 2**16, "refuted"),
    ],
)
def test_is_ancestor_is_compared_with_decode(is_ancestor, status):
    members = {"mark": Nested.assign, "is_ancestor": lambda self, n, a, b: is_ancestor(a, b)}
    scheme = variant(**members, max_nodes=2**20)
    found = rules.compare(Nested.fields, Limits(2**20), [[-1, 0, 0]], scheme)
    assert found.status == status
    if is_ancestor((1, 2), (3, 4)):
        assert "decode, which the proof is about" in refutation(scheme, "rules.met", TINY)["reason"]


def test_rules_take_masks_and_cases(in_process):
    def decode(self, u, v):
        same = (u.depth & 6) == (6 & v.depth)
        return select(
            same, Nested.decode(self, u, v), by_cases(v.depth % 3, cases, lambda k: inside(u, v))
        )

    inside, cases = functools.partial(Nested.decode, None), range(3)
    assert outcomes_of(variant(decode=decode, max_nodes=9))[0].status == "proved"
    cases = range(2)
    assert "has no case for 2" in outcomes_of(variant(decode=decode))[0].counterexample["reason"]


def test_a_slow_solver_is_not_blamed_on_a_method_that_raised():
    def check(build):
        with contextlib.suppress(AttributeError):
            build().decode(None, None)
        time.sleep(0.5)
        return Outcome("unknown")

    with Sandbox(locate(Nested)) as sandbox:
        [found] = sandbox.call("within", [(sys.path, cloudpickle.dumps(check))], 0.1)
    assert found.status == "unknown"
