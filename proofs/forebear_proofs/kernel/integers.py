"""Python's integers, for code that was written for solver terms: a counterexample that is run
again, or a symbol that a case split has fixed."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from forebear_proofs.kernel.terms import INT64, require

_MOST_SHIFT = 1 << 20


class Exact(int):
    """Its comparisons give NumPy's bools, on which `~` means "not", as it does on a condition.
    Inside `with_overflow_conditions`, its steps must fit a word, as a term's must."""

    __hash__ = int.__hash__


def _operator(kind: Callable[[Any], Any], name: str) -> Callable[..., Any]:
    def method(*operands: object) -> Any:
        if not all(isinstance(each, int | np.integer) for each in operands):
            return NotImplemented
        values = list(map(operator.index, operands))  # type: ignore[arg-type]
        if name.endswith("shift__"):
            count = values[0 if name in {"__rlshift__", "__rrshift__"} else 1]
            if "lshift" in name and count > _MOST_SHIFT:
                raise OverflowError(f"a shift by {count} is too large to run")
            require(lambda: count < 64)
        result = int(getattr(int, name)(*values))
        require(lambda: result in INT64)
        return kind(result)

    return method


for _name in "lt", "le", "gt", "ge", "eq", "ne":
    setattr(Exact, f"__{_name}__", _operator(np.bool_, f"__{_name}__"))
for _name in "add", "sub", "mul", "floordiv", "mod", "lshift", "rshift", "and":
    for _method in f"__{_name}__", f"__r{_name}__":
        setattr(Exact, _method, _operator(Exact, _method))
for _method in "__neg__", "bit_length":
    setattr(Exact, _method, _operator(Exact, _method))
