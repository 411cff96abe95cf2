"""Proofs on machine words, in steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from forebear.backends.words import Truth
from forebear_proofs.kernel.logic import all_of, equal
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import (
    Condition,
    Machine,
    Made,
    Term,
    exactly,
    replacing,
    require_words,
)


def words(names: str) -> list[Machine]:
    """New unknowns, each time."""
    return [Machine.fresh(name) for name in names.split()]


class Steps:
    """A proof on 64-bit words, in steps: each may assume the premises and the earlier ones.

    Every step also shows that nothing overflows while its function runs, so it holds of integers
    too. A term that was computed beforehand is taken as a word, and needs a step of its own.
    One large query would take minutes, mostly to find that two copies of a circuit agree.
    """

    def __init__(self, case: str, premises: Sequence[Truth]) -> None:
        self._case = case
        # By key, what is true: as it was stated, before any replacement.
        self._known = {each.key: each for each in map(Condition.of, (True, *premises))}
        # Until they are shown to hold together, which a step that uses only some does not show.
        self._premises: Sequence[Truth] | None = premises
        self._shown: list[Obligation] = []
        self._replacements: list[Callable[[Any], Any]] = []

    def show(
        self, name: str, goal: Callable[[], Truth], using: Sequence[Truth] | None = None
    ) -> Obligation:
        """`using` lists the premises and earlier goals that the solver gets; by default, all.

        The fewer they are, the sooner it is done, and the more codecs ask it the same question.
        """
        given = [*self._known.values()] if using is None else [*map(Condition.of, using)]
        if any(each.key not in self._known for each in given):
            raise ValueError(f"'{name}' uses what is neither a premise nor an earlier goal")
        if using is not None and self._premises is not None:
            title = f"the premises from '{name}' on can hold together ({self._case})"
            self._shown.append(Obligation(title, self._premises, True, "QF_BV"))
            self._premises = None
        holds, exact = exactly(goal)
        parts = {each.key: each for each in map(Condition.of, (holds, *exact))}
        new = [each for key, each in parts.items() if key not in self._known]
        obligation = Obligation(
            f"{name} ({self._case})",
            [self._replaced(Condition.of(all_of(given)))] if new else [],
            self._replaced(all_of(new)) if new else True,
            "QF_BV",
            rests_on=[*self._shown],
        )
        self._shown.append(obligation)
        self._known |= parts
        return obligation

    def show_equal(
        self,
        name: str,
        terms: Callable[[], Sequence[Machine]],
        simpler: Sequence[Machine],
        using: Sequence[Truth] | None = None,
    ) -> Obligation:
        """Later steps get `simpler` wherever they would have `terms`."""
        obligation = self.show(name, lambda: equal(terms(), simpler), using)
        self._replace(terms(), simpler)
        return obligation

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
