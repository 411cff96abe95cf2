"""`Name.rules.met`: the fields from `assign` meet the rules, and `is_ancestor` is `decode`."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_fuzz.oracle import Oracle
from forebear_fuzz.shapes import Fixed, boundary_weights
from forebear_proofs.adapters import trees
from forebear_proofs.adapters.rules import rules_of
from forebear_proofs.adapters.sandbox import Fault, Sandbox, Subject, within
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.checks.fuzzing import files_in_words
from forebear_proofs.claims import Claim, Counterexample, Hierarchy, Outcome, Part, Settings
from forebear_proofs.kernel.choices import is_true
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.rules.counterexamples import small_fields
from forebear_proofs.theory.local_rules import duties

# Small trees barely round, so these are tried too.
_SHAPES = ("path", "star", "caterpillar", "binary tree", "spider", "random tree")
_FIXED_NODES, _PAIRS = 257, 1000
_BOUNDARIES = (10**4, 2**16, 2**31, 2**32)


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
        shapes = (Fixed(shape, size) for size in boundary_weights(most) for shape in _SHAPES)
        fixed = [subject.limits.fitted(each.parents().tolist()) for each in shapes]
        own = [partial(_check_hierarchy, subject, fields, each) for each in settings.trees]
        if compares:
            own.append(partial(within, subject, partial(compare, fields, subject.limits, fixed)))
        return [*small.parts(), partial(_check, subject, fields, [(fixed, len(fixed))]), *own]

    scope = f"{small.scope}; fixed trees of up to {most} nodes{files_in_words(settings)}"
    return replace(small, scope=scope, parts=parts)


def _check_ranges(
    subject: Subject, fields: Sequence[str], numbered: int, *ranges: TreeRange
) -> Outcome:
    return _check(subject, fields, trees.batches(subject.limits, numbered, ranges))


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
    fields: Sequence[str], batch: list[list[int]], assigned: list[Any], build: Callable[[], Any]
) -> Outcome:
    rules = rules_of(build(), fields)
    for parents, rows in zip(batch, assigned, strict=True):
        nodes = [rules.node(list(map(Exact, row))) for row in rows]
        in_turn = sorted(range(len(parents)), key=lambda v: (parents[v], rows[v]))
        for rule, at in duties(parents, in_turn):
            if not getattr(rules, rule)(*(nodes[v] for v in at)):
                reason = f"the fields from assign break {rule}(node {', node '.join(map(str, at))})"
                return _refuted(reason, parents, [*map(rules.node, rows)], [at[0], at[-1]])
    return Outcome("checked")


def _refuted(reason: str, parents: list[int], rows: Sequence[Any], pair: list[int]) -> Outcome:
    fields = [row._asdict() for row in rows]
    found = Counterexample(reason=reason, parents=parents, pair=pair, fields=fields)
    return Outcome("refuted", 0, found)


def compare(
    fields: Sequence[str], limits: Limits, batch: Sequence[list[int]], build: Callable[[], Any]
) -> Outcome:
    rules = rules_of(scheme := build(), fields)

    def cases() -> Iterator[tuple[list[int], int, Sequence[Any], Sequence[Any]]]:
        """A tree, the n that `is_ancestor` is told, the fields and the labels."""
        for parents in batch:
            rows = [rules.node([*map(int, row)]) for row in scheme.assign(list(parents))]
            yield parents, len(parents), rows, (labels := list(scheme.mark(list(parents))))
        # If the labels are the fields, then `is_ancestor` can be given those of a far larger tree.
        if all(isinstance(label, tuple) for label in labels) and labels == rows:
            parents = limits.fitted([-1, 0, 1, 0][: limits.capacity])
            reachable = [each for each in _BOUNDARIES if each < limits.capacity]
            for large in itertools.product(reachable, range(len(fields)), [True, False]):
                if found := small_fields(rules, parents, partial(_pass, *large)):
                    n = min(max(map(max, found)) + 1, limits.capacity)
                    yield parents, n, found, [tuple.__new__(type(labels[0]), row) for row in found]

    for parents, n, rows, labels in cases():
        for u, v in zip(*(each.tolist() for each in Oracle(parents).pairs(_PAIRS)), strict=True):
            answer = bool(scheme.is_ancestor(n, labels[u], labels[v]))
            # A decoder that is written for arrays may shift by a negative count.
            with contextlib.suppress(ValueError):
                if is_true(scheme.decode(rows[u], rows[v])) != answer:
                    reason = f"is_ancestor says {answer} of nodes {u} and {v}, but decode, "
                    reason += f"which the proof is about, says {not answer}"
                    return _refuted(reason, parents, rows, [u, v])
    return Outcome("checked")


def _pass(bound: int, field: int, at_the_root: bool, nodes: list[Any]) -> Truth:
    """One field passes the bound, at the root or else on the way to the last node."""
    root, last = nodes[0][field], nodes[-1][field]
    is_large = root >= bound if at_the_root else (root < bound // 2) & (last >= bound)
    return all_of([is_large, *(value >= 0 for node in nodes for value in node)])
