"""What each claim assumes and concludes, for the lock and for `verify --list -v`."""

from __future__ import annotations

import inspect

from forebear_proofs.claims import Statement
from forebear_proofs.kernel.facts import Fact, cited_by
from forebear_proofs.kernel.terms import Condition, Node
from forebear_proofs.theory.development import AXIOMS, contracts_of, development_of
from forebear_proofs.theory.digests import digest
from forebear_proofs.vcgen.conditions import formulas


def _of_fact(fact: Fact, text: str = "") -> Statement:
    role = fact.kind if fact.kind in ("axiom", "premise", "hypothesis") else "theorem"
    # The source says it in fewer words than the formula does.
    text = text or inspect.cleandoc(inspect.getsource(fact.body).partition("Truth:")[2])
    formula = fact(*map(Node.fresh, fact.variables))
    return Statement(role, fact.name, text.removeprefix("return "), digest([formula]))


def of_axioms() -> list[Statement]:
    return [*map(_of_fact, AXIOMS)]


def of_section(scheme: str, what: str) -> list[Statement]:
    """But for the axioms, which have a claim of their own."""
    proofs = development_of(scheme)
    if what == "theorem":
        goals, assumed = proofs.conclusions, [x for x in proofs.facts if x.kind == "premise"]
    else:
        goals = proofs.goals[what]
        assumed = [x for x in cited_by(goals) if x.kind in {"premise", "hypothesis"}]
    return [*map(_of_fact, [*sorted(assumed, key=lambda fact: fact.name), *goals])]


def of_certificate(scheme: str) -> list[Statement]:
    text = "The certificate's kernels, and the decoder, apply the rules to the unpacked fields."
    return [_of_fact(development_of(scheme).codecs.kernels_are_the_rules, text)]


def of_loops(scheme: str | None) -> list[Statement]:
    found = []
    for contract in contracts_of(scheme):
        # A premise that one function's proof cites narrows that function's contract.
        premises = sorted(x.name for x in cited_by(contract.cited) if x.kind == "premise")
        stated = formulas(contract) | {f"assumes: {x}": Condition.named(x) for x in premises}
        name = contract.function.__name__
        found.append(Statement("contract", name, "\n".join(stated), digest(stated.values())))
    return found
