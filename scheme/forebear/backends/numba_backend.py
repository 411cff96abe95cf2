"""The numba back end: its primitives, and a cache of machine code that cannot go stale."""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, compiler, runtime, serialize
from numba.extending import intrinsic

from forebear.backends import plain, words
from forebear.backends.cache import cache_folder
from forebear.backends.fingerprint import Frozen, Namespace, freeze

# Without the runtime there is no reference counting in the hot loops.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_CALLEE = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    either = typing.unify_types(*map(numba.types.unliteral, (if_true, if_false)))
    signature = either(numba.boolean, either, either)
    return signature, lambda context, builder, _, values: builder.select(*values)


def _bit_length(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        zeros = builder.ctlz(values[0], cgutils.false_bit)
        return builder.sub(zeros.type(64), zeros)

    return numba.int64(numba.int64), build


def _widen(typing: Any, value: Any) -> Any:
    return numba.int64(numba.int64), lambda context, builder, _, values: values[0]


def _int(typing: Any, value: Any) -> Any:
    """As numba's own, which it would compile as a function for each type."""
    kind = numba.types.unliteral(value) if isinstance(value, numba.types.Integer) else numba.int64
    return kind(kind), lambda context, builder, _, values: values[0]


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(start, [values[1]]), cgutils.voidptr_t)
        given = [address, *map(cgutils.int32_t, (0, 3, 1))]  # to read, into every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch"), given)
        return context.get_dummy_value()

    return numba.void(array, numba.int64), build


# Each gives its signature, to which numba converts the arguments, and its instructions.
_PRIMITIVES: dict[Callable[..., Any], Any] = {
    words.select: intrinsic(_select),
    words.bit_length: intrinsic(_bit_length),
    words.widen: intrinsic(_widen),
    words.prefetch: intrinsic(_prefetch),
}
_BUILT_INS = {"int": intrinsic(_int)}

_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_TOOLCHAIN = (
    *(each.__version__ for each in (numba, llvmlite, np)),
    sys.version,
    hashlib.sha256(Path(__file__).read_bytes()).digest(),
)
_callees: dict[tuple[str, bool], Any] = {}


@functools.cache
def _announce() -> None:
    logging.getLogger("forebear").info("compiling kernels; later runs reuse them")


def _spelled(kind: Any) -> object:
    """A type's name leaves out a named tuple's module and fields."""
    if isinstance(kind, numba.types.BaseTuple):
        named = getattr(kind, "instance_class", None), getattr(kind, "fields", ())
        return str(kind), named, list(map(_spelled, kind))
    return str(kind)


class _ContentCache(caching.NullCache):  # type: ignore[misc]
    """One file per function, signature and processor, named by a hash of all three.

    numba's own cache would serve stale code after an edit to a callee in another file.
    """

    def __init__(self, frozen: Frozen, checked: bool) -> None:
        self._name = frozen.function.__name__
        self._identity = frozen.fingerprint, checked

    def _path(self, signature: Any, generator: Any) -> Path:
        settings = [str(getattr(numba.config, name)) for name in _SETTINGS]
        arguments = list(map(_spelled, signature))
        key = repr((self._identity, arguments, generator.magic_tuple(), settings, _TOOLCHAIN))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Not `context.refresh`, which takes a third of a second to load what only compiling needs.
        runtime.rtsys.initialize(context)
        # Another release's code may name a module that is gone. Any failure is only a miss.
        with contextlib.suppress(Exception):
            stored = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.codegen)
        payload = serialize.dumps(result._reduce())
        # With nowhere to write, the only loss is that the next run compiles again.
        with contextlib.suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(hashlib.sha256(payload).digest() + payload)
            os.replace(file.name, path)


def dispatcher(function: Any, checked: bool) -> Any:
    """If `checked`, a subscript out of range raises IndexError, in any function that it calls."""
    if numba.config.DISABLE_JIT:
        return lambda *arguments: plain.run(function, arguments)
    frozen = freeze(function)
    options = {**_OPTIONS, "nogil": True, "no_cfunc_wrapper": True, "boundscheck": checked}
    result = numba.njit(**options)(_thawed(frozen, checked))
    result._cache = _ContentCache(frozen, checked)
    return result


def _thawed(frozen: Frozen, checked: bool) -> FunctionType:
    """A copy of the function whose globals are the frozen ones, with each callee compiled."""

    def usable(value: object) -> object:
        if isinstance(value, Namespace):
            module = ModuleType("namespace")
            vars(module).update({name: usable(each) for name, each in value.values.items()})
            return module
        return _callee(value, checked) if isinstance(value, Frozen) else value

    original = frozen.function
    scope = {name: usable(value) for name, value in frozen.globals.items()}
    copy = FunctionType(
        original.__code__,
        {**_BUILT_INS, **scope, "__name__": __name__},
        argdefs=tuple(map(usable, frozen.defaults)),
        closure=tuple(CellType(usable(value)) for value in frozen.cells),
    )
    # Symbols are named after this, and those of cached code must not collide.
    copy.__qualname__ = f"{original.__name__}_{frozen.fingerprint[:24]}"
    return copy


def _callee(frozen: Frozen, checked: bool) -> Any:
    if frozen.function in _PRIMITIVES:
        return _PRIMITIVES[frozen.function]
    # With no subscript, one compiled copy serves the loops with bounds checks and those without.
    checked = checked and any(_uses(frozen, r"SUBSCR|\[\]"))
    if (key := (frozen.fingerprint, checked)) not in _callees:
        has_loop, *of_callees = _uses(frozen, "BACKWARD")
        # Inlining the loops that call loops would multiply the time to compile.
        inline = not (has_loop and any(of_callees))
        options = {**_CALLEE, "forceinline": inline, "boundscheck": checked}
        callee = numba.njit(**options)(_thawed(frozen, checked))
        # Compile it once, and not for each width of integer and each constant that it is given.
        template = callee.get_call_template
        callee.get_call_template = lambda kinds, named: template(tuple(map(_wide, kinds)), named)
        _callees[key] = callee
    return _callees[key]


def _uses(value: object, instruction: str) -> Iterator[bool]:
    """Whether a function has such an instruction, and then whether each that it reaches does."""
    if isinstance(value, Frozen):
        steps = dis.get_instructions(value.function)
        yield any(re.search(instruction, f"{step.opname} {step.argrepr}") for step in steps)
        for each in *value.globals.values(), *value.cells, *value.defaults:
            yield from _uses(each, instruction)
    elif isinstance(value, Namespace):
        for each in value.values.values():
            yield from _uses(each, instruction)


def _wide(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind
