"""Compile plain functions with numba on first use, so that importing forebear does not load it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


_proved: list[Callable[..., Any]] = []


def proved_in_range(function: F) -> F:
    """Mark a loop whose every subscript, with those of all that it calls, is proved in range."""
    _proved.append(function)
    return function


def unchecked_loops() -> list[Callable[..., Any]]:
    """All that are marked so far. A factory's loop is marked when the factory makes it."""
    return list(_proved)


@functools.cache
def _compile(function: Callable[..., Any]) -> Any:
    from forebear.backends import numba_backend

    return numba_backend.dispatcher(function)


def compiled(function: F) -> F:
    """`function` and every plain function that it calls, as machine code.

    Compiled code releases the GIL and cannot allocate: callers pass in every array.
    """
    return cast(F, _compile(function))
