"""`select` and `by_cases`, which choose alike on integers and on a solver's unknowns.

Every process that runs a user's class imports this, so it does not import z3.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, Literal, TypeAlias, TypeVar

T = TypeVar("T")
# What an operation on unknowns needs, if it is not to raise on integers.
Precondition: TypeAlias = tuple[Literal["by_cases", "shift"], Any]

_preconditions: ContextVar[list[Precondition]] = ContextVar("preconditions")


class NoCaseError(ValueError):
    """`by_cases` met a value that it was not given."""


def is_true(condition: Any) -> bool:
    """On Python's bools, `~True` is -2."""
    return condition not in (0, -2)


def select(condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b`, for two integers, two conditions, or two tuples of them."""
    if not hasattr(condition, "select"):
        return a if is_true(condition) else b
    if isinstance(a, tuple):
        return tuple(select(condition, x, y) for x, y in zip(a, b, strict=True))
    if isinstance(a, bool) and isinstance(b, bool):
        a = condition.of(a)
    return condition.select(a, b)


def by_cases(x: Any, values: Iterable[int], f: Callable[[int], Any]) -> Any:
    """`f(k)` for the `k` in `values` that `x` equals. There must be one."""
    if hasattr(x, "__index__"):
        if (k := operator.index(x)) not in values:
            raise NoCaseError(f"by_cases has no case for {k}")
        return f(k)
    cases = sorted({*map(operator.index, values)})
    needs("by_cases", lambda: functools.reduce(operator.or_, (x == k for k in cases)))

    def case(k: int) -> Any:
        result, needed = with_preconditions(lambda: f(k))
        _preconditions.get([]).extend((kind, (x != k) | each) for kind, each in needed)
        return result

    def among(some: Sequence[int]) -> Any:
        half = len(some) // 2
        if not half:
            return case(some[0])
        return select(x < some[half], among(some[:half]), among(some[half:]))

    return among(cases)


def needs(kind: Literal["by_cases", "shift"], condition: Callable[[], Any]) -> None:
    if (found := _preconditions.get(None)) is not None:
        found.append((kind, condition()))


def with_preconditions(run: Callable[[], T]) -> tuple[T, list[Precondition]]:
    token = _preconditions.set([])
    try:
        return run(), _preconditions.get()
    finally:
        _preconditions.reset(token)
