"""The numba back end: its primitives, and a cache of machine code that cannot go stale."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import overload, register_jitable

from forebear.backends import words
from forebear.backends.cache import cache_folder
from forebear.backends.fingerprint import fingerprint, reachable

# Without the runtime there is no reference counting in the hot loops.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INLINED = {**_OPTIONS, "forceinline": True}


def _select(condition: Any, if_true: Any, if_false: Any) -> Any:
    return lambda condition, if_true, if_false: if_true if condition else if_false


def _bit_length(value: Any) -> Any:
    return lambda value: 64 - leading_zeros(numba.int64(value))


def _widen(value: Any) -> Any:
    return lambda value: numba.int64(value)


overload(words.widen, jit_options=_INLINED, strict=False)(_widen)
overload(words.select, jit_options=_INLINED, strict=False)(_select)
overload(words.bit_length, jit_options=_INLINED, strict=False)(_bit_length)
_registered: set[Callable[..., Any]] = {words.select, words.bit_length, words.widen}
_registering = threading.Lock()
_TOOLCHAIN = (numba.__version__, sys.version, hashlib.sha256(Path(__file__).read_bytes()).digest())


@functools.cache
def _announce() -> None:
    logging.getLogger("forebear").info("compiling kernels; later runs reuse them")


class _ContentCache(caching.NullCache):  # type: ignore[misc]
    """One file per function, signature and processor, named by a hash of all three."""

    def __init__(self, function: FunctionType) -> None:
        self._name = function.__name__
        self._fingerprint = fingerprint(function)

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = [(str(kind), list(getattr(kind, "fields", ()))) for kind in signature]
        key = repr((self._fingerprint, arguments, codegen.magic_tuple(), _TOOLCHAIN))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(OSError):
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


def dispatcher(function: Any) -> Any:
    with _registering:
        for each in reachable(function):
            if each in _registered:
                continue
            if each.__closure__:
                # Closures of one factory share a name, and their cached symbols would collide.
                each.__qualname__ += f"_{fingerprint(each)[:12]}"
            register_jitable(**_INLINED)(each)
            _registered.add(each)
    result = numba.njit(nogil=True, **_OPTIONS)(function)
    result._cache = _ContentCache(function)
    return result
