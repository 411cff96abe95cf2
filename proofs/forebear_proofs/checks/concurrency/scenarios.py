"""Which edits race on which forests, and what the model allows them to leave."""

from __future__ import annotations

import itertools
import random
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from forebear.errors import ForebearError
from forebear_proofs.checks.exhaustive.trees import ordered_trees
from forebear_proofs.checks.stores.contract import ADDS, Call, Contract
from forebear_proofs.checks.stores.model import Forest, allowed

_DRAWS = 1000
_CALL = r"\w+\([\w,]*\)"
_REPLAY = re.compile(
    rf"(?P<start>({_CALL})*)\|(?P<edits>({_CALL}){{1,3}})(\|(?P<schedule>[ABCabc]*))?"
)


class Scenario(NamedTuple):
    # The adds that build the forest.
    start: tuple[Call, ...]
    # One for each session.
    edits: tuple[Call, ...]

    def __str__(self) -> str:
        return " | ".join(" ".join(map(str, calls)) for calls in self).strip()


def parse(text: str, contract: Contract) -> tuple[Scenario, str]:
    """The argument of --replay: a scenario and its schedule, which may be empty."""
    if not (parts := _REPLAY.fullmatch(text.replace(" ", ""))):
        form = "add(1, None) add(2, None) | move(1, 2) move(2, 1) | ABAB"
        raise ForebearError(f"--replay is {text!r}, but its form is {form!r}")
    numbers = set(map(int, re.findall(r"\d+", text)))

    def call_in(forest: Forest, written: str) -> Call:
        for call in (
            call for new in numbers for call in forest.edits(new) if call.node is not None
        ):
            if str(call).replace(" ", "") == written:
                return call
        raise ForebearError(f"--replay: the gate may not make these calls on this store: {text}")

    forest, start = Forest(contract), []
    for written in re.findall(_CALL, parts["start"]):
        start.append(call_in(forest, written))
        forest.apply(start[-1])
    edits = tuple(call_in(forest, written) for written in re.findall(_CALL, parts["edits"]))
    if not is_allowed(contract, scenario := Scenario(tuple(start), edits)):
        raise ForebearError(f"--replay: in some order, these edits break the contract: {text}")
    return scenario, parts["schedule"] or ""


def adds_of(parents: Sequence[int]) -> tuple[Call, ...]:
    """Nodes are numbered from 1, as a table's ids are."""
    forest = Forest(Contract(), [Call("load", parents=tuple(parents))])
    order = [node + 1 for node in forest.top_down()]
    return tuple(Call("add", node, parents[node - 1] + 1 or None) for node in order)


def shapes(size: int) -> list[tuple[Call, ...]]:
    """Each ordered forest of this many nodes."""
    return [adds_of([above - 1 for above in tree[1:]]) for tree in ordered_trees(size + 1)]


def edits_of(forest: Forest, session: int = 0) -> list[Call]:
    """Each session adds a node of its own."""
    return [call for call in forest.edits(len(forest.parents) + 1 + session) if call.node]


def singles(contract: Contract, start: tuple[Call, ...]) -> list[Scenario]:
    return [Scenario(start, (edit,)) for edit in edits_of(Forest(contract, start))]


def pairs(contract: Contract, start: tuple[Call, ...]) -> list[Scenario]:
    """The two sessions are alike, so a pair is not run again with its edits swapped."""
    forest = Forest(contract, start)
    firsts, seconds = edits_of(forest), edits_of(forest, 1)
    every = (
        Scenario(start, (first, second))
        for place, first in enumerate(firsts)
        for second in seconds[place if len(firsts) == len(seconds) else 0 :]
    )
    return [scenario for scenario in every if is_allowed(contract, scenario)]


def sampled(contract: Contract, draw: random.Random, nodes: int) -> Iterator[Scenario]:
    """Three edits at a time of one random forest."""
    forest = Forest(contract)
    for node in range(1, nodes + 1):
        adds = [Call("add", node, parent) for parent in [None, *forest.parents]]
        if not (adds := list(filter(forest.allows, adds))):
            break
        forest.apply(draw.choice(adds))
    start = tuple(Call("add", node, parent) for node, parent in forest.parents.items())
    choices = [edits_of(forest, session) for session in range(3)]
    for _ in range(_DRAWS if all(choices) else 0):
        edits = []
        for calls in choices:
            method = draw.choice(sorted({call.method for call in calls}))
            edits.append(draw.choice([call for call in calls if call.method == method]))
        if is_allowed(contract, scenario := Scenario(start, tuple(edits))):
            yield scenario


def _is_gone(forest: Forest, edit: Call) -> bool:
    named = {edit.other} if edit.method in ADDS else {edit.node, edit.other}
    return not named <= {None, *forest.parents}


def can_be_built(contract: Contract, adds: Sequence[Call]) -> bool:
    return allowed(contract, adds)[1:] == list(adds)


def is_allowed(contract: Contract, scenario: Scenario) -> bool:
    """Whether each order of the edits keeps to the contract: to its limits, and to no cycles
    unless the store refuses them. Any edit may fail, so this covers each subset too."""
    start = Forest(contract, scenario.start)
    if not (can_be_built(contract, scenario.start) and all(map(start.allows, scenario.edits))):
        return False
    for order in itertools.permutations(scenario.edits):
        forest = start.copy()
        for edit in order:
            if not _is_gone(forest, edit):
                if not forest.allows(edit):
                    return False
                forest.apply(edit)
    return True


def serial_results(
    contract: Contract, scenario: Scenario, sessions: Sequence[int]
) -> Iterator[tuple[tuple[int, ...], Forest]]:
    """Each order in which these sessions' edits could all return, with the forest that it leaves.

    An edit of a node that is gone does nothing. One that would make a cycle cannot return.
    """
    for order in itertools.permutations(sessions):
        forest = Forest(contract, scenario.start)
        for edit in (scenario.edits[session] for session in order):
            if not _is_gone(forest, edit):
                if forest.is_cycle(edit):
                    break
                forest.apply(edit)
        else:
            yield order, forest
