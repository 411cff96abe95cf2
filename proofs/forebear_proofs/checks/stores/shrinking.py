"""Cut a failing list of calls down, until no call and no node can go."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping

from forebear_proofs.checks.stores.contract import (
    ADDS,
    BESIDE,
    EDITS,
    QUERIES,
    RESET,
    Call,
    Contract,
)
from forebear_proofs.checks.stores.model import Forest, allowed
from forebear_proofs.checks.stores.replay import Miss

# What a hang costs, in calls; and the most that any other try does.
_HANG, _DEAREST = 1000, 3000
# After this many calls and loaded nodes, not every query is tried.
_SHORT = 200


def _size(calls: list[Call]) -> int:
    return len(calls) + sum(len(call.parents) for call in calls)


def _cost(calls: list[Call]) -> tuple[int, ...]:
    """Fewer edits first, where a load is dearer than its nodes' additions; then fewer queries,
    plainer edits, and smaller numbers."""
    edits = [call for call in calls if call.method in EDITS]
    changes = sum((call.method != "add") + (call.method in BESIDE) for call in edits)
    numbers = sum({call.node or 0 for call in edits}) + sum(call.key for call in edits)
    return _size(edits), len(calls), changes, numbers


def _named(calls: list[Call]) -> list[int]:
    loaded = range(max(len(call.parents) for call in calls))
    return sorted({*loaded, *(call.node or 0 for call in calls if call.method in ADDS)})


def _renamed(calls: list[Call], names: Mapping[int, int]) -> list[Call]:
    def name(node: int | None) -> int | None:
        return None if node is None else names.get(node, node)

    return [call._replace(node=name(call.node), other=name(call.other)) for call in calls]


def _ranks(numbers: Iterable[int]) -> dict[int, int]:
    """In the same order, since a store may sort by number."""
    return {number: rank for rank, number in enumerate(sorted(set(numbers)))}


def _without(contract: Contract, calls: list[Call], gone: set[int]) -> list[Call]:
    """What would hang from one of these nodes hangs from the nearest that stays."""
    forest, kept = Forest(contract), []
    names = _ranks(set(_named(calls)) - gone) if any(call.parents for call in calls) else {}

    def above(node: int) -> int | None:
        return next((each for each in forest.ancestors(node) if each not in gone), None)

    for call in calls:
        refused = forest.is_cycle(call)
        forest.apply(call)
        if call.method == "load":
            nearest: dict[int | None, int] = {None: -1}
            for node in forest.top_down():
                nearest[node] = nearest[forest.parents[node]] if node in gone else names[node]
            staying = (node for node in range(len(call.parents)) if node not in gone)
            call = call._replace(parents=tuple(nearest[forest.parents[node]] for node in staying))
        elif call.node is not None and call.other in gone and not refused:
            call = Call("add" if call.method in ADDS else "move", call.node, above(call.node))
        elif call.method == "children" and call.node is not None and call.node in gone:
            call = Call("children", above(call.node))
        if call.node not in gone and call.other not in gone:
            kept.append(call)
    return _renamed(kept, names)


def _off_paths(contract: Contract, miss: Miss) -> set[int]:
    """All but the nodes that the failing call or a change names, and those above them."""
    forest, wanted = Forest(contract), {miss.witness}
    for call in miss.calls:
        if call is miss.calls[-1] or call.method in {*EDITS} - {*ADDS}:
            for node in call.node, call.other:
                if node is not None and node in forest.parents:
                    wanted |= {node, *forest.ancestors(node)}
        forest.apply(call)
    if miss.witness is not None and miss.witness in forest.parents:
        wanted |= {*forest.ancestors(miss.witness)}
    return set(_named(miss.calls)) - wanted - {miss.calls[-1].node}


def _loads_many(calls: list[Call]) -> bool:
    return _size(calls) > len(calls) + _SHORT


def _halves(count: int) -> Iterator[int]:
    while count := count // 2:
        yield count


def _candidates(contract: Contract, miss: Miss) -> Iterator[list[Call]]:
    """The boldest first. Each keeps the first reset."""
    calls, named = miss.calls, _named(miss.calls)
    edits = [place for place, call in enumerate(calls) if call.method in EDITS]

    def rebuilt(place: int) -> list[Call]:
        """The same forest, built outright, and then the calls from this place."""
        return [RESET, *Forest(contract, calls[:place]).additions(), *calls[place:]]

    yield [call for call in calls[:-1] if call.method not in QUERIES] + calls[-1:]
    yield _without(contract, calls, _off_paths(contract, miss))
    if not _loads_many(calls):
        yield from map(rebuilt, [len(calls) - 1, *edits[:-5:-1]])
    for run in _halves(len(calls)):
        for start in range(1, len(calls) - run, run) if run > 1 else ():
            yield calls[:start] + calls[start + run :]
    for run in _halves(len(named)) if _size(calls) > len(calls) else [1]:
        for start in range(0, len(named), run):
            yield _without(contract, calls, {*named[start : start + run]})
    for place in range(1, len(calls)):
        yield calls[:place] + calls[place + 1 :]
    yield from (rebuilt(place + 1) for place in edits)
    for place in edits:
        for plainer in _plainer(Forest(contract, calls[:place]), calls[place]):
            yield [*calls[:place], plainer, *calls[place + 1 :]]
    for added, moved in itertools.combinations(edits, 2):
        first, second = calls[added], calls[moved]
        if (first.method, second.method, first.node) == ("add", "move", second.node):
            direct = second._replace(method="add")
            yield [*calls[:added], *calls[added + 1 : moved], direct, *calls[moved + 1 :]]
    ranks = _ranks([*named, *(call.key for call in calls if call.method == "rekey")])
    yield [call._replace(key=ranks.get(call.key, 0)) for call in _renamed(calls, ranks)]
    yield _renamed(calls, _ranks(named))
    free = min({*range(len(named) + 1)} - {*named})
    yield from (_renamed(calls, {node: free}) for node in named)


def _plainer(forest: Forest, edit: Call) -> Iterator[Call]:
    if edit.method in BESIDE and edit.other is not None:
        yield Call("add" if edit.method in ADDS else "move", edit.node, forest.parents[edit.other])
    if edit.key:
        yield from (edit._replace(key=key) for key in (0, edit.key // 2, edit.key - 1))


def shrunk(
    contract: Contract, miss: Miss, attempt: Callable[[list[Call]], Miss | None], budget: int
) -> Miss:
    """`budget` counts calls, not seconds, so that the result does not depend on the machine."""
    if _loads_many(miss.calls):
        miss = _bisected(contract, miss, attempt)
    tried: set[tuple[Call, ...]] = set()
    while True:
        cost = _cost(miss.calls)
        for candidate in _candidates(contract, miss):
            calls = allowed(contract, candidate)
            if _cost(calls) >= cost or tuple(calls) in tried:
                continue
            tried.add(tuple(calls))
            if (budget := budget - min(_size(calls), _DEAREST)) < 0:
                return miss
            if found := attempt(calls + _questions(contract, calls, miss)):
                if found.hung:
                    budget -= _HANG
                found = _tidied(found, len(calls), attempt)
                if _cost(found.calls) < cost:
                    miss = found
                    break
        else:
            return miss


def _bisected(contract: Contract, miss: Miss, attempt: Callable[[list[Call]], Miss | None]) -> Miss:
    """With as few of a large load's other nodes as it takes, the lowest numbers first."""
    spare, calls = sorted(_off_paths(contract, miss)), miss.calls
    passes, fails = -1, len(spare)
    while passes + 1 < fails:
        count = (passes + fails) // 2 if passes >= 0 else 0
        fewer = allowed(contract, _without(contract, calls, {*spare[count:]}))
        if found := attempt(fewer + _questions(contract, fewer, miss)):
            miss, fails = _tidied(found, len(fewer), attempt), count
        else:
            passes = count
    return miss


def _questions(contract: Contract, calls: list[Call], miss: Miss) -> list[Call]:
    """With a node or an edit gone, the fault may show in another answer."""
    forest = Forest(contract, calls)
    nodes = sorted(forest.parents)
    asked = (
        nodes if _size(calls) <= _SHORT else {*nodes[:2], *nodes[-2:], *forest.children[None][:1]}
    )
    queries = forest.queries(asked) + forest.queries_of_all()
    # The same kind first, as another may tidy the store.
    return sorted(queries, key=lambda query: query.method != miss.calls[-1].method)


def _tidied(found: Miss, wanted: int, attempt: Callable[[list[Call]], Miss | None]) -> Miss:
    """Without the queries that were added to the first `wanted` calls and answered right."""
    # A program's stray reply is noticed only after the last call.
    if len(found.calls) > wanted and found.stop and (sooner := attempt(found.calls[:wanted])):
        return sooner
    if len(found.calls) <= wanted + 1:
        return found
    return attempt([*found.calls[:wanted], found.calls[-1]]) or found
