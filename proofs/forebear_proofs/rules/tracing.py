"""Trace a user's method: run it once on the solver's unknowns, and keep the formula."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from forebear.backends.words import Truth
from forebear_proofs.kernel.choices import with_preconditions
from forebear_proofs.kernel.horn import flat
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Integer, Term, replacing, without_text
from forebear_proofs.rules.monitor import InspectionError, Monitor

# Makes an instance of the user's class.
Build: TypeAlias = Callable[[], Any]


def condition_from(method: str, value: object) -> Any:
    if not isinstance(value, Condition | bool | np.bool_):
        raise TypeError(f"{method} gave {value!r}, which is not a condition such as `u.lo < v.lo`")
    return value


class Traced(NamedTuple):
    """What a method gives on unknowns, and what it needs if it is not to raise on integers."""

    result: Any
    has_cases: Truth  # for each `by_cases`
    can_shift: Truth  # no count is negative


class Method:
    """On unknowns it is always the one formula, which it gave when it was first run on new ones.

    `call` takes unknowns or named tuples of them. `read` checks its result, and gives it as terms,
    perhaps in nested tuples. By default the result must be a condition.
    """

    def __init__(self, name: str, call: Any, read: Callable[[Any], Any] | None = None) -> None:
        self.name, self._call, self.monitor = name, call, Monitor()
        self._read = read or functools.partial(condition_from, name)
        self._formulas: dict[tuple[int, ...], tuple[tuple[Any, ...], Traced]] = {}

    def __call__(self, *arguments: Any) -> Traced:
        # Which of the nodes are one object.
        same = [id(each) if isinstance(each, tuple) else object() for each in arguments]
        pattern = tuple(map(same.index, same))
        if pattern not in self._formulas:
            self._formulas[pattern] = self._run(pattern, arguments)
        unknowns, traced = self._formulas[pattern]
        replace = replacing(flat(unknowns), flat(arguments))
        return Traced(*_mapped(lambda term: type(term)(replace(term.expr)), traced))

    def on_integers(self, *arguments: Any) -> Any:
        return self._read(self._call(*arguments))

    def require_no_memory(self) -> None:
        for pattern, (unknowns, _) in self._formulas.items():
            new, again = self._run(pattern, unknowns)
            if _mapped(lambda term: term.key, again) != _mapped(lambda term: term.key, self(*new)):
                raise InspectionError(
                    f"{self.name} gives another result when it is called again, "
                    "but it may depend on its arguments alone"
                )

    def _run(self, pattern: Sequence[int], like: Sequence[Any]) -> tuple[tuple[Any, ...], Traced]:
        new = [_mapped(lambda _: Integer.fresh(self.name), each) for each in like]
        unknowns = tuple(new[place] for place in pattern)
        with without_text():
            result, needed = with_preconditions(
                lambda: self.monitor.run(self.name, lambda: self._call(*unknowns), unknowns)
            )
        needs = (all_of(c for k, c in needed if k == kind) for kind in ("by_cases", "shift"))
        return unknowns, Traced(self._read(result), *needs)


def _mapped(change: Callable[[Term], Any], value: Any) -> Any:
    """The same nested tuples, with each term changed."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [_mapped(change, each) for each in value])
    return change(value) if isinstance(value, Term) else value
