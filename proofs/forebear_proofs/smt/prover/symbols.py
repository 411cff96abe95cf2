"""Functions on the nodes of a tree: uninterpreted in a proof, real ones on a concrete tree."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, Generic, TypeAlias, TypeVar, cast

import z3

from forebear_proofs.smt.prover import names
from forebear_proofs.smt.prover.exact import Exact
from forebear_proofs.smt.prover.terms import Constant, Node, Term, build

Sort = TypeVar("Sort", bound=Term)
Meanings: TypeAlias = Mapping["Symbol[Any]", Callable[..., Any]]

_meanings: ContextVar[Meanings | None] = ContextVar("meanings", default=None)
_pins: ContextVar[Mapping[object, int] | None] = ContextVar("pins", default=None)


class Symbol(Generic[Sort]):
    """Under `interpreted`, nodes and values are plain ints and bools, with the same operators."""

    def __init__(self, name: str, sort: type[Sort], arity: int = 1) -> None:
        self.name, self.sort, self._arity = name, sort, arity
        self.solver_name = names.unique(name)

    @functools.cached_property
    def _function(self) -> Any:
        return z3.Function(self.solver_name, *[Node.sort()] * self._arity, self.sort.sort())

    def __call__(self, *nodes: Node) -> Sort:
        if (meanings := _meanings.get()) is not None:
            return cast(Sort, meanings[self](*nodes))
        term = build(self.sort, self._function, *nodes, by=self)
        return cast(Sort, (_pins.get() or {}).get(term.key, term))


@contextlib.contextmanager
def interpreted(meanings: Meanings) -> Iterator[None]:
    token = _meanings.set(meanings)
    try:
        yield
    finally:
        _meanings.reset(token)


@contextlib.contextmanager
def pinned(term: Term, value: int) -> Iterator[None]:
    """Within one case of a case split, the symbol that built `term` gives `value` instead."""
    token = _pins.set({term.key: Exact(value)})
    try:
        yield
    finally:
        _pins.reset(token)


def known(value: Term) -> Constant:
    """For a kernel's constant argument: a pinned symbol's int, or an interpreted one's value."""
    if _meanings.get() is None and not isinstance(cast(object, value), int):
        raise TypeError(f"{value} must be fixed by a case split before this fact is used")
    return value
