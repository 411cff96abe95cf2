"""Check every assumed fact on real trees, as the shipped marker leaves them.

An axiom that says too much would make the proofs about fewer trees than they claim, and a
definition that differs from the marker's loops would make them about another program.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from forebear.arrays import Records
from forebear_proofs.claims import Counterexample, Outcome
from forebear_proofs.smt.prover.facts import Equation, Fact, Witness
from forebear_proofs.smt.prover.logic import negate
from forebear_proofs.smt.prover.symbols import Meanings, interpreted, steadily

# Small trees hardly round. These do, below the root too: a binary tree, a broom, an uneven one.
LARGER_TREES = (
    [(node - 1) // 2 for node in range(31)],
    [min(node - 1, 4) for node in range(24)],
    [-1, *(max(0, node - 1 - node * node % 7) for node in range(1, 36))],
)


_reads: defaultdict[Equation, set[int]] = defaultdict(set)


class RefusedError(Exception):
    """The marker refused a tree under a codec that should hold it."""


@dataclass(frozen=True, eq=False)
class Model:
    """The meaning of each symbol on one tree under one codec."""

    codec: str
    meanings: Meanings
    # Symbols that the marker keeps no record of, in the order in which they depend on each other.
    derived: Sequence[Equation] = ()
    # The nodes in an order in which `derived` can be computed.
    schedule: Sequence[int] = ()
    # Premises that this codec is not meant to meet.
    exempt: Sequence[Fact] = ()


def column(work: Records, field: str) -> Callable[[int], int]:
    values: list[int] = work[field].tolist()
    return values.__getitem__


def _complete(model: Model, count: int) -> Meanings:
    values = {equation.symbol: [0] * count for equation in model.derived}
    meanings = dict(model.meanings)
    meanings.update((symbol, row.__getitem__) for symbol, row in values.items())
    if any(isinstance(symbol, Witness) for symbol in meanings):
        raise ValueError("a witness has its meaning from its lemma: nothing may be assumed of it")
    node: Any
    with interpreted(meanings):
        for node in model.schedule:
            for equation in model.derived:
                values[equation.symbol][node] = steadily(equation.value, _reads[equation], node)
    return meanings


def first_failure(
    facts: Sequence[Fact], model: Model, parents: Sequence[int]
) -> Counterexample | None:
    nodes: Any = range(len(parents))
    with interpreted(_complete(model, len(parents))):
        for fact in facts:
            if fact in model.exempt:
                continue
            for chosen in itertools.product(nodes, repeat=len(fact.variables)):
                if negate(fact(*chosen)):
                    return {
                        "reason": f"the {fact.kind} '{fact.name}' is false at nodes {list(chosen)}",
                        "parents": list(parents),
                        "codec": model.codec,
                    }
    return None


def check_models(
    facts: Sequence[Fact],
    models_of: Callable[[Sequence[int]], Iterable[Model]],
    trees: Iterable[Sequence[int]],
) -> Outcome:
    checked = 0
    for parents in trees:
        try:
            models = list(models_of(parents))
        except RefusedError as error:
            return Outcome("refuted", checked, {"reason": str(error), "parents": list(parents)})
        for model in models:
            if failure := first_failure(facts, model, parents):
                return Outcome("refuted", checked, failure)
        checked += 1
    return Outcome("checked", checked)
