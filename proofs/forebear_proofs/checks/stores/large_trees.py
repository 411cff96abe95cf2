"""Large trees, fixed or the user's own: load one, ask about it, and edit it."""

from __future__ import annotations

import functools
import heapq
import random
from collections import Counter
from collections.abc import Iterator, Sequence

from forebear_fuzz.shapes import Fixed, boundary_weights, just_past
from forebear_proofs.checks.stores.contract import ADDS, BESIDE, RESET, Call, Contract, Method
from forebear_proofs.checks.stores.counterexamples import check_each
from forebear_proofs.checks.stores.model import Forest, additions, allowed
from forebear_proofs.checks.stores.replay import Target
from forebear_proofs.claims import Hierarchy, Outcome, Part

_SHAPES = (
    Fixed("star", 0),
    Fixed("random tree", 0, "shuffled"),
    Fixed("path", 0),
    Fixed("forest of short paths", 0),
    Fixed("binary tree", 0, "children first"),
)
# The sizes below the largest, and how many of the shapes are tried up to each.
_STEPS, _BEYOND = {just_past(8): 5, just_past(11): 4}, 2
_ROUNDS, _TRIES = 4, 20
# The nodes that are asked everything, and those that are asked one thing that shows their place.
# A store may read every node to answer, so a larger tree has fewer.
_ASKED, _PLACED, _WORK = 12, 1200, 3_000_000


def parts(target: Target, most: int) -> list[Part]:
    """The smallest first."""
    counts = {size: count for size, count in _STEPS.items() if size < most}
    counts[most] = next((count for size, count in _STEPS.items() if most <= size), _BEYOND)
    first, *rest = ([each._replace(size=n) for each in _SHAPES[: counts[n]]] for n in counts)
    served = [[tree] for trees in rest for tree in trees if _parents(target.contract, tree)]
    return [functools.partial(_check, target, trees) for trees in [first, *served]]


def _parents(contract: Contract, tree: Fixed) -> list[int]:
    """Bent to fit the limits. Empty, for a forest that the store does not serve."""
    parents: list[int] = tree.parents().tolist()
    if parents.count(-1) == 1:
        return contract.limits.fitted(parents)
    return [] if contract.single_root or contract.limits.excess(parents) else parents


def _check(target: Target, trees: Sequence[Fixed]) -> Outcome:
    every = filter(None, (_parents(target.contract, tree) for tree in trees))
    return check_each(target, (_sequence(target.contract, each) for each in every), "tested")


def check_hierarchy(target: Target, hierarchy: Hierarchy) -> Outcome:
    return check_each(target, [_sequence(target.contract, hierarchy.parents.tolist())], "tested")


def _sequence(contract: Contract, parents: list[int]) -> list[Call]:
    calls = [RESET, *additions(parents)]
    if "load" in contract.methods:
        # A load replaces what was there.
        old = allowed(contract, [Call("add", 1), Call("add", len(parents), 1)])
        calls = [*old, Call("load", parents=tuple(parents))]
    forest, draw = Forest(contract, calls), random.Random(0)
    calls += _survey(forest, draw, _PLACED)
    # What takes nodes away comes last, so that each other edit meets the whole tree.
    losing: list[Method] = [each for each in ("dissolve", "remove") if each in contract.methods]
    others = [each for each in contract.edits if each not in (*losing, "load")]
    for methods in others, losing:
        for turn in range(_ROUNDS):
            for method in methods:
                for edit in _edit(forest, draw, method, turn):
                    near = {edit.node, edit.other, forest.parents.get(edit.node or 0)}
                    forest.apply(edit)
                    near.add(forest.parents.get(edit.node or 0))
                    calls += [edit, *forest.queries(forest.parents.keys() & near)]
        calls += _survey(forest, draw, _PLACED // 8)
    return calls


def _edit(forest: Forest, draw: random.Random, method: Method, turn: int) -> Iterator[Call]:
    """One, if any is found: of any node, of a leaf, and twice of the largest subtrees."""
    if not (nodes := forest.top_down()):
        return
    weights: Counter[int | None] = Counter(nodes)
    for each in reversed(nodes):
        weights[forest.parents[each]] += weights[each]
    heavy = heapq.nlargest(_TRIES, nodes, weights.__getitem__)
    for attempt in range(_TRIES):
        # The very largest comes last, as it may be all there is.
        large = heavy[(attempt // 4 + (turn == 2)) % len(heavy)]
        node = draw.choice([nodes, nodes[-3:], [large], [large]][turn])
        other = draw.choice([None, heavy[0]] if turn == 3 else heavy if turn == 1 else nodes)
        if method in ADDS:
            node, other = max(nodes) + 1, node
        if method == "rekey":
            edit = Call(method, node, key=draw.choice([0, len(nodes), draw.choice(nodes)]))
        elif method in ("dissolve", "remove"):
            edit = Call(method, node)
        else:
            edit = Call(method, node, other, method in BESIDE and draw.random() < 0.5)
        changes = (
            not (forest.is_cycle(edit) or forest.is_idle(edit)) if forest.allows(edit) else None
        )
        # A move that leaves the forest as it was is tried once, and a real one follows it.
        if changes or (changes is not None and attempt == 0):
            yield edit
        if changes:
            return


def _survey(forest: Forest, draw: random.Random, placed: int) -> list[Call]:
    nodes, methods = forest.top_down(), forest.contract.methods
    asked = {*nodes[: _ASKED // 3], *nodes[-2:], *draw.sample(nodes, min(len(nodes), _ASKED // 2))}
    queries = forest.queries(asked) + forest.queries_of_all()
    # Batches and counters end at round numbers.
    numbers = [*boundary_weights(len(nodes)), *(v + d for v in (100, 500, 1000) for d in (-1, 0))]
    placed = min(placed, _WORK // (len(nodes) or 1))
    chosen = dict.fromkeys([*numbers[-placed:], *draw.sample(nodes, min(len(nodes), placed))])
    kinds = [each for each in ("parent", "ancestors", "depth") if each in methods]
    for place, node in enumerate(node for node in chosen if node in forest.parents):
        if kinds:
            queries.append(Call(kinds[place % len(kinds)], node))
        if place % 4 == 0 and forest.parents[node] is not None:
            below: Method = "children" if "children" in methods and place % 8 else "descendants"
            queries.append(Call(below, forest.parents[node]))
    return list(dict.fromkeys(queries))
