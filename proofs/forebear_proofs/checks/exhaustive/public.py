"""Send small trees through the public API: `Tree.from_parents`, `label` and the codec."""

from __future__ import annotations

import contextlib

import numpy as np

from forebear import Labeling
from forebear_fuzz.failure import Failure
from forebear_proofs.checks.exhaustive.compile_once import one_compiler
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels import answers
from forebear_proofs.checks.labels.case import Case, Options
from forebear_proofs.claims import Outcome
from forebear_proofs.evidence import promises_of


class _SmallCase(Case):
    def check_labeling(self, labeling: Labeling) -> None:
        labels, decode = labeling.labels.tolist(), labeling.codec.is_ancestor
        pairs = answers.Pairs.of(self.oracle, *self.oracle.pairs(len(labels) ** 2))
        answers.require_distinct(labels)
        pairs.require(
            "the array decoder", decode(labeling.labels[:, None], labeling.labels).ravel()
        )
        pairs.require("the scalar decoder", [decode(a, b) for a in labels for b in labels])


def check_range(name: str, trees: TreeRange) -> Outcome:
    def check(parents: list[int]) -> None:
        _SmallCase(promises, np.array(parents, np.int32)).check([Options()])

    promises, cases, labelings = promises_of(name), 0, 0
    with one_compiler(f"{name}-public"), contextlib.suppress(Failure):
        check([-1, 0, 1])
    for tree in trees:
        cases += 1
        backwards = [-1 if parent < 0 else len(tree) - 1 - parent for parent in reversed(tree)]
        forest = [parent - 1 for parent in tree[1:]]
        for parents in filter(None, (tree, backwards, forest)):
            try:
                check(parents)
            except Failure as failure:
                return outcome_of(cases, failure)
            labelings += 1
    return Outcome("checked", cases, findings={"counts": {"labelings": labelings}})
