"""Make calls on a store, and compare its answers with the model's."""

import contextlib
import itertools
import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from forebear_proofs.checks.stores.contract import QUERIES, Call, Contract
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.faults import Fault, fault_of

# In place of a result that went with a process that crashed later.
LOST = ...
# While a hang is being shrunk, a call gets this many times less time.
HURRY = 25
_brief = reprlib.Repr()
_brief.maxlist = 12


class Client(Protocol):
    def __call__(self, calls: Sequence[Call], *, hurried: bool = False) -> list[Any]:
        """Make the calls on one store, and return their results, up to the first `Fault`.

        An edit's result is None, or the words with which it was refused.
        """


class Failure(NamedTuple):
    """The last of `calls` went wrong."""

    calls: list[Call]
    what: str
    result: Any
    # Of a wrong list: a node that is missing from it, extra or out of place.
    wrong_node: int | None = None

    @property
    def error(self) -> Fault | None:
        return self.result if isinstance(self.result, Fault) else None


class CheckedStore(NamedTuple):
    """What the claims need to know of a store. It pickles."""

    contract: Contract
    # Makes a new store.
    open: Callable[[], contextlib.AbstractContextManager[Client]]
    # Writes a script that shows a failure when it is pasted.
    script: Callable[[Contract, Failure], str]


def in_process(build: Callable[[], object]) -> contextlib.AbstractContextManager[Client]:
    """For a trusted store: nothing here survives a crash or ends a hang."""
    store = build()

    def client(calls: Sequence[Call], *, hurried: bool = False) -> list[Any]:
        results = []
        for call in calls:
            try:
                result = getattr(store, call.method)(*call.arguments)
                results.append(result if call.method in QUERIES else None)
            except Exception as error:
                if call.method in QUERIES or not isinstance(error, getattr(store, "refusals", ())):
                    return [*results, fault_of(error)]
                results.append(repr(error))
        return results

    return contextlib.nullcontext(client)


def first_failure(contract: Contract, client: Client, calls: list[Call]) -> Failure | None:
    """`calls` start with a reset."""
    # A store that has taken a cycle is asked nothing more, as it might never answer.
    forest, pauses = Forest(contract), [0]
    for end, call in enumerate(calls[:-1] if contract.refuses else (), 1):
        pauses += [end] * forest.is_cycle(call)
        forest.apply(call)
    for start, end in itertools.pairwise([*pauses, len(calls)]):
        for place, result in enumerate(client(calls[start:end]), start):
            if result is not LOST and (failure := judge(forest, calls[place], result)):
                return failure._replace(calls=calls[: place + 1])
            forest.apply(calls[place])
    return None


def judge(forest: Forest, call: Call, result: Any) -> Failure | None:
    """Whether a call on this forest may have this result."""
    if isinstance(result, Fault):
        should = "; it should have been refused" * forest.is_cycle(call)
        return Failure([call], result.what + should, result)
    if call.method in QUERIES:
        true = forest.answer(call)
        return None if call.method == "check" or result == true else _compare(forest, call, result)
    if forest.is_cycle(call):
        return None if result else Failure([call], "makes a cycle, but was not refused", result)
    if result and not (forest.contract.refuses and forest.is_no_op(call)):
        return Failure([call], f"is legal, but was refused ({result})", result)
    return None


def _compare(forest: Forest, query: Call, answer: Any) -> Failure | None:
    true = forest.answer(query)
    if not isinstance(true, list):
        return Failure([query], f"is {answer}, but should be {true}", answer)
    answer = answer if forest.contract.has_order(query) else sorted(answer)
    rank = forest.key if query.method == "children" else int
    if sorted(answer) != sorted(true):
        extra, missing = Counter(answer) - Counter(true), Counter(true) - Counter(answer)
        node, keys = min(missing or extra), ""
        how = "missing" if missing else "repeated" if node in true else "extra"
    elif misplaced := [a for a, b in zip(answer, true, strict=True) if rank(a) != rank(b)]:
        node, how = misplaced[0], "out of place"
        keys = f", whose keys are {_brief.repr(list(map(rank, true)))}"
        keys *= query.method == "children" and forest.contract.keyed
    else:
        return None
    what = f"is {_brief.repr(answer)}, but should be {_brief.repr(true)}{keys}"
    is_elided = max(len(answer), len(true)) > _brief.maxlist
    return Failure([query], what + f": node {node} is {how}" * is_elided, answer, node)
