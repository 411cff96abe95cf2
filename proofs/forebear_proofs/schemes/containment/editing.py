"""`forebear.update` as a store for the edit claims.

Labels promise no order of siblings, so the rest of the contract applies: the edits that change
parents, the two ways to ask about ancestry, and the refusal of a cycle.
"""

from __future__ import annotations

import contextlib
import functools
import logging
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

import forebear.labeling
import forebear.updating.labels
from forebear import Codec, ForebearError, Labeling, Tree, arrow
from forebear.tree import with_text
from forebear_fuzz.promises import lg
from forebear_proofs.checks import stores
from forebear_proofs.checks.stores.contract import Contract
from forebear_proofs.checks.stores.counterexamples import python_script
from forebear_proofs.checks.stores.replay import CheckedStore, in_process
from forebear_proofs.claims import Claim, Settings

SCHEME = "containment"
# What rounding at m = 1 can cost, once for each halving of a subtree.
_ROUNDING = Fraction(5, 3)
_CONTRACT = Contract(
    ("add", "move", "remove", "dissolve", "load", "descendants", "ancestors"),
    refuses=True,
    ignores_numbering=True,
)
# Each node with its parent, in the order of the tree's rows.
Edges: TypeAlias = tuple[tuple[int, int | None], ...]


class _Version(NamedTuple):
    edges: Edges
    codec: Codec
    labels: tuple[int, ...]


@functools.cache
def _narrowest(nodes: int) -> Codec:
    """Its slots are the fewest that the size bound promises to hold any forest of that size."""
    need = int(nodes * _ROUNDING ** (nodes.bit_length() - 1))
    return Codec.parse(f"{SCHEME}:{lg(need) + 7}:7:1")


@functools.lru_cache(64)
def _tree(edges: Edges) -> Tree:
    rows = {node: row for row, (node, _) in enumerate(edges)}
    tree = Tree.from_parents([-1 if up is None else rows[up] for _, up in edges])
    return with_text(tree, ids=lambda: arrow.from_strings(list(map(str, rows))))


@contextlib.contextmanager
def _any_codec_quietly() -> Iterator[None]:
    """`update` takes only codecs with room to spare, and tells of every call."""
    names, logger = vars(forebear.updating.labels), logging.getLogger("forebear")
    kept = names["is_editable"], logger.disabled
    names["is_editable"], logger.disabled = lambda codec: True, True
    try:
        yield
    finally:
        names["is_editable"], logger.disabled = kept


# Many sequences start alike.
@functools.lru_cache(64)
def _labelled(old: _Version | None, edges: Edges, narrow: Codec | None) -> _Version:
    tree = _tree(edges)
    if old is not None:
        with _any_codec_quietly():
            new = forebear.update(_tree(old.edges), Labeling(np.array(old.labels), old.codec), tree)
    elif narrow is not None:
        new = forebear.labeling.label_with_room(tree, narrow)
    else:
        new = forebear.label(tree, editable=True)
    return _Version(edges, new.codec, tuple(new.labels.tolist()))


class EditableStore:
    """Edits wait for the next question, so one update may hold several."""

    refusals = (ForebearError,)

    def reset(self) -> None:
        self._parents: dict[int, int | None] = {}
        self._version: _Version | None = None
        self._labels: dict[int, int] | None = None

    def _become(self, parents: dict[int, int | None]) -> None:
        self._parents, self._labels = parents, None

    def add(self, node: int, parent: int | None) -> None:
        self._become({**self._parents, node: parent})

    def move(self, node: int, parent: int | None) -> None:
        parents = {**self._parents, node: parent}
        _tree(tuple(parents.items()))  # It is the tree that refuses a cycle.
        self._become(parents)

    def remove(self, node: int) -> None:
        gone = {node}
        while gone:
            self._become({each: up for each, up in self._parents.items() if each not in gone})
            gone = {each for each, up in self._parents.items() if up in gone}

    def dissolve(self, node: int) -> None:
        above = self._parents.pop(node)
        self._become({each: above if up == node else up for each, up in self._parents.items()})

    def load(self, parents: list[int]) -> None:
        self._become({node: None if up < 0 else up for node, up in enumerate(parents)})

    def descendants(self, node: int) -> list[int]:
        codec, labels = self._current()
        low, high = codec.descendant_range(labels[node])
        nodes, array = self._arrays
        found: list[int] = nodes[(low <= array) & (array < high)].tolist()
        return found

    def ancestors(self, node: int) -> list[int]:
        codec, labels = self._current()
        # A node's label is less than those below it.
        nodes, array = self._arrays
        above = codec.is_ancestor(array, labels[node])
        return sorted(nodes[above].tolist(), key=labels.__getitem__)

    def _current(self) -> tuple[Codec, dict[int, int]]:
        if self._labels is None or self._version is None:
            self._version = self._next(tuple(self._parents.items()))
            self._labels = dict(zip(self._parents, self._version.labels, strict=True))
            self._arrays = np.array(list(self._labels)), np.array(self._version.labels)
        return self._version.codec, self._labels

    def _next(self, edges: Edges) -> _Version:
        return _labelled(self._version, edges, None)


class NarrowStore(EditableStore):
    """At codecs so narrow that room keeps running out. A forest that outgrows the bound is
    labelled afresh, a bit wider."""

    def _next(self, edges: Edges) -> _Version:
        old, codec = self._version, _narrowest(len(edges))
        if old is not None and old.codec.bits >= codec.bits:
            return _labelled(old, edges, None)
        return _labelled(None, edges, codec)


def _target(store: type) -> CheckedStore:
    script = functools.partial(python_script, f"{store.__name__}()")
    return CheckedStore(_CONTRACT, functools.partial(in_process, store), script)


def claims_for(settings: Settings) -> list[Claim]:
    narrow = [
        stores.exhaustive_claim(SCHEME, _target(NarrowStore), settings),
        stores.fuzz_claim(SCHEME, _target(NarrowStore), settings, further=False),
    ]
    how = "; updates at the narrowest codec for the forest's size"
    return [
        *(replace(claim, scope=claim.scope + how) for claim in narrow),
        stores.large_claim(SCHEME, _target(EditableStore), settings),
    ]
