"""The codec of `interval` on signed 64-bit words."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from forebear.backends.words import Truth
from forebear.schemes.interval import SCHEME, kernel
from forebear.schemes.interval.kernel import IntervalLayout
from forebear_proofs.kernel.layouts import only, together_or_apart
from forebear_proofs.kernel.logic import between, equal
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.outlines import Labels, Outline
from forebear_proofs.kernel.steps import Steps, words
from forebear_proofs.rules import certificate
from forebear_proofs.schemes.interval.promises import PROMISES
from forebear_proofs.theory.codecs import any_labels, orders_like
from forebear_proofs.theory.folds import LEVELS


def _labels(layout: IntervalLayout, bits: int) -> Labels:
    known = partial(between, 0, high=2**bits - 1)
    return Labels(SCHEME, layout, bits, lambda _, label: Outline({}, known(label)))


def obligations(levels: int) -> Iterator[Obligation]:
    layout = kernel.layout(levels)
    u_start, u_last, v_start, v_last, witness = words("u_start u_last v_start v_last witness")
    premises = [between(0, each, 2**levels - 1) for each in (u_start, u_last, v_start, v_last)]

    def goal() -> Truth:
        u, v = kernel.pack(layout, u_start, u_last), kernel.pack(layout, v_start, v_last)
        decodes = kernel.is_ancestor(layout, u, v) == ((u_start < v_start) & (v_start <= u_last))
        bits = PROMISES.bound(levels, levels)
        bounded = between(0, v, 2**bits - 1) & (layout.bits == bits)
        unpacked = equal(SCHEME.rules.unpack(layout, v, witness), (v_start, v_last))
        bounded &= unpacked & SCHEME.well_formed(layout, v)
        return decodes & bounded & orders_like(u_start, v_start, u, v)

    yield Steps(f"L={levels}", premises).show("labels decode as ranges", goal)
    yield from any_labels(_labels(layout, layout.bits), f"L={levels}")


def certificate_obligations(levels: int) -> Iterator[Obligation]:
    layout, case = kernel.layout(levels), f"L={levels}"
    # With any width up to the widest, the steps that admit a word are the same for every L.
    (bits,) = words("bits")
    widest = max(layout.bits, kernel.layout(LEVELS[-1]).bits)
    any_width = _labels(only(layout, "levels", bits=bits), widest)
    return together_or_apart(
        certificate.obligations(any_width, case, between(0, bits, widest)),
        [certificate.obligations(_labels(layout, layout.bits), case)],
    )
