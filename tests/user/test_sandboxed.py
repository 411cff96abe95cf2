"""Stores and symbolic methods that raise, hang or mislead, in the process that runs them."""

import itertools
import logging
import os
import re
import time

import pytest

from forebear import ForebearError
from forebear_proofs import Store, lock
from forebear_proofs.adapters.claims import claims_for
from forebear_proofs.adapters.sandbox import Sandbox
from forebear_proofs.adapters.source import locate
from forebear_proofs.claims import Settings
from right_stores import Outline
from user_helpers import outcome, outcomes, refutation

TINY = Settings("quick", max_nodes=3)
TWO = Settings("quick", max_nodes=2)


class Pointers:
    def reset(self):
        self.parents = {}

    def add(self, node, parent):
        self.parents[node] = parent

    move = add

    def descendants(self, node):
        for child, parent in self.parents.items():
            if parent == node:
                yield child
                yield from self.descendants(child)


def spin(*_):
    while True:
        pass


def test_a_store_without_remove_passes():
    assert outcome(Pointers, "edits.exhaustive", TINY)[0] == "checked"


@pytest.mark.parametrize(
    ("members", "reason", "edits"),
    [
        (
            {"move": spin, "timeout": 0.5},
            "move(0, None) hung: it did not return within 0.5 s; if it is only slow",
            2,
        ),
        ({"remove": lambda self, node: os.abort()}, "remove(0) crashed its process", 2),
        ({"remove": lambda self, node: {}[node]}, "remove(0) raised KeyError at test_sand", 2),
        ({"descendants": lambda self, node: None}, "returned None, not an iterable of nodes", 1),
        ({"descendants": lambda self, node: ["a"]}, "returned 'a' as a node, not an integer", 1),
        ({"descendants": lambda self, node: itertools.count()}, "gave nodes without end", 1),
    ],
)
def test_a_store_that_gives_no_answer_is_refuted(members, reason, edits):
    found = refutation(type("Bad", (Pointers,), members), "edits.exhaustive", TINY)
    assert reason in found["reason"]
    assert len(found["edits"]) == edits


@pytest.mark.parametrize("slow", ["reset", "import"])
def test_start_up_is_no_hang(slow, tmp_path, monkeypatch):
    (tmp_path / "slow_library.py").write_text("import time; time.sleep(2.5)")
    monkeypatch.syspath_prepend(tmp_path)

    class Slow(Pointers):
        timeout = 2

        def reset(self):
            time.sleep(2.5 * (slow == "reset" and not hasattr(self, "parents")))
            super().reset()

        def add(self, node, parent):
            __import__("slow_library" if slow == "import" else "os")
            super().add(node, parent)

    assert outcome(Slow, "edits.exhaustive", TWO)[0] == "checked"


def test_every_member_of_a_store_crosses_to_its_process():
    assert outcome(Outline, "edits.exhaustive", TWO)[0] == "checked"
    wrong = type("Wrong", (Outline,), {"depth": lambda self, node: "0"})
    assert (
        "depth(0) returned '0', not an integer"
        in refutation(wrong, "edits.exhaustive", TWO)["reason"]
    )


def test_a_class_with_no_base_is_checked_on_each_member_that_it_defines():
    wrong = type("Wrong", (Pointers,), {"depth": lambda self, node: 0})
    assert "depth(1) is 0, but should be 1" in refutation(wrong, "edits.exhaustive", TWO)["reason"]


def test_what_is_not_checked_draws_a_notice(caplog):
    with caplog.at_level(logging.INFO, "forebear"):
        claims_for(type("Plain", (Pointers,), {"delete": spin}), TWO)
        claims_for(type("Mine", (Pointers, Store), {"ordered": True, "_helper": spin}), TWO)
        claims_for(Outline, TWO)
    assert caplog.messages == [
        "Plain: the gate does not call delete (is it remove?); start the name of a helper with _",
        "Mine: the order of siblings is not checked, as there is no children",
    ]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"refusals": True}, "refusals is True, not a tuple of exception classes"),
        ({"ordered": "yes"}, "ordered is 'yes', not true or false"),
        ({"depth": lambda self: 0}, r"the form is depth\(self, node\)"),
        ({"add": None}, r"lacks add\(self, node, parent\)"),
    ],
)
def test_half_a_contract_is_bad_input(members, message):
    with pytest.raises(ForebearError, match=message):
        claims_for(type("Bad", (Outline,), members), TWO)


@pytest.mark.parametrize(
    ("members", "said"),
    [
        ({"ordered": False}, "ordered is missing"),
        ({"refusals": ()}, "refusals is missing"),
        ({"single_root": True}, "single_root is set"),
        ({"dissolve": None}, "dissolve is missing"),
        ({"check": None}, "check is missing"),
        ({"nodes": None}, "nodes() is missing"),
    ],
)
def test_the_lock_holds_each_member(members, said, tmp_path):
    lock.write(tmp_path / "lock", {"quick": {"Outline": claims_for(Outline, TWO)}}, {})
    locked = lock.read(tmp_path / "lock", "quick").section["Outline"]
    for claim in claims_for(type("Outline", (Outline,), members), TWO):
        [shortfall] = lock.shortfalls(claim, locked[claim.id])
        assert said in shortfall


@pytest.mark.parametrize("single_root", [False, True])
@pytest.mark.parametrize("earlier", [False, True])
def test_the_lock_holds_the_size_of_a_store_that_defines_nodes(earlier, single_root, tmp_path):
    store, file = type("Outline", (Outline,), {"single_root": single_root}), tmp_path / "lock"
    claims, size = claims_for(store, Settings("quick")), 4 + single_root
    lock.write(file, {"quick": {"Outline": claims}}, {})
    if earlier:
        file.write_text(
            re.sub(r'"nodes": \d+(.*) "nodes\(\)": 1,', r'"nodes": 1\1', file.read_text())
        )
        assert "nodes()" not in file.read_text()
    locked = lock.read(file, "quick").section["Outline"]
    assert [each for claim in claims for each in lock.shortfalls(claim, locked[claim.id])] == []
    fewer = claims_for(store, Settings("quick", max_nodes=size - 1))[0]
    [shortfall] = lock.shortfalls(fewer, locked[fewer.id])
    assert f"nodes is {size - 1}, but locked at {size}" in shortfall


def test_each_sandbox_has_its_own_environment():
    class Reads(Pointers):
        def depth(self, node):
            return int(os.environ["ANSWER"])

    source = locate(Reads)
    with Sandbox(source, {"ANSWER": "1"}) as one, Sandbox(source, {"ANSWER": "2"}) as other:
        answers = [each.call("call", [("depth", 0)], 5) for each in (one, other, one)]
    assert answers == [[1], [2], [1]]


def test_a_basic_store_keeps_the_bounds_that_earlier_locks_hold():
    assert [(claim.bounds, claim.limits) for claim in claims_for(Pointers, Settings("quick"))] == [
        ({"nodes": 4, "pair_nodes": 2, "add": 1, "move": 1}, {}),
        ({"examples": 25, "nodes": 60, "id": 2**31 - 1, "add": 1, "move": 1}, {}),
    ]


class Prefixes:
    """`lo` is a route, and `hi` its length."""

    longest = None

    def conditions(self, parents, intervals):
        for node, (route, length) in enumerate(intervals):
            yield self.longest is None or length <= self.longest
            if parents[node] < 0:
                yield (route == 1) & (length == 0)
            else:
                yield self.decode(intervals[parents[node]], intervals[node])
        for a, b in itertools.combinations(range(len(parents)), 2):
            if parents[a] == parents[b]:
                yield self.apart(intervals[a], intervals[b])

    def apart(self, a, b):
        return (a.hi == b.hi) & ~(a.lo == b.lo)

    def decode(self, u, v):
        return (u.hi < v.hi) & (v.lo >> (v.hi - u.hi) == u.lo)


def test_a_counterexample_that_python_does_not_confirm_leaves_the_claim_unknown():
    [found] = outcomes(Prefixes, "conditions.bounded", TINY)
    assert (found.status, found.counterexample) == ("unknown", None)
    assert "but on Python's integers" in found.detail


def test_a_counterexample_that_python_confirms_is_reported():
    class Unequal(Prefixes):
        longest = 8

        def apart(self, a, b):
            return ~(a.lo == b.lo)

    found = refutation(Unequal, "conditions.bounded", TINY)
    u, v = (found["intervals"][node] for node in found["pair"])
    assert found["parents"] == [-1, 0, 0]
    assert v[0] >> (v[1] - u[1]) == u[0]


@pytest.mark.parametrize(
    ("members", "detail"),
    [
        ({"decode": spin}, "decode hung"),
        ({"conditions": lambda self, *_: iter(spin, None)}, "conditions hung"),
        ({"decode": lambda self, u, v: u.lo < v.lo < u.hi}, "u.lo < v.lo < u.hi"),
    ],
)
def test_a_symbolic_method_that_hangs_or_raises_is_an_error(members, detail):
    simple = {"timeout": 0.5 if "hung" in detail else 60, "conditions": lambda self, *_: []}
    [found] = outcomes(type("Bad", (Prefixes,), simple | members), "conditions.bounded", TINY)
    assert found.status == "error"
    assert detail in found.detail
