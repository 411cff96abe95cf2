"""Run the compiled walk over a range of trees, and describe any fault that it finds."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from forebear import schemes
from forebear.arrays import Words
from forebear.errors import BugError
from forebear_fuzz.failure import Failure
from forebear_fuzz.oracle import Oracle
from forebear_proofs.checks.exhaustive import conditions, walk
from forebear_proofs.checks.exhaustive.compile_once import compiled, one_compiler
from forebear_proofs.checks.exhaustive.subjects import NoCodec, Variant, Variants, subject_of
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.checks.fuzzing import outcome_of
from forebear_proofs.checks.labels import answers
from forebear_proofs.checks.labels.case import add_labels
from forebear_proofs.claims import Counterexample, Outcome
from forebear_proofs.evidence import promises_of

_REASONS = {
    walk.NO_FIT: "the marker refuses a tree that the codec must hold",
    walk.OUT_OF_RANGE: "the marker goes outside one of its arrays",
    walk.TOO_WIDE: "a label is too wide",
    walk.WRONG_PAIR: "the decoder's answer for some pair depends on how it is compiled",
}


def check_range(name: str, variants: Variants, trees: TreeRange) -> Outcome:
    scheme, subject, promises = schemes.get(name), subject_of(name), promises_of(name)
    extra = subject.conditions or conditions.no_conditions
    if scheme.descendant_range is not None and subject.conditions is None:
        extra = conditions.range_conditions(scheme.descendant_range)
    lanes = walk.lanes_for(trees.nodes)
    run = walk.walker(subject.marker(scheme.mark), scheme.is_ancestor, extra, lanes)
    try:
        tried = list(variants(name, trees.nodes))
    except NoCodec as error:
        return Outcome("refuted", 0, Counterexample(reason=str(error), parents=trees.first()))
    cases = []
    for variant in tried:
        buffers = walk.buffers_for(scheme, trees.first())
        with one_compiler(f"{name}-{lanes}"):
            run(variant.layout, variant.trial, buffers, trees.ordered, 0)
        try:
            walked, fault, node = run(
                variant.layout, variant.trial, buffers, trees.ordered, trees.size
            )
        except BugError:
            walked, fault, node = 0, walk.OUT_OF_RANGE, 0
        if fault != walk.FINE:
            return outcome_of(walked, _describe(name, variant, buffers, fault, node))
        width, bound = variant.layout.bits, variant.trial.bits
        if width > bound or (promises.exact and width != bound):
            reason = f"the codec has {width} bits, but {promises.width} is {bound}"
            return Outcome(
                "refuted",
                0,
                Counterexample(reason=reason, parents=trees.first(), codec=variant.codec),
            )
        cases.append(walked)
    return Outcome("checked", min(cases), findings={"counts": {"labelings": sum(cases)}})


def _describe(
    name: str, variant: Variant, buffers: walk.WalkBuffers, fault: int, node: int
) -> Failure:
    """The walk only says what kind of fault it met. Find the nodes to blame."""
    reasons = {**_REASONS, **conditions.REASONS, **subject_of(name).reasons}
    parents, labels = buffers.parents.tolist(), buffers.labels.tolist()
    failure = Failure(reasons[fault].format(node=node))
    if fault not in (walk.NO_FIT, walk.OUT_OF_RANGE):
        oracle = Oracle(parents)
        try:
            answers.require_within(labels, min(variant.trial.bits, variant.layout.bits))
            answers.require_distinct(labels)
            pairs = answers.Pairs.of(oracle, *oracle.pairs(len(parents) ** 2))
            pairs.require("the decoder", _answers(name, variant, buffers).ravel())
        except Failure as found:
            failure = found
            failure.expected = found.pair and bool(oracle.is_ancestor(*found.pair))
        add_labels(failure, promises_of(name), variant.layout, buffers.labels)
    failure.parents, failure.codec = parents, variant.codec
    return failure


def _answers(name: str, variant: Variant, buffers: walk.WalkBuffers) -> NDArray[np.bool_]:
    """In machine words, like the walk: with Python's integers an overflow would vanish."""
    is_ancestor = schemes.get(name).is_ancestor

    def answer_all(layout: Any, labels: Words, matrix: NDArray[np.bool_]) -> None:
        for u in range(len(labels)):
            for v in range(len(labels)):
                matrix[u, v] = is_ancestor(layout, labels[u], labels[v])

    matrix = np.empty((len(buffers.labels),) * 2, np.bool_)
    compiled(answer_all)(variant.layout, buffers.labels, matrix)
    return matrix
