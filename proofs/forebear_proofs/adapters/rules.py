"""Claims about a user's local rules: they imply the decoder, and `assign` meets them."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from forebear.backends.words import Truth
from forebear_fuzz.limits import Limits
from forebear_fuzz.oracle import Oracle
from forebear_fuzz.shapes import FIXED, boundary_weights
from forebear_proofs.adapters import trees
from forebear_proofs.adapters.sandbox import Sandbox, Subject
from forebear_proofs.checks.fuzzing import files_in_words
from forebear_proofs.claims import NOT_IS_ANCESTOR, ONE_ROOT, Claim, Outcome, Part, Settings
from forebear_proofs.faults import Fault
from forebear_proofs.kernel.choices import is_true, select
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of
from forebear_proofs.kernel.terms import Condition, Term
from forebear_proofs.rules import bounded, prove, vacuity
from forebear_proofs.rules.counterexamples import refuted, small_fields
from forebear_proofs.rules.tracing import Build, Method, copy_of
from forebear_proofs.tactics.models import can_hold
from forebear_proofs.theory.local_rules import LocalRules, duties

_RULES, _INVARIANTS = ("root", "child", "follows", "decode"), ("above", "apart")
# Small trees barely round, so `assign` gets these too.
_SHAPES = ("path", "star", "caterpillar", "binary tree", "spider", "random tree")
_FIXED_NODES, _PAIRS = 257, 1000
_BOUNDARIES = (10**4, 2**16, 2**31, 2**32)
# Each part of a bounded proof starts a process.
_TREES_PER_PART = 100
_IMPLY = "The local {} imply that decode holds exactly for ancestors. "
_NO_MARKER = "The proof is not about mark: {}nothing checks that a marker meets them."


def conditions_claim(subject: Subject, settings: Settings) -> Claim:
    claim = f"{subject.name}.conditions.bounded"
    nodes = settings.max_nodes or bounded.NODES[settings.profile]
    limits = trees.as_locked(subject, settings).limits._replace(nodes=None)

    def parts() -> list[Part]:
        every = bounded.batches(nodes, _TREES_PER_PART, limits)
        return [partial(subject.within, bounded.prove, claim, settings, batch) for batch in every]

    says = _IMPLY.format("conditions") + _NO_MARKER.format("")
    scope = f"every ordered tree of up to {nodes} nodes{limits.in_words}, with any integer "
    scope += f"intervals; {NOT_IS_ANCESTOR}" if "mark" in subject.methods else "intervals"
    return Claim(claim, "smt", says, scope, {"nodes": nodes}, parts, limits=limits.of_shape)


def claims_for(
    subject: Subject, sandbox: Sandbox, settings: Settings, single_root: bool
) -> list[Claim]:
    claim, limits, methods = f"{subject.name}.rules.all-trees", subject.limits, subject.methods
    # Unless the rules are seen to allow no second root. A method's faults are left to the claim.
    ask = partial(sandbox.within, subject.timeout, _second_root, subject.fields)
    forests = not single_root and ask().status != "vacuous"
    met = [_met_claim(subject, settings)] if "assign" in methods else []
    tie = f"{subject.name}.rules.met checks that assign meets them."
    says = _IMPLY.format("rules") + (tie if met else _NO_MARKER.format("with no assign, "))
    scope = f"every {'tree and forest' if forests else 'tree'}{limits.in_words}"
    scope += f" that meets the rules, of any size, and any integer {', '.join(subject.fields)}"
    scope += f"; {ONE_ROOT}" * (not forests) + f"; {NOT_IS_ANCESTOR}" * ("is_ancestor" in methods)
    part = partial(subject.within, prove_all_trees, claim, subject, settings, forests)
    bounds = {"forests": 1} if forests else {}
    return [Claim(claim, "smt", says, scope, bounds, lambda: [part], limits=limits.of_shape), *met]


def _second_root(fields: Sequence[str], build: Build) -> Outcome:
    two_roots = vacuity.met(rules_of(build(), fields), [-1, -1])
    return Outcome("vacuous" if can_hold(two_roots) is False else "checked")


def rules_of(scheme: Any, fields: Sequence[str], methods: Sequence[Method] = ()) -> LocalRules:
    methods = methods or [Method(name, getattr(scheme, name)) for name in _RULES]
    # Where `by_cases` has no case, a rule is not met, and a decoder may say anything.
    root, child, follows = (partial(_condition, False, method) for method in methods[:3])
    decode = partial(_condition, Condition.named("whatever"), methods[3])

    def on_copies(u: Any, v: Any) -> Truth:
        """A label is not its own ancestor, whether it comes as one object or as two."""
        return decode(u, v) | decode(u, copy_of(v)) if u is v else decode(u, v)

    return LocalRules(fields, root, child, follows, on_copies, acyclic=True)


def _condition(with_no_case: Truth, method: Method, *nodes: Any) -> Truth:
    if not isinstance(nodes[0][0], Term):
        return method.on_integers(*nodes)
    result, has_cases, _ = method(*nodes)
    return select(has_cases, result, with_no_case)


def prove_all_trees(
    claim: str, subject: Subject, settings: Settings, forests: bool, build: Build
) -> Outcome:
    fields, limits = subject.fields, subject.limits
    names = _RULES + _INVARIANTS * ({*_INVARIANTS} <= {*subject.methods})
    # The decoder is another instance's, so that it can learn nothing from the rules.
    stating = build()
    methods = [Method(x, getattr(build() if x == "decode" else stating, x)) for x in names]
    rules = replace(rules_of(stating, fields, methods), forests=forests)
    own = [partial(_condition, False, method) for method in methods[4:]]
    outcome = prove(claim, rules, settings, shapes := vacuity.small_trees(rules, limits), own)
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
    return methods[3].monitor.with_notice(outcome)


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


def _met_claim(subject: Subject, settings: Settings) -> Claim:
    most, compares = min(_FIXED_NODES, subject.limits.capacity), "mark" in subject.methods
    says = "The fields from assign meet root, child and follows."
    says += " On fixed trees, is_ancestor agrees with decode." * compares
    small = trees.exhaustive_claim(subject, says, _assign, settings, "rules.met", ordered=True)

    def parts() -> list[Part]:
        shapes = (FIXED[shape](size) for size in boundary_weights(most) for shape in _SHAPES)
        fixed = [subject.limits.fitted(each.tolist()) for each in shapes]
        own = [partial(_assign, subject, [([trees.rooted(x)], 1)], x.file) for x in settings.trees]
        own += [partial(subject.within, compare, subject.fields, subject.limits, fixed)] * compares
        return [*small.parts(), partial(_assign, subject, [(fixed, len(fixed))]), *own]

    scope = f"{small.scope}; fixed trees of up to {most} nodes{files_in_words(settings)}"
    return replace(small, scope=scope, parts=parts)


def _assign(subject: Subject, batches: trees.Batches, file: str = "") -> Outcome:
    cases, fields = 0, subject.fields
    with Sandbox(subject.source) as sandbox:
        for batch, new in batches:
            jobs = [(tree, len(fields)) for tree in batch]
            try:
                rows = sandbox.call("assign", jobs, subject.seconds_for(batch[-1]))
                outcome = sandbox.within(subject.timeout, _meet, fields, batch, rows)
            except Fault as fault:
                outcome = refuted(f"assign {fault.what}", batch[fault.job])
                outcome = replace(outcome, detail=fault.traceback)
            if outcome.counterexample and file:
                outcome.counterexample["shape"] = f"the tree in {file}"
            if outcome.status != "checked":
                return replace(outcome, cases=cases)
            cases += new
    return Outcome("checked", cases)


def _meet(fields: Sequence[str], batch: list[list[int]], assigned: Any, build: Build) -> Outcome:
    rules = rules_of(build(), fields)
    for parents, rows in zip(batch, assigned, strict=True):
        nodes = [rules.node(list(map(Exact, row))) for row in rows]
        in_turn = sorted(range(len(parents)), key=lambda v: (parents[v], rows[v]))
        for rule, at in duties(parents, in_turn):
            if not getattr(rules, rule)(*(nodes[v] for v in at)):
                reason = f"the fields from assign break {rule}(node {', node '.join(map(str, at))})"
                return refuted(reason, parents, nodes, (at[0], at[-1]))
    return Outcome("checked")


def compare(fields: Sequence[str], limits: Limits, batch: list[list[int]], build: Build) -> Outcome:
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
                    return refuted(reason, parents, rows, (u, v))
    return Outcome("checked")


def _pass(bound: int, field: int, at_the_root: bool, nodes: list[Any]) -> Truth:
    """One field passes the bound, at the root or else on the way to the last node."""
    root, last = nodes[0][field], nodes[-1][field]
    is_large = root >= bound if at_the_root else (root < bound // 2) & (last >= bound)
    return all_of([is_large, *(value >= 0 for node in nodes for value in node)])
