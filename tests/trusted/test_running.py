"""A loop runs as Python or compiled, with bounds checks unless it is proved in range."""

import sys
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pytest

from forebear import backends
from forebear.backends import jit, plain
from forebear.errors import BugError, ForebearError


@pytest.fixture
def loads(monkeypatch):
    """With a made-up compiler and clock. Lists what was compiled, and whether with checks."""

    def dispatcher(function, checked):
        loads.append((function, checked))
        return lambda *arguments: ("compiled", function(*arguments))

    loads = []
    compiler = SimpleNamespace(dispatcher=dispatcher)
    monkeypatch.setattr(backends, "numba_backend", compiler, raising=False)
    monkeypatch.setattr(jit, "sys", SimpleNamespace(modules={}))
    monkeypatch.setattr(jit, "time", SimpleNamespace(thread_time=lambda: 0.0))
    monkeypatch.setattr(jit, "_proved", [])
    monkeypatch.setattr("forebear.backends.cache.count_turns", lambda *_: 0)
    monkeypatch.delenv("FOREBEAR_COMPILE")
    return loads


def compiles(*arguments, turns=None):
    return jit.compiled(lambda *_: 1, turns=turns)(*arguments) == ("compiled", 1)


def test_only_a_loop_that_is_proved_loses_its_checks_and_each_is_compiled_once(loads):
    proved, other = jit.proved_in_range(lambda: 1), lambda: 2
    assert jit.unchecked_loops() == [proved]
    assert jit.compiled(other).__wrapped__ is other
    for turns in jit.MANY_TURNS, 0:
        assert jit.compiled(proved, turns=turns)() == ("compiled", 1)
        assert jit.compiled(other, turns=turns)() == ("compiled", 2)
    jit._loop(other)._load()
    assert loads == [(proved, False), (other, True)]


def test_much_work_is_compiled(loads):
    for size, expected in (jit.MANY_TURNS - 1, False), (jit.MANY_TURNS, True):
        assert compiles(turns=size) == expected
        assert compiles(5, np.zeros(()), np.zeros(1), np.zeros((1, size), np.int8)) == expected
        assert compiles(np.zeros(size * 64 + 63, np.uint8)) == expected
    assert not compiles()
    assert not compiles(np.zeros(jit.MANY_TURNS), turns=1)


def test_the_variable_overrules_that(loads, monkeypatch):
    for when, turns in ("always", 0), ("never", 10**6):
        monkeypatch.setenv("FOREBEAR_COMPILE", when)
        assert compiles(turns=turns) == (when == "always")
    monkeypatch.setenv("FOREBEAR_COMPILE", "often")
    with pytest.raises(ForebearError, match="must be always or never"):
        compiles()


@pytest.mark.parametrize(("loaded", "calls"), [(False, 17), (True, 2)])
def test_a_loop_that_has_cost_enough_as_python_is_compiled(loads, loaded, calls):
    jit.time.thread_time = iter(np.arange(1, 9, 1 / 16).tolist()).__next__
    jit.sys.modules.update({"forebear.backends.numba_backend": sys} if loaded else {})
    loop = jit.compiled(lambda: 1)
    assert [loop() for _ in range(calls + 1)] == [1] * calls + [("compiled", 1)]


def test_a_loop_that_fails_is_a_bug(loads):
    def failing(error):
        raise error.pop()

    for turns, error in (0, IndexError), (0, OverflowError), (0, ValueError), (10**6, IndexError):
        with pytest.raises(BugError, match="the loop failing failed"):
            jit.compiled(failing, turns=turns)([MemoryError, error])


def test_as_python_a_loop_sees_only_pythons_numbers():
    Pair = namedtuple("Pair", "one other")
    array, whole = np.array([3], np.int8), Pair(1, 2)
    given = [array, np.int8(3), Pair(np.int8(3), 2), (array,), whole, "text", [np.int8(3)]]
    seen = plain.run(lambda *each: each, given)
    assert {type(each) for each in (seen[0][0], seen[1], seen[2].one, seen[3][0][0])} == {int}
    assert (seen[0].obj is array, seen[4], seen[5], seen[6] is given[6]) == (
        True,
        whole,
        "text",
        True,
    )


def test_what_it_stores_reaches_every_kind_of_array():
    def loop(records, again, swapped, fixed, empty):
        records[0]["a"] += 2
        again[0]["b"] += records[0]["a"]
        swapped[1] = fixed[0].bit_length() + 5

    records, swapped = np.array([(1, 5)], [("a", "i4"), ("b", "i8")]), np.zeros(2, ">i4")
    fixed = np.frombuffer(b"\0\0\0\7", ">i4")
    plain.run(loop, [records, records, swapped, fixed, np.zeros((0, 2), records.dtype)])
    assert (records.tolist(), swapped.tolist()) == ([(3, 8)], [0, 8])
