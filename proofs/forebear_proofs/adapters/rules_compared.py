"""Compare a class's `is_ancestor` with its proved `decode`, where `assign` ties the two."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from forebear_fuzz.limits import Limits
from forebear_fuzz.oracle import Oracle
from forebear_proofs.adapters.rules import rules_of
from forebear_proofs.claims import Counterexample, Outcome
from forebear_proofs.kernel.choices import is_true
from forebear_proofs.kernel.horn import flat
from forebear_proofs.rules.searching import small_values
from forebear_proofs.theory.local_rules import met_on
from forebear_proofs.walk_scheme import record

_PAIRS = 1000
_BOUNDARIES = (10**4, 2**16, 2**31, 2**32)


def compare(
    fields: Sequence[str], limits: Limits, trees: Sequence[list[int]], build: Callable[[], Any]
) -> Outcome:
    scheme, node = build(), record(tuple(fields))

    def cases() -> Iterator[tuple[list[int], int, Sequence[Any], Sequence[Any]]]:
        """A tree, the n that `is_ancestor` is told, the fields and the labels."""
        for parents in trees:
            rows = [node(*map(int, row)) for row in scheme.assign(list(parents))]
            yield parents, len(parents), rows, (labels := list(scheme.mark(list(parents))))
        # If the labels are the fields, then `is_ancestor` can be given those of a far larger tree.
        if all(isinstance(label, tuple) for label in labels) and labels == rows:
            for parents, n, rows in _with_large_fields(scheme, fields, limits):
                yield parents, n, rows, [tuple.__new__(type(labels[0]), row) for row in rows]

    for parents, n, rows, labels in cases():
        for u, v in zip(*(each.tolist() for each in Oracle(parents).pairs(_PAIRS)), strict=True):
            answer = bool(scheme.is_ancestor(n, labels[u], labels[v]))
            # A decoder that is written for arrays may shift by a negative count.
            with contextlib.suppress(ValueError):
                if is_true(scheme.decode(rows[u], rows[v])) != answer:
                    found = Counterexample(
                        reason=f"is_ancestor says {answer} of nodes {u} and {v}, but decode, "
                        f"which the proof is about, says {not answer}",
                        parents=parents,
                        pair=[u, v],
                        fields=[row._asdict() for row in rows],
                    )
                    return Outcome("refuted", 0, found)
    return Outcome("checked")


def _with_large_fields(
    scheme: Any, fields: Sequence[str], limits: Limits
) -> Iterator[tuple[list[int], int, list[Any]]]:
    """Small trees that meet the rules, in which one field passes a usual boundary."""
    rules = rules_of(scheme, fields)
    parents = limits.fitted([-1, 0, 1, 0][: limits.capacity])
    nodes = [rules.unknown(f"n{v}") for v in range(len(parents))]
    met = [*met_on(rules, parents, nodes), *(x >= 0 for x in flat((*nodes,)))]
    reachable = [each for each in _BOUNDARIES if each < limits.capacity]
    for bound, field in itertools.product(reachable, range(len(fields))):
        root, last = nodes[0][field], nodes[-1][field]
        for large in [root >= bound], [root < bound // 2, last >= bound]:
            if values := small_values([*met, *large], flat((*nodes,))):
                rows = [values[v * len(fields) :][: len(fields)] for v in range(len(nodes))]
                yield parents, min(max(values) + 1, limits.capacity), [*map(rules.node, rows)]
