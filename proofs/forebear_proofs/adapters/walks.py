"""`Name.walk.decoding` and `Name.walk.widths`: a user's `WalkScheme`, on every tree."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

from forebear_fuzz.limits import Limits
from forebear_proofs.adapters.sandbox import Fault, Sandbox, Subject, within
from forebear_proofs.claims import Claim, Settings, Statement
from forebear_proofs.kernel.horn import flat, obligations
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.rules import walks
from forebear_proofs.rules.tracing import guarded
from forebear_proofs.theory.digests import digest
from forebear_proofs.theory.walks import Encoding, Goal, Walk
from forebear_proofs.vcgen.memory import function
from forebear_proofs.walk_scheme import levels, record

_STATEMENTS: dict[Goal, str] = {
    "decoding": "The walk's labels are distinct, and decode holds exactly for ancestors.",
    "widths": "Each field of the walk's labels fits its width.",
}
_FEW, _QUICK, _MOST = 8, 20, 31


def claims_for(name: str, subject: Subject, sandbox: Sandbox, settings: Settings) -> list[Claim]:
    limits, quick = subject.limits, settings.profile == "quick"
    top = min(levels(limits.capacity), _QUICK if quick else _MOST)
    unbroken = _FEW if quick and top > _FEW + 1 else top
    every = sorted({*range(1, unbroken + 1), top})
    nodes = min(1 << top, limits.capacity)
    scope = f"every tree of up to 2^L nodes{limits.in_words}, for L = 1"
    scope += f" to {unbroken}" * (unbroken > 1) + f" and {top}" * (top > unbroken)
    scope += f"; at most {nodes:,} nodes" * (nodes < 1 << top)

    sizes, bits = [min(1 << L, nodes) for L in every], {}
    with contextlib.suppress(Fault):  # The claims will show it.
        widths = sandbox.call("bits", [(n,) for n in sizes], subject.timeout).results
        bits = dict(zip(sizes, widths, strict=True))

    def claim(goal: Goal) -> Claim:
        claim_id = f"{name}.walk.{goal}"
        checks = [partial(walks.prove, claim_id, goal, L, limits, settings) for L in every]
        return Claim(
            claim_id,
            "smt",
            _STATEMENTS[goal],
            scope,
            {"nodes": nodes, "levels": len(every)},
            lambda: [partial(within, subject, partial(guarded, check)) for check in checks],
            limits=limits.of_shape,
            bits=bits if goal == "widths" else {},
            statements=partial(_stated, goal),
        )

    return [*map(claim, _STATEMENTS)]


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
    formulas = [each.failure() for each in obligations(clauses, anything)]
    return [Statement("theorem", goal, _STATEMENTS[goal], digest(formulas))]
