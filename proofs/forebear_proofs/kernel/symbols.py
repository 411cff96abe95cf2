"""Functions on the nodes of a tree: uninterpreted in a proof, real ones on a concrete tree."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, Generic, NoReturn, TypeAlias, TypeVar, cast

import z3

from forebear_proofs.kernel import names
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.terms import Constant, Node, Term, build

T = TypeVar("T")
Sort = TypeVar("Sort", bound=Term)
Meanings: TypeAlias = Mapping["Symbol[Any]", Callable[..., Any]]
Read: TypeAlias = tuple["Symbol[Any]", tuple[Node, ...]]

_meanings: ContextVar[Meanings | None] = ContextVar("meanings", default=None)
_pins: ContextVar[Mapping[object, int] | None] = ContextVar("pins", default=None)
_recorded: ContextVar[list[Read] | None] = ContextVar("recorded", default=None)


class Symbol(Generic[Sort]):
    """Under `interpreted`, nodes and values are plain ints and bools, with the same operators."""

    def __init__(self, name: str, sort: type[Sort], arity: int = 1) -> None:
        self.name, self.sort, self._arity = name, sort, arity
        self.solver_name = names.unique(name)

    @functools.cached_property
    def declaration(self) -> Any:
        return z3.Function(self.solver_name, *[Node.sort()] * self._arity, self.sort.sort())

    def __call__(self, *nodes: Node) -> Sort:
        if (meanings := _meanings.get()) is not None:
            before = _fixed.reads
            value = meanings[self](*nodes)
            # What a meaning reads is its own affair: it may well be cached.
            _fixed.reads = before + 1
            return cast(Sort, value)
        term = build(self.sort, self.declaration, *nodes, by=self)
        if (reads := _recorded.get()) is not None:
            reads.append((self, nodes))
        value = (_pins.get() or {}).get(term.key, term)
        _fixed.reads += value is not term
        return cast(Sort, value)

    def _uncalled(self, *other: object) -> NoReturn:
        """Python would answer with a plain bool, which would pass for a condition."""
        raise TypeError(f"{self.name} is a function, and here it is not called")

    __eq__ = __ne__ = __bool__ = _uncalled
    __hash__ = object.__hash__


class _Fixed:
    # How often a symbol has given a value that holds only in one case, or on one tree.
    reads = 0


# An instance, since each store to a class would slow every later look into it.
_fixed = _Fixed()


def steadily(run: Callable[..., T], seen: set[int], *arguments: object) -> T:
    """`run(*arguments)`. A helper that caches a fixed value would carry it into other cases. It
    reads less when it runs again, so `run` does, whenever its reads are not among those `seen`."""
    before = _fixed.reads
    result = run(*arguments)
    if (reads := _fixed.reads - before) and reads not in seen:
        run(*arguments)
        if _fixed.reads != before + 2 * reads:
            raise ValueError(f"{run.__qualname__} uses a cache of what holds in only one case")
        seen.add(reads)
        _fixed.reads = before + reads
    return result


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


def recorded(run: Callable[[], T]) -> tuple[T, list[Read]]:
    """`run()`, and each symbol that it read, with the nodes. What must be `known` is taken as 1."""
    reads: list[Read] = []
    token = _recorded.set(reads)
    try:
        return steadily(run, set()), reads
    finally:
        _recorded.reset(token)


def known(value: Term) -> Constant:
    """For a kernel's constant argument: a pinned symbol's int, or an interpreted one's value."""
    if _recorded.get() is not None:
        _fixed.reads += 1
        return Exact(1)
    if _meanings.get() is None and not isinstance(cast(object, value), int):
        raise TypeError(f"{value} must be fixed by a case split before this fact is used")
    return value
