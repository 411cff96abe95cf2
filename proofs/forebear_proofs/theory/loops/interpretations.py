"""How a loop's arguments stand for the tree and the codec of the proofs.

An interpretation replaces symbols by terms, so it assumes nothing. It must make the axioms true:
`parents` is a tree, siblings take different turns, and children go before their parent.
"""

from __future__ import annotations

from collections.abc import Callable

from forebear.backends.words import maximum, select
from forebear_proofs.kernel.symbols import Meanings
from forebear_proofs.theory.folds import turn
from forebear_proofs.theory.loops.permutation import count
from forebear_proofs.theory.scope import field
from forebear_proofs.theory.tree import parent, root
from forebear_proofs.vcgen.contracts import State
from forebear_proofs.vcgen.memory import Value, function

# When a node's children start to take their turns. Deeper rows go first.
_row = function("row")


def the_codec(s: State) -> Meanings:
    fields = s.layout._asdict() if hasattr(s, "layout") else {}
    return {field(name): lambda value=value: value for name, value in fields.items()}


def _tree(s: State, top: Value, turns: Callable[[Value], Value]) -> Meanings:
    return {root: lambda: top, parent: s.parents.__getitem__, turn: turns, **the_codec(s)}


def against_the_order(s: State, top: Value, place: Callable[[Value], Value]) -> Meanings:
    """The last node of the order takes the first turn."""
    return _tree(s, top, lambda v: count(s) - 1 - place(v))


def by_number(s: State, top: Value) -> Meanings:
    """Siblings take their turns in the order of their numbers."""
    return _tree(s, top, lambda v: maximum(_row(select(v == top, -1, s.parents[v])), 0) + v)


def in_any_order(s: State, top: Value) -> Meanings:
    return _tree(s, top, lambda v: maximum(_row(v), 0))
