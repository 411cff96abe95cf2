"""The contracts that every scheme has, since their loops are compiled around its kernels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from forebear.schemes.base import Scheme
from forebear_proofs.kernel.facts import Fact
from forebear_proofs.theory.loops import certificate, certificate_inputs, decoding, weights
from forebear_proofs.vcgen.contracts import Contract


def around(scheme: Scheme[Any], layout: type, hint: certificate_inputs.Hint) -> list[Contract]:
    return [
        certificate.checking(scheme, layout),
        decoding.deciding(scheme, layout),
        certificate_inputs.lining_up(scheme, layout, hint),
    ]


def cited(contracts: Sequence[Contract]) -> list[Fact]:
    """A scheme's development takes these as goals, so that each is proved or listed as assumed."""
    return [fact for contract in (*contracts, weights.ROOT_WEIGHS_N) for fact in contract.cited]
