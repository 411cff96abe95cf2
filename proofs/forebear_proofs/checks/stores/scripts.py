"""A refutation as a script that shows the fault when it is pasted."""

from __future__ import annotations

import json
from collections.abc import Iterator

from forebear_proofs.checks.stores.contract import QUERIES, Call
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import Miss, Target, has_order


def script(target: Target, miss: Miss) -> str:
    if target.script is not None:
        return target.script(miss)
    return "\n".join((_for_a_shell if target.is_command else _in_python)(target, miss))


def _in_python(target: Target, miss: Miss) -> Iterator[str]:
    yield f"store = {target.made_by}"
    forest = Forest(target.contract)
    for count, call in enumerate(miss.calls, 1):
        is_last, is_cycle = count == len(miss.calls), forest.is_cycle(call)
        if is_last and call.method in QUERIES:
            yield from _assertion(forest, call, miss)
        elif is_cycle or (target.contract.refuses and forest.is_idle(call)):
            yield from ["try:", f"    store.{call}", "except store.refusals:", "    pass"]
            if is_last and is_cycle:
                yield from ["else:", '    raise AssertionError("not refused")']
        elif call.method in QUERIES and isinstance(forest.answer(call), list):
            yield f"list(store.{call})"  # An answer may be lazy, and then asking is not enough.
        else:
            yield f"store.{call}"
        forest.apply(call)


def _assertion(forest: Forest, query: Call, miss: Miss) -> Iterator[str]:
    true = forest.answer(query)
    if query.method == "check":
        yield f"store.{query}"
    elif not isinstance(true, list):
        yield f"assert store.{query} {'is' if true is None else '=='} {true}"
    elif not _has_ties(forest, query, true) and has_order(forest.contract, query):
        yield f"assert list(store.{query}) == {true}"
    elif isinstance(miss.answer, list) and sorted(miss.answer) == sorted(true):
        yield f"keys = { ({node: forest.key(node) for node in true}) }"
        yield f"assert [keys[v] for v in store.{query}] == {list(map(forest.key, true))}"
    else:
        yield f"assert sorted(store.{query}) == {sorted(true)}"


def _has_ties(forest: Forest, query: Call, nodes: list[int]) -> bool:
    return query.method == "children" and len(set(map(forest.key, nodes))) < len(nodes)


def _for_a_shell(target: Target, miss: Miss) -> Iterator[str]:
    lines = "\n".join(json.dumps([call.method, *call.arguments]) for call in miss.calls)
    yield f"echo '{lines}' | {target.made_by}"
    forest, last = Forest(target.contract, miss.calls[:-1]), miss.calls[-1]
    true = forest.answer(last) if last.method in QUERIES else None
    wanted = "a refusal" if forest.is_cycle(last) else json.dumps({"result": true})
    if isinstance(true, list) and not has_order(target.contract, last):
        wanted += ", in any order"
    elif isinstance(true, list) and _has_ties(forest, last, true):
        wanted += ", but that equal keys may swap"
    yield f"# The last line of the output should be {wanted}"
