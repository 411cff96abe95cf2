"""Cut a failing list of calls down, until no call and no node can go."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, takewhile

from forebear_proofs.checks.stores.contract import ADDS, BESIDE, EDITS, RESET, Call, Contract
from forebear_proofs.checks.stores.model import CallSequence, Forest, renumbered
from forebear_proofs.checks.stores.replay import Failure

# What a hang costs, in calls; and the most that any other try does.
_HANG_COST, _MOST_COST = 1000, 3000
# Beyond this many calls and loaded nodes, only a few nodes are asked.
_SHORT = 200


def shrink(
    contract: Contract, failure: Failure, run: Callable[[list[Call]], Failure | None], budget: int
) -> Failure:
    """`budget` counts calls, not seconds, so that the result does not depend on the machine."""
    tried: set[tuple[Call, ...]] = set()

    def improves(candidate: list[Call]) -> bool:
        nonlocal failure, budget
        sequence = CallSequence(contract, candidate[1:])
        calls, nodes = sequence.calls, sorted(sequence.forest.parents)
        if _complexity(calls) >= _complexity(failure.calls) or tuple(calls) in tried:
            return False
        tried.add(tuple(calls))
        budget -= min(_size(calls), _MOST_COST)
        # With a node or an edit gone, the fault may show in another answer. The same kind of query
        # comes first, as another may tidy the store.
        few = [*nodes[:2], *nodes[-2:], *sequence.forest.children[None][:1]]
        queries = sequence.forest.queries(nodes if _size(calls) <= _SHORT else few)
        found = run(calls + sorted(queries, key=lambda q: q.method != failure.calls[-1].method))
        if found and found.error:
            budget -= _HANG_COST * found.error.hung
            # A program's stray reply is noticed only after the last call.
            found = (len(found.calls) > len(calls) and run(calls)) or found
        if found and len(found.calls) > len(calls) + 1:
            found = run([*calls, found.calls[-1]]) or found
        if found and _complexity(found.calls) < _complexity(failure.calls):
            failure = found
        return failure is found

    if any(len(call.parents) > _SHORT for call in failure.calls):
        # Bisect for as few of the load's other nodes as it takes. This is outside the budget.
        calls, spare, whole_budget = failure.calls, sorted(_uninvolved(contract, failure)), budget

        def fails_with(count: int) -> bool:
            return improves(without_nodes(contract, calls, {*spare[count:]}))

        if not fails_with(0):
            bisect_left(range(len(spare)), True, key=fails_with)
        budget = whole_budget
    while any(map(improves, takewhile(lambda _: budget >= 0, _candidates(contract, failure)))):
        pass
    return failure


def _size(calls: list[Call]) -> int:
    return len(calls) + sum(len(call.parents) for call in calls)


def _complexity(calls: list[Call]) -> tuple[int, ...]:
    """Fewer edits first, where a load is dearer than its nodes' additions; then fewer queries,
    plainer edits, and smaller numbers."""
    edits = [call for call in calls if call.method in EDITS]
    changes = sum((call.method != "add") + (call.method in BESIDE) for call in edits)
    numbers = sum({call.node or 0 for call in edits}) + sum(call.key for call in edits)
    return _size(edits), len(calls), changes, numbers


def _candidates(contract: Contract, failure: Failure) -> Iterator[list[Call]]:
    """The boldest first. Each keeps the first reset."""
    calls, nodes = failure.calls, _nodes(failure.calls)
    edits = [place for place, call in enumerate(calls) if call.method in EDITS]

    def rebuilt(place: int) -> list[Call]:
        """The same forest, built outright, and then the calls from this place."""
        return [RESET, *Forest(contract, calls[:place]).additions(), *calls[place:]]

    yield [call for call in calls[:-1] if call.method in ("reset", *EDITS)] + calls[-1:]
    yield without_nodes(contract, calls, _uninvolved(contract, failure))
    if _size(calls) <= len(calls) + _SHORT:
        yield from map(rebuilt, [len(calls) - 1, *edits[:-5:-1]])
    yield from (calls[: start + 1] + calls[end + 1 :] for start, end in _runs(len(calls) - 1))
    yield from (without_nodes(contract, calls, {*nodes[a:b]}) for a, b in _runs(len(nodes)))
    for place in edits:
        yield rebuilt(place + 1)
        edit = calls[place]
        plainer = [edit._replace(key=key) for key in (0, edit.key // 2, edit.key - 1) if edit.key]
        if edit.method in BESIDE and edit.other is not None:
            parent = Forest(contract, calls[:place]).parents[edit.other]
            plainer.append(Call("add" if edit.method in ADDS else "move", edit.node, parent))
        yield from ([*calls[:place], each, *calls[place + 1 :]] for each in plainer)
    for added, moved in combinations(edits, 2):
        first, second = calls[added], calls[moved]
        if (first.method, second.method, first.node) == ("add", "move", second.node):
            direct = second._replace(method="add")
            yield [*calls[:added], *calls[added + 1 : moved], direct, *calls[moved + 1 :]]
    ranks = _ranks([*nodes, *(call.key for call in calls if call.method == "rekey")])
    yield [call._replace(key=ranks.get(call.key, 0)) for call in renumbered(calls, ranks)]
    yield renumbered(calls, _ranks(nodes))
    free = min({*range(len(nodes) + 1)} - {*nodes})
    yield from (renumbered(calls, {node: free}) for node in nodes)


def _runs(count: int) -> Iterator[tuple[int, int]]:
    """The halves of a range, then its quarters, and so on."""
    for power in range(1, count.bit_length()):
        length = count >> power
        yield from ((start, start + length) for start in range(0, count, length))


def _nodes(calls: list[Call]) -> list[int]:
    loaded = range(max(len(call.parents) for call in calls))
    return sorted({*loaded, *(call.node or 0 for call in calls if call.method in ADDS)})


def _ranks(numbers: Iterable[int]) -> dict[int, int]:
    """In the same order, since a store may sort by number."""
    return {number: rank for rank, number in enumerate(sorted(set(numbers)))}


def without_nodes(contract: Contract, calls: list[Call], gone: set[int]) -> list[Call]:
    """What would hang from one of these nodes hangs from the nearest that stays."""
    forest, kept = Forest(contract), []
    numbers = _ranks({*_nodes(calls)} - gone) if any(call.parents for call in calls) else {}
    for call in calls:
        is_orphaned = call.other in gone and not forest.is_cycle(call)
        forest.apply(call)
        if call.method == "load":
            nearest: dict[int | None, int] = {None: -1}
            for node in forest.top_down():
                nearest[node] = nearest[forest.parents[node]] if node in gone else numbers[node]
            staying = (node for node in range(len(call.parents)) if node not in gone)
            call = call._replace(parents=tuple(nearest[forest.parents[node]] for node in staying))
        elif call.node is not None and (is_orphaned or call.method == "children"):
            above = next((each for each in forest.ancestors(call.node) if each not in gone), None)
            if is_orphaned:
                call = Call("add" if call.method in ADDS else "move", call.node, above)
            elif call.node in gone:
                call = Call("children", above)
        if call.node not in gone and call.other not in gone:
            kept.append(call)
    return renumbered(kept, numbers)


def _uninvolved(contract: Contract, failure: Failure) -> set[int]:
    """All but the nodes that the failure or a change names, and those above them."""
    forest, involved = Forest(contract), {failure.calls[-1].node}
    for call in failure.calls:
        named = {call.node, call.other} if call.method in {*EDITS} - {*ADDS} else set()
        if call is failure.calls[-1]:
            named = {call.node, call.other, failure.wrong_node}
        for node in forest.parents.keys() & named:
            involved |= {node, *forest.ancestors(node)}
        forest.apply(call)
    return {*_nodes(failure.calls)} - involved
