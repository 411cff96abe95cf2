"""The claims about loops: those that all schemes share, and each scheme's own."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

from forebear_proofs import evidence
from forebear_proofs.claims import Claim, Outcome, Profile, Settings
from forebear_proofs.kernel import facts
from forebear_proofs.kernel.development import proving
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.steps import words
from forebear_proofs.theory.loops import (
    calls,
    certificate,
    certificate_inputs,
    ordering,
    renumbering,
    weights,
)
from forebear_proofs.vcgen.conditions import obligations
from forebear_proofs.vcgen.contracts import Contract
from forebear_proofs.vcgen.execution import could_be_or

SHARED = (
    certificate.LINK_SIBLINGS,
    ordering.ORDER_TOP_DOWN,
    renumbering.FILL_DEPTHS,
    renumbering.NUMBER_BRANCHES,
    renumbering.RENUMBER,
    certificate_inputs.HAND_OVER,
    weights.ROOT_WEIGHS_N,
)
_SHARED_CLAIM = "shared.loops"
_CALL_NODES: dict[Profile, int] = {"quick": 4, "full": 6, "deep": 8}
_SAFE = "stay within their arrays, cut no value short, cannot overflow and take at most n turns"


def contracts_of(scheme: str | None) -> Sequence[Contract]:
    """With each that one of them calls, which it takes on trust."""
    found = list(SHARED if scheme is None else evidence.module_of(scheme, "loops").CONTRACTS)
    for contract in found:
        found += [callee for callee in contract.calls if callee not in found]
    return found


def _obligations(scheme: str | None, index: int) -> list[Obligation]:
    return obligations(contracts_of(scheme)[index])


def _bitwise_or() -> Iterator[Obligation]:
    x, y = words("x y")
    yield Obligation("what is assumed of `|` is true", [], could_be_or(x, y, x | y), "QF_BV")


def _shared_lemmas() -> Iterator[Obligation]:
    for fact in facts.cited_by([fact for contract in SHARED for fact in contract.cited]):
        yield from facts.obligations(fact) if fact.proof else ()


def _check_calls(scheme: str, nodes: int) -> Outcome:
    return calls.check_calls(scheme, [*SHARED, *contracts_of(scheme)], nodes)


def claims_for(scheme: str, settings: Settings) -> list[Claim]:
    claim, nodes = f"{scheme}.loops", _CALL_NODES[settings.profile]
    own = range(len(contracts_of(scheme)))
    return [
        Claim(
            _SHARED_CLAIM,
            "smt",
            f"The loops that order, renumber and link the nodes {_SAFE}; parents come before "
            "their children, and each node is linked to its nearest later sibling.",
            "their source, on every forest; ordering on cycles too, and linking on any input",
            {"functions": len(SHARED)},
            lambda: [
                proving(_SHARED_CLAIM, settings, _bitwise_or),
                proving(_SHARED_CLAIM, settings, _shared_lemmas),
                *(
                    proving(_SHARED_CLAIM, settings, _obligations, None, i)
                    for i in range(len(SHARED))
                ),
            ],
        ),
        Claim(
            f"{claim}.calls",
            "exhaustive",
            "Each proved loop is given the arrays that its proof requires, and no other loop "
            "that `label` or `is_ancestor` calls runs without bounds checks.",
            f"every ordered tree and forest of up to {nodes} nodes, fitted and at two capacities",
            {"nodes": nodes},
            lambda: [functools.partial(_check_calls, scheme, nodes)],
        ),
        Claim(
            claim,
            "smt",
            f"The loops of the marker, the certificate and the array decoder {_SAFE}; they "
            "compute what the other proofs define.",
            f"their source, on every tree within capacity, under each codec that {scheme}.codec "
            "covers; the decoder's own steps are that claim's",
            {"functions": len(own)},
            lambda: [proving(claim, settings, _obligations, scheme, index) for index in own],
            (
                _SHARED_CLAIM,
                f"{claim}.calls",
                f"{scheme}.axioms",
                f"{scheme}.marker.all-trees",
                f"{scheme}.codec",
                f"{scheme}.certificate",
            ),
        ),
    ]
