"""A statement about a codec is written once. It is proved on 64-bit words, and cited on integers.

No step of it overflows on words, so the two agree. On integers its kernels are `opaque`.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from forebear.backends.words import Truth
from forebear.schemes.base import Scheme
from forebear_proofs.kernel.facts import Fact
from forebear_proofs.kernel.integers import Exact
from forebear_proofs.kernel.logic import all_of, any_of, between, equal, implies
from forebear_proofs.kernel.obligation import Named, Obligation
from forebear_proofs.kernel.terms import Machine, with_overflow_conditions
from forebear_proofs.theory.scope import layout_of
from forebear_proofs.vcgen.execution import is_word
from forebear_proofs.vcgen.steps import Steps

Goals: TypeAlias = Mapping[str, Callable[[], Truth]]


class Family:
    """Layouts that one proof covers. A field in which they differ is an unknown."""

    def __init__(self, case: str, layouts: Sequence[Any]) -> None:
        self.case, self.layouts, kind = case, layouts, type(layouts[0])
        columns = dict(zip(kind._fields, zip(*layouts, strict=True), strict=True))
        unknown = {name: Machine.fresh(name) for name, it in columns.items() if len(set(it)) > 1}
        # On an `Exact`'s comparisons, `~` means what it does on the unknowns of a citation.
        self.layout = kind(*map(Exact, layouts[0]))._replace(**unknown)
        self.most_bits = max(columns["bits"])
        # By field. These cost a solver less than `is_one_of_them`, and more proofs share them.
        self.within: dict[str, Truth] = dict.fromkeys(columns, True)
        for name, each in unknown.items():
            self.within[name] = between(min(columns[name]), each, max(columns[name]))
        self.is_one_of_them = any_of(equal(self.layout, each) for each in layouts)


class Script(Steps):
    """The steps of a lemma's proof. `given` has its premises, and `goals` what it must reach."""

    def __init__(self, lemma: WordLemma, family: Family, words: Sequence[Machine]) -> None:
        self.family, self.goals = family, dict[str, Callable[[], Truth]]()
        # It may compute terms outside its goals too.
        _, outside = with_overflow_conditions(
            lambda: self.goals.update(lemma.shows(family.layout, *words))
        )
        self.goals["the statement cannot overflow"] = lambda: all_of(outside)
        self.given: list[Truth] = []
        known: list[Named] = [(f"the range of {x}", it) for x, it in family.within.items()]
        safe, exact = [], list[Truth]()
        premises = iter(lemma.given(family.layout, *words))
        while (found := with_overflow_conditions(lambda: next(premises, None)))[0] is not None:
            safe.append(implies(all_of(self.given), all_of(found[1])))
            self.given.append(found[0])
            exact += found[1]
        more = [("the codec", family.is_one_of_them), *(("given", each) for each in self.given)]
        super().__init__(
            f"{lemma.name}, {family.case}", [*known, *more, *(("exact", each) for each in exact)]
        )
        if exact:
            name = f"the premises of {lemma.name} cannot overflow ({family.case})"
            self.obligations.append(
                Obligation.of(name, known, all_of(safe), "QF_BV", source=lemma.given)
            )

    def reach(self, goal: str, using: Sequence[Truth] | None = None) -> None:
        self.show(goal, self.goals[goal], using)


@dataclass(frozen=True, eq=False)
class WordLemma:
    """Each function takes the layout, and then the same words."""

    name: str
    scheme: Scheme[Any]
    # The premises. Each may rely on the earlier ones not to overflow.
    given: Callable[..., Iterator[Truth]]
    shows: Callable[..., Goals]
    # It takes a `Script` first. Whatever it does, each goal is shown at the end.
    proof: Callable[..., None]

    @property
    def _words(self) -> list[str]:
        return [*inspect.signature(self.shows).parameters][1:]

    def obligations(self, family: Family) -> list[Obligation]:
        words = [*map(Machine.fresh, self._words)]
        script = Script(self, family, words)
        self.proof(script, family.layout, *words)
        for goal in script.goals:
            script.reach(goal)
        return script.obligations

    def applies(self, *values: Any) -> Truth:
        if len(values) != len(self._words):
            raise TypeError(f"{self.name} is about {len(self._words)} words, not {len(values)}")
        return all_of([*map(is_word, values), *self.given(layout_of(self.scheme), *values)])

    def at(self, values: Callable[..., Sequence[Any]]) -> WordFact:
        """The lemma, of the integers that `values` gives for some nodes."""

        def body(*nodes: Any) -> Truth:
            goals = self.shows(layout_of(self.scheme), *values(*nodes)).values()
            return implies(self.applies(*values(*nodes)), all_of(each() for each in goals))

        body.__signature__ = inspect.signature(values)  # type: ignore[attr-defined]
        return WordFact(self.name, "words", body, lemma=self)


@dataclass(frozen=True, eq=False, kw_only=True)
class WordFact(Fact):
    lemma: WordLemma
