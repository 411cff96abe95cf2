"""Whatever a compiler would read of a function is taken down, and changes its fingerprint."""

import enum
import math
from collections import namedtuple
from types import ModuleType

import numpy as np
import pytest

from forebear.backends.fingerprint import Namespace, freeze, reachable


def defined(source="def f(): return x", **scope):
    scope = {"__name__": "ours", **scope}
    exec(source, scope)
    return scope["f"]


def module(name="ours", **values):
    made = ModuleType(name)
    vars(made).update(values)
    return made


def closing_over(x):
    return lambda: x


def kind(name="Kind", home="ours"):
    return type(name, (), {"__module__": home})


def values():
    yield from (1, 2, 1.0, (1,), (2,), (1, 2), frozenset([1]), frozenset([2]), {1: 1}, {1: 2})
    yield from (np.zeros(2, "i4"), np.zeros(2, "u4"), np.zeros((1, 2), "i4"), np.int8(1))
    yield from (np.arange(2000) == place for place in (1000, 1001))
    yield from (namedtuple("Pair", field)(1) for field in "ab")
    yield from (namedtuple("Pair", field) for field in "ab")
    yield from (namedtuple("Pair", "a", defaults=[value]) for value in (1, 2))
    yield from (enum.Enum("Side", {"left": value}) for value in (1, 2))
    yield from (kind(), kind("Other"), kind(home="other"), math, np, module("numba"))
    yield from (defined(x=value) for value in (1, 2))


def functions():
    yield from (defined(x=value) for value in values())
    yield from map(closing_over, (1, 2))
    yield from (defined(x=np.float64(value)) for value in (math.nan, -math.nan))
    for place in 1000, 1001:
        yield defined("def f(): return m.x", m=module(x=np.arange(2000) == place))
    yield from (defined("def f(): return m.x", m=module(x=value)) for value in (1, 2))
    yield from (defined("def f(): return lambda: x", x=value) for value in (1, 2))
    for text in (
        *("f(a): return a + 1", "f(a): return a - 1", "f(a): return a + 2", "f(b): return b + 1"),
        *("f(a=1): return a", "f(a=2): return a", "f(a): return a.b", "f(a): return a.c"),
        *("f(a): pass", "f(*, a): pass", "f(*a): pass", "g(a): pass\nf = g"),
    ):
        yield defined(f"def {text}")
    code = (plain := defined("def f(a): pass")).__code__
    plain.__code__ = code.replace(co_exceptiontable=b"\x80\1\1\0")
    yield plain


def test_functions_that_differ_have_different_fingerprints_and_copies_the_same():
    first, second = ([freeze(each).fingerprint for each in functions()] for _ in range(2))
    assert first == second
    assert len(set(first)) == len(first)


def test_what_is_not_read_changes_nothing():
    def fingerprint(unread, members):
        scope = {"m": module(x=1, y=unread), "x": unread, "s": frozenset(members)}
        scope["known"] = module("numba", __file__=f"folder{unread}/numba.py")
        source = "\n" * unread + "def f(): return m.x, s, known, len, lambda: 0"
        return freeze(defined(source, **scope)).fingerprint

    assert fingerprint(1, [0, 8]) == fingerprint(2, [8, 0])


def test_an_array_is_taken_as_it_was():
    frozen = freeze(defined(x=(array := np.zeros(1))))
    array[0] = 1
    assert frozen.globals["x"].tolist() == [0]


def test_a_module_that_holds_itself_is_followed_once():
    own = module(x=1)
    own.m = own
    taken = freeze(defined("def f(): return m.x", m=own)).globals
    assert taken == {"m": Namespace({"m": Namespace({}), "x": 1})}


def test_a_function_that_is_called_twice_is_taken_once():
    shared = defined(x=1)
    between = defined(x=shared)
    top = defined("def f(): return a, b", a=between, b=shared)
    assert reachable(top) == [top, between, shared]
    assert (taken := freeze(top).globals)["a"].globals["x"] is taken["b"]


@pytest.mark.parametrize("home", ["builtins", "math", "numba.core", "numpy", "operator"])
def test_what_the_compiler_knows_is_not_followed(home):
    top = defined(x=defined(__name__=home))
    assert reachable(top) == [top]
    assert freeze(top).fingerprint == freeze(defined(x=defined(__name__=home))).fingerprint
