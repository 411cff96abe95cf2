"""One scheme's proofs, and the links between them.

Every fact that a lemma or a loop cites is found from here, and is then proved in the way of its
kind. Only the axioms in `AXIOMS` are left.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from forebear.schemes.base import MAX_BITS, Scheme
from forebear_proofs import scheme_modules
from forebear_proofs.claims import Claim, Outcome, Settings
from forebear_proofs.kernel.facts import Body, Fact, cited_by, obligations
from forebear_proofs.kernel.logic import negate
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.symbols import interpreted
from forebear_proofs.kernel.well_foundedness import well_founded
from forebear_proofs.theory import labels
from forebear_proofs.theory.codecs import Codecs
from forebear_proofs.theory.folds import FOLD, counted_is, fold_meanings, weight_is
from forebear_proofs.theory.loops import certificate, certificate_inputs, ordering
from forebear_proofs.theory.loops.marking import Marker
from forebear_proofs.theory.loops.weights import ROOT_WEIGHS_N
from forebear_proofs.theory.scope import Trees, capacities, fitted, premises_hold
from forebear_proofs.theory.tree import TREE, depth_is
from forebear_proofs.theory.word_lemmas import WordFact, WordLemma
from forebear_proofs.vcgen.contracts import Contract

AXIOMS = (*TREE, *FOLD)
# A binary tree, a broom, and an uneven one.
LARGER_TREES = (
    [-1, *((node - 1) // 2 for node in range(1, 31))],
    [min(node - 1, 4) for node in range(24)],
    [-1, *(max(0, node - 1 - node * node % 7) for node in range(1, 36))],
)
# The loops that all schemes share.
SHARED_CONTRACTS = (
    certificate.LINK_SIBLINGS,
    ordering.ORDER_TOP_DOWN,
    ordering.FILL_DEPTHS,
    ordering.NUMBER_BRANCHES,
    ordering.RENUMBER,
    certificate_inputs.HAND_OVER,
    ROOT_WEIGHS_N,
)


def check_axioms(axioms: Sequence[Fact], trees: Iterable[Sequence[int]]) -> Outcome:
    """One that said too much would leave trees out of every proof."""
    checked = 0
    for parents in trees:
        nodes: Any = range(len(parents))
        # Parents come before their children, so nodes can take their turns from the last.
        with interpreted(fold_meanings(parents, nodes[::-1])):
            for axiom in axioms:
                every = itertools.product(nodes, repeat=len(axiom.variables))
                for chosen in (each for each in every if negate(axiom.body(*each))):
                    reason = f"the axiom '{axiom.name}' is false at nodes {list(chosen)}"
                    return Outcome("refuted", checked, {"reason": reason, "parents": [*parents]})
        checked += 1
    return Outcome("checked", checked)


@dataclass(frozen=True, eq=False)
class Section:
    """The lemmas of one claim: these, and those that they cite and no earlier section holds."""

    statement: str
    scope: str
    bounds: Mapping[str, int]
    goals: Sequence[Fact]
    # The claim's id, after the scheme's name.
    what: str = "marker.all-trees"
    # Each L that its scope names beyond the theorem's.
    more_levels: Sequence[int] = ()
    # Whether the lock holds its goals. It does not hold those that are only steps of a proof.
    is_a_theorem: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Theorem:
    """`labels.py` states it. A scheme gives the two proofs: what `lemma(...)` returns."""

    statement: str
    scope: str
    are_right: Callable[[Body], Fact]
    pass_the_certificate: Callable[[Body], Fact]
    # Further goals, and the lemmas that a hypothesis or a premise stands for.
    also: Sequence[Fact] = ()
    using: Sequence[Fact] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Development:
    earlier: Sequence[Section] = ()
    # This also takes the lemmas that the marker's loops cite.
    marking: Section
    theorem: Theorem
    marker: Marker
    codecs: Codecs
    codec_statement: str
    # The name under which the lock counts the cases of `codecs`.
    codec_bound: str
    depths: Sequence[int] = ()
    # Every codec that fitting may choose.
    layouts: Callable[[], Iterator[Any]] = lambda: iter(())
    other_claims: Callable[[Settings], list[Claim]] = lambda settings: []

    @property
    def scheme(self) -> Scheme[Any]:
        return self.codecs.scheme

    @property
    def sections(self) -> list[Section]:
        return [*self.earlier, self.marking]

    def __reduce__(self) -> tuple[Any, ...]:
        """A claim's parts go to other processes, which load the proofs by name."""
        return development_of, (self.scheme.name,)

    @functools.cached_property
    def capacities(self) -> list[Trees]:
        most = scheme_modules.promises_of(self.scheme.name).max_levels
        return capacities(self.scheme, range(1, most + 1), self.depths)

    @property
    def widest(self) -> Trees:
        return [each for each in self.capacities if each.layout.bits <= MAX_BITS][-1]

    @functools.cached_property
    def cases(self) -> dict[str, list[Any]]:
        found: dict[str, list[Any]] = {}
        for layout in dict.fromkeys([*self.layouts(), *(each.layout for each in self.capacities)]):
            if layout.bits <= MAX_BITS:
                found.setdefault(self.codecs.case_of(layout), []).append(layout)
        return found

    @functools.cached_property
    def contracts(self) -> list[Contract]:
        return self.marker.contracts(self.scheme)

    @functools.cached_property
    def conclusions(self) -> list[Fact]:
        theorem, order = self.theorem, functools.partial(self.marker.hint.order, self.scheme)
        return [
            theorem.are_right(labels.are_right(self.scheme)),
            theorem.pass_the_certificate(labels.pass_the_certificate(self.scheme, order)),
            *theorem.also,
        ]

    @functools.cached_property
    def cited_by_loops(self) -> list[Fact]:
        return [fact for contract in (*self.contracts, ROOT_WEIGHS_N) for fact in contract.cited]

    @functools.cached_property
    def goals(self) -> dict[str, list[Fact]]:
        found = {section.what: [*section.goals] for section in self.sections}
        found[self.marking.what] += self.cited_by_loops
        found["theorem"] = [*self.theorem.using, *self.conclusions]
        if len(found) <= len(self.sections):
            raise ValueError(f"{self.scheme.name}: two sections have one name")
        return found

    @functools.cached_property
    def lemmas(self) -> dict[str, list[Fact]]:
        """By section, each after those that it cites."""
        found: dict[str, list[Fact]] = {}
        for what, goals in self.goals.items():
            earlier = {fact for facts in found.values() for fact in facts}
            found[what] = [fact for fact in cited_by(goals) if fact.proof and fact not in earlier]
        return found

    @functools.cached_property
    def proofs(self) -> dict[Body, Fact]:
        """The lemmas that a hypothesis or a premise with the same body stands for."""
        lemmas = [fact for facts in self.lemmas.values() for fact in facts]
        return {fact.body: fact for fact in lemmas if not fact.witnesses}

    @functools.cached_property
    def facts(self) -> list[Fact]:
        """Everything cited. Raises if one has no way to be proved, or a proof rests on itself."""
        goals = [goal for each in self.goals.values() for goal in each]
        facts = cited_by([*AXIOMS, counted_is, weight_is, depth_is, *goals], self.proofs)
        for fact in facts:
            is_backed = {
                "axiom": fact in AXIOMS,
                "hypothesis": fact.body in self.proofs,
                "words": isinstance(fact, WordFact) and fact.lemma.scheme is self.scheme,
            }
            if not is_backed.get(fact.kind, True):
                raise ValueError(f"{self.scheme.name}: nothing proves the {fact.kind} {fact.name}")
        return facts

    @property
    def word_lemmas(self) -> list[WordLemma]:
        return [*dict.fromkeys(fact.lemma for fact in self.facts if isinstance(fact, WordFact))]

    def lemma_holds(self, what: str, index: int) -> Iterator[Obligation]:
        return obligations(self.lemmas[what][index])

    def definitions_are_sound(self) -> Iterator[Obligation]:
        return well_founded(self.facts)

    def premises_hold(self) -> Iterator[Obligation]:
        """One that a lemma proves needs only that lemma's."""

        def unproved(facts: Sequence[Fact]) -> list[Fact]:
            return [x for x in facts if x.kind == "premise" and x.body not in self.proofs]

        yield from premises_hold(unproved(self.facts), self.capacities, "at each capacity")
        if scope := fitted(self.layouts()):
            # Beyond the capacities, this one is shown by the passes that fit the codec.
            accepts = self.marker.accepts
            fitting = [fact for each in self.marker.fitting for fact in each.cited]
            cited = [fact.body for fact in cited_by(fitting, self.proofs)]
            if accepts and (not fitting or accepts.body in cited):
                raise ValueError(f"fitting must show {accepts.name}, and may not assume it")
            proofs = dict(self.proofs)
            if accepts:
                proofs.pop(accepts.body, None)
            assumed = cited_by([*self.conclusions, *self.cited_by_loops], proofs)
            yield from premises_hold(unproved(assumed), scope, "under each codec")
        for section in (each for each in self.sections if each.more_levels):
            scope = capacities(self.scheme, section.more_levels, self.depths)
            assumed = cited_by(section.goals)
            yield from premises_hold(unproved(assumed), scope, f"throughout {section.what}")


def development_of(scheme: str) -> Development:
    found: Development = scheme_modules.module_of(scheme, "development").DEVELOPMENT
    return found


def contracts_of(scheme: str | None) -> Sequence[Contract]:
    """With no scheme, those that all share."""
    return development_of(scheme).contracts if scheme else SHARED_CONTRACTS
