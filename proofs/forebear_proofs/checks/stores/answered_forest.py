"""The forest that a refuted store believes in, for the page to draw beside the right one."""

from __future__ import annotations

from typing import Any

from forebear_proofs.checks.stores.contract import Call, Contract, Method
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import Miss, Player, has_order, is_right

_MOST_NODES = 200


def forest_answered(contract: Contract, player: Player, miss: Miss) -> Forest | None:
    """Ask the failing question of every node. None unless one forest gives all the answers."""
    true, last = Forest(contract, miss.calls), miss.calls[-1]
    if last.method in ("depth", "nodes") or len(true.parents) > _MOST_NODES:
        return None
    queries = [query for query in true.queries() if query.method == last.method]
    results, stop = player.play([*miss.calls, *queries], hurried=False)
    if stop is not None:
        return None
    answers = {q.node: each for q, each in zip(queries, results[len(miss.calls) :], strict=True)}
    answers[last.node] = miss.answer
    parents = _parents(last.method, answers)
    ordered = last.method == "children" and has_order(contract, last)
    forest = Forest(Contract(ordered=ordered))
    reached: list[int | None] = [None]
    for above in reached:
        for node in (node for node, parent in parents.items() if parent == above):
            forest.apply(Call("add", node, above))
            reached.append(node)
    if len(forest.parents) < len(parents) or not {*answers} <= {*reached}:
        return None
    agree = all(is_right(forest, query, answers[query.node]) for query in queries)
    return forest if agree else None


def _parents(method: Method, answers: dict[Any, Any]) -> dict[int, int | None]:
    if method == "parent":
        return answers
    if method == "ancestors":
        return {node: above[-1] if above else None for node, above in answers.items()}
    parents: dict[int, int | None] = dict.fromkeys(answers) if method == "descendants" else {}
    # Of the nodes that hold another, its parent holds the fewest.
    for holder in sorted(answers, key=lambda node: -len(answers[node])):
        parents |= dict.fromkeys(answers[holder], holder)
    return parents
