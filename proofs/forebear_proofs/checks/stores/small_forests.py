"""Every small forest, with every edit or pair of edits."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import Literal, NamedTuple

from forebear_fuzz.numberings import numbered_forests
from forebear_proofs.checks.exhaustive.trees import ordered_trees
from forebear_proofs.checks.stores.contract import BASIC, RESET, Call, Contract
from forebear_proofs.checks.stores.counterexamples import check_each
from forebear_proofs.checks.stores.model import Forest, additions, allowed
from forebear_proofs.checks.stores.replay import Target
from forebear_proofs.claims import Outcome, Part

# Calls to a part, roughly: starting a store may cost as much as a thousand of them.
_CALLS_EACH = 25_000


class Sizes(NamedTuple):
    """The largest forests that get every edit, in each shape and under every numbering; and the
    largest that get every pair of edits."""

    nodes: int
    numbered: int
    pairs: int


class _Kind(NamedTuple):
    """`basic` is an add, move or remove alone, and `load` a load with no edit after it."""

    size: int
    what: Literal["edit", "basic", "pair", "load", "edit of a load"]
    by_shape: bool = False

    @property
    def length(self) -> tuple[int, bool]:
        """Of its sequences, in edits."""
        return self.size + 1 + (self.what in ("pair", "edit of a load")), self.what == "pair"


def _kinds(contract: Contract, sizes: Sizes) -> list[_Kind]:
    kinds = [_Kind(size, "edit", size > sizes.numbered) for size in range(sizes.nodes + 1)]
    kinds += [_Kind(size, "pair", not contract.may_sort) for size in range(sizes.pairs + 1)]
    if sizes.numbered < sizes.nodes and contract.may_sort:
        kinds.append(_Kind(sizes.numbered + 1, "basic"))
    if "load" in contract.methods:
        kinds += [_Kind(size, "load") for size in range(min(sizes.nodes, sizes.numbered + 1) + 1)]
        kinds += [_Kind(size, "edit of a load", True) for size in range(1, sizes.nodes)]
    return sorted(kinds, key=lambda kind: kind.length)


def _forests(contract: Contract, kind: _Kind) -> Iterator[list[int]]:
    """A shape is an ordered forest, numbered in preorder."""
    shapes = ([above - 1 for above in tree[1:]] for tree in ordered_trees(kind.size + 1))
    for parents in shapes if kind.by_shape else numbered_forests(kind.size):
        if not (contract.single_root and parents.count(-1) > 1):
            yield parents


def parts(target: Target, sizes: Sizes) -> list[Part]:
    """The shortest sequences first, so that the first to fail is a shortest."""
    groups: list[list[tuple[_Kind, range]]] = []
    room = 0
    for kind in _kinds(target.contract, sizes):
        count = sum(1 for _ in _forests(target.contract, kind))
        first = next(_forests(target.contract, kind))
        each = 1 + sum(map(len, _sequences(target.contract, kind, first, sizes)))
        step = max(1, _CALLS_EACH // max(each, kind.size**3))
        for start in range(0, count, step):
            ranks = range(start, min(count, start + step))
            if (room := room - len(ranks) * each) < 0 or not groups:
                groups.append([])
                room = _CALLS_EACH - len(ranks) * each
            groups[-1].append((kind, ranks))
    return [functools.partial(_check, target, group, sizes) for group in groups]


def _check(target: Target, group: list[tuple[_Kind, range]], sizes: Sizes) -> Outcome:
    contract = target.contract
    every = (
        calls
        for kind, ranks in group
        for parents in itertools.islice(_forests(contract, kind), ranks.start, ranks.stop)
        for calls in _sequences(contract, kind, parents, sizes)
    )
    return check_each(target, every, "checked")


def _sequences(
    contract: Contract, kind: _Kind, parents: list[int], sizes: Sizes
) -> Iterator[list[Call]]:
    loads = kind.what in ("load", "edit of a load")
    built = [RESET, *([Call("load", parents=tuple(parents))] if loads else additions(parents))]
    if allowed(contract, built) != built:
        return
    forest = Forest(contract, built)
    if kind.what == "load":
        yield built + forest.queries()
    elif kind.what == "pair":
        for first, between in _steps(forest):
            for second, _ in _steps(between):
                yield [*built, *first, *second]
    else:
        if kind.what == "basic":
            methods = (*BASIC, *["children"] * contract.keyed)
            kept = tuple(method for method in contract.methods if method in methods)
            forest.contract = contract._replace(methods=kept, refuses=False)
        # Asking before the edit fills any cache that the edit must then clear.
        before = [] if loads else forest.queries()
        for step, _ in _steps(forest):
            yield [*built, *before, *step]
    if kind.what == "edit" and kind.size < sizes.nodes and contract.may_sort:
        yield from _additions_in_between(contract, parents)


def _additions_in_between(contract: Contract, parents: list[int]) -> Iterator[list[Call]]:
    """A new node takes each other place in the numbering."""
    for new in range(len(parents)):
        names: dict[int | None, int] = {node: node + (node >= new) for node in range(len(parents))}
        built = [
            RESET,
            *(Call("add", names[c.node], names.get(c.other)) for c in additions(parents)),
        ]
        for edit in Forest(contract, built).edits(new):
            if edit.node == new:
                yield [*built, edit, *Forest(contract, [*built, edit]).queries()]


def _steps(forest: Forest) -> Iterator[tuple[list[Call], Forest]]:
    """Each edit with the queries that follow it, and the forest that it leaves."""
    # The least free number, so that one that was removed comes back.
    new = next(node for node in itertools.count() if node not in forest.parents)
    for count, edit in enumerate(forest.edits(new), sum(filter(None, forest.parents.values()))):
        after = forest.copy()
        after.apply(edit)
        # One query may tidy the store for the rest, so each kind takes its turn to be first.
        kinds = [list(run) for _, run in itertools.groupby(after.queries(), lambda q: q.method)]
        turn = count % (len(kinds) or 1)
        yield [edit, *itertools.chain(*kinds[turn:], *kinds[:turn])], after
