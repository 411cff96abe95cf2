"""Long sequences of edits, drawn at random. A seed fixes them."""

from __future__ import annotations

import random
from collections.abc import Iterator
from typing import NamedTuple

from forebear_proofs.checks.stores.contract import ADDS, BESIDE, RESET, Call, Contract, Method
from forebear_proofs.checks.stores.counterexamples import check_each
from forebear_proofs.checks.stores.model import Forest
from forebear_proofs.checks.stores.replay import Target
from forebear_proofs.claims import Outcome

_WEIGHTS: dict[Method, float] = {"move": 2, "move_beside": 2, "rekey": 2, "load": 0.2}
# Of a store with several kinds of query: how many are asked after most steps, besides those
# about the edited node; and how often all are.
_ASKED, _ALL_EVERY = 8, 7
_TRIES = 8


class Band(NamedTuple):
    sequences: int
    steps: int
    nodes: int


def check(target: Target, band: Band, seed: str) -> Outcome:
    return check_each(target, sampled(target.contract, band, random.Random(seed)), "tested")


def sampled(contract: Contract, band: Band, draw: random.Random) -> Iterator[list[Call]]:
    """Their ids and keys are at most `band.nodes` + 1."""
    contract = contract._replace(limits=contract.limits._replace(nodes=band.nodes))
    return (_Sequence(contract, draw).of(band) for _ in range(band.sequences))


class _Sequence:
    def __init__(self, contract: Contract, draw: random.Random) -> None:
        self._contract, self._draw = contract, draw
        self._forest, self._calls = Forest(contract), [RESET]
        self._most = contract.limits.nodes or 1
        # Each sequence favours some edits, as a fault may need several of one kind in a row.
        self._weights = [_WEIGHTS.get(each, 1) * draw.choice([1, 1, 4]) for each in contract.edits]

    def of(self, band: Band) -> list[Call]:
        draw, edits = self._draw, self._contract.edits
        adds = [method for method in edits if method in ADDS]
        # From empty, removals would keep the forest far below the band's size.
        if "load" in edits and draw.random() < 0.4:
            self._edit("load")
        else:
            among = draw.randrange(3)
            for _ in range(draw.randrange(band.nodes)):
                self._edit(draw.choice(adds), among)
        for left in reversed(range(band.steps)):
            if draw.random() < (0.6 if len(self._forest.parents) < band.nodes // 2 else 0.15):
                methods = draw.choices(adds, k=draw.randint(1, band.nodes // 4 + 1))
            else:
                methods = draw.choices(edits, self._weights, k=draw.choice([1, 1, 2, 3, 4]))
            # Of several edits in a row only the last is asked about: a query may tidy a store.
            for method in methods:
                self._edit(method)
            self._ask(every=left % _ALL_EVERY == 0 or self._contract.is_basic)
        return self._calls

    def _ask(self, *, every: bool) -> None:
        forest, last = self._forest, self._calls[-1]
        queries = forest.queries()
        if not every:
            near = [query for query in queries if query.node in (last.node, last.other)]
            queries = near + self._draw.sample(queries, min(_ASKED, len(queries)))
        self._draw.shuffle(queries)
        self._calls += queries

    def _edit(self, method: Method, among: int | None = None) -> None:
        for _ in range(_TRIES):
            if self._forest.allows(call := self._drawn(method, among)):
                self._forest.apply(call)
                self._calls.append(call)
                return

    def _drawn(self, method: Method, among: int | None) -> Call:
        draw, parents = self._draw, self._forest.parents
        if method == "load":
            return Call("load", parents=self._parents())
        if method in ADDS:
            node = draw.choice([each for each in range(self._most + 1) if each not in parents])
        else:
            node = self._node(None)
        if method == "rekey":
            return Call(method, node, key=draw.randrange(self._most + 2))
        if method in ("remove", "dissolve"):
            return Call(method, node)
        other = self._node(among) if parents and draw.random() < 7 / 8 else None
        if node in parents and draw.random() < 1 / 3:
            # In a large forest, chance would seldom pick a grandparent or a sibling.
            near = [*self._forest.ancestors(node)][:3] + self._forest.children[parents[node]]
            other = draw.choice(near)
        return Call(method, node, other, method in BESIDE and draw.random() < 0.5)

    def _node(self, among: int | None) -> int:
        """Any; or one of the oldest, which grow wide; or of the newest, which grow deep."""
        nodes = list(self._forest.parents) or [0]
        choices = nodes, nodes[:2], nodes[-2:], nodes, nodes
        return self._draw.choice(choices[self._draw.randrange(5) if among is None else among])

    def _parents(self) -> tuple[int, ...]:
        draw = self._draw
        numbers = draw.sample(range(size := draw.randint(1, self._most)), size)
        parents, reach = [-1] * size, draw.choice([2, size])
        for place in range(1, size):
            if self._contract.single_root or draw.random() < 7 / 8:
                parents[numbers[place]] = numbers[draw.randrange(max(0, place - reach), place)]
        return tuple(parents)
