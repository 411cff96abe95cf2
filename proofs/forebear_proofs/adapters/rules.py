"""`Name.rules.all-trees`: a user's local rules imply their decoder, on every tree."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters.sandbox import Sandbox, Subject, within
from forebear_proofs.claims import NOT_IS_ANCESTOR, ONE_ROOT, Claim, Outcome, Settings
from forebear_proofs.kernel.choices import select
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Term
from forebear_proofs.rules import prove, vacuity
from forebear_proofs.rules.monitor import copy_of
from forebear_proofs.rules.tracing import Method, guarded, sandboxed, with_notice
from forebear_proofs.theory.local_rules import LocalRules

_RULES, _INVARIANTS = ("root", "child", "follows", "decode"), ("above", "apart")


def all_trees_claim(
    name: str, subject: Subject, fields: Sequence[str], settings: Settings, *, forests: bool
) -> Claim:
    claim, limits, methods = f"{name}.rules.all-trees", subject.limits, subject.methods
    tie = f"{name}.rules.met checks that assign meets them."
    if "assign" not in methods:
        tie = (
            "The proof is not about mark: with no assign, nothing checks that a marker meets them."
        )
    scope = f"every {'tree and forest' if forests else 'tree'}{limits.in_words}"
    scope += f" that meets the rules, of any size, and any integer {', '.join(fields)}"
    scope += f"; {ONE_ROOT}" * (not forests) + f"; {NOT_IS_ANCESTOR}" * ("is_ancestor" in methods)
    names = _RULES + _INVARIANTS * ({*_INVARIANTS} <= methods)
    check = partial(_prove, claim, fields, limits, settings, forests, names)
    return Claim(
        claim,
        "smt",
        f"The local rules imply that decode holds exactly for ancestors. {tie}",
        scope,
        {"forests": 1} if forests else {},
        lambda: [partial(sandboxed, name, partial(within, subject), check)],
        limits=limits.of_shape,
    )


def allow_forests(subject: Subject, sandbox: Sandbox, fields: Sequence[str]) -> bool:
    """Unless they are seen to allow no second root. A method's faults are left to the claim."""
    check = partial(guarded, partial(_second_root, fields))
    return sandbox.within(check, subject.timeout).status != "vacuous"


def _second_root(fields: Sequence[str], build: Callable[[], Any]) -> Outcome:
    is_allowed = vacuity.may_have_two_roots(rules_of(build(), fields))
    return Outcome("checked" if is_allowed else "vacuous")


def rules_of(scheme: Any, fields: Sequence[str]) -> LocalRules:
    return _local_rules(fields, [Method(name, getattr(scheme, name)) for name in _RULES])


def _local_rules(fields: Sequence[str], methods: Sequence[Method]) -> LocalRules:
    # Where `by_cases` has no case, a rule is not met, and a decoder may say anything.
    root, child, follows = map(_condition, methods[:3])
    decode = _condition(methods[3], Condition.named("whatever"))

    def on_copies(u: Any, v: Any) -> Truth:
        """A label is not its own ancestor, whether it comes as one object or as two."""
        return decode(u, v) | decode(u, copy_of(v)) if u is v else decode(u, v)

    return LocalRules(fields, root, child, follows, on_copies, acyclic=True)


def _condition(method: Method, with_no_case: Truth = False) -> Callable[..., Truth]:
    def condition(*nodes: Any) -> Truth:
        if not isinstance(nodes[0][0], Term):
            return method.on_integers(*nodes)
        result, has_cases, _ = method(*nodes)
        return select(has_cases, result, with_no_case)

    return condition


def _prove(
    claim: str,
    fields: Sequence[str],
    limits: Limits,
    settings: Settings,
    forests: bool,
    names: Sequence[str],
    build: Callable[[], Any],
) -> Outcome:
    # The decoder is another instance's, so that it can learn nothing from the rules.
    stating = build()
    methods = [Method(x, getattr(build() if x == "decode" else stating, x)) for x in names]
    rules = replace(_local_rules(fields, methods), forests=forests)
    shapes, own = vacuity.small_trees(rules, limits), [*map(_condition, methods[4:])]
    outcome = prove(claim, rules, settings, shapes, own)
    found = outcome.counterexample
    beyond = found and limits._replace(nodes=None).excess(found["parents"])
    if limits.of_shape and (beyond or outcome.status == "unknown"):
        again = prove(claim, _counting(rules, limits), settings, shapes)
        outcome = again if beyond or again.status != "unknown" else outcome
    for method in methods:
        method.require_no_memory()
    if outcome.status == "proved" and (unmet := vacuity.unmet_large_tree(rules, limits)):
        return Outcome("vacuous", outcome.cases, detail=unmet)
    if outcome.status == "unknown" and not own:
        hint = "The class may state its own invariants, as above(u, v) and apart(u, v)"
        return replace(outcome, detail=f"{outcome.detail}. {hint}")
    if found := outcome.counterexample:
        found["fields"] = [{name: each[name] for name in fields} for each in found["fields"]]
        if found["parents"].count(-1) > 1:
            found["reason"] += "; if there is only ever one root, declare single_root"
    return with_notice(outcome, methods[3].monitor)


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

    return replace(
        rules,
        fields=(*rules.fields, *names),
        root=lambda r: rules.root(*own(r)) & (r[-2] == 0),
        child=child,
        follows=lambda a, b: rules.follows(*own(a, b)) & (b[-1] == a[-1] + 1),
        decode=lambda u, v: rules.decode(*own(u, v)),
    )
