"""Functions on the nodes of a tree: uninterpreted in a proof, real ones on a concrete tree."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any, Generic, NoReturn, TypeAlias, TypeVar, cast

import z3

from forebear_proofs.kernel import names
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.terms import Node, Term, application, build, setting

T = TypeVar("T")
Sort = TypeVar("Sort", bound=Term)
Meanings: TypeAlias = Mapping["Symbol[Any]", Callable[..., Any]]

_meanings: ContextVar[Meanings | None] = ContextVar("meanings", default=None)
_pins: ContextVar[Mapping[object, int] | None] = ContextVar("pins", default=None)
# How often a symbol has given a value that holds only in one case, or on one tree.
_fixed = SimpleNamespace(reads=0)
_by_solver_name: dict[str, Symbol[Any]] = {}


class Symbol(Generic[Sort]):
    """Under `interpreted`, nodes and values are plain ints and bools, with the same operators."""

    def __init__(self, name: str, sort: type[Sort], arity: int = 1) -> None:
        self.name, self.sort, self.arity = name, sort, arity
        self.solver_name = names.unique(name)
        _by_solver_name[self.solver_name] = self

    @functools.cached_property
    def declaration(self) -> Any:
        return z3.Function(self.solver_name, *[Node.sort()] * self.arity, self.sort.sort())

    @functools.cached_property
    def _apply(self) -> Callable[..., Any]:
        return application(self.declaration)

    def __call__(self, *nodes: Node) -> Sort:
        if (meanings := _meanings.get()) is not None:
            before = _fixed.reads
            value = meanings[self](*nodes)
            # What a meaning reads is not counted, so it may use a cache.
            _fixed.reads = before + 1
            return cast(Sort, value)
        term = build(self.sort, self._apply, *nodes, by=self)
        value = (_pins.get() or {}).get(term.key, term)
        _fixed.reads += value is not term
        return cast(Sort, value)

    def _uncalled(self, *other: object) -> NoReturn:
        """Python would answer with a plain bool, which would pass for a condition."""
        raise TypeError(f"{self.name} is a function, and here it is not called")

    __eq__ = __ne__ = __bool__ = _uncalled
    __hash__ = object.__hash__


def run_uncached(run: Callable[..., T], seen: set[int], *arguments: object) -> T:
    """`run(*arguments)`, but refuse a helper that caches one case's value for the other cases.

    Such a helper reads less the second time. So each count of reads not yet `seen` is run twice.
    """
    before = _fixed.reads
    result = run(*arguments)
    if (reads := _fixed.reads - before) and reads not in seen:
        run(*arguments)
        if _fixed.reads != before + 2 * reads:
            raise ValueError(f"{run.__qualname__} uses a cache of what holds in only one case")
        seen.add(reads)
        _fixed.reads = before + reads
    return result


def interpreted(meanings: Meanings) -> contextlib.AbstractContextManager[None]:
    return setting(_meanings, meanings)


def pinned(term: Term, value: int) -> contextlib.AbstractContextManager[None]:
    """Within one case of a case split, the symbol that built `term` gives `value` instead."""
    pins: Mapping[object, int] | None = {term.key: Exact(value)}
    return setting(_pins, pins)


def reads(term: Term) -> list[tuple[Symbol[Any], list[Node]]]:
    """Each symbol in a term, with the nodes that it is applied to."""
    return [
        (_by_solver_name[name], [*map(Node, expr.children())])
        for expr in subterms(term.expr)
        if (name := expr.decl().name()) in _by_solver_name
    ]


def subterms(expr: Any) -> list[Any]:
    """Each distinct one once, outermost first."""
    found, seen = [expr], {expr.get_id()}
    for each in found:
        new = {child.get_id(): child for child in each.children() if child.get_id() not in seen}
        found += new.values()
        seen.update(new)
    return found
