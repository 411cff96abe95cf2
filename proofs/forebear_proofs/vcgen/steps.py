"""Proofs on 64-bit words, in small steps."""

from collections.abc import Callable, Sequence
from typing import Any

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel.logic import all_of, equal
from forebear_proofs.kernel.obligation import Named, Obligation
from forebear_proofs.kernel.terms import (
    Condition,
    Machine,
    Made,
    Term,
    replacing,
    require_words,
    with_overflow_conditions,
)


def words(names: str) -> list[Machine]:
    """New unknowns, each time."""
    return [Machine.fresh(name) for name in names.split()]


def conjuncts(goal: Truth) -> list[Condition]:
    found, pending = [], [Condition.of(goal).expr]
    for each in pending:
        if z3.is_and(each):
            pending += each.children()
        else:
            found.append(Condition(each))
    return found


class Steps:
    """Each step may assume the premises and the earlier steps. `obligations` has them all.

    Every step also shows that nothing overflows while its function runs, so it holds of integers
    too. A term that was computed beforehand is taken as a word, and needs a step of its own.
    One large query would take minutes, mostly to find that two copies of a circuit agree.
    """

    def __init__(self, case: str, premises: Sequence[Named]) -> None:
        self._case = case
        # By key, what is true: as it was stated, before any replacement.
        self._known: dict[object, Named] = {}
        for name, each in (*premises, ("true", True)):
            self._learn(name, each)
        self._replacements: list[Callable[[Any], Any]] = []
        # A step that uses only some of the premises would not show this.
        title = f"the premises can hold together ({case})"
        self.obligations = [Obligation.of(title, premises, True, "QF_BV")]

    def show(
        self, name: str, goal: Callable[[], Truth], using: Sequence[Truth] | None = None
    ) -> None:
        """`using` lists the premises and earlier goals that the solver gets; by default, all.

        The fewer they are, the sooner it is done, and the more codecs ask it the same question.
        """
        keys = [*self._known] if using is None else [Condition.of(each).key for each in using]
        if any(key not in self._known for key in keys):
            raise ValueError(f"'{name}' uses what is neither a premise nor an earlier goal")
        holds, exact = with_overflow_conditions(goal)
        unknown = [x for x in map(Condition.of, (holds, *exact)) if x.key not in self._known]
        parts = {each.key: each for goal in unknown for each in conjuncts(goal)}
        if new := {key: each for key, each in parts.items() if key not in self._known}:
            given = [self._known[key] for key in keys if key != Condition.of(True).key]
            self.obligations.append(
                Obligation.of(
                    f"{name} ({self._case})",
                    [(title, self._replaced(Condition.of(each))) for title, each in given],
                    self._replaced(all_of(new.values())),
                    "QF_BV",
                    source=goal,
                    uses=[title for title, _ in given],
                )
            )
        self._learn(name, *unknown)

    def _learn(self, name: str, *truths: Truth) -> None:
        for each in truths:
            if Condition.of(each).key in self._known:
                continue
            for part in Condition.of(each), *conjuncts(each):
                self._known.setdefault(part.key, (name, part))

    def show_equal(
        self,
        name: str,
        terms: Callable[[], Sequence[Machine]],
        simpler: Sequence[Machine],
        using: Sequence[Truth] | None = None,
    ) -> None:
        """Later steps get `simpler` wherever they would have `terms`."""
        self.show(name, lambda: equal(terms(), simpler), using)
        self._replace(terms(), simpler)

    def generalise(self, **terms: Machine | Truth) -> None:
        """Forget how these were computed: later steps hold of any values with what is known."""
        if symbolic := {name: each for name, each in terms.items() if isinstance(each, Term)}:
            fresh = [each.fresh(name) for name, each in symbolic.items()]
            self._replace([*symbolic.values()], fresh)

    def _replace(self, terms: Sequence[Term], simpler: Sequence[Term]) -> None:
        old, new = ([*map(self._replaced, side)] for side in (terms, simpler))
        self._replacements.append(replacing(old, new))

    def _replaced(self, term: Made) -> Made:
        expr, before = term.expr, None
        # A later replacement can bring back a term that an earlier one names.
        while before is None or not expr.eq(before):
            before = expr
            for replace in self._replacements:
                expr = replace(expr)
        return type(term)(expr)


def runs(*results: object) -> Truth:
    """For a step that only shows that computing its arguments cannot overflow."""
    require_words(results)
    return True
