"""Kernels as functions of which nothing is known but what the cited facts say.

The facts are proved of the real kernels, for one value of a shift at a time. Here it is enough
that a loop and a fact apply the same kernel to equal arguments.
"""

from __future__ import annotations

import contextlib
import dis
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from unittest import mock

from forebear.backends.fingerprint import reachable
from forebear_proofs.kernel.terms import Condition, Integer, require
from forebear_proofs.vcgen.memory import (
    Unsigned,
    UntranslatableError,
    Value,
    function,
    number,
)


def _stand_in(kernel: Any, total: bool) -> Callable[..., Value]:
    for each in reachable(kernel):
        if any("BACKWARD" in step.opname for step in dis.get_instructions(each)):
            raise UntranslatableError(f"{each.__qualname__} has a loop, so it is no kernel")
    returns = inspect.signature(kernel).return_annotation
    several = returns.startswith("tuple[")
    kinds = returns.removeprefix("tuple[").removesuffix("]").split(", ")
    name = kernel.__name__
    functions = [function(f"{name}_is_exact", Condition)]
    functions += [function(name, Condition if each == "Truth" else Integer) for each in kinds]

    def stand_in(*given: Value) -> Value:
        flat = [part for each in given for part in (each if isinstance(each, tuple) else [each])]
        if any(isinstance(each, Unsigned) for each in flat):
            raise UntranslatableError(f"{kernel.__qualname__} is given an unsigned number")
        exact, *results = (each(*map(number, flat)) for each in functions)
        if not total:
            # Wherever a fact says that nothing overflows, it says this too.
            require(lambda: exact)
        return tuple(results) if several else results[0]

    return stand_in


@contextlib.contextmanager
def hidden(
    opaque: Sequence[Any], total: Sequence[Any]
) -> Iterator[dict[object, Callable[..., Value]]]:
    """Each kernel's stand-in. Meanwhile a fact that calls `kernel.name` gets it too."""
    stand_ins = {each: _stand_in(each, each in total) for each in (*opaque, *total)}
    with contextlib.ExitStack() as stack:
        for kernel, stand_in in stand_ins.items():
            module = sys.modules[kernel.__module__]
            if kernel in vars(module).values():
                stack.enter_context(mock.patch.object(module, kernel.__name__, stand_in))
        yield stand_ins | {each: each for each in stand_ins.values()}
