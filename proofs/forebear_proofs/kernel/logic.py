"""Connectives that take bools and symbolic conditions alike, so a fact can be run or proved."""

from collections.abc import Callable, Iterable, Sequence

import z3

from forebear.backends.words import Truth, Word
from forebear_proofs.kernel import terms
from forebear_proofs.kernel.terms import Condition, Constant, Node, build, plain, require


class Implication(Condition):
    """Remembers its antecedent, which a proof must show to be satisfiable."""

    antecedent: Truth


def negate(condition: Truth) -> Truth:
    return ~condition if isinstance(condition, Condition) else not plain(condition)


def implies(antecedent: Truth, consequent: Truth) -> Truth:
    if not isinstance(antecedent, Condition):
        return consequent if plain(antecedent) else True
    result = build(Implication, terms.implication, antecedent, Condition.of(consequent))
    result.antecedent = antecedent
    return result


def all_of(conditions: Iterable[Truth]) -> Truth:
    symbolic = []
    for each in conditions:
        if isinstance(each, Condition):
            symbolic.append(each)
        elif not plain(each):
            return False
    if len(symbolic) > 1:
        return build(Condition, terms.conjunction, *symbolic)
    return symbolic[0] if symbolic else True


def pieces(goal: Truth) -> list[Truth]:
    """What must be shown, one by one, once an implication's antecedent is assumed."""
    whole = Condition.of(goal).expr
    shown = whole.arg(1) if isinstance(goal, Implication) else whole
    return [Condition(each) for each in (shown.children() if z3.is_and(shown) else [shown])]


def any_of(conditions: Iterable[Truth]) -> Truth:
    return negate(all_of(negate(each) for each in conditions))


def equal(left: Sequence[object], right: Sequence[object]) -> Truth:
    return all_of(x == y for x, y in zip(left, right, strict=True))


def between(low: Word | int, value: Word | int, high: Word | int) -> Truth:
    """Both ends included."""
    return (value >= low) & (value <= high)


def either(condition: Truth, if_true: Node, if_false: Node) -> Node:
    """`select`, for nodes."""
    if isinstance(condition, Condition):
        return build(Node, z3.If, condition, if_true, if_false)
    return if_true if plain(condition) else if_false


def for_value(word: object, values: Iterable[int], holds: Callable[[Constant], Truth]) -> Truth:
    """`holds(word)`, if it is one of `values`. Spelling each out keeps the arithmetic linear."""
    if isinstance(word, int):
        return holds(word) if word in values else True
    return all_of(implies(word == value, holds(value)) for value in values)


def no_overflow(run: Callable[[], object]) -> Truth:
    """Every step of `run` gives on signed 64-bit words what it gives on unbounded integers.

    On words this is sufficient but not exact, so a proof on words must show it, never assume it.
    """
    met = all_of(terms.with_overflow_conditions(run)[1])
    require(lambda: met)
    return met
