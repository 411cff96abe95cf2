"""The plain back end: run a loop as the Python that it is written in.

NumPy's scalars are slow, wrap at their own width and have no `bit_length`. So the loop is given
arrays whose entries are Python's numbers. A store that does not fit its array raises.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


def run(function: Callable[..., T], arguments: Sequence[object]) -> T:
    copies: dict[int, tuple[NDArray[Any], Any]] = {}

    def converted(value: Any) -> object:
        if isinstance(value, np.ndarray):
            if value.dtype.names is None and len((view := value.data).format) == 1:
                return view
            return copies.setdefault(id(value), (value, _copy_of(value)))[1]
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, tuple) and not all(type(each) is int for each in value):
            return getattr(value, "_make", tuple)(map(converted, value))
        return value

    result = function(*map(converted, arguments))
    for array, copy in copies.values():
        if array.flags.writeable and array.size:
            array[...] = [tuple(each.values()) for each in copy] if array.dtype.names else copy
    return result


def _copy_of(array: NDArray[Any]) -> Any:
    """A memoryview can index neither records nor entries that are out of alignment."""
    if names := array.dtype.names:
        return [dict(zip(names, record, strict=True)) for record in array.tolist()]
    return array.astype(array.dtype.char).data
