"""Run sequences of calls, and turn the first that fails into a short counterexample."""

import contextlib
import json
from collections.abc import Callable, Iterable
from functools import partial

from forebear_proofs.checks.stores.contract import EDITS, QUERIES, RESET, Call, Contract
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import (
    CheckedStore,
    Client,
    Failure,
    first_failure,
    has_order,
    judge,
)
from forebear_proofs.checks.stores.shrinking import shrink
from forebear_proofs.claims import Counterexample, Outcome, Status

# For shrinking, in calls. A store that must be made anew for each try gets far fewer.
_BUDGET, _BUDGET_ANEW = 60_000, 150
_LISTED_PARENTS, _DRAWN_NODES = 12, 200


def check(
    store: CheckedStore,
    sequences: Callable[[], Iterable[list[Call]]],
    passing: Status = "tested",
    hint: str = "",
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
            example["answered"] = edges_of(forest)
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
    found = Counterexample(
        reason=f"{subject} {failure.what}{note}",
        edits=[f"store.{call}" for call in calls[1 : len(calls) - asks]],
        script=store.script(store.contract, failure),
        edit=edit,
        before=edges_of(before),
        after=edges_of(after),
    )
    if asks and not failure.error:
        given = failure.result if isinstance(failure.result, list) else [failure.result]
        found["answer"] = [str(last), *map(str, given)]
    if (
        last.method == "descendants"
        and last.node is not None
        and failure.wrong_node in after.parents
    ):
        found["pair"] = [last.node, failure.wrong_node]
        found["expected"] = last.node in after.ancestors(failure.wrong_node)
    return found


def edges_of(forest: Forest) -> list[list[int]]:
    """Siblings come in their order, if they have one."""
    by_key = sorted(forest.parents, key=forest.key)
    nodes = forest.top_down() if forest.contract.in_insertion_order else by_key
    return [[node, -1 if (above := forest.parents[node]) is None else above] for node in nodes]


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
    forest = Forest(Contract(ordered=last.method == "children" and has_order(contract, last)))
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
        elif has_order(contract, call) and not _has_ties(forest, call, true):
            lines.append(f"assert list(store.{call}) == {true}")
        elif not failure.error and sorted(failure.result) == sorted(true):
            keys = {node: forest.key(node) for node in true}
            lines += [
                f"keys = {keys}",
                f"assert [keys[v] for v in store.{call}] == {[*keys.values()]}",
            ]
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
        wanted += ", in any order" * (not has_order(contract, last))
        wanted += ", but that equal keys may swap" * _has_ties(forest, last, true)
    return f"echo '{lines}' | {command}\n# The last line of the output should be {wanted}"


def _has_ties(forest: Forest, query: Call, nodes: list[int]) -> bool:
    return query.method == "children" and len(set(map(forest.key, nodes))) < len(nodes)
