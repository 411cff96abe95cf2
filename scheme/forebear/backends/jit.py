"""Run a loop as machine code if it has much to do, and otherwise as plain Python.

Loading numba takes a part of a second and compiling takes several, so a small input does neither.
A middling one is compiled once all the runs on this machine have given the loop enough work.
`FOREBEAR_COMPILE`, as `always` or `never`, overrules that choice. It is read at each call.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from forebear.backends import plain
from forebear.errors import BugError, ForebearError

F = TypeVar("F", bound=Callable[..., Any])

# Python labels or updates this many nodes in about the time that numba takes to load its cached
# code, and to compile it.
FEW_TURNS, MANY_TURNS = 10_000, 100_000
BYTES_A_TURN, _NODES_A_LIGHT_TURN = 64, 16
# The seconds that one loop may spend as Python, over all its calls, before it is compiled.
_MOST_SECONDS, _MOST_SECONDS_IF_LOADED = 1.0, 0.1
_BACK_END = "forebear.backends.numba_backend"

_proved: list[Callable[..., Any]] = []
_loading = threading.Lock()


def proved_in_range(function: F) -> F:
    """Compile this loop with no bounds checks: a proof shows its every subscript in range, and
    those of all that it calls. Called from another loop, it is compiled as that one is."""
    _proved.append(function)
    return function


def unchecked_loops() -> list[Callable[..., Any]]:
    """All that are marked so far. A factory's loop is marked when the factory makes it."""
    return list(_proved)


def compiled(function: F, *, turns: int | None = None) -> F:
    """`function`, and every plain function that it calls, as machine code where that pays.

    `turns` estimates its work as the iterations of a typical loop; by default, it is the length of
    its longest array. It must give the same results both ways, so it calls nothing of NumPy's and
    relies on no overflow. Machine code releases the GIL and cannot allocate: callers pass in every
    array.
    """
    loop = _loop(function)

    def call(*arguments: object) -> object:
        return loop.run(arguments, turns)

    vars(call)["__wrapped__"] = function
    return cast(F, call)


def light(function: F, nodes: int) -> F:
    """`compiled`, for a loop of so few steps a node that Python stays the quicker for longer."""
    return compiled(function, turns=nodes // _NODES_A_LIGHT_TURN)


class Loop:
    """Every call of a loop passes through `run`, with its arrays as they were given."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._machine_code: Callable[..., Any] | None = None
        self._seconds = 0.0
        self._earlier_turns: int | None = None

    def run(self, arguments: Sequence[object], turns: int | None) -> object:
        if self._compiles(arguments, turns):
            machine_code = self._machine_code or self._load()
            try:
                return machine_code(*arguments)
            except IndexError as error:
                raise self._bug(error) from error
        start = time.thread_time()
        try:
            return plain.run(self.function, arguments)
        except (IndexError, ArithmeticError, ValueError) as error:
            raise self._bug(error) from error
        finally:
            self._seconds += time.thread_time() - start

    def _compiles(self, arguments: Sequence[object], turns: int | None) -> bool:
        if when := os.environ.get("FOREBEAR_COMPILE"):
            if when not in ("always", "never"):
                raise ForebearError(f"FOREBEAR_COMPILE is {when!r}, but must be always or never")
            return when == "always"
        most = _MOST_SECONDS_IF_LOADED if _BACK_END in sys.modules else _MOST_SECONDS
        if self._machine_code is not None or self._seconds > most:
            return True
        return self._has_much_to_do(_turns(arguments) if turns is None else turns)

    def _has_much_to_do(self, turns: int) -> bool:
        if turns < FEW_TURNS:
            return False
        from forebear.backends import cache, fingerprint

        with _loading:
            if self._earlier_turns is None:
                name = fingerprint.freeze(cast(FunctionType, self.function)).fingerprint[:32]
                self._earlier_turns = cache.count_turns(name, turns, MANY_TURNS)
            return self._earlier_turns + turns >= MANY_TURNS

    def _load(self) -> Callable[..., Any]:
        from forebear.backends import numba_backend

        with _loading:
            if self._machine_code is None:
                checked = self.function not in _proved
                self._machine_code = numba_backend.dispatcher(self.function, checked)
            return self._machine_code

    def _bug(self, error: Exception) -> BugError:
        return BugError(f"the loop {self.function.__name__} failed ({error})")


_loop = functools.cache(Loop)


def _turns(arguments: Sequence[object]) -> int:
    arrays = (each for each in arguments if isinstance(each, np.ndarray) and each.ndim)
    return max(
        (max(each.shape) // (BYTES_A_TURN if each.dtype == np.uint8 else 1) for each in arrays),
        default=0,
    )
