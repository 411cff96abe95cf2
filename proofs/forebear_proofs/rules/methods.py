"""A user's methods, as functions that a proof can stand on."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import z3

from forebear.backends.words import Truth
from forebear_proofs.claims import Outcome
from forebear_proofs.kernel.horn import node_type
from forebear_proofs.kernel.terms import Condition, Integer, Term, without_text
from forebear_proofs.rules.watching import InspectionError, Watch, copy_of

_NEGATES = (
    "decode uses ~, which is right on NumPy's arrays and in this proof, but not on Python's bools: "
    "~True is -2, which is true. For plain integers, turn the comparison round"
)


def condition_from(method: str, value: object) -> Any:
    if not isinstance(value, Condition | bool | np.bool_):
        raise TypeError(f"{method} gave {value!r}, which is not a condition such as `u.lo < v.lo`")
    return value


def on_copies(decode: Callable[[Any, Any], Truth]) -> Callable[[Any, Any], Truth]:
    """A label is not its own ancestor, whether it comes as one object or as two."""
    return lambda u, v: decode(u, v) | decode(u, copy_of(v)) if u is v else decode(u, v)


class Method:
    """On unknowns it is always the one formula, which it gave when it was first run on new ones."""

    def __init__(self, scheme: Any, name: str, fields: Sequence[str], watch: Watch) -> None:
        self._scheme, self._name, self._fields, self._watch = scheme, name, fields, watch
        self._formulas: dict[tuple[int, ...], tuple[list[Any], Truth]] = {}

    def _call(self, *nodes: Any) -> object:
        return getattr(self._scheme, self._name)(*nodes)

    def __call__(self, *nodes: Any) -> Truth:
        if not isinstance(nodes[0][0], Term):
            return condition_from(self._name, self._call(*nodes))
        # Which of the nodes are one object.
        pattern = tuple(map([*map(id, nodes)].index, map(id, nodes)))
        if pattern not in self._formulas:
            self._formulas[pattern] = self._run(pattern)
        return self._at(pattern, nodes)

    def require_no_memory(self) -> None:
        for pattern in self._formulas:
            nodes, formula = self._run(pattern)
            if Condition.of(formula).key != Condition.of(self._at(pattern, nodes)).key:
                raise InspectionError(
                    f"{self._name} gives another condition when it is called again, "
                    "but it may depend on the fields alone"
                )

    def _run(self, pattern: tuple[int, ...]) -> tuple[list[Any], Truth]:
        new = [
            node_type(tuple(self._fields))(
                *[Integer.fresh(f"{self._name}.{field}") for field in self._fields]
            )
            for _ in pattern
        ]
        nodes = [new[place] for place in pattern]
        with without_text():
            result = self._watch.run(self._name, lambda: self._call(*nodes), nodes)
        return nodes, condition_from(self._name, result)

    def _at(self, pattern: tuple[int, ...], nodes: Any) -> Truth:
        old, formula = self._formulas[pattern]
        if not isinstance(formula, Condition):
            return formula
        pairs = [
            (x.expr, y.expr) for k in set(pattern) for x, y in zip(old[k], nodes[k], strict=True)
        ]
        return Condition(z3.substitute(formula.expr, *pairs))


def guarded(check: Callable[[Any, Watch], Outcome], build: Callable[[], Any]) -> Outcome:
    """Where the user's code runs. `check` gets `build`, and the watch to keep over `decode`."""
    watch = Watch()
    try:
        outcome = check(build, watch)
    except InspectionError as error:
        return Outcome("error", detail=str(error))
    noticed = outcome.status == "proved" and watch.negates
    return replace(outcome, detail=_NEGATES) if noticed else outcome


def announced(name: str, part: Callable[[], Outcome]) -> Outcome:
    """Outside that process, where a notice reaches the user."""
    outcome = part()
    if outcome.detail != _NEGATES:
        return outcome
    logging.getLogger("forebear").info("%s.%s", name, _NEGATES)
    return replace(outcome, detail="")
