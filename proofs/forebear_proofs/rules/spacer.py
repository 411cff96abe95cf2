"""Ask z3's Spacer for invariants, or for a way to break a goal. Nothing here is trusted.

Invariants are shown as a person would write them: `u.lo < v.lo`, not `Not(u.lo + -1*v.lo >= 0)`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import z3

from forebear_proofs.kernel.horn import Atom, Clause, Invariants, Relation, flat, holds, unknowns
from forebear_proofs.kernel.logic import all_of, negate
from forebear_proofs.kernel.symbols import subterms
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.tactics.models import context_for

# In z3's units of work, so that a verdict does not depend on the machine's load.
RESOURCE_LIMIT = 20_000_000
_SECONDS = 30
# Each of these would merge relations or drop their fields, which must come back as they went in.
_REWRITES = (
    *("inline_linear", "inline_eager", "slice"),
    *("subsumption_checker", "tail_simplifier_pve", "compress_unbound"),
)
_CONSTANT = ""


class Answer(NamedTuple):
    invariants: Invariants | None = None
    # What leads to a broken goal, earliest first: each relation's name, with its integers.
    derivation: Sequence[tuple[str, list[int]]] = ()
    why_not: str = ""


def search(clauses: Sequence[Clause], *, briefly: bool = False) -> Answer:
    # "Global" generalises lemmas across a whole family, and so finds some that are missed without.
    for is_global in [True] if briefly else [False, True]:
        options = {"rlimit": RESOURCE_LIMIT // (4 if briefly else 1), "spacer.global": is_global}
        try:
            with context_for(_SECONDS) as context:
                answer = _search(z3.Fixedpoint(ctx=context), clauses, options)
        except z3.Z3Exception as error:
            answer = Answer(why_not=_why_not(str(error)))
        if answer.invariants or answer.derivation:
            break
    return answer


def _search(engine: Any, clauses: Sequence[Clause], options: dict[str, int]) -> Answer:
    engine.set(engine="spacer", **options)
    for rewrite in _REWRITES:
        engine.set(f"xform.{rewrite}", False)
    heads = [each.head.relation for each in clauses if isinstance(each.head, Atom)]
    relations = {each.name: each for each in heads}
    verdict = engine.query(_load(engine, clauses))
    if verdict == z3.unsat:
        found = dict(_invariants(relations, engine.get_answer().translate(z3.main_ctx())))
        # Spacer leaves out a relation that nothing can reach.
        return Answer(dict.fromkeys(heads, False) | found)
    if verdict == z3.sat:
        derivation = [each for each in _derivation(engine.get_answer()) if each[0] in relations]
        return Answer(None, derivation[::-1], "Spacer's counterexample does not hold on integers")
    return Answer(why_not=_why_not(engine.reason_unknown()))


def _why_not(reason: str) -> str:
    if "shift_" in reason or "bit_length" in reason:
        return "Spacer cannot reason about a shift by an unknown, or about bit_length"
    if "limit" in reason or "cancel" in reason:
        return "Spacer found neither invariants nor a counterexample within its resource limit"
    return "Spacer gave up; it needs arithmetic that is linear in the unknowns"


def _load(engine: Any, clauses: Sequence[Clause]) -> Any:
    """Return the query: that some goal fails."""
    wrong = z3.Bool("wrong")

    def applied(atom: Atom) -> Any:
        values = [Integer.of(x).expr for x in flat(atom.arguments)]
        return z3.Function(atom.relation.name, *[z3.IntSort()] * len(values), z3.BoolSort())(values)

    for _, body, given, head in clauses:
        if isinstance(head, Atom):
            conclusion = applied(head)
        else:
            conclusion, given = wrong, given & negate(head)
        premises = z3.And(*map(applied, body), Condition.of(given).expr)
        rule = z3.Implies(premises, conclusion)
        named = [getattr(z3, sort)(name) for name, sort in unknowns(Condition(rule))]
        bound = [each for each in named if not each.eq(wrong)]
        engine.register_relation(conclusion.translate(engine.ctx).decl())
        engine.add_rule((z3.ForAll(bound, rule) if bound else rule).translate(engine.ctx))
    return wrong.translate(engine.ctx)


def _invariants(relations: dict[str, Relation], model: Any) -> Iterator[tuple[Relation, Condition]]:
    for definition in filter(z3.is_quantifier, model.children() if z3.is_and(model) else [model]):
        said = definition.body()
        # `relation == body`; or the relation alone, perhaps negated.
        head = said.arg(0) if z3.is_eq(said) or z3.is_not(said) else said
        body = said.arg(1) if z3.is_eq(said) else z3.BoolVal(not z3.is_not(said))
        relation = relations[head.decl().name()]
        places = map(z3.get_var_index, head.children())
        parameters = dict(zip(places, flat(relation.parameters), strict=True))
        in_order = [parameters[place].expr for place in sorted(parameters)]
        yield relation, Condition(z3.substitute_vars(body, *in_order))


def _derivation(proof: Any) -> Iterator[tuple[str, list[int]]]:
    """What each step of a proof concludes, last first."""
    for step in subterms(proof):
        if z3.is_app_of(step, z3.Z3_OP_PR_HYPER_RESOLVE):
            conclusion = step.children()[-1]
            if all(map(z3.is_int_value, values := conclusion.children())):
                yield conclusion.decl().name(), [each.as_long() for each in values]


def strengthened(
    clauses: Sequence[Clause], known: Invariants, assumed: Invariants, *, sees_sizes: bool
) -> Invariants | None:
    """A walk's `known` invariants, with what Spacer adds to reach the goals and keep `assumed`."""

    def visible(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """Spacer gets lost among the counts of nodes, so it sees only what the goal may need."""
        _, *states = arguments[:3]
        if len(arguments) > 3 and sees_sizes:
            states.append(getattr(arguments[3], "size", arguments[3]))
        return *states, *arguments[4:]

    smaller = {r: Relation(r.name, r.meaning, visible(r.parameters)) for r in known}

    def cut(atom: Atom) -> Atom:
        return smaller[atom.relation](*visible(atom.arguments))

    simpler = []
    for name, body, given, head in clauses:
        heads = [cut(head), holds(head, assumed)] if isinstance(head, Atom) else [head]
        given = all_of(holds(each, known) for each in (*body, given))
        simpler += [Clause(name, [*map(cut, body)], given, each) for each in heads]
    found = search(simpler, briefly=True).invariants
    return found and {r: all_of([known[r], found[smaller[r]]]) for r in known}


def describe(invariants: Invariants) -> list[str]:
    """A sentence for each relation that needs an invariant."""
    said = {key.meaning: _condition(Condition.of(x).expr) for key, x in invariants.items()}
    return [f"If {meaning}, then {text}." for meaning, text in said.items() if text != "True"]


def _condition(formula: Any, negated: bool = False, nested: bool = False) -> str:
    if z3.is_not(formula):
        return _condition(formula.arg(0), not negated, nested)
    if z3.is_and(formula) or z3.is_or(formula):
        parts = dict.fromkeys(_condition(each, negated, True) for each in formula.children())
        text = (" and " if z3.is_and(formula) != negated else " or ").join(parts)
        return f"({text})" if nested and len(parts) > 1 else text
    if z3.is_le(formula) or z3.is_ge(formula) or (z3.is_eq(formula) and z3.is_int(formula.arg(0))):
        return _comparison(formula, negated)
    text = " ".join(str(formula).split())
    return f"not {text}" if negated else text


def _comparison(formula: Any, negated: bool) -> str:
    left, right = formula.children()
    # The comparison becomes `terms <= 0`, or `terms == 0`.
    total = z3.simplify(right - left if z3.is_ge(formula) != negated else left - right, som=True)
    terms: Counter[str] = Counter()
    for term in total.children() if z3.is_add(total) else [total]:
        factors = term.children() if z3.is_mul(term) else [term]
        times = factors.pop(0).as_long() if z3.is_int_value(factors[0]) else 1
        texts = (f"({each})" if each.num_args() else str(each) for each in factors)
        terms[" ".join(" * ".join(texts).split())] += times
    symbol = "!=" if negated else "=="
    if not z3.is_eq(formula):
        terms[_CONSTANT] += negated
        symbol = "<" if terms[_CONSTANT] > 0 else "<="
        terms[_CONSTANT] -= symbol == "<"
    return f"{_sum(+terms)} {symbol} {_sum(-terms)}"


def _sum(terms: Counter[str]) -> str:
    parts = [name if times == 1 else f"{times} * {name}" for name, times in terms.items() if name]
    return " + ".join(parts + [str(terms[_CONSTANT])] * (_CONSTANT in terms or not parts))
