"""The claims that a scheme's proofs become.

Which claim uses which is worked out from what each lemma cites, never written by hand.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from forebear import schemes
from forebear_proofs import evidence
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Claim, Outcome, Part, Profile, Settings
from forebear_proofs.kernel import facts, horn
from forebear_proofs.kernel.facts import cited_by
from forebear_proofs.kernel.logic import equal
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.rules import prove, spacer, vacuity
from forebear_proofs.tactics.solving import proving
from forebear_proofs.theory import axioms, statements
from forebear_proofs.theory.any_labels import KEY, rules_can_be_met
from forebear_proofs.theory.development import (
    AXIOMS,
    Development,
    Section,
    contracts_of,
    development_of,
)
from forebear_proofs.theory.local_rules import LocalRules, clauses
from forebear_proofs.theory.loops import calls, shared
from forebear_proofs.theory.scope import MOST_NODES
from forebear_proofs.theory.word_lemmas import Family, WordFact
from forebear_proofs.vcgen import conditions
from forebear_proofs.vcgen.contracts import State

_AXIOM_NODES: dict[Profile, int] = {"quick": 6, "full": 8, "deep": 9}
_CALL_NODES: dict[Profile, int] = {"quick": 4, "full": 6, "deep": 8}
# The rules can be met on these. Every claim that calls `label` shows that of far more.
_SHAPES = ((-1,), (-1, 0), (-1, 0, 0), (-1, 0, 1), (-1, 0, 1, 1, 0, 4, 0), (-1, 0, -1, -1, 3))
_SAFE = "stay within their arrays, cut no value short, cannot overflow and take at most n turns"


def claims_for(scheme: str, settings: Settings) -> list[Claim]:
    # No proof reads the user's trees, and each part would carry a copy.
    settings, proofs = replace(settings, trees=()), development_of(scheme)
    theorem = proofs.theorem
    bounds = {"codecs": sum(map(len, proofs.cases.values()))}
    last = Section(
        "theorem", theorem.statement, theorem.scope, bounds, proofs.conclusions, is_a_theorem=True
    )
    return [
        _axioms(scheme, settings),
        *proofs.other_claims(settings),
        *_codec_claims(proofs, settings),
        *(_section(proofs, each, settings) for each in proofs.sections),
        *_loop_claims(proofs, settings),
        _section(proofs, last, settings),
    ]


# Lemmas


@functools.cache
def _check_axioms(nodes: int | None) -> Outcome:
    return axioms.check_axioms(AXIOMS, ordered_trees(nodes) if nodes else axioms.LARGER_TREES)


def _axioms(scheme: str, settings: Settings) -> Claim:
    nodes = _AXIOM_NODES[settings.profile]
    return Claim(
        f"{scheme}.axioms",
        "exhaustive",
        "The axioms, which are all that the proofs assume of a tree, are true.",
        f"{len(AXIOMS)} axioms, on every ordered tree of up to {nodes} nodes "
        f"and {len(axioms.LARGER_TREES)} larger ones",
        {"nodes": nodes},
        lambda: [functools.partial(_check_axioms, n) for n in [*range(1, nodes + 1), None]],
        statements=statements.of_axioms,
    )


def _of_lemma(scheme: str, what: str, index: int) -> Iterable[Obligation]:
    return facts.obligations(development_of(scheme).lemmas[what][index])


def _of_definitions(scheme: str) -> Iterable[Obligation]:
    return development_of(scheme).definitions_are_sound()


def _of_premises(scheme: str) -> Iterable[Obligation]:
    return development_of(scheme).premises_hold()


def _section(proofs: Development, section: Section, settings: Settings) -> Claim:
    scheme, lemmas = proofs.scheme.name, proofs.lemmas[section.what]
    claim, is_last = f"{scheme}.{section.what}", section.what == "theorem"
    cited = cited_by(lemmas)
    uses = ["axioms"]
    uses += ["codec", "certificate"] * (is_last or any(isinstance(x, WordFact) for x in cited))
    uses += [
        what
        for what, held in proofs.lemmas.items()
        # The theorem also rests on the lemmas that its hypotheses stand for.
        if what != section.what and (is_last or any(fact in cited for fact in held))
    ]

    def parts() -> list[Part]:
        # These show that no definition or premise says too much. The theorem rests on them.
        links = [_of_definitions] * (not is_last) + [_of_premises] * (
            section is proofs.sections[-1]
        )
        return [
            *(
                proving(claim, settings, _of_lemma, scheme, section.what, i)
                for i in range(len(lemmas))
            ),
            *(proving(claim, settings, each, scheme) for each in links),
        ]

    return Claim(
        claim,
        "smt",
        section.statement,
        section.scope,
        {**section.bounds, "lemmas": len(lemmas)},
        parts,
        tuple(f"{scheme}.{what}" for what in (*uses, *["loops"] * is_last)),
        statements=functools.partial(statements.of_section, scheme, section.what)
        if section.is_a_theorem
        else tuple,
        lemmas={fact.name: fact.body for fact in lemmas},
    )


# Codecs


def _for_each_codec(
    of: Callable[[Development, Family], Iterator[Obligation]], scheme: str, case: str
) -> list[Obligation]:
    proofs = development_of(scheme)
    try:
        return [*of(proofs, Family(case, proofs.cases[case]))]
    except TypeError:
        # A kernel branches on a field in which these codecs differ.
        alone = [Family(f"bits={each.bits} {case}", [each]) for each in proofs.cases[case]]
        return [obligation for family in alone for obligation in of(proofs, family)]


def _of_codec(proofs: Development, family: Family) -> Iterator[Obligation]:
    for lemma in proofs.word_lemmas:
        if lemma is not proofs.codecs.kernels_are_the_rules.lemma:
            yield from lemma.obligations(family)
    yield from proofs.codecs.labels.geometry(family)


def _of_certificate(proofs: Development, family: Family) -> Iterator[Obligation]:
    yield from proofs.codecs.kernels_are_the_rules.lemma.obligations(family)
    yield from rules_can_be_met(proofs.scheme, family, proofs.codecs.examples(family.layouts[-1]))


@dataclass(frozen=True)
class _RulesImplyTheDecoder:
    """A part of `<scheme>.certificate`. It is about the fields of labels, as integers."""

    scheme: str
    settings: Settings

    def _rules(self) -> LocalRules:
        own = schemes.get(self.scheme).rules
        stated = own.root, own.child, own.follows, own.decode
        return LocalRules(own.fields._fields, *stated, KEY, forests=True)

    def __call__(self) -> Outcome:
        return prove(f"{self.scheme}.certificate", self._rules(), self.settings, _SHAPES)

    def obligations(self) -> Iterator[Obligation]:
        """The same proof, for `--recheck` to decide."""
        rules = self._rules()
        if (invariants := spacer.search(clauses(rules)).invariants) is None:
            raise ValueError(f"no invariants are found for the rules of {self.scheme}")
        yield from vacuity.met_on_each(rules, _SHAPES)
        yield from horn.obligations(clauses(rules), invariants)


def _of_widths(scheme: str) -> Iterator[Obligation]:
    """Each capacity's codec has the promised width. One that was chosen from many may be shorter,
    and up to 2^20 nodes fits an int32."""
    proofs, promises = development_of(scheme), evidence.promises_of(scheme)
    short = dict[int, bool]()
    for layout, levels, depth in proofs.capacities:
        bound = promises.bound(levels, depth.bit_length())
        is_chosen = proofs.scheme.fit is not None
        most = min(bound, 31) if levels <= 20 else bound
        is_short = layout.bits <= most if is_chosen else layout.bits == bound
        short[levels] = short.get(levels, True) and is_short
    for levels, is_short in short.items():
        yield Obligation(
            f"the codec for a capacity has the promised width (L={levels})", [], is_short
        )


def _codec_claims(proofs: Development, settings: Settings) -> list[Claim]:
    scheme = proofs.scheme.name
    some = proofs.codecs.quick if settings.profile == "quick" else ()
    cases = some or [*proofs.cases]
    named = "; ".join(some) or "every codec that fits 63 bits"
    codec, certificate = f"{scheme}.codec", f"{scheme}.certificate"
    return [
        Claim(
            codec,
            "smt",
            proofs.codec_statement,
            f"signed 64-bit words; {named}",
            {proofs.codec_bound: len(cases)},
            lambda: [
                proving(codec, settings, _of_widths, scheme),
                *(
                    proving(codec, settings, _for_each_codec, _of_codec, scheme, each)
                    for each in cases
                ),
            ],
        ),
        Claim(
            certificate,
            "smt",
            "Labels that meet the local rules are distinct, fit the width, and decode to ancestry; "
            "checking them cannot overflow.",
            f"every tree and forest, any signed 64-bit labels and witnesses; {named}",
            {"cases": len(cases)},
            lambda: [
                _RulesImplyTheDecoder(scheme, settings),
                *(
                    proving(certificate, settings, _for_each_codec, _of_certificate, scheme, each)
                    for each in cases
                ),
            ],
            statements=functools.partial(statements.of_certificate, scheme),
        ),
    ]


# Loops


def _of_contract(scheme: str | None, index: int) -> Iterator[Obligation]:
    contract = contracts_of(scheme)[index]
    widest = development_of(scheme).widest if scheme else None

    def is_full(s: State) -> object:
        has_its_codec = equal(s.layout, widest.layout) if widest and hasattr(s, "layout") else True
        return (contract.size(s) == (widest.nodes if widest else MOST_NODES)) & has_its_codec

    yield conditions.is_possible(contract, "at full capacity", is_full)
    yield from conditions.obligations(contract)


def _check_calls(scheme: str, nodes: int) -> Outcome:
    return calls.check_calls(scheme, [*shared.CONTRACTS, *contracts_of(scheme)], nodes)


def _loop_claims(proofs: Development, settings: Settings) -> list[Claim]:
    scheme, nodes = proofs.scheme.name, _CALL_NODES[settings.profile]
    claim = f"{scheme}.loops"

    def parts(name: str, of: str | None) -> list[Part]:
        return [proving(name, settings, _of_contract, of, i) for i in range(len(contracts_of(of)))]

    uses = ["loops.calls", "axioms", proofs.sections[-1].what, "codec", "certificate"]
    return [
        Claim(
            "shared.loops",
            "smt",
            f"The loops that order, renumber and link the nodes {_SAFE}; parents come before "
            "their children, and each node is linked to its nearest later sibling.",
            "their source, on every forest; ordering on cycles too, and linking on any input",
            {"functions": len(shared.CONTRACTS)},
            lambda: [
                proving("shared.loops", settings, shared.lemmas),
                *parts("shared.loops", None),
            ],
            statements=functools.partial(statements.of_loops, None),
        ),
        Claim(
            f"{claim}.calls",
            "exhaustive",
            "Each proved loop is given the arrays that its proof requires, and no other loop "
            "that `label` or `is_ancestor` calls runs without bounds checks.",
            f"every ordered tree and forest of up to {nodes} nodes, fitted and at two capacities",
            {"nodes": nodes},
            lambda: [functools.partial(_check_calls, scheme, nodes)],
        ),
        Claim(
            claim,
            "smt",
            f"The loops of the marker, the certificate and the array decoder {_SAFE}; they "
            "compute what the other proofs define.",
            f"their source, on every tree within capacity, under each codec that {scheme}.codec "
            "covers; the decoder's own steps are that claim's",
            {"functions": len(proofs.contracts)},
            lambda: parts(claim, scheme),
            ("shared.loops", *(f"{scheme}.{what}" for what in uses)),
            statements=functools.partial(statements.of_loops, scheme),
        ),
    ]
