"""What a theorem says, whatever the scheme."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from forebear.arrays import Records
from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear.schemes.rules import kernels_for
from forebear_proofs.kernel.facts import Fact, definition, from_codec
from forebear_proofs.kernel.logic import between, implies, no_overflow
from forebear_proofs.kernel.models import RefusedError
from forebear_proofs.kernel.symbols import Meanings, Symbol
from forebear_proofs.kernel.terms import Condition, Integer, Node
from forebear_proofs.theory.tree import ancestor

label = Symbol("label", Integer)  # what the marker packs for a node
answer = Symbol("answer", Condition, 2)  # what the decoder says of two nodes' labels
label_limit = Symbol("label_limit", Integer, 0)  # 2^bits
witness = Symbol("witness", Integer)  # what the marker's hint gives the certificate
# What the certificate's three kernels say of nodes' labels and witnesses.
passes_as_root = Symbol("passes_as_root", Condition)
passes_as_child = Symbol("passes_as_child", Condition, 2)
passes_in_turn = Symbol("passes_in_turn", Condition, 2)
levels = Symbol("L", Integer, 0)


def labels_say(u: Node, v: Node, *, decoded: Truth, apart: Truth) -> Truth:
    """The decoder answers `decoded`, the labels differ if `apart`, and they fit the width."""
    distinct = implies(apart, label(u) != label(v))
    return (answer(u, v) == decoded) & distinct & between(0, label(v), label_limit() - 1)


def labels_are_right(u: Node, v: Node) -> Truth:
    return labels_say(u, v, decoded=ancestor(u, v), apart=u != v)


@functools.cache
def _layout_field(name: str) -> Symbol[Integer]:
    return Symbol(f"layout.{name}", Integer, 0)


def layout_of(kind: Any) -> Any:
    """The codec's layout, for a kernel that takes it whole."""
    return kind(*(_layout_field(name)() for name in kind._fields))


def packing(packed: Callable[[Node], Any], packable: Callable[[Node], Truth]) -> tuple[Fact, Fact]:
    """What a label is, and that `<scheme>.codec` lets it be stored. Only the loops cite these."""

    @definition
    def label_is_packed(v: Node) -> Truth:
        return label(v) == packed(v)

    @from_codec
    def packing_is_exact(v: Node) -> Truth:
        fits = no_overflow(lambda: packed(v)) & between(0, label(v), label_limit() - 1)
        return implies(packable(v), fits)

    return label_is_packed, packing_is_exact


def run_marker(
    scheme: Scheme[Any], layout: Any, parents: Sequence[int]
) -> tuple[Meanings, Records, list[int]]:
    """The shipped marker on a concrete tree: this module's symbols, its records and its labels."""
    count = len(parents)
    work, packed = np.zeros(count, scheme.record), np.zeros(count, np.int64)
    order = np.arange(count, dtype=np.int32)
    if not scheme.mark(np.array(parents, np.int32), order, layout, work, packed):
        raise RefusedError(f"the marker refuses this tree under {layout}")
    labels: list[int] = packed.tolist()
    hints = [scheme.hint(v, max(parents[v], 0), layout, work) for v in range(count)]
    words = [(labels[v], int(hints[v][1])) for v in range(count)]
    kernels = kernels_for(scheme.rules, scheme.well_formed)
    meanings: Meanings = {
        witness: lambda v: words[v][1],
        passes_as_root: lambda v: kernels.root(layout, *words[v]),
        passes_as_child: lambda u, v: kernels.child(layout, *words[u], *words[v]),
        passes_in_turn: lambda u, v: kernels.follows(layout, *words[u], *words[v]),
        label: labels.__getitem__,
        answer: lambda u, v: scheme.is_ancestor(layout, labels[u], labels[v]),
        label_limit: lambda: 1 << layout.bits,
        **{
            _layout_field(name): functools.partial(getattr, layout, name) for name in layout._fields
        },
    }
    return meanings, work, labels
