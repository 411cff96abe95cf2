"""Proofs by Horn clauses. Here: local rules imply a decoder on every tree, with no lemma written.

Searches only propose invariants. A proof is the plain obligations of `kernel/horn.py`, and a
refutation is a tree whose values were run again on Python's integers.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

from forebear.backends.words import Truth
from forebear_proofs.claims import Findings, Outcome, Settings
from forebear_proofs.kernel import horn
from forebear_proofs.rules import counterexamples, houdini, spacer, vacuity
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory.local_rules import LocalRules, clauses


def prove(
    claim: str,
    rules: LocalRules,
    settings: Settings,
    shapes: Sequence[Sequence[int]],
    own: Sequence[Callable[..., Truth]] = (),
) -> Outcome:
    """`proved` with the invariants, `refuted` with a tree, `vacuous`, or `unknown`.

    The rules must be met on the `shapes`. `own` has a class's invariants, `above` and `apart`.
    """

    def by(invariants: horn.Invariants, shown: horn.Invariants, whose: str) -> Outcome:
        met = discharge(claim, vacuity.met_on_each(rules, shapes), settings)
        if met.status == "vacuous":
            tree = met.detail.partition("met on ")[2].partition(":")[0]
            return replace(met, detail=vacuity.says_nothing(tree, tree.count("-1") > 1))
        if met.status != "proved":
            return met
        outcome = discharge(claim, horn.obligations(clauses(rules), invariants), settings)
        outcome = replace(outcome, cases=met.cases + outcome.cases)
        if outcome.status == "proved":
            return replace(outcome, findings=Findings(invariants=spacer.describe(shown)))
        # If trees of three nodes meet the rules, it is an invariant that nothing meets.
        if outcome.status == "refuted" or max(map(len, shapes), default=0) >= 3:
            detail = f"{whose} invariants fail: {counterexamples.failed_step(outcome)}"
            return Outcome("unknown", outcome.cases, detail=detail)
        return outcome

    @functools.cache
    def by_its_own() -> Outcome:
        return by(*houdini.completed(rules, *own), "the class's own") if own else Outcome("unknown")

    # Spacer takes seconds to give up on a product of fields.
    if own and not vacuity.is_linear(rules) and by_its_own().status != "unknown":
        return by_its_own()
    answer = spacer.search(clauses(rules))
    if answer.invariants is not None:
        return by(answer.invariants, answer.invariants, "Spacer's")
    if not answer.derivation and by_its_own().status != "unknown":
        return by_its_own()
    if found := counterexamples.of_rules(rules, answer.derivation):
        return found
    reasons = answer.why_not, "" if answer.derivation else by_its_own().detail
    return Outcome("unknown", detail="; and ".join(filter(None, reasons)))
