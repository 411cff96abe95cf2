"""Kernels as functions of which nothing is known but what the cited facts say.

The facts are proved of the real kernels: on words, or for one value of a shift at a time. It is
then enough that a proof and a fact apply the same kernel to equal arguments.
"""

import contextlib
import dis
import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from unittest import mock

from forebear.backends.fingerprint import reachable
from forebear_proofs.kernel.terms import Condition, Integer, require
from forebear_proofs.vcgen.memory import Unsigned, UntranslatableError, Value, function, number


def _flat(given: Sequence[Value]) -> list[Value]:
    return [part for each in given for part in (each if isinstance(each, tuple) else [each])]


@functools.cache
def _unknown(kernel: Any, may_wrap: bool, results: int) -> Callable[..., Value]:
    for each in reachable(kernel):
        if any("BACKWARD" in step.opname for step in dis.get_instructions(each)):
            raise UntranslatableError(f"{each.__qualname__} has a loop, so it is no kernel")
    returns = inspect.signature(kernel).return_annotation
    kinds = ["W"] * results or returns.removeprefix("tuple[").removesuffix("]").split(", ")
    name = kernel.__name__
    functions = [function(f"{name}_is_exact", Condition)]
    functions += [function(name, Condition if each == "Truth" else Integer) for each in kinds]

    def stand_in(*given: Value) -> Value:
        if any(isinstance(each, Unsigned) for each in _flat(given)):
            raise UntranslatableError(f"{kernel.__qualname__} is given an unsigned number")
        exact, *values = (each(*map(number, _flat(given))) for each in functions)
        if not may_wrap:
            # Wherever a fact says that nothing overflows, it says this too.
            require(lambda: exact)
        return tuple(values) if len(values) > 1 else values[0]

    _stand_ins.add(stand_in)
    return stand_in


_stand_ins: set[object] = set()


def opaque(kernel: Callable[..., Any], *given: Value, results: int = 0) -> Value:
    """`kernel(*given)`, which is not looked into while its first argument is an unknown integer.

    That argument is a layout or a shift. `results` counts those of a kernel that gives a record.
    """
    is_unknown = any(isinstance(each, Integer) for each in _flat(given[:1]))
    if is_unknown and kernel not in _stand_ins:
        return _unknown(kernel, False, results)(*given)
    return kernel(*given)


@contextlib.contextmanager
def hidden(
    exact: Sequence[Any], wrapping: Sequence[Any]
) -> Iterator[dict[object, Callable[..., Value]]]:
    """Each kernel's stand-in. Meanwhile a fact that calls `kernel.name` gets it too.

    Not so if the kernel may wrap: it is then another function than the one on integers.
    """
    stand_ins = {each: _unknown(each, False, 0) for each in exact}
    with contextlib.ExitStack() as stack:
        for kernel, stand_in in stand_ins.items():
            module, name = sys.modules[kernel.__module__], kernel.__name__
            if vars(module).get(name) is kernel:
                stack.enter_context(mock.patch.object(module, name, stand_in))
        stand_ins |= {each: _unknown(each, True, 0) for each in wrapping}
        yield stand_ins | {each: each for each in stand_ins.values()}
