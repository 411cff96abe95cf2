"""Each obligation that ties a scheme's kernels to its rules fails on a scheme that breaks it."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import pytest
import z3

from forebear import schemes
from forebear.backends.words import select
from forebear.schemes.rules import Rules, kernels_for
from forebear_proofs.claims import Settings
from forebear_proofs.kernel.names import declared
from forebear_proofs.kernel.outlines import Labels, of_ends
from forebear_proofs.kernel.terms import Condition, Machine
from forebear_proofs.rules import certificate

HUGE = 2**63 - 1


class Fields(NamedTuple):
    lo: Any
    hi: Any
    mark: Any


def unpack(layout, word, witness):
    return Fields(word >> 2, word & 3, witness)


def well_formed(layout, word):
    return (word >> 2 <= word & 3) & (word + 1 > 1)


def is_ancestor(layout, a, b):
    return (a >> 2 < b >> 2) & (b & 3 <= a & 3)


def inside(p, c):
    return (p.lo < c.lo) & (c.hi <= p.hi)


RULES = Rules(
    Fields,
    unpack,
    lambda r: r.mark == 0,
    lambda p, c: inside(p, c) & (p.mark <= c.mark),
    lambda a, b: (a.hi < b.lo) & (a.mark <= b.mark),
    inside,
)
KERNELS = kernels_for(RULES, well_formed)


def stated(*more, bits=4, most_bits=4, premises=(), formed=well_formed, **rules):
    scheme = SimpleNamespace(
        rules=replace(RULES, **rules), well_formed=formed, is_ancestor=is_ancestor
    )
    layout = SimpleNamespace(bits=bits)
    labels = Labels(scheme, layout, most_bits, lambda _, word: of_ends(end=word >> 2), premises)
    return {
        each.name.removesuffix(" (toy)"): each
        for each in certificate.obligations(labels, "toy", *more)
    }


def can_hold(*conditions):
    solver = z3.SimpleSolver()
    solver.add([Condition.of(each).expr for each in conditions])
    return solver.check() == z3.sat


def closes(obligation):
    return can_hold(*obligation.premises) and not can_hold(obligation.failure())


def of_a_word(name):
    return [
        f"{name} is admitted if a label",
        f"{name} is well formed if admitted",
        f"{name} is cut to the width",
        f"well_formed cannot overflow on the cut {name}",
        f"{name} is admitted only if a label",
        f"{name} is then in range",
        f"{name} is then usable",
        f"well_formed cannot overflow on {name}",
        f"what {name} holds is bounded",
    ]


def test_a_sound_scheme_closes_every_obligation_at_a_symbolic_width():
    bits, other = Machine.named("bits"), Machine.named("other")
    found = stated((bits >= 3) & (bits <= 4), bits=bits, premises=[other > 0])
    assert list(found) == [
        "the width is a shift count",
        *of_a_word("u"),
        *of_a_word("v"),
        "unpacking u cannot overflow",
        "unpacking v cannot overflow",
        "the kernels are the rules",
        "the decoder reads the fields",
        "lo and hi ignore the witness",
        "labels can meet the rules on a child",
        "labels can meet the rules on two roots",
    ]
    assert [name for name, each in found.items() if not closes(each)] == []
    assert {each.logic for each in found.values()} == {"QF_BV"}
    assert not can_hold(*found["labels can meet the rules on a child"].premises, bits > 4)


def test_a_later_step_knows_what_a_label_holds_and_not_how_it_was_computed():
    found = stated(unpack=lambda _, word, witness: Fields((word >> 2) + 1, word & 3, witness))
    for name, unknowns in {
        "well_formed cannot overflow on the cut u": {"cut"},
        "u is admitted only if a label": {"u", "well_formed"},
        "what u holds is bounded": {"safe_u"},
        "unpacking u cannot overflow": {"u_end"},
        "unpacking v cannot overflow": {"v_end"},
    }.items():
        assert closes(found[name])
        assert set(declared(found[name].goal_query())) == unknowns
    for name in "the kernels are the rules", "the decoder reads the fields":
        assert set(declared(found[name].premises_query())) == {"u_end", "v_end"}


def admitting(change):
    return {"admit": lambda layout, word: change(word, *KERNELS.admit(layout, word))}


BROKEN_KERNELS = {
    "refuses a label": ("u is admitted if a label", admitting(lambda w, a, s: (a & (w != 1), s))),
    "admits 0": ("u is well formed if admitted", admitting(lambda w, a, s: (a | (w == 0), s))),
    "alters a label": (
        "u is admitted only if a label",
        admitting(lambda w, a, s: (a, select(a & (w == 1), 2, s))),
    ),
    "keeps no label": (
        "u is admitted only if a label",
        admitting(lambda w, a, s: (a, select(w == 4, w, s))),
    ),
    "admits a wide word": (
        "u is admitted only if a label",
        admitting(lambda w, a, s: (a | (w == 16), select(w == 16, w, s))),
    ),
    "any root": ("the kernels are the rules", {"root": lambda *_: True}),
    "any child": ("the kernels are the rules", {"child": lambda *_: True}),
    "any sibling": ("the kernels are the rules", {"follows": lambda *_: True}),
}


@pytest.mark.parametrize("fault", BROKEN_KERNELS)
def test_a_kernel_that_is_not_the_rule_is_refuted(fault, monkeypatch):
    name, kernels = BROKEN_KERNELS[fault]
    monkeypatch.setattr(certificate, "kernels_for", lambda *_: KERNELS._replace(**kernels))
    assert can_hold(stated()[name].failure())


BROKEN_SCHEMES = {
    "the width is a shift count": {"bits": Machine.named("bits")},
    "u is cut to the width": {"most_bits": 3},
    "well_formed cannot overflow on the cut u": {"formed": lambda _, word: word + HUGE > 0},
    "unpacking u cannot overflow": {"unpack": lambda _, x, w: unpack(_, x, w + 1)},
    "the decoder reads the fields": {"decode": lambda u, v: inside(v, u)},
    "lo and hi ignore the witness": {"unpack": lambda _, x, w: Fields(x, w, 0)},
    "labels can meet the rules on a child": {"child": lambda p, c: p.lo > 3},
    "labels can meet the rules on two roots": {"root": lambda r: r.lo == 0},
}


@pytest.mark.parametrize("name", BROKEN_SCHEMES)
def test_a_scheme_that_breaks_an_obligation_does_not_close_it(name):
    assert not closes(stated(**BROKEN_SCHEMES[name])[name])


def test_the_examples_must_be_a_root_its_child_and_a_second_root():
    def met(*examples):
        return [closes(each) for each in [*stated(True, examples).values()][-2:]]

    assert met(0b0001, 0b0101, 0b1010) == [True, True]
    assert met(0b0001, 0b1010, 0b0101) == met(0b10001, 0b0101, 0b1010) == [False, False]


def test_unpack_must_give_the_schemes_fields():
    with pytest.raises(TypeError, match="not the scheme's fields"):
        stated(fields=tuple)


def test_the_claim_proves_the_rules_on_forests_and_then_each_case(monkeypatch):
    monkeypatch.setattr(certificate, "proving", lambda *given: given)
    monkeypatch.setattr(certificate, "prove", lambda *given: given)
    name, settings, own = "interval.certificate", Settings(), schemes.get("interval").rules
    claim = certificate.certificate_claim(
        "interval", settings, "", "source", [(1,), (2, 3)], ["all"]
    )
    assert (claim.id, claim.method, claim.bounds) == (name, "smt", {"cases": 2})
    of_rules, *others = claim.parts()
    assert others == [
        (name, settings, *each) for each in [["all"], ["source", 1], ["source", 2, 3]]
    ]
    named, rules, given, shapes = of_rules()
    assert (named, given, rules.key, rules.forests) == (name, settings, ("lo", "hi"), True)
    assert (rules.root, rules.child, rules.follows) == (own.root, own.child, own.follows)
    # Every tree of up to three nodes, one that branches below its root, and a forest.
    assert shapes[:4] == ((-1,), (-1, 0), (-1, 0, 0), (-1, 0, 1))
    assert shapes[4:] == ((-1, 0, 1, 1, 0, 4, 0), (-1, 0, -1, -1, 3))
