"""The plain back end: run a loop as the Python that it is written in.

NumPy's scalars are slow, wrap at their own width and have no `bit_length`. So the loop is given
arrays whose entries are Python's numbers. A store that does not fit its array raises.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from types import CellType, FunctionType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from forebear.backends.expression import Expression, to_python

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
_WORTH_INLINING = 500  # Entries of an array.
_inlinable: list[object] = []


class _Record:
    """One entry of an array of records, whose fields are given as a view each."""

    __slots__ = ("_at", "_fields")

    def __init__(self, fields: dict[str, Any], at: int) -> None:
        self._fields, self._at = fields, at

    def __getitem__(self, name: str) -> Any:
        return self._fields[name][self._at]

    def __setitem__(self, name: str, value: Any) -> None:
        self._fields[name][self._at] = value


def run(function: Callable[..., T], arguments: Sequence[object]) -> T:
    copies: list[tuple[NDArray[Any], NDArray[Any]]] = []

    def converted(value: Any) -> object:
        if isinstance(value, np.ndarray):
            if names := value.dtype.names:
                fields = {name: converted(value[name]) for name in names}
                return [_Record(fields, at) for at in range(len(value))]
            if len(value.data.format) > 1:  # A memoryview cannot index entries out of alignment.
                copies.append((value, value := value.astype(value.dtype.char)))
            return value.data
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, tuple) and not all(type(each) is int for each in value):
            return getattr(value, "_make", tuple)(map(converted, value))
        return value

    if any(isinstance(each, np.ndarray) and each.size > _WORTH_INLINING for each in arguments):
        function = _with_kernels_inlined(function, arguments)
    result = function(*map(converted, arguments))
    for array, copy in copies:
        if array.flags.writeable:
            array[...] = copy
    return result


def inlinable(kernel: F) -> F:
    """Let `run` replace this kernel by one expression, in a loop that holds it in its closure.

    The kernel takes a layout and then words, and the loop must pass it its own `layout`.
    """
    _inlinable.append(kernel)
    return kernel


def _with_kernels_inlined(loop: Callable[..., T], arguments: Sequence[object]) -> Callable[..., T]:
    """A copy of the loop. In Python, a kernel's nested calls cost more than its arithmetic."""
    given, cells = inspect.signature(loop).bind(*arguments).arguments, list(loop.__closure__ or ())
    for at, kernel in enumerate(cell.cell_contents for cell in cells):
        if any(kernel is each for each in _inlinable):
            _, *words = inspect.signature(kernel).parameters
            body = to_python(kernel(given["layout"], *map(Expression, words)))
            cells[at] = CellType(eval(f"lambda _, {', '.join(words)}: {body}"))
    return FunctionType(loop.__code__, loop.__globals__, None, loop.__defaults__, tuple(cells))
