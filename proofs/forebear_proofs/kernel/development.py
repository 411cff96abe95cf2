"""One scheme's proofs, and the claims that they become.

Which claim uses which is worked out from what each lemma cites, never written by hand.
"""

from __future__ import annotations

import functools
import graphlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from forebear_proofs import evidence
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Claim, Outcome, Part, Profile, Settings
from forebear_proofs.kernel.facts import Equation, Fact, cited_by, obligations
from forebear_proofs.kernel.models import LARGER_TREES, Model, check_models
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.solvers import discharge
from forebear_proofs.kernel.well_foundedness import well_founded

_MODEL_NODES: dict[Profile, int] = {"quick": 6, "full": 8, "deep": 9}


@dataclass(frozen=True, eq=False)
class Section:
    """The lemmas of one claim: these, and those that they cite and no earlier section holds."""

    what: str
    statement: str
    scope: str
    bounds: Mapping[str, int]
    goals: Sequence[Fact]


@dataclass(frozen=True, eq=False)
class Development:
    scheme: str
    # The last one is the theorem.
    sections: Sequence[Section]
    models: Callable[[Sequence[int]], Iterable[Model]]
    # `<scheme>.codec`, and any other claim that is not made of lemmas.
    other_claims: Callable[[Settings], list[Claim]]

    @functools.cached_property
    def lemmas(self) -> dict[str, list[Fact]]:
        """By section, each after those that it cites."""
        found: dict[str, list[Fact]] = {}
        for section in self.sections:
            if section.what in found:
                raise ValueError(f"{self.scheme}: two sections are called {section.what}")
            earlier = [fact for facts in found.values() for fact in facts]
            found[section.what] = [
                fact for fact in cited_by(section.goals) if fact.proof and fact not in earlier
            ]
        return found

    @functools.cached_property
    def facts(self) -> list[Fact]:
        """Everything cited. Raises if a hypothesis has no proof, or a proof assumes its goal."""
        facts = cited_by([goal for section in self.sections for goal in section.goals])
        proofs = {fact.body: fact for fact in facts if fact.proof and not fact.witnesses}
        needs = {fact: fact.proof.cited if fact.proof else [] for fact in facts}
        for fact in facts:
            if not fact.proof and fact.body in proofs:
                needs[fact] = [proofs[fact.body]]
            elif fact.kind == "hypothesis":
                raise ValueError(f"{self.scheme}: no lemma proves the hypothesis {fact.name}")
        return list(graphlib.TopologicalSorter(needs).static_order())

    @property
    def assumed(self) -> list[Fact]:
        return [fact for fact in self.facts if fact.kind not in {"lemma", "hypothesis"}]


def development_of(scheme: str) -> Development:
    found: Development = evidence.module_of(scheme, "development").DEVELOPMENT
    return found


def proving(
    claim: str, settings: Settings, source: Callable[..., Iterable[Obligation]], *arguments: object
) -> Part:
    """A part that discharges `source(*arguments)`; `source` is a module-level function."""
    return functools.partial(_prove, claim, settings, source, arguments)


def _prove(
    claim: str,
    settings: Settings,
    source: Callable[..., Iterable[Obligation]],
    arguments: Sequence[object],
) -> Outcome:
    return discharge(claim, source(*arguments), settings)


def _lemma_obligations(scheme: str, what: str, index: int) -> Iterable[Obligation]:
    return obligations(development_of(scheme).lemmas[what][index])


def _founding_obligations(scheme: str) -> Iterable[Obligation]:
    return well_founded(development_of(scheme).facts)


def _check_assumptions(scheme: str, nodes: int | None) -> Outcome:
    development = development_of(scheme)
    trees = LARGER_TREES if nodes is None else ordered_trees(nodes)
    return check_models(development.assumed, development.models, trees)


def _section_claim(development: Development, section: Section, settings: Settings) -> Claim:
    scheme, lemmas = development.scheme, development.lemmas[section.what]
    claim = f"{scheme}.{section.what}"
    cited = cited_by(lemmas)
    is_theorem = section is development.sections[-1]
    uses = ["axioms"]
    uses += ["codec"] if any(fact.kind == "codec" for fact in cited) else []
    uses += [
        what
        for what, facts in development.lemmas.items()
        # The theorem also rests on the lemmas that its hypotheses stand for.
        if what != section.what and (is_theorem or any(fact in cited for fact in facts))
    ]
    # The first section that cites a definition shows that all of them are well founded.
    defining = [
        what
        for what, facts in development.lemmas.items()
        if any(isinstance(fact, Equation) for fact in cited_by(facts))
    ]
    founding = [proving(claim, settings, _founding_obligations, scheme)]
    return Claim(
        claim,
        "smt",
        section.statement,
        section.scope,
        {**section.bounds, "lemmas": len(lemmas)},
        lambda: (
            [
                proving(claim, settings, _lemma_obligations, scheme, section.what, index)
                for index in range(len(lemmas))
            ]
            + founding * (defining[:1] == [section.what])
        ),
        tuple(f"{scheme}.{what}" for what in uses),
        lemmas={fact.name: fact.body for fact in lemmas},
    )


def claims_of(development: Development, settings: Settings) -> list[Claim]:
    scheme, nodes = development.scheme, _MODEL_NODES[settings.profile]
    axioms = Claim(
        f"{scheme}.axioms",
        "exhaustive",
        "Every axiom, definition and premise of the proofs is true of the shipped marker's output.",
        f"{len(development.assumed)} facts, on every ordered tree of up to {nodes} nodes "
        f"and {len(LARGER_TREES)} larger ones",
        {"nodes": nodes},
        lambda: [
            functools.partial(_check_assumptions, scheme, n) for n in [*range(1, nodes + 1), None]
        ],
    )
    sections = [_section_claim(development, each, settings) for each in development.sections]
    return [axioms, *development.other_claims(settings), *sections]
