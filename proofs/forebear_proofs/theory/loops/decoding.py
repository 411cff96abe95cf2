"""The array decoder's loop: each answer is the kernel's, and no stray label goes unnoticed."""

from __future__ import annotations

from typing import Any

import numpy as np

from forebear import bulk
from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear_proofs.kernel.logic import between, implies
from forebear_proofs.theory.loops.permutation import LABELS
from forebear_proofs.vcgen.contracts import Contract, Loop, State, Statements
from forebear_proofs.vcgen.memory import Value


def deciding(scheme: Scheme[Any], layout: type) -> Contract:
    """`<scheme>.codec` says what the kernel gives on labels; for other words, `seen` tells."""

    def decided(s: State, seen: Value, pairs: Value) -> Statements:
        def answered(j: Value) -> Truth:
            right = (s.answers[j] == 1) == s.kernel(scheme.is_ancestor)(s.layout, s.a[j], s.b[j])
            noticed = implies(seen >= 0, between(0, s.a[j], seen) & between(0, s.b[j], seen))
            return implies(between(0, j, pairs - 1), right & noticed)

        return {"each pair has the kernel's answer, and labels from 0 to `seen`": answered}

    return Contract(
        function=bulk._loop(scheme.is_ancestor),
        parameters={"layout": layout, "a": LABELS, "b": LABELS, "answers": (np.bool_,)},
        size=lambda s: s.answers.size,
        requires=lambda s: {"sizes": (s.a.size == s.answers.size) & (s.b.size == s.answers.size)},
        changes="answers",
        ensures=lambda s, result: decided(s, result, s.answers.size),
        loops=[Loop(lambda s: decided(s, s.seen, s.turn))],
        total=[scheme.is_ancestor],
    )
