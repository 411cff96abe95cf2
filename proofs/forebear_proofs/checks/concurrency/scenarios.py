"""Which edits race on which forests, and what the model allows them to leave."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from typing import NamedTuple, TypeAlias

from forebear.errors import ForebearError
from forebear_proofs.checks.stores.contract import ADDS, Call, Contract, Method
from forebear_proofs.checks.stores.model import CallSequence, Forest, additions, renumbered
from forebear_proofs.checks.stores.small_forests import forests

# The adds that build a forest.
Start: TypeAlias = tuple[Call, ...]

_DRAWS = 1000
_CALL = r"(\w+)\((\d+)(?:,(\d+|None))?(?:,(True|False))?\)"
_REPLAY = rf"(?P<start>({_CALL})*)\|(?P<edits>({_CALL}){{1,3}})(\|(?P<schedule>[ABCabc]*))?"


class Scenario(NamedTuple):
    start: Start
    edits: tuple[Call, ...]  # one for each session

    def __str__(self) -> str:
        return " | ".join(" ".join(map(str, calls)) for calls in self).strip()


def parse(text: str, contract: Contract) -> tuple[Scenario, str]:
    """The argument of --replay: a scenario and its schedule, which may be empty."""
    if not (parts := re.fullmatch(_REPLAY, written := text.replace(" ", ""))):
        form = "add(1, None) add(2, None) | move(1, 2) move(2, 1) | ABAB"
        raise ForebearError(f"--replay is {text!r}, but its form is {form!r}")

    def call(method: Method, node: str, other: str, after: str) -> Call:
        if method == "rekey" and other.isdigit():
            return Call(method, int(node), key=int(other))
        return Call(method, int(node), int(other) if other.isdigit() else None, after == "True")

    groups = (re.findall(_CALL, parts[name]) for name in ("start", "edits"))
    scenario = Scenario(*(tuple(itertools.starmap(call, found)) for found in groups))
    are_edits = {each.method for calls in scenario for each in calls} <= {*contract.edits}
    is_same = written.startswith(str(scenario).replace(" ", ""))
    if not (are_edits and is_same and is_allowed(contract, scenario)):
        raise ForebearError(f"--replay: the gate may not make these calls on this store: {text}")
    return scenario, parts["schedule"] or ""


def adds_of(parents: Sequence[int]) -> Start:
    """Nodes are numbered from 1, as a table's ids are."""
    return tuple(renumbered(additions(parents), {node: node + 1 for node in range(len(parents))}))


def starts(contract: Contract, most: int, *, by_shape: bool) -> list[Start]:
    every = (adds_of(each) for size in range(most + 1) for each in forests(size, by_shape=by_shape))
    return [adds for adds in every if is_allowed(contract, Scenario(adds, ()))]


def _edits_of(forest: Forest, session: int) -> list[Call]:
    """Each session adds a node of its own."""
    return [call for call in forest.edits(len(forest.parents) + 1 + session) if call.node]


def every(contract: Contract, start: Start, sessions: int) -> list[Scenario]:
    """The sessions are alike, so a pair is not run again with its edits swapped."""
    edits = [_edits_of(Forest(contract, start), session) for session in range(sessions)]
    found = (
        Scenario(start, tuple(edit for _, edit in each))
        for each in itertools.product(*map(enumerate, edits))
        if each[0][0] <= each[-1][0] or len(edits[0]) != len(edits[-1])
    )
    return [scenario for scenario in found if is_allowed(contract, scenario)]


def sampled(contract: Contract, draw: Random, nodes: int) -> Iterator[Scenario]:
    """Three edits at a time of one random forest."""
    built = CallSequence(contract)
    for node in range(1, nodes + 1):
        # The first of these that the limits allow.
        parents = draw.sample([None, *built.forest.parents], len(built.forest.parents) + 1)
        built.extend(Call("add", node, parent) for parent in parents)
    choices = [_edits_of(built.forest, session) for session in range(3)]
    for _ in range(_DRAWS if all(choices) else 0):
        edits = []
        for calls in choices:
            method = draw.choice(sorted({call.method for call in calls}))
            edits.append(draw.choice([call for call in calls if call.method == method]))
        if is_allowed(contract, scenario := Scenario(tuple(built.calls[1:]), tuple(edits))):
            yield scenario


def _in_order(forest: Forest, edits: Sequence[Call], order: Sequence[int]) -> Iterator[Call]:
    """Make the edits in this order, yielding each first. One of a lost node does nothing."""
    for edit in (edits[session] for session in order):
        named = {edit.other} if edit.method in ADDS else {edit.node, edit.other}
        if named <= {None, *forest.parents}:
            yield edit
            forest.apply(edit)


def is_allowed(contract: Contract, scenario: Scenario) -> bool:
    """Whether each order of the edits keeps to the contract: to its limits, and to no cycles
    unless the store refuses them. Any edit may fail, so this covers each subset too."""
    built, edits = CallSequence(contract, scenario.start), scenario.edits
    if built.calls[1:] != [*scenario.start] or not all(map(built.forest.allows, edits)):
        return False
    for order in itertools.permutations(range(len(edits))):
        forest = built.forest.copy()
        if not all(map(forest.allows, _in_order(forest, edits, order))):
            return False
    return True


def serial_results(
    contract: Contract, scenario: Scenario, groups: Iterable[Sequence[int]]
) -> list[tuple[tuple[int, ...], Forest]]:
    """Each order in which the edits of a group of sessions could all return, and its forest."""
    found = []
    for order in itertools.chain(*map(itertools.permutations, groups)):
        forest = Forest(contract, scenario.start)
        if not any(map(forest.is_cycle, _in_order(forest, scenario.edits, order))):
            found.append((order, forest))
    return found
