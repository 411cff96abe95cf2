"""Arrays as functions of an index, and the values that compiled code holds."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import z3

from forebear.backends.words import Truth, select
from forebear_proofs.kernel import names
from forebear_proofs.kernel.logic import any_of, between
from forebear_proofs.kernel.terms import Condition, Integer, Term, application, build

# A number, a condition, an array, a record, a tuple of these, or a constant such as a function.
Value: TypeAlias = Any


class UntranslatableError(Exception):
    """The source does something to which the translator gives no meaning."""


def function(name: str, kind: type[Term] = Integer) -> Callable[..., Value]:
    """A function on integers, of which nothing is known."""
    solver_name = names.unique(name)

    @functools.cache
    def declared(count: int) -> Callable[..., Any]:
        return application(z3.Function(solver_name, *[Integer.sort()] * count, kind.sort()))

    return lambda *given: build(kind, declared(len(given)), *map(Integer.of, given))


class Unsigned:
    """A uint32. numba does arithmetic on two of these in uint64, which has no model here."""

    def __init__(self, term: Integer) -> None:
        self.term = term


def is_truth(value: Value) -> bool:
    return isinstance(value, Condition | bool)


def number(value: Value) -> Value:
    if isinstance(value, Unsigned):
        return value.term
    if is_truth(value):
        return select(value, 1, 0)
    if not isinstance(value, Integer | int):
        raise UntranslatableError(f"{value!r} is not an integer")
    return value


def truth(value: Value) -> Truth:
    return value if is_truth(value) else number(value) != 0


def merged(condition: Truth, if_true: Value, if_false: Value) -> Value:
    if if_true is if_false or isinstance(condition, bool):
        return if_true if condition is True else if_false
    both = if_true, if_false
    if all(type(each) is tuple for each in both):
        return tuple(merged(condition, *pair) for pair in zip(*both, strict=True))
    if all(map(is_truth, both)):
        return condition.select(*map(Condition.of, both))
    chosen = select(condition, *map(number, both))
    signed = any(isinstance(each, Integer | int) and not is_truth(each) for each in both)
    return chosen if signed else Unsigned(chosen)


class Column:
    """An array of numbers, or one field of an array of records, in any one of some dtypes."""

    def __init__(self, name: str, dtypes: Sequence[np.dtype[Any]]) -> None:
        if any(each.kind not in "iub" or each == np.uint64 for each in dtypes):
            raise UntranslatableError(f"{name} has a dtype among {dtypes} that has no model")
        kinds = {each.kind for each in dtypes}
        if "b" in kinds and len(kinds) > 1:
            raise UntranslatableError(f"{name} must be always or never an array of bools")
        self.name, self.unsigned, self.boolean = name, "u" in kinds, "b" in kinds
        self.least, self.most = Integer.fresh(f"least_{name}"), Integer.fresh(f"most_{name}")
        self.has_a_dtype = any_of(
            (self.least == low) & (self.most == high) for low, high in map(limits, dtypes)
        )

    def holds(self, value: Value) -> Truth:
        return between(self.least, value, self.most)


def limits(dtype: np.dtype[Any]) -> tuple[int, int]:
    return (0, 1) if dtype.kind == "b" else (int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))


class Array:
    """One dimension. No two arrays overlap, unless neither is stored to."""

    def __init__(self, name: str, dtypes: Sequence[np.dtype[Any]]) -> None:
        self.name, self.size = name, Integer.fresh(f"len_{name}")
        self.columns: dict[str | None, Column] = {
            field: Column(f"{name}.{field}", [each[field] for each in dtypes])
            for field in dtypes[0].names or ()
        } or {None: Column(name, dtypes)}


class Record:
    """A view: a store through it changes the array."""

    def __init__(self, array: Array, index: Value) -> None:
        self.array, self.index = array, index


class Contents(NamedTuple):
    """A column now, and as it was before the stores that are known."""

    now: Callable[[Value], Value]
    unknown: Callable[[Value], Value]

    @classmethod
    def anything(cls, column: Column) -> Contents:
        unknown = function(column.name)
        return cls(unknown, unknown)

    def stored(self, when: Truth, index: Value, value: Value) -> Contents:
        return Contents(
            lambda at: select(when & (Integer.of(at) == index), value, self.now(at)), self.unknown
        )


Memory: TypeAlias = dict[Column, Contents]
