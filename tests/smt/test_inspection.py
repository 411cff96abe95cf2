"""A user's method that tells the solver's unknowns from integers is never proved."""

import contextlib
import functools
import numbers
import operator
from operator import is_not as differ

import numpy as np
import pytest

from forebear_fuzz.limits import Limits
from forebear_proofs.adapters import rules as user_rules
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.source import Source
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.rules.tracing import InspectionError


def inside(u, v):
    return (u.lo < v.lo) & (v.hi < u.hi)


def loosely_inside(u, v):
    return (u.lo <= v.lo) & (v.hi <= u.hi)


class Nested:
    fields = ("lo", "hi")
    gap, strict = None, True

    def root(self, r):
        return r.lo < r.hi

    def child(self, p, c):
        return inside(p, c) & (c.lo < c.hi)

    def follows(self, a, b):
        return a.hi < b.lo

    def decode(self, u, v):
        return inside(u, v)

    def conditions(self, parents, intervals):
        for parent, own in zip(parents, intervals, strict=True):
            yield self.root(own) if parent < 0 else self.child(intervals[parent], own)
        for place, a in enumerate(intervals):
            for b, parent in zip(intervals[place:], parents[place:], strict=True):
                if a is not b and parent == parents[place]:
                    yield self.follows(a, b)


@pytest.fixture
def in_process(monkeypatch):
    """A claim's one part, with no sandbox."""

    def outcome(kind, **members):
        def within(sandbox, seconds, check, *arguments):
            try:
                return check(*arguments, scheme)
            except InspectionError as error:
                return Outcome("error", detail=error.what)

        scheme = type("Nested", (Nested,), members)
        monkeypatch.setattr(Sandbox, "within", within)
        source = Source("pickle", "", b"", "Nested", ())
        subject = Subject(source, 5, Limits(), dir(scheme), scheme.fields)
        if kind == "rules":
            [claim] = user_rules.claims_for(subject, Sandbox(source), Settings(), True)
        else:
            claim = user_rules.conditions_claim(subject, Settings(max_nodes=3))
        [part] = claim.parts()
        return part()

    return outcome


@pytest.fixture
def by_rules(in_process):
    return functools.partial(in_process, "rules")


@pytest.fixture(params=["rules", "conditions"])
def outcome(request, in_process):
    return functools.partial(in_process, request.param)


@pytest.mark.parametrize(
    "decode",
    [
        lambda _, u, v: (u is not v) & loosely_inside(u, v),
        lambda _, u, v: False if u is v else loosely_inside(u, v),
        lambda _, u, v: differ(u, v) & loosely_inside(u, v),
        lambda _, u, v: (u is v) | inside(u, v),
    ],
)
def test_a_label_may_come_as_one_object_or_as_two(outcome, decode):
    found = outcome(decode=decode)
    assert (found.status, found.counterexample["pair"]) == ("refuted", [0, 0])


def test_one_object_stays_one_under_declared_limits(by_rules):
    def decode(_, u, v):
        return (u is v) | inside(u, v)

    rules = user_rules.rules_of(type("X", (Nested,), {"decode": decode})(), Nested.fields)
    counting = user_rules._counting(rules, Limits(depth=3))
    node = counting.node([0, 1, 0, 0])
    assert counting.decode(node, node)


def catching(_, u, v):
    try:
        return u.lo < v.lo or v.hi < u.hi
    except TypeError:
        return inside(u, v)


def suppressing(_, u, v):
    with contextlib.suppress(TypeError):
        return int(u.lo) == 7
    return inside(u, v)


def matching(_, u, v):
    match u.lo:
        case int():
            return True
    return inside(u, v)


def over_lines(_, u, v):
    low = u.lo
    if isinstance(
        low,
        int,
    ):
        return True
    return inside(u, v)


@functools.singledispatch
def is_plain(value):
    return False


is_plain.register(int, lambda value: True)


@pytest.mark.parametrize(
    ("decode", "says"),
    [
        (lambda _, u, v: (u.lo is not v.lo) & loosely_inside(u, v), "uses `is`"),
        (lambda _, u, v: (u[1] is v[1]) | inside(u, v), "uses `is`"),
        (lambda _, u, v: ((u.hi < v.lo) is True) | inside(u, v), "uses `is`"),
        (lambda _, u, v: any(x is y for x in u for y in v) | inside(u, v), "uses `is`"),
        (lambda _, u, v: operator.is_(u.hi, v.hi) | inside(u, v), "calls is_"),
        (lambda _, u, v: (id(u) != id(v)) & loosely_inside(u, v), "calls id"),
        (lambda _, u, v: (len({*map(id, (u, v))}) > 1) & loosely_inside(u, v), "calls id"),
        (lambda _, u, v: isinstance(u.lo, numbers.Integral) | inside(u, v), "calls isinstance"),
        (lambda _, u, v: (type(u.lo) == type(0)) | inside(u, v), "calls type"),  # noqa: E721, UP003
        (lambda _, u, v: (u.lo.__class__ == int) | inside(u, v), "reads __class__"),  # noqa: E721
        (lambda _, u, v: hasattr(u.lo, "real") | inside(u, v), "calls hasattr"),
        (lambda _, u, v: bool(getattr(u.lo, "real", 0)) | inside(u, v), "calls getattr"),
        (lambda _, u, v: np.isscalar(u.lo) | inside(u, v), "calls isinstance"),
        (lambda _, u, v: is_plain(u.lo) | inside(u, v), "reads __class__"),
        (catching, "catches the TypeError"),
        (suppressing, "catches the TypeError"),
        (matching, "matches a class"),
        (over_lines, "calls isinstance"),
    ],
)
def test_an_inspection_is_refused(outcome, decode, says):
    found = outcome(decode=decode)
    assert (found.status, f"decode {says}" in found.detail) == ("error", True), found


@pytest.mark.parametrize("name", ["root", "child", "follows"])
def test_the_rules_are_watched_too(outcome, name):
    def rule(self, *nodes):
        return isinstance(nodes[0].lo, int) | getattr(Nested, name)(self, *nodes)

    found = outcome(**{name: rule})
    assert found.status == "error"
    assert f"test_inspection.py:{rule.__code__.co_firstlineno + 1}" in found.detail


def test_a_class_may_inspect_what_is_its_own(outcome):
    def decode(self, u, v):
        try:
            gap = {}["gap"]
        except KeyError:
            gap = 0 if self.gap is None or isinstance(self.gap, str) else self.gap
        lows = [getattr(node, self.fields[0]) for node in (u, v) if node.lo is not None]
        if self.strict is True and hasattr(u, "hi") and isinstance(v, tuple) and u is not v:
            return (lows[0] + gap < lows[1]) & (v.hi < u.hi)
        return False

    assert outcome(decode=decode).status == "proved"


def test_a_method_that_remembers_is_refused(by_rules):
    def decode(self, u, v):
        self.calls = getattr(self, "calls", 0) + 1
        return inside(u, v) if self.calls < 3 else loosely_inside(u, v)

    found = by_rules(decode=decode)
    assert (found.status, "called again" in found.detail) == ("error", True)


def test_a_decoder_that_negates_is_proved_with_a_notice(outcome, caplog):
    caplog.set_level("INFO", "forebear")
    assert outcome(follows=lambda _, a, b: ~(a.hi >= b.lo)).status == "proved"
    assert outcome(decode=lambda _, u, v: inside(u, v) & (u.lo != v.lo)).status == "proved"
    assert not caplog.text
    found = outcome(decode=lambda _, u, v: ~((u.lo >= v.lo) | (v.hi >= u.hi)))
    assert (found.status, found.detail) == ("proved", "")
    assert "Nested.decode uses ~" in caplog.text
