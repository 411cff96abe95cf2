"""Large trees, fixed or the user's own: load one, ask about it, and edit it."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from random import Random

from forebear_fuzz.shapes import Fixed, boundary_weights, just_past
from forebear_proofs.checks.stores.contract import ADDS, BESIDE, Call, Contract, Method
from forebear_proofs.checks.stores.model import CallSequence, Forest, additions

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
_ASKED, _LOCATED, _WORK = 12, 1200, 3_000_000


def groups(contract: Contract, most: int) -> list[list[list[int]]]:
    """The smallest trees are one group, and each larger one its own."""
    counts = {size: count for size, count in _STEPS.items() if size < most}
    counts[most] = next((count for size, count in _STEPS.items() if most <= size), _BEYOND)
    smallest, *larger = (list(_trees(contract, size, count)) for size, count in counts.items())
    return [smallest, *([tree] for trees in larger for tree in trees)]


def _trees(contract: Contract, size: int, count: int) -> Iterator[list[int]]:
    """A tree is bent to fit the limits, and a forest that does not fit is left out."""
    for shape in _SHAPES[:count]:
        parents: list[int] = shape._replace(size=size).parents().tolist()
        if parents.count(-1) == 1:
            yield contract.limits.fitted(parents)
        elif not (contract.single_root or contract.limits.excess(parents)):
            yield parents


def sequences(contract: Contract, trees: list[list[int]]) -> Iterator[list[Call]]:
    for parents in trees:
        # A load replaces what was there.
        load = [Call("add", 1), Call("add", len(parents), 1), Call("load", parents=tuple(parents))]
        built = CallSequence(contract, load if "load" in contract.methods else additions(parents))
        forest, draw = built.forest, Random(0)
        calls = built.calls + _survey(forest, draw, _LOCATED)
        # What takes nodes away comes last, so that each other edit meets the whole tree.
        losing: list[Method] = [each for each in ("dissolve", "remove") if each in contract.methods]
        for methods in [each for each in contract.edits if each not in (*losing, "load")], losing:
            for turn, method in itertools.product(range(_ROUNDS), methods):
                for edit in _edits(forest, draw, method, turn):
                    near = {edit.node, edit.other, forest.parents.get(edit.node or 0)}
                    forest.apply(edit)
                    near.add(forest.parents.get(edit.node or 0))
                    queries = forest.queries(forest.parents.keys() & near)
                    calls += [edit, *(query for query in queries if query.node is not None)]
            calls += _survey(forest, draw, _LOCATED // 8)
        yield calls


def _edits(forest: Forest, draw: Random, method: Method, turn: int) -> Iterator[Call]:
    """By turn: one of any node, one of a leaf, and then two of the largest subtrees."""
    nodes = forest.top_down()
    weights: Counter[int | None] = Counter(nodes)
    for each in reversed(nodes):
        weights[forest.parents[each]] += weights[each]
    heavy = heapq.nlargest(_TRIES, nodes, weights.__getitem__)
    for attempt in range(_TRIES if nodes else 0):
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
        if forest.allows(edit) and not (forest.is_cycle(edit) or forest.is_no_op(edit)):
            yield edit
            return
        # A move that leaves the forest as it was is tried once, and a real one follows it.
        if attempt == 0 and forest.allows(edit):
            yield edit


def _survey(forest: Forest, draw: Random, located: int) -> list[Call]:
    nodes, methods = forest.top_down(), forest.contract.methods
    asked = {*nodes[: _ASKED // 3], *nodes[-2:], *draw.sample(nodes, min(len(nodes), _ASKED // 2))}
    queries = forest.queries(asked)
    # Batches and counters end at round numbers.
    numbers = [*boundary_weights(len(nodes)), *(v + d for v in (100, 500, 1000) for d in (-1, 0))]
    located = min(located, _WORK // (len(nodes) or 1))
    chosen = dict.fromkeys([*numbers[-located:], *draw.sample(nodes, min(len(nodes), located))])
    kinds = [each for each in ("parent", "ancestors", "depth") if each in methods]
    for place, node in enumerate(node for node in chosen if node in forest.parents):
        if kinds:
            queries.append(Call(kinds[place % len(kinds)], node))
        if place % 4 == 0 and forest.parents[node] is not None:
            below: Method = "children" if "children" in methods and place % 8 else "descendants"
            queries.append(Call(below, forest.parents[node]))
    return list(dict.fromkeys(queries))
