"""Run the compiled walk over a range of trees, and put what it finds into words."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forebear import schemes
from forebear.arrays import Words
from forebear.errors import BugError
from forebear_proofs.checks.exhaustive import conditions, walk
from forebear_proofs.checks.exhaustive.compile_once import compiled, one_compiler
from forebear_proofs.checks.exhaustive.subjects import NoCodec, Variant, Variants, subject_of
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.claims import Counterexample, Outcome
from forebear_proofs.evidence import promises_of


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
        desk = walk.desk_for(scheme, trees.first())
        with one_compiler(f"{name}-{lanes}"):
            run(variant.layout, variant.trial, desk, trees.ordered, 0)
        try:
            walked, fault, node = run(
                variant.layout, variant.trial, desk, trees.ordered, trees.size
            )
        except BugError:
            walked, fault, node = 0, walk.OUT_OF_RANGE, 0
        if fault != walk.FINE:
            return Outcome("refuted", walked, _describe(name, variant, desk, fault, node))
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
    name: str, variant: Variant, desk: walk.Desk, fault: int, node: int
) -> Counterexample:
    found = Counterexample(parents=desk.parents.tolist(), codec=variant.codec)
    if fault == walk.NO_FIT:
        return found | {"reason": "the marker refuses a tree that the codec must hold"}
    if fault == walk.OUT_OF_RANGE:
        return found | {"reason": "the marker goes outside one of its arrays"}
    labels: list[int] = desk.labels.tolist()
    found["labels"] = labels
    # A broken kernel may raise on Python ints, as for a negative shift.
    with contextlib.suppress(ArithmeticError, ValueError):
        found["intervals"] = [list(promises_of(name).interval(variant.layout, x)) for x in labels]
    if fault == walk.TOO_WIDE:
        bits = min(variant.trial.bits, variant.layout.bits)
        node = next(node for node, label in enumerate(labels) if label >> bits)
        return found | {"reason": f"the label of node {node} does not fit in {bits} bits"}
    if fault != walk.WRONG_PAIR:
        reasons = {**conditions.REASONS, **subject_of(name).reasons}
        return found | {"reason": reasons[fault].format(node=node)}
    for u, v, answer in _answers(name, variant, desk):
        expected = bool(desk.ancestors[v] >> u & 1)
        if u != v and labels[u] == labels[v]:
            reason = f"nodes {u} and {v} have the same label"
        elif answer != expected:
            reason = wrong_answer(u, v, expected)
        else:
            continue
        return found | {"reason": reason, "pair": [u, v], "expected": expected}
    return found | {"reason": "the decoder's answer for some pair depends on how it is compiled"}


def wrong_answer(u: int, v: int, expected: bool) -> str:
    truth, said = ("is", "no") if expected else ("is not", "yes")
    return f"node {u} {truth} an ancestor of node {v}, but the decoder says {said}"


def _answers(name: str, variant: Variant, desk: walk.Desk) -> Iterator[tuple[int, int, bool]]:
    """In machine words, like the walk: with Python's integers an overflow would vanish."""
    is_ancestor = schemes.get(name).is_ancestor

    def answer_all(layout: Any, labels: Words, answers: NDArray[np.bool_]) -> None:
        for u in range(len(labels)):
            for v in range(len(labels)):
                answers[u, v] = is_ancestor(layout, labels[u], labels[v])

    answers = np.empty((len(desk.labels),) * 2, np.bool_)
    compiled(answer_all)(variant.layout, desk.labels, answers)
    for (u, v), answer in np.ndenumerate(answers):
        yield u, v, bool(answer)
