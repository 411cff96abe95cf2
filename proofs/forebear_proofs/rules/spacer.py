"""Ask z3's Spacer for invariants, or for a tree that breaks a goal. Nothing here is trusted."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel import horn
from forebear_proofs.kernel.horn import RELATIONS, Atom, Invariants, LocalRules
from forebear_proofs.kernel.logic import negate
from forebear_proofs.kernel.terms import Condition

# In z3's units of work, so that a verdict does not depend on the machine's load.
RESOURCE_LIMIT = 20_000_000
# Each of these would merge relations or drop their fields, which must come back as they went in.
_REWRITES = (
    *("inline_linear", "inline_eager", "slice"),
    *("subsumption_checker", "tail_simplifier_pve", "compress_unbound"),
)
# The second generalises lemmas across a whole family, which finds some that the first cannot.
_STRATEGIES: tuple[dict[str, bool], ...] = ({}, {"spacer.global": True})


@dataclass(frozen=True)
class Answer:
    invariants: Invariants | None = None
    # A tree on which the rules may allow a wrong answer.
    suspect: list[int] | None = None
    why_not: str = ""


def search(rules: LocalRules) -> Answer:
    for strategy in _STRATEGIES:
        answer = _search(rules, strategy)
        if answer.invariants or answer.suspect:
            break
    return answer


def _search(rules: LocalRules, strategy: dict[str, bool]) -> Answer:
    # A context of its own: the search must not depend on what this process solved before.
    context = z3.Context()
    engine = z3.Fixedpoint(ctx=context)
    engine.set(engine="spacer", rlimit=RESOURCE_LIMIT, **strategy)
    for rewrite in _REWRITES:
        engine.set(f"xform.{rewrite}", False)
    wrong = _load(engine, rules, context)
    try:
        verdict = engine.query(wrong)
    except z3.Z3Exception as error:
        return Answer(why_not=_why_not(str(error)))
    if verdict == z3.unsat:
        return _invariants(rules, engine.get_answer())
    if verdict == z3.sat:
        suspect = _tree_of(_trace(engine.get_answer(), len(rules.fields)))
        return Answer(suspect=suspect, why_not="Spacer's counterexample does not hold on integers")
    return Answer(why_not=_why_not(engine.reason_unknown()))


def _why_not(reason: str) -> str:
    if "shift_" in reason or "bit_length" in reason:
        return "Spacer cannot reason about a shift by a field, or about bit_length"
    if "limit" in reason or "cancel" in reason:
        return "Spacer found neither invariants nor a counterexample within its resource limit"
    return "Spacer gave up; it needs rules that are linear in the fields"


def _load(engine: Any, rules: LocalRules, context: Any) -> Any:
    """Return the query: that some goal fails."""
    number, truth = z3.IntSort(context), z3.BoolSort(context)
    relations = {
        name: z3.Function(name, *[number] * (len(nodes) * len(rules.fields)), truth)
        for name, (nodes, _) in RELATIONS.items()
    }
    wrong = z3.Function("wrong", truth)
    engine.register_relation(wrong, *relations.values())
    engine.declare_var(*[x.expr.translate(context) for v in "pabcuv" for x in rules.unknown(v)])

    def applied(atom: Atom) -> Any:
        return relations[atom.relation](*[x.expr.translate(context) for v in atom.nodes for x in v])

    def add(head: Any, body: Atom | None, given: Truth) -> None:
        condition = Condition.of(given).expr.translate(context)
        engine.rule(head, [applied(body), condition] if body else [condition])

    for clause in horn.clauses(rules):
        add(applied(clause.head), clause.body, clause.given)
    for goal in horn.goals(rules):
        add(wrong(), goal.of, negate(goal.holds))
    return wrong()


def _invariants(rules: LocalRules, model: Any) -> Answer:
    # Spacer leaves out a relation that nothing can reach.
    found: dict[str, Callable[..., Truth]] = dict.fromkeys(RELATIONS, lambda *nodes: False)
    model = model.translate(z3.main_ctx())
    for definition in model.children() if z3.is_and(model) else [model]:
        if z3.is_quantifier(definition):
            head, body = _sides(definition.body())
            found[head.decl().name()] = _as_function(head, body)
    return Answer(found)


def _sides(definition: Any) -> Any:
    if z3.is_eq(definition):
        return definition.children()
    negated = z3.is_not(definition)
    return definition.arg(0) if negated else definition, z3.BoolVal(not negated)


def _as_function(head: Any, body: Any) -> Callable[..., Truth]:
    places = {z3.get_var_index(each): place for place, each in enumerate(head.children())}

    def invariant(*nodes: Any) -> Truth:
        fields = [x.expr for v in nodes for x in v]
        return Condition(z3.substitute_vars(body, *[fields[places[i]] for i in sorted(places)]))

    return invariant


def _trace(proof: Any, width: int) -> list[Atom]:
    """Every clause has at most one relation in its body, so a derivation is a list."""
    atoms, pending = [], [proof]
    for step in pending:
        *premises, conclusion = step.children()
        pending += [each for each in premises if each.decl().kind() != z3.Z3_OP_PR_ASSERTED]
        if z3.is_app(conclusion) and conclusion.decl().name() in RELATIONS:
            values = [str(each) for each in conclusion.children()]
            nodes = [tuple(values[i : i + width]) for i in range(0, len(values), width)]
            atoms.append(Atom(conclusion.decl().name(), tuple(nodes)))
    return atoms[::-1]


def _tree_of(trace: Sequence[Atom]) -> list[int]:
    """Each step of a derivation adds a node or two."""
    parents: list[int] = []

    def under(parent: int) -> int:
        parents.append(parent)
        return len(parents) - 1

    tip = left = right = -1
    for before, atom in itertools.pairwise([Atom("", ()), *trace]):
        if atom.relation in {"node", "above"}:
            tip = under(tip)
        elif atom.relation in {"later", "roots"}:
            left = left if before.relation == atom.relation else under(tip)
            right = under(tip)
        elif before.relation == "apart" and before.nodes[0] != atom.nodes[0]:
            left = under(left)
        elif before.relation == "apart":
            right = under(right)
    return parents
