"""`Name.rules.met`: the fields that `assign` gives meet the local rules."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from forebear_fuzz.shapes import Fixed, boundary_weights
from forebear_proofs.adapters import trees
from forebear_proofs.adapters.rules import rules_of
from forebear_proofs.adapters.rules_compared import compare
from forebear_proofs.adapters.sandbox import Fault, Sandbox, Subject, within
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.checks.fuzzing import files_in_words
from forebear_proofs.claims import Claim, Counterexample, Hierarchy, Outcome, Part, Settings
from forebear_proofs.kernel.integers import Exact

# Small trees barely round, so these are tried too.
_SHAPES = ("path", "star", "caterpillar", "binary tree", "spider", "random tree")
_FIXED_NODES = 257


def met_claim(name: str, subject: Subject, fields: Sequence[str], settings: Settings) -> Claim:
    capacity = subject.limits.capacity
    nodes = min(trees.ORDERED_NODES[settings.profile], settings.max_nodes or capacity, capacity)
    compares = {"mark", "is_ancestor"} <= subject.methods
    small = trees.exhaustive_claim(
        f"{name}.rules.met",
        "The fields from assign meet root, child and follows."
        + " On fixed trees, is_ancestor agrees with decode." * compares,
        partial(_check_ranges, subject, fields),
        subject.limits,
        nodes,
        settings,
        ordered=True,
    )
    most = min(_FIXED_NODES, capacity)

    def parts() -> list[Part]:
        own = [partial(_check_hierarchy, subject, fields, each) for each in settings.trees]
        own += [partial(_compare_decoders, subject, fields, most)] * compares
        return [*small.parts(), partial(_check_fixed, subject, fields, most), *own]

    scope = f"{small.scope}; fixed trees of up to {most} nodes{files_in_words(settings)}"
    return replace(small, scope=scope, parts=parts)


def _check_ranges(
    subject: Subject, fields: Sequence[str], numbered: int, *ranges: TreeRange
) -> Outcome:
    return _check(subject, fields, trees.batches(subject.limits, numbered, ranges))


def _fixed(subject: Subject, most: int) -> list[list[int]]:
    fixed = (Fixed(shape, size) for size in boundary_weights(most) for shape in _SHAPES)
    return [subject.limits.fitted(each.parents().tolist()) for each in fixed]


def _check_fixed(subject: Subject, fields: Sequence[str], most: int) -> Outcome:
    batch = _fixed(subject, most)
    return _check(subject, fields, [(batch, len(batch))])


def _compare_decoders(subject: Subject, fields: Sequence[str], most: int) -> Outcome:
    return within(subject, partial(compare, fields, subject.limits, _fixed(subject, most)))


def _check_hierarchy(subject: Subject, fields: Sequence[str], hierarchy: Hierarchy) -> Outcome:
    outcome = _check(subject, fields, [([trees.rooted(hierarchy)], 1)])
    if outcome.counterexample:
        outcome.counterexample["shape"] = f"the tree in {hierarchy.file}"
    return outcome


def _check(
    subject: Subject, fields: Sequence[str], batches: Iterable[tuple[list[list[int]], int]]
) -> Outcome:
    cases = 0
    with Sandbox(subject.source) as sandbox:
        for batch, new in batches:
            jobs = [(tree, len(fields)) for tree in batch]
            try:
                rows = sandbox.call("assign", jobs, subject.seconds_for(batch[-1])).results
            except Fault as fault:
                found = Counterexample(reason=f"assign {fault.what}", parents=batch[fault.job])
                return Outcome("refuted", cases, found, fault.traceback)
            outcome = sandbox.within(partial(_judge, fields, batch, rows), subject.timeout)
            if outcome.status != "checked":
                return replace(outcome, cases=cases)
            cases += new
    return Outcome("checked", cases)


def _judge(
    fields: Sequence[str],
    batch: list[list[int]],
    assigned: list[list[tuple[int, ...]]],
    build: Callable[[], Any],
) -> Outcome:
    rules = rules_of(build(), fields)
    for parents, rows in zip(batch, assigned, strict=True):
        nodes = [rules.node(list(map(Exact, row))) for row in rows]
        in_turn = sorted(range(len(parents)), key=lambda v: (parents[v], rows[v]))
        duties = [
            ("root", [parents.index(-1)]),
            *(("child", [parent, v]) for v, parent in enumerate(parents) if parent >= 0),
            *(
                ("follows", [a, b])
                for a, b in itertools.pairwise(in_turn)
                if parents[a] == parents[b]
            ),
        ]
        for rule, chosen in duties:
            if not getattr(rules, rule)(*(nodes[v] for v in chosen)):
                found = Counterexample(
                    reason=f"the fields from assign break {rule}"
                    f"({', '.join(f'node {v}' for v in chosen)})",
                    parents=parents,
                    fields=[dict(zip(fields, row, strict=True)) for row in rows],
                    pair=[chosen[0], chosen[-1]],
                )
                return Outcome("refuted", 0, found)
    return Outcome("checked")
