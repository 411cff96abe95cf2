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
from forebear_proofs.rules import houdini, wording
from forebear_proofs.rules.methods import Method, condition_from
from forebear_proofs.rules.walks.invariants import guesses, strengthened
from forebear_proofs.rules.walks.refuting import Search
from forebear_proofs.rules.watching import InspectionError, Watch, copy_of
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory.walks import Encoding, Goal, Walk
from forebear_proofs.walk_scheme import record

_NEGATES = (
    "uses `~`, and compares a condition or uses one as a number. On Python's bools ~True is -2, "
    "so use select(it, 1, 0)"
)


class Steps:
    """A scheme's methods at one L, as formulas."""

    def __init__(self, scheme: Any, L: int, limits: Limits) -> None:
        self._scheme, self._L = scheme, L
        self._methods: list[Method] = []
        state, fields = tuple(scheme.state), tuple(scheme.fields)

        def left(result: Any) -> tuple[Any, Any]:
            after, label = _parts("leave", result, ("state", "label"))
            return _integers("leave", after, state), _integers("leave", label, fields)

        widths = _parts("widths", scheme.widths(L), fields)
        if not all(type(each) is int and each >= 0 for each in widths):
            raise InspectionError(f"widths({L}) gave {widths}, not Python's integers from 0 up")
        self.walk = Walk(
            state,
            fields,
            bool(scheme.smallest_first),
            widths,
            enter=self._step("enter", lambda result: _integers("enter", result, state)),
            leave=self._step("leave", left),
            decode=self._condition("decode"),
            limits=limits._replace(nodes=min(1 << L, limits.capacity)),
        )

    def own_invariants(self, encoding: Encoding) -> dict[horn.Relation, Truth]:
        _, before, after, run = encoding.children.parameters
        return {
            relation: all_of(self._condition(name)(before, after, *sizes))
            for name, relation, sizes in [
                ("after_subtree", encoding.subtree, [run.size]),
                ("after_children", encoding.children, [run.size, run.largest]),
            ]
            if getattr(self._scheme, name, None)
        }

    def _condition(self, name: str) -> Callable[..., Any]:
        return self._step(name, partial(condition_from, name))

    def _step(self, name: str, read: Callable[[Any], Any]) -> Callable[..., tuple[Any, Truth]]:
        method = Method(name, partial(getattr(self._scheme, name), self._L), read, watch := Watch())
        self._methods.append(method)

        def step(*arguments: Any) -> tuple[Any, Truth]:
            # New objects, as in the real walk.
            result, *needs = method(*map(copy_of, arguments))
            if watch.negates and watch.counts_truths:
                raise InspectionError(f"{name} {_NEGATES}")
            if watch.uses_numpy:
                raise InspectionError(f"{name} uses NumPy's integers, which wrap; use int(...)")
            return result, all_of(needs)

        return step

    def require_no_memory(self) -> None:
        for method in self._methods:
            method.require_no_memory()


def _parts(method: str, result: Any, names: Sequence[str]) -> Sequence[Any]:
    if not isinstance(result, tuple | list) or len(result) != len(names):
        raise InspectionError(f"{method} must give a tuple ({', '.join(names)},)")
    return result


def _integers(method: str, result: Any, names: tuple[str, ...]) -> Any:
    values = _parts(method, result, names)
    if not all(type(each) in (int, Integer) for each in values):
        raise InspectionError(
            f"{method} must give Python's integers; for a condition, use select(it, 1, 0)"
        )
    return record(names)(*map(Integer.of, values))


def prove(
    claim: str, goal: Goal, scheme: Any, L: int, limits: Limits, settings: Settings
) -> Outcome:
    steps = Steps(scheme, L, limits)
    encoding = Encoding(steps.walk)
    clauses, own = encoding.clauses(goal), steps.own_invariants(encoding)
    guessed, search = guesses(encoding, goal), Search(scheme, goal, L, steps.walk.limits)

    def by(invariants: horn.Invariants) -> Outcome:
        found = horn.obligations(clauses, invariants)
        return discharge(claim, (replace(x, name=f"{x.name} (L={L})") for x in found), settings)

    def assuming(assumed: horn.Invariants) -> Outcome:
        """Proved, refuted by a small tree, or unknown."""
        known = houdini.kept(clauses, guessed, assumed)
        if (outcome := by(known)).status == "proved":
            return outcome
        search.suspect(outcome)
        if refuted := search.small_trees():
            return refuted
        known = houdini.kept(clauses, guesses(encoding, goal, widely=True), assumed)
        if (again := by(known)).status == "proved":
            return again
        stronger = strengthened(clauses, known, assumed, goal)
        if stronger and (again := by(stronger)).status == "proved":
            return again
        whose = "with the class's own invariants" if assumed else "with the invariants it guessed"
        return Outcome("unknown", detail=f"{whose}, {wording.failure(outcome)}")

    outcome = assuming(own)
    # The class's own invariants are for the widths. Decoding may well do without them.
    if outcome.status == "unknown" and own and goal == "decoding":
        outcome = outcome if (unaided := assuming({})).status == "unknown" else unaided
    steps.require_no_memory()
    if outcome.status != "unknown":
        return outcome
    hint = "" if own else "\nThe class may state its own, as after_subtree and after_children."
    detail = f"No proof was found: {outcome.detail}.\n{search.in_vain()}{hint}"
    return search.large_trees() or replace(outcome, detail=detail)
