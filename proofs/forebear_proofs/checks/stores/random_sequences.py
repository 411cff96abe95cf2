"""Long sequences of edits, drawn at random. A seed fixes them."""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from forebear_proofs.checks.stores.contract import ADDS, BESIDE, Call, Contract, Method
from forebear_proofs.checks.stores.model import CallSequence, Forest
from forebear_proofs.checks.stores.shrinking import renumbered

_WEIGHTS: dict[Method, float] = {"move": 2, "move_beside": 2, "rekey": 2, "load": 0.2}
# Of a store with several kinds of query: how many are asked after most steps, besides those
# about the edited node; and how often all are.
_ASKED, _ALL_EVERY = 8, 7
_TRIES = 8
# Where a number gains a digit or a byte, or a float loses it.
_BOUNDARIES = [*(10**k for k in range(1, 10)), 36**2, 36**4, 2**7, 2**8, 2**15, 2**16, 2**24, 2**31]


class Sample(NamedTuple):
    sequences: int
    steps: int
    nodes: int


def sequences(contract: Contract, sample: Sample, seed: str) -> Iterator[list[Call]]:
    """Their ids and keys are at most `sample.nodes` + 1."""
    most = min(sample.nodes, contract.limits.nodes or sample.nodes)
    contract, draw = contract.with_limits(nodes=most), Random(seed)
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
    for calls in sequences(contract, Sample(10 * (len(ids) >= most + 2), 10, most), seed):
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
