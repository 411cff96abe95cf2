"""Hash everything that compiling a function would read, as the key of its cached code.

numba's own cache watches one file per function, so it serves stale code after an edit to a
callee in another file. This follows the calls, and hashes the bytecode that is really loaded.
The compiler is then given a frozen copy of what was hashed, and nothing else.
"""

from __future__ import annotations

import dis
import enum
import functools
import hashlib
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType

import numpy as np

# The compiler has its own version of what these hold.
_KNOWN_TO_NUMBA = {"builtins", "math", "numba", "numpy", "operator"}


@dataclass(frozen=True)
class Namespace:
    """The part of a module that a function names."""

    values: dict[str, object]


@dataclass(frozen=True)
class Frozen:
    """Among the values, a function is `Frozen` too, and a module is a `Namespace`."""

    function: FunctionType
    globals: dict[str, object]
    cells: tuple[object, ...]
    defaults: tuple[object, ...]

    @functools.cached_property
    def fingerprint(self) -> str:
        parts = self.function.__code__, self.globals, self.cells, self.defaults
        return hashlib.sha256(_describe(parts).encode()).hexdigest()


def freeze(function: FunctionType, done: dict[FunctionType, Frozen] | None = None) -> Frozen:
    """No function that it reaches may be recursive."""
    done = {} if done is None else done
    if function in done:
        return done[function]
    loaded, names = _names(function.__code__)

    def taken(value: object, within: tuple[ModuleType, ...] = ()) -> object:
        if isinstance(value, FunctionType) and _is_ours(value.__module__):
            return freeze(value, done)
        if isinstance(value, ModuleType) and _is_ours(value.__name__):
            named = [] if value in within else [name for name in names if name in vars(value)]
            return Namespace({name: taken(vars(value)[name], (*within, value)) for name in named})
        return value.copy() if isinstance(value, np.ndarray) else value

    scope = function.__globals__
    done[function] = Frozen(
        function,
        {name: taken(scope[name]) for name in loaded if name in scope},
        tuple(taken(cell.cell_contents) for cell in function.__closure__ or ()),
        tuple(map(taken, function.__defaults__ or ())),
    )
    return done[function]


def reachable(function: FunctionType) -> list[FunctionType]:
    """`function`, then every plain function that it can call."""
    done: dict[FunctionType, Frozen] = {}
    freeze(function, done)
    return list(reversed(done))


def _is_ours(module: str | None) -> bool:
    return str(module).partition(".")[0] not in _KNOWN_TO_NUMBA


@functools.cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals that it and its inner functions load; and those with its attributes."""
    codes = [code]
    for each in codes:
        codes.extend(const for const in each.co_consts if isinstance(const, CodeType))
    steps = (step for each in codes for step in dis.get_instructions(each))
    loaded = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    return sorted(loaded), sorted({name for each in codes for name in each.co_names})


def _describe(value: object) -> str:
    """Unlike `repr`, it leaves nothing out, and tells two things of one name apart."""
    parts: list[object]
    if isinstance(value, Frozen):
        return value.fingerprint
    if isinstance(value, Namespace):
        parts = [value.values]
    elif isinstance(value, CodeType):
        parts = [value.co_qualname, value.co_code, value.co_consts, value.co_exceptiontable]
        parts += [value.co_argcount, value.co_flags, value.co_names, value.co_varnames]
    elif isinstance(value, np.ndarray | np.generic):
        parts = [value.dtype, value.shape, value.tobytes()]
    elif isinstance(value, dict):
        parts = list(value.items())
    elif isinstance(value, tuple):
        parts = [getattr(value, "_fields", None), *value]
    elif isinstance(value, frozenset):
        parts = [*sorted(map(_describe, value))]
    elif isinstance(value, enum.EnumType):
        parts = [repr(value.__members__)]
    elif isinstance(value, type | FunctionType):
        parts = [value.__module__, value.__qualname__]
        parts += [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
    elif isinstance(value, ModuleType):
        parts = [value.__name__]
    else:
        return repr(value)
    return f"{type(value).__name__}({', '.join(map(_describe, parts))})"
