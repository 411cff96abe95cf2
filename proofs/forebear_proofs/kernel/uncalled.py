"""Refuse a helper whose `(v)` was forgotten. Python takes a function for true, and unequal to any
number, so the fact would quietly say something else. A symbol refuses that itself."""

from __future__ import annotations

import dis
import inspect
import itertools
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType

from forebear.backends.words import select

_read: set[CodeType] = set()


def require_calls(function: object, package: str | None = None) -> None:
    """In the function's code, and in that of the functions of its package that it names."""
    function = getattr(function, "__func__", function)
    if not isinstance(function, FunctionType) or function.__code__ in _read:
        return
    own = (function.__module__ or "").partition(".")[0]
    if package not in {None, own}:
        return
    _read.add(function.__code__)
    try:
        cells = inspect.getclosurevars(function).nonlocals
        for named in _named(function.__code__, {**function.__globals__, **cells}):
            require_calls(named, own)
    except TypeError:
        _read.remove(function.__code__)
        raise


def _named(code: CodeType, scope: dict[str, object]) -> Iterator[object]:
    steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    value = callee = first = None
    for place, (step, after) in enumerate(itertools.pairwise(steps)):
        if step.opname in {"LOAD_ATTR", "LOAD_METHOD"}:
            value = getattr(value, step.argval, None)
        else:
            is_name = step.opname in {"LOAD_GLOBAL", "LOAD_DEREF"}
            callee, value, first = value, scope.get(step.argval) if is_name else None, step
        if isinstance(value, FunctionType | MethodType):
            yield value
            user = steps[place + 2] if after.opname == "LOAD_CONST" else after
            is_tested = after.opname.endswith(("IF_TRUE", "IF_FALSE", "UNARY_NOT", "TO_BOOL"))
            is_called = any(
                "CALL" in each.opname and _start(each) == _start(first) for each in steps
            )
            if not is_called and (user.opname == "COMPARE_OP" or is_tested or callee is select):
                raise TypeError(
                    f"{value.__name__} is a function, and {code.co_name} does not call it"
                )
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _named(inner, scope)


def _start(step: dis.Instruction | None) -> object:
    return step and step.positions and (step.positions.lineno, step.positions.col_offset)
