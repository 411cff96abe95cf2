"""Each obligation that ties a scheme's kernels to its rules fails on a scheme that breaks it."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import pytest
import z3

from forebear.backends.words import select
from forebear.schemes.rules import Rules, kernels_for
from forebear_proofs.kernel.terms import Condition
from forebear_proofs.theory import codecs
from forebear_proofs.theory.codecs import Codecs, of_ends, rules_can_be_met
from forebear_proofs.theory.word_lemmas import Family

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


class Layout(NamedTuple):
    bits: int


def stated(examples=(), widths=(3, 4), formed=well_formed, **rules):
    scheme = SimpleNamespace(
        rules=replace(RULES, **rules), well_formed=formed, is_ancestor=is_ancestor
    )
    family = Family("toy", [*map(Layout, widths)])
    found = Codecs(scheme, lambda _, word: of_ends(end=word >> 2)).certificate().obligations(family)
    found += rules_can_be_met(scheme, family, examples)
    return {each.name.partition(" (")[0]: each for each in found}


def can_hold(*conditions):
    solver = z3.SimpleSolver()
    solver.add([Condition.of(each).expr for each in conditions])
    return solver.check() == z3.sat


def closes(obligation):
    return can_hold(*obligation.premises) and not can_hold(obligation.failure())


def test_a_sound_scheme_closes_every_obligation():
    assert [name for name, each in stated().items() if not closes(each)] == []


def admitting(change):
    return {"admit": lambda layout, word: change(word, *KERNELS.admit(layout, word))}


BROKEN_KERNELS = {
    "refuses a label": (
        "u is admitted just if a label",
        admitting(lambda w, a, s: (a & (w != 1), s)),
    ),
    "admits 0": ("u is well formed if admitted", admitting(lambda w, a, s: (a | (w == 0), s))),
    "alters a label": (
        "u is kept if admitted",
        admitting(lambda w, a, s: (a, select(a & (w == 1), 2, s))),
    ),
    "keeps no label": (
        "u is kept if admitted",
        admitting(lambda w, a, s: (a, select(w == 4, w, s))),
    ),
    "admits a wide word": (
        "u is kept if admitted",
        admitting(lambda w, a, s: (a | (w == 16), select(w == 16, w, s))),
    ),
    "any root": ("the kernels are the rules", {"root": lambda *_: True}),
    "any child": ("the kernels are the rules", {"child": lambda *_: True}),
    "any sibling": ("the kernels are the rules", {"follows": lambda *_: True}),
}


@pytest.mark.parametrize("fault", BROKEN_KERNELS)
def test_a_kernel_that_is_not_the_rule_is_refuted(fault, monkeypatch):
    name, kernels = BROKEN_KERNELS[fault]
    monkeypatch.setattr(codecs, "kernels_for", lambda *_: KERNELS._replace(**kernels))
    assert can_hold(stated()[name].failure())


BROKEN_SCHEMES = {
    "u is cut to the width": {"widths": (-1, 4)},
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
        return [closes(each) for each in [*stated(examples, [4]).values()][-2:]]

    assert met(0b0001, 0b0101, 0b1010) == [True, True]
    assert met(0b0001, 0b1010, 0b0101) == met(0b10001, 0b0101, 0b1010) == [False, False]


def test_unpack_must_give_the_schemes_fields():
    with pytest.raises(TypeError, match="not the scheme's fields"):
        stated(unpack=lambda *_: [1, 2, 3])
