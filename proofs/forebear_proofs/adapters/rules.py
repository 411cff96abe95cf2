"""`Name.rules.all-trees`: a user's local rules imply their decoder, on every tree."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters.sandbox import Subject, within
from forebear_proofs.claims import Claim, Outcome, Settings
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.rules import LocalRules, Proposed, prove, small_trees
from forebear_proofs.rules.methods import Method, announced, condition_from, guarded, on_copies
from forebear_proofs.rules.watching import Watch


def all_trees_claim(
    name: str, subject: Subject, fields: Sequence[str], settings: Settings
) -> Claim:
    claim, limits = f"{name}.rules.all-trees", subject.limits
    tie = "The proof is not about mark: with no assign, nothing checks that a marker meets them."
    if "assign" in subject.methods:
        tie = f"{name}.rules.met checks that assign meets them."
        tie += " The proof is not about mark." * ("mark" in subject.methods)
    proposes = {*Proposed._fields} <= subject.methods
    check = partial(guarded, partial(_prove, claim, fields, limits, settings, proposes))
    return Claim(
        claim,
        "smt",
        f"The local rules imply that decode holds exactly for ancestors. {tie}",
        f"every tree{limits.in_words}, of any size, and any integer {', '.join(fields)}",
        {},
        lambda: [partial(announced, name, partial(within, subject, check))],
        limits=limits.of_shape,
    )


def rules_of(scheme: Any, fields: Sequence[str]) -> LocalRules:
    def rule(method: str) -> Callable[..., Truth]:
        call = getattr(scheme, method)
        return lambda *nodes: condition_from(method, call(*nodes))

    return LocalRules(fields, rule("root"), rule("child"), rule("follows"), rule("decode"))


def _prove(
    claim: str,
    fields: Sequence[str],
    limits: Limits,
    settings: Settings,
    proposes: bool,
    build: Callable[[], Any],
    watch: Watch,
) -> Outcome:
    stating, deciding = build(), build()
    root, child, follows, above, apart = others = [
        Method(stating, name, fields, Watch())
        for name in ("root", "child", "follows", *Proposed._fields)
    ]
    decode = Method(deciding, "decode", fields, watch)
    rules = LocalRules(fields, root, child, follows, on_copies(decode))
    proposed = Proposed(above, apart) if proposes else None
    shapes = small_trees(rules, lambda tree: not limits.excess(tree))
    outcome = prove(claim, rules, settings, shapes, proposed)
    found = outcome.counterexample
    beyond = found and limits._replace(nodes=None).excess(found["parents"])
    if limits.of_shape and (beyond or outcome.status == "unknown"):
        again = prove(claim, _counting(rules, limits), settings, shapes)
        outcome = again if beyond or again.status != "unknown" else outcome
    for method in *others, decode:
        method.require_no_memory()
    if outcome.status == "unknown" and not proposes:
        hint = "The class may state its own invariants, as above(u, v) and apart(u, v)"
        outcome = replace(outcome, detail=f"{outcome.detail}. {hint}")
    if found := outcome.counterexample:
        del found["obligation"]
        u, v = found["pair"]
        verdict, other = (
            "is not" if found["expected"] else "is",
            f"node {v}" if u != v else "itself, or of a copy of its row",
        )
        found["reason"] = (
            f"these fields meet the rules, yet decode says that node {u} {verdict} an ancestor "
            f"of {other}"
        )
        found["fields"] = [{name: each[name] for name in fields} for each in found["fields"]]
    return outcome


def _counting(rules: LocalRules, limits: Limits) -> LocalRules:
    """Two more fields, a node's depth and its rank among its siblings, keep trees in the limits."""
    names = ["depth", "rank"]
    while set(names) & set(rules.fields):
        names = [f"{name}_" for name in names]

    def own(*nodes: Any) -> list[Any]:
        """One object stays one."""
        cut = {id(node): rules.node(node[:-2]) for node in nodes}
        return [cut[id(node)] for node in nodes]

    def child(p: Any, c: Any) -> Truth:
        *_, depth, rank = c
        met = [rules.child(*own(p, c)), depth == p[-2] + 1, rank >= 1]
        met += [] if limits.depth is None else [depth <= limits.depth]
        met += [] if limits.children is None else [rank <= limits.children]
        return all_of(met)

    return LocalRules(
        (*rules.fields, *names),
        root=lambda r: rules.root(*own(r)) & (r[-2] == 0),
        child=child,
        follows=lambda a, b: rules.follows(*own(a, b)) & (b[-1] == a[-1] + 1),
        decode=lambda u, v: rules.decode(*own(u, v)),
    )
