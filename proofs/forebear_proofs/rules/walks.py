"""Prove a `WalkScheme`'s decoding or widths at one L, or refute it with a real tree.

The searches only propose invariants. A proof is the plain obligations of `kernel/horn.py`, on the
clauses of `theory/walks.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.kernel import horn
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.rules import houdini, printing, spacer
from forebear_proofs.rules.counterexamples import WalkTrials
from forebear_proofs.rules.monitor import InspectionError, copy_of
from forebear_proofs.rules.tracing import Method
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory.walks import Encoding, Goal, Walk
from forebear_proofs.walk_scheme import record


def _step(method: Method, *arguments: Any) -> tuple[Any, Truth]:
    """Its result, and the condition that it does not raise. It gets new objects, as in a walk."""
    result, *needs = method(*map(copy_of, arguments))
    if method.monitor.negates and method.monitor.counts_truths:
        raise InspectionError(
            f"{method.name} uses `~`, and compares a condition or uses one as a number. "
            "On Python's bools ~True is -2, so use select(it, 1, 0)"
        )
    if method.monitor.uses_numpy:
        raise InspectionError(f"{method.name} uses NumPy's integers, which wrap; use int(...)")
    return result, all_of(needs)


def _parts(method: str, names: Sequence[str], result: Any) -> Sequence[Any]:
    if not isinstance(result, tuple | list) or len(result) != len(names):
        raise InspectionError(f"{method} must give a tuple ({', '.join(names)},)")
    return result


def _integers(method: str, names: tuple[str, ...], result: Any) -> Any:
    if not all(type(each) in (int, Integer) for each in _parts(method, names, result)):
        raise InspectionError(
            f"{method} must give Python's integers; for a condition, use select(it, 1, 0)"
        )
    return record(names)(*map(Integer.of, result))


def _walk_of(scheme: Any, L: int, limits: Limits, step: Callable[..., Any]) -> Walk:
    state, fields = tuple(scheme.state), tuple(scheme.fields)

    def left(result: Any) -> tuple[Any, Any]:
        after, label = _parts("leave", ("state", "label"), result)
        return _integers("leave", state, after), _integers("leave", fields, label)

    widths = _parts("widths", fields, scheme.widths(L))
    if not all(type(each) is int and each >= 0 for each in widths):
        raise InspectionError(f"widths({L}) gave {widths}, not Python's integers from 0 up")
    steps = step("enter", partial(_integers, "enter", state)), step("leave", left), step("decode")
    return Walk(state, fields, bool(scheme.smallest_first), widths, *steps, limits)


def prove(
    claim: str, goal: Goal, L: int, limits: Limits, settings: Settings, build: Callable[[], Any]
) -> Outcome:
    scheme, methods = build(), list[Method]()
    limits = limits._replace(nodes=min(1 << L, limits.capacity))

    def step(name: str, read: Callable[[Any], Any] | None = None) -> Callable[..., Any]:
        methods.append(Method(name, partial(getattr(scheme, name), L), read))
        return partial(_step, methods[-1])

    encoding = Encoding(_walk_of(scheme, L, limits, step))
    clauses, trials = encoding.clauses(goal), WalkTrials(scheme, goal, L, limits)
    _, before, after, run = encoding.children.parameters
    own = {
        relation: all_of(step(name)(before, after, *sizes))
        for name, relation, sizes in [
            ("after_subtree", encoding.subtree, [run.size]),
            ("after_children", encoding.children, [run.size, run.largest]),
        ]
        if getattr(scheme, name, None)
    }

    def by(invariants: horn.Invariants) -> Outcome:
        found = horn.obligations(clauses, invariants)
        return discharge(claim, (replace(x, name=f"{x.name} (L={L})") for x in found), settings)

    def assuming(assumed: horn.Invariants) -> Outcome:
        """Proved, refuted by a small tree, or unknown."""
        outcome = by(houdini.kept(clauses, houdini.for_a_walk(encoding, goal), assumed))
        if outcome.status == "proved":
            return outcome
        trials.suspects.update((outcome.counterexample or {}).get("values", {}).values())
        if refuted := trials.small_trees():
            return refuted
        known = houdini.kept(clauses, houdini.for_a_walk(encoding, goal, widely=True), assumed)
        if (again := by(known)).status == "proved":
            return again
        stronger = spacer.strengthened(clauses, known, assumed, sees_sizes=goal == "widths")
        if stronger and (again := by(stronger)).status == "proved":
            return again
        whose = "with the class's own invariants" if assumed else "with the invariants it guessed"
        return Outcome("unknown", detail=f"{whose}, {printing.failure(outcome)}")

    outcome = assuming(own)
    # The class's own invariants are for the widths. Decoding may well do without them.
    if outcome.status == "unknown" and own and goal == "decoding":
        outcome = outcome if (unaided := assuming({})).status == "unknown" else unaided
    for method in methods:
        method.require_no_memory()
    if outcome.status != "unknown":
        return outcome
    if (tried := trials.large_trees()).status == "refuted":
        return tried
    hint = "" if own else "\nThe class may state its own, as after_subtree and after_children."
    return replace(outcome, detail=f"No proof was found: {outcome.detail}.\n{tried.detail}{hint}")
