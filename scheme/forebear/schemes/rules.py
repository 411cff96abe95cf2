"""A scheme's local rules, which make a labeling its own certificate.

If every root, every child and every next sibling meets them, all n² answers are right, whichever
marker chose the labels. `<scheme>.certificate` proves that.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from forebear.backends.plain import inlinable
from forebear.backends.words import Truth, W, select


class Interval(NamedTuple, Generic[W]):
    """The fields of a scheme whose label is one interval, and needs no witness."""

    lo: W
    hi: W


@dataclass(frozen=True)
class Rules:
    """These take any back end's words, hence `Any`."""

    # A named tuple. Its `lo` and `hi` depend on the label alone, and tell nodes apart.
    fields: Any
    # (layout, a well-formed label, its witness) -> its fields. A witness may be any word.
    unpack: Callable[[Any, Any, Any], Any]
    root: Callable[[Any], Truth]
    child: Callable[[Any, Any], Truth]
    # (a, b) -> whether b may be the next sibling after a. The roots of a forest are siblings.
    follows: Callable[[Any, Any], Truth]
    # The decoder, on fields.
    decode: Callable[[Any, Any], Truth]
    # Whether `unpack` reads its witness: a word that the marker adds for the check alone.
    witnessed: bool = False


class Kernels(NamedTuple):
    """The rules over packed labels. Each takes the layout, then a label and its witness for
    each node, and cannot overflow on any 64-bit words."""

    # (layout, word) -> whether it is a label; and itself if so, or else one that is safe to unpack.
    admit: Callable[[Any, Any], tuple[Truth, Any]]
    root: Callable[[Any, Any, Any], Truth]
    child: Callable[[Any, Any, Any, Any, Any], Truth]
    follows: Callable[[Any, Any, Any, Any, Any], Truth]


@functools.cache
def kernels_for(rules: Rules, well_formed: Callable[[Any, Any], Truth]) -> Kernels:
    unpack = rules.unpack
    root_rule, child_rule, follows_rule = rules.root, rules.child, rules.follows

    def admit(layout: Any, word: W) -> tuple[Truth, W]:
        within = word >> layout.bits == 0
        admitted = within & well_formed(layout, select(within, word, 0))
        return admitted, select(admitted, word, 0)

    def fields(layout: Any, word: W, witness: W) -> Any:
        return unpack(layout, admit(layout, word)[1], witness)

    @inlinable
    def root(layout: Any, r: W, r_witness: W) -> Truth:
        admitted, label = admit(layout, r)
        return admitted & root_rule(unpack(layout, label, r_witness))

    @inlinable
    def child(layout: Any, p: W, p_witness: W, c: W, c_witness: W) -> Truth:
        admitted, label = admit(layout, c)
        met = child_rule(fields(layout, p, p_witness), unpack(layout, label, c_witness))
        return admitted & met

    @inlinable
    def follows(layout: Any, a: W, a_witness: W, b: W, b_witness: W) -> Truth:
        return follows_rule(fields(layout, a, a_witness), fields(layout, b, b_witness))

    return Kernels(admit, root, child, follows)
