"""The contracts that every scheme has, since their loops are compiled around its kernels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from forebear.schemes.base import Scheme
from forebear_proofs.smt.loops import certificate, decoding, handing, weighing
from forebear_proofs.smt.prover.facts import Fact
from forebear_proofs.smt.translator.contracts import Contract


def around(scheme: Scheme[Any], layout: type, hint: handing.Hint) -> list[Contract]:
    return [
        certificate.checking(scheme, layout),
        decoding.deciding(scheme, layout),
        handing.lining_up(scheme, layout, hint),
    ]


def cited(contracts: Sequence[Contract]) -> list[Fact]:
    """A scheme's development takes these as goals, so that each is proved or listed as assumed."""
    return [fact for contract in (*contracts, weighing.ROOT_WEIGHS_N) for fact in contract.cited]
