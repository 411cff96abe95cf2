"""The parts that try a user's scheme on small trees, on sampled ones and on the user's own."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from forebear_fuzz.failure import Failure
from forebear_proofs.adapters.labels import pairs
from forebear_proofs.adapters.labels.judge import Hang, Judge
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.trees import batches, rooted
from forebear_proofs.checks.exhaustive.trees import TreeRange
from forebear_proofs.checks.fuzzing import Band
from forebear_proofs.claims import Hierarchy, Outcome

# Hypothesis is slow to load, and only the parts that search need it.
if TYPE_CHECKING:
    from forebear_fuzz.search import Search

_PROBED_NODES = 4


def check_ranges(subject: Subject, numbered: int, *ranges: TreeRange) -> Outcome:
    cases = 0
    with Judge(subject) as judge:
        for batch, new in batches(subject.limits, numbered, ranges):
            try:
                judge.check(batch, pairs.every)
            except Failure as failure:
                return judge.refuted(cases, failure)
            cases += new
        return judge.passed("checked", cases)


def check_band(subject: Subject, band: Band, seed: int) -> Outcome:
    from hypothesis import strategies as st

    from forebear_fuzz import trees

    shapes = trees(min_nodes=band.min_nodes, max_nodes=band.max_nodes).map(subject.limits.fitted)
    cases = st.tuples(shapes, st.none())
    return _searched(
        subject, pairs.sampled, lambda search: search.run(cases, examples=band.examples, seed=seed)
    )


def check_hierarchy(subject: Subject, hierarchy: Hierarchy) -> Outcome:
    tree = rooted(hierarchy)
    outcome = _searched(subject, pairs.thorough, lambda search: search.run_on(tree, None))
    if found := outcome.counterexample:
        found["shape"] = (
            f"the tree in {hierarchy.file}{', renumbered' * (found['parents'] != tree)}"
        )
        if len(found["parents"]) < len(tree):
            found["shape"] = f"shrunk from {hierarchy.file}"
    return outcome


def _searched(
    subject: Subject, choose: pairs.Chooser, start: Callable[[Search[None]], None]
) -> Outcome:
    from forebear_fuzz.search import Search

    with Judge(subject) as judge:
        certain: list[Failure] = []

        def check(parents: list[int], options: None) -> None:
            # Shrinking may give a node more children.
            if subject.limits.excess(parents):
                return
            try:
                judge.check([parents], choose)
            except Failure as failure:
                if not (judge.hurried and isinstance(failure, Hang)):
                    certain[:] = [failure]
                # Waiting out the whole limit at each step would make shrinking take minutes.
                judge.hurried |= isinstance(failure, Hang)
                raise

        start(search := Search(check))
        if search.failure is None:
            return judge.passed("tested", search.cases)
        if search.failure is not certain[-1]:
            judge.hurried = False
            with contextlib.suppress(Failure):
                check(list(search.failure.parents), None)
        return judge.refuted(search.cases, certain[-1])


def notices(subject: Subject, decoder: Sandbox) -> list[str]:
    """Try the smallest trees, for behaviour that is allowed but worth a notice."""
    with Judge(subject, decoder) as judge, contextlib.suppress(Failure):
        judge.hurried = True
        for nodes in range(1, _PROBED_NODES + 1):
            for parents in TreeRange.whole(nodes, ordered=True):
                if not subject.limits.excess(parents):
                    judge.check([parents], pairs.every)
    return list(judge.notices.values())
