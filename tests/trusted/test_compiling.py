"""Machine code is what the frozen source says, and is loaded only for the same source and types."""

import logging
import os
import sys
from collections import namedtuple
from types import FunctionType, ModuleType, SimpleNamespace

import numba
import numpy as np
import pytest

from forebear.backends import numba_backend as backend
from forebear.backends.fingerprint import freeze
from forebear.backends.words import bit_length, prefetch, select, widen


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The cache. A temporary file is one of a fixed name in it, which nothing removes."""

    def temporary(dir, delete):
        return None if delete else open(dir / "unfinished", "wb")

    folder = tmp_path / "deep" / "cache"
    monkeypatch.setattr(backend, "cache_folder", lambda: folder)
    monkeypatch.setattr(backend, "tempfile", SimpleNamespace(NamedTemporaryFile=temporary))
    monkeypatch.setattr(backend, "_callees", {})
    return folder


@pytest.fixture
def as_python(monkeypatch):
    """A compiler that gives each function back, with the options that it was given."""

    def njit(**options):
        def compiled(function):
            vars(function).update(options, get_call_template=lambda *given: given)
            return function

        return compiled

    monkeypatch.setattr(numba, "njit", njit)


def entry(values, at):
    return values[at]


def through(values, at):
    return entry(values, difference(at, 0))


def difference(left, right):
    return left - right


def test_compiled_code_has_the_primitives_and_checks_its_callees():
    def loop(values, at):
        prefetch(values, at - 2**40)
        wide = through(values, at)
        fell = difference(values[0], wide) < 0
        return select(fell, bit_length(wide), -1), widen(wide) - widen(values[1]), at // values[0]

    # An index that is not checked still reads memory that is there.
    values = np.array([0, 2**32 - 1, 5, 0], np.uint32)[:3]
    compiled = backend.dispatcher(loop, True)
    assert [compiled(values, at)[0] for at in range(3)] == [-1, 32, 3]
    assert compiled(values, 2)[1:] == (6 - 2**32, 0)
    assert "call void @llvm.prefetch" in compiled.inspect_llvm(*compiled.signatures)
    with pytest.raises(IndexError):
        compiled(values, 3)
    again = backend.dispatcher(loop, True)
    assert (again(values, 2), len(again.stats.cache_hits)) == (compiled(values, 2), 1)


def test_int_keeps_an_integers_type_and_makes_a_word_of_anything_else():
    def loop(values, truth):
        return int(values[0]), int(values[0] / -(2**31)), int(truth)

    found = backend.dispatcher(loop, True)(np.array([2**63], np.uint64), True)
    assert (found, type(found[2])) == ((2**63, -(2**32), 1), int)


def test_the_compiler_sees_only_copies_of_what_was_frozen(as_python):
    module, step = ModuleType("mine"), [1]
    module.entry, module.other = entry, 5

    def loop(last=difference):
        return module.entry, entry, last, step, __name__

    for checked in False, True:
        compiled = backend.dispatcher(loop, checked)
        by_module, by_name, by_default, seen, name = compiled()
        assert by_module is by_name is not entry
        assert (by_name("ab", 1), by_default(3, 1), seen, name) == ("b", 2, [1], backend.__name__)
        assert {each.boundscheck for each in (compiled, by_name)} == {checked}
        assert compiled.nogil
    assert backend._callee(freeze(select), True) is backend._PRIMITIVES[select]


def test_a_callee_is_checked_however_it_reaches_a_subscript(as_python):
    module, inner = ModuleType("mine"), entry
    module.entry = entry

    def store(values):
        values[0] = 1

    reaching = store, through, lambda: module.entry, lambda: (inner, np.pi), lambda f=entry: f
    assert all(backend._callee(freeze(each), True).boundscheck for each in reaching)


def test_functions_of_one_name_have_their_own_symbols_and_code(as_python):
    def twin(value):
        return lambda: value

    for make in backend.dispatcher, lambda each, checked: backend._callee(freeze(each), checked):
        one, other = (make(twin(value), True) for value in (1, 2))
        assert (one(), other(), one.__qualname__ == other.__qualname__) == (1, 2, False)


def test_a_callee_takes_each_narrow_integer_as_a_word(as_python):
    callee, types = backend._callee(freeze(entry), False), numba.types
    narrow = types.int8, types.uint32, types.literal(5)
    others = types.uint64, types.boolean, types.float32, types.int8[:]
    assert callee.get_call_template(narrow + others, {}) == ((types.int64,) * 3 + others, {})


def test_a_callee_is_inlined_unless_it_is_a_loop_that_calls_a_loop(as_python):
    def looping(values):
        for _ in values:
            pass

    def calling(values):
        looping(values)

    def nesting(values):
        for _ in values:
            calling(values)

    callees = (backend._callee(freeze(x), False) for x in (entry, looping, calling, nesting))
    assert [each.forceinline for each in callees] == [True, True, True, False]


def test_with_numba_turned_off_a_loop_runs_as_python(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    assert type(backend.dispatcher(entry, False)(np.arange(3), 2)) is int


@pytest.fixture
def cache(monkeypatch):
    """Saves text as if it were machine code."""

    def save(text, function=entry, checked=True, signature=(), processor="a"):
        codegen = SimpleNamespace(magic_tuple=lambda: processor)
        context, initialized = SimpleNamespace(codegen=lambda: codegen), []
        monkeypatch.setattr(backend.runtime.rtsys, "initialize", initialized.append)
        own = backend._ContentCache(freeze(function), checked)
        before = own.load_overload(signature, context)
        own.save_overload(signature, SimpleNamespace(codegen=codegen, _reduce=lambda: [text]))
        assert initialized == [context]
        return before

    result = SimpleNamespace(_rebuild=lambda context, text: text)
    monkeypatch.setattr(backend, "compiler", SimpleNamespace(CompileResult=result))
    return save


def test_code_is_reused_only_for_the_same_source_checks_types_processor_and_tools(
    cache, monkeypatch
):
    def pair(fields):
        return [numba.types.Tuple([numba.typeof(namedtuple("Pair", fields)(1, 2))])]

    namesake = FunctionType(difference.__code__, {}, "entry")
    cases = [{}, {"function": namesake}, {"checked": False}, {"processor": "b"}]
    cases += [
        {"signature": each} for each in ([numba.int32], [numba.int64], pair("a b"), pair("b a"))
    ]
    assert [cache(n, **case) for n, case in enumerate(cases)] == [None] * len(cases)
    assert [cache(n, **case) for n, case in enumerate(cases)] == list(range(len(cases)))
    for setting in "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT":
        monkeypatch.setattr(numba.config, setting, "other")
        assert cache("") is None
    tools = {numba.__version__, backend.llvmlite.__version__, np.__version__, sys.version}
    # One more stands for the back end's own source.
    assert len({*backend._TOOLCHAIN} - tools) == len({*backend._TOOLCHAIN}) - len(tools) == 1


def test_damaged_code_is_compiled_again_and_that_is_said(cache, folder, monkeypatch, caplog):
    cache("code")
    (file,) = folder.iterdir()
    assert os.name == "nt" or folder.stat().st_mode & 0o777 == 0o700
    file.write_bytes(file.read_bytes().replace(b"code", b"coda"))
    monkeypatch.setattr(logging.getLogger("forebear"), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "forebear")
    backend._announce.cache_clear()
    assert (cache("code"), cache("code")) == (None, "code")
    assert caplog.messages[0].startswith("compiling kernels")


def test_code_that_names_a_module_that_is_gone_is_compiled_again(cache, monkeypatch):
    module = ModuleType("moved")
    module.Layout = namedtuple("Layout", "bits", module="moved")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "moved", module)
        cache(module.Layout(1))
        assert cache(module.Layout(1)) == (1,)
    assert (cache("code"), cache("code")) == (None, "code")
