"""A user's method is one formula of its nodes' fields, however often and on whatever it is run."""

import itertools
import logging
from types import SimpleNamespace

import numpy as np
import pytest

from forebear_fuzz.limits import Limits
from forebear_proofs.adapters.rules import prove_all_trees, rules_of
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.source import Source, locate
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.rules.tracing import _NEGATES, InspectionError, Method, Monitor
from forebear_proofs.walk_scheme import record

Node = record(("lo", "hi"))
U, V = (Node(Integer.named(f"{name}.lo"), Integer.named(f"{name}.hi")) for name in "uv")


def method(decode):
    return Method("decode", decode)


def test_it_is_run_once_for_two_nodes_and_once_for_one():
    def decode(u, v):
        runs.append(u is v)
        return u.lo < v.hi

    runs, wrapped = [], method(decode)
    for u, v in itertools.product([U, V], repeat=2):
        assert wrapped(u, v).result.key == (u.lo < v.hi).key
    assert runs == [True, False]
    wrapped.require_no_memory()


def test_it_must_give_a_condition_of_the_fields_alone():
    assert method(lambda u: np.True_)(U).result
    with pytest.raises(TypeError, match="is not a condition"):
        method(lambda u: u.lo)(U)
    with pytest.raises(TypeError, match="as text"):
        method(lambda u: repr(u.lo) == "1")(U)
    calls = itertools.count()
    (counting := method(lambda u: u.lo > next(calls)))(U)
    with pytest.raises(InspectionError, match="when it is called again"):
        counting.require_no_memory()


def test_a_label_is_decoded_against_itself_and_against_its_copy():
    def on_copies(decode):
        scheme = SimpleNamespace(root=None, child=None, follows=None, decode=decode)
        return rules_of(scheme, Node._fields).decode

    one, other = Node(1, 2), Node(3, 4)
    assert on_copies(lambda u, v: u is v)(one, one)
    assert on_copies(lambda u, v: u is not v)(one, one)
    assert not on_copies(lambda u, v: u < v or v is not other)(Node(5, 6), other)
    assert on_copies(lambda u, v: u < v)(one, other)


def test_a_method_that_inspects_is_an_error():
    class Inspects:
        fields, root, child, follows = Node._fields, *[lambda *_: True] * 3

        def decode(self, u, v):
            return isinstance(u.lo, int)

    subject = Subject(locate(Inspects), 60, Limits(), [], Node._fields)
    found = subject.within(prove_all_trees, "X", subject, Settings(), False)
    assert (found.status, found.detail[:23]) == ("error", "decode calls isinstance")


def test_only_a_proof_that_negates_gives_a_notice(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("forebear"), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "forebear")
    monkeypatch.setattr(Sandbox, "within", lambda _, seconds, check, given: check(given))
    monitor, subject = Monitor(), Subject(Source("pickle", "", b"", "Mine", ()), 5, Limits(), [])
    for status, negates in itertools.product(["proved", "unknown"], [False, True]):
        outcome = Outcome(status, 1, detail="" if status == "proved" else "why")
        caplog.clear()
        monitor.negates = negates
        assert subject.within(monitor.with_notice, outcome) == outcome
        expected = {f"Mine.{_NEGATES}"} if negates and status == "proved" else set()
        assert set(caplog.messages) == expected
