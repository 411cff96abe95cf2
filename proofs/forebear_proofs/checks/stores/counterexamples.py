"""Run sequences of calls, and turn the first that fails into a short counterexample."""

import contextlib
import json
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations, takewhile
from typing import TypeAlias

from forebear_proofs.checks.stores.contract import (
    ADDS,
    BESIDE,
    EDITS,
    QUERIES,
    RESET,
    Call,
    Contract,
)
from forebear_proofs.checks.stores.model import CallSequence, Forest, renumbered
from forebear_proofs.checks.stores.replay import CheckedStore, Client, Failure, first_failure, judge
from forebear_proofs.claims import Counterexample, Outcome, Status

Sequences: TypeAlias = Callable[[], Iterable[list[Call]]]

# For shrinking, in calls. A store that must be made anew for each try gets far fewer.
_BUDGET, _BUDGET_ANEW = 60_000, 150
_LISTED_PARENTS, _DRAWN_NODES = 12, 200
# What a hang costs, in calls; and the most that any other try does.
_HANG_COST, _MOST_COST = 1000, 3000
# Beyond this many calls and loaded nodes, only a few nodes are asked.
_SHORT = 200


def check(
    store: CheckedStore, sequences: Sequences, passing: Status = "tested", hint: str = ""
) -> Outcome:
    contract, cases, earlier = store.contract, 0, list[Call]()
    client: Client

    def on_a_new_store(calls: list[Call]) -> Failure | None:
        nonlocal client
        opened.close()
        client = opened.enter_context(store.open())
        return first_failure(contract, client, calls)

    def on_this_store(calls: list[Call]) -> Failure | None:
        found = first_failure(contract, partial(client, hurried=hung), calls)
        # The last try may have left the store too broken to reset.
        return on_a_new_store(calls) if found and found.calls == [RESET] else found

    with contextlib.ExitStack() as opened:
        client = opened.enter_context(store.open())
        for calls in sequences():
            if failure := first_failure(contract, client, calls):
                break
            cases, earlier = cases + 1, calls
        else:
            return Outcome(passing, cases)
        hung, note = bool(failure.error and failure.error.hung), ""
        found = on_a_new_store(shrink(contract, failure, on_this_store, _BUDGET).calls)
        if not found:
            # The sequence before the failing one may have left something.
            found = on_a_new_store(failure.calls) or on_a_new_store(earlier + failure.calls)
            found = found and shrink(contract, found, on_a_new_store, _BUDGET_ANEW)
        if not found:
            note = "; a new store passes these calls, so it depends on chance or history"
        elif RESET in found.calls[1:]:
            note = "; the likely cause is that reset leaves something behind"
        failure = found or failure
        example = _describe(store, failure, note)
        if "answer" in example and not note and (forest := _answered(contract, client, failure)):
            example["answered"] = forest.edges()
    detail = f"{failure.error.traceback if failure.error else ''}\n{hint}".strip()
    return Outcome("refuted", cases, example, detail)


def _describe(store: CheckedStore, failure: Failure, note: str) -> Counterexample:
    calls, last = failure.calls, failure.calls[-1]
    edited = max((place for place, call in enumerate(calls) if call.method in EDITS), default=0)
    before, after = Forest(store.contract, calls[:edited]), Forest(store.contract, calls)
    edit, asks = str(calls[edited]), last.method in QUERIES
    if (loaded := len(calls[edited].parents)) > _LISTED_PARENTS:
        edit = f"load of {loaded:,} nodes"
    refused = "the refused " * before.is_cycle(calls[edited])
    subject = f"after {refused}{edit}, {last}" if asks else last if last == RESET else edit
    found = Counterexample(reason=f"{subject} {failure.what}{note}", edit=edit)
    found["edits"] = [f"store.{call}" for call in calls[1 : len(calls) - asks]]
    found["script"] = store.script(store.contract, failure)
    found["before"], found["after"] = before.edges(), after.edges()
    if asks and not failure.error:
        given = failure.result if isinstance(failure.result, list) else [failure.result]
        found["answer"] = [str(last), *map(str, given)]
    upper, lower = last.node, failure.wrong_node
    if last.method == "descendants" and upper is not None and lower in after.parents:
        found["pair"], found["expected"] = [upper, lower], upper in after.ancestors(lower)
    return found


def _answered(contract: Contract, client: Client, failure: Failure) -> Forest | None:
    """Ask the failing query of every node. The page draws a forest that gives those answers."""
    last = failure.calls[-1]
    queries = [q for q in Forest(contract, failure.calls).queries() if q.method == last.method]
    if last.method in ("depth", "nodes") or len(queries) > _DRAWN_NODES:
        return None
    results = client(failure.calls + queries)
    if not isinstance(results[-1], list | int | None):
        return None
    answers = dict(zip((query.node for query in queries), results[-len(queries) :], strict=True))
    answers[last.node] = failure.result
    parents = dict(answers)
    if last.method == "ancestors":
        parents = {node: above[-1] if above else None for node, above in answers.items()}
    elif last.method != "parent":
        parents = dict.fromkeys(answers if last.method == "descendants" else ())
        # Of the nodes that hold another, its parent holds the fewest.
        for holder in sorted(answers, key=lambda node: -len(answers[node])):
            parents |= dict.fromkeys(answers[holder], holder)
    forest = Forest(Contract(ordered=last.method == "children" and contract.has_order(last)))
    reached: list[int | None] = [None]
    for above in reached:
        for node in (node for node, parent in parents.items() if parent == above):
            forest.apply(Call("add", node, above))
            reached.append(node)
    if not {*parents, *answers} <= {*reached}:
        return None
    return None if any(judge(forest, each, answers[each.node]) for each in queries) else forest


def python_script(made_by: str, contract: Contract, failure: Failure) -> str:
    """`made_by` is the expression that makes a store."""
    forest, lines = Forest(contract), [f"store = {made_by}"]
    for count, call in enumerate(failure.calls, 1):
        is_last, is_cycle = count == len(failure.calls), forest.is_cycle(call)
        true = forest.answer(call) if call.method in QUERIES else None
        if is_cycle or (contract.refuses and forest.is_no_op(call)):
            lines += ["try:", f"    store.{call}", "except store.refusals:", "    pass"]
            lines += ["else:", '    raise AssertionError("not refused")'] * (is_last and is_cycle)
        elif is_last and call.method in ("parent", "depth"):
            lines.append(f"assert store.{call} {'is' if true is None else '=='} {true}")
        elif not isinstance(true, list):
            lines.append(f"store.{call}")
        elif not is_last:
            lines.append(f"list(store.{call})")  # An answer may be lazy.
        elif contract.has_order(call) and not _has_ties(forest, call, true):
            lines.append(f"assert list(store.{call}) == {true}")
        elif not failure.error and sorted(failure.result) == sorted(true):
            keys = {node: forest.key(node) for node in true}
            lines.append(f"keys = {keys}")
            lines.append(f"assert [keys[v] for v in store.{call}] == {[*keys.values()]}")
        else:
            lines.append(f"assert sorted(store.{call}) == {sorted(true)}")
        forest.apply(call)
    return "\n".join(lines)


def shell_script(command: str, contract: Contract, failure: Failure) -> str:
    lines = "\n".join(json.dumps([call.method, *call.arguments]) for call in failure.calls)
    forest, last = Forest(contract, failure.calls[:-1]), failure.calls[-1]
    true = forest.answer(last) if last.method in QUERIES else None
    wanted = "a refusal" if forest.is_cycle(last) else json.dumps({"result": true})
    if isinstance(true, list):
        wanted += ", in any order" * (not contract.has_order(last))
        wanted += ", but that equal keys may swap" * _has_ties(forest, last, true)
    return f"echo '{lines}' | {command}\n# The last line of the output should be {wanted}"


def _has_ties(forest: Forest, query: Call, nodes: list[int]) -> bool:
    return query.method == "children" and len(set(map(forest.key, nodes))) < len(nodes)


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
