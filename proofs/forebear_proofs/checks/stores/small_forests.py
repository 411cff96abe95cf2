"""Every small forest, with every edit or pair of edits."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

from forebear_fuzz.shapes import numbered_forests
from forebear_proofs.checks.exhaustive.trees import ordered_trees
from forebear_proofs.checks.stores.contract import BASIC, Call, Contract
from forebear_proofs.checks.stores.model import CallSequence, Forest, additions, renumbered

# What to try, and on which forest.
Case: TypeAlias = tuple[str, list[int]]

# Calls to a group, roughly: starting a store may cost as much as a thousand of them.
_CALLS_EACH = 25_000


def forests(size: int, *, by_shape: bool) -> list[list[int]]:
    """Under every numbering; or each ordered forest once, numbered in preorder."""
    shapes = ([above - 1 for above in tree[1:]] for tree in ordered_trees(size + 1))
    return list(shapes if by_shape else numbered_forests(size))


def groups(contract: Contract, nodes: int, numbered: int, pairs: int) -> list[list[Case]]:
    """The largest forests that get every edit have `nodes` by shape, and `numbered` under every
    numbering. The shortest sequences come first, so that the first to fail is a shortest."""
    sorts, loads = contract.may_sort_by_number, "load" in contract.methods
    found, calls = defaultdict[int, list[Case]](list), 0
    for n in range(max(nodes, pairs) + 2):
        # The sequences of about n + 1 edits, each kind with the forests that it starts from.
        for trials, wanted, size, by_shape in [
            ("each edit", n <= nodes, n, n > numbered),
            ("adds between numbers", sorts and n < nodes, n, n > numbered),
            ("basic edits", sorts and n == numbered + 1 <= nodes, n, False),
            ("load alone", loads and n <= min(nodes, numbered + 1), n, False),
            ("edits of a load", loads and 1 < n <= nodes, n - 1, True),
            ("each pair", 0 < n <= pairs + 1, n - 1, not sorts),
        ]:
            calls_each = 0
            for parents in forests(size, by_shape=by_shape) if wanted else ():
                if parents.count(-1) <= 1 or not contract.single_root:
                    case = trials, parents
                    calls_each = calls_each or sum(map(len, sequences(contract, [case])))
                    found[calls // _CALLS_EACH].append(case)
                    calls += calls_each
    return list(found.values())


def sequences(contract: Contract, cases: list[Case]) -> Iterator[list[Call]]:
    for trials, parents in cases:
        edits = [Call("load", parents=tuple(parents))] if "load" in trials else additions(parents)
        forest, built = (start := CallSequence(contract, edits)).forest, start.calls
        if built[1:] != edits:
            continue
        if trials == "basic edits":
            basic = (*BASIC, *["children"] * contract.keyed)
            methods = tuple(method for method in contract.methods if method in basic)
            forest.contract = contract._replace(methods=methods, refuses=False)
        if trials in ("each edit", "basic edits", "load alone"):
            # Asking before an edit fills any cache that the edit must then clear.
            built = start.ask()
        if trials == "load alone":
            yield built
        elif trials == "each pair":
            yield from (built + a + b for a, between in _steps(forest) for b, _ in _steps(between))
        elif trials == "adds between numbers":
            for new in sorted(forest.parents):
                adds = renumbered(edits, {node: node + (node >= new) for node in forest.parents})
                last = (edit for edit in Forest(contract, adds).edits(new) if edit.node == new)
                yield from (CallSequence(contract, [*adds, edit]).ask() for edit in last)
        else:
            yield from (built + step for step, _ in _steps(forest))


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
