"""Check the axioms on real trees. One that said too much would leave trees out of every proof."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from forebear_proofs.claims import Outcome
from forebear_proofs.kernel.facts import Fact
from forebear_proofs.kernel.logic import negate
from forebear_proofs.kernel.symbols import interpreted
from forebear_proofs.theory.folds import fold_meanings

# A binary tree, a broom, and an uneven one.
LARGER_TREES = (
    [-1, *((node - 1) // 2 for node in range(1, 31))],
    [min(node - 1, 4) for node in range(24)],
    [-1, *(max(0, node - 1 - node * node % 7) for node in range(1, 36))],
)


def check_axioms(axioms: Sequence[Fact], trees: Iterable[Sequence[int]]) -> Outcome:
    """Parents come before their children, so nodes can take their turns from the last."""
    checked = 0
    for parents in trees:
        nodes: Any = range(len(parents))
        with interpreted(fold_meanings(parents, nodes[::-1])):
            for axiom in axioms:
                for chosen in itertools.product(nodes, repeat=len(axiom.variables)):
                    if negate(axiom.body(*chosen)):
                        reason = f"the axiom '{axiom.name}' is false at nodes {list(chosen)}"
                        return Outcome(
                            "refuted", checked, {"reason": reason, "parents": [*parents]}
                        )
        checked += 1
    return Outcome("checked", checked)
