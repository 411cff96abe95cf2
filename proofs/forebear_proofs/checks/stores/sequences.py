"""Long sequences of edits: drawn from a seed, kept to one spot, or made on a large tree."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from forebear_fuzz.shapes import Fixed, boundary_weights, just_past
from forebear_proofs.checks.stores.contract import ADDS, BESIDE, Call, Contract, Method
from forebear_proofs.checks.stores.model import CallSequence, Forest, additions, renumbered

_WEIGHTS: dict[Method, float] = {"move": 2, "move_beside": 2, "rekey": 2, "load": 0.2}
# Of a store with several kinds of query: how many are asked after most steps, besides those
# about the edited node; and how often all are.
_ASKED, _ALL_EVERY = 8, 7
_TRIES = 8
# Where a number gains a digit or a byte, or a float loses it.
_BOUNDARIES = [*(10**k for k in range(1, 10)), 36**2, 36**4, 2**7, 2**8, 2**15, 2**16, 2**24, 2**31]
# The edits that wear out one gap, and how often the nodes are asked.
_REPEATS, _ASK_EVERY = 300, 25
_START = additions([-1, 0, 0, 1, 2])
# Of the large trees.
_SHAPES = (
    Fixed("star", 0),
    Fixed("random tree", 0, "shuffled"),
    Fixed("path", 0),
    Fixed("forest of short paths", 0),
    Fixed("binary tree", 0, "children first"),
)
# The sizes below the largest, and how many of the shapes are tried up to each.
_STEPS, _BEYOND = {just_past(8): 5, just_past(11): 4}, 2
_ROUNDS, _HEAVY = 4, 20
# The nodes that are asked everything, and those that are asked one thing that shows their place.
# A store may read every node to answer, so a larger tree has fewer.
_SURVEYED, _LOCATED, _WORK = 12, 1200, 3_000_000


class Sample(NamedTuple):
    sequences: int
    steps: int
    nodes: int


def sampled(contract: Contract, sample: Sample, seed: str) -> Iterator[list[Call]]:
    """Their ids and keys are at most `sample.nodes` + 1."""
    most = min(sample.nodes, contract.limits.nodes or sample.nodes)
    contract, draw = contract._replace(limits=contract.limits._replace(nodes=most)), Random(seed)
    return (_sequence(contract, most, sample.steps, draw) for _ in range(sample.sequences))


def with_large_ids(contract: Contract, seed: str) -> Iterator[list[Call]]:
    draw, near = Random(seed), {each + step for each in _BOUNDARIES for step in (-1, 0, 1)}
    ids = sorted(each for each in {*range(12), *near, contract.max_id} if each <= contract.max_id)
    root, *rest = draw.sample(ids, len(ids))
    star = CallSequence(contract, [Call("add", root)])
    for edits in (
        [Call("add", node, root) for node in rest],
        [Call("rekey", node, key=key) for node, key in zip(sorted(rest), rest, strict=True)],
        [Call("remove", node) for node in rest[::2]],
    ):
        star.extend(edits)
        star.ask()
    yield star.calls
    # `load` is left out, as it numbers the nodes itself.
    contract = contract._replace(methods=tuple(each for each in contract.methods if each != "load"))
    most = min(10, contract.limits.nodes or 10)
    for calls in sampled(contract, Sample(10 * (len(ids) >= most + 2), 10, most), seed):
        # In the same order, so that every call stays legal.
        large = dict(enumerate(sorted(draw.sample(ids, most + 2))))
        keyed = [call._replace(key=large[call.key] * (call.method == "rekey")) for call in calls]
        yield renumbered(keyed, large)


def _sequence(contract: Contract, most: int, steps: int, draw: Random) -> list[Call]:
    sequence, edits = CallSequence(contract), contract.edits
    forest, adds = sequence.forest, [method for method in edits if method in ADDS]
    # Each sequence favours some edits, as a fault may need several of one kind in a row.
    weights = [_WEIGHTS.get(each, 1) * draw.choice([1, 1, 4]) for each in edits]

    def edit(method: Method, pool: int | None = None) -> None:
        any(sequence.extend([_draw_edit(forest, method, pool, draw)]) for _ in range(_TRIES))

    # From empty, removals would keep the forest far below its greatest size.
    if "load" in edits and draw.random() < 0.4:
        edit("load")
    else:
        pool = draw.randrange(3)
        for _ in range(draw.randrange(most)):
            edit(draw.choice(adds), pool)
    for left in reversed(range(steps)):
        if draw.random() < (0.6 if len(forest.parents) < most // 2 else 0.15):
            methods = draw.choices(adds, k=draw.randint(1, most // 4 + 1))
        else:
            methods = draw.choices(edits, weights, k=draw.choice([1, 1, 2, 3, 4]))
        # Of several edits in a row only the last is asked about: a query may tidy a store.
        for method in methods:
            edit(method)
        queries, last = forest.queries(), sequence.calls[-1]
        if left % _ALL_EVERY and not contract.is_basic:
            near = [query for query in queries if query.node in (last.node, last.other)]
            queries = near + draw.sample(queries, min(_ASKED, len(queries)))
        draw.shuffle(queries)
        sequence.calls += queries
    return sequence.calls


def _draw_edit(forest: Forest, method: Method, pool: int | None, draw: Random) -> Call:
    parents, most = forest.parents, forest.contract.limits.nodes or 1
    # Any node; one of the oldest, which grow wide; or one of the newest, which grow deep.
    nodes = list(parents) or [0]
    pools = nodes, nodes[:2], nodes[-2:], nodes, nodes
    if method == "load":
        numbers = draw.sample(range(size := draw.randint(1, most)), size)
        loaded, reach = [-1] * size, draw.choice([2, size])
        for place in range(1, size):
            if forest.contract.single_root or draw.random() < 7 / 8:
                loaded[numbers[place]] = numbers[draw.randrange(max(0, place - reach), place)]
        return Call("load", parents=tuple(loaded))
    free = [each for each in range(most + 1) if each not in parents]
    node = draw.choice(free if method in ADDS else draw.choice(pools))
    if method == "rekey":
        return Call(method, node, key=draw.randrange(most + 2))
    if method in ("remove", "dissolve"):
        return Call(method, node)
    other = None
    if parents and draw.random() < 7 / 8:
        other = draw.choice(draw.choice(pools) if pool is None else pools[pool])
    if node in parents and draw.random() < 1 / 3:
        # In a large forest, chance would seldom pick a grandparent or a sibling.
        other = draw.choice([*forest.ancestors(node)][:3] + forest.children[parents[node]])
    return Call(method, node, other, method in BESIDE and draw.random() < 0.5)


def fixed(contract: Contract, nodes: int, basic: bool) -> Iterator[list[Call]]:
    """Edits of one spot, over and over: that is where gaps and precision run out."""
    for edits in _basic(nodes) if basic else _others(contract, nodes):
        tops = {edit for edit in edits if edit.method in ("add", "move") and edit.other is None}
        if contract.single_root and not tops.isdisjoint(edits[1:]):
            # They would make a second root, so a further node holds them all.
            root = max(nodes, 7)
            edits = [edit._replace(other=root) if edit in tops else edit for edit in edits]
            edits.insert(0, Call("add", root))
        edits = CallSequence(contract, edits).calls[1:]
        sequence, every = CallSequence(contract), max(_ASK_EVERY, len(edits) // 8)
        for count, edit in enumerate(edits, 1):
            sequence.extend([edit])
            if count % every == 0 and count < len(edits):
                sequence.calls += _telling_queries(sequence.forest, edit)
        yield sequence.ask()


def _telling_queries(forest: Forest, edit: Call) -> list[Call]:
    """Of many nodes, only those that can show an order gone wrong are asked everything."""
    inner = [node for node, below in forest.children.items() if len(below) > 1]
    few = forest.parents if len(forest.parents) <= len(_START) + 2 else [edit.node, *inner[:2]]
    return [q for q in forest.queries() if q.method == "descendants" or q.node in (None, *few)]


def deep_path(contract: Contract, depth: int) -> Iterator[list[Call]]:
    sequence, parents = CallSequence(contract), tuple(range(-1, depth))
    # The first is a cycle.
    edits = [Call("move", 1, depth), Call("move", 2, 0), Call("dissolve", 2), Call("remove", 3)]
    for step in additions(parents), *([edit] for edit in [*edits, Call("load", parents=parents)]):
        if sequence.extend(step):
            sequence.ask([0, 1, 3, depth // 2, depth])
    yield sequence.calls


def _repeated(*cycle: Call) -> list[Call]:
    return [*_START, *itertools.islice(itertools.cycle(cycle), _REPEATS)]


def _subtrees(nodes: int) -> Iterator[list[Call]]:
    """Node 1 holds all but the root: as a path, a binary tree and a star."""
    for arity in 1, 2, nodes:
        yield additions([-1, 0, *(1 + node // arity for node in range(nodes - 2))])


def _basic(nodes: int) -> Iterator[list[Call]]:
    rising = list(range(nodes))
    inward = [node for pair in zip(rising, rising[::-1], strict=True) for node in pair][:nodes]
    for order in rising, rising[::-1], inward:
        yield [Call("add", node) for node in order]
        yield [Call("add", order[0]), *(Call("add", node, order[0]) for node in order[1:])]
    yield [Call("add", node, node - 1 if node else None) for node in rising]
    yield [call for v in rising for call in (Call("add", v), Call("move", max(0, v - 1), v))]
    yield [*(Call("add", node) for node in rising), *(Call("move", node, 0) for node in rising[1:])]
    for below in _subtrees(nodes):
        yield [*below, Call("remove", 1)]
        yield [*below, Call("move", 1, None)]
        yield [*below, Call("move", 2, None), Call("move", 0, nodes // 2)]
    yield _repeated(Call("move", 3, 2), Call("move", 3, 1))
    yield _repeated(Call("move", 1, 0), Call("move", 2, 0))
    yield _repeated(Call("move", 1, None), Call("move", 1, 4))
    yield _repeated(Call("move", 4, 3), Call("remove", 4), Call("add", 4, 2))
    yield _repeated(Call("add", 5, 1), Call("remove", 3), Call("add", 3, 1), Call("remove", 5))


def _others(contract: Contract, nodes: int) -> Iterator[list[Call]]:
    """For the edits beyond add, move and remove."""
    methods, later = contract.methods, range(3, nodes)
    for after in (False, True) if "add_beside" in methods else ():
        for beside in [1] * nodes, [2] * nodes, range(-1, nodes):
            yield _START[:3] + [Call("add_beside", v, beside[v], after) for v in later]
    if "add_beside" in methods:
        yield _START[:3] + [Call("add_beside", v, v - 1, v % 2 == 0) for v in later]
        for sibling, after in (1, True), (2, False):
            one, other = (Call("add_beside", node, sibling, after) for node in (5, 6))
            yield _repeated(one, Call("remove", 6), other, Call("remove", 5))
    for after in (False, True) if "move_beside" in methods else ():
        yield _repeated(Call("move_beside", 1, 2, after), Call("move_beside", 2, 1, after))
        yield _repeated(Call("move_beside", 3, 1, after), Call("move_beside", 4, 1, after))
        yield _repeated(Call("move_beside", 1, 4, after), Call("move_beside", 1, 0, after))
    if "dissolve" in methods:
        for below in _subtrees(nodes):
            yield [*below, Call("move", nodes - 1, 0), *(Call("dissolve", v) for v in (1, 0, 2))]
        yield _repeated(Call("add", 5, 1), Call("move", 3, 5), Call("dissolve", 5))
    if "rekey" in methods:
        star = additions([-1, *[0] * (nodes - 1)])
        for keys in [0] * nodes, range(nodes, 0, -1), [nodes // 2] * nodes:
            yield star + [Call("rekey", node, key=keys[node]) for node in range(1, nodes)]
        yield _START + [Call("rekey", 1 + key % 2, key=key) for key in range(_REPEATS)]
    if contract.refuses:
        path = next(_subtrees(min(nodes, 1 + (contract.limits.depth or nodes))))
        lowest = len(path) - 1
        for method in "move", "move_beside":
            yield path + [Call(method, node, lowest) for node in range(lowest)]


def large_trees(contract: Contract, most: int) -> list[list[list[int]]]:
    """The smallest trees are one group, and each larger one its own."""
    counts = {size: count for size, count in _STEPS.items() if size < most}
    counts[most] = next((count for size, count in _STEPS.items() if most <= size), _BEYOND)
    found: list[list[list[int]]] = []
    for size, count in counts.items():
        every = [shape._replace(size=size).parents().tolist() for shape in _SHAPES[:count]]
        # A tree is bent to fit the limits, and a forest that does not fit is left out.
        every = [contract.limits.fitted(each) if each.count(-1) == 1 else each for each in every]
        every = [x for x in every if Forest(contract).allows(Call("load", parents=tuple(x)))]
        found += [[each] for each in every] if found else [every]
    return found


def on_trees(contract: Contract, trees: list[list[int]]) -> Iterator[list[Call]]:
    """Load each, ask about it, and edit it."""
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
                for edit in _large_edits(forest, draw, method, turn):
                    near = {edit.node, edit.other, forest.parents.get(edit.node or 0)}
                    forest.apply(edit)
                    near.add(forest.parents.get(edit.node or 0))
                    queries = forest.queries(forest.parents.keys() & near)
                    calls += [edit, *(query for query in queries if query.node is not None)]
            calls += _survey(forest, draw, _LOCATED // 8)
        yield calls


def _large_edits(forest: Forest, draw: Random, method: Method, turn: int) -> Iterator[Call]:
    """By turn: one of any node, one of a leaf, and then two of the largest subtrees."""
    nodes = forest.top_down()
    weights: Counter[int | None] = Counter(nodes)
    for each in reversed(nodes):
        weights[forest.parents[each]] += weights[each]
    heavy = heapq.nlargest(_HEAVY, nodes, weights.__getitem__)
    for attempt in range(_HEAVY if nodes else 0):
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
    drawn = draw.sample(nodes, min(len(nodes), _SURVEYED // 2))
    queries = forest.queries({*nodes[: _SURVEYED // 3], *nodes[-2:], *drawn})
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
