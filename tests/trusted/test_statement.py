"""`<scheme>.certificate` fails on each way in which kernels could stray from their rules."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from forebear import schemes
from forebear.backends.words import select
from forebear.schemes.interval.rules import RULES
from forebear.schemes.rules import Interval, kernels_for
from forebear_proofs.claims import Settings
from forebear_proofs.kernel import outlines
from forebear_proofs.kernel.logic import between
from forebear_proofs.rules import certificate
from forebear_proofs.vcgen.steps import words
from term_helpers import follows

LAYOUT = SimpleNamespace(bits=4, levels=2)


def well_formed(layout, word):
    return word != 13


def decode(layout, a, b):
    return RULES.decode(RULES.unpack(layout, a, 0), RULES.unpack(layout, b, 0))


def labels_of(rules=RULES, is_ancestor=decode, well_formed=well_formed, layout=LAYOUT, **more):
    scheme = SimpleNamespace(rules=rules, is_ancestor=is_ancestor, well_formed=well_formed)
    outline = more.pop("outline", lambda _, label: outlines.Outline({}, between(0, label, 15)))
    return outlines.Labels(scheme, layout, 4, outline, **more)


def first_fault(width=True, examples=(), **changes):
    """The name of the first obligation that is false, or whose premises cannot hold."""
    for each in certificate.obligations(labels_of(**changes), "toy", width, examples):
        if not follows(each.goal, *each.premises) or (
            each.goal is True and follows(False, *each.premises)
        ):
            return each.name.removesuffix(" (toy)")
    return None


def test_right_kernels_pass_at_a_fixed_width_or_any():
    bits, levels = words("bits levels")
    assert first_fault() is None
    layout = SimpleNamespace(bits=bits, levels=2)
    some = {"well_formed": lambda _, word: word << levels != 26, "premises": [levels == 1]}
    assert first_fault(between(0, bits, 4), [3, 5, 3], layout=layout, **some).endswith("two roots")


def unpacking(lo=lambda witness: 0, hi=lambda witness: 0):
    def unpack(layout, label, witness):
        return Interval((label >> 2) + lo(witness), (label & 3) + hi(witness))

    rules = replace(RULES, unpack=unpack, decode=lambda u, v: True)
    return {"rules": rules, "is_ancestor": lambda *_: True}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"layout": SimpleNamespace(bits=64, levels=2)}, "the width is a shift count"),
        ({"layout": SimpleNamespace(bits=5, levels=2)}, "u is cut to the width"),
        (
            {"well_formed": lambda _, word: word << 60 != 1},
            "well_formed cannot overflow on the cut u",
        ),
        ({"outline": lambda _, label: outlines.Outline({}, label < 15)}, "what u holds is bounded"),
        (unpacking(lo=lambda witness: witness), "unpacking u cannot overflow"),
        (unpacking(lo=lambda witness: witness & 1), "lo and hi ignore the witness"),
        (unpacking(hi=lambda witness: witness & 1), "lo and hi ignore the witness"),
        (
            {"is_ancestor": lambda layout, a, b: decode(layout, b, a)},
            "the decoder reads the fields",
        ),
        (
            {"rules": replace(RULES, child=lambda p, c: p.lo > 3)},
            "labels can meet the rules on a child",
        ),
        (
            {"rules": replace(RULES, root=lambda r: r.lo > 3)},
            "labels can meet the rules on a child",
        ),
        (
            {"rules": replace(RULES, follows=lambda a, b: b.lo > b.hi)},
            "labels can meet the rules on two roots",
        ),
        (
            {"rules": replace(RULES, follows=lambda a, b: b.lo > 3)},
            "labels can meet the rules on two roots",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_faulty_scheme_fails(changes, fault):
    assert first_fault(**changes) == fault


def admitting(admitted=lambda word, right: right, safe=lambda word, right: right):
    def admit(layout, word):
        found = kernels_for(RULES, well_formed).admit(layout, word)
        return admitted(word, found[0]), safe(word, found[1])

    return {"admit": admit}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (admitting(admitted=lambda word, right: right & (word != 0)), "u is admitted if a label"),
        (
            admitting(lambda word, right: right | (word == 13), lambda word, right: word),
            "u is well formed if admitted",
        ),
        (
            admitting(admitted=lambda word, right: right | (word == 16)),
            "u is admitted only if a label",
        ),
        (
            admitting(safe=lambda word, right: select(word == 16, 1, right)),
            "u is admitted only if a label",
        ),
        (
            admitting(
                lambda word, right: right | (word == 16),
                lambda word, right: select(word == 16, 16, right),
            ),
            "u is admitted only if a label",
        ),
        *(
            ({name: lambda *_: True}, "the kernels are the rules")
            for name in ("root", "child", "follows")
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_faulty_kernel_fails(monkeypatch, changes, fault):
    monkeypatch.setattr(
        certificate, "kernels_for", lambda *given: kernels_for(*given)._replace(**changes)
    )
    assert first_fault() == fault


def test_unpack_gives_the_schemes_own_fields():
    with pytest.raises(TypeError, match="not the scheme's fields"):
        first_fault(rules=replace(RULES, fields=tuple))


def test_the_claim_proves_the_shipped_rules_on_forests_and_then_each_case(monkeypatch):
    monkeypatch.setattr(certificate, "prove", lambda *given: given)
    monkeypatch.setattr(certificate, "proving", lambda *given: given)
    settings, own = Settings(), schemes.get("interval").rules
    claim = certificate.certificate_claim("interval", settings, "", "each", [(1,), (2,)], ["all"])
    assert (claim.id, claim.method, claim.bounds) == ("interval.certificate", "smt", {"cases": 2})
    first, *rest = claim.parts()
    assert rest == [(claim.id, settings, *each) for each in [("all",), ("each", 1), ("each", 2)]]
    name, rules, given, *_ = first()
    assert (name, given, rules.key, rules.forests) == (claim.id, settings, ("lo", "hi"), True)
    assert all(
        getattr(rules, rule) is getattr(own, rule)
        for rule in ("root", "child", "follows", "decode")
    )
