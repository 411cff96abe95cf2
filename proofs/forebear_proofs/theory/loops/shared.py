"""The loops that all schemes share."""

from __future__ import annotations

from collections.abc import Iterator

from forebear_proofs.kernel import facts
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.theory.loops import (
    certificate,
    certificate_inputs,
    ordering,
    renumbering,
    weights,
)
from forebear_proofs.vcgen.execution import could_be_or
from forebear_proofs.vcgen.steps import words

CONTRACTS = (
    certificate.LINK_SIBLINGS,
    ordering.ORDER_TOP_DOWN,
    renumbering.FILL_DEPTHS,
    renumbering.NUMBER_BRANCHES,
    renumbering.RENUMBER,
    certificate_inputs.HAND_OVER,
    weights.ROOT_WEIGHS_N,
)


def lemmas() -> Iterator[Obligation]:
    x, y = words("x y")
    yield Obligation("what is assumed of `|` is true", [], could_be_or(x, y, x | y), "QF_BV")
    for fact in facts.cited_by([fact for contract in CONTRACTS for fact in contract.cited]):
        yield from facts.obligations(fact) if fact.proof else ()
