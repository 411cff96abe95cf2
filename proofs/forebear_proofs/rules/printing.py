"""Show invariants as a person would write them: `u.lo < v.lo`, not `Not(u.lo + -1*v.lo >= 0)`."""

from collections import Counter
from typing import Any

import z3

from forebear_proofs.claims import Outcome
from forebear_proofs.kernel.horn import Invariants
from forebear_proofs.kernel.terms import Condition

_CONSTANT = ""


def describe(invariants: Invariants) -> list[str]:
    """A sentence for each relation that needs an invariant."""
    formulas = {relation: Condition.of(each).expr for relation, each in invariants.items()}
    return [
        f"If {relation.meaning}, then {_condition(formula)}."
        for relation, formula in formulas.items()
        if not z3.is_true(formula)
    ]


def failure(outcome: Outcome) -> str:
    """Which obligation was not closed, and at what values if it is false."""
    if not (found := outcome.counterexample):
        return outcome.detail
    values = ", ".join(f"{name} = {x}" for name, x in sorted(found.get("values", {}).items()))
    return f"{found['reason']}{', as at ' * bool(values)}{values}"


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
    sign = -1 if z3.is_ge(formula) != negated else 1
    terms = _linear([(left, sign), (right, -sign)])
    symbol = "!=" if negated else "=="
    if not z3.is_eq(formula):
        terms[_CONSTANT] += negated
        symbol = "<" if terms[_CONSTANT] > 0 else "<="
        terms[_CONSTANT] -= symbol == "<"
    return f"{_sum(+terms)} {symbol} {_sum(-terms)}"


def _linear(pending: list[tuple[Any, int]]) -> Counter[str]:
    terms: Counter[str] = Counter()
    for term, factor in pending:
        if z3.is_int_value(term):
            terms[_CONSTANT] += factor * term.as_long()
        elif z3.is_add(term):
            pending += [(each, factor) for each in term.children()]
        elif z3.is_mul(term) and term.num_args() == 2 and z3.is_int_value(term.arg(0)):
            pending.append((term.arg(1), factor * term.arg(0).as_long()))
        else:
            text = " ".join(str(term).split())
            terms[f"({text})" if term.num_args() else text] += factor
    return terms


def _sum(terms: Counter[str]) -> str:
    parts = [name if times == 1 else f"{times} * {name}" for name, times in terms.items() if name]
    return " + ".join(parts + [str(terms[_CONSTANT])] * (_CONSTANT in terms or not parts))
