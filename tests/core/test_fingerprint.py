"""Any change to what a loop would compile to must change its fingerprint."""

import types

import numpy as np
import pytest

from forebear.backends import numba_backend
from forebear.backends.fingerprint import freeze


def module(source, **names):
    made = types.ModuleType("made")
    vars(made).update(np=np, **names)
    exec(source, vars(made))
    return made


def fingerprint(source, **names):
    return freeze(module(source, **names).loop).fingerprint


ONE, TWO = (module(f"def step(x): return x + {each}") for each in (1, 2))


@pytest.mark.parametrize(
    "source",
    [
        "step = {}.step\ndef loop(x): return one.step(x) * two.step(x) * step(x)",
        "kernel = {}\ndef loop(x): return one.step(x) * two.step(x) * kernel.step(x)",
        "def loop(x, step={}.step): return one.step(x) * two.step(x) * step(x)",
        "def make(f): return lambda x: one.step(x) * two.step(x) * f(x)\nloop = make({}.step)",
        "outer = type(one)('outer'); outer.inner = {}\ndef loop(x): return outer.inner.step(x)",
    ],
)
def test_switching_between_two_functions_of_one_name(source):
    first, again, second = (
        fingerprint(source.format(name), one=ONE, two=TWO) for name in ("one", "one", "two")
    )
    assert first == again != second


@pytest.mark.parametrize(
    ("source", "values"),
    [
        ("C = {}", ["1", "True", "1.0", "np.int32(1)", "np.int64(1)", "(1,)", "np.int32"]),
        ("C = (np.arange(5000) == {},)", ["2500", "2501"]),
        ("C = np.zeros({})", ["(0, 1)", "(0, 2)", "2, 'i4'", "1, 'i8'"]),
        ("import collections\nC = collections.namedtuple('C', {})", ["'a b'", "'b a'"]),
        ("import collections\nC = collections.namedtuple('C', 'a', defaults=[{}])", ["1", "2"]),
        ("import enum\nC = enum.IntEnum('C', 'a b', start={})", ["1", "2"]),
        ("from {} import floor as C", ["math", "numpy"]),
    ],
)
def test_each_constant_is_told_apart(source, values):
    found = {fingerprint(source.format(each) + "\ndef loop(): return C") for each in values}
    assert len(found) == len(values)


def test_what_is_compiled_is_what_was_hashed(monkeypatch, tmp_path):
    """A name that is rebound before a late compile must not reach the cache under the old hash."""
    monkeypatch.setenv("FOREBEAR_CACHE", str(tmp_path))
    made = module("def loop(x): return step(x)", step=ONE.step)
    early = numba_backend.dispatcher(made.loop, True)
    made.step = TWO.step
    assert (early(0), numba_backend.dispatcher(made.loop, True)(0)) == (1, 2)


def test_code_without_bounds_checks_is_never_served_for_code_with_them(monkeypatch, tmp_path):
    monkeypatch.setenv("FOREBEAR_CACHE", str(tmp_path))
    loop, start = module("def loop(array): return array[5]").loop, np.arange(9)[:3]
    assert numba_backend.dispatcher(loop, False)(start) == 5
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.config.BOUNDSCHECK", 0)
        assert numba_backend.dispatcher(loop, True)(start) == 5
    with pytest.raises(IndexError):
        numba_backend.dispatcher(loop, True)(start)
