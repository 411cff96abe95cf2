"""Make calls on a store, and compare its answers with the model's."""

from __future__ import annotations

import contextlib
import itertools
import reprlib
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from forebear_proofs.checks.stores.contract import QUERIES, Call, Contract
from forebear_proofs.checks.stores.model import Answer, Forest

_LISTED = 12


class Stop(NamedTuple):
    """The call at `place` gave no result. `what` completes a sentence that starts with it."""

    place: int
    what: str
    traceback: str = ""
    hung: bool = False


class Player(Protocol):
    """Holds one store."""

    def play(self, calls: Sequence[Call], *, hurried: bool) -> tuple[list[Any], Stop | None]:
        """Each call's result; those before a stop may be lost. An edit's is None, or the words
        with which it was refused.

        A hurried call gets less time, so its hang is only a suspicion.
        """

    def close(self) -> None:
        """Drop the store. The next call goes to a new one."""


@dataclass(frozen=True)
class Target:
    """What the claims need to know of a store. It pickles."""

    # For a refutation's script: the expression that makes one, or the command that serves one.
    made_by: str
    player: Callable[[], Player]
    contract: Contract
    is_command: bool = False
    # Writes that script instead, for a store that is neither.
    script: Callable[[Miss], str] | None = None


class ReopeningPlayer:
    """For a store that needs more than itself, such as a database: each new store gets its own."""

    def __init__(self, opened: Callable[[], contextlib.AbstractContextManager[Player]]) -> None:
        self._opened, self._stack = opened, contextlib.ExitStack()
        self._player: Player | None = None

    def play(self, calls: Sequence[Call], *, hurried: bool) -> tuple[list[Any], Stop | None]:
        self._player = self._player or self._stack.enter_context(self._opened())
        return self._player.play(calls, hurried=hurried)

    def close(self) -> None:
        self._player = None
        self._stack.close()


class InProcess:
    """For a trusted store: nothing here survives a crash or ends a hang."""

    def __init__(self, build: Callable[[], object]) -> None:
        self._build = build
        self._store: object = None

    def play(self, calls: Sequence[Call], *, hurried: bool) -> tuple[list[Any], Stop | None]:
        if self._store is None:
            self._store = self._build()
        results: list[Any] = []
        for call in calls:
            try:
                result = getattr(self._store, call.method)(*call.arguments)
                results.append(result if call.method in QUERIES else None)
            except Exception as error:
                what = f"{type(error).__name__}: {error}"
                if call.method in QUERIES or not isinstance(
                    error, getattr(self._store, "refusals", ())
                ):
                    where = traceback.format_exc().rstrip()
                    return results, Stop(len(results), f"raised {what}", where)
                results.append(what)
        return results, None

    def close(self) -> None:
        self._store = None


class Miss(NamedTuple):
    """The last of `calls` went wrong."""

    calls: list[Call]
    what: str
    # For a wrong answer: what it was, and a node that is missing from it, extra or out of place.
    answer: Answer = None
    witness: int | None = None
    stop: Stop | None = None

    @property
    def hung(self) -> bool:
        return self.stop is not None and self.stop.hung


def first_miss(
    contract: Contract, player: Player, calls: Sequence[Call], *, hurried: bool = False
) -> Miss | None:
    """`calls` start with a reset."""
    forest = Forest(contract)
    for start, end in itertools.pairwise([0, *_pauses(contract, calls)]):
        results, stop = player.play(calls[start:end], hurried=hurried)
        for place, result in enumerate(results, start):
            if miss := judged(forest, calls[place], result):
                return miss._replace(calls=list(calls[: place + 1]))
            forest.apply(calls[place])
        if stop is not None:
            *before, last = played = list(calls[: start + stop.place + 1])
            should = "; it should have been refused" * Forest(contract, before).is_cycle(last)
            return Miss(played, stop.what + should, stop=stop)
    return None


def _pauses(contract: Contract, calls: Sequence[Call]) -> list[int]:
    """A store that has taken a cycle is asked nothing more, as it might never answer."""
    forest, ends = Forest(contract), []
    for end, call in enumerate(calls[:-1] if contract.refuses else (), 1):
        if forest.is_cycle(call):
            ends.append(end)
        forest.apply(call)
    return [*ends, len(calls)]


def judged(forest: Forest, call: Call, result: Any) -> Miss | None:
    if call.method in QUERIES:
        return None if is_right(forest, call, result) else _difference(forest, call, result)
    if forest.is_cycle(call):
        return None if result else Miss([], "makes a cycle, but was not refused")
    if result and not (forest.contract.refuses and forest.is_idle(call)):
        return Miss([], f"is legal, but was refused ({result})")
    return None


def has_order(contract: Contract, query: Call) -> bool:
    if query.method == "children":
        return contract.ordered or contract.keyed
    return query.method == "ancestors"


def is_right(forest: Forest, query: Call, answer: Any) -> bool:
    true = forest.answer(query)
    if query.method == "check" or answer == true:
        return True
    if not isinstance(true, list) or sorted(answer) != sorted(true):
        return False
    if query.method == "children" and forest.contract.keyed:
        return list(map(forest.key, answer)) == list(map(forest.key, true))
    return not has_order(forest.contract, query)


def _difference(forest: Forest, query: Call, answer: Any) -> Miss:
    true = forest.answer(query)
    if not isinstance(true, list):
        return Miss([], f"is {answer}, but should be {true}", answer)
    answer = answer if has_order(forest.contract, query) else sorted(answer)
    brief = reprlib.Repr()
    brief.maxlist = _LISTED
    what = f"is {brief.repr(answer)}, but should be {brief.repr(true)}"
    extra, missing = Counter(answer) - Counter(true), Counter(true) - Counter(answer)
    if missing or extra:
        witness = min(missing or extra)
        how = "missing" if missing else "repeated" if witness in true else "extra"
    else:
        by_key = query.method == "children" and forest.contract.keyed
        rank = forest.key if by_key else int
        witness = next(a for a, b in zip(answer, true, strict=True) if rank(a) != rank(b))
        how = "out of place"
        what += f", whose keys are {brief.repr(list(map(forest.key, true)))}" * by_key
    if max(len(answer), len(true)) > _LISTED:
        what += f": node {witness} is {how}"
    return Miss([], what, answer, witness)
