"""Labels of any kind, declared limits, large trees and the user's own, and what is locked."""

import dataclasses
import logging
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gate_helpers
from forebear.cli import main
from forebear_fuzz import trees
from forebear_fuzz.failure import Failure
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters.claims import claims_for
from forebear_proofs.adapters.label_judge import Judge
from forebear_proofs.adapters.sandbox import Subject
from forebear_proofs.adapters.source import locate
from forebear_proofs.claims import Settings
from forebear_proofs.gate.plan import plan
from forebear_proofs.gate.request import Request
from user_helpers import claim_of, outcome, outcomes, refutation

EXAMPLES = Path(__file__).parents[2] / "examples"
TINY = Settings("quick", max_nodes=4)


class Dewey:
    top = ()

    def step(self, label, rank, siblings):
        return (*label, rank + 1)

    def mark(self, parents):
        children = [[] for _ in range(len(parents) + 1)]
        for node, parent in enumerate(parents):
            children[parent].append(node)
        labels, reached = [self.top] * len(parents), children[-1]
        for node in reached:
            for rank, child in enumerate(children[node]):
                labels[child] = self.step(labels[node], rank, len(children[node]))
                reached.append(child)
        return labels

    def is_ancestor(self, n, a, b):
        return a != b and b[: len(a)] == a


class Dotted(Dewey):
    top = "1"

    def step(self, label, rank, siblings):
        return f"{label}.{rank + 1}"


class Bytes(Dewey):
    top = b""

    def step(self, label, rank, siblings):
        return label + bytes([2 * rank + 1])


@dataclasses.dataclass(frozen=True)
class Span:
    lo: object
    hi: object


class Fractions(Dewey):
    top = Span(Fraction(0), Fraction(1))

    def step(self, label, rank, siblings):
        unit = (label.hi - label.lo) / (2 * siblings + 1)
        return Span(label.lo + unit * (2 * rank + 1), label.lo + unit * (2 * rank + 2))

    def is_ancestor(self, n, a, b):
        return a.lo < b.lo and b.hi < a.hi


class Floats(Fractions):
    top = Span(0.0, 1.0)


class Nested:
    def width(self, n):
        return max(1, (n - 1).bit_length())

    def mark(self, parents):
        children = [[] for _ in range(len(parents) + 1)]
        for node, parent in enumerate(parents):
            children[parent].append(node)
        order, pending, below = [], children[-1], [0] * (len(parents) + 1)
        while pending:
            order.append(pending.pop())
            pending += children[order[-1]]
        labels, width = [0] * len(parents), self.width(len(parents))
        for start, node in reversed(list(enumerate(order))):
            below[parents[node]] += below[node] + 1
            labels[node] = start % 2**width << width | below[node] % 2**width
        return labels

    def is_ancestor(self, n, a, b):
        start, below = divmod(a, 1 << self.width(n))
        return start < b >> self.width(n) <= start + below

    def bits(self, n):
        return 2 * self.width(n)


def variant(base, **members):
    return type(base.__name__, (base,), members)


@pytest.mark.parametrize("scheme", [Dewey, Bytes, Fractions])
def test_labels_of_any_kind_pass_with_no_bits(scheme):
    assert outcome(scheme, settings=TINY) == ("checked", 8, None)
    assert "bits" not in claim_of(scheme, "fuzz").statement


@pytest.mark.parametrize(
    ("scheme", "nodes", "reason", "label"),
    [
        (Dotted, 11, "node 1 is an ancestor of node 10", "'1.10'"),
        (Floats, 36, "have the same label", "Span(lo=0.5, hi=0.5)"),
    ],
)
def test_a_failure_is_bisected_and_shows_labels_as_they_are(scheme, nodes, reason, label):
    found = refutation(scheme, "large")
    assert (len(found["parents"]), found["labels"][found["pair"][1]]) == (nodes, label)
    assert reason in found["reason"]


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ({"top": []}, "returned [] for node 0, but a label must be hashable"),
        ({"mark": lambda self, parents: [(each for each in parents)]}, "labels that do not pickle"),
        ({"bits": lambda self, n: n}, "not an integer, which bits(n) calls for"),
    ],
)
def test_what_cannot_be_a_label_is_named(members, reason):
    assert reason in refutation(variant(Dewey, **members))["reason"]


def test_an_exception_shows_the_user_s_traceback_alone():
    [found] = outcomes(Bytes, "large")
    assert len(found.counterexample["parents"]) == 130
    assert "return label + bytes([2 * rank + 1])" in found.detail
    files = [line for line in found.detail.splitlines() if "File " in line]
    assert [__file__ in line for line in files] == [True, True]


@pytest.mark.slow
def test_limits_narrow_every_claim_and_are_reached():
    narrow = variant(Dotted, max_children=9, max_depth=3)
    for claim in claims_for(narrow, Settings("quick")):
        assert "depth at most 3 and at most 9 children a node" in claim.scope
    assert outcome(narrow, "large")[0] == outcome(narrow, "fuzz")[0] == "tested"
    assert outcome(variant(Dewey, max_depth=1))[:2] == ("checked", 6)
    assert len(refutation(variant(Dotted, max_children=10), "large")["parents"]) == 11
    assert len(refutation(variant(Floats, max_depth=35), "large")["parents"]) == 36


@settings(deadline=None)
@given(st.integers(0, 6), st.integers(1, 6), st.data())
def test_a_fitted_tree_is_a_tree_within_the_limits(depth, children, data):
    limits = Limits(200, depth, children)
    fitted = limits.fitted(tree := data.draw(trees(max_nodes=limits.capacity)))
    assert (len(fitted), fitted.count(-1)) == (len(tree), 1)
    assert max(map(fitted.count, range(len(tree)))) <= children
    above = range(len(tree))
    for _ in range(depth + 1):
        above = [fitted[node] for node in above if node >= 0]
    assert set(above) <= {-1}


@pytest.mark.slow
def test_a_declared_size_is_tried_and_a_wrap_is_bisected():
    wraps = variant(Nested, max_nodes=10**6, width=lambda self, n: 13 if n <= 5000 else 12)
    assert len(refutation(wraps, "large")["parents"]) == 5001
    sooner = variant(Nested, width=lambda self, n: 10 if n <= 700 else 9)
    assert outcome(variant(sooner, max_nodes=700), "large")[0] == "tested"
    assert refutation(variant(sooner, max_nodes=701), "large")["shape"] == "a path, parents first"
    sizes = [claim_of(wraps, "large", Settings(each)).bounds for each in ("quick", "full")]
    assert sizes == [{"nodes": 2**17 + 1}, {"nodes": 10**6}]


def test_a_width_that_is_short_only_just_past_a_power_of_two_is_found():
    def width(self, n):
        return Nested.width(self, n) - (n in {129, 257, 513})

    assert len(refutation(variant(Nested, width=width), "large")["parents"]) == 129


def test_labels_that_would_fill_the_memory_are_not_made():
    class Bulky(Nested):
        max_nodes = 9000

        def mark(self, parents):
            assert len(parents) <= 4097
            return [Padded(label, len(parents) * 300) for label in super().mark(parents)]

        def is_ancestor(self, n, a, b):
            return super().is_ancestor(n, a.label, b.label)

        bits = None

    @dataclasses.dataclass(frozen=True)
    class Padded:
        label: int
        size: int

        def __sizeof__(self):
            return self.size

    found = claim_of(Bulky, "large").parts()[-1]()
    assert found.status == "unknown"
    assert "a path was not tried above 4,097 nodes" in found.detail


@pytest.mark.parametrize("what", ["exhaustive", "exhaustive.ordered"])
def test_a_bug_under_one_numbering_is_found(what):
    def mark(self, parents):
        return Dewey.mark(self, parents)[:: -1 if parents == [-1, 0, 0, 1] else 1]

    assert refutation(variant(Dewey, mark=mark), what)["parents"] == [-1, 0, 0, 1]


def test_a_scheme_that_fails_both_ways_is_not_told_to_renumber():
    def is_ancestor(self, n, a, b):
        return Dewey.is_ancestor(self, n, a, b) or (n == 300 and (a, b) == ((7,), (90,)))

    source = locate(variant(Dewey, is_ancestor=is_ancestor))
    with Judge(Subject(source, 60, Limits(), ["mark", "is_ancestor"])) as judge:
        judge.all_up_to = 300
        with pytest.raises(Failure) as failed:
            judge.check([[*[299] * 200, *range(201, 300), -1]])
        reason = judge.refuted(0, failed.value).counterexample["reason"]
    assert reason == "is_ancestor wrongly says that node 6 is an ancestor of node 89"


def test_helpers_with_the_protocol_s_names_are_no_half_protocol(caplog):
    helpers = dict.fromkeys(["add", "reset", "root", "max_depth"], lambda self: 1 / 0)
    with caplog.at_level(logging.INFO, "forebear"):
        claims = claims_for(variant(Nested, child=property(lambda self: 1 / 0), **helpers), TINY)
    assert len(claims) == 4
    assert "not checked as store" in caplog.text


def write_prefix_code(members):
    Path("s.py").write_text(f"{(EXAMPLES / 'prefix.py').read_text()}\n    {members}\n")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Verify PrefixCode with more members."""
    monkeypatch.chdir(tmp_path)

    def run(members, *options):
        write_prefix_code(members)
        options = "--scheme", "s.py:PrefixCode", "--profile", "quick", "--jobs", 1, *options
        return gate_helpers.verify(tmp_path / "report.json", *options)

    return run


def test_the_width_is_reported_and_locked_with_the_limits(run, capsys):
    only = "--only", "*.large"
    _, _, claims = run("max_depth = 20", *only)
    assert claims["PrefixCode.large"]["width"] == {"nodes": 600, "observed": 600, "claimed": 600}
    assert "600 of 600 bits" in capsys.readouterr().out
    assert main(["verify", "--scheme", "s.py:PrefixCode", "--write-lock", "s.lock"]) == 0
    for members, problem in {
        "max_depth = 21": None,
        "max_depth = 19": "max_depth is 19, but locked at 20",
        "max_children = 5": "max_children is 5, but locked with no limit",
        "def bits(self, n): return 10**6": "bits(1) is 1000000, but locked at 1",
        "def bits(self, n): return n + (n > 500)": "bits(511) is 512, but locked at 511",
        "bits = None": "locked as claiming bits(n), but no longer does",
    }.items():
        write_prefix_code(members)
        request = Request(Settings("quick"), ("s.py:PrefixCode",), only[1:], Path("s.lock"))
        problems = plan(request).outline.header["problems"]
        assert [problem in each for each in problems] == [True] * bool(problem)


def test_a_lock_of_format_1_holds_as_it_did(run):
    lock = "--lock", Path(__file__).with_name("format-1.lock"), "--only", "*.ordered"
    status, _, claims = run("max_depth = 2", *lock)
    assert (status, claims["PrefixCode.exhaustive.ordered"]["cases"]) == (0, 2056)
    assert run("max_nodes = 4", *lock)[0] == 1


def test_a_hierarchy_of_the_user_s_is_tried(run, capsys):
    rows = [f"n{node},{f'n{node // 7}' * (node > 6)}" for node in range(700)]
    Path("own.csv").write_text("\n".join(["id,parent", *rows]))
    own = "--only", "*.large", "--trees", "own.csv"
    wrong = "def bits(self, n): return n * (n != 701)"
    status, _, claims = run(wrong, *own)
    found = claims["PrefixCode.large"]["counterexample"]
    assert (status, found["shape"]) == (1, "the tree in own.csv, renumbered")
    assert found["replay"].endswith("--trees own.csv")
    assert np.bincount(np.array(found["parents"]) + 1)[:2].tolist() == [1, 7]
    assert main(["verify", "--scheme", "s.py:PrefixCode", "--trees", "absent.csv"]) == 2
    assert run("max_depth = 3", *own)[0] == 2
    assert "it has depth 4, but max_depth is 3" in capsys.readouterr().err
