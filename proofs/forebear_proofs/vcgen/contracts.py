"""How a proof about a function is stated: what it needs and gives, and each loop's invariant."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from forebear.backends.words import Truth
from forebear_proofs.kernel.facts import Citation, Fact
from forebear_proofs.kernel.symbols import Meanings
from forebear_proofs.vcgen.memory import Value

# The variables by name, as attributes; `turn` counts the finished turns of the present loop. An
# array has `size`, `most` and subscripts, and a ghost is a function of integers.
State: TypeAlias = Any
# By name: a condition, or a function that gives one for all integers. Each may assume the earlier.
Statements: TypeAlias = Mapping[str, Value]
Ghosts: TypeAlias = Mapping[str, Callable[..., Value]]


def arity(statement: Callable[..., Truth]) -> int:
    return len(inspect.signature(statement).parameters)


@dataclass(frozen=True)
class ByInduction:
    """A statement about every v, assumed wherever `measure` is a smaller natural number."""

    measure: Callable[[Value], Value]
    holds: Callable[[Value], Truth]


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the solver is told. A premise in `using` becomes an assumption of the contract.

    Statements about all integers are instantiated at the goal's own v, and at `terms(state, x, v)`,
    where x is `node(state)`. So are the facts in `using`; `Fact.at` chooses from x and v.
    """

    using: Sequence[Fact | Citation] = ()
    node: Callable[[State], Value] = lambda state: 0
    terms: Callable[[State, Value, Value], Sequence[Value]] = lambda state, x, v: state.touched
    # Further terms, for a goal about two integers.
    of_pair: Callable[[State, Value, Value], Sequence[Value]] = lambda state, u, v: []


@dataclass(frozen=True)
class Loop:
    """Ghosts are values that only the proof keeps: `start` gives them, and `step` gives them anew
    from the states before and after a turn."""

    invariant: Callable[[State], Statements]
    hints: Hints = Hints()
    start: Callable[[State], Ghosts] = lambda state: {}
    step: Callable[[State, State], Ghosts] = lambda before, after: {}


@dataclass(frozen=True)
class Follows:
    """What an earlier function left in the arguments. Each of `after` is shown to ensure it."""

    after: Sequence[Contract]
    statements: Callable[[State], Statements]


@dataclass(frozen=True, eq=False, kw_only=True)
class Contract:
    """If `requires` holds, the function stays within its arrays, no store is cut short, nothing
    overflows, no loop is within another or takes more than `size` turns, and `ensures` holds."""

    function: Callable[..., Any]
    # In order. Each is `int`, a named tuple of ints, or the dtypes that an array may have.
    parameters: Mapping[str, Any]
    size: Callable[[State], Value]
    requires: Callable[[State], Statements]
    # Of the arguments and ghosts at the end, and the result.
    ensures: Callable[[State, Value], Statements]
    # The arrays and fields, such as `work.total`, that it may store to.
    changes: str
    # Those of the function and of all that it calls, in the order in which they are reached.
    loops: Sequence[Loop] = ()
    # Functions that are not looked into, but taken at these contracts.
    calls: Sequence[Contract] = ()
    # The ghosts that `ensures` names, for a function that is called so.
    finds: Sequence[str] = ()
    hints: Hints = Hints()
    # Functions of one integer that `requires` speaks of, and how to find each for a real call.
    given: Mapping[str, Callable[[State], Sequence[int]]] = field(default_factory=dict)
    # What replaces some symbols of the cited facts. Their nodes are 0 to `size` − 1.
    interpretation: Callable[[State], Meanings] = lambda state: {}
    follows: Sequence[Follows] = ()
    # Kernels that are not looked into: each call must be one that a cited fact shows to be exact.
    opaque: Sequence[Callable[..., Any]] = ()
    # Likewise, but taken as machine code runs them, wrapping and all: a call has nothing to show.
    total: Sequence[Callable[..., Any]] = ()

    def assumes(self, state: State) -> list[Statements]:
        return [self.requires(state), *(each.statements(state) for each in self.follows)]

    @property
    def cited(self) -> list[Fact]:
        hints = [self.hints, *(loop.hints for loop in self.loops)]
        entries = [entry for each in hints for entry in each.using]
        own = [each.fact if isinstance(each, Citation) else each for each in entries]
        return [*own, *(fact for callee in self.calls for fact in callee.cited)]
