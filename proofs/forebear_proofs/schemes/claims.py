"""The claims that a scheme's proofs become.

Which claim uses which is worked out from what each lemma cites, never written by hand.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

from forebear import schemes
from forebear_proofs import scheme_modules
from forebear_proofs.checks.exhaustive import ordered_trees
from forebear_proofs.claims import Claim, Outcome, Part, Profile, Settings, Statement
from forebear_proofs.kernel import facts, horn
from forebear_proofs.kernel.facts import Fact, cited_by
from forebear_proofs.kernel.logic import equal
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import Condition, Node
from forebear_proofs.rules import prove, spacer, vacuity
from forebear_proofs.tactics.solving import Proving
from forebear_proofs.theory import development
from forebear_proofs.theory.codecs import KEY, rules_can_be_met
from forebear_proofs.theory.development import AXIOMS, LARGER_TREES, SHARED_CONTRACTS, Development
from forebear_proofs.theory.digests import digest
from forebear_proofs.theory.local_rules import LocalRules, clauses
from forebear_proofs.theory.loops import calls
from forebear_proofs.theory.scope import MOST_NODES
from forebear_proofs.theory.word_lemmas import Family, WordFact
from forebear_proofs.vcgen import conditions
from forebear_proofs.vcgen.contracts import State
from forebear_proofs.vcgen.execution import could_be_or
from forebear_proofs.vcgen.steps import words

_AXIOM_NODES: dict[Profile, int] = {"quick": 6, "full": 8, "deep": 9}
_CALL_NODES: dict[Profile, int] = {"quick": 4, "full": 6, "deep": 8}
# The rules can be met on these. Every claim that calls `label` shows that of far more.
_SHAPES = ((-1,), (-1, 0), (-1, 0, 0), (-1, 0, 1), (-1, 0, 1, 1, 0, 4, 0), (-1, 0, -1, -1, 3))
_SAFE = "stay within their arrays, cut no value short, cannot overflow and take at most n turns"


def claims_for(scheme: str, settings: Settings) -> list[Claim]:
    # No proof reads the user's trees, and each part would carry a copy.
    settings, proofs = replace(settings, trees=()), development.development_of(scheme)
    theorem = proofs.theorem
    bounds = {"codecs": sum(map(len, proofs.cases.values()))}
    last = development.Section(
        theorem.statement, theorem.scope, bounds, proofs.conclusions, "theorem", is_a_theorem=True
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


@cache
def _check_axioms(nodes: int | None) -> Outcome:
    return development.check_axioms(AXIOMS, ordered_trees(nodes) if nodes else LARGER_TREES)


def _axioms(scheme: str, settings: Settings) -> Claim:
    nodes = _AXIOM_NODES[settings.profile]
    return Claim(
        f"{scheme}.axioms",
        "exhaustive",
        "The axioms, which are all that the proofs assume of a tree, are true.",
        f"{len(AXIOMS)} axioms, on every ordered tree of up to {nodes} nodes "
        f"and {len(LARGER_TREES)} larger ones",
        {"nodes": nodes},
        lambda: [partial(_check_axioms, n) for n in [*range(1, nodes + 1), None]],
        statements=_stated_by_axioms,
    )


def _section(proofs: Development, section: development.Section, settings: Settings) -> Claim:
    scheme, lemmas = proofs.scheme.name, proofs.lemmas[section.what]
    claim, is_last = f"{scheme}.{section.what}", section.what == "theorem"
    cited, is_locked = cited_by(lemmas), section.is_a_theorem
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
        links = [proofs.definitions_are_sound] * (not is_last)
        links += [proofs.premises_hold] * (section is proofs.marking)
        part = partial(Proving, claim, settings)
        own = (part(proofs.lemma_holds, section.what, i) for i in range(len(lemmas)))
        return [*own, *map(part, links)]

    return Claim(
        claim,
        "smt",
        section.statement,
        section.scope,
        {**section.bounds, "lemmas": len(lemmas)},
        parts,
        tuple(f"{scheme}.{what}" for what in (*uses, *["loops"] * is_last)),
        statements=partial(_stated_by_section, proofs, section.what) if is_locked else tuple,
        lemmas={fact.name: fact.body for fact in lemmas},
    )


# Codecs


def _for_each_codec(
    of: Callable[[Development, Family], Iterator[Obligation]], proofs: Development, case: str
) -> list[Obligation]:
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
    yield from proofs.codecs.geometry(family)


def _of_certificate(proofs: Development, family: Family) -> Iterator[Obligation]:
    yield from proofs.codecs.kernels_are_the_rules.lemma.obligations(family)
    yield from rules_can_be_met(proofs.scheme, family, proofs.codecs.examples(family.layouts[-1]))


@dataclass(frozen=True)
class _ByRules:
    """The part of `<scheme>.certificate` in which the rules imply the decoder, on integers."""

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


def _of_widths(proofs: Development) -> Iterator[Obligation]:
    """Each capacity's codec has the promised width. One that was chosen from many may be shorter,
    and up to 2^20 nodes fits an int32."""
    promises, short = scheme_modules.promises_of(proofs.scheme.name), dict[int, bool]()
    for layout, levels, depth in proofs.capacities:
        bound = promises.bound(levels, depth.bit_length())
        is_chosen = proofs.scheme.fit is not None
        most = min(bound, 31) if levels <= 20 else bound
        is_short = layout.bits <= most if is_chosen else layout.bits == bound
        short[levels] = short.get(levels, True) and is_short
    for levels, is_short in short.items():
        name = f"the codec for a capacity has the promised width (L={levels})"
        yield Obligation(name, [], is_short)


def _codec_claims(proofs: Development, settings: Settings) -> list[Claim]:
    scheme = proofs.scheme.name
    some = proofs.codecs.quick if settings.profile == "quick" else ()
    cases = some or [*proofs.cases]
    named = "; ".join(some) or "every codec that fits 63 bits"
    codec, certificate = f"{scheme}.codec", f"{scheme}.certificate"

    def by_case(claim: str, of: object) -> list[Part]:
        return [Proving(claim, settings, _for_each_codec, of, proofs, each) for each in cases]

    return [
        Claim(
            codec,
            "smt",
            proofs.codec_statement,
            f"signed 64-bit words; {named}",
            {proofs.codec_bound: len(cases)},
            lambda: [Proving(codec, settings, _of_widths, proofs), *by_case(codec, _of_codec)],
        ),
        Claim(
            certificate,
            "smt",
            "Labels that meet the local rules are distinct, fit the width, and decode to ancestry; "
            "checking them cannot overflow.",
            f"every tree and forest, any signed 64-bit labels and witnesses; {named}",
            {"cases": len(cases)},
            lambda: [_ByRules(scheme, settings), *by_case(certificate, _of_certificate)],
            statements=partial(_stated_by_certificate, proofs),
        ),
    ]


# Loops


def _of_contract(scheme: str | None, index: int) -> Iterator[Obligation]:
    contract = development.contracts_of(scheme)[index]
    widest = development.development_of(scheme).widest if scheme else None

    def is_full(s: State) -> object:
        has_its_codec = equal(s.layout, widest.layout) if widest and hasattr(s, "layout") else True
        return (contract.size(s) == (widest.nodes if widest else MOST_NODES)) & has_its_codec

    yield conditions.is_possible(contract, "at full capacity", is_full)
    yield from conditions.obligations(contract)


def _of_shared_lemmas() -> Iterator[Obligation]:
    x, y = words("x y")
    yield Obligation("what is assumed of `|` is true", [], could_be_or(x, y, x | y), "QF_BV")
    for fact in cited_by([fact for contract in SHARED_CONTRACTS for fact in contract.cited]):
        yield from facts.obligations(fact) if fact.proof else ()


def _check_calls(scheme: str, nodes: int) -> Outcome:
    return calls.check_calls(scheme, [*SHARED_CONTRACTS, *development.contracts_of(scheme)], nodes)


def _loop_claims(proofs: Development, settings: Settings) -> list[Claim]:
    scheme, nodes = proofs.scheme.name, _CALL_NODES[settings.profile]
    claim, shared = f"{scheme}.loops", "shared.loops"

    def parts(name: str, of: str | None) -> list[Part]:
        count = len(development.contracts_of(of))
        return [Proving(name, settings, _of_contract, of, i) for i in range(count)]

    uses = ["loops.calls", "axioms", proofs.marking.what, "codec", "certificate"]
    return [
        Claim(
            shared,
            "smt",
            f"The loops that order, renumber and link the nodes {_SAFE}; parents come before "
            "their children, and each node is linked to its nearest later sibling.",
            "their source, on every forest; ordering on cycles too, and linking on any input",
            {"functions": len(SHARED_CONTRACTS)},
            lambda: [Proving(shared, settings, _of_shared_lemmas), *parts(shared, None)],
            statements=partial(_stated_by_loops, None),
        ),
        Claim(
            f"{claim}.calls",
            "exhaustive",
            "Each proved loop is given the arrays that its proof requires, and no other loop "
            "that `label` or `is_ancestor` calls runs without bounds checks.",
            f"every ordered tree and forest of up to {nodes} nodes, fitted and at two capacities",
            {"nodes": nodes},
            lambda: [partial(_check_calls, scheme, nodes)],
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
            (shared, *(f"{scheme}.{what}" for what in uses)),
            statements=partial(_stated_by_loops, scheme),
        ),
    ]


# What each claim assumes and concludes, for the lock and for `verify --list -v`


def _stated(fact: Fact, text: str = "") -> Statement:
    role = fact.kind if fact.kind in ("axiom", "premise", "hypothesis") else "theorem"
    # The source says it in fewer words than the formula does.
    text = text or inspect.cleandoc(inspect.getsource(fact.body).partition("Truth:")[2])
    formula = fact(*map(Node.fresh, fact.variables))
    return Statement(role, fact.name, text.removeprefix("return "), digest([formula]))


def _stated_by_axioms() -> list[Statement]:
    return [*map(_stated, AXIOMS)]


def _stated_by_section(proofs: Development, what: str) -> list[Statement]:
    """But for the axioms, which have a claim of their own."""
    if what == "theorem":
        goals, assumed = proofs.conclusions, [x for x in proofs.facts if x.kind == "premise"]
    else:
        goals = proofs.goals[what]
        assumed = [x for x in cited_by(goals) if x.kind in {"premise", "hypothesis"}]
    return [*map(_stated, [*sorted(assumed, key=lambda fact: fact.name), *goals])]


def _stated_by_certificate(proofs: Development) -> list[Statement]:
    text = "The certificate's kernels, and the decoder, apply the rules to the unpacked fields."
    return [_stated(proofs.codecs.kernels_are_the_rules, text)]


def _stated_by_loops(scheme: str | None) -> list[Statement]:
    found = []
    for contract in development.contracts_of(scheme):
        # A premise that one function's proof cites narrows that function's contract.
        premises = sorted(x.name for x in cited_by(contract.cited) if x.kind == "premise")
        assumed = {f"assumes: {x}": Condition.named(x) for x in premises}
        name, stated = contract.function.__name__, conditions.formulas(contract) | assumed
        found.append(Statement("contract", name, "\n".join(stated), digest(stated.values())))
    return found
