"""Nothing enters a scheme's proof but the axioms, and premises that hold throughout its scope."""

from dataclasses import replace
from typing import NamedTuple

import pytest

from forebear.backends.words import low_bits, select
from forebear.schemes.compact.layout import layout
from forebear_proofs.claims import Settings
from forebear_proofs.kernel.facts import Fact, Witness, axiom, define, hypothesis, lemma, premise
from forebear_proofs.kernel.logic import between, implies, no_overflow
from forebear_proofs.kernel.symbols import Symbol
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.schemes.compact import codec, placing, size
from forebear_proofs.schemes.fk import placement
from forebear_proofs.schemes.interval import marker as interval
from forebear_proofs.tactics.solving import discharge
from forebear_proofs.theory import folds
from forebear_proofs.theory.development import AXIOMS, LARGER_TREES, check_axioms, development_of
from forebear_proofs.theory.labels import label
from forebear_proofs.theory.scope import field, levels
from forebear_proofs.theory.tree import above, depth, parent, root, weight
from forebear_proofs.theory.word_lemmas import Family, WordLemma
from term_helpers import follows


def citing(scheme, *facts):
    """The scheme's proofs, if a loop cited these too. No section lists what only a loop cites."""
    proofs = development_of(scheme)
    hints = replace(proofs.marker.hints, using=[*proofs.marker.hints.using, *facts])
    return replace(proofs, marker=replace(proofs.marker, hints=hints))


def reason(obligations):
    outcome = discharge("test", obligations, Settings())
    return outcome.counterexample["reason"] if outcome.counterexample else outcome.status


def is_small(v):
    return placement.a(v) < 2**31


def test_a_lemma_that_only_a_loop_cites_is_proved():
    extra = lemma()(is_small)
    assert extra in citing("fk", extra).lemmas["marker.all-trees"]


@pytest.mark.parametrize(
    ("facts", "fault"),
    [
        ([axiom(is_small)], "nothing proves the axiom is_small"),
        ([hypothesis(is_small)], "nothing proves the hypothesis is_small"),
        ([Fact("is_small", "words", is_small)], "nothing proves the words is_small"),
        ([interval.round_trip], "nothing proves the words"),
        ([lemma(hypothesis(is_small))(is_small)], "cycle"),
        ([lemma(premise(is_small))(is_small)], "cycle"),
        ([hypothesis(is_small), lemma(witnesses=(Witness("x", 0),))(is_small)], "nothing proves"),
        ([define(label, lambda v: 0)], "label is defined twice"),
        ([define(depth, lambda v: 0)], "depth is defined twice"),
        ([define(folds.turn, weight)], "speaks of turn"),
        ([define(parent, lambda v: root())], "speaks of parent"),
    ],
)
def test_a_fact_that_nothing_proves_is_refused(facts, fault):
    with pytest.raises(ValueError, match=fault):
        list(citing("fk", *facts).definitions_are_sound())


@pytest.mark.parametrize(
    ("scheme", "body", "says"),
    [
        ("fk", lambda: weight(root()) <= 2**26, "proved"),
        ("fk", lambda: weight(root()) < 2**26, "a tree of 67,108,864 nodes"),
        ("fk", lambda: weight(root()) != 12_345, "a tree of 12,345 nodes"),
        ("fk", lambda: levels() != 19, "levels=19"),
        ("fk", lambda v: depth(v) < 1000, "leaves out"),
        ("fk", is_small, "speaks of a, so it must be a lemma"),
        ("fk", lambda v: implies(v != root(), weight(v) < 9), "speaks of weight"),
        ("fk", lambda u, v: depth(u) <= depth(v) + 2**26, "relates nodes"),
        ("fk", lambda: Symbol("free", Integer, 0)() == 1, "speaks of free"),
        ("shallow", lambda: field("depth_bits")() != 17, "depth_bits=17"),
        ("compact", lambda: field("bits")() != 47, "bits=47"),
        ("compact", size.codec_is_for_the_capacity.body, "codec_is_for_the_capacity leaves out"),
    ],
)
def test_a_premise_may_leave_out_no_tree_and_no_codec(scheme, body, says):
    assert says in reason(citing(scheme, premise(body)).premises_hold())


def test_a_fitted_codec_may_assume_only_what_fitting_shows():
    narrow = premise(lambda: levels() > 0)
    only_at_capacity = lemma(size.codec_is_for_the_capacity)(narrow.body)
    proofs = citing("compact", narrow)
    proofs = replace(proofs, theorem=replace(proofs.theorem, using=[only_at_capacity]))
    assert "codec_is_for_the_capacity leaves out" in reason(proofs.premises_hold())
    (measure,) = (marker := proofs.marker).fitting
    for fact in placing.fields_are_in_range, hypothesis(placing.marker_accepts.body):
        circular = replace(measure, hints=replace(measure.hints, using=[fact]))
        with pytest.raises(ValueError, match="may not assume it"):
            list(replace(proofs, marker=replace(marker, fitting=[circular])).premises_hold())


def test_a_section_with_a_wider_scope_is_held_to_it():
    proofs, narrow = development_of("fk"), lemma(premise(lambda: levels() < 64))(is_small)
    marking = replace(proofs.marking, goals=[*proofs.marking.goals, narrow])
    assert "levels=64" in reason(replace(proofs, marking=marking).premises_hold())


def test_an_axiom_that_is_false_of_a_tree_is_named():
    assert check_axioms(AXIOMS, LARGER_TREES).cases == 3
    only_paths = axiom(lambda u, v: above(u, v) | above(v, u))
    found = check_axioms([*AXIOMS, only_paths], [[-1, 0], [-1, 0, 0]]).counterexample
    assert (found["parents"], found["reason"][-15:]) == ([-1, 0, 0], "at nodes [1, 2]")


class Layout(NamedTuple):
    bits: int
    shift: int


def on_words(given, shows, proof=lambda *_: None):
    family = Family("toy", [Layout(8, 1), Layout(9, 3)])
    return reason(WordLemma("it", None, given, shows, proof).obligations(family))


def bounded(layout, x):
    yield between(0, x, 2**60 - 1)


def test_a_lemma_on_words_is_shown_of_each_layout_whatever_its_proof_leaves_out():
    def grows(layout, x):
        return {"it grows": lambda: (x << layout.shift >= x) & (layout.shift != 2)}

    assert on_words(bounded, grows) == "proved"
    assert "it is even" in on_words(bounded, lambda layout, x: {"it is even": lambda: x & 1 == 0})
    assert "'bits" in on_words(bounded, lambda layout, x: {"bits": lambda: layout.bits == 8})


def test_no_part_of_a_lemma_on_words_may_overflow():
    def wraps(layout, x):
        yield x >= 0
        yield x + 1 > 0

    def outside(layout, x):
        wide = x << 4
        return {"goal": lambda: wide == wide}

    assert "the premises of it cannot overflow" in on_words(wraps, lambda layout, x: {})
    assert "the statement cannot overflow" in on_words(bounded, outside)
    assert "'goal" in on_words(bounded, lambda layout, x: {"goal": lambda: x << 4 == x << 4})


def test_a_lemma_on_words_cannot_assume_that_a_product_does_not_overflow():
    """On words that rules out a negative factor, so the lemma would be false of integers."""

    def product_fits(layout, x):
        yield no_overflow(lambda: x * 3)

    def if_it_fits(layout, x):
        return {"goal": lambda: implies(no_overflow(lambda: x * 3), x >= 0)}

    assert "cannot overflow" in on_words(product_fits, lambda layout, x: {"goal": lambda: x >= 0})
    assert "'goal" in on_words(lambda layout, x: iter(()), if_it_fits)


def test_a_lemma_on_words_says_nothing_of_an_integer_that_is_no_word():
    scheme = development_of("interval").scheme
    small = WordLemma("it", scheme, lambda *_: iter(()), lambda _, x: {"": lambda: x < 5}, None)
    assert follows(small.at(lambda: [Integer.of(2**63)])())
    assert not follows(small.at(lambda: [Integer.of(2**63 - 1)])())


def test_a_lemma_on_words_is_cited_as_it_was_proved():
    def negated(layout, x):
        return {"kept": lambda: select(~(layout.bits > 5), x, 0) == x}

    lone = Family("toy", [Layout(8, 1)])
    assert "'kept" in reason(
        WordLemma("it", None, bounded, negated, lambda *_: None).obligations(lone)
    )
    with pytest.raises(TypeError, match="about 1 words, not 2"):
        WordLemma("it", None, bounded, lambda layout, *words: {}, None).applies(1, 2)


def test_a_kernel_that_is_wrong_in_one_layout_of_many_is_refuted(monkeypatch):
    def slot_of(fields, word):
        slot = word >> fields.code_bits
        return (fields.bits == 12).select(low_bits(slot, 2), slot)

    monkeypatch.setattr(placing.kernel, "slot_of", slot_of)
    family = Family("w=8 m=3", [layout(bits, 8, 3) for bits in range(8, 42)])
    assert "gives back its fields" in reason(codec.ANY_NODE.obligations(family))
