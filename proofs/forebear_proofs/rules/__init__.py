"""Prove that local rules imply a decoder on every tree, with no lemma written.

Spacer only proposes. A proof is the plain obligations of `kernel/horn.py`, and a refutation is a
tree whose values were run again on Python's integers.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Findings, Outcome, Settings
from forebear_proofs.kernel import horn
from forebear_proofs.kernel.horn import LocalRules
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import discharge
from forebear_proofs.rules import refuting, spacer, wording
from forebear_proofs.rules.proposing import Proposed, completed, is_linear, is_plainly_met

__all__ = ["LocalRules", "Proposed", "prove", "small_trees"]

# A proof would say nothing if some tree of up to this many nodes could not meet the rules.
MET_NODES = 7
_CAN_BE_MET = "the rules can be met on "

Tree: TypeAlias = Sequence[int]


def prove(
    claim: str,
    rules: LocalRules,
    settings: Settings,
    shapes: Sequence[Tree] | None = None,
    proposed: Proposed | None = None,
) -> Outcome:
    """`proved` with the invariants, `refuted` with a tree, `vacuous`, or `unknown`.

    The rules must be met on the `shapes`: by default, on every small tree.
    """
    shapes = small_trees(rules) if shapes is None else shapes

    def shown(invariants: horn.Invariants, stated: horn.Invariants, whose: str) -> Outcome:
        outcome = _recheck(claim, rules, settings, shapes, invariants, whose)
        if outcome.status != "proved":
            return outcome
        return replace(outcome, findings=Findings(invariants=wording.describe(rules, stated)))

    @functools.cache
    def by_its_own() -> Outcome:
        if proposed is None:
            return Outcome("unknown")
        return shown(*completed(rules, proposed), "the class's own")

    # Spacer takes seconds to give up on a product of fields.
    if proposed is not None and not is_linear(rules) and by_its_own().status != "unknown":
        return by_its_own()
    answer = spacer.search(rules)
    if answer.invariants is not None:
        return shown(answer.invariants, answer.invariants, "Spacer's")
    if answer.suspect is None and by_its_own().status != "unknown":
        return by_its_own()
    if found := refuting.smallest(rules, answer.suspect):
        return Outcome("refuted", 0, found)
    reasons = answer.why_not, "" if answer.suspect else by_its_own().detail
    return Outcome("unknown", detail="; and ".join(filter(None, reasons)))


def _recheck(
    claim: str,
    rules: LocalRules,
    settings: Settings,
    shapes: Sequence[Tree],
    invariants: horn.Invariants,
    whose: str,
) -> Outcome:
    met = discharge(claim, _satisfiable(rules, shapes), settings) if shapes else Outcome("proved")
    if met.status == "vacuous":
        tree = met.detail.rpartition(":")[0].removeprefix(_CAN_BE_MET)
        detail = f"no fields meet the rules on {tree}, so a proof would say nothing"
        return replace(met, detail=detail)
    if met.status != "proved":
        return met
    outcome = discharge(claim, horn.obligations(rules, invariants), settings)
    cases = met.cases + outcome.cases
    if found := outcome.counterexample:
        values = ", ".join(f"{name} = {x}" for name, x in sorted(found.get("values", {}).items()))
        detail = f"{whose} invariants fail: {found['reason']}{', as at ' * bool(values)}{values}"
        return Outcome("unknown", cases, detail=detail)
    if outcome.status == "vacuous" and met.cases and max(map(len, shapes)) >= 3:
        # Those trees meet the rules, so it is an invariant that nothing meets.
        return Outcome("unknown", cases, detail=f"{whose} invariants fail: {outcome.detail}")
    return replace(outcome, cases=cases)


def small_trees(rules: LocalRules, allowed: Callable[[Tree], bool] = bool) -> list[Tree]:
    """Trees on which the rules can be met only if they can be on every small one that is allowed.

    Dropping a last child that is a leaf drops rules and adds none. So one tree will do if it has
    each of the others as its first children, and theirs. If it is not plainly met, each is asked.
    """
    every = [t for n in range(1, MET_NODES + 1) for t in ordered_trees(n) if allowed(t)]
    # A node is known by its rank among its siblings, and its ancestors' ranks.
    places: dict[tuple[int, ...], None] = {}
    for parents in every:
        paths: list[tuple[int, ...]] = [()]
        for node, parent in enumerate(parents[1:], 1):
            paths.append((*paths[parent], parents[:node].count(parent)))
        places |= dict.fromkeys(paths)
    order = sorted(places)
    whole = [order.index(path[:-1]) if path else -1 for path in order]
    (met,) = _satisfiable(rules, [whole])
    return [whole] if is_linear(rules) and is_plainly_met(met.premises) else [*every]


def _satisfiable(rules: LocalRules, shapes: Sequence[Tree]) -> Iterator[Obligation]:
    for parents in shapes:
        nodes = [rules.unknown(f"n{v}") for v in range(len(parents))]
        met = horn.met_on(rules, parents, nodes)
        yield Obligation(f"{_CAN_BE_MET}the tree {list(parents)}", met, True)
