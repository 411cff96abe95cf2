"""`Name.walk.decoding` and `Name.walk.widths`: a user's `WalkScheme`, on every tree.

The searches only propose invariants. A proof is the plain obligations of `kernel/horn.py`, on the
clauses of `theory/walks.py`; a refutation is a real tree.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.adapters.trees import bits_at
from forebear_proofs.claims import Claim, Outcome, Settings, Statement
from forebear_proofs.kernel import horn
from forebear_proofs.kernel.horn import flat
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.rules import houdini, spacer
from forebear_proofs.rules.counterexamples import WalkTrials, failed_step
from forebear_proofs.rules.tracing import Build, InspectionError, Method, copy_of
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory.digests import digest
from forebear_proofs.theory.walks import Encoding, Goal, Walk
from forebear_proofs.vcgen.memory import function
from forebear_proofs.walk_scheme import levels, record

_STATEMENTS: dict[Goal, str] = {
    "decoding": "The walk's labels are distinct, and decode holds exactly for ancestors.",
    "widths": "Each field of the walk's labels fits its width.",
}
_FEW, _QUICK, _MOST = 8, 20, 31


def claims_for(subject: Subject, sandbox: Sandbox, settings: Settings) -> list[Claim]:
    limits, quick = subject.limits, settings.profile == "quick"
    top = min(levels(limits.capacity), _QUICK if quick else _MOST)
    unbroken = _FEW if quick and top > _FEW + 1 else top
    every = sorted({*range(1, unbroken + 1), top})
    nodes = min(1 << top, limits.capacity)
    scope = f"every tree of up to 2^L nodes{limits.in_words}, for L = 1"
    scope += f" to {unbroken}" * (unbroken > 1) + f" and {top}" * (top > unbroken)
    scope += f"; at most {nodes:,} nodes" * (nodes < 1 << top)
    bits = bits_at(subject, sandbox, [min(1 << L, nodes) for L in every])
    bounds, claims = {"nodes": nodes, "levels": len(every)}, []
    for goal, says in _STATEMENTS.items():
        name, claimed = f"{subject.name}.walk.{goal}", bits if goal == "widths" else {}
        parts = [partial(subject.within, prove, name, goal, L, limits, settings) for L in every]
        claim = Claim(name, "smt", says, scope, bounds, parts.copy, limits=limits.of_shape)
        claims.append(replace(claim, bits=claimed, statements=partial(_stated, goal)))
    return claims


def _stated(goal: Goal) -> list[Statement]:
    """The clauses, with every step unknown. Like a built-in theorem, it outlasts edits to them."""
    one, limits = record(("value",)), Limits(2**8, depth=7, children=6)

    def step(name: str, read: Callable[..., Any], kind: Any = Integer) -> Callable[..., Any]:
        gives, returns = function(name, kind), function(f"{name}_returns", Condition)
        return lambda *given: (read(gives(*flat(given))), returns(*flat(given)))

    leave = step("leave", lambda after: (one(after), one(function("label")(after))))
    steps = step("enter", one), leave, step("decode", Condition.of, Condition)
    clauses = Encoding(Walk(one._fields, one._fields, True, [8], *steps, limits)).clauses(goal)
    relations = dict.fromkeys(atom.relation for each in clauses for atom in each.body)
    anything = {r: function(r.name, Condition)(*flat(r.parameters)) for r in relations}
    formulas = [each.failure() for each in horn.obligations(clauses, anything)]
    return [Statement("theorem", goal, _STATEMENTS[goal], digest(formulas))]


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
        hint = "for a condition, use select(it, 1, 0)"
        raise InspectionError(f"{method} must give Python's integers; {hint}")
    return record(names)(*map(Integer.of, result))


def prove(
    claim: str, goal: Goal, L: int, limits: Limits, settings: Settings, build: Build
) -> Outcome:
    scheme, methods = build(), list[Method]()
    state, fields = tuple(scheme.state), tuple(scheme.fields)
    limits = limits._replace(nodes=min(1 << L, limits.capacity))

    def step(name: str, read: Callable[[Any], Any] | None = None) -> Callable[..., Any]:
        methods.append(Method(name, partial(getattr(scheme, name), L), read))
        return partial(_step, methods[-1])

    def left(result: Any) -> tuple[Any, Any]:
        after, label = _parts("leave", ("state", "label"), result)
        return _integers("leave", state, after), _integers("leave", fields, label)

    widths = _parts("widths", fields, scheme.widths(L))
    if not all(type(each) is int and each >= 0 for each in widths):
        raise InspectionError(f"widths({L}) gave {widths}, not Python's integers from 0 up")
    steps = step("enter", partial(_integers, "enter", state)), step("leave", left), step("decode")
    encoding = Encoding(Walk(state, fields, bool(scheme.smallest_first), widths, *steps, limits))
    clauses, trials = encoding.clauses(goal), WalkTrials(scheme, goal, L, limits)
    _, before, after, run = encoding.children.parameters
    own = {}
    if getattr(scheme, "after_subtree", None):
        own[encoding.subtree] = all_of(step("after_subtree")(before, after, run.size))
    if getattr(scheme, "after_children", None):
        own[encoding.children] = all_of(step("after_children")(before, after, *run[:2]))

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
        return Outcome("unknown", detail=f"{whose}, {failed_step(outcome)}")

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
